//! A histogram's settings.

use super::Histogram;
use super::geometry::{Content, Geometry, check_settings};
use super::table::Table;
use crate::error::Result;
use crate::memory::Allocator;
use crate::unit::Unit;

const DEFAULT_GROWING_CAPACITY: u64 = 1024;
const DEFAULT_MEAN_COUNT: u64 = 1 << 10;
const DEFAULT_MEAN_BYTES: u64 = 1 << 20;

/// The settings of a new [`Histogram`]. It needs `key_len`, and `capacity` unless it grows.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    capacity: u64,
    expected_total: u64,
    seed: u64,
    key_len: usize,
    grow: bool,
    unit: Unit,
    allocator: Allocator,
}

impl Builder {
    /// The length of every key: 1 to 64 bytes.
    pub fn key_len(self, key_len: usize) -> Self {
        Self { key_len, ..self }
    }

    /// How many distinct keys to hold: 1 to 2^34. A growing histogram starts with so many, or by
    /// default with 1,024.
    pub fn capacity(self, capacity: u64) -> Self {
        Self { capacity, ..self }
    }

    /// The sum of all counts that there must be room for, however it is spread over the keys.
    ///
    /// The default, 0, means 1,024 times the capacity, or 2^20 times if the unit is bytes.
    pub fn expected_total(self, expected_total: u64) -> Self {
        Self { expected_total, ..self }
    }

    /// Chooses how keys are scrambled. Use [`random_seed`](crate::random_seed) for keys that
    /// strangers control; histograms merge whatever their seeds.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Whether to move to a larger table when full. By default a histogram never allocates again.
    pub fn grow(self, grow: bool) -> Self {
        Self { grow, ..self }
    }

    /// What the weights count.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty histogram.
    ///
    /// # Errors
    /// `Invalid` names the setting that is out of range; `NoMemory`.
    pub fn build(self) -> Result<Histogram> {
        let Self { seed, key_len, grow, unit, allocator, .. } = self;
        let capacity = match self.capacity {
            0 if grow => DEFAULT_GROWING_CAPACITY,
            capacity => capacity,
        };
        check_settings(key_len, capacity)?;
        let expected_total = match self.expected_total {
            0 if unit == Unit::Bytes => capacity * DEFAULT_MEAN_BYTES,
            0 => capacity * DEFAULT_MEAN_COUNT,
            total => total,
        };
        let geometry =
            Geometry::holding(key_len, Content::worst_case(capacity, expected_total), 0)?;
        let table = Table::new(geometry, seed, allocator)?;
        Ok(Histogram { table, expected_total, seed, grow, unit, refusals: 0 })
    }
}
