//! Little-endian fields, in and out.

use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer};

const TOO_SHORT: Error = Error::corrupt(c"the snapshot holds less than its settings need");

/// Appends fields to a buffer. What does not fit is only counted, so an empty buffer measures.
pub struct BodyWriter<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> BodyWriter<'a> {
    pub(super) fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    fn advance(&mut self, len: usize) -> Option<&mut [u8]> {
        self.len += len;
        self.buffer.get_mut(self.len - len..self.len)
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        if let Some(place) = self.advance(bytes.len()) {
            place.copy_from_slice(bytes);
        }
    }

    pub(crate) fn u32(&mut self, value: u32) {
        self.bytes(&value.to_le_bytes());
    }

    pub(crate) fn u64(&mut self, value: u64) {
        self.bytes(&value.to_le_bytes());
    }

    /// Up to 255 bytes, after one that gives their number.
    pub(crate) fn short_bytes(&mut self, bytes: &[u8]) {
        self.bytes(&[bytes.len() as u8]);
        self.bytes(bytes);
    }

    /// A bitmap of at least `bits` bits that says which items are used, and then those items.
    pub(crate) fn sparse<T>(
        &mut self,
        items: &[T],
        bits: usize,
        is_used: impl Fn(&T) -> bool,
        write: impl Fn(&mut Self, &T),
    ) {
        if let Some(bitmap) = self.advance(bits.div_ceil(8)) {
            bitmap.fill(0);
            for (index, item) in items.iter().enumerate() {
                bitmap[index / 8] |= u8::from(is_used(item)) << (index % 8);
            }
        }
        items.iter().filter(|item| is_used(item)).for_each(|item| write(self, item));
    }

    /// A table is written as it lies in memory, which is little-endian on every supported target.
    pub(crate) fn table<T: bytemuck::Pod>(&mut self, items: &[T]) {
        const { assert!(cfg!(target_endian = "little"), "big-endian targets are not supported") };
        self.bytes(bytemuck::cast_slice(items));
    }
}

/// Takes fields from untrusted bytes.
pub struct BodyReader<'a> {
    rest: &'a [u8],
}

impl<'a> BodyReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    pub(crate) fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub(crate) fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..len).ok_or(TOO_SHORT)
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.bytes(4).map(bytemuck::pod_read_unaligned).map(u32::from_le)
    }

    pub(crate) fn u64(&mut self) -> Result<u64> {
        self.bytes(8).map(bytemuck::pod_read_unaligned).map(u64::from_le)
    }

    pub(crate) fn short_bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.bytes(1)?[0];
        self.bytes(len.into())
    }

    /// Reads the items that [`BodyWriter::sparse`] wrote, and leaves the others as they are.
    pub(crate) fn sparse<T>(
        &mut self,
        items: &mut [T],
        bits: usize,
        read: impl Fn(&mut Self, &mut T) -> Result<()>,
    ) -> Result<()> {
        let beyond = Error::corrupt(c"a bitmap in the snapshot names an item that does not exist");
        for (index, &byte) in self.bytes(bits.div_ceil(8))?.iter().enumerate() {
            for bit in (0..8).filter(|bit| byte >> bit & 1 == 1) {
                read(self, items.get_mut(index * 8 + bit).ok_or(beyond)?)?;
            }
        }
        Ok(())
    }

    pub(crate) fn flag(&mut self) -> Result<bool> {
        let value = self.u32()?;
        ensure(value <= 1, Error::corrupt(c"a flag in the snapshot is neither 0 nor 1"))?;
        Ok(value == 1)
    }

    /// A table of `len` items, allocated only once its bytes are known to be there.
    pub(crate) fn table<T: bytemuck::Pod>(
        &mut self,
        len: usize,
        allocator: Allocator,
    ) -> Result<Buffer<T>> {
        let bytes = self.bytes(len.checked_mul(size_of::<T>()).ok_or(TOO_SHORT)?)?;
        let mut table = Buffer::zeroed(len, allocator)?;
        bytemuck::cast_slice_mut(&mut table).copy_from_slice(bytes);
        Ok(table)
    }
}
