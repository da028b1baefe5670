//! A hash table of exact counts, which can list its keys.
//!
//! It is a cuckoo table that stores neither whole keys nor whole counters: a key's place implies
//! some of its bits, and a count takes only the digits that it needs.

mod bucket;
mod builder;
mod burst;
mod geometry;
mod list;
mod pipeline;
mod probes;
mod scramble;
mod search;
mod snapshot;
mod table;
mod tails;
mod transfer;

use std::fmt;

use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::memory::Allocator;
use crate::tally::{Entry, EntrySlots, Tally};
use crate::unit::Unit;
pub use builder::Builder;
pub use list::Iter;
use table::Table;

/// Exact counts of keys of one length. A key is held for as long as its count is above 0.
///
/// A fixed histogram holds `capacity` keys whose counts sum to `expected_total`, never allocates
/// after it is built, and refuses what it has no room for with `Full`. A growing one moves to a
/// larger table instead. A key of another length is `Invalid`.
///
/// ```
/// use flowtally::{Entry, Histogram, Tally};
///
/// let mut hosts = Histogram::builder().key_len(4).capacity(100_000).build()?;
/// hosts.add_burst(&[[10, 0, 0, 1], [10, 0, 0, 2], [10, 0, 0, 1]], None)?;
/// assert_eq!(hosts.get(&[10, 0, 0, 1])?, 2);
///
/// let mut heaviest = [Entry::default(); 10];
/// assert_eq!(hosts.top(&mut heaviest), 2);
/// assert_eq!(heaviest[0].key(), [10, 0, 0, 1]);
/// # Ok::<(), flowtally::Error>(())
/// ```
pub struct Histogram {
    table: Table,
    expected_total: u64,
    seed: u64,
    grow: bool,
    unit: Unit,
    /// The allocator's refusals since it was last asked for a table block by block.
    refusals: u32,
}

/// A histogram's settings, and how full it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The keys held.
    pub keys: u64,
    /// The most keys that the present table takes.
    pub capacity: u64,
    /// The sum of all counts.
    pub total: u64,
    /// The total that it was sized for.
    pub expected_total: u64,
    /// The seed.
    pub seed: u64,
    /// From 0 to 1: `keys / capacity`, or the share of the counters' room in use if that is more.
    pub load: f64,
    /// The length of every key in bytes.
    pub key_len: usize,
    /// Whether it grows when full.
    pub grow: bool,
    /// What the weights count.
    pub unit: Unit,
}

impl Histogram {
    /// The settings for a new histogram, at their defaults.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Takes `weight` from the count of `key`. At 0 the key is dropped and its room is free again.
    ///
    /// # Errors
    /// `NotFound` if the count is less than `weight`.
    pub fn remove(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check_key_len(key.len())?;
        self.table.remove(key, weight)
    }

