//! TinyTable's adds that tell a new key from a repeat.

use std::ffi::c_void;

use super::flowtally_tinytable;
use crate::error::{BurstError, Result, ensure};
use crate::ffi::status::flowtally_status;
use crate::ffi::{args, handle, verbs};
use crate::keys::Keys;
use crate::tinytable::TinyTable;

#[inline(always)]
unsafe fn single(
    table: *mut flowtally_tinytable,
    previous: *mut u64,
    add: impl FnOnce(&mut TinyTable) -> Result<u64>,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, and `previous` is an output.
    unsafe {
        handle::update(table, |table| {
            // Checked first, since a refused call must change nothing.
            ensure(!previous.is_null(), args::NULL)?;
            args::write(previous, add(table)?)
        })
    }
}

#[inline(always)]
unsafe fn burst<'a>(
    table: *mut flowtally_tinytable,
    keys: Result<Keys<'a>>,
    n: usize,
    weights: *const u64,
    previous: *mut u64,
    done: *mut usize,
    add: impl FnOnce(&mut TinyTable, Keys<'a>, Option<&[u64]>, &mut [u64]) -> Result<(), BurstError>,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `weights` is an input, and `previous` and `done` are
    // outputs.
    unsafe {
        verbs::burst(table, keys, n, weights, done, |table, keys, weights| {
            let previous = args::array_mut(previous, keys.len()).map_err(|error| error.after(0))?;
            add(table, keys, weights, previous)
        })
    }
}

/// Like flowtally_tinytable_add, errors included, and stores the count that the key had: 0 if it is
/// new to the table. A new key that is a false positive looks like a repeat.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_fetch_add(
    table: *mut flowtally_tinytable,
    key: *const c_void,
    key_len: usize,
    weight: u64,
    previous: *mut u64,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `key` is an input, and `previous` is an output.
    unsafe { single(table, previous, |table| table.fetch_add(args::bytes(key, key_len)?, weight)) }
}

/// Like flowtally_tinytable_add_burst, and stores in previous[i] the count that key i had just
/// before its turn. Of a new key's repeats within the burst, only the first has 0. The places of
/// keys that were not applied are left alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_fetch_add_burst(
    table: *mut flowtally_tinytable,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    previous: *mut u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` and `weights` are inputs, and `previous` and
    // `done` are outputs.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        burst(table, keys, n, weights, previous, done, TinyTable::fetch_add_burst)
    }
}

/// flowtally_tinytable_fetch_add_burst for the keys behind `n` pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_fetch_add_gather(
    table: *mut flowtally_tinytable,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    previous: *mut u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `previous` and `done` are outputs.
    unsafe {
        let keys = args::gathered(keys, key_len, n);
        burst(table, keys, n, weights, previous, done, TinyTable::fetch_add_burst)
    }
}

/// Like flowtally_tinytable_fetch_add, errors included, but adds only if the count is 0. So repeats
/// take no room, even in set mode. A false positive is not added either: it shares the count of
/// the key that it resembles, and removing either hides both.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add_if_absent(
    table: *mut flowtally_tinytable,
    key: *const c_void,
    key_len: usize,
    weight: u64,
    previous: *mut u64,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `key` is an input, and `previous` is an output.
    unsafe {
        single(table, previous, |table| table.add_if_absent(args::bytes(key, key_len)?, weight))
    }
}

/// flowtally_tinytable_add_if_absent for `n` keys, with the arguments of
/// flowtally_tinytable_fetch_add_burst.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add_if_absent_burst(
    table: *mut flowtally_tinytable,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    previous: *mut u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` and `weights` are inputs, and `previous` and
    // `done` are outputs.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        burst(table, keys, n, weights, previous, done, TinyTable::add_if_absent_burst)
    }
}

/// flowtally_tinytable_add_if_absent_burst for the keys behind `n` pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_add_if_absent_gather(
    table: *mut flowtally_tinytable,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    previous: *mut u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `table` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `previous` and `done` are outputs.
    unsafe {
        let keys = args::gathered(keys, key_len, n);
        burst(table, keys, n, weights, previous, done, TinyTable::add_if_absent_burst)
    }
}
