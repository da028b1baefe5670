//! Merging, saving and loading a monitor from C.

use std::ffi::{c_char, c_void};

use super::flowtally_monitor;
use crate::ffi::status::{explained, flowtally_status};
use crate::ffi::types::flowtally_allocator;
use crate::ffi::{handle, verbs};
use crate::monitor::Monitor;

/// Adds all that `other` holds, and the time that it covers, to the open interval. The sizes need
/// not match. The monitor keeps its own name, and does not look at the other's.
///
/// E_MISMATCH: the views, their units, the seed or `inner` differ, and *why says which. E_OVERFLOW.
/// E_INVALID: `other` is the monitor itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_merge(
    monitor: *mut flowtally_monitor,
    other: *const flowtally_monitor,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `monitor` and `other` are shared handles, and `why` is an output.
    unsafe {
        let merge = |monitor: &Monitor| monitor.merge(handle::operand(other)?);
        explained(handle::try_read(monitor, merge), why)
    }
}

/// Writes a snapshot of a window to `buffer`, and its size to *len. `intervals` is as for
/// flowtally_monitor_top.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size. While writers add or
/// intervals close, the next call may need more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_save(
    monitor: *const flowtally_monitor,
    intervals: u32,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, and `buffer` and `len` are outputs.
    unsafe {
        handle::read(monitor, |monitor| {
            monitor.with_window_contents(intervals, |contents| {
                verbs::write_contents(&contents, buffer, capacity, len)
            })
        })
    }
}

/// Makes a handle from exactly one snapshot, which need not be trusted. It has one writer and one
/// interval, which holds all that was saved: read it with `intervals` 0. `allocator` may be NULL.
///
/// E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_monitor,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
