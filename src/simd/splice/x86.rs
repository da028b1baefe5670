//! The splices in AVX2 and AVX-512.
//!
//! Every function here needs its vector type's instruction set. Spans start in the first byte, and
//! `bytes` goes on for `SPLICE_PADDING` bytes after the span's last.

use std::arch::x86_64::*;

use super::{Span, low_bits};

#[inline(always)]
pub(super) unsafe fn insert<V: Vector>(bytes: &mut [u8], span: Span, width: u32, field: u64) {
    // SAFETY: each vector starts at a byte of the span, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (bytes.as_mut_ptr(), span.end);
        let (mut old, word) = (V::load(place), place.cast::<u64>().read_unaligned());
        let under = word & low_bits(span.start);
        let first = (word ^ under) << width | field << span.start | under;
        let mut moved = old.bits_up(old, width).with_first(first);
        loop {
            old.blend(moved, V::ones_below(left)).store(place);
            if left <= V::BITS {
                return;
            }
            (place, left) = (place.add(size_of::<V>()), left - V::BITS);
            let previous = std::mem::replace(&mut old, V::load(place));
            moved = old.bits_up(previous, width);
        }
    }
}

#[inline(always)]
pub(super) unsafe fn delete<V: Vector>(bytes: &mut [u8], span: Span, width: u32) {
    // SAFETY: each vector starts at most a word after a byte of the span, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (bytes.as_mut_ptr(), span.end);
        let mut from_start = V::splat(u64::MAX).with_first(!low_bits(span.start));
        loop {
            let old = V::load(place);
            let moved = old.shr(width).or(V::load(place.add(8)).shl(64 - width));
            let moved = moved.and(V::ones_below(left.saturating_sub(width as usize)));
            old.blend(moved, from_start.and(V::ones_below(left))).store(place);
            if left <= V::BITS {
                return;
            }
            (place, left) = (place.add(size_of::<V>()), left - V::BITS);
            from_start = V::splat(u64::MAX);
        }
    }
}

/// 64-bit lanes, read as one string of bits.
pub(super) trait Vector: Copy {
    const BITS: usize = 8 * size_of::<Self>();

    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn splat(word: u64) -> Self;
    unsafe fn with_first(self, word: u64) -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    /// `other` where `mask` is set.
    unsafe fn blend(self, other: Self, mask: Self) -> Self;
    unsafe fn shl(self, count: u32) -> Self;
    unsafe fn shr(self, count: u32) -> Self;
    /// Each lane's lower neighbour; the first lane's is the last of `previous`.
    unsafe fn words_up(self, previous: Self) -> Self;

    /// The string moved up by `count`, with the top of `previous` coming in.
    #[inline(always)]
    unsafe fn bits_up(self, previous: Self, count: u32) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { self.shl(count).or(self.words_up(previous).shr(64 - count)) }
    }

    /// The lowest `bits` bits set. One load is quicker than working it out lane by lane.
    #[inline(always)]
    unsafe fn ones_below(bits: usize) -> Self {
        let bits = bits.min(Self::BITS);
        // SAFETY: the caller has the instruction set, and a row has 64 bytes from its middle on.
        unsafe { Self::load(RAMPS[bits % 8].as_ptr().add(64 - bits / 8)) }
    }
}

/// Row n is 64 bytes of ones, n more ones, and zeros.
static RAMPS: [[u8; 128]; 8] = {
    let mut ramps = [[0; 128]; 8];
    let mut bit = 0;
    while bit < 8 * 1024 {
        let (row, column) = (bit / 1024, bit % 1024);
        ramps[row][column / 8] |= ((column < 512 + row) as u8) << (column % 8);
        bit += 1;
    }
    ramps
};

pub(super) type Ymm = __m256i;
pub(super) type Zmm = __m512i;

/// Implements [`Vector`] by one expression for each method.
macro_rules! vector {
    ($type:ty, $(fn $name:ident($($params:tt)*) $(-> $result:ty)? { $body:expr })*) => {
        impl Vector for $type {
            $(
                #[inline(always)]
                unsafe fn $name($($params)*) $(-> $result)? {
                    // SAFETY: the caller has the instruction set, and vouches for any pointer.
                    unsafe { $body }
                }
            )*
        }
    };
}

vector! { Ymm,
    fn load(from: *const u8) -> Self { _mm256_loadu_si256(from.cast()) }
    fn store(self, to: *mut u8) { _mm256_storeu_si256(to.cast(), self) }
    fn splat(word: u64) -> Self { _mm256_set1_epi64x(word as i64) }
    fn with_first(self, word: u64) -> Self { _mm256_blend_epi32::<0b11>(self, Self::splat(word)) }
    fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
    fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
    fn blend(self, other: Self, mask: Self) -> Self {
        _mm256_andnot_si256(mask, self).or(other.and(mask))
    }
    fn shl(self, count: u32) -> Self { _mm256_sll_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn shr(self, count: u32) -> Self { _mm256_srl_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn words_up(self, previous: Self) -> Self {
        _mm256_alignr_epi8::<8>(self, _mm256_permute2x128_si256::<0x21>(previous, self))
    }
}

vector! { Zmm,
    fn load(from: *const u8) -> Self { _mm512_loadu_si512(from.cast()) }
    fn store(self, to: *mut u8) { _mm512_storeu_si512(to.cast(), self) }
    fn splat(word: u64) -> Self { _mm512_set1_epi64(word as i64) }
    fn with_first(self, word: u64) -> Self { _mm512_mask_set1_epi64(self, 1, word as i64) }
    fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
    fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
    fn blend(self, other: Self, mask: Self) -> Self {
        _mm512_andnot_si512(mask, self).or(other.and(mask))
    }
    fn shl(self, count: u32) -> Self { _mm512_sll_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn shr(self, count: u32) -> Self { _mm512_srl_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn words_up(self, previous: Self) -> Self { _mm512_alignr_epi64::<7>(self, previous) }
}
