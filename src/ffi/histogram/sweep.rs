//! Sweeping a histogram, which shows its keys to a callback.

use std::ffi::{c_int, c_void};

use super::flowtally_histogram;
use crate::error::{Error, ensure};
use crate::ffi::guard::guard;
use crate::ffi::status::{flowtally_status, status_of};
use crate::ffi::{args, handle};

/// Sees one key of a sweep, with its count, and returns non-zero to drop it. `key` is valid only
/// until then, and need not be aligned. It must not throw or longjmp.
pub type flowtally_histogram_picker = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        key: *const c_void,
        key_len: usize,
        count: u64,
    ) -> c_int,
>;

/// Shows `should_drop` the keys of `buckets` buckets from `*cursor` on, and drops those that it
/// picks. A bucket has at most 15 keys; UINT64_MAX takes all that are left. Calls on the histogram
/// from within `should_drop` are E_BUSY.
///
/// Start with `*cursor` = 0; it is 0 again once every key was shown, each once. Adds between the
/// calls of a pass can move a few keys, which that pass then misses or repeats.
///
/// E_INVALID if `buckets` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_sweep(
    histogram: *mut flowtally_histogram,
    cursor: *mut u64,
    buckets: u64,
    should_drop: flowtally_histogram_picker,
    context: *mut c_void,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, `cursor` is read and then an output, and
    // `should_drop` is a callback. The loan refuses its calls on the histogram, which is borrowed
    // meanwhile.
    status_of(guard(|| unsafe {
        let should_drop = should_drop.ok_or(args::NULL)?;
        ensure(buckets > 0, Error::invalid(c"buckets must be above 0"))?;
        let mut next = args::array(cursor, 1)?[0];
        let (mut loan, table) = handle::lend(histogram)?;
        // Set first and cleared after, so that a panic leaves the handle poisoned.
        loan.is_poisoned = true;
        table.sweep_part(&mut next, buckets, |key, count| {
            should_drop(context, key.as_ptr().cast(), key.len(), count) != 0
        });
        loan.is_poisoned = false;
        args::write(cursor, next)
    }))
}
