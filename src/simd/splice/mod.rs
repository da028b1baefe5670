//! Inserting and deleting a field in a packed string of bits.
//!
//! The strings are short and of every length, so a loop over words mispredicts its end. One vector
//! covers most of them without a branch.

#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

use super::Isa;
#[cfg(target_arch = "x86_64")]
use super::Level;

/// How many words must follow the last one that a span touches. They keep their values.
pub(crate) const SPLICE_PADDING: usize = 8;

/// Moves the bits of `span` up by `width`, dropping those that leave it, and puts `field` at its
/// start. `width` is from 1 to 63, and at most the span's length.
#[inline(always)]
pub(crate) fn insert_field<I: Isa>(
    _: I,
    words: &mut [u64],
    span: Range<usize>,
    width: u32,
    field: u64,
) {
    let (words, span) = narrow(words, span);
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level, and `narrow` checked the padding.
        Level::Avx512 => unsafe { x86::insert::<x86::Zmm>(words, span, width, field) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Level::Avx2 => unsafe { x86::insert::<x86::Ymm>(words, span, width, field) },
        _ => keeping_the_rest(words, span.clone(), |words| {
            let field = u128::from(field) << span.start;
            let mut carry = (field >> 64) as u64 | words[0] >> (64 - width);
            words[0] = words[0] << width | field as u64;
            for word in &mut words[1..] {
                (*word, carry) = (*word << width | carry, *word >> (64 - width));
            }
        }),
    }
}

/// Moves the bits of `span` down by `width`, dropping its first field and leaving zeros at its end.
/// `width` is from 1 to 63, and at most the span's length.
#[inline(always)]
pub(crate) fn delete_field<I: Isa>(_: I, words: &mut [u64], span: Range<usize>, width: u32) {
    let (words, span) = narrow(words, span);
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level, and `narrow` checked the padding.
        Level::Avx512 => unsafe { x86::delete::<x86::Zmm>(words, span, width) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Level::Avx2 => unsafe { x86::delete::<x86::Ymm>(words, span, width) },
        _ => keeping_the_rest(words, span, |words| {
            let mut carry = 0;
            for word in words.iter_mut().rev() {
                (*word, carry) = (*word >> width | carry, *word << (64 - width));
            }
        }),
    }
}

/// The words of `span`, and `span` within them.
#[inline(always)]
fn narrow(words: &mut [u64], span: Range<usize>) -> (&mut [u64], Range<usize>) {
    assert!(span.start < span.end);
    let (first, last) = (span.start / 64, (span.end - 1) / 64);
    (&mut words[first..=last + SPLICE_PADDING], span.start % 64..span.end - first * 64)
}

/// Lets `shift` see the words of a narrowed `span` with all other bits zero, and restores those.
#[inline(always)]
fn keeping_the_rest(words: &mut [u64], span: Range<usize>, shift: impl FnOnce(&mut [u64])) {
    let last = (span.end - 1) / 64;
    let (head, tail) = (u64::MAX << span.start, u64::MAX >> (span.end.wrapping_neg() % 64));
    let (under, over) = (words[0] & !head, words[last] & !tail);
    words[0] &= head;
    words[last] &= tail;
    shift(&mut words[..=last]);
    words[0] = words[0] & head | under;
    words[last] = words[last] & tail | over;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, dispatch};

    fn bits_of(words: &[u64]) -> Vec<bool> {
        (0..words.len() * 64).map(|bit| words[bit / 64] >> (bit % 64) & 1 == 1).collect()
    }

    #[test]
    fn every_level_agrees_with_a_list_of_bits() {
        let mut rng = testkit::Rng::with_seed(1);
        for _ in 0..2000 {
            let (width, start) = (rng.u32(1..64), rng.usize(..200));
            let moved = rng.usize(..1200) >> rng.u8(..8);
            let span = start..start + width as usize + moved;
            let field = rng.u64(..1 << width);
            let words: Vec<_> =
                (0..span.end.div_ceil(64) + SPLICE_PADDING).map(|_| rng.u64(..)).collect();

            let (mut inserted, mut deleted) = (bits_of(&words), bits_of(&words));
            inserted[span.clone()].rotate_right(width as usize);
            inserted[start..span.end - moved].copy_from_slice(&bits_of(&[field])[..width as usize]);
            deleted[span.clone()].rotate_left(width as usize);
            deleted[start + moved..span.end].fill(false);

            for simd in Simd::available() {
                let (mut up, mut down) = (words.clone(), words.clone());
                dispatch!(simd, |isa| insert_field(isa, &mut up, span.clone(), width, field));
                dispatch!(simd, |isa| delete_field(isa, &mut down, span.clone(), width));
                assert!(bits_of(&up) == inserted, "{simd:?} {span:?} {width}");
                assert!(bits_of(&down) == deleted, "{simd:?} {span:?} {width}");
            }
        }
    }
}
