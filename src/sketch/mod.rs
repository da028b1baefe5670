//! Estimates for every key, and a list of the heaviest, in fixed memory.
//!
//! A key has one counter in each of a few rows, and shares it with other keys. With the default
//! settings a row holds three and a half times as many counters as 32-bit ones would give.
//!
//! ```
//! use flowtally::{Entry, Sketch, Tally};
//!
//! let mut sketch = Sketch::builder().memory_bytes(1 << 20).top_k(10).build()?;
//! sketch.add_burst(&[*b"ant", *b"bee", *b"ant"], Some(&[60, 1500, 40]))?;
//! assert_eq!(sketch.get(b"ant")?, 100);
//!
//! let mut top = [Entry::default(); 10];
//! assert_eq!(sketch.top(&mut top), 2);
//! assert_eq!((top[0].key(), top[0].count), (&b"bee"[..], 1500));
//! # Ok::<(), flowtally::Error>(())
//! ```

// The table is a `Grid` of rows of pools. `hashing` and `locate` find a key's counters, `rules`
// changes them, and `update` and `query` drive those. `top` and `heap` keep the heaviest keys.
// `prehashed` and `split` are what an ingest needs.

mod bound;
mod builder;
mod codes;
mod combine;
mod grid;
mod hashing;
mod heap;
mod locate;
mod prehashed;
mod query;
mod rules;
mod settings;
mod snapshot;
mod split;
mod stats;
mod top;
mod update;

use std::fmt;

pub use builder::Builder;
use grid::Grid;
use hashing::Hashing;
pub(crate) use prehashed::{MAX_WORDS, RowHasher};
pub(crate) use settings::MAX_ROWS;
use settings::Settings;
pub use settings::{Counters, Hash, Kind, OnFailure};
pub(crate) use split::{Budget, ListPart, RowPart, Split};
pub use stats::Stats;
use top::TopList;

use crate::counters::{Line, PoolScheme};
use crate::error::{BurstError, Result};
use crate::keys::Keys;
use crate::memory::{Allocator, Buffer};
use crate::tally::Tally;

/// The range sketch: sums over ranges of integer keys, quantiles, and heavy prefixes.
pub mod ranges {
    pub use crate::ranges::{Builder, Prefix, Ranges, Stats};
}

/// How many keys of a burst go through each phase together.
pub(crate) const CHUNK: usize = 32;

/// A Count-Min, Conservative Update or Count Sketch. Keys of different lengths can share one.
///
/// Its shared verbs are those of [`Tally`] and [`Snapshot`](crate::Snapshot).
pub struct Sketch {
    lines: Buffer<Line>,
    total: u64,
    settings: Settings,
    hashing: Hashing,
    grid: Grid,
    top: TopList,
}

impl Sketch {
    /// The default settings, which lack only a size.
    pub fn builder() -> Builder {
        Builder::default()
    }

    pub(crate) fn table_allocator(&self) -> Allocator {
        self.lines.allocator()
    }

    fn assemble(settings: Settings, scheme: PoolScheme, lines: Buffer<Line>) -> Result<Self> {
        Ok(Self {
            total: 0,
            settings,
            hashing: Hashing::new(settings.hash, settings.seed, lines.allocator())?,
            grid: Grid::new(&settings, scheme),
            top: TopList::new(settings.top_k as usize, !settings.removable, lines.allocator())?,
            lines,
        })
    }
}

impl Tally for Sketch {
    /// It is [`Overflow`](crate::ErrorKind::Overflow) if the total would pass 2^64 - 1 (2^63 - 1 in
    /// a Count Sketch) or a fixed 32-bit counter would wrap.
    #[inline]
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.add_one(key, weight)
    }

    #[inline]
    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.add_many(keys.into(), weights)
    }

    /// The estimate. Only a Count Sketch's can be below the true count.
    #[inline]
    fn get(&self, key: &[u8]) -> Result<u64> {
        self.get_one(key)
    }

    #[inline]
    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        self.get_many(keys.into(), counts)
    }

    /// All settings but `top_k` must match. The members of both lists are estimated again; a key
    /// that was in neither list stays out of the merged one, however heavy it now is.
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.merge_from(other)
    }

    fn clear(&mut self) {
        for row in self.lines.chunks_mut(self.grid.row_lines) {
            let (pools, spill_area) = row.split_at_mut(self.grid.pool_lines);
            self.grid.scheme.clear(pools);
            spill_area.fill(Line::default());
        }
        self.total = 0;
        self.top.clear();
    }

    fn memory_bytes(&self) -> usize {
        size_of::<Self>()
            + self.lines.size_bytes()
            + self.hashing.table_bytes()
            + self.top.table_bytes()
    }
}

impl fmt::Debug for Sketch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sketch")
            .field("settings", &self.settings)
            .field("total", &self.total)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snapshot;
    use crate::counters::Shape;
    use crate::simd::Simd;

    #[test]
    fn every_instruction_set_gives_the_same_bytes_and_answers() {
        let keys: Vec<[u8; 13]> =
            testkit::zipf_stream(20_000, 3000, 1.0, 1).into_iter().map(testkit::key_of).collect();
        let weights: Vec<u64> = (0..keys.len() as u64).map(|i| i * i % 1500).collect();
        let pools = Counters::Pools(Shape::default(), OnFailure::Offload);
        for kind in [Kind::CountMin, Kind::Conservative, Kind::CountSketch] {
            for counters in [Counters::Adaptive, pools, Counters::Fixed32, Counters::Fixed64] {
                for (hash, top_k) in
                    [(Hash::Rapid, 0), (Hash::Rapid, 9), (Hash::Tabulation { max_key_len: 13 }, 9)]
                {
                    let builder =
                        Sketch::builder().memory_bytes(5000).kind(kind).counters(counters);
                    let mut results = Simd::available().map(|simd| {
                        let mut sketch = builder.hash(hash).top_k(top_k).build().unwrap();
                        sketch.grid.simd = simd;
                        sketch.add_burst(&keys, None).unwrap();
                        sketch.add_burst(&keys, Some(&weights)).unwrap();
                        sketch.add(&keys[0], 5).unwrap();
                        let mut counts = vec![0; 500];
                        sketch.get_burst(&keys[..500], &mut counts).unwrap();
                        (sketch.save().unwrap(), counts, sketch.get(&keys[1]))
                    });
                    let portable = results.next().unwrap();
                    assert!(
                        results.all(|result| result == portable),
                        "{kind:?} {counters:?} {hash:?}"
                    );
                }
            }
        }
    }
}
