//! Merging, saving and loading a monitor from C.

use std::ffi::{c_char, c_void};

use super::flowtally_monitor;
use crate::ffi::status::{explained, flowtally_status};
use crate::ffi::types::flowtally_allocator;
use crate::ffi::{handle, verbs};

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
        // `other` is looked at outside the call on `monitor`, so that its poison does not spread.
        let merge = |other| handle::try_read(monitor, |monitor| monitor.merge(other));
        explained(handle::operand(other).and_then(merge), why)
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

#[cfg(test)]
mod tests {
    use std::ptr;

    use super::*;
    use crate::ffi::status::{FLOWTALLY_E_INTERNAL, FLOWTALLY_OK};
    use crate::{Allocator, Monitor};

    #[test]
    fn merging_a_poisoned_monitor_does_not_poison_the_target() {
        let build = || Ok((Monitor::builder().build()?, Allocator::default()));
        let [mut sound, mut poisoned] = [ptr::null_mut::<flowtally_monitor>(); 2];
        // SAFETY: the handles are used on this thread only, until they are freed.
        unsafe {
            assert_eq!(handle::create(&mut sound, ptr::null_mut(), build), FLOWTALLY_OK);
            assert_eq!(handle::create(&mut poisoned, ptr::null_mut(), build), FLOWTALLY_OK);
            assert_eq!(handle::read(poisoned, |_| panic!("a bug")), FLOWTALLY_E_INTERNAL);
            let merged = flowtally_monitor_merge(sound, poisoned, ptr::null_mut());
            assert_eq!(merged, FLOWTALLY_E_INTERNAL);
            assert_eq!(handle::read(sound, |_| Ok(())), FLOWTALLY_OK);
            handle::free(sound);
            handle::free(poisoned);
        }
    }
}
