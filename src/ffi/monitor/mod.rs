//! The monitor in C: its settings, and making and freeing one.

mod add;
mod read;
mod snapshot;

use std::ffi::{CStr, c_char};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::ffi::args;
use crate::ffi::handle::{self, Opaque};
use crate::ffi::status::flowtally_status;
use crate::ffi::types::{self, flowtally_allocator};
use crate::ffi::versioned::{self, Versioned};
use crate::monitor::{self, Builder, Monitor};
use crate::unit::Unit;

/// Frames in, top talkers out. It parses each burst once and counts it under several views, each
/// with the guarantees of a flowtally_topk.
///
/// Unlike other handles it is made for threads: any calls but _free may run at the same time, as
/// long as each adding thread has a `writer` number of its own. Adding never waits. The other calls
/// take turns, and wait for an add that is under way.
pub struct flowtally_monitor;

impl Opaque for flowtally_monitor {
    type Value = Monitor;
}

/// The most views in one monitor.
pub const FLOWTALLY_MAX_VIEWS: usize = 16;

const _: () = assert!(FLOWTALLY_MAX_VIEWS == monitor::MAX_VIEWS);

/// The settings of a monitor.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_monitor_config {
    /// sizeof(flowtally_monitor_config).
    pub struct_size: usize,
    /// Views, separated by ';'. NULL is "flow; src; dst distinct=src; proto,dport". The parts of a
    /// view are separated by spaces:
    ///   src,dst,sport,dport,proto  the fields that make a group; "flow" is all five
    ///   src/24, dst/24/56          prefix lengths; IPv6's defaults to twice IPv4's
    ///   by=packets, by=bytes       what makes a group heavy
    ///   distinct=FIELDS            also estimate each listed group's different values of these
    ///   proto=tcp, proto=47        only this protocol
    ///   flags=syn,!ack             only TCP packets with these flags set, and those not
    ///   both                       the two directions are one group
    pub views: *const c_char,
    /// For one view, one writer and one interval. The default is 256 KiB. Each writer has two such
    /// sets of tables, each closed interval one, and readers one.
    pub memory_bytes: u64,
    /// The seed of the hash. Monitors merge only under equal seeds.
    pub seed: u64,
    /// The length of an interval. 0 is one interval, which never closes.
    pub interval_ns: u64,
    /// Where the memory comes from.
    pub allocator: *const flowtally_allocator,
    /// Each view lists its k heaviest groups, and up to as many again. The default is 128.
    pub k: u32,
    /// The FLOWTALLY_UNIT_ of views without by=. The default is packets.
    pub unit: u32,
    /// Threads that add at once, up to 1,024. The default is 1.
    pub writers: u32,
    /// Closed intervals that are kept. The default is 1.
    pub intervals: u32,
    /// Counts the flows inside up to this many tunnels, at most 8. The default is the outermost.
    pub inner: u32,
    /// Must be 0.
    pub reserved: u32,
    /// Names the probe in its snapshots, so that whoever adds them up can tell a repeat from
    /// another probe's counts. Up to 255 bytes of UTF-8 without control characters, or NULL.
    pub name: *const c_char,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_monitor_config {}

impl flowtally_monitor_config {
    /// All but the views, the name and the allocator.
    fn builder(&self) -> Result<Builder<'static>> {
        args::reserved(self.reserved)?;
        let mut builder = (Monitor::builder().seed(self.seed).unit(Unit::from_code(self.unit)?))
            .interval(Duration::from_nanos(self.interval_ns))
            .intervals(self.intervals.max(1))
            .writers(self.writers.max(1))
            .inner(self.inner);
        if self.memory_bytes != 0 {
            builder = builder.memory_bytes(self.memory_bytes);
        }
        if self.k != 0 {
            builder = builder.k(self.k);
        }
        Ok(builder)
    }
}

/// Makes an empty monitor.
///
/// E_INVALID: a setting or a part of a view is wrong, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_new(
    config: *const flowtally_monitor_config,
    out: *mut *mut flowtally_monitor,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct whose strings are inputs, and `out` and `why` are
    // outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let allocator = types::allocator(config.allocator)?;
            let text = |text: *const c_char, default| match text.is_null() {
                true => Ok(default),
                false => CStr::from_ptr(text).to_str(),
            };
            let views = text(config.views, monitor::DEFAULT_VIEWS)
                .map_err(|_| Error::invalid(c"views is not text"))?;
            let name = text(config.name, "").map_err(|_| Error::invalid(c"name is not UTF-8"))?;
            let builder = config.builder()?.name(name).allocator(allocator);
            Ok((builder.build_from_text(views)?, allocator))
        })
    }
}

/// Releases the handle, once no other call is using it. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_free(monitor: *mut flowtally_monitor) {
    // SAFETY: `monitor` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(monitor) }
}

/// All the memory that the handle holds; 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_memory_bytes(
    monitor: *const flowtally_monitor,
) -> usize {
    // SAFETY: `monitor` is a shared handle.
    unsafe { handle::memory_bytes(monitor, Monitor::memory_bytes) }
}

/// The probe's name, such as a loaded monitor's. The string lasts as long as the handle. It is
/// empty if there is no name, or if the handle is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_name(
    monitor: *const flowtally_monitor,
) -> *const c_char {
    // SAFETY: `monitor` is a shared handle. The string lives in it, and is never changed.
    unsafe { handle::try_read(monitor, |monitor| Ok(monitor.c_name().as_ptr())) }
        .unwrap_or(c"".as_ptr())
}
