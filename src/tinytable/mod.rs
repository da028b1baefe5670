//! Membership and counts with removal, in less space than a Bloom filter.
//!
//! A [`TinyTable`] keeps a short fingerprint of each key, and not the key. So a count is never too
//! low, and is too high only when two keys look alike, which happens at a rate that you choose.

mod anchors;
mod bit_ring;
mod builder;
mod coding;
mod counting;
mod geometry;
mod lanes;
mod ops;
mod prehashed;
mod set;
mod shift;
mod snapshot;
mod stats;
mod store;
#[cfg(test)]
mod tests;

use std::fmt;
use std::num::NonZero;

pub use builder::Builder;
pub use stats::Stats;

use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::{Keys, hash_one};
use crate::memory::Allocator;
use crate::tally::Tally;
use crate::unit::Unit;
use coding::with_coding;
use geometry::Geometry;
use ops::{Add, Remove, Update};
use store::Store;

const FULL: Error = Error::new(ErrorKind::Full, c"the table has too few free cells");

/// How a [`TinyTable`] keeps counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// One cell for each unit of weight. The smallest, where most keys are added once.
    #[default]
    Set = 0,
    /// One cell for each key, and as many more as its count needs. For packets and bytes.
    Counting = 1,
}

impl Mode {
    /// The mode with this number in C and in snapshots.
    pub(crate) fn from_code(code: u32) -> Result<Self> {
        match code {
            0 => Ok(Self::Set),
            1 => Ok(Self::Counting),
            _ => Err(Error::invalid(c"mode must be set or counting")),
        }
    }

    fn cell_bits(self, fingerprint_bits: u32) -> usize {
        fingerprint_bits as usize + usize::from(self == Self::Counting)
    }
}

/// A table of fingerprints and their counts. [`Tally`] has its other verbs.
///
/// ```
/// use flowtally::{Tally, TinyTable};
///
/// let mut open = TinyTable::builder().capacity(100_000).false_positive_rate(0.001).build()?;
/// open.add(b"a flow", 1)?;
/// assert_eq!(open.get(b"a flow")?, 1);
/// open.remove(b"a flow", 1)?;
/// assert_eq!(open.get(b"a flow")?, 0);
/// # Ok::<(), flowtally::Error>(())
/// ```
pub struct TinyTable {
    store: Store,
    hasher: KeyHasher,
    keys: u64,
    total: u64,
    seed: u64,
    capacity: u64,
    unit: Unit,
}

impl TinyTable {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    fn new(
        geometry: Geometry,
        capacity: u64,
        seed: u64,
        unit: Unit,
        allocator: Allocator,
    ) -> Result<Self> {
        let (store, hasher) = (Store::new(geometry, allocator)?, KeyHasher::new(seed));
        Ok(Self { store, hasher, keys: 0, total: 0, seed, capacity, unit })
    }

    /// Like [`add`](Tally::add), and returns the count that `key` had: 0 if it is new to the table.
    ///
    /// A new key that is a false positive looks like a repeat.
    #[inline]
    pub fn fetch_add(&mut self, key: &[u8], weight: u64) -> Result<u64> {
        self.apply(Add::Always, key, weight)
    }

