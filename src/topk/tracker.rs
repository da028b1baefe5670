//! The algorithm behind [`TopK`](super::TopK) and each view of a monitor.
//!
//! A key is either a *member* of an exact list or an *outsider*, which has four counters in one
//! line of a table. There is a threshold, at first 0, and two invariants:
//!
//! 1. A member's true count is at most its estimate, and at least its weight since it was listed.
//! 2. An outsider's true count is at most the least of its counters, and at most the threshold.
//!
//! ```text
//! add(key, weight):
//!     if key is a member:        add the weight to its record
//!     else:
//!         before = min(the key's counters, threshold)
//!         if before + weight <= threshold:   raise each counter to at least that sum
//!         else:                              list the key, with `before` and the weight
//!
//! to make room in the list, drop members that are not among the k heaviest:
//!     raise the member's counters, and the threshold, to its estimate
//! ```
//!
//! Members never touch the table, so heavy keys neither inflate the others nor widen their words.

use super::index::Index;
use super::line;
use super::list::{BEFORE, MemberList, RecordLayout, SINCE, count_of};
use super::selection::Selection;
use super::table::CounterTable;
use super::word::SATURATED;
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, CACHE_LINE};
use crate::simd::{Isa, Simd};
use crate::unit::Unit;

pub(crate) const DEFAULT_MEMORY_BYTES: u64 = 256 << 10;
pub(crate) const DEFAULT_K: u32 = 128;
const MAX_K: u32 = 1 << 20;

/// A tracker's sizes. A snapshot records them, so that the rule for them can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Geometry {
    pub(crate) memory_bytes: u64,
    pub(crate) k: u32,
    pub(super) capacity: u32,
    pub(super) lines: u32,
}

impl Geometry {
    /// Gives the table what is left after the list and the owner's `overhead`.
    pub(crate) fn new(
        memory_bytes: u64,
        k: u32,
        layout: &impl RecordLayout,
        overhead: usize,
    ) -> Result<Self> {
        Self::check_limits(memory_bytes, k)?;
        let list_bytes = |capacity: u32| {
            u64::from(capacity) * (layout.record_words() * size_of::<u64>()) as u64
                + Index::size_for(capacity as usize) as u64
        };
        // A longer list is worth up to a third of the memory.
        let affordable = u64::from(2 * k) * (memory_bytes / 3) / list_bytes(2 * k);
        let capacity = affordable.clamp((k + k.div_ceil(2)).into(), (2 * k).into()) as u32;
        let lines =
            memory_bytes.saturating_sub(list_bytes(capacity) + overhead as u64) / CACHE_LINE as u64;
        ensure(
            lines > 0,
            Error::invalid(c"memory_bytes is too little for a list of k: raise it, or lower k"),
        )?;
        Ok(Self { memory_bytes, k, capacity, lines: lines as u32 })
    }

    pub(super) fn check_limits(memory_bytes: u64, k: u32) -> Result<()> {
        ensure((1..=MAX_K).contains(&k), Error::invalid(c"k must be 1 to 2^20"))?;
        ensure(memory_bytes <= 32 << 30, Error::invalid(c"memory_bytes must be at most 32 GiB"))
    }

    /// The most members that the list can have.
    pub(crate) fn capacity(&self) -> usize {
        self.capacity as usize
    }
}

/// Weighted keys as their owner holds them.
pub(crate) trait Items {
    fn weight(&self, item: usize) -> u64;

    /// Adds the item to the record at `offset`, if there is one and it has this key.
    fn credit(&self, item: usize, records: &mut [u64], offset: usize) -> bool;

    /// A mask of the items for which [`credit_short`](Self::credit_short) will do.
    #[inline(always)]
    fn short_keys(&self) -> u32 {
        0
    }

    /// A faster [`credit`](Self::credit), which compares fewer words.
    #[inline(always)]
    fn credit_short(&self, item: usize, records: &mut [u64], offset: usize) -> bool {
        self.credit(item, records, offset)
    }

    /// Puts the key in a record that is all zero.
    fn write_key(&self, item: usize, record: &mut [u64]);
}

pub(crate) struct Tracker<S> {
    pub(super) table: CounterTable,
    pub(super) list: MemberList<S>,
    pub(super) selection: Selection,
    /// No count, and so no threshold, is above this.
    pub(super) total: u64,
    pub(super) threshold: u64,
    pub(super) geometry: Geometry,
    pub(crate) simd: Simd,
}

impl<S: RecordLayout> Tracker<S> {
    pub(crate) fn new(
        layout: S,
        geometry: Geometry,
        unit: Unit,
        allocator: Allocator,
    ) -> Result<Self> {
        Ok(Self {
            table: CounterTable::new(geometry.lines as usize, unit, allocator)?,
            list: MemberList::new(layout, geometry.capacity(), allocator)?,
            selection: Selection::default(),
            total: 0,
            threshold: 0,
            geometry,
            simd: Simd::current(),
        })
    }

