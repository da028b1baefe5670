//! Fallible, aligned memory from the caller's allocator or the system's.

use std::alloc::{GlobalAlloc, Layout};
use std::ffi::c_void;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

use bytemuck::Pod;

use crate::error::{Error, Result};

pub(crate) const CACHE_LINE: usize = 64;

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
    fn allocate(&self, layout: Layout) -> Result<NonNull<u8>> {
        assert_ne!(layout.size(), 0);
        let block = match self.0 {
            // SAFETY: the constructor's contract.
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
    unsafe fn release(&self, block: NonNull<u8>, layout: Layout) {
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

/// A fixed-length slice that starts on a cache line, and whose pages have all been touched.
pub(crate) struct Buffer<T> {
    items: NonNull<T>,
    len: usize,
    layout: Layout,
    allocator: Allocator,
}

// SAFETY: a buffer owns its items, like a `Box<[T]>`.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T> Buffer<T> {
    /// Room for `capacity` items, holding none yet. Its pages are not touched.
    pub(crate) fn with_room(capacity: usize, allocator: Allocator) -> Result<Self> {
        let layout = Layout::array::<T>(capacity).and_then(|layout| layout.align_to(CACHE_LINE));
        let layout = layout.map_err(|_| Error::NO_MEMORY)?;
        let items = match layout.size() {
            0 => NonNull::dangling(),
            _ => allocator.allocate(layout)?.cast(),
        };
        Ok(Self { items, len: 0, layout, allocator })
    }

    /// `len` items, the i-th from `make(i)`. On a failure, those made so far are dropped.
    pub(crate) fn from_fn(
        len: usize,
        allocator: Allocator,
        mut make: impl FnMut(usize) -> Result<T>,
    ) -> Result<Self> {
        let mut buffer = Self::with_room(len, allocator)?;
        while buffer.len < len {
            let item = make(buffer.len)?;
            // SAFETY: there is room for `len` items.
            unsafe { buffer.items.add(buffer.len).write(item) };
            buffer.len += 1;
        }
        Ok(buffer)
    }

    /// Fills all the room that is left with `item`.
    pub(crate) fn filled(mut self, item: T) -> Self
    where
        T: Copy,
    {
        while self.len < self.layout.size() / size_of::<T>() {
            // SAFETY: the layout has room for this item.
            unsafe { self.items.add(self.len).write(item) };
            self.len += 1;
        }
        self
    }

    pub(crate) fn allocator(&self) -> Allocator {
        self.allocator
    }

    pub(crate) fn size_bytes(&self) -> usize {
        self.layout.size()
    }
}

impl<T: Pod> Buffer<T> {
    pub(crate) fn zeroed(len: usize, allocator: Allocator) -> Result<Self> {
        let mut buffer = Self::with_room(len, allocator)?;
        // SAFETY: there is room for `len` items, and zero bytes are a valid `Pod`.
        unsafe { buffer.items.write_bytes(0, len) };
        buffer.len = len;
        Ok(buffer)
    }

    /// Sets every item back to zero.
    pub(crate) fn zero(&mut self) {
        bytemuck::fill_zeroes(self);
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the first `len` items are initialised and ours.
        unsafe { std::slice::from_raw_parts(self.items.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the first `len` items are initialised and ours.
        unsafe { std::slice::from_raw_parts_mut(self.items.as_ptr(), self.len) }
    }
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: the items are dropped once, and a non-empty layout was allocated by `with_room`.
        unsafe {
            ptr::drop_in_place::<[T]>(&mut **self);
            if self.layout.size() > 0 {
                self.allocator.release(self.items.cast(), self.layout);
            }
        }
    }
}

/// A fallible `Box`, on a cache line of its own.
pub(crate) struct Boxed<T>(NonNull<Owned<T>>);

/// The value comes first, so that a pointer to it is a pointer to the whole.
#[repr(C, align(64))]
struct Owned<T> {
    value: T,
    allocator: Allocator,
}

// SAFETY: it owns its value, like a `Box<T>`.
unsafe impl<T: Send> Send for Boxed<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for Boxed<T> {}

impl<T> Boxed<T> {
    /// The size of the allocation.
    pub(crate) const SIZE: usize = size_of::<Owned<T>>();

    pub(crate) fn new(value: T, allocator: Allocator) -> Result<Self> {
        let block = allocator.allocate(Layout::new::<Owned<T>>())?.cast();
        // SAFETY: the block has the layout of an `Owned<T>`.
        unsafe { block.write(Owned { value, allocator }) };
        Ok(Self(block))
    }

    /// The value, once its block has gone back to the allocator.
    pub(crate) fn into_inner(self) -> T {
        let block = std::mem::ManuallyDrop::new(self).0;
        // SAFETY: the block is initialised and ours, and is read and released once.
        unsafe {
            let Owned { value, allocator } = block.read();
            allocator.release(block.cast(), Layout::new::<Owned<T>>());
            value
        }
    }

    pub(crate) fn into_raw(self) -> *mut T {
        std::mem::ManuallyDrop::new(self).0.as_ptr().cast()
    }

    /// # Safety
    /// `raw` came from `into_raw`, and nothing else uses it any more.
    pub(crate) unsafe fn from_raw(raw: NonNull<T>) -> Self {
        Self(raw.cast())
    }
}

impl<T> Deref for Boxed<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the block is initialised and ours.
        unsafe { &self.0.as_ref().value }
    }
}

impl<T> DerefMut for Boxed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the block is initialised and ours.
        unsafe { &mut self.0.as_mut().value }
    }
}

impl<T> Drop for Boxed<T> {
    fn drop(&mut self) {
        // SAFETY: the block came from its own allocator in `new`, and is dropped once.
        unsafe {
            let allocator = self.0.as_ref().allocator;
            self.0.drop_in_place();
            allocator.release(self.0.cast(), Layout::new::<Owned<T>>());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use testkit::MeteredAllocator;

    use super::*;
    use crate::ErrorKind;

    #[test]
    fn buffers_are_zeroed_and_aligned_at_every_size() {
        for len in [1, 100, (2 << 20) - 1, 2 << 20, (5 << 20) + 3] {
            let buffer = Buffer::<u8>::zeroed(len, Allocator::default()).unwrap();
            assert_eq!(buffer.as_ptr().addr() % CACHE_LINE, 0);
            assert!(buffer.len() == len && buffer.iter().all(|&byte| byte == 0));
        }
    }

    #[test]
    fn absurd_sizes_are_errors() {
        for len in [usize::MAX / 16, usize::MAX] {
            let refused = Buffer::<u64>::zeroed(len, Allocator::default()).err().unwrap();
            assert_eq!(refused.kind(), ErrorKind::NoMemory);
        }
    }

    #[test]
    fn the_callers_allocator_gets_every_block_back() {
        let meter = MeteredAllocator::leaked();
        let buffer = Buffer::<u64>::zeroed(10, Allocator::new(meter)).unwrap();
        assert_eq!(*buffer, [0; 10]);
        let boxed = Boxed::new(buffer, Allocator::new(meter)).unwrap();
        assert_eq!(meter.live_bytes(), 80 + Boxed::<Buffer<u64>>::SIZE);
        drop(boxed);
        assert_eq!(meter.live_bytes(), 0);
    }

    #[test]
    fn a_failed_fill_drops_what_it_made() {
        let shared = Rc::new(());
        let make = |i| if i < 3 { Ok(Rc::clone(&shared)) } else { Err(Error::NO_MEMORY) };
        assert!(Buffer::from_fn(5, Allocator::default(), make).is_err());
        assert_eq!(Rc::strong_count(&shared), 1);
    }
}