    /// [`remove`](Self::remove) for each key, with its weight or with 1, up to the first refusal.
    pub fn remove_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let keys = keys.into();
        self.check_burst(keys, weights).map_err(|error| error.after(0))?;
        self.table.remove_burst(keys, weights)
    }

    /// Every key with its count, in no particular order.
    pub fn iter(&self) -> Iter<'_> {
        self.into_iter()
    }

    /// Shows `should_drop` every key once, with its count, and drops those for which it says so.
    ///
    /// ```
    /// # use flowtally::{Histogram, Tally};
    /// let mut ports = Histogram::builder().key_len(2).capacity(100).build()?;
    /// ports.add_burst(&[[0, 80], [0, 80], [0, 23]], None)?;
    /// ports.sweep(|_port, packets| packets < 2);
    /// assert_eq!(ports.stats().keys, 1);
    /// # Ok::<(), flowtally::Error>(())
    /// ```
    pub fn sweep(&mut self, should_drop: impl FnMut(&[u8], u64) -> bool) {
        self.sweep_part(&mut 0, u64::MAX, should_drop);
    }

    /// A part of a [`sweep`](Self::sweep), short enough for a packet loop: `buckets` buckets, of at
    /// most 15 keys each, from `cursor` on. Start with a cursor of 0; it is 0 again after the last
    /// part. Adds between the parts can move a few keys, which this pass then misses or repeats.
    pub fn sweep_part(
        &mut self,
        cursor: &mut u64,
        buckets: u64,
        should_drop: impl FnMut(&[u8], u64) -> bool,
    ) {
        let all = u64::from(self.table.geometry.buckets);
        let [first, end] = [*cursor, cursor.saturating_add(buckets)].map(|at| at.min(all));
        self.table.sweep(first as u32..end as u32, should_drop);
        *cursor = end % all;
    }

    /// Fills `entries` with the heaviest keys, heaviest first and ties in key order, and returns
    /// how many. It reads the whole table and allocates nothing.
    pub fn top(&self, entries: &mut [Entry]) -> usize {
        self.top_into(entries)
    }

    pub(crate) fn top_into<S: EntrySlots + ?Sized>(&self, slots: &mut S) -> usize {
        self.table.heaviest(slots)
    }

    /// Fills `keys`, end to end, and `counts` from `cursor` on, and returns how many it listed.
    pub(crate) fn list(&self, cursor: &mut u64, keys: &mut [u8], counts: &mut [u64]) -> usize {
        self.table.list(cursor, keys, counts)
    }

    /// The settings, and how full it is. This takes constant time.
    pub fn stats(&self) -> Stats {
        let Table { geometry, content, .. } = self.table;
        Stats {
            keys: content.keys,
            capacity: geometry.capacity,
            total: content.total,
            expected_total: self.expected_total,
            seed: self.seed,
            load: geometry.load(content),
            key_len: geometry.key_len,
            grow: self.grow,
            unit: self.unit,
        }
    }

    pub(crate) fn table_allocator(&self) -> Allocator {
        self.table.buckets.allocator()
    }

    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        let same_length = self.table.geometry.key_len == other.table.geometry.key_len;
        ensure(same_length, Error::mismatch(c"key_len differs between the histograms"))?;
        self.unit.merged(other.unit).map(drop)
    }

    #[inline]
    pub(crate) fn check_key_len(&self, key_len: usize) -> Result<()> {
        let error = Error::invalid(c"key_len must be the one that the histogram was made with");
        ensure(key_len == self.table.geometry.key_len, error)
    }

    #[inline]
    fn check_burst(&self, keys: Keys<'_>, weights: Option<&[u64]>) -> Result<()> {
        keys.check_weights(weights)?;
        if keys.is_empty() { Ok(()) } else { self.check_key_len(keys.key_len()) }
    }

    /// Carries on with a burst that `stop` ended, growing as often as it takes.
    #[cold]
    fn resume(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
        mut stop: BurstError,
    ) -> Result<(), BurstError> {
        while self.grows_after(stop.error) {
            let weight = weights.map_or(1, |weights| weights[stop.done]);
            self.grow_and_add(keys.at(stop.done), weight)
                .map_err(|error| error.after(stop.done))?;
            let next = stop.done + 1;
            let weights = weights.map(|weights| &weights[next..]);
            match self.table.add_burst(keys.slice(next..keys.len()), weights) {
                Ok(()) => return Ok(()),
                Err(later) => stop = later.error.after(next + later.done),
            }
        }
        Err(stop)
    }
}

impl Tally for Histogram {
    #[inline]
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check_key_len(key.len())?;
        match self.table.add(key, weight) {
            Err(error) if self.grows_after(error) => self.grow_and_add(key, weight),
            result => result,
        }
    }

    #[inline]
    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let keys = keys.into();
        self.check_burst(keys, weights).map_err(|error| error.after(0))?;
        self.table.add_burst(keys, weights).or_else(|stop| self.resume(keys, weights, stop))
    }

    #[inline]
    fn get(&self, key: &[u8]) -> Result<u64> {
        self.check_key_len(key.len())?;
        Ok(self.table.get(key))
    }

    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        let keys = keys.into();
        self.check_burst(keys, None)?;
        keys.check_results(counts)?;
        self.table.get_burst(keys, counts);
        Ok(())
    }

    /// Seeds and sizes may differ; key lengths and stated units may not.
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let unit = self.unit.merged(other.unit)?;
        self.merge_table(&other.table)?;
        self.unit = unit;
        Ok(())
    }

    fn clear(&mut self) {
        self.table.clear();
    }

    fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.table.buckets.size_bytes() + self.table.tails.size_bytes()
    }
}

impl fmt::Debug for Histogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Histogram").field(&self.stats()).finish()
    }
}
