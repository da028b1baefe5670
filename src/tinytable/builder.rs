//! Settings, and the smallest table that meets them.

use super::counting::most_cells;
use super::geometry::{CHAINS, FINGERPRINT_BITS, Geometry, PITCH_UNIT};
use super::{Mode, TinyTable};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::unit::Unit;

/// Longer chains save under 0.2 bits a key, and often overrun the window that a query reads.
const LONGEST_MEAN_CHAIN: f64 = 0.85;
/// An index word and an anchor.
const BITS_PER_BUCKET: f64 = 72.0;

/// The settings of a [`TinyTable`]. Only [`capacity`](Self::capacity) has no default.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder {
    capacity: u64,
    expected_total: u64,
    false_positive_rate: f64,
    slack: f64,
    seed: u64,
    mode: Mode,
    unit: Unit,
    allocator: Allocator,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            capacity: 0,
            expected_total: 0,
            false_positive_rate: 0.001,
            slack: 1.1,
            seed: 0,
            mode: Mode::default(),
            unit: Unit::default(),
            allocator: Allocator::default(),
        }
    }
}

impl Builder {
    /// How many keys the table is sure to hold, from 1 to 2^40. In set mode each copy counts.
    pub fn capacity(self, capacity: u64) -> Self {
        Self { capacity, ..self }
    }

    /// The sum of all counts that counting mode is sure to hold, however it is spread over the
    /// keys. The default, 0, stands for 1,024 times the capacity, or 2^20 times if the unit is
    /// bytes. Set mode ignores it.
    pub fn expected_total(self, expected_total: u64) -> Self {
        Self { expected_total, ..self }
    }

    /// The chance that an absent key has a count when the table is at its capacity, from 1e-9 to
    /// 0.5. The default is 0.001.
    pub fn false_positive_rate(self, false_positive_rate: f64) -> Self {
        Self { false_positive_rate, ..self }
    }

    /// How many cells there are for each one needed, from 1.01 to 8. More makes updates of a
    /// loaded table quicker. The default is 1.1.
    pub fn slack(self, slack: f64) -> Self {
        Self { slack, ..self }
    }

    /// The hash seed, 0 by default. Use [`random_seed`](crate::random_seed) if strangers choose the
    /// keys.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// How counts are kept. The default is [`Mode::Set`].
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// What the weights count.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Where the table's memory comes from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty table, or an error that names the setting at fault.
    pub fn build(self) -> Result<TinyTable> {
        check_capacity(self.capacity)?;
        ensure(
            (1e-9..=0.5).contains(&self.false_positive_rate),
            Error::invalid(c"false_positive_rate must be from 1e-9 to 0.5"),
        )?;
        ensure(
            (1.01..=8.0).contains(&self.slack),
            Error::invalid(c"slack must be from 1.01 to 8"),
        )?;
        TinyTable::new(self.geometry()?, self.capacity, self.seed, self.unit, self.allocator)
    }

    /// A longer fingerprint widens every cell, but lets more keys share a bucket's index word.
    fn geometry(&self) -> Result<Geometry> {
        let size = |bits: u32| {
            let bits_per_cell = self.mode.cell_bits(bits) + 1;
            self.buckets(bits) * BITS_PER_BUCKET + self.cells(bits) * bits_per_cell as f64
        };
        let smaller = |best, bits| if size(bits) < size(best) { bits } else { best };
        let bits = FINGERPRINT_BITS.fold(*FINGERPRINT_BITS.start(), smaller);
        let pitch = (self.cells(bits) * PITCH_UNIT as f64 / self.buckets(bits)).ceil();
        Geometry::new(self.mode, bits, self.buckets(bits) as u64, pitch as u64)
    }

    fn buckets(&self, fingerprint_bits: u32) -> f64 {
        let mean_chain = self.false_positive_rate * (1_u64 << fingerprint_bits) as f64;
        (self.capacity as f64 / (mean_chain.min(LONGEST_MEAN_CHAIN) * CHAINS as f64)).ceil()
    }

    fn cells(&self, fingerprint_bits: u32) -> f64 {
        let total = match self.expected_total {
            0 if self.unit == Unit::Bytes => self.capacity << 20,
            0 => self.capacity << 10,
            total => total,
        };
        let needed = match self.mode {
            Mode::Set => self.capacity,
            Mode::Counting => most_cells(self.capacity, total, fingerprint_bits),
        };
        (needed as f64 * self.slack).ceil()
    }
}

pub(super) fn check_capacity(capacity: u64) -> Result<()> {
    ensure((1..=1 << 40).contains(&capacity), Error::invalid(c"capacity must be from 1 to 2^40"))
}
