//! Where blocks come from: the caller's callbacks, huge pages, or the global allocator.

use std::alloc::{GlobalAlloc, Layout};
use std::ffi::c_void;
use std::ptr::{self, NonNull};

use crate::error::{Error, Result};

type AllocateFn = unsafe extern "C" fn(*mut c_void, usize, usize) -> *mut c_void;
type ReleaseFn = unsafe extern "C" fn(*mut c_void, *mut c_void, usize, usize);

/// Where a structure gets its tables.
///
/// The default aligns them to cache lines and asks for huge pages for the large ones.
#[derive(Clone, Copy, Debug, Default)]
pub struct Allocator(Option<Callbacks>);

#[derive(Clone, Copy, Debug)]
struct Callbacks {
    context: *mut c_void,
    allocate: AllocateFn,
    release: ReleaseFn,
}

// SAFETY: both constructors demand callbacks that any thread may call.
unsafe impl Send for Allocator {}
// SAFETY: as for `Send`.
unsafe impl Sync for Allocator {}

impl Allocator {
    /// Takes tables from `source`, such as an arena on the right NUMA node.
    pub fn new<A: GlobalAlloc + Sync>(source: &'static A) -> Self {
        unsafe extern "C" fn allocate<A: GlobalAlloc>(
            source: *mut c_void,
            size: usize,
            align: usize,
        ) -> *mut c_void {
            // SAFETY: `source` is the `&'static A`, and the numbers are a non-empty `Layout`'s.
            unsafe {
                (*source.cast::<A>()).alloc(Layout::from_size_align_unchecked(size, align)).cast()
            }
        }
        unsafe extern "C" fn release<A: GlobalAlloc>(
            source: *mut c_void,
            block: *mut c_void,
            size: usize,
            align: usize,
        ) {
            // SAFETY: `block` came from `allocate` with this source and layout.
            unsafe {
                (*source.cast::<A>())
                    .dealloc(block.cast(), Layout::from_size_align_unchecked(size, align));
            }
        }
        let context = ptr::from_ref(source).cast_mut().cast();
        // SAFETY: `A` is a `Sync` allocator that lives for ever.
        unsafe { Self::from_callbacks(context, allocate::<A>, release::<A>) }
    }

    /// # Safety
    /// Until the last block is released, any thread may call the callbacks with `context`, and
    /// `allocate` returns NULL or a block of the size asked for that nothing else uses.
    pub(crate) unsafe fn from_callbacks(
        context: *mut c_void,
        allocate: AllocateFn,
        release: ReleaseFn,
    ) -> Self {
        Self(Some(Callbacks { context, allocate, release }))
    }

    /// An uninitialised block. `layout` is not empty.
    pub(super) fn allocate(&self, layout: Layout) -> Result<NonNull<u8>> {
        assert_ne!(layout.size(), 0);
        let block = match self.0 {
            // SAFETY: `from_callbacks` was promised that any thread may call this with its context.
            Some(c) => unsafe { (c.allocate)(c.context, layout.size(), layout.align()).cast() },
            #[cfg(target_os = "linux")]
            None if layout.size() >= huge_pages::SIZE => huge_pages::map(layout.size()),
            // SAFETY: the layout is not empty.
            None => unsafe { std::alloc::alloc(layout) },
        };
        let block = NonNull::new(block).ok_or(Error::NO_MEMORY)?;
        if !block.addr().get().is_multiple_of(layout.align()) {
            // SAFETY: it was allocated just above.
            unsafe { self.release(block, layout) };
            return Err(Error::invalid(c"allocator returned a block that is not aligned as asked"));
        }
        Ok(block)
    }

    /// # Safety
    /// `block` came from `self.allocate(layout)` and is not used again.
    pub(super) unsafe fn release(&self, block: NonNull<u8>, layout: Layout) {
        let block = block.as_ptr();
        // SAFETY: each arm undoes the same arm of `allocate`.
        unsafe {
            match self.0 {
                Some(c) => (c.release)(c.context, block.cast(), layout.size(), layout.align()),
                #[cfg(target_os = "linux")]
                None if layout.size() >= huge_pages::SIZE => {
                    libc::munmap(block.cast(), layout.size());
                }
                None => std::alloc::dealloc(block, layout),
            }
        }
    }
}

#[cfg(target_os = "linux")]
mod huge_pages {
    pub(super) const SIZE: usize = 2 << 20;

    /// A fresh mapping that starts on a huge page, or NULL. Memory from `malloc` may be backed by
    /// small pages already, and a random probe of a large table would then miss the TLB too.
    pub(super) fn map(size: usize) -> *mut u8 {
        // SAFETY: only the new anonymous mapping is trimmed and advised. A `Layout`'s size is at
        // most `isize::MAX`, so the sums cannot wrap.
        unsafe {
            let size = size.next_multiple_of(libc::sysconf(libc::_SC_PAGESIZE) as usize);
            let access = libc::PROT_READ | libc::PROT_WRITE;
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            let mapping = libc::mmap(std::ptr::null_mut(), size + SIZE, access, flags, -1, 0);
            if mapping == libc::MAP_FAILED {
                return std::ptr::null_mut();
            }
            let head = mapping.addr().next_multiple_of(SIZE) - mapping.addr();
            let block = mapping.byte_add(head);
            if head > 0 {
                libc::munmap(mapping, head);
            }
            libc::munmap(block.byte_add(size), SIZE - head);
            libc::madvise(block, size, libc::MADV_HUGEPAGE);
            block.cast()
        }
    }
}
