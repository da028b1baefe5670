//! A sketch's settings read back, the state of its pools, and the error bound that follows.

use super::Sketch;
use super::bound::error_probability;
use super::settings::{Counters, Hash, Kind, Settings};
use crate::memory::CACHE_LINE;
use crate::unit::Unit;

/// What [`Sketch::stats`] reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The sum of all weights.
    pub total: u64,
    /// Any key's estimate is off by at most this much, except with `error_probability`. It follows
    /// from the counters that there are now; real errors are usually far smaller. Once a pool is
    /// ignored nothing is promised, and this is the total, or 2^64 - 1 in a Count Sketch.
    pub error_bound: u64,
    /// The chance that one key's estimate misses `error_bound`.
    pub error_probability: f64,
    /// The counters in a row, as the number of equally loaded ones that would be as good. It falls
    /// as counters come to share. This is the narrowest row's.
    pub width: u64,
    /// How many pools are at each level. Adaptive pools at level `i` have `8 - i` counters; pools
    /// of one shape have 2 at level 1 and 1 at level 2. Fixed counters count as one pool a word.
    pub pools_at_level: [u64; 8],
    /// How many pools are ignored or were offloaded.
    pub failed_pools: u64,
    /// The size of the rows. As `memory_bytes`, it builds a sketch that merges with this one.
    pub counter_bytes: u64,
    /// The number of rows.
    pub rows: u32,
    /// The seed.
    pub seed: u64,
    /// The kind.
    pub kind: Kind,
    /// What the rows are made of.
    pub counters: Counters,
    /// The length of the list.
    pub top_k: u32,
    /// Whether it can remove.
    pub removable: bool,
    /// What the weights count.
    pub unit: Unit,
    /// The hash.
    pub hash: Hash,
}

impl Sketch {
    /// The sum of all weights.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// The size of the rows.
    pub(crate) fn counter_bytes(&self) -> u64 {
        (self.lines.len() * CACHE_LINE) as u64
    }

    /// Whether it has the default kind, counters and hash, no list, and this `removable`.
    pub(crate) fn is_default_count_min(&self, removable: bool) -> bool {
        let Settings { kind, counters, hash, top_k, .. } = self.settings;
        (kind, counters, hash, top_k) == (Kind::CountMin, Counters::Adaptive, Hash::Rapid, 0)
            && self.settings.removable == removable
    }

    /// The settings and the present state. It reads every pool.
    pub fn stats(&self) -> Stats {
        let (grid, settings) = (&self.grid, &self.settings);
        let (mut pools_at_level, mut failed_pools, mut width) = ([0; 8], 0, f64::INFINITY);
        for row in 0..grid.rows {
            let (mut in_row, mut failed) = ([0; 8], 0);
            for pool in grid.pools(row..row + 1) {
                match grid.scheme.level_of(&self.lines[pool.line()], pool.pool()) {
                    Some(level) => in_row[level] += 1,
                    None => failed += 1,
                }
            }
            width = width.min(self.width(&in_row, failed));
            failed_pools += failed;
            pools_at_level.iter_mut().zip(in_row).for_each(|(all, here)| *all += here);
        }
        Stats {
            total: self.total,
            error_bound: self.error_bound(&pools_at_level, failed_pools > 0),
            error_probability: error_probability(settings.rows),
            width: width.round() as u64,
            pools_at_level,
            failed_pools,
            counter_bytes: self.counter_bytes(),
            rows: settings.rows,
            seed: settings.seed,
            kind: settings.kind,
            counters: settings.counters,
            top_k: settings.top_k,
            removable: settings.removable,
            unit: settings.unit,
            hash: settings.hash,
        }
    }
}
