//! Listing the keys, which are rebuilt from their places.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Histogram;
use super::bucket::{Place, SLOTS};
use super::table::Table;
use crate::tally::{Entry, EntrySlots, MAX_KEY_LEN, keep_heaviest};

/// A cursor is a bucket's index times this, plus how many of its slots were passed.
const CURSOR_STRIDE: u64 = SLOTS as u64 + 1;

impl Table {
    /// The first key at or after `cursor`, which may be any number and is moved past that key.
    ///
    /// A bucket is listed from its last slot down. Its last key fills any gap, so dropping a key
    /// that was listed then moves only another that was.
    #[inline]
    fn advance(&self, cursor: &mut u64) -> Option<Place> {
        loop {
            let (bucket, passed) = (*cursor / CURSOR_STRIDE, (*cursor % CURSOR_STRIDE) as usize);
            let len = self.buckets.get(usize::try_from(bucket).ok()?)?.len();
            if let Some(slot) = len.min(SLOTS - passed).checked_sub(1) {
                *cursor = bucket * CURSOR_STRIDE + (SLOTS - slot) as u64;
                return Some(Place { bucket: bucket as u32, slot });
            }
            *cursor = (bucket + 1) * CURSOR_STRIDE;
        }
    }

    pub(super) fn places(&self) -> impl Iterator<Item = Place> {
        let mut cursor = 0;
        std::iter::from_fn(move || self.advance(&mut cursor))
    }

    fn entry_at(&self, place: Place) -> Entry {
        let key = &mut [0; MAX_KEY_LEN][..self.geometry.key_len];
        self.key_at(place, key);
        let count = self.count_at(place);
        Entry::new(key, count, count)
    }

    /// Fills `keys`, end to end, and `counts` from `cursor` on, and returns how many it listed.
    pub(super) fn list(&self, cursor: &mut u64, keys: &mut [u8], counts: &mut [u64]) -> usize {
        let mut listed = 0;
        for (key, count) in keys.chunks_exact_mut(self.geometry.key_len).zip(counts) {
            let Some(place) = self.advance(cursor) else { break };
            self.key_at(place, key);
            *count = self.count_at(place);
            listed += 1;
        }
        listed
    }

    /// Shows `should_drop` each key of `buckets`, and drops those that it picks.
    pub(super) fn sweep(
        &mut self,
        buckets: Range<u32>,
        mut should_drop: impl FnMut(&[u8], u64) -> bool,
    ) {
        let key = &mut [0; MAX_KEY_LEN][..self.geometry.key_len];
        for bucket in buckets {
            for slot in (0..self.bucket(bucket).len()).rev() {
                let place = Place { bucket, slot };
                let count = self.count_at(place);
                self.key_at(place, key);
                if should_drop(key, count) {
                    self.lower(place, count, 0);
                }
            }
        }
    }

    pub(super) fn heaviest<S: EntrySlots + ?Sized>(&self, slots: &mut S) -> usize {
        // Reading a count is far cheaper than rebuilding a key, so first rule most keys out.
        let magnitude = |place| self.count_at(place).ilog2() as usize;
        let mut keys_of_magnitude = [0; u64::BITS as usize];
        self.places().for_each(|place| keys_of_magnitude[magnitude(place)] += 1);
        let mut heavier = 0;
        let least = keys_of_magnitude.iter().rposition(|keys| {
            heavier += keys;
            heavier >= slots.capacity()
        });
        let candidates = self.places().filter(|&place| magnitude(place) >= least.unwrap_or(0));
        keep_heaviest(candidates.map(|place| self.entry_at(place)), slots)
    }
}

/// The keys of a [`Histogram`] with their counts, in no particular order.
#[derive(Clone)]
pub struct Iter<'a> {
    table: &'a Table,
    cursor: u64,
    left: usize,
}

impl Iterator for Iter<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let place = self.table.advance(&mut self.cursor)?;
        self.left -= 1;
        Some(self.table.entry_at(place))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl ExactSizeIterator for Iter<'_> {}

impl FusedIterator for Iter<'_> {}

impl fmt::Debug for Iter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").field("left", &self.left).finish_non_exhaustive()
    }
}

impl<'a> IntoIterator for &'a Histogram {
    type Item = Entry;
    type IntoIter = Iter<'a>;

    fn into_iter(self) -> Iter<'a> {
        Iter { table: &self.table, cursor: 0, left: self.table.content.keys as usize }
    }
}
