//! The range sketch in C.

use std::ffi::{c_char, c_void};

use super::handle::{self, Opaque};
use super::status::flowtally_status;
use super::types::{self, flowtally_allocator};
use super::versioned::{self, Versioned};
use super::{args, verbs};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::ranges::{Builder, Prefix, Ranges, Stats};
use crate::unit::Unit;

/// A range sketch over integer keys, such as ports, lengths or IPv4 addresses in host order. No sum
/// that it gives is ever too low.
pub struct flowtally_ranges;

impl Opaque for flowtally_ranges {
    type Value = Ranges;
}

/// A range sketch's settings.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_ranges_config {
    /// sizeof(flowtally_ranges_config).
    pub struct_size: usize,
    /// For the counters: at least 256 for each key bit, and at most 32 GiB. Required.
    pub memory_bytes: u64,
    /// Range sketches merge only under equal seeds. 0 is an ordinary seed.
    pub seed: u64,
    /// Keys are below 2^key_bits, for 1 to 64 bits. The default is 32.
    pub key_bits: u32,
    /// 1 allows removal, at some cost in accuracy.
    pub removable: u32,
    /// A FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// Must be 0.
    pub reserved: u32,
    /// NULL: the system's.
    pub allocator: *const flowtally_allocator,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_ranges_config {}

impl flowtally_ranges_config {
    fn builder(&self) -> Result<Builder> {
        args::reserved(self.reserved)?;
        let builder = Ranges::builder()
            .memory_bytes(self.memory_bytes)
            .seed(self.seed)
            .removable(args::flag(self.removable, c"removable must be 0 or 1")?)
            .unit(Unit::from_code(self.unit)?);
        Ok(if self.key_bits == 0 { builder } else { builder.key_bits(self.key_bits) })
    }
}

/// A range sketch's state, and its settings under their names in flowtally_ranges_config.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_ranges_stats {
    /// Set it to sizeof(flowtally_ranges_stats).
    pub struct_size: usize,
    /// The sum of all weights.
    pub total: u64,
    /// A range's sum is too high by at most this much, if each level keeps its own bound.
    pub error_bound: u64,
    pub seed: u64,
    pub key_bits: u32,
    /// Prefixes of up to this many bits are counted exactly.
    pub exact_bits: u32,
    pub removable: u32,
    pub unit: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_ranges_stats {}

impl From<Stats> for flowtally_ranges_stats {
    fn from(stats: Stats) -> Self {
        let Stats { total, error_bound, seed, key_bits, exact_bits, .. } = stats;
        let (struct_size, removable, unit) =
            (size_of::<Self>(), stats.removable.into(), stats.unit as u32);
        Self { struct_size, total, error_bound, seed, key_bits, exact_bits, removable, unit }
    }
}

/// The keys that start with the same bits, and the estimated sum of their counts.
#[repr(C)]
pub struct flowtally_prefix {
    /// The first of the keys: for 10.1.0.0/16, 0x0a010000.
    pub first: u64,
    /// The estimate.
    pub count: u64,
}

const _: () = assert!(size_of::<flowtally_prefix>() == size_of::<Prefix>());

/// Makes an empty range sketch.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_new(
    config: *const flowtally_ranges_config,
    out: *mut *mut flowtally_ranges,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let allocator = types::allocator(config.allocator)?;
            Ok((config.builder()?.allocator(allocator).build()?, allocator))
        })
    }
}

/// Releases the handle. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_free(ranges: *mut flowtally_ranges) {
    // SAFETY: `ranges` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(ranges) }
}

/// Adds `weight` to a key's count.
///
/// E_INVALID: the key has more than key_bits bits. E_OVERFLOW: the total would pass 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_add(
    ranges: *mut flowtally_ranges,
    key: u64,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle.
    unsafe { handle::update(ranges, |ranges| ranges.add(key, weight)) }
}

/// flowtally_ranges_add for each of n keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_add_burst(
    ranges: *mut flowtally_ranges,
    keys: *const u64,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        verbs::counted(ranges, n, done, |ranges| {
            let (keys, weights) = args::weighted(keys, weights, n)?;
            ranges.add_burst(keys, weights)
        })
    }
}