    /// Like [`add_burst`](Tally::add_burst), and writes to `previous` the count that each applied
    /// key had just before its turn. Of a new key's repeats within the burst, only the first has 0.
    pub fn fetch_add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
        previous: &mut [u64],
    ) -> Result<(), BurstError> {
        self.apply_burst(Add::Always, keys.into(), weights, Some(previous))
    }

    /// Like [`fetch_add`](Self::fetch_add), but adds only if the count is 0. So repeats take no
    /// room, even in set mode.
    ///
    /// A false positive is not added either: it shares the count of the key that it resembles, and
    /// removing either hides both.
    #[inline]
    pub fn add_if_absent(&mut self, key: &[u8], weight: u64) -> Result<u64> {
        self.apply(Add::IfAbsent, key, weight)
    }

    /// [`add_if_absent`](Self::add_if_absent) for each key, with the arguments of
    /// [`fetch_add_burst`](Self::fetch_add_burst).
    pub fn add_if_absent_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
        previous: &mut [u64],
    ) -> Result<(), BurstError> {
        self.apply_burst(Add::IfAbsent, keys.into(), weights, Some(previous))
    }

    /// Takes `weight` from the count of `key`. More than the count is [`ErrorKind::NotFound`].
    ///
    /// Remove only what you added. Removing a false positive succeeds, and takes the weight from
    /// the key that it resembles, which may then be missed.
    #[inline]
    pub fn remove(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.apply(Remove, key, weight).map(drop)
    }

    /// Removes each key with its weight, or with 1 if there are no `weights`. The burst stops at
    /// its first refused key.
    pub fn remove_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.apply_burst(Remove, keys.into(), weights, None)
    }

    /// Bounds the work of an add: one that would move or fill more than `cells` cells is refused as
    /// [`Full`](ErrorKind::Full). 0, the default, lets the table fill to its last cell, at a cost
    /// that grows with its size. With the default slack, 8,192 is reached only past the capacity.
    ///
    /// Merges ignore the limit, and snapshots do not record it.
    pub fn set_max_shift(&mut self, cells: u64) {
        self.store.max_shift = NonZero::new(cells.try_into().unwrap_or(usize::MAX));
    }

    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        let (ours, theirs) = (self.store.geometry, other.store.geometry);
        ensure(self.seed == other.seed, Error::mismatch(c"seed differs"))?;
        ensure(ours.mode == theirs.mode, Error::mismatch(c"mode differs"))?;
        self.unit.merged(other.unit)?;
        // A table keeps only the size that its settings gave, so the cause must be inferred.
        let why = if self.capacity != other.capacity {
            c"capacity differs"
        } else if ours.fingerprint_bits != theirs.fingerprint_bits {
            c"fingerprint_bits differs, which follows from false_positive_rate, slack and expected_total"
        } else if ours.buckets != theirs.buckets {
            c"false_positive_rate differs"
        } else {
            c"the number of cells differs, which follows from slack and expected_total"
        };
        ensure(ours == theirs, Error::mismatch(why))
    }

    #[inline(always)]
    fn apply(&mut self, update: impl Update, key: &[u8], weight: u64) -> Result<u64> {
        let slot = self.store.geometry.slot(hash_one(&self.hasher, key));
        with_coding!(self.store.geometry.mode, |C| self.update::<C>(update, slot, weight))
    }

    fn apply_burst(
        &mut self,
        update: impl Update,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
        previous: Option<&mut [u64]>,
    ) -> Result<(), BurstError> {
        let results = previous.as_deref().map_or(Ok(()), |previous| keys.check_results(previous));
        keys.check_weights(weights).and(results).map_err(|error| error.after(0))?;
        let mode = self.store.geometry.mode;
        with_coding!(mode, |C| self.update_burst::<C>(update, keys, weights, previous))
    }
}

impl Tally for TinyTable {
    #[inline]
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.fetch_add(key, weight).map(drop)
    }

    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.apply_burst(Add::Always, keys.into(), weights, None)
    }

    #[inline(always)]
    fn get(&self, key: &[u8]) -> Result<u64> {
        let slot = self.store.geometry.slot(hash_one(&self.hasher, key));
        Ok(with_coding!(self.store.geometry.mode, |C| self.count::<C>(slot)))
    }

    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        let keys = keys.into();
        keys.check_results(counts)?;
        with_coding!(self.store.geometry.mode, |C| self.count_burst::<C>(keys, counts));
        Ok(())
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let unit = self.unit.merged(other.unit)?;
        // A merge must not stop halfway, and takes time in proportion to the table anyway.
        let max_shift = self.store.max_shift.take();
        let outcome = with_coding!(self.store.geometry.mode, |C| self.add_all::<C>(other));
        self.store.max_shift = max_shift;
        outcome?;
        self.unit = unit;
        Ok(())
    }

    fn clear(&mut self) {
        self.store.clear();
        (self.keys, self.total) = (0, 0);
    }

    fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.store.size_bytes()
    }
}

impl fmt::Debug for TinyTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TinyTable").field(&self.stats()).finish()
    }
}
