//! The sketch in C.

mod bulk;
mod config;

use std::ffi::{c_char, c_void};

use self::config::{flowtally_sketch_config, flowtally_sketch_stats};
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::{flowtally_status, status_of};
use crate::ffi::types::{self, EntryArray, flowtally_allocator, flowtally_entry};
use crate::ffi::{args, verbs, versioned};
use crate::sketch::Sketch;

/// Estimates for every key, and a list of the heaviest, in fixed memory. Keys of different lengths
/// can share one sketch.
pub struct flowtally_sketch;

impl Opaque for flowtally_sketch {
    type Value = Sketch;
}

/// Makes an empty sketch.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_new(
    config: *const flowtally_sketch_config,
    out: *mut *mut flowtally_sketch,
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

/// Releases the handle. NULL does nothing. If it is lent to an ingest, it goes when the ingest
/// ends.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_free(sketch: *mut flowtally_sketch) {
    // SAFETY: `sketch` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(sketch) }
}

/// Adds `weight` to a key's count.
///
/// E_OVERFLOW: the total would pass 2^64 - 1 (2^63 - 1 in a Count Sketch), or a fixed 32-bit
/// counter would wrap. E_INVALID: the key is too long for the list or the tabulation hash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_add(
    sketch: *mut flowtally_sketch,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(sketch, key, key_len, weight) }
}

/// flowtally_sketch_add for each of n keys. This is the fast path, best with multiples of 32 keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_add_burst(
    sketch: *mut flowtally_sketch,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(sketch, keys, key_len, stride, n, weights, done) }
}

/// flowtally_sketch_add_burst for keys behind pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_add_gather(
    sketch: *mut flowtally_sketch,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(sketch, keys, key_len, n, weights, done) }
}

/// Takes `weight` from a key's count. Removing what was never added is not always noticed, and then
/// makes other keys read too low.
///
/// E_UNSUPPORTED: neither a removable Count-Min nor a Count Sketch. E_NOT_FOUND: the weight is more
/// than Count-Min's estimate, or than the total.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_remove(
    sketch: *mut flowtally_sketch,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, and `key` is an input.
    unsafe { handle::update(sketch, |sketch| sketch.remove(args::bytes(key, key_len)?, weight)) }
}

/// flowtally_sketch_remove for each of n keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_remove_burst(
    sketch: *mut flowtally_sketch,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        verbs::burst(sketch, keys, n, weights, done, Sketch::remove_burst)
    }
}

/// A key's estimate. Only a Count Sketch's can be below the true count; a negative one reads as 0.
///
/// E_INVALID: the key is too long for the tabulation hash.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_get(
    sketch: *const flowtally_sketch,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(sketch, key, key_len, count) }
}

/// flowtally_sketch_get for each of n keys, into counts[0..n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_get_burst(
    sketch: *const flowtally_sketch,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(sketch, keys, key_len, stride, n, counts) }
}

/// A Count Sketch's unbiased estimate, which can be negative.
///
/// E_UNSUPPORTED: another kind.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_get_signed(
    sketch: *const flowtally_sketch,
    key: *const c_void,
    key_len: usize,
    count: *mut i64,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, `key` is an input, and `count` is an output.
    unsafe {
        handle::read(sketch, |sketch| {
            args::write(count, sketch.get_signed(args::bytes(key, key_len)?)?)
        })
    }
}

/// Copies the heaviest keys of the list, heaviest first and `capacity` at most, and sets *n to how
/// many. A sketch without a list has none. Each count is a fresh estimate, and at_least is the
/// weight added since the key last entered the list. A key enters only when it is added to, so
/// after a removal the list can lack a key that now outweighs a member.
///
/// E_INVALID: entry_size is less than sizeof(flowtally_entry).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_top(
    sketch: *const flowtally_sketch,
    entries: *mut flowtally_entry,
    entry_size: usize,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, and `entries` and `n` are outputs.
    unsafe {
        handle::read(sketch, |sketch| {
            let mut entries = EntryArray::new(entries, entry_size, capacity)?;
            args::write(n, sketch.top_into(&mut entries))
        })
    }
}

/// Estimates the sum over all keys of their count in one sketch times their count in the other: the
/// size of a join, or with one sketch twice its second moment. Count-Min's answer is never too low.
///
/// E_MISMATCH: as for a merge, except that units may differ. E_UNSUPPORTED: Conservative Update, or
/// a Count Sketch with a failed pool in every row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_inner_product(
    sketch: *const flowtally_sketch,
    other: *const flowtally_sketch,
    product: *mut f64,
) -> flowtally_status {
    // SAFETY: `sketch` and `other` are shared handles, and `product` is an output.
    unsafe {
        let other = handle::operand(other);
        status_of(other.and_then(|other| {
            handle::try_read(sketch, |sketch| args::write(product, sketch.inner_product(other)?))
        }))
    }
}

/// Adds all that `other` counted. The members of both lists are estimated again; a key that was in
/// neither list stays out of the merged one, however heavy it now is.
///
/// E_MISMATCH: a setting other than top_k differs. E_OVERFLOW. E_INVALID: `other` is the sketch
/// itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_merge(
    sketch: *mut flowtally_sketch,
    other: *const flowtally_sketch,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(sketch, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_check_merge(
    sketch: *const flowtally_sketch,
    other: *const flowtally_sketch,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `sketch` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(sketch, other, why, Sketch::check_matches) }
}

/// Takes all that `other` counted from a Count Sketch, so that flowtally_sketch_get_signed reads
/// each key's change. The total becomes the difference of the two, or 0 if that is negative. The
/// list keeps its members, with an at_least of 0.
///
/// E_UNSUPPORTED: another kind. E_MISMATCH and E_INVALID: as for a merge. E_OVERFLOW: the counts'
/// magnitudes together pass 2^63 - 1, or a fixed 32-bit counter would wrap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_subtract(
    sketch: *mut flowtally_sketch,
    other: *const flowtally_sketch,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, and `other` is a shared handle.
    unsafe { handle::merge(sketch, other, Sketch::subtract) }
}

/// Halves every count, rounding towards zero, so that old traffic fades.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_halve(sketch: *mut flowtally_sketch) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle.
    unsafe { handle::change(sketch, Sketch::halve) }
}

/// Forgets every count and the list. The settings and the memory stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_clear(sketch: *mut flowtally_sketch) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle.
    unsafe { verbs::clear(sketch) }
}

/// Fills *stats. It reads every pool, so keep it out of the packet loop.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_get_stats(
    sketch: *const flowtally_sketch,
    stats: *mut flowtally_sketch_stats,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, and `stats` is a versioned struct.
    unsafe { handle::read(sketch, |sketch| versioned::write_struct(stats, &sketch.stats().into())) }
}

/// All the memory that the handle holds; 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_memory_bytes(sketch: *const flowtally_sketch) -> usize {
    // SAFETY: `sketch` is a shared handle.
    unsafe { verbs::memory_bytes(sketch) }
}

/// Writes a snapshot to `buffer`, and its size to *len.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_save(
    sketch: *const flowtally_sketch,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `sketch` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(sketch, buffer, capacity, len) }
}

/// Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_sketch,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
