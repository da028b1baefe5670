//! Merging trackers of any sizes, in place.
//!
//! A key's new estimate is the sum of its two, and an outsider of both is bounded by the sum of the
//! thresholds. The members come first, since their estimates need the tables as they were.

use super::list::{BEFORE, KEY, RecordLayout, SINCE, count_of};
use super::selection::Selection;
use super::tracker::Tracker;

impl<S: RecordLayout + Copy> Tracker<S> {
    /// Adds all that `other` counted, under the same hash. Its members' keys fit this list. Sums
    /// stop at `u64::MAX`.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.total = self.total.saturating_add(other.total);
        let both_thresholds = self.threshold.saturating_add(other.threshold);
        self.add_to_members(other);
        let is_crowded = self.list.len() + other.list.len() > self.list.capacity();
        for newcomer in 0..other.list.len() {
            let (key, hash) =
                (other.layout().key(other.record(newcomer)), other.list.hash_of(newcomer));
            if self.list.find(hash, key).is_some() {
                continue;
            }
            let before = self.bound(hash);
            let to_come = |key: &[u64], hash| match other.list.find(hash, key) {
                // This loop has yet to meet it, and will then add this part again.
                Some(member) if member > newcomer => count_of(other.record(member)),
                _ => other.bound(hash),
            };
            if is_crowded {
                self.make_room(&to_come);
            }
            let words = key.len().min(self.layout().key_words());
            let record = self.list.push(hash);
            record[BEFORE] = before;
            record[KEY..][..words].copy_from_slice(&key[..words]);
            self.add_to_member(self.list.len() - 1, other, Some(newcomer), hash);
        }
        if other.threshold > 0 {
            self.table.add(&other.table);
        }
        self.threshold = self.threshold.max(both_thresholds);
    }

    /// Adds to each member what `other` knows of its key.
    pub(crate) fn add_to_members(&mut self, other: &Self) {
        for member in 0..self.list.len() {
            let hash = self.list.hash_of(member);
            let twin = other.list.find(hash, self.layout().key(self.record(member)));
            self.add_to_member(member, other, twin, hash);
        }
    }

    fn add_to_member(&mut self, member: usize, other: &Self, twin: Option<usize>, hash: u64) {
        let (layout, total) = (*self.layout(), self.total);
        let record = self.list.record_mut(member);
        let twin = twin.map(|twin| other.record(twin));
        let count =
            count_of(record).saturating_add(twin.map_or_else(|| other.bound(hash), count_of));
        if let Some(twin) = twin {
            record[SINCE] = record[SINCE].saturating_add(twin[SINCE]).min(total);
            layout.merge_extras(record, twin);
        }
        record[BEFORE] = count.min(total) - record[SINCE];
    }

    /// Keeps only the members' keys, for [`add_to_members`](Self::add_to_members) to count afresh.
    /// That is tighter than a chain of merges, which forgets a key each time it is dropped.
    pub(crate) fn forget_counts(&mut self) {
        let extras = KEY + self.layout().key_words();
        for member in 0..self.list.len() {
            let record = self.list.record_mut(member);
            record[..KEY].fill(0);
            record[extras..].fill(0);
        }
        self.selection = Selection::default();
    }
}
