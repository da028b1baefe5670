//! An array of exact counters, several to a 64-bit word.
//!
//! Most counts are small, so a large one borrows the bits that its neighbours do not need.
//!
//! ```
//! use flowtally::Pools;
//!
//! let mut pools = Pools::builder().counters(1_000_000).build()?;
//! pools.add(7, 1 << 40)?;
//! pools.remove(7, 1)?;
//! assert_eq!(pools.get(7)?, (1 << 40) - 1);
//! assert!(pools.memory_bytes() < 2_700_000);
//! # Ok::<(), flowtally::Error>(())
//! ```

mod builder;
mod snapshot;

use std::fmt;

pub use builder::Builder;

pub use crate::counters::Shape;
use crate::counters::{BitFields, Fold, Line, PoolScheme, Spot, Unpacked, with_fields};
use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::memory::Buffer;
use crate::simd::prefetch;

/// How many counters of a burst are prefetched together.
const CHUNK: usize = 32;

const OUT_OF_RANGE: Error = Error::invalid(c"index must be below the number of counters");
const COUNT_OVERFLOW: Error = Error::new(ErrorKind::Overflow, c"the count would pass 2^64 - 1");
const FULL: Error = Error::new(ErrorKind::Full, c"the counts of this pool do not fit its shape");

/// The settings of [`Pools`], read back.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of counters.
    pub counters: u64,
    /// How they share words.
    pub shape: Shape,
}

/// Exact counters, by index. Counters `j * k .. (j + 1) * k` share a word.
///
/// An update is [`ErrorKind::Full`] only if no split of that word holds its counts. A refused
/// update changes nothing, and a burst stops at its first refused one.
pub struct Pools {
    lines: Buffer<Line>,
    scheme: PoolScheme,
    counters: u64,
    shape: Shape,
}

impl Pools {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The count at `index`.
    pub fn get(&self, index: u64) -> Result<u64> {
        Ok(self.read(&self.locate(index)?))
    }

    /// Adds `weight` to the count at `index`.
    pub fn add(&mut self, index: u64, weight: u64) -> Result<()> {
        self.add_at(&self.locate(index)?, weight)
    }

    /// Takes `weight` from the count at `index`. The bits that this frees are the pool's again.
    pub fn remove(&mut self, index: u64, weight: u64) -> Result<()> {
        self.remove_at(&self.locate(index)?, weight)
    }

    /// Replaces the count at `index`.
    pub fn set(&mut self, index: u64, count: u64) -> Result<()> {
        self.write(&self.locate(index)?, count)
    }

    /// Writes the count at each index to `counts`, which must be as long.
    pub fn get_burst(&self, indexes: &[u64], counts: &mut [u64]) -> Result<()> {
        ensure(
            counts.len() == indexes.len(),
            Error::invalid(c"counts must be as many as the indexes"),
        )?;
        for (indexes, counts) in indexes.chunks(CHUNK).zip(counts.chunks_mut(CHUNK)) {
            for (spot, count) in self.fetch(indexes).into_iter().zip(counts) {
                *count = self.read(&spot.ok_or(OUT_OF_RANGE)?);
            }
        }
        Ok(())
    }

    /// [`add`](Self::add) for each index, with its weight or with 1.
    pub fn add_burst(
        &mut self,
        indexes: &[u64],
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.burst(indexes, weights, Self::add_at)
    }

    /// [`remove`](Self::remove) for each index, with its weight or with 1.
    pub fn remove_burst(
        &mut self,
        indexes: &[u64],
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.burst(indexes, weights, Self::remove_at)
    }

    /// [`set`](Self::set) for each index.
    pub fn set_burst(&mut self, indexes: &[u64], counts: &[u64]) -> Result<(), BurstError> {
        self.burst(indexes, Some(counts), Self::write)
    }

