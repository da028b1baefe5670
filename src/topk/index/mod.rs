//! Finds a member by its hash: buckets of tags that one vector comparison searches.
//!
//! A full bucket passes members on to the next, and counts them, so that a search stops at the
//! first bucket that passed none on. Buckets are under half full, so that is nearly always the first.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86;

use super::table::place;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{Isa, Level, Portable, match_tags};

/// The last lane of a bucket is its count of members that went further.
const PASSED_ON: usize = 15;
const LANES: usize = 16;
/// Every tag has this bit, and so differs from an empty lane and from a count.
const TAG_BIT: u16 = 1 << 15;
/// A count that gets here stays.
const MAX_PASSED_ON: u16 = TAG_BIT - 1;
const MEMBERS_PER_BUCKET: usize = 7;

pub(super) struct Index {
    tags: Buffer<[u16; LANES]>,
    /// For each lane of each bucket, where its member's record starts.
    offsets: Buffer<u32>,
}

/// By other bits of the hash than the key's line. Under a flood, keys enter the list from the few
/// fullest lines, and would otherwise overflow those lines' buckets.
#[inline(always)]
pub(super) fn home_bucket(hash: u64, buckets: usize) -> usize {
    place(hash << 16, buckets)
}

#[inline(always)]
pub(super) fn tag(hash: u64) -> u16 {
    hash as u16 | TAG_BIT
}

/// A first look for a key, with no branch. Only comparing keys tells whether it found the one.
///
/// It has bits for the lanes of the key's first bucket that have its tag, and for the last lane if
/// members went further.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(super) struct TagMatch(u32);

impl TagMatch {
    #[inline(always)]
    pub(super) fn new<I: Isa>(isa: I, tags: &[u16; LANES], tag: u16) -> Self {
        Self(match Self::bits_per_lane(isa) {
            #[cfg(target_arch = "x86_64")]
            2 => x86::lanes_to_look_at(isa, tags, tag),
            _ => match_tags(isa, tags, tag) | u32::from(tags[PASSED_ON] != 0) << PASSED_ON,
        })
    }

    #[inline(always)]
    fn bits_per_lane<I: Isa>(_: I) -> u32 {
        if matches!(I::LEVEL, Level::Avx2 | Level::Avx512) { 2 } else { 1 }
    }

    /// A mask of the matches whose keys may be members.
    #[inline(always)]
    pub(super) fn members<I: Isa>(isa: I, matches: &[Self; 32]) -> u32 {
        match Self::bits_per_lane(isa) {
            #[cfg(target_arch = "x86_64")]
            2 => x86::not_empty(isa, matches),
            _ => (0..).zip(matches).fold(0, |mask, (i, lanes)| mask | u32::from(lanes.0 != 0) << i),
        }
    }

    /// The first lane that may be the key's, counted over all buckets.
    #[inline(always)]
    pub(super) fn lane(self, isa: impl Isa, bucket: usize) -> usize {
        bucket * LANES + (self.0.trailing_zeros() / Self::bits_per_lane(isa)) as usize
    }
}

impl Index {
    pub(super) fn size_for(capacity: usize) -> usize {
        capacity.div_ceil(MEMBERS_PER_BUCKET) * LANES * (size_of::<u16>() + size_of::<u32>())
    }

    pub(super) fn new(capacity: usize, allocator: Allocator) -> Result<Self> {
        let buckets = capacity.div_ceil(MEMBERS_PER_BUCKET);
        let tags = Buffer::zeroed(buckets, allocator)?;
        Ok(Self { tags, offsets: Buffer::zeroed(buckets * LANES, allocator)? })
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.tags.size_bytes() + self.offsets.size_bytes()
    }

    pub(super) fn clear(&mut self) {
        self.tags.zero();
    }

    #[inline(always)]
    pub(super) fn tags(&self) -> &[[u16; LANES]] {
        &self.tags
    }

    #[inline(always)]
    pub(super) fn offsets(&self) -> &[u32] {
        &self.offsets
    }

    #[inline(always)]
    fn next(&self, bucket: usize) -> usize {
        if bucket + 1 == self.tags.len() { 0 } else { bucket + 1 }
    }

    /// The lane of the first member with this hash whose offset `is_it` accepts.
    #[inline(always)]
    pub(super) fn find(
        &self,
        isa: impl Isa,
        hash: u64,
        mut is_it: impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let mut bucket = home_bucket(hash, self.tags.len());
        for _ in 0..self.tags.len() {
            let mut lanes = match_tags(isa, &self.tags[bucket], tag(hash));
            while lanes != 0 {
                let lane = bucket * LANES + lanes.trailing_zeros() as usize;
                if is_it(self.offsets[lane] as usize) {
                    return Some(lane);
                }
                lanes &= lanes - 1;
            }
            if self.tags[bucket][PASSED_ON] == 0 {
                break;
            }
            bucket = self.next(bucket);
        }
        None
    }

    pub(super) fn insert(&mut self, hash: u64, offset: usize) {
        let mut bucket = home_bucket(hash, self.tags.len());
        loop {
            let tags = &mut self.tags[bucket];
            let lane = match_tags(Portable::TOKEN, tags, 0).trailing_zeros() as usize;
            if lane < PASSED_ON {
                tags[lane] = tag(hash);
                self.offsets[bucket * LANES + lane] = offset as u32;
                return;
            }
            tags[PASSED_ON] = (tags[PASSED_ON] + 1).min(MAX_PASSED_ON);
            bucket = self.next(bucket);
        }
    }

    fn lane_of(&self, hash: u64, offset: usize) -> usize {
        self.find(Portable::TOKEN, hash, |found| found == offset).expect("every member is indexed")
    }

    pub(super) fn remove(&mut self, hash: u64, offset: usize) {
        let lane = self.lane_of(hash, offset);
        self.tags[lane / LANES][lane % LANES] = 0;
        let mut bucket = home_bucket(hash, self.tags.len());
        while bucket != lane / LANES {
            let passed_on = &mut self.tags[bucket][PASSED_ON];
            *passed_on -= u16::from(*passed_on < MAX_PASSED_ON);
            bucket = self.next(bucket);
        }
    }

    pub(super) fn relocate(&mut self, hash: u64, from: usize, to: usize) {
        let lane = self.lane_of(hash, from);
        self.offsets[lane] = to as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, dispatch};

    #[test]
    fn members_of_one_bucket_spill_over_and_leave_no_trace() {
        let mut index = Index::new(100, Allocator::default()).unwrap();
        // All have the last bucket as their home, and many share a tag.
        let hash = |member: usize| !0xffff | (member as u64 % 7);
        let has = |index: &Index, member| {
            index.find(Portable::TOKEN, hash(member), |offset| offset == member).is_some()
        };
        (0..100).for_each(|member| index.insert(hash(member), member));
        for member in 0..100 {
            assert!((member..100).all(|later| has(&index, later)));
            for simd in Simd::available() {
                let members = dispatch!(simd, |isa| {
                    let mut matches = [TagMatch::default(); 32];
                    matches[member % 32] = TagMatch::new(isa, &index.tags[14], tag(hash(member)));
                    TagMatch::members(isa, &matches)
                });
                assert_eq!(members, 1 << (member % 32));
            }
            index.remove(hash(member), member);
            assert!(!has(&index, member));
        }
        assert!(index.tags.as_flattened().iter().all(|&tag| tag == 0));
    }
}
