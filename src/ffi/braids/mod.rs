//! Counter Braids in C.

mod config;

use std::ffi::{c_char, c_void};

use self::config::{c_layers, flowtally_braids_config, flowtally_braids_stats};
use crate::braids::{Braids, Label};
use crate::error::{Error, ensure};
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::flowtally_status;
use crate::ffi::types::flowtally_allocator;
use crate::ffi::{args, verbs, versioned};

/// Counter Braids: every count exact, in a few bits a flow. No key is stored; given the keys that
/// were counted (the labels), flowtally_braids_decode recovers each count.
pub struct flowtally_braids;

impl Opaque for flowtally_braids {
    type Value = Braids;
}

/// Creates an empty braid.
///
/// E_INVALID: a setting is out of range. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_new(
    config: *const flowtally_braids_config,
    out: *mut *mut flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let (builder, allocator) = config.builder()?;
            Ok((config.with_layers(builder)?.build()?, allocator))
        })
    }
}

/// Frees a braid. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_free(braids: *mut flowtally_braids) {
    // SAFETY: `braids` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(braids) }
}

/// Adds `weight` to the count of a key of any length. A weight of 0 does not count the key.
///
/// E_OVERFLOW: a counter of the last layer would wrap, or the total would pass 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add(
    braids: *mut flowtally_braids,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(braids, key, key_len, weight) }
}

/// flowtally_braids_add for a burst of `n` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add_burst(
    braids: *mut flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(braids, keys, key_len, stride, n, weights, done) }
}

/// flowtally_braids_add for the keys behind `n` pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add_gather(
    braids: *mut flowtally_braids,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(braids, keys, key_len, n, weights, done) }
}

/// A quick upper bound of a key's count, which needs no labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get(
    braids: *const flowtally_braids,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(braids, key, key_len, count) }
}

/// flowtally_braids_get for a burst of `n` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get_burst(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(braids, keys, key_len, stride, n, counts) }
}

/// Recovers the counts of `n` labels: all the keys that were counted, in any order. A repeated
/// label gets its whole count each time. `lower` and `upper` are separate arrays of `n`. It borrows
/// about 60 bytes a label from the braid's allocator.
///
/// OK: lower == upper, and these counts were checked to reproduce every counter.
/// E_UNRESOLVED: the braid is overloaded. The bounds hold, provided that the labels are exactly
/// the flows counted; an overloaded braid cannot always tell when they are not.
/// E_MISMATCH: a label is missing, or was never counted. After this and E_NOMEM, lower is 0 and
/// upper is flowtally_braids_get, which hold whatever the labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_decode(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    lower: *mut u64,
    upper: *mut u64,
) -> flowtally_status {
    let (key_lens, may_be_zero) = (std::ptr::null(), std::ptr::null());
    // SAFETY: `braids` is a shared handle, `keys` is an input, and `lower` and `upper` are outputs.
    unsafe {
        flowtally_braids_decode_mixed(
            braids,
            keys,
            key_len,
            stride,
            n,
            key_lens,
            may_be_zero,
            lower,
            upper,
        )
    }
}

/// flowtally_braids_decode for labels that differ in length, such as IPv4 and IPv6 flows, or that
/// may have count 0. Label i is the first key_lens[i] of the `key_len` bytes at keys + i * stride,
/// or all of them if `key_lens` is NULL. It may have count 0 if `may_be_zero` is not NULL and
/// may_be_zero[i] is not 0. The decoder leans on knowing that many counts are 1, so a braid
/// resolves fewer such labels than others: plan for them with a 0 in the sample.
///
/// E_INVALID: one of `key_lens` is above `key_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_decode_mixed(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    key_lens: *const usize,
    may_be_zero: *const u8,
    lower: *mut u64,
    upper: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `keys`, `key_lens` and `may_be_zero` are inputs, and
    // `lower` and `upper` are outputs. The outputs are checked not to overlap.
    unsafe {
        handle::read(braids, |braids| {
            let keys = args::strided(keys, key_len, stride, n)?;
            let key_lens = args::array(key_lens, if key_lens.is_null() { 0 } else { n })?;
            let may_be_zero = args::array(may_be_zero, if may_be_zero.is_null() { 0 } else { n })?;
            ensure(
                key_lens.iter().all(|&len| len <= key_len),
                Error::invalid(c"key_lens must each be at most key_len"),
            )?;
            ensure(
                lower.addr().abs_diff(upper.addr()) / size_of::<u64>() >= n,
                Error::invalid(c"lower and upper must not overlap"),
            )?;
            let label = |index| {
                let key = &keys.at(index)[..key_lens.get(index).map_or(key_len, |&len| len)];
                Label::new(key).may_be_zero(may_be_zero.get(index).is_some_and(|&flag| flag != 0))
            };
            braids.decode_with(n, &label, args::array_mut(lower, n)?, args::array_mut(upper, n)?)
        })
    }
}

/// Adds all that `other` counted, as if this braid had seen its keys too.
///
/// E_MISMATCH: the seed, layers or unit differ. E_OVERFLOW: as for flowtally_braids_add.
/// E_INVALID: `other` is this braid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_merge(
    braids: *mut flowtally_braids,
    other: *const flowtally_braids,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(braids, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_check_merge(
    braids: *const flowtally_braids,
    other: *const flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `braids` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(braids, other, why, Braids::check_matches) }
}

/// Forgets every count, and keeps the settings and the memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_clear(braids: *mut flowtally_braids) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle.
    unsafe { verbs::clear(braids) }
}

/// All the memory that the braid holds, or 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_memory_bytes(braids: *const flowtally_braids) -> usize {
    // SAFETY: `braids` is a shared handle.
    unsafe { verbs::memory_bytes(braids) }
}

/// Fills `*out`, whose struct_size must be set. It reads the whole table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get_stats(
    braids: *const flowtally_braids,
    out: *mut flowtally_braids_stats,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, and `out` is a versioned struct.
    unsafe {
        handle::read(braids, |braids| {
            let stats = braids.stats();
            let stats = flowtally_braids_stats {
                struct_size: 0,
                total: stats.total,
                seed: stats.seed,
                peak: stats.peak,
                unit: stats.unit as u32,
                layer_count: stats.layers.len() as u32,
                layers: c_layers(&stats.layers),
                wrapped: stats.wrapped,
            };
            versioned::write_struct(out, &stats)
        })
    }
}

/// Writes a snapshot to `buffer`, and its size to `*len`.
///
/// E_TOO_SMALL: `capacity` is less than `*len`. Pass 0 to ask for the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_save(
    braids: *const flowtally_braids,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(braids, buffer, capacity, len) }
}

/// Creates a braid from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: not a whole snapshot of a braid. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
