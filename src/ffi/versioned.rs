//! Structs that start with `struct_size`, so that old and new programs and libraries work together.

use std::ptr;

use super::args::bytes;
use crate::error::{Error, Result, ensure};

/// A C struct that may gain fields at its end.
///
/// # Safety
/// It is `repr(C)`, starts with `struct_size: usize`, has no padding, and any bytes are a valid
/// value.
pub(super) unsafe trait Versioned: Copy {}

/// Larger than any struct will grow, so that an uninitialised size is caught before it is used.
const MAX_STRUCT_SIZE: usize = 4096;

unsafe fn struct_size<T: Versioned>(pointer: *const T) -> Result<usize> {
    ensure(!pointer.is_null(), Error::invalid(c"the config or stats struct is NULL"))?;
    // SAFETY: every version of the struct starts with its size.
    let size = unsafe { pointer.cast::<usize>().read_unaligned() };
    // Any other size would cut a field, perhaps a pointer, in two.
    ensure(
        (1..=MAX_STRUCT_SIZE).contains(&size) && size.is_multiple_of(size_of::<usize>()),
        Error::invalid(c"struct_size must be set to the sizeof of the struct"),
    )?;
    Ok(size)
}

/// Reads a config from an older or newer program. Fields that it lacks are zero.
pub(super) unsafe fn read_struct<T: Versioned>(config: *const T) -> Result<T> {
    // SAFETY: the caller's struct is `struct_size` bytes long, and any bytes are a valid `T`.
    unsafe {
        let theirs = bytes(config.cast(), struct_size(config)?)?;
        let (known, unknown) = theirs.split_at(theirs.len().min(size_of::<T>()));
        ensure(
            unknown.iter().all(|&byte| byte == 0),
            Error::unsupported(
                c"struct_size covers fields that this library does not know, and one is set",
            ),
        )?;
        let mut ours: T = std::mem::zeroed();
        ptr::copy_nonoverlapping(known.as_ptr(), (&raw mut ours).cast(), known.len());
        Ok(ours)
    }
}

/// Fills as much of `*out` as its `struct_size` covers, and keeps that size. Fields that this
/// library does not know become zero.
pub(super) unsafe fn write_struct<T: Versioned>(out: *mut T, value: &T) -> Result<()> {
    // SAFETY: the caller's struct is `struct_size` bytes long.
    unsafe {
        let size = struct_size(out)?;
        write_resized(out.cast(), size, value);
        out.cast::<usize>().write_unaligned(size);
    }
    Ok(())
}

/// Writes `value`, which has no padding, to `size` writable bytes: cut short or filled with zeros.
pub(super) unsafe fn write_resized<T: Copy>(out: *mut u8, size: usize, value: &T) {
    let known = size.min(size_of::<T>());
    // SAFETY: both writes stay within `size` bytes.
    unsafe {
        ptr::copy_nonoverlapping(ptr::from_ref(value).cast(), out, known);
        out.add(known).write_bytes(0, size - known);
    }
}
