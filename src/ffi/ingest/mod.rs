//! The ingest in C.

mod config;
mod state;
mod writer;

use std::ffi::{c_char, c_void};

use self::config::{flowtally_ingest_config, flowtally_ingest_stats};
use self::state::{AnyIngest, IngestState, with_ingest};
use crate::error::{Error, ErrorKind};
use crate::ffi::braids::flowtally_braids;
use crate::ffi::handle::{self, Opaque};
use crate::ffi::histogram::flowtally_histogram;
use crate::ffi::sketch::flowtally_sketch;
use crate::ffi::status::{flowtally_status, status_of};
use crate::ffi::tinytable::flowtally_tinytable;
use crate::ffi::types::{EntryArray, flowtally_entry};
use crate::ffi::verbs::save_to;
use crate::ffi::{args, versioned};
use crate::ingest::Target;

/// Shares one structure between threads. Each thread adds through a flowtally_writer of its own.
///
/// Any threads may make the flowtally_ingest_ calls at the same time, except _free. Each read
/// counts every key whose add returned before the read began, flushed or not. Reads take turns, and
/// may spin and yield; during one, writers go on only until their buffers are full.
pub struct flowtally_ingest;

impl Opaque for flowtally_ingest {
    type Value = IngestState;
}

/// Lends the sketch to a new ingest, until flowtally_ingest_free. Meanwhile direct calls on it are
/// E_BUSY, and its _free takes effect when the ingest ends. A NULL config means the defaults. All
/// memory comes from the sketch's allocator.
///
/// Writers update the rows of Count-Min and Count Sketch in parallel. Conservative Update, and
/// Count Sketch on 32-bit counters, take one batch at a time.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_ingest(
    sketch: *mut flowtally_sketch,
    config: *const flowtally_ingest_config,
    out: *mut *mut flowtally_ingest,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, `config` is a versioned struct, and `out` and `why`
    // are outputs.
    unsafe { handle::create(out, why, || IngestState::new(sketch, config, AnyIngest::Sketch)) }
}

/// flowtally_sketch_ingest for a histogram. The table takes one batch at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_histogram_ingest(
    histogram: *mut flowtally_histogram,
    config: *const flowtally_ingest_config,
    out: *mut *mut flowtally_ingest,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `histogram` is an exclusive handle, `config` is a versioned struct, and `out` and
    // `why` are outputs.
    unsafe {
        handle::create(out, why, || IngestState::new(histogram, config, AnyIngest::Histogram))
    }
}

/// flowtally_sketch_ingest for a TinyTable. The table takes one batch at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_tinytable_ingest(
    tinytable: *mut flowtally_tinytable,
    config: *const flowtally_ingest_config,
    out: *mut *mut flowtally_ingest,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `tinytable` is an exclusive handle, `config` is a versioned struct, and `out` and
    // `why` are outputs.
    unsafe {
        handle::create(out, why, || IngestState::new(tinytable, config, AnyIngest::TinyTable))
    }
}

/// flowtally_sketch_ingest for braids. The table takes one batch at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_ingest(
    braids: *mut flowtally_braids,
    config: *const flowtally_ingest_config,
    out: *mut *mut flowtally_ingest,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, `config` is a versioned struct, and `out` and `why`
    // are outputs.
    unsafe { handle::create(out, why, || IngestState::new(braids, config, AnyIngest::Braids)) }
}

/// Ends the ingest and gives the structure back, with every key in it. NULL does nothing.
///
/// E_BUSY: writers are still open, and nothing was freed. E_INTERNAL: the ingest was freed, but it
/// had caught a bug, and the structure is poisoned.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_free(ingest: *mut flowtally_ingest) -> flowtally_status {
    const WRITERS_OPEN: Error = Error::new(ErrorKind::Busy, c"writers are still open");
    // SAFETY: `ingest` is an exclusive handle, which the caller gives up. With no writers open,
    // nothing else borrows the ingest.
    status_of(unsafe {
        match handle::peek(ingest) {
            None => Ok(()),
            Some(state) if state.has_writers() => Err(WRITERS_OPEN),
            Some(_) => handle::take(ingest, IngestState::end),
        }
    })
}

/// The structure's _get.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_get(
    ingest: *const flowtally_ingest,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, `key` is an input, and `count` is an output.
    unsafe {
        handle::read(ingest, |state| {
            let key = args::bytes(key, key_len)?;
            args::write(count, with_ingest!(state, |ingest| ingest.get(key))?)
        })
    }
}

/// The structure's _get_burst. All the counts are of one instant, and writers are held up once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_get_burst(
    ingest: *const flowtally_ingest,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe {
        handle::read(ingest, |state| {
            let (keys, counts) =
                (args::strided(keys, key_len, stride, n)?, args::array_mut(counts, n)?);
            with_ingest!(state, |ingest| ingest.get_burst(keys, counts))
        })
    }
}

/// flowtally_sketch_top or flowtally_histogram_top, with the same guarantees.
///
/// E_UNSUPPORTED: TinyTable and braids keep no keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_top(
    ingest: *const flowtally_ingest,
    entries: *mut flowtally_entry,
    entry_size: usize,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, and `entries` and `n` are outputs.
    unsafe {
        handle::read(ingest, |state| {
            let mut entries = EntryArray::new(entries, entry_size, capacity)?;
            let listed = with_ingest!(state, |ingest| ingest.read(|it| it.heaviest(&mut entries)));
            args::write(n, listed?)
        })
    }
}

/// Writes a snapshot of the structure at one instant to `buffer`, and its size to *len. The
/// structure's _load opens it.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size. A top-k list or a histogram
/// can have grown by the next call, so leave some room or try again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_save(
    ingest: *const flowtally_ingest,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, and `buffer` and `len` are outputs.
    unsafe {
        handle::read(ingest, |state| {
            with_ingest!(state, |ingest| ingest.read(|it| save_to(it, buffer, capacity, len)))
        })
    }
}

/// flowtally_ingest_save, and then clears the structure before any other key can reach it. Each key
/// lands in exactly one interval: this one if its add returned before this call began, even if its
/// writer is idle and has not flushed; a later one if its add began after this call returned.
///
/// After E_TOO_SMALL or any other error nothing is cleared, and the interval goes on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_close_interval(
    ingest: *mut flowtally_ingest,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, and `buffer` and `len` are outputs.
    unsafe {
        handle::read(ingest, |state| {
            with_ingest!(state, |ingest| ingest
                .close_interval(|it| save_to(it, buffer, capacity, len)))
        })
    }
}

/// Fills *stats. It is a read like the others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_get_stats(
    ingest: *const flowtally_ingest,
    stats: *mut flowtally_ingest_stats,
) -> flowtally_status {
    // SAFETY: `ingest` is a shared handle, and `stats` is a versioned struct.
    unsafe {
        handle::read(ingest, |state| {
            let ours = with_ingest!(state, |ingest| ingest.stats())?;
            let theirs = flowtally_ingest_stats {
                struct_size: 0,
                keys: ours.keys,
                weight: ours.weight,
                refused_keys: ours.refused_keys,
                refused_weight: ours.refused_weight,
                writers: ours.writers,
                max_writers: ours.max_writers,
                batch: ours.batch,
                reserved: 0,
            };
            versioned::write_struct(stats, &theirs)
        })
    }
}

/// The memory that the ingest and its writers hold, without the structure; 0 if it is NULL or
/// cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_ingest_memory_bytes(ingest: *const flowtally_ingest) -> usize {
    // SAFETY: `ingest` is a shared handle.
    unsafe { handle::memory_bytes(ingest, IngestState::memory_bytes) }
}
