//! Inserting and deleting a field in a packed string of bits.
//!
//! The strings are short and of every length, so a loop over words mispredicts its end. One vector
//! covers most of them without a branch.

#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

use super::Isa;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use super::Level;

/// How many bytes must follow the last one that a span touches. They keep their values.
pub(crate) const SPLICE_PADDING: usize = 72;

/// Positions of bits.
type BitRange = Range<usize>;

/// A mask of the lowest `bits` bits, fewer than 64.
#[inline(always)]
pub(crate) const fn low_bits(bits: usize) -> u64 {
    !(u64::MAX << bits)
}

/// Moves the bits of `span` up by `width`, dropping those that leave it, and puts `field` at its
/// start. `width` is from 1 to 57, and at most the span's length.
#[inline(always)]
pub(crate) fn insert_field<I: Isa>(_: I, bytes: &mut [u8], span: BitRange, width: u32, field: u64) {
    check(bytes, &span);
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level, and the span and its padding were checked.
        Level::Avx512 => unsafe { vector::insert::<x86::Zmm>(bytes, span, width, field) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Level::Avx2 => unsafe { vector::insert::<x86::Ymm>(bytes, span, width, field) },
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        // SAFETY: as above.
        Level::Neon => unsafe { vector::insert::<neon::U64x2x2>(bytes, span, width, field) },
        _ => {
            let mut carry = field << (span.start % 8);
            rewrite_words(bytes, span, |word, _| {
                word << width | std::mem::replace(&mut carry, word >> (64 - width))
            });
        }
    }
}

/// Moves the bits of `span` down by `width`, dropping its first field and leaving zeros at its end.
/// `width` is from 1 to 57, and at most the span's length.
#[inline(always)]
pub(crate) fn delete_field<I: Isa>(_: I, bytes: &mut [u8], span: BitRange, width: u32) {
    check(bytes, &span);
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level, and the span and its padding were checked.
        Level::Avx512 => unsafe { vector::delete::<x86::Zmm>(bytes, span, width) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Level::Avx2 => unsafe { vector::delete::<x86::Ymm>(bytes, span, width) },
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        // SAFETY: as above.
        Level::Neon => unsafe { vector::delete::<neon::U64x2x2>(bytes, span, width) },
        _ => rewrite_words(bytes, span, |word, next| word >> width | next << (64 - width)),
    }
}

#[inline(always)]
fn check(bytes: &[u8], span: &BitRange) {
    assert!(span.start <= span.end && span.end / 8 + SPLICE_PADDING <= bytes.len());
}

/// Replaces each word from the first byte of `span` on by `shift(word, next word)`, lowest first.
/// Bits outside the span read as zeros and keep their values.
#[inline(always)]
fn rewrite_words(bytes: &mut [u8], span: BitRange, mut shift: impl FnMut(u64, u64) -> u64) {
    let words = bytes[span.start / 8..].as_chunks_mut::<8>().0;
    let span = span.start % 8..span.end - span.start / 8 * 8;
    let last = span.end / 64;
    let (head, tail) = (!low_bits(span.start), low_bits(span.end % 64));
    let under = u64::from_le_bytes(words[0]) & !head;
    let over = u64::from_le_bytes(words[last]) & !tail;
    words[last] = (u64::from_le_bytes(words[last]) & tail).to_le_bytes();
    let mut word = u64::from_le_bytes(words[0]) & head;
    for at in 0..last {
        let next = u64::from_le_bytes(words[at + 1]);
        words[at] = shift(std::mem::replace(&mut word, next), next).to_le_bytes();
    }
    words[last] = (shift(word, 0) & tail | over).to_le_bytes();
    words[0] = (u64::from_le_bytes(words[0]) & head | under).to_le_bytes();
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, dispatch};

    fn bits_of(bytes: &[u8]) -> Vec<bool> {
        (0..bytes.len() * 8).map(|bit| bytes[bit / 8] >> (bit % 8) & 1 == 1).collect()
    }

    #[test]
    fn every_level_agrees_with_a_list_of_bits() {
        let mut rng = testkit::Rng::with_seed(1);
        for seed in 0..3000 {
            let (width, start) = (rng.u32(1..=57), rng.usize(..200));
            let moved = rng.usize(..1200) >> rng.u8(..8);
            let span = start..start + width as usize + moved;
            let field = rng.u64(..1 << width);
            let bytes = testkit::random_bytes(seed, span.end.div_ceil(8) + SPLICE_PADDING);

            let (mut inserted, mut deleted) = (bits_of(&bytes), bits_of(&bytes));
            inserted[span.clone()].rotate_right(width as usize);
            inserted[start..span.end - moved]
                .copy_from_slice(&bits_of(&field.to_le_bytes())[..width as usize]);
            deleted[span.clone()].rotate_left(width as usize);
            deleted[start + moved..span.end].fill(false);

            for simd in Simd::available() {
                let (mut up, mut down) = (bytes.clone(), bytes.clone());
                dispatch!(simd, |isa| insert_field(isa, &mut up, span.clone(), width, field));
                dispatch!(simd, |isa| delete_field(isa, &mut down, span.clone(), width));
                assert!(bits_of(&up) == inserted, "{simd:?} {span:?} {width}");
                assert!(bits_of(&down) == deleted, "{simd:?} {span:?} {width}");
            }
        }
    }
}