    #[inline(always)]
    pub(crate) fn layout(&self) -> &S {
        &self.list.layout
    }

    pub(crate) fn geometry(&self) -> Geometry {
        self.geometry
    }

    #[inline(always)]
    pub(crate) fn total(&self) -> u64 {
        self.total
    }

    pub(crate) fn threshold(&self) -> u64 {
        self.threshold
    }

    pub(crate) fn table_bytes(&self) -> usize {
        self.table.size_bytes() + self.list.size_bytes()
    }

    /// The members' records, in no order.
    pub(crate) fn records(&self) -> impl ExactSizeIterator<Item = &[u64]> {
        (0..self.list.len()).map(|member| self.record(member))
    }

    pub(crate) fn record(&self, member: usize) -> &[u64] {
        self.list.record(member)
    }

    /// The most that an outsider can have.
    #[inline(always)]
    pub(super) fn bound(&self, hash: u64) -> u64 {
        self.table.bound(hash).min(self.threshold)
    }

    /// The estimate for a key in the form that records hold.
    pub(crate) fn estimate(&self, key: &[u64]) -> u64 {
        let hash = self.layout().hash(key);
        self.list.find(hash, key).map_or_else(|| self.bound(hash), |at| count_of(self.record(at)))
    }

    /// Must come before the items that weigh this much are added. The sum fits.
    #[inline(always)]
    pub(crate) fn expect_weight(&mut self, weight: u64) {
        self.total += weight;
    }

    /// Whether every weight and the threshold are small enough for [`line::try_add`].
    #[inline(always)]
    pub(super) fn fits_vectors(&self) -> bool {
        self.total < SATURATED
    }

    /// Adds one item, whatever its case.
    #[inline(always)]
    pub(super) fn add(
        &mut self,
        isa: impl Isa,
        items: &(impl Items + ?Sized),
        item: usize,
        hash: u64,
    ) -> Option<Candidate> {
        let (index, records) = self.list.split();
        let credit = |offset: usize| items.credit(item, records, offset);
        if index.find(isa, hash, credit).is_some() {
            return None;
        }
        let (weight, threshold) = (items.weight(item), self.threshold);
        if self.fits_vectors()
            && line::try_add(isa, self.table.line_mut(hash), hash, weight, threshold)
        {
            return None;
        }
        self.add_outsider(hash, weight)
    }

    /// The part of an outsider's update that the vector code declines.
    #[cold]
    #[inline(never)]
    pub(super) fn add_outsider(&mut self, hash: u64, weight: u64) -> Option<Candidate> {
        let before = self.bound(hash);
        if before + weight > self.threshold {
            return Some(Candidate { hash, before });
        }
        self.table.raise(hash, before + weight);
        None
    }

    #[cold]
    #[inline(never)]
    pub(super) fn admit(&mut self, candidate: Candidate, items: &dyn Items, item: usize) {
        self.make_room(&|_, _| 0);
        let record = self.list.push(candidate.hash);
        record[BEFORE] = candidate.before;
        items.write_key(item, record);
        items.credit(item, record, 0);
    }

    /// Leaves room for one more member. `to_come(key, hash)` is the part of a dropped member's
    /// count that a merge under way will still add for it.
    pub(super) fn make_room(&mut self, to_come: &dyn Fn(&[u64], u64) -> u64) {
        loop {
            let mut visits = self.selection.visits_due(self.list.len(), self.list.capacity());
            while let Some(member) = self.selection.next_to_drop(
                (self.list.len(), self.geometry.k as usize),
                |member| count_of(self.list.record(member)),
                &mut visits,
            ) {
                let (record, hash) = (self.list.record(member), self.list.hash_of(member));
                let (count, key) = (count_of(record), self.layout().key(record));
                self.table.raise(hash, count.saturating_sub(to_come(key, hash)));
                self.threshold = self.threshold.max(count);
                self.list.swap_remove(member, hash);
            }
            if self.list.len() < self.list.capacity() {
                return;
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        // Counters rise only up to the threshold.
        if self.threshold > 0 {
            self.table.clear();
        }
        self.list.clear();
        (self.total, self.threshold, self.selection) = (0, 0, Selection::default());
    }

    /// Halves every count, rounding down. Members that come to nothing leave.
    pub(super) fn halve(&mut self) {
        self.table.halve();
        for member in (0..self.list.len()).rev() {
            let record = self.list.record_mut(member);
            let count = count_of(record) / 2;
            record[SINCE] /= 2;
            record[BEFORE] = count - record[SINCE];
            if count == 0 {
                self.list.swap_remove(member, self.list.hash_of(member));
            }
        }
        (self.total, self.threshold) = (self.total / 2, self.threshold / 2);
        self.selection = Selection::default();
        if self.threshold == 0 {
            self.table.clear();
        }
    }
}

/// An outsider that has passed the threshold, and must be listed.
#[must_use]
pub(super) struct Candidate {
    hash: u64,
    before: u64,
}
