//! Memory for the peers: counted, and on huge pages as flowtally's is.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const HUGE_PAGE: usize = 2 << 20;

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The bytes that Rust and C++ code in this program holds.
pub fn live_bytes() -> usize {
    LIVE_BYTES.load(Relaxed)
}

struct HugePages;

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

// SAFETY: a block is a fresh mapping or the system's, and its size tells which.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the advice covers only the new mapping.
        unsafe {
            if layout.size() < HUGE_PAGE {
                return System.alloc(layout);
            }
            // Linux aligns a mapping of whole huge pages to one.
            let size = layout.size().next_multiple_of(HUGE_PAGE);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            let block = libc::mmap(std::ptr::null_mut(), size, access, flags, -1, 0);
            if block == libc::MAP_FAILED {
                return std::ptr::null_mut();
            }
            libc::madvise(block, size, libc::MADV_HUGEPAGE);
            block.cast()
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: each arm undoes the same arm of `alloc`.
        unsafe {
            if layout.size() < HUGE_PAGE {
                return System.dealloc(block, layout);
            }
            libc::munmap(block.cast(), layout.size().next_multiple_of(HUGE_PAGE));
        }
    }
}

fn lines(size: usize) -> Layout {
    Layout::from_size_align(size, 64).expect("a sane size")
}

#[unsafe(no_mangle)]
unsafe extern "C" fn peer_allocate(size: usize) -> *mut u8 {
    // SAFETY: the peers ask for no empty blocks.
    unsafe { ALLOCATOR.alloc(lines(size)) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn peer_release(block: *mut u8, size: usize) {
    // SAFETY: the block came from `peer_allocate(size)`.
    unsafe { ALLOCATOR.dealloc(block, lines(size)) }
}
