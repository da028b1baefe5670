//! Adding many items at once, in loops with no branch that the traffic decides.
//!
//! Whether the next packet is a member's is a coin toss, and a wrong guess costs as much as the
//! update. So the first loop only sorts the items into bit masks, and asks for their lines. The
//! members are counted while the lines arrive, and the outsiders last.

use super::index::{TagMatch, home_bucket, tag};
use super::line;
use super::list::RecordLayout;
use super::table::place;
use super::tracker::{Items, Tracker};
use crate::simd::{Isa, dispatch, prefetch};

/// The most items that go through each loop together.
pub(crate) const CHUNK: usize = 32;

/// The items' hashes, which their owner fills in, and what one loop leaves for the next.
#[derive(Default)]
pub(crate) struct Chunk {
    pub(crate) hashes: [u64; CHUNK],
    lines: [u32; CHUNK],
    buckets: [u32; CHUNK],
    tags: [u16; CHUNK],
    matches: [TagMatch; CHUNK],
}

/// A mask of the first `len` items.
#[inline(always)]
pub(crate) fn first_items(len: usize) -> u32 {
    ((1_u64 << len) - 1) as u32
}

/// Visits every item up to the last in `mask`, and perhaps a few more, in an unrolled loop.
#[inline(always)]
pub(crate) fn for_each_up_to(mask: u32, mut visit: impl FnMut(usize)) {
    for first in (0..CHUNK).step_by(4) {
        if mask >> first == 0 {
            break;
        }
        for item in first..first + 4 {
            visit(item);
        }
    }
}

/// Takes the lowest set bit from `mask`, and returns its number.
#[inline(always)]
pub(crate) fn take_item(mask: &mut u32) -> Option<usize> {
    let item = (*mask != 0).then(|| mask.trailing_zeros() as usize)?;
    *mask &= *mask - 1;
    Some(item)
}

impl<S: RecordLayout> Tracker<S> {
    /// Adds the items in `mask`. `visit` gets the hash of each one whose key may be new.
    #[inline(always)]
    pub(crate) fn add_chunk(
        &mut self,
        isa: impl Isa,
        items: &(impl Items + Copy),
        mask: u32,
        chunk: &mut Chunk,
        mut visit: impl FnMut(u64),
    ) {
        let members = self.classify(isa, chunk, mask) & mask;
        let short = members & items.short_keys();
        let mut left = self.add_members::<true>(isa, items, short, chunk);
        left |= self.add_members::<false>(isa, items, members & !short, chunk);
        left |= self.add_outsiders(isa, items, mask & !members, chunk, &mut visit);
        if left != 0 {
            self.add_one_by_one(&{ *items }, left, &chunk.hashes);
            while let Some(item) = take_item(&mut left) {
                visit(chunk.hashes[item]);
            }
        }
    }

    /// Returns which items may be members, of those in `mask` and some more.
    #[inline(always)]
    fn classify(&self, isa: impl Isa, chunk: &mut Chunk, mask: u32) -> u32 {
        let (lines, buckets) = (self.table.lines(), self.list.index.tags());
        // Each of the three loops is vectorised or unrolled only as long as it stands alone.
        for item in 0..CHUNK {
            let hash = chunk.hashes[item];
            chunk.lines[item] = place(hash, lines.len()) as u32;
            chunk.buckets[item] = home_bucket(hash, buckets.len()) as u32;
            chunk.tags[item] = tag(hash);
        }
        for_each_up_to(
            mask,
            #[inline(always)]
            |item| {
                prefetch(lines.as_ptr().wrapping_add(chunk.lines[item] as usize));
                let bucket = &buckets[chunk.buckets[item] as usize];
                chunk.matches[item] = TagMatch::new(isa, bucket, chunk.tags[item]);
            },
        );
        TagMatch::members(isa, &chunk.matches)
    }

    /// Returns the items whose first matching tag was not their own member.
    #[inline(always)]
    fn add_members<const SHORT: bool>(
        &mut self,
        isa: impl Isa,
        items: &impl Items,
        mut mask: u32,
        chunk: &Chunk,
    ) -> u32 {
        let (index, records) = self.list.split();
        let (offsets, mut left) = (index.offsets(), 0);
        let first_offset = |mask: u32| {
            let item = mask.trailing_zeros() as usize % CHUNK;
            let lane = chunk.matches[item].lane(isa, chunk.buckets[item] as usize);
            offsets.get(lane).map_or(0, |&offset| offset as usize)
        };
        // Loads can wait for the addresses of earlier stores, so each record is found a turn early.
        let mut next = first_offset(mask);
        while let Some(item) = take_item(&mut mask) {
            let offset = std::mem::replace(&mut next, first_offset(mask));
            let is_credited = match SHORT {
                true => items.credit_short(item, records, offset),
                false => items.credit(item, records, offset),
            };
            if !is_credited {
                left |= 1 << item;
            }
        }
        left
    }

    /// Returns the items that turned out not to be outsiders any more.
    #[inline(always)]
    fn add_outsiders(
        &mut self,
        isa: impl Isa,
        items: &(impl Items + Copy),
        mut mask: u32,
        chunk: &Chunk,
        visit: &mut impl FnMut(u64),
    ) -> u32 {
        let mut left = if self.fits_vectors() { 0 } else { std::mem::take(&mut mask) };
        loop {
            let (lines, threshold) = (self.table.lines_mut(), self.threshold);
            let declined = loop {
                let Some(item) = take_item(&mut mask) else { return left };
                let (hash, line) = (chunk.hashes[item], &mut lines[chunk.lines[item] as usize]);
                let is_added = line::try_add(isa, line, hash, items.weight(item), threshold);
                visit(hash);
                if !is_added {
                    break item;
                }
            };
            // A copy, so that the loop above can keep the original in registers.
            let listed = self.add_declined(&{ *items }, declined, &chunk.hashes);
            (left, mask) = (left | mask & listed, mask & !listed);
        }
    }

    /// If the outsider enters the list, returns the items that may have its key.
    #[cold]
    #[inline(never)]
    fn add_declined(&mut self, items: &dyn Items, item: usize, hashes: &[u64; CHUNK]) -> u32 {
        let Some(candidate) = self.add_outsider(hashes[item], items.weight(item)) else { return 0 };
        self.admit(candidate, items, item);
        hashes.iter().rfold(0, |twins, &hash| twins << 1 | u32::from(hash == hashes[item]))
    }

    #[cold]
    #[inline(never)]
    fn add_one_by_one(&mut self, items: &dyn Items, mut mask: u32, hashes: &[u64; CHUNK]) {
        dispatch!(self.simd, |isa| {
            while let Some(item) = take_item(&mut mask) {
                if let Some(candidate) = self.add(isa, items, item, hashes[item]) {
                    self.admit(candidate, items, item);
                }
            }
        });
    }
}
