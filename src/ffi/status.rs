//! Status codes.

use std::ffi::c_char;

use crate::error::{ErrorKind, Result};

/// FLOWTALLY_OK, or one of the negative FLOWTALLY_E_ codes.
pub type flowtally_status = i32;

/// Success.
pub const FLOWTALLY_OK: flowtally_status = 0;
/// An argument or setting is out of range.
pub const FLOWTALLY_E_INVALID: flowtally_status = -1;
/// The allocator refused.
pub const FLOWTALLY_E_NOMEM: flowtally_status = -2;
/// There is no room for this update.
pub const FLOWTALLY_E_FULL: flowtally_status = -3;
/// More was removed than is there.
pub const FLOWTALLY_E_NOT_FOUND: flowtally_status = -4;
/// A count or the total would pass its largest value.
pub const FLOWTALLY_E_OVERFLOW: flowtally_status = -5;
/// Settings differ in a merge, or labels do not explain a braid.
pub const FLOWTALLY_E_MISMATCH: flowtally_status = -6;
/// The bytes are not a whole snapshot of this kind.
pub const FLOWTALLY_E_CORRUPT: flowtally_status = -7;
/// The caller's buffer is too small; the needed size is reported.
pub const FLOWTALLY_E_TOO_SMALL: flowtally_status = -8;
/// The handle's settings rule this call out, or a snapshot or config is newer than this library.
pub const FLOWTALLY_E_UNSUPPORTED: flowtally_status = -9;
/// A decode gave bounds, not exact counts.
pub const FLOWTALLY_E_UNRESOLVED: flowtally_status = -10;
/// The handle is lent to an ingest or is being swept, an ingest's writers are still open, or
/// another thread is using this writer number of a monitor.
pub const FLOWTALLY_E_BUSY: flowtally_status = -11;
/// A bug in the library was caught. The handle is poisoned: it can only be freed.
pub const FLOWTALLY_E_INTERNAL: flowtally_status = -12;

#[inline(always)]
pub(super) fn status_of(result: Result<()>) -> flowtally_status {
    result.map_or_else(|error| status_of_kind(error.kind()), |()| FLOWTALLY_OK)
}

/// Out of line, or success too would go through a jump table.
#[cold]
#[inline(never)]
fn status_of_kind(kind: ErrorKind) -> flowtally_status {
    match kind {
        ErrorKind::Invalid => FLOWTALLY_E_INVALID,
        ErrorKind::NoMemory => FLOWTALLY_E_NOMEM,
        ErrorKind::Full => FLOWTALLY_E_FULL,
        ErrorKind::NotFound => FLOWTALLY_E_NOT_FOUND,
        ErrorKind::Overflow => FLOWTALLY_E_OVERFLOW,
        ErrorKind::Mismatch => FLOWTALLY_E_MISMATCH,
        ErrorKind::Corrupt => FLOWTALLY_E_CORRUPT,
        ErrorKind::TooSmall => FLOWTALLY_E_TOO_SMALL,
        ErrorKind::Unsupported => FLOWTALLY_E_UNSUPPORTED,
        ErrorKind::Unresolved => FLOWTALLY_E_UNRESOLVED,
        ErrorKind::Busy => FLOWTALLY_E_BUSY,
        ErrorKind::Internal => FLOWTALLY_E_INTERNAL,
    }
}

/// Like [`status_of`], and sets the optional `*why` to the cause, or to NULL on success.
pub(super) unsafe fn explained(result: Result<()>, why: *mut *const c_char) -> flowtally_status {
    let sentence = result.err().map_or(std::ptr::null(), |error| error.why().as_ptr());
    // SAFETY: `why` is an output.
    unsafe { super::args::write_optional(why, sentence) };
    status_of(result)
}

/// A static description of any status, known or not. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn flowtally_strerror(status: flowtally_status) -> *const c_char {
    match status {
        FLOWTALLY_OK => c"success",
        FLOWTALLY_E_INVALID => c"an argument or setting is out of range",
        FLOWTALLY_E_NOMEM => c"out of memory",
        FLOWTALLY_E_FULL => c"no room for this update",
        FLOWTALLY_E_NOT_FOUND => c"removing more than is there",
        FLOWTALLY_E_OVERFLOW => c"a count or the total would overflow",
        FLOWTALLY_E_MISMATCH => c"the settings or labels do not match",
        FLOWTALLY_E_CORRUPT => c"not a whole snapshot of this kind",
        FLOWTALLY_E_TOO_SMALL => c"the buffer is too small",
        FLOWTALLY_E_UNSUPPORTED => c"not possible with these settings or this version",
        FLOWTALLY_E_UNRESOLVED => c"decoding gave bounds, not exact counts",
        FLOWTALLY_E_BUSY => c"the handle is lent to an ingest, or writers are still open",
        FLOWTALLY_E_INTERNAL => c"a bug in flowtally was caught; the handle is poisoned",
        _ => c"unknown status",
    }
    .as_ptr()
}
