//! The array of exact counters in C.

use std::ffi::{c_char, c_void};

use super::handle::{self, Opaque};
use super::status::flowtally_status;
use super::types::{self, flowtally_allocator};
use super::versioned::{self, Versioned};
use super::{args, verbs};
use crate::error::Result;
use crate::pools::{Builder, Pools, Shape, Stats};

/// An array of exact counters. Counters j * k to j * k + k - 1 share a 64-bit word, in which a
/// large count borrows the bits that the others do not need.
pub struct flowtally_pools;

impl Opaque for flowtally_pools {
    type Value = Pools;
}

/// The array's size, and the shape (64, k, s, i) of its pools. A shape may have at most 65536
/// configurations: C(u + k - 1, k - 1), where u = (64 - k s) / i.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_pools_config {
    /// sizeof(flowtally_pools_config).
    pub struct_size: usize,
    /// How many counters, from 1 to what fits in 32 GiB. Required.
    pub counters: u64,
    /// k: the counters in a word, 1 to 64. The default is 4.
    pub per_pool: u32,
    /// s: the least width of a counter, at most 64 / k.
    pub start_bits: u32,
    /// i: the bits by which a counter grows, 1 to 64. The default is 1.
    pub step_bits: u32,
    /// Must be 0.
    pub reserved: u32,
    /// NULL: the system's.
    pub allocator: *const flowtally_allocator,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_pools_config {}

impl flowtally_pools_config {
    fn builder(&self) -> Result<Builder> {
        args::reserved(self.reserved)?;
        let shape = Shape::or_default(self.per_pool, self.start_bits, self.step_bits)?;
        Ok(Pools::builder().counters(self.counters).shape(shape))
    }
}

/// An array's settings under their names in flowtally_pools_config.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_pools_stats {
    /// Set it to sizeof(flowtally_pools_stats).
    pub struct_size: usize,
    pub counters: u64,
    pub per_pool: u32,
    pub start_bits: u32,
    pub step_bits: u32,
    /// The number of ways to split a word.
    pub configurations: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_pools_stats {}

impl From<Stats> for flowtally_pools_stats {
    fn from(Stats { counters, shape }: Stats) -> Self {
        Self {
            struct_size: size_of::<Self>(),
            counters,
            per_pool: shape.per_pool(),
            start_bits: shape.start_bits(),
            step_bits: shape.step_bits(),
            configurations: shape.configurations(),
        }
    }
}

/// Makes counters that are all zero. All handles of one shape share a read-only table of 2 bytes
/// per counter of each configuration, which comes from the system allocator.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_new(
    config: *const flowtally_pools_config,
    out: *mut *mut flowtally_pools,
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
pub unsafe extern "C" fn flowtally_pools_free(pools: *mut flowtally_pools) {
    // SAFETY: `pools` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(pools) }
}

/// Adds `weight` to a counter.
///
/// E_FULL: no split of the word holds its counts. E_OVERFLOW. E_INVALID: no such counter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_add(
    pools: *mut flowtally_pools,
    index: u64,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle.
    unsafe { handle::update(pools, |pools| pools.add(index, weight)) }
}

/// Takes `weight` from a counter. The bits that this frees are its pool's again.
///
/// E_NOT_FOUND: the weight is more than the count. E_INVALID: no such counter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_remove(
    pools: *mut flowtally_pools,
    index: u64,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle.
    unsafe { handle::update(pools, |pools| pools.remove(index, weight)) }
}

/// Replaces a count.
///
/// E_FULL: no split of the word holds its counts. E_INVALID: no such counter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_set(
    pools: *mut flowtally_pools,
    index: u64,
    count: u64,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle.
    unsafe { handle::update(pools, |pools| pools.set(index, count)) }
}

/// Reads a count.
///
/// E_INVALID: no such counter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_get(
    pools: *const flowtally_pools,
    index: u64,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `pools` is a shared handle, and `count` is an output.
    unsafe { handle::read(pools, |pools| args::write(count, pools.get(index)?)) }
}

/// flowtally_pools_add for each of n indexes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_add_burst(
    pools: *mut flowtally_pools,
    indexes: *const u64,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle, `indexes` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        verbs::counted(pools, n, done, |pools| {
            let (indexes, weights) = args::weighted(indexes, weights, n)?;
            pools.add_burst(indexes, weights)
        })
    }
}

/// flowtally_pools_remove for each of n indexes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_remove_burst(
    pools: *mut flowtally_pools,
    indexes: *const u64,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle, `indexes` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        verbs::counted(pools, n, done, |pools| {
            let (indexes, weights) = args::weighted(indexes, weights, n)?;
            pools.remove_burst(indexes, weights)
        })
    }
}

/// flowtally_pools_set for each of n indexes and counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_set_burst(
    pools: *mut flowtally_pools,
    indexes: *const u64,
    n: usize,
    counts: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle, `indexes` and `counts` are inputs, and `done` is an
    // output.
    unsafe {
        verbs::counted(pools, n, done, |pools| {
            let (indexes, counts) = (args::array(indexes, n), args::array(counts, n));
            pools.set_burst(
                indexes.map_err(|error| error.after(0))?,
                counts.map_err(|error| error.after(0))?,
            )
        })
    }
}

/// flowtally_pools_get for each of n indexes, into counts[0..n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_get_burst(
    pools: *const flowtally_pools,
    indexes: *const u64,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `pools` is a shared handle, `indexes` is an input, and `counts` is an output.
    unsafe {
        handle::read(pools, |pools| {
            pools.get_burst(args::array(indexes, n)?, args::array_mut(counts, n)?)
        })
    }
}

/// Adds each of `other`'s counts.
///
/// E_MISMATCH: another size or shape. E_FULL. E_OVERFLOW. E_INVALID: `other` is the array itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_merge(
    pools: *mut flowtally_pools,
    other: *const flowtally_pools,
) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle, and `other` is a shared handle.
    unsafe { handle::merge(pools, other, Pools::merge) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_check_merge(
    pools: *const flowtally_pools,
    other: *const flowtally_pools,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `pools` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(pools, other, why, Pools::check_matches) }
}

/// Halves every count, rounding down.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_halve(pools: *mut flowtally_pools) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle.
    unsafe { handle::change(pools, Pools::halve) }
}

/// Sets every count to zero.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_clear(pools: *mut flowtally_pools) -> flowtally_status {
    // SAFETY: `pools` is an exclusive handle.
    unsafe { handle::change(pools, Pools::clear) }
}

/// Fills *stats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_get_stats(
    pools: *const flowtally_pools,
    stats: *mut flowtally_pools_stats,
) -> flowtally_status {
    // SAFETY: `pools` is a shared handle, and `stats` is a versioned struct.
    unsafe { handle::read(pools, |pools| versioned::write_struct(stats, &pools.stats().into())) }
}

/// All the memory that the handle holds, which leaves out its shape's shared table; 0 if it is NULL
/// or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_memory_bytes(pools: *const flowtally_pools) -> usize {
    // SAFETY: `pools` is a shared handle.
    unsafe { handle::memory_bytes(pools, Pools::memory_bytes) }
}

/// Writes a snapshot to `buffer`, and its size to *len.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_save(
    pools: *const flowtally_pools,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `pools` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(pools, buffer, capacity, len) }
}

/// Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_pools_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_pools,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
