//! Checks of a burst of frames, for the parser and the monitor.

use std::ffi::c_void;

use super::args;
use crate::error::{Error, Result, ensure};

/// The frames' captured lengths, and those on the wire, which are the same if NULL.
#[inline(always)]
pub(super) unsafe fn lengths<'a>(
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
) -> Result<(&'a [u32], &'a [u32])> {
    let wire_lens = if wire_lens.is_null() { captured_lens } else { wire_lens };
    // SAFETY: `captured_lens` and `wire_lens` are inputs of `n`.
    unsafe { Ok((args::array(captured_lens, n)?, args::array(wire_lens, n)?)) }
}

/// Refuses a frame that does not lie within the buffer.
#[inline(always)]
pub(super) fn check_offsets(
    buffer: *const c_void,
    buffer_len: usize,
    offsets: &[usize],
    lens: &[u32],
) -> Result<()> {
    if buffer_len > 0 {
        args::check_array(buffer.cast::<u8>(), buffer_len)?;
    }
    // A frame fits if none of these four is negative. Put so, the loop is vectorised even for
    // baseline x86-64, which cannot compare 64-bit lanes.
    let signs = offsets.iter().zip(lens).fold(0, |signs, (&offset, &len)| {
        let (len, room) = (len as usize, buffer_len.wrapping_sub(offset));
        signs | offset | len | room | room.wrapping_sub(len)
    });
    ensure(signs.cast_signed() >= 0, Error::invalid(c"a frame ends beyond the buffer"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_judged_as_by_exact_arithmetic() {
        let around = |n: usize| [n.wrapping_sub(1), n, n.wrapping_add(1)];
        let edges = [0, 100, 1 << 31, u32::MAX as usize, usize::MAX / 2].map(around).concat();
        let buffer = std::ptr::dangling::<u8>().cast();
        for buffer_len in [0, 1, 100, i32::MAX as usize] {
            for (&offset, &len) in edges.iter().flat_map(|a| edges.iter().map(move |b| (a, b))) {
                let (mut offsets, mut lens) = ([0; 9], [0; 9]);
                (offsets[len % 9], lens[len % 9]) = (offset, len as u32);
                let fits = offset as u128 + u128::from(len as u32) <= buffer_len as u128;
                let verdict = check_offsets(buffer, buffer_len, &offsets, &lens);
                assert_eq!(verdict.is_ok(), fits, "{len} at {offset} in {buffer_len}");
            }
        }
    }
}
