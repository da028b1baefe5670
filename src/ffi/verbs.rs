//! The bodies of the calls that the handles share. Each handle's file spells out their C names.

use std::ffi::{c_char, c_void};

use super::args;
use super::handle::{self, Opaque};
use super::status::flowtally_status;
use super::types::{self, flowtally_allocator};
use crate::error::{BurstError, Result, ensure};
use crate::keys::Keys;
use crate::snapshot::{Contents, Snapshot};
use crate::tally::Tally;

/// Runs an update of `n` items, and reports in the optional `*done` how many were applied.
#[inline(always)]
pub(super) unsafe fn counted<H: Opaque>(
    handle: *mut H,
    n: usize,
    done: *mut usize,
    apply: impl FnOnce(&mut H::Value) -> Result<(), BurstError>,
) -> flowtally_status {
    let mut applied = 0;
    // SAFETY: `handle` is an exclusive handle, and `done` is an output.
    unsafe {
        let status = handle::update(handle, |value| {
            let result = apply(value);
            applied = result.map_or_else(|stopped| stopped.done, |()| n);
            Ok(result?)
        });
        args::write_optional(done, applied);
        status
    }
}

/// Runs a burst update on `keys`, which fall short of `n` if a gathered pointer was NULL.
#[inline(always)]
pub(super) unsafe fn burst<'a, H: Opaque>(
    handle: *mut H,
    keys: Result<Keys<'a>>,
    n: usize,
    weights: *const u64,
    done: *mut usize,
    apply: impl FnOnce(&mut H::Value, Keys<'a>, Option<&'a [u64]>) -> Result<(), BurstError>,
) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle, `weights` is an input, and `done` is an output.
    unsafe {
        counted(handle, n, done, |value| {
            let keys = keys.map_err(|error| error.after(0))?;
            let weights = args::weights(weights, keys.len()).map_err(|error| error.after(0))?;
            apply(value, keys, weights)?;
            ensure(keys.len() == n, args::NULL).map_err(|error| error.after(keys.len()))
        })
    }
}

#[inline(always)]
pub(super) unsafe fn add<H: Opaque<Value: Tally>>(
    handle: *mut H,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle, and `key` is an input.
    unsafe { handle::update(handle, |tally| tally.add(args::bytes(key, key_len)?, weight)) }
}

#[inline(always)]
pub(super) unsafe fn add_burst<H: Opaque<Value: Tally>>(
    handle: *mut H,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        burst(handle, args::strided(keys, key_len, stride, n), n, weights, done, Tally::add_burst)
    }
}

#[inline(always)]
pub(super) unsafe fn add_gather<H: Opaque<Value: Tally>>(
    handle: *mut H,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { burst(handle, args::gathered(keys, key_len, n), n, weights, done, Tally::add_burst) }
}

#[inline(always)]
pub(super) unsafe fn get<H: Opaque<Value: Tally>>(
    handle: *const H,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `handle` is a shared handle, `key` is an input, and `count` is an output.
    unsafe {
        handle::read(handle, |tally| args::write(count, tally.get(args::bytes(key, key_len)?)?))
    }
}

#[inline(always)]
pub(super) unsafe fn get_burst<H: Opaque<Value: Tally>>(
    handle: *const H,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `handle` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe {
        handle::read(handle, |tally| {
            tally.get_burst(args::strided(keys, key_len, stride, n)?, args::array_mut(counts, n)?)
        })
    }
}

pub(super) unsafe fn merge<H: Opaque<Value: Tally>>(
    handle: *mut H,
    other: *const H,
) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle, and `other` is a shared handle.
    unsafe { handle::merge(handle, other, Tally::merge) }
}

pub(super) unsafe fn clear<H: Opaque<Value: Tally>>(handle: *mut H) -> flowtally_status {
    // SAFETY: `handle` is an exclusive handle.
    unsafe { handle::change(handle, Tally::clear) }
}

pub(super) unsafe fn memory_bytes<H: Opaque<Value: Tally>>(handle: *const H) -> usize {
    // SAFETY: `handle` is a shared handle.
    unsafe { handle::memory_bytes(handle, Tally::memory_bytes) }
}

pub(super) unsafe fn save<H: Opaque<Value: Snapshot>>(
    handle: *const H,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `handle` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { handle::read(handle, |value| save_to(value, buffer, capacity, len)) }
}

pub(super) unsafe fn save_to(
    value: &impl Snapshot,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> Result<()> {
    // SAFETY: `buffer` and `len` are outputs.
    value.with_contents(|contents| unsafe { write_contents(&contents, buffer, capacity, len) })
}

pub(super) unsafe fn write_contents(
    contents: &Contents<'_>,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> Result<()> {
    // SAFETY: `buffer` and `len` are outputs.
    unsafe {
        args::write(len, contents.len())?;
        contents.write_to(args::array_mut(buffer.cast(), capacity.min(contents.len()))?).map(drop)
    }
}

pub(super) unsafe fn load<H: Opaque<Value: Snapshot>>(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut H,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let allocator = types::allocator(allocator)?;
            Ok((H::Value::load_in(args::bytes(buffer, len)?, allocator)?, allocator))
        })
    }
}
