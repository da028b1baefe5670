//! One value's memory, such as a C handle's.

use std::alloc::Layout;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::Allocator;
use crate::error::Result;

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
