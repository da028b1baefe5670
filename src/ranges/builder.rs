//! A range sketch's settings, and how its memory is shared among the levels.

use super::Ranges;
use super::level::PrefixCounts;
use crate::error::{Error, Result, ensure};
use crate::hash::splitmix;
use crate::memory::{Allocator, Buffer};
use crate::unit::Unit;

/// The settings of [`Ranges`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    memory_bytes: u64,
    key_bits: Option<u32>,
    seed: u64,
    removable: bool,
    unit: Unit,
    allocator: Allocator,
}

impl Builder {
    /// The memory for all levels' counters: at least 256 for each key bit, at most 32 GiB.
    /// Required.
    pub fn memory_bytes(self, memory_bytes: u64) -> Self {
        Self { memory_bytes, ..self }
    }

    /// Keys are below 2^`key_bits`, for 1 to 64 bits. The default is 32, as for IPv4 addresses.
    pub fn key_bits(self, key_bits: u32) -> Self {
        Self { key_bits: Some(key_bits), ..self }
    }

    /// The seed of the hashes. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Allows [`Ranges::remove`], at some cost in accuracy.
    pub fn removable(self, removable: bool) -> Self {
        Self { removable, ..self }
    }

    /// What the weights count.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty range sketch.
    pub fn build(self) -> Result<Ranges> {
        let Self { seed, removable, unit, allocator, .. } = self;
        let key_bits = checked_key_bits(self.key_bits.unwrap_or(32))?;
        ensure(
            (256 * key_bits as u64..=1 << 35).contains(&self.memory_bytes),
            Error::invalid(
                c"memory_bytes must be at least 256 for each key bit, and at most 32 GiB",
            ),
        )?;
        // What the short, exact levels do not need goes to the others.
        let mut unspent = self.memory_bytes;
        let levels = Buffer::from_fn(key_bits, allocator, |index| {
            let share = unspent / (key_bits - index) as u64;
            let level = PrefixCounts::new(
                index + 1,
                share,
                splitmix(seed, index as u64),
                removable,
                allocator,
            )?;
            unspent -= level.counter_bytes();
            Ok(level)
        })?;
        Ok(Ranges { levels, total: 0, seed, removable, unit })
    }
}

pub(super) fn checked_key_bits(key_bits: u32) -> Result<usize> {
    ensure((1..=64).contains(&key_bits), Error::invalid(c"key_bits must be 1 to 64"))?;
    Ok(key_bits as usize)
}
