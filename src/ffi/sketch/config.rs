//! A sketch's settings and stats as C sees them.

use crate::error::Result;
use crate::ffi::args;
use crate::ffi::types::flowtally_allocator;
use crate::ffi::versioned::Versioned;
use crate::sketch::{Builder, Counters, Hash, Kind, Sketch, Stats};
use crate::unit::Unit;

/// Adds to all of a key's counters and reads the least. Never too low.
pub const FLOWTALLY_SKETCH_COUNT_MIN: u32 = 0;
/// Raises only the counters that are too small. Never too low, and closer than Count-Min, but
/// slower and without removal.
pub const FLOWTALLY_SKETCH_CONSERVATIVE: u32 = 1;
/// Adds with a sign per row and reads the median. Unbiased: it errs both ways.
pub const FLOWTALLY_SKETCH_COUNT_SKETCH: u32 = 2;

/// Pools of eight counters, in which neighbours come to share one as their counts grow.
pub const FLOWTALLY_COUNTERS_ADAPTIVE: u32 = 0;
/// Pools of one (64, k, s, i) shape, with a FLOWTALLY_ON_FAILURE_ policy.
pub const FLOWTALLY_COUNTERS_POOLS: u32 = 1;
/// Plain 32-bit counters. An update that would wrap one is E_OVERFLOW.
pub const FLOWTALLY_COUNTERS_FIXED32: u32 = 2;
/// Plain 64-bit counters.
pub const FLOWTALLY_COUNTERS_FIXED64: u32 = 3;

/// A pool whose counts outgrow its shape becomes two 32-bit counters, and later one of 64 bits.
pub const FLOWTALLY_ON_FAILURE_MERGE: u32 = 0;
/// Queries pass over such a pool, and answer the total if no row is left.
pub const FLOWTALLY_ON_FAILURE_IGNORE: u32 = 1;
/// Such a pool's counts move to 64-bit counters in the last sixteenth of its row.
pub const FLOWTALLY_ON_FAILURE_OFFLOAD: u32 = 2;

/// rapidhash v3, once per key.
pub const FLOWTALLY_HASH_RAPID: u32 = 0;
/// Merged tabulation, which is provably 3-independent. It serves up to 8 rows, and takes 8 KiB of
/// table for each byte of max_key_len.
pub const FLOWTALLY_HASH_TABULATION: u32 = 1;

/// A sketch's settings. Give either memory_bytes or epsilon.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_sketch_config {
    /// sizeof(flowtally_sketch_config).
    pub struct_size: usize,
    /// For the counters, at most 32 GiB. Each row gets a whole number of cache lines.
    pub memory_bytes: u64,
    /// Sizes the rows so that an estimate is off by at most epsilon times the total. The sizing
    /// assumes that every pool has merged into two 32-bit counters, so it is usually beaten
    /// fourfold. With FLOWTALLY_ON_FAILURE_IGNORE or _OFFLOAD it holds only while failed_pools is
    /// 0. Where counts can be negative, read the sum of their magnitudes for the total. The stats'
    /// error_bound holds in all of these cases.
    pub epsilon: f64,
    /// In place of rows: the chance that an estimate misses its bound, from 1.3e-14 to below 1.
    pub delta: f64,
    /// Sketches merge only under equal seeds. 0 is an ordinary seed.
    pub seed: u64,
    /// 1 to 32. The default is 4.
    pub rows: u32,
    /// A FLOWTALLY_SKETCH_ constant.
    pub kind: u32,
    /// A FLOWTALLY_COUNTERS_ constant.
    pub counters: u32,
    /// How many of the heaviest keys to list, up to 2^20. 0: no list. A sketch with a list refuses
    /// keys of over 64 bytes.
    pub top_k: u32,
    /// NULL: the system's.
    pub allocator: *const flowtally_allocator,
    /// With FLOWTALLY_COUNTERS_POOLS: k, as in flowtally_pools_config.
    pub per_pool: u32,
    /// With FLOWTALLY_COUNTERS_POOLS: s.
    pub start_bits: u32,
    /// With FLOWTALLY_COUNTERS_POOLS: i.
    pub step_bits: u32,
    /// With FLOWTALLY_COUNTERS_POOLS: a FLOWTALLY_ON_FAILURE_ constant.
    pub on_failure: u32,
    /// 1 lets Count-Min remove, at some cost in accuracy. Count Sketch always can.
    pub removable: u32,
    /// A FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// A FLOWTALLY_HASH_ constant.
    pub hash: u32,
    /// With FLOWTALLY_HASH_TABULATION: the longest key, 1 to 64 bytes. The default is 64.
    pub max_key_len: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_sketch_config {}

