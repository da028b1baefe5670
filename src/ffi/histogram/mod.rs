//! The histogram in C.

mod sweep;

use std::ffi::{c_char, c_void};

use crate::error::{Error, ensure};
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::flowtally_status;
use crate::ffi::types::{self, EntryArray, flowtally_allocator, flowtally_entry};
use crate::ffi::versioned::{self, Versioned};
use crate::ffi::{args, verbs};
use crate::histogram::Histogram;
use crate::unit::Unit;

/// A hash table of exact counts. Keys have one length; a call with another key_len is E_INVALID,
/// unless its burst is empty. A key is held for as long as its count is above 0.
pub struct flowtally_histogram;

impl Opaque for flowtally_histogram {
    type Value = Histogram;
}

/// The settings of a histogram.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_histogram_config {
    /// sizeof(flowtally_histogram_config).
    pub struct_size: usize,
    /// How many distinct keys to hold: 1 to 2^34. With `grow` it is only the start, and 0 is 1,024.
    pub capacity: u64,
    /// The sum of all counts that there must be room for, however it is spread over the keys.
    /// 0: 1,024 times the capacity, or 2^20 times if the unit is bytes.
    pub expected_total: u64,
    /// Chooses how keys are scrambled. Use flowtally_random_seed for keys that strangers control.
    pub seed: u64,
    /// The length of every key: 1 to 64 bytes.
    pub key_len: u32,
    /// 0: never allocates after creation. 1: an add or merge that finds it full allocates a larger
    /// table and moves every key there.
    pub grow: u32,
    /// NULL: the system's.
    pub allocator: *const flowtally_allocator,
    /// What the weights count: a FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// Must be 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_histogram_config {}

/// A histogram's settings, and how full it is.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_histogram_stats {
    /// Set it to sizeof(flowtally_histogram_stats) before the call.
    pub struct_size: usize,
    /// The keys held.
    pub keys: u64,
    /// The most keys that the present table takes.
    pub capacity: u64,
    /// The sum of all counts.
    pub total: u64,
    /// The total that it was sized for.
    pub expected_total: u64,
    /// The seed.
    pub seed: u64,
    /// From 0 to 1: keys / capacity, or the share of the counters' room in use if that is more.
    pub load: f64,
    /// The length of every key in bytes.
    pub key_len: u32,
    /// 1 if it grows when full.
    pub grow: u32,
    /// What the weights count: a FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_histogram_stats {}

/// Creates an empty histogram, which the caller must free.
///
/// E_INVALID for a setting out of range; E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_new(
    config: *const flowtally_histogram_config,
    out: *mut *mut flowtally_histogram,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            args::reserved(config.reserved)?;
            let allocator = types::allocator(config.allocator)?;
            let builder = Histogram::builder()
                .capacity(config.capacity)
                .expected_total(config.expected_total)
                .seed(config.seed)
                .key_len(config.key_len as usize)
                .grow(args::flag(config.grow, c"grow must be 0 or 1")?)
                .unit(Unit::from_code(config.unit)?)
                .allocator(allocator);
            Ok((builder.build()?, allocator))
        })
    }
}

/// Frees the histogram. No other call may be using it. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_free(histogram: *mut flowtally_histogram) {
    // SAFETY: `histogram` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(histogram) }
}

/// Adds `weight` to the key's count. A weight of 0 changes nothing. With `grow` it may allocate.
///
/// E_FULL if a fixed histogram has no room for a new key, or for a count once the total is
/// past expected_total; E_NOMEM if a growing one cannot grow; E_OVERFLOW if the total would pass
/// 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_add(
    histogram: *mut flowtally_histogram,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(histogram, key, key_len, weight) }
}

/// Adds `n` keys that lie `stride` bytes apart. It has the errors of flowtally_histogram_add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_add_burst(
    histogram: *mut flowtally_histogram,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(histogram, keys, key_len, stride, n, weights, done) }
}

/// Adds the keys behind `n` pointers. It has the errors of flowtally_histogram_add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_add_gather(
    histogram: *mut flowtally_histogram,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(histogram, keys, key_len, n, weights, done) }
}

/// Takes `weight` from the key's count. At 0 the key is dropped and its room is free again.
///
/// E_NOT_FOUND if the count is less than `weight`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_remove(
    histogram: *mut flowtally_histogram,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, and `key` is an input.
    unsafe { handle::update(histogram, |table| table.remove(args::bytes(key, key_len)?, weight)) }
}

