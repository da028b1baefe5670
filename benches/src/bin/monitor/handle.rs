//! A monitor in the shared library.

use std::ffi::CStr;
use std::ptr::null_mut;

use flowtally_bench::frames::Burst;
use flowtally_bench::sketch::BURST;
use flowtally_bench::{c, ok};

pub const FOUR_VIEWS: &CStr = c"flow; src; dst distinct=src; proto,dport";

/// By bytes, with the default k of 128.
pub fn config(views: &'static CStr, bytes: usize) -> c::flowtally_monitor_config {
    c::flowtally_monitor_config {
        struct_size: size_of::<c::flowtally_monitor_config>(),
        views: views.as_ptr(),
        memory_bytes: bytes as u64,
        unit: c::FLOWTALLY_UNIT_BYTES,
        ..Default::default()
    }
}

pub struct Monitor(*mut c::flowtally_monitor);

// SAFETY: the header lets a monitor's calls run on any threads at once.
unsafe impl Sync for Monitor {}

impl Monitor {
    pub fn new(config: c::flowtally_monitor_config) -> Self {
        let mut handle = null_mut();
        // SAFETY: both pointers are to locals.
        ok(unsafe { c::flowtally_monitor_new(&config, &mut handle, null_mut()) });
        Self(handle)
    }

    #[inline]
    pub fn add(&self, writer: u32, Burst { frames, captured_lens, wire_lens }: Burst) {
        let link = c::FLOWTALLY_LINK_ETHERNET;
        // SAFETY: the handle is ours, and a burst has that many frames.
        ok(unsafe {
            c::flowtally_monitor_add_gather(
                self.0,
                writer,
                link,
                frames,
                captured_lens,
                wire_lens,
                BURST,
            )
        });
    }

    pub fn advance(&self, now_ns: u64) {
        // SAFETY: the handle is ours.
        ok(unsafe { c::flowtally_monitor_advance(self.0, now_ns) });
    }

    /// Asks for the first view's ten heaviest.
    pub fn list(&self, intervals: u32) {
        let (mut groups, mut len) = ([c::flowtally_group::default(); 10], 0);
        let (size, room) = (size_of_val(&groups[0]), groups.len());
        // SAFETY: the handle is ours, and there is room for that many groups.
        ok(unsafe {
            c::flowtally_monitor_top(
                self.0,
                0,
                intervals,
                groups.as_mut_ptr(),
                size,
                room,
                &mut len,
            )
        });
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { c::flowtally_monitor_free(self.0) }
    }
}
