//! TinyTable in C.

mod fetch;

use std::ffi::{c_char, c_void};

use crate::error::Result;
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::flowtally_status;
use crate::ffi::types::{self, flowtally_allocator};
use crate::ffi::versioned::{self, Versioned};
use crate::ffi::{args, verbs};
use crate::memory::Allocator;
use crate::tinytable::{Mode, TinyTable};
use crate::unit::Unit;

/// One cell for each unit of weight. The smallest mode, where most keys are added once.
pub const FLOWTALLY_TINYTABLE_SET: u32 = 0;
/// One cell for each key, and as many more as its count needs. For packets and bytes.
pub const FLOWTALLY_TINYTABLE_COUNTING: u32 = 1;

/// Membership and counts with removal, in less space than a Bloom filter. It keeps a fingerprint of
/// each key, so a count is never too low, and too high only when two keys look alike. Keys may be
/// of any length.
pub struct flowtally_tinytable;

impl Opaque for flowtally_tinytable {
    type Value = TinyTable;
}

/// The settings of a TinyTable. Only `capacity` has no default.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_tinytable_config {
    /// sizeof(flowtally_tinytable_config).
    pub struct_size: usize,
    /// How many keys the table is sure to hold, from 1 to 2^40. In set mode each copy counts.
    pub capacity: u64,
    /// The sum of all counts that counting mode is sure to hold, however it is spread over the
    /// keys. 0: 1,024 times the capacity, or 2^20 times if the unit is bytes. Set mode ignores it.
    pub expected_total: u64,
    /// The chance that an absent key has a count when the table is at its capacity, from 1e-9 to
    /// 0.5. 0: 0.001.
    pub false_positive_rate: f64,
    /// How many cells there are for each one needed, from 1.01 to 8. More makes updates of a loaded
    /// table quicker. 0: 1.1.
    pub slack: f64,
    /// The hash seed. Use a random one if strangers choose the keys.
    pub seed: u64,
    /// FLOWTALLY_TINYTABLE_SET or FLOWTALLY_TINYTABLE_COUNTING.
    pub mode: u32,
    /// Must be 0.
    pub reserved: u32,
    /// NULL: the system's.
    pub allocator: *const flowtally_allocator,
    /// What the weights count: a FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// Must be 0.
    pub reserved2: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_tinytable_config {}

/// A TinyTable's settings and how full it is.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_tinytable_stats {
    /// Set it to sizeof(flowtally_tinytable_stats) before the call.
    pub struct_size: usize,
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
    /// used_cells / cells. Without a max_shift, an add is E_FULL only if it would pass 1.
    pub load: f64,
    /// The chance, at present, that an absent key has a count.
    pub false_positive_rate: f64,
    /// The number of buckets, each of 64 chains.
    pub buckets: u64,
    /// The length of a fingerprint.
    pub fingerprint_bits: u32,
    /// FLOWTALLY_TINYTABLE_SET or FLOWTALLY_TINYTABLE_COUNTING.
    pub mode: u32,
    /// A FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// Always 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_tinytable_stats {}

fn build(config: &flowtally_tinytable_config, allocator: Allocator) -> Result<TinyTable> {
    args::reserved(config.reserved | config.reserved2)?;
    let mut builder = TinyTable::builder()
        .capacity(config.capacity)
        .expected_total(config.expected_total)
        .seed(config.seed)
        .mode(Mode::from_code(config.mode)?)
        .unit(Unit::from_code(config.unit)?)
        .allocator(allocator);
    if config.false_positive_rate != 0.0 {
        builder = builder.false_positive_rate(config.false_positive_rate);
    }
    if config.slack != 0.0 {
        builder = builder.slack(config.slack);
    }
    builder.build()
}

fn stats_of(table: &TinyTable) -> flowtally_tinytable_stats {
    let stats = table.stats();
    flowtally_tinytable_stats {
        struct_size: 0,
        seed: stats.seed,
        capacity: stats.capacity,
        keys: stats.keys,
        total: stats.total,
        cells: stats.cells,
        used_cells: stats.used_cells,
        load: stats.load,
        false_positive_rate: stats.false_positive_rate,
        buckets: stats.buckets,
        fingerprint_bits: stats.fingerprint_bits,
        mode: stats.mode as u32,
        unit: stats.unit as u32,
        reserved: 0,
    }
}

