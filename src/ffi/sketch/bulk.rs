//! The bulk build in C.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;

use super::flowtally_sketch;
use crate::error::{BurstError, Result};
use crate::ffi::status::{FLOWTALLY_OK, flowtally_status, flowtally_strerror};
use crate::ffi::versioned::{self, Versioned};
use crate::ffi::{args, verbs};
use crate::ingest::Bulk;
use crate::keys::Keys;
use crate::sketch::Sketch;

/// The settings of flowtally_sketch_add_bulk.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_bulk_config {
    /// sizeof(flowtally_bulk_config).
    pub struct_size: usize,
    /// How many threads work, the caller's included, up to 1,024. Those beyond the number of rows
    /// only hash. 0: one for each processor, up to one for each row.
    pub threads: u32,
    /// The keys between two meetings of the threads, up to 2^20. 0: 8,192.
    pub batch: u32,
    /// 0: threads 0 and 1, 2 and 3 and so on pair up, and each pair divides its rows by their
    /// measured speeds. 1: the rows stay evenly divided.
    pub fixed_split: u32,
    /// 0.
    pub reserved: u32,
    /// Optional. Each thread calls it with 0 steps when it starts, which is the time to pin it to a
    /// core, and then as it goes. A key takes one step to hash and one for each row. Thread 0 is
    /// the caller's. It must not use the sketch, throw or longjmp.
    pub on_work: Option<unsafe extern "C" fn(context: *mut c_void, thread: u32, steps: usize)>,
    /// Passed to on_work.
    pub context: *mut c_void,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_bulk_config {}

// SAFETY: the header says that every thread calls `on_work` with `context`.
unsafe impl Sync for flowtally_bulk_config {}

impl flowtally_bulk_config {
    fn bulk<'a>(&self) -> Result<Bulk<'a>> {
        args::reserved(self.reserved)?;
        let mut bulk = Bulk::default()
            .fixed_split(args::flag(self.fixed_split, c"fixed_split must be 0 or 1")?);
        if self.threads > 0 {
            bulk = bulk.threads(self.threads);
        }
        Ok(if self.batch > 0 { bulk.batch(self.batch) } else { bulk })
    }

    fn report(&self, thread: u32, steps: usize) {
        if let Some(on_work) = self.on_work {
            // SAFETY: `on_work` is a callback, and this is its context.
            unsafe { on_work(self.context, thread, steps) }
        }
    }
}

/// flowtally_sketch_add_burst on several threads, with the same result byte for byte. It is for
/// large arrays: it allocates a buffer and starts threads, and both are gone when it returns. If a
/// thread cannot be started, the others do its work. A NULL config means the defaults.
///
/// Some work cannot be shared, and is done on the caller's thread with no call to on_work:
/// Conservative Update, Count Sketch on 32-bit counters, and keys that might overflow a counter or
/// the total.
///
/// E_INVALID: a setting is out of range. E_NOMEM. E_OVERFLOW.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_sketch_add_bulk(
    sketch: *mut flowtally_sketch,
    config: *const flowtally_bulk_config,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `sketch` is an exclusive handle, `config` is a versioned struct, `keys` and `weights`
    // are inputs, and `done` and `why` are outputs.
    unsafe {
        let (keys, mut cause) = (args::strided(keys, key_len, stride, n), None);
        let status = verbs::burst(sketch, keys, n, weights, done, |sketch, keys, weights| {
            add(sketch, config, keys, weights).inspect_err(|stop| cause = Some(stop.error.why()))
        });
        let sentence = cause.map_or_else(|| flowtally_strerror(status), CStr::as_ptr);
        args::write_optional(why, if status == FLOWTALLY_OK { ptr::null() } else { sentence });
        status
    }
}

unsafe fn add(
    sketch: &mut Sketch,
    config: *const flowtally_bulk_config,
    keys: Keys<'_>,
    weights: Option<&[u64]>,
) -> Result<(), BurstError> {
    if config.is_null() {
        return Bulk::default().add(sketch, keys, weights);
    }
    // SAFETY: `config` is a versioned struct.
    let config = unsafe { versioned::read_struct(config) }.map_err(|error| error.after(0))?;
    let bulk = config.bulk().map_err(|error| error.after(0))?;
    bulk.on_work(&|thread, steps| config.report(thread, steps)).add(sketch, keys, weights)
}
