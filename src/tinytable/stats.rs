//! What a table says of itself.

use super::{Mode, TinyTable};
use crate::unit::Unit;

/// A table's settings and how full it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// How counts are kept.
    pub mode: Mode,
    /// What the weights count.
    pub unit: Unit,
    /// The hash seed.
    pub seed: u64,
    /// The capacity that was asked for.
    pub capacity: u64,
    /// The distinct keys held. Keys that the table cannot tell apart count as one.
    pub keys: u64,
    /// The sum of all counts.
    pub total: u64,
    /// The number of cells.
    pub cells: u64,
    /// The cells that hold a fingerprint or a part of a count.
    pub used_cells: u64,
    /// `used_cells / cells`. Without a `max_shift`, an add is refused only if it would pass 1.
    pub load: f64,
    /// The chance, at present, that an absent key has a count.
    pub false_positive_rate: f64,
    /// The number of buckets, each of 64 chains.
    pub buckets: u64,
    /// The length of a fingerprint.
    pub fingerprint_bits: u32,
}

impl TinyTable {
    /// The settings and the present load, in constant time.
    pub fn stats(&self) -> Stats {
        let geometry = &self.store.geometry;
        Stats {
            mode: geometry.mode,
            unit: self.unit,
            seed: self.seed,
            capacity: self.capacity,
            keys: self.keys,
            total: self.total,
            cells: geometry.cells as u64,
            used_cells: self.store.used as u64,
            load: self.store.used as f64 / geometry.cells as f64,
            false_positive_rate: self.keys as f64 / geometry.slots() as f64,
            buckets: geometry.buckets as u64,
            fingerprint_bits: geometry.fingerprint_bits,
        }
    }
}