/// Creates an empty table, which is yours until flowtally_tinytable_free.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_new(
    config: *const flowtally_tinytable_config,
    out: *mut *mut flowtally_tinytable,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let allocator = types::allocator(config.allocator)?;
            Ok((build(&config, allocator)?, allocator))
        })
    }
}

/// Frees the table, which no other thread may be using. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_free(table: *mut flowtally_tinytable) {
    // SAFETY: `table` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(table) }
}

/// Bounds the work of an add: one that would move or fill more than `cells` cells is E_FULL. 0, the
/// default, lets the table fill to its last cell, at a cost that grows with its size. With the
/// default slack, 8192 is reached only past the capacity.
///
/// Merges ignore the limit, and snapshots do not record it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_set_max_shift(
    table: *mut flowtally_tinytable,
    cells: u64,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle.
    unsafe { handle::change(table, |table| table.set_max_shift(cells)) }
}

/// Adds `weight` to the key's count. In set mode that takes `weight` cells.
///
/// E_FULL: too few cells are free, in the table or within max_shift of the key. E_OVERFLOW: the
/// total would pass 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add(
    table: *mut flowtally_tinytable,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(table, key, key_len, weight) }
}

/// Adds `n` keys, with the errors of flowtally_tinytable_add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add_burst(
    table: *mut flowtally_tinytable,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(table, keys, key_len, stride, n, weights, done) }
}

/// Adds the keys behind `n` pointers, with the errors of flowtally_tinytable_add.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add_gather(
    table: *mut flowtally_tinytable,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(table, keys, key_len, n, weights, done) }
}

/// Takes `weight` from the key's count. Remove only what you added: removing a false positive
/// succeeds, and takes the weight from the key that it resembles, which may then be missed.
///
/// E_NOT_FOUND: the count is less than `weight`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_remove(
    table: *mut flowtally_tinytable,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, and `key` is an input.
    unsafe { handle::update(table, |table| table.remove(args::bytes(key, key_len)?, weight)) }
}

/// Removes `n` keys, with the errors of flowtally_tinytable_remove.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_remove_burst(
    table: *mut flowtally_tinytable,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        verbs::burst(table, keys, n, weights, done, TinyTable::remove_burst)
    }
}

/// Stores the key's count, plus those of any keys that look like it. 0 means surely absent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_get(
    table: *const flowtally_tinytable,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `table` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(table, key, key_len, count) }
}

/// Stores the counts of `n` keys in counts[0] to counts[n - 1].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_get_burst(
    table: *const flowtally_tinytable,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `table` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(table, keys, key_len, stride, n, counts) }
}

/// Adds all that `other` holds, or nothing. `other` is only read, and stays yours.
///
/// E_MISMATCH: the seed, mode, size or unit differs. E_FULL: the two do not fit in one table.
/// E_OVERFLOW: the total would pass 2^64 - 1. E_INVALID: `other` is `table`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_merge(
    table: *mut flowtally_tinytable,
    other: *const flowtally_tinytable,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(table, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_check_merge(
    table: *const flowtally_tinytable,
    other: *const flowtally_tinytable,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `table` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(table, other, why, TinyTable::check_matches) }
}

/// Forgets every key, and keeps the settings and the memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_clear(
    table: *mut flowtally_tinytable,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle.
    unsafe { verbs::clear(table) }
}

/// All the memory that the handle holds; 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_memory_bytes(
    table: *const flowtally_tinytable,
) -> usize {
    // SAFETY: `table` is a shared handle.
    unsafe { verbs::memory_bytes(table) }
}

/// Fills *out, whose struct_size you have set, in constant time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_get_stats(
    table: *const flowtally_tinytable,
    out: *mut flowtally_tinytable_stats,
) -> flowtally_status {
    // SAFETY: `table` is a shared handle, and `out` is a versioned struct.
    unsafe { handle::read(table, |table| versioned::write_struct(out, &stats_of(table))) }
}

/// Writes a snapshot to `buffer` and its size to *len.
///
/// E_TOO_SMALL: `capacity` is less than *len. Pass 0 to learn the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_save(
    table: *const flowtally_tinytable,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(table, buffer, capacity, len) }
}

/// Creates a table from a snapshot, which need not be trusted and is not kept. `allocator` may be
/// NULL. The table is yours until flowtally_tinytable_free.
///
/// E_CORRUPT: not a whole, valid snapshot of a TinyTable. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_tinytable,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
