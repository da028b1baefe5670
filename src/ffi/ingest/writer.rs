//! An ingest's writers in C.

use std::ffi::c_void;
use std::ptr;

use super::flowtally_ingest;
use super::state::CountedWriter;
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::{flowtally_status, status_of};
use crate::ffi::{args, verbs};

/// Adds keys to an ingest, from one thread at a time.
///
/// An add buffers its keys, and now and then does a share of the table's work. It never allocates
/// (unless a histogram grows) or sleeps. It waits, spinning and then yielding, only while its
/// buffer is full and another thread is inside the library: an idle writer stalls nobody.
pub struct flowtally_writer;

impl Opaque for flowtally_writer {
    type Value = CountedWriter;
}

/// Opens a writer, which is yours until flowtally_writer_free. This and that call use the
/// structure's allocator, on the calling thread.
///
/// E_FULL: max_writers writers are open. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_writer(
    ingest: *mut flowtally_ingest,
    out: *mut *mut flowtally_writer,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, and `out` is an output. An ingest is not freed while it
    // has writers.
    unsafe { handle::create(out, ptr::null_mut(), || handle::try_read(ingest, |it| it.writer())) }
}

/// Accepts `weight` for a key. If the structure refuses it later, the next flowtally_writer_flush
/// or flowtally_writer_free says so, and the ingest's stats count it.
///
/// E_INVALID: the structure takes no key of this length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_writer_add(
    writer: *mut flowtally_writer,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `writer` is an exclusive handle, and `key` is an input.
    unsafe { handle::update(writer, |it| it.writer.add(args::bytes(key, key_len)?, weight)) }
}

/// flowtally_writer_add for each of n keys. *done counts the keys that were accepted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_writer_add_burst(
    writer: *mut flowtally_writer,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `writer` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe {
        let keys = args::strided(keys, key_len, stride, n);
        verbs::burst(writer, keys, n, weights, done, |it, keys, weights| {
            it.writer.add_burst(keys, weights)
        })
    }
}

/// flowtally_writer_add_burst for keys behind pointers. They are not needed after the call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_writer_add_gather(
    writer: *mut flowtally_writer,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `writer` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe {
        let keys = args::gathered(keys, key_len, n);
        verbs::burst(writer, keys, n, weights, done, |it, keys, weights| {
            it.writer.add_burst(keys, weights)
        })
    }
}

/// Puts every key that this writer has accepted in the table. Readers do not need it: call it to
/// learn of refusals, and not after every burst, since it takes rows from other cores.
///
/// E_FULL, E_OVERFLOW, E_NOMEM: the first of this writer's keys that the structure has refused
/// since the last flush. The other keys are counted, and the writer stays usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_writer_flush(writer: *mut flowtally_writer) -> flowtally_status {
    // SAFETY: `writer` is an exclusive handle.
    unsafe { handle::update(writer, |it| it.writer.flush()) }
}

/// Flushes the writer and frees it, whatever the flush returns. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_writer_free(writer: *mut flowtally_writer) -> flowtally_status {
    // SAFETY: `writer` is an exclusive handle, which the caller gives up.
    status_of(unsafe { handle::take(writer, |it| it.writer.close()) })
}
