//! The members: one record of words each, side by side, and an index over them.

use super::index::Index;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{Isa, Portable};

/// The word of a record with the most that its key can have had before it was listed.
pub(crate) const BEFORE: usize = 0;
/// The word with the weight since then, which is exact.
pub(crate) const SINCE: usize = 1;
/// Where the key starts. After it comes whatever else the list's owner keeps for a member.
pub(crate) const KEY: usize = 2;

/// A member's estimate.
#[inline(always)]
pub(crate) fn count_of(record: &[u64]) -> u64 {
    record[BEFORE] + record[SINCE]
}

/// What the records of one kind of list hold.
///
/// Keys are padded with zeros, and their first word tells their length. So two are equal if they
/// agree as far as the shorter goes.
pub(crate) trait RecordLayout {
    fn key_words(&self) -> usize;

    fn record_words(&self) -> usize;

    fn hash(&self, key: &[u64]) -> u64;

    /// Adds to one record what another keeps after its key.
    fn merge_extras(&self, _record: &mut [u64], _other: &[u64]) {}

    #[inline(always)]
    fn key<'a>(&self, record: &'a [u64]) -> &'a [u64] {
        &record[KEY..][..self.key_words()]
    }
}

pub(super) struct MemberList<S> {
    pub(super) layout: S,
    pub(super) index: Index,
    records: Buffer<u64>,
    len: usize,
    capacity: usize,
}

impl<S: RecordLayout> MemberList<S> {
    pub(super) fn new(layout: S, capacity: usize, allocator: Allocator) -> Result<Self> {
        let records = Buffer::zeroed(capacity * layout.record_words(), allocator)?;
        Ok(Self { layout, index: Index::new(capacity, allocator)?, records, len: 0, capacity })
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.records.size_bytes() + self.index.size_bytes()
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
        self.index.clear();
    }

    #[inline(always)]
    pub(super) fn record(&self, member: usize) -> &[u64] {
        &self.records[member * self.layout.record_words()..][..self.layout.record_words()]
    }

    pub(super) fn record_mut(&mut self, member: usize) -> &mut [u64] {
        &mut self.records[member * self.layout.record_words()..][..self.layout.record_words()]
    }

    /// The index, and the members' records end to end.
    #[inline(always)]
    pub(super) fn split(&mut self) -> (&Index, &mut [u64]) {
        (&self.index, &mut self.records[..self.len * self.layout.record_words()])
    }

    /// The offset and record of the member with this hash that `is_it` accepts.
    #[inline(always)]
    pub(super) fn find_by(
        &self,
        isa: impl Isa,
        hash: u64,
        is_it: impl Fn(&[u64], usize) -> bool,
    ) -> Option<(usize, &[u64])> {
        let lane = self.index.find(isa, hash, |offset| is_it(&self.records, offset))?;
        let offset = self.index.offsets()[lane] as usize;
        Some((offset, &self.records[offset..][..self.layout.record_words()]))
    }

    /// The number of the member with this key.
    pub(super) fn find(&self, hash: u64, key: &[u64]) -> Option<usize> {
        let is_it = |records: &[u64], offset: usize| {
            self.layout.key(&records[offset..]).iter().zip(key).all(|(a, b)| a == b)
        };
        Some(self.find_by(Portable::TOKEN, hash, is_it)?.0 / self.layout.record_words())
    }

    /// A new member's record, all zero. The list is not full, and the caller writes the key.
    pub(super) fn push(&mut self, hash: u64) -> &mut [u64] {
        self.index.insert(hash, self.len * self.layout.record_words());
        self.len += 1;
        let record = self.record_mut(self.len - 1);
        record.fill(0);
        record
    }

    #[inline]
    pub(super) fn hash_of(&self, member: usize) -> u64 {
        self.layout.hash(self.layout.key(self.record(member)))
    }

    /// Removes a member, whose hash this is. The last takes its place.
    pub(super) fn swap_remove(&mut self, member: usize, hash: u64) {
        let (words, last) = (self.layout.record_words(), self.len - 1);
        self.index.remove(hash, member * words);
        if member != last {
            self.index.relocate(self.hash_of(last), last * words, member * words);
            self.records.copy_within(last * words..self.len * words, member * words);
        }
        self.len = last;
    }
}