    /// Adds each of `other`'s counts to ours. A refused merge changes nothing.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let scheme = &self.scheme;
        let sum = |mut ours: Line, theirs: &Line| -> Result<Line> {
            for pool in 0..scheme.pools_per_line() {
                let mut counts = unpack(scheme, &ours, pool);
                for (count, more) in
                    counts.values.iter_mut().zip(unpack(scheme, theirs, pool).values)
                {
                    *count = count.checked_add(more).ok_or(COUNT_OVERFLOW)?;
                }
                ensure(scheme.refit(&mut ours, pool, &mut counts, Fold::Sum), FULL)?;
            }
            Ok(ours)
        };
        self.lines
            .iter()
            .zip(other.lines.iter())
            .try_for_each(|(ours, theirs)| sum(*ours, theirs).map(drop))?;
        for (ours, theirs) in self.lines.iter_mut().zip(other.lines.iter()) {
            *ours = sum(*ours, theirs)?;
        }
        Ok(())
    }

    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        ensure(self.counters == other.counters, Error::mismatch(c"counters differs"))?;
        ensure(self.shape == other.shape, Error::mismatch(c"the pool shape differs"))
    }

    /// Halves every count, rounding down.
    pub fn halve(&mut self) {
        for line in self.lines.iter_mut() {
            for pool in 0..self.scheme.pools_per_line() {
                let mut counts = unpack(&self.scheme, line, pool);
                counts.values.iter_mut().for_each(|count| *count /= 2);
                assert!(self.scheme.refit(line, pool, &mut counts, Fold::Sum));
            }
        }
    }

    /// Sets every count to zero.
    pub fn clear(&mut self) {
        self.scheme.clear(&mut self.lines);
    }

    /// The settings.
    pub fn stats(&self) -> Stats {
        Stats { counters: self.counters, shape: self.shape }
    }

    /// All the memory that this array holds. The process has one offset table for all arrays of a
    /// shape, of 2 bytes per counter of each configuration, which is not counted here.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.lines.size_bytes()
    }

    #[inline]
    fn locate(&self, index: u64) -> Result<Spot> {
        ensure(index < self.counters, OUT_OF_RANGE)?;
        let (pool, slot) =
            (index as usize / self.scheme.slots(), index as usize % self.scheme.slots());
        // Dividing by a constant is a multiplication.
        let line = if self.scheme.pools_per_line() == 7 { pool / 7 } else { pool / 6 };
        Ok(Spot::new(line, pool - line * self.scheme.pools_per_line(), slot))
    }

    /// Locates up to [`CHUNK`] counters and starts loading their lines.
    #[inline]
    fn fetch(&self, indexes: &[u64]) -> arrayvec::ArrayVec<Option<Spot>, CHUNK> {
        let fetch =
            |&index| self.locate(index).ok().inspect(|spot| prefetch(spot.line_in(&self.lines)));
        indexes.iter().map(fetch).collect()
    }

    #[inline]
    fn burst(
        &mut self,
        indexes: &[u64],
        values: Option<&[u64]>,
        apply: impl Fn(&mut Self, &Spot, u64) -> Result<()>,
    ) -> Result<(), BurstError> {
        if values.is_some_and(|values| values.len() != indexes.len()) {
            return Err(Error::invalid(c"weights must be as many as the indexes").after(0));
        }
        for (chunk, indexes) in indexes.chunks(CHUNK).enumerate() {
            for (i, spot) in (chunk * CHUNK..).zip(self.fetch(indexes)) {
                let value = values.map_or(1, |values| values[i]);
                let applied = spot.ok_or(OUT_OF_RANGE).and_then(|spot| apply(self, &spot, value));
                applied.map_err(|error| error.after(i))?;
            }
        }
        Ok(())
    }

    #[inline]
    fn read(&self, spot: &Spot) -> u64 {
        with_fields!(self.scheme, |fields| fields.get(spot.line_in(&self.lines), spot))
    }

    #[inline]
    fn add_at(&mut self, spot: &Spot, weight: u64) -> Result<()> {
        self.write(spot, self.read(spot).checked_add(weight).ok_or(COUNT_OVERFLOW)?)
    }

    #[inline]
    fn remove_at(&mut self, spot: &Spot, weight: u64) -> Result<()> {
        self.write(spot, self.read(spot).checked_sub(weight).ok_or(Error::NOT_FOUND)?)
    }

    /// Boundaries move only when a count outgrows them, and then every spare bit is reclaimed.
    #[inline]
    fn write(&mut self, spot: &Spot, count: u64) -> Result<()> {
        let line = spot.line_in_mut(&mut self.lines);
        if with_fields!(self.scheme, |fields| fields.try_set(line, spot, count)) {
            return Ok(());
        }
        let mut counts = unpack(&self.scheme, line, spot.pool());
        counts.values[spot.slot()] = count;
        ensure(self.scheme.refit(line, spot.pool(), &mut counts, Fold::Sum), FULL)
    }
}

fn unpack(scheme: &PoolScheme, line: &Line, pool: usize) -> Unpacked {
    scheme.unpack(line, pool).expect("exact pools refuse an update and never fail")
}

impl fmt::Debug for Pools {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pools")
            .field("counters", &self.counters)
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
