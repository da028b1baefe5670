//! Checks that turn C's pointers and lengths into Rust values.

use std::ffi::{c_char, c_void};
use std::fmt::Display;
use std::io::Write;
use std::slice;

use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::keys::Keys;

pub(super) const NULL: Error = Error::invalid(c"a pointer that is needed is NULL");
const TOO_LONG: Error = Error::invalid(c"a length is larger than any buffer can be");

/// No user-space address range is longer, so a greater length is a negative number or garbage.
const MAX_BUFFER: usize =
    if usize::BITS > 48 { (1_u64 << 47) as usize } else { isize::MAX as usize };

#[inline(always)]
pub(super) fn check_array<T>(items: *const T, len: usize) -> Result<()> {
    ensure(!items.is_null(), NULL)?;
    ensure(items.is_aligned(), Error::invalid(c"an array is not aligned for its type"))?;
    ensure(len <= MAX_BUFFER / size_of::<T>(), TOO_LONG)
}

/// An input array. NULL with length 0 is empty.
#[inline(always)]
pub(super) unsafe fn array<'a, T>(items: *const T, len: usize) -> Result<&'a [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check_array(items, len)?;
    // SAFETY: `items` is an input of `len`, and is not NULL, misaligned or too long.
    Ok(unsafe { slice::from_raw_parts(items, len) })
}

/// An output array, which must only be written. NULL with length 0 is empty.
#[inline(always)]
pub(super) unsafe fn array_mut<'a, T>(items: *mut T, len: usize) -> Result<&'a mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check_array(items, len)?;
    // SAFETY: `items` is an output of `len`, and is not NULL, misaligned or too long.
    Ok(unsafe { slice::from_raw_parts_mut(items, len) })
}

#[inline(always)]
pub(super) unsafe fn bytes<'a>(bytes: *const c_void, len: usize) -> Result<&'a [u8]> {
    // SAFETY: `bytes` is an input of `len`.
    unsafe { array(bytes.cast(), len) }
}

/// A burst's weights. NULL means 1 each.
#[inline(always)]
pub(super) unsafe fn weights<'a>(weights: *const u64, n: usize) -> Result<Option<&'a [u64]>> {
    // SAFETY: `weights` is an input of `n`.
    (!weights.is_null()).then(|| unsafe { array(weights, n) }).transpose()
}

/// A burst of `n` integer keys, and its weights.
pub(super) unsafe fn weighted<'a>(
    keys: *const u64,
    weights: *const u64,
    n: usize,
) -> Result<(&'a [u64], Option<&'a [u64]>), BurstError> {
    // SAFETY: `keys` and `weights` are inputs of `n`.
    let both = unsafe { array(keys, n).and_then(|keys| Ok((keys, self::weights(weights, n)?))) };
    both.map_err(|error| error.after(0))
}

/// `n` keys, the i-th at `keys + i * stride`.
#[inline(always)]
pub(super) unsafe fn strided<'a>(
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
) -> Result<Keys<'a>> {
    ensure(n <= MAX_BUFFER, TOO_LONG)?;
    // Empty keys have no bytes to point at.
    let stride = if key_len == 0 { 0 } else { stride };
    let span = Keys::span(key_len, stride, n).ok_or(TOO_LONG)?;
    // SAFETY: `keys` is an input, whose length runs to the end of the last key.
    Keys::strided(unsafe { bytes(keys, span) }?, key_len, stride, n)
}

/// The keys behind `n` pointers, up to the first that is NULL.
#[inline(always)]
pub(super) unsafe fn gathered<'a>(
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
) -> Result<Keys<'a>> {
    ensure(key_len <= MAX_BUFFER, TOO_LONG)?;
    // SAFETY: `keys` is an input of `n` pointers.
    let pointers = unsafe { array(keys, n) }?;
    if key_len == 0 {
        return Keys::strided(&[], 0, 0, n);
    }
    let len = pointers.iter().position(|key| key.is_null()).unwrap_or(n);
    // SAFETY: each pointer is an input of `key_len`, and the first `len` are not NULL.
    Ok(unsafe { Keys::from_pointers(pointers.as_ptr().cast(), key_len, len) })
}

/// Stores a result that the caller must ask for.
#[inline(always)]
pub(super) unsafe fn write<T>(out: *mut T, value: T) -> Result<()> {
    ensure(!out.is_null(), NULL)?;
    // SAFETY: `out` is an output, and is not NULL.
    unsafe { out.write_unaligned(value) };
    Ok(())
}

/// Stores a result if the caller asked for it.
#[inline(always)]
pub(super) unsafe fn write_optional<T>(out: *mut T, value: T) {
    // SAFETY: `out` is an output.
    let _ = unsafe { write(out, value) };
}

/// Stores a string with its NUL. After an error it is empty, if there is any room.
pub(super) unsafe fn write_text<T: Display>(
    text: *mut c_char,
    capacity: usize,
    make: impl FnOnce() -> Result<T>,
) -> Result<()> {
    const TOO_SMALL: Error = Error::new(ErrorKind::TooSmall, c"the text does not fit");
    // SAFETY: `text` is an output of `capacity`.
    let text = unsafe { array_mut(text.cast::<u8>(), capacity) }?;
    *text.first_mut().ok_or(TOO_SMALL)? = 0;
    let fits = write!(&mut *text, "{}\0", make()?).is_ok();
    ensure(fits, TOO_SMALL).inspect_err(|_| text[0] = 0)
}

/// A C flag, which must be 0 or 1.
pub(super) fn flag(value: u32, otherwise: &'static std::ffi::CStr) -> Result<bool> {
    ensure(value <= 1, Error::invalid(otherwise))?;
    Ok(value == 1)
}

/// Reserved fields must be zero today, so that they can mean something tomorrow.
pub(super) fn reserved(value: u32) -> Result<()> {
    ensure(value == 0, Error::invalid(c"reserved must be 0"))
}
