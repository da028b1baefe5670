//! An allocator to watch and to break.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts calls and live bytes, hands out dirty blocks, and fails on demand.
#[derive(Default)]
pub struct MeteredAllocator {
    calls: AtomicUsize,
    live_bytes: AtomicUsize,
    fail_at: AtomicUsize,
}

impl MeteredAllocator {
    /// A new meter that lives for ever, as `flowtally::Allocator` wants.
    pub fn leaked() -> &'static Self {
        Box::leak(Box::default())
    }

    /// How many blocks were asked for.
    pub fn calls(&self) -> usize {
        self.calls.load(Relaxed)
    }

    /// How many bytes are out.
    pub fn live_bytes(&self) -> usize {
        self.live_bytes.load(Relaxed)
    }

    /// Refuses one call, after `successes` more have succeeded.
    pub fn fail_after(&self, successes: usize) {
        self.fail_at.store(self.calls() + successes + 1, Relaxed);
    }
}

// SAFETY: every block comes from `System` and goes back to it.
unsafe impl GlobalAlloc for MeteredAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if self.calls.fetch_add(1, Relaxed) + 1 == self.fail_at.load(Relaxed) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's layout is passed on, and only a real block is written.
        unsafe {
            let block = System.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0xA5, layout.size());
                self.live_bytes.fetch_add(layout.size(), Relaxed);
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.live_bytes.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the block came from `System` with this layout.
        unsafe { System.dealloc(block, layout) }
    }
}
