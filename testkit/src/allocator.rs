//! An allocator to watch and to break.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts calls and live bytes, hands out dirty blocks, and fails on demand.
#[derive(Default)]
pub struct MeteredAllocator {
    calls: AtomicUsize,
    live_bytes: AtomicUsize,
    granted_bytes: AtomicUsize,
    fail_at: AtomicUsize,
    /// 0 for none.
    budget: AtomicUsize,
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

    /// How many bytes were ever handed out.
    pub fn granted_bytes(&self) -> usize {
        self.granted_bytes.load(Relaxed)
    }

    /// Refuses any call that would put more than `bytes` out at once.
    pub fn set_budget(&self, bytes: usize) {
        self.budget.store(bytes, Relaxed);
    }

    /// Refuses one call, after `successes` more have succeeded.
    pub fn fail_after(&self, successes: usize) {
        self.fail_at.store(self.calls() + successes + 1, Relaxed);
    }
}

// SAFETY: every block comes from `System` and goes back to it.
unsafe impl GlobalAlloc for MeteredAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let budget = self.budget.load(Relaxed);
        let is_over_budget = budget > 0 && self.live_bytes() + layout.size() > budget;
        if self.calls.fetch_add(1, Relaxed) + 1 == self.fail_at.load(Relaxed) || is_over_budget {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's layout is passed on, and only a real block is written.
        unsafe {
            let block = System.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0xA5, layout.size());
                self.live_bytes.fetch_add(layout.size(), Relaxed);
                self.granted_bytes.fetch_add(layout.size(), Relaxed);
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
