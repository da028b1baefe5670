//! Adding many items at once, in loops with no branch that the traffic decides.
//!
//! Whether the next packet is a member's is a coin toss, and a wrong guess costs as much as the
//! update. So the first loop only sorts the items into bit masks, and asks for their lines. The
//! members are counted while the lines arrive, and the outsiders last.

use super::index::glance;
use super::line;
use super::list::Scheme;
use super::table::line_index;
use super::tracker::{Items, Tracker};
use crate::simd::{Isa, dispatch, prefetch};

/// The most items that go through each loop together.
pub(crate) const CHUNK: usize = 32;

/// The items of a chunk that [`Tracker::begin`] leaves for [`Tracker::finish`].
#[derive(Default)]
pub(crate) struct Pending {
    hashes: [u64; CHUNK],
    lanes: [u32; CHUNK],
    outsiders: u32,
    /// Items of which a glance at the index was not enough.
    unsure: u32,
    admissions: u64,
}

/// Takes the lowest set bit from `mask`, and returns its number.
#[inline(always)]
pub(crate) fn take_item(mask: &mut u32) -> Option<usize> {
    let item = (*mask != 0).then(|| mask.trailing_zeros() as usize)?;
    *mask &= *mask - 1;
    Some(item)
}

impl<S: Scheme> Tracker<S> {
    /// Counts the members among up to [`CHUNK`] items. Another chunk may begin before this one ends.
    #[inline(always)]
    pub(crate) fn begin(&mut self, isa: impl Isa, items: &impl Items, pending: &mut Pending) {
        let len = items.len();
        assert!(len <= CHUNK);
        let (lines, (index, records)) = (self.table.lines(), self.list.split());
        let (tags, offsets) = (index.tags(), index.offsets());
        let mut members = 0_u32;
        // Backwards, so that each bit is shifted into its place.
        for item in (0..len).rev() {
            let hash = items.hash(item);
            prefetch(lines.as_ptr().wrapping_add(line_index(hash, lines.len())));
            let (may_be_member, lane) = glance(isa, tags, hash);
            (pending.hashes[item], pending.lanes[item]) = (hash, lane);
            members = members << 1 | u32::from(may_be_member);
        }
        pending.outsiders = !members & ((1_u64 << len) - 1) as u32;
        pending.admissions = self.admissions;

        let mut unsure = 0;
        while let Some(item) = take_item(&mut members) {
            let offset = offsets.get(pending.lanes[item] as usize);
            let record = offset.and_then(|&offset| records.get_mut(offset as usize..));
            if !record.is_some_and(
                #[inline(always)]
                |record| items.credit(item, record),
            ) {
                unsure |= 1 << item;
            }
        }
        pending.unsure = unsure;
    }

    /// Counts the rest. `visit` hears the hash of each item whose key may be new.
    #[inline(always)]
    pub(crate) fn finish(
        &mut self,
        isa: impl Isa,
        items: &(impl Items + Copy),
        pending: &Pending,
        mut visit: impl FnMut(u64),
    ) {
        let mut outsiders = pending.outsiders;
        // Once a key has entered the list, its later items are no longer outsiders.
        while self.admissions == pending.admissions && self.fits_vectors() {
            let (lines, threshold) = (self.table.lines_mut(), self.threshold);
            let declined = loop {
                let Some(item) = take_item(&mut outsiders) else { break None };
                let hash = pending.hashes[item];
                visit(hash);
                let line = &mut lines[line_index(hash, lines.len())];
                if !line::try_add(isa, line, hash, items.weight(item), threshold) {
                    break Some(item);
                }
            };
            let Some(item) = declined else { break };
            if let Some(candidate) = self.add_outsider(pending.hashes[item], items.weight(item)) {
                // A copy, so that the loops above can keep the original in registers.
                self.admit(candidate, &{ *items }, item);
            }
        }
        if outsiders | pending.unsure != 0 {
            self.add_one_by_one(&{ *items }, outsiders | pending.unsure, &pending.hashes);
            let mut rest = outsiders | pending.unsure;
            while let Some(item) = take_item(&mut rest) {
                visit(pending.hashes[item]);
            }
        }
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