impl flowtally_sketch_config {
    pub(super) fn builder(&self) -> Result<Builder> {
        let counters =
            [self.counters, self.per_pool, self.start_bits, self.step_bits, self.on_failure];
        let mut builder = Sketch::builder()
            .seed(self.seed)
            .kind(Kind::from_code(self.kind)?)
            .counters(Counters::from_codes(counters)?)
            .top_k(self.top_k)
            .removable(args::flag(self.removable, c"removable must be 0 or 1")?)
            .unit(Unit::from_code(self.unit)?)
            .hash(Hash::from_codes([self.hash, self.max_key_len])?);
        if self.memory_bytes != 0 {
            builder = builder.memory_bytes(self.memory_bytes);
        }
        if self.epsilon != 0.0 {
            builder = builder.epsilon(self.epsilon);
        }
        if self.delta != 0.0 {
            builder = builder.delta(self.delta);
        }
        if self.rows != 0 {
            builder = builder.rows(self.rows);
        }
        Ok(builder)
    }
}

/// A sketch's state, and its settings under their names in flowtally_sketch_config.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_sketch_stats {
    /// Set it to sizeof(flowtally_sketch_stats).
    pub struct_size: usize,
    /// The sum of all weights.
    pub total: u64,
    /// Any key's estimate is off by at most this much, except with error_probability. It follows
    /// from the counters that there are now; real errors are usually far smaller. Once a pool is
    /// ignored nothing is promised, and this is the total, or 2^64 - 1 in a Count Sketch.
    pub error_bound: u64,
    /// The chance that one key's estimate misses error_bound.
    pub error_probability: f64,
    /// The counters in the narrowest row, as the number of equally loaded ones that would be as
    /// good. It falls as counters come to share.
    pub width: u64,
    /// How many pools are at each level. Adaptive pools at level i have 8 - i counters; pools of
    /// one shape have 2 at level 1 and 1 at level 2. Fixed counters count as one pool a word.
    pub pools_at_level: [u64; 8],
    /// How many pools are ignored or were offloaded.
    pub failed_pools: u64,
    /// The size of the rows. As memory_bytes, it makes a sketch that merges with this one.
    pub counter_bytes: u64,
    pub seed: u64,
    pub rows: u32,
    pub kind: u32,
    pub counters: u32,
    pub top_k: u32,
    pub per_pool: u32,
    pub start_bits: u32,
    pub step_bits: u32,
    pub on_failure: u32,
    pub removable: u32,
    pub unit: u32,
    pub hash: u32,
    pub max_key_len: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_sketch_stats {}

impl From<Stats> for flowtally_sketch_stats {
    fn from(stats: Stats) -> Self {
        let [counters, per_pool, start_bits, step_bits, on_failure] = stats.counters.codes();
        let [hash, max_key_len] = stats.hash.codes();
        Self {
            struct_size: size_of::<Self>(),
            total: stats.total,
            error_bound: stats.error_bound,
            error_probability: stats.error_probability,
            width: stats.width,
            pools_at_level: stats.pools_at_level,
            failed_pools: stats.failed_pools,
            counter_bytes: stats.counter_bytes,
            seed: stats.seed,
            rows: stats.rows,
            kind: stats.kind as u32,
            counters,
            top_k: stats.top_k,
            per_pool,
            start_bits,
            step_bits,
            on_failure,
            removable: stats.removable.into(),
            unit: stats.unit as u32,
            hash,
            max_key_len,
        }
    }
}
