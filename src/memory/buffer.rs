//! A table's memory.

use std::alloc::Layout;
use std::ops::{Deref, DerefMut};
use std::ptr::{self, NonNull};

use bytemuck::Pod;

use super::{Allocator, CACHE_LINE};
use crate::error::{Error, Result};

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
