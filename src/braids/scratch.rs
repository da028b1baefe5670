//! Working memory that serves one block after another, since fresh pages cost more than the work.

use crate::error::Result;
use crate::memory::{Allocator, Buffer};

pub(super) struct Scratch<T>(Buffer<T>);

impl<T: Default> Scratch<T> {
    pub(super) fn new(allocator: Allocator) -> Result<Self> {
        Self::with_len(0, allocator)
    }

    fn with_len(len: usize, allocator: Allocator) -> Result<Self> {
        Buffer::from_fn(len, allocator, |_| Ok(T::default())).map(Self)
    }

    /// `len` items, holding anything.
    pub(super) fn take(&mut self, len: usize) -> Result<&mut [T]> {
        if self.0.len() < len {
            // Blocks differ a little in their flows, so leave room for the next.
            *self = Self::with_len(len.saturating_add(len / 128), self.0.allocator())?;
        }
        Ok(&mut self.0[..len])
    }
}