/// Takes `weight` from a key's count, with the caveat of flowtally_sketch_remove.
///
/// E_UNSUPPORTED: not created removable. E_NOT_FOUND: the weight is more than the estimate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_remove(
    ranges: *mut flowtally_ranges,
    key: u64,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle.
    unsafe { handle::update(ranges, |ranges| ranges.remove(key, weight)) }
}

/// Estimates the sum of the counts of the keys from `first` to `last`, both included.
///
/// E_INVALID: `first` is above `last`, or `last` has more than key_bits bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_sum(
    ranges: *const flowtally_ranges,
    first: u64,
    last: u64,
    sum: *mut u64,
) -> flowtally_status {
    // SAFETY: `ranges` is a shared handle, and `sum` is an output.
    unsafe { handle::read(ranges, |ranges| args::write(sum, ranges.sum(first..=last)?)) }
}

/// The least key such that it and the keys below it hold `share` of the total. It errs towards
/// lower keys.
///
/// E_INVALID: `share` is not from 0 to 1. E_NOT_FOUND: the sketch is empty.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_quantile(
    ranges: *const flowtally_ranges,
    share: f64,
    key: *mut u64,
) -> flowtally_status {
    // SAFETY: `ranges` is a shared handle, and `key` is an output.
    unsafe { handle::read(ranges, |ranges| args::write(key, ranges.quantile(share)?)) }
}

/// Lists every prefix of prefix_len bits whose estimate is at least min_count, heaviest first, and
/// sets *n to how many there are. None whose true count reaches min_count is missed.
///
/// E_TOO_SMALL: *n is above `capacity`. E_INVALID: prefix_len is above key_bits, or min_count is 0
/// or so far inside the sketch's error that the search would not end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_heavy_prefixes(
    ranges: *const flowtally_ranges,
    prefix_len: u32,
    min_count: u64,
    prefixes: *mut flowtally_prefix,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `ranges` is a shared handle, and `prefixes` and `n` are outputs. A `Prefix` has the
    // layout of a `flowtally_prefix`.
    unsafe {
        handle::read(ranges, |ranges| {
            let prefixes = args::array_mut(prefixes.cast::<Prefix>(), capacity)?;
            let found = ranges.heavy_prefixes(prefix_len, min_count, prefixes)?;
            args::write(n, found)?;
            ensure(found <= capacity, Error::new(ErrorKind::TooSmall, c"there are more prefixes"))
        })
    }
}

/// Adds all that `other` counted.
///
/// E_MISMATCH: a setting differs. E_OVERFLOW. E_INVALID: `other` is the sketch itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_merge(
    ranges: *mut flowtally_ranges,
    other: *const flowtally_ranges,
) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle, and `other` is a shared handle.
    unsafe { handle::merge(ranges, other, Ranges::merge) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_check_merge(
    ranges: *const flowtally_ranges,
    other: *const flowtally_ranges,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `ranges` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(ranges, other, why, Ranges::check_matches) }
}

/// Halves every count, rounding down.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_halve(ranges: *mut flowtally_ranges) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle.
    unsafe { handle::change(ranges, Ranges::halve) }
}

/// Forgets every count. The settings and the memory stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_clear(ranges: *mut flowtally_ranges) -> flowtally_status {
    // SAFETY: `ranges` is an exclusive handle.
    unsafe { handle::change(ranges, Ranges::clear) }
}

/// Fills *stats. It reads every pool, so keep it out of the packet loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_get_stats(
    ranges: *const flowtally_ranges,
    stats: *mut flowtally_ranges_stats,
) -> flowtally_status {
    // SAFETY: `ranges` is a shared handle, and `stats` is a versioned struct.
    unsafe { handle::read(ranges, |ranges| versioned::write_struct(stats, &ranges.stats().into())) }
}

/// All the memory that the handle holds; 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_memory_bytes(ranges: *const flowtally_ranges) -> usize {
    // SAFETY: `ranges` is a shared handle.
    unsafe { handle::memory_bytes(ranges, Ranges::memory_bytes) }
}

/// Writes a snapshot to `buffer`, and its size to *len.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_save(
    ranges: *const flowtally_ranges,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `ranges` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(ranges, buffer, capacity, len) }
}

/// Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ranges_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_ranges,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
