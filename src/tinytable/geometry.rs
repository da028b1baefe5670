//! A table's dimensions, and the place that they give each hash.

use std::ops::RangeInclusive;

use super::Mode;
use crate::error::{Error, Result, ensure};
use crate::hash::reduce;
use crate::simd::low_bits;

/// The chains of one bucket: one for each bit of its index word.
pub(super) const CHAINS: usize = 64;
pub(super) const FINGERPRINT_BITS: RangeInclusive<u32> = 1..=32;
/// A bucket's share of the cells is a multiple of `1 / PITCH_UNIT`. Whole cells would waste up to
/// half a bit a key.
pub(super) const PITCH_UNIT: u64 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) mode: Mode,
    pub(super) fingerprint_bits: u32,
    pub(super) buckets: usize,
    /// The distance between two buckets' homes, in cells times [`PITCH_UNIT`].
    pub(super) pitch: u64,
    pub(super) cells: usize,
    chains: u64,
    fingerprint_mask: u64,
}

/// Where a key belongs, and what stands for it there.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    /// Counted through the whole table.
    pub(super) chain: usize,
    pub(super) fingerprint: u64,
}

impl Slot {
    #[inline(always)]
    pub(super) fn bucket(self) -> usize {
        self.chain / CHAINS
    }
}

impl Geometry {
    pub(super) fn new(mode: Mode, fingerprint_bits: u32, buckets: u64, pitch: u64) -> Result<Self> {
        ensure(
            FINGERPRINT_BITS.contains(&fingerprint_bits)
                && (1..=1 << 38).contains(&buckets)
                && (PITCH_UNIT..=PITCH_UNIT << 16).contains(&pitch),
            Error::invalid(c"the table's dimensions are out of range"),
        )?;
        let chains = buckets * CHAINS as u64;
        // The chain comes from the top of the hash and the fingerprint from the bottom.
        ensure(
            chains <= 1 << (62 - fingerprint_bits),
            Error::invalid(c"capacity / false_positive_rate must be below 2^61"),
        )?;
        // Positions count bits, and run up to three times round the table.
        let cells = buckets * pitch / PITCH_UNIT;
        ensure(usize::try_from(cells * 128).is_ok(), Error::NO_MEMORY)?;
        Ok(Self {
            mode,
            fingerprint_bits,
            buckets: buckets as usize,
            pitch,
            cells: cells as usize,
            chains,
            fingerprint_mask: low_bits(fingerprint_bits as usize),
        })
    }

    pub(super) fn cell_bits(&self) -> usize {
        self.mode.cell_bits(self.fingerprint_bits)
    }

    #[inline(always)]
    pub(super) fn slot(&self, hash: u64) -> Slot {
        Slot {
            chain: reduce(hash, self.chains) as usize,
            fingerprint: hash & self.fingerprint_mask,
        }
    }

    /// The cell at which `bucket` starts unless it was pushed.
    #[inline(always)]
    pub(super) fn home(&self, bucket: usize) -> usize {
        (bucket as u64 * self.pitch / PITCH_UNIT) as usize
    }

    /// The index and home of the `nth` bucket, counting on into a second lap of the table.
    #[inline]
    pub(super) fn lapped(&self, nth: usize) -> (usize, usize) {
        match nth.checked_sub(self.buckets) {
            None => (nth, self.home(nth)),
            Some(bucket) => (bucket, self.cells + self.home(bucket)),
        }
    }

    /// How many pairs of chain and fingerprint there are.
    pub(super) fn slots(&self) -> u64 {
        self.chains << self.fingerprint_bits
    }
}