/// Removes from `n` keys that lie `stride` bytes apart. It has the errors of
/// flowtally_histogram_remove.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_remove_burst(
    histogram: *mut flowtally_histogram,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        verbs::burst(histogram, keys, n, weights, done, Histogram::remove_burst)
    }
}

/// Sets `*count` to the key's exact count, which is 0 for a key that is not held.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_get(
    histogram: *const flowtally_histogram,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(histogram, key, key_len, count) }
}

/// Sets `counts[i]` to the count of each of `n` keys that lie `stride` bytes apart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_get_burst(
    histogram: *const flowtally_histogram,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(histogram, keys, key_len, stride, n, counts) }
}

/// Lists up to `capacity` more keys, in no particular order: end to end in `keys`, which has room
/// for capacity * key_len bytes, with their counts in `counts`. `*n` is how many.
///
/// Start with `*cursor` = 0; `*n` = 0 marks the end. Keys that were listed may be removed
/// meanwhile. After any other change, an old cursor is safe but may skip or repeat keys.
///
/// E_INVALID if `capacity` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_next(
    histogram: *const flowtally_histogram,
    cursor: *mut u64,
    keys: *mut c_void,
    key_len: usize,
    counts: *mut u64,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, and `cursor`, `keys`, `counts` and `n` are outputs.
    // `cursor` is read first.
    unsafe {
        args::write_optional(n, 0);
        handle::read(histogram, |table| {
            ensure(!n.is_null(), args::NULL)?;
            ensure(capacity > 0, Error::invalid(c"capacity must be above 0"))?;
            table.check_key_len(key_len)?;
            let cursor = &mut args::array_mut(cursor, 1)?[0];
            let keys = args::array_mut(keys.cast(), capacity.saturating_mul(key_len))?;
            args::write(n, table.list(cursor, keys, args::array_mut(counts, capacity)?))
        })
    }
}

/// Fills `entries` with the `capacity` heaviest keys at most, heaviest first and ties in key order,
/// and sets `*n` to how many. `entry_size` is sizeof(flowtally_entry). It reads the whole table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_top(
    histogram: *const flowtally_histogram,
    entries: *mut flowtally_entry,
    entry_size: usize,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, and `entries` and `n` are outputs.
    unsafe {
        args::write_optional(n, 0);
        handle::read(histogram, |table| {
            ensure(!n.is_null(), args::NULL)?;
            args::write(n, table.top_into(&mut EntryArray::new(entries, entry_size, capacity)?))
        })
    }
}

/// Adds every count of `other`, which is only read and may have any seed and size. With `grow` it
/// may allocate. After a refusal every count is as it was, though the keys' order may not be.
///
/// E_MISMATCH for another key_len or unit; E_INVALID if `other` is the same handle; those
/// of flowtally_histogram_add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_merge(
    histogram: *mut flowtally_histogram,
    other: *const flowtally_histogram,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(histogram, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_check_merge(
    histogram: *const flowtally_histogram,
    other: *const flowtally_histogram,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `histogram` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(histogram, other, why, Histogram::check_matches) }
}

/// Forgets every key, and keeps the settings and the memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_clear(
    histogram: *mut flowtally_histogram,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle.
    unsafe { verbs::clear(histogram) }
}

/// Fills `*out`, whose struct_size must be set, in constant time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_get_stats(
    histogram: *const flowtally_histogram,
    out: *mut flowtally_histogram_stats,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, and `out` is a versioned struct.
    unsafe {
        handle::read(histogram, |table| {
            let stats = table.stats();
            let stats = flowtally_histogram_stats {
                struct_size: size_of::<flowtally_histogram_stats>(),
                keys: stats.keys,
                capacity: stats.capacity,
                total: stats.total,
                expected_total: stats.expected_total,
                seed: stats.seed,
                load: stats.load,
                key_len: stats.key_len as u32,
                grow: stats.grow.into(),
                unit: stats.unit as u32,
                reserved: 0,
            };
            versioned::write_struct(out, &stats)
        })
    }
}

/// All the memory that the handle holds, in bytes; 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_memory_bytes(
    histogram: *const flowtally_histogram,
) -> usize {
    // SAFETY: `histogram` is a shared handle.
    unsafe { verbs::memory_bytes(histogram) }
}

/// Writes a snapshot to `buffer` and its length to `*len`.
///
/// E_TOO_SMALL, with the needed size in `*len`; a `capacity` of 0 asks for that size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_save(
    histogram: *const flowtally_histogram,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `histogram` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(histogram, buffer, capacity, len) }
}

/// Creates a histogram, which the caller must free, with a snapshot's settings and counts. The
/// bytes need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT; E_UNSUPPORTED for a newer format; E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_histogram,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
