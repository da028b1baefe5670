//! The splices in AVX2 and AVX-512.
//!
//! Every function here needs its vector type's instruction set. Spans start in the first word, and
//! `words` goes on for `SPLICE_PADDING` words after the span's last.

use std::arch::x86_64::*;
use std::ops::Range;

#[inline(always)]
pub(super) unsafe fn insert<V: Vector>(
    words: &mut [u64],
    span: Range<usize>,
    width: u32,
    field: u64,
) {
    // SAFETY: each vector starts at a word of the span, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (words.as_mut_ptr(), span.end as i64);
        let zero = V::splat(0);
        let start = V::lane_offsets(span.start as i64);
        let mut field = V::splat(field).shl(start).or(V::splat(field).shr(zero.sub(start)));
        let (mut from_start, mut previous) = (V::ones_from(span.start as i64), zero);
        let (up, down) = (V::splat(width.into()), V::splat((64 - width).into()));
        loop {
            let old = V::load(place);
            let moving = old.and(from_start);
            let moved = moving.shl(up).or(moving.words_up(previous).shr(down)).or(field);
            old.blend(moved, from_start.and_not(V::ones_from(left))).store(place);
            left -= V::BITS;
            if left <= 0 {
                return;
            }
            place = place.add(V::WORDS);
            (from_start, previous, field) = (V::splat(u64::MAX), moving, zero);
        }
    }
}

#[inline(always)]
pub(super) unsafe fn delete<V: Vector>(words: &mut [u64], span: Range<usize>, width: u32) {
    // SAFETY: each vector starts at a word of the span or the next, so the padding covers it.
    unsafe {
        let (mut place, mut left) = (words.as_mut_ptr(), span.end as i64);
        let mut from_start = V::ones_from(span.start as i64);
        let (down, up) = (V::splat(width.into()), V::splat((64 - width).into()));
        loop {
            let old = V::load(place);
            let moved = old.shr(down).or(V::load(place.add(1)).shl(up));
            let moved = moved.and_not(V::ones_from(left - i64::from(width)));
            old.blend(moved, from_start.and_not(V::ones_from(left))).store(place);
            left -= V::BITS;
            if left <= 0 {
                return;
            }
            place = place.add(V::WORDS);
            from_start = V::splat(u64::MAX);
        }
    }
}

/// 64-bit lanes, read as one string of bits. A shift by 64 or more, or by a negative count, gives 0.
pub(super) trait Vector: Copy {
    const WORDS: usize;
    const BITS: i64 = 64 * Self::WORDS as i64;

    unsafe fn load(from: *const u64) -> Self;
    unsafe fn store(self, to: *mut u64);
    unsafe fn splat(word: u64) -> Self;
    unsafe fn lane_starts() -> Self;
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn and_not(self, other: Self) -> Self;
    unsafe fn or(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn shl(self, counts: Self) -> Self;
    unsafe fn shr(self, counts: Self) -> Self;
    unsafe fn at_least_zero(self) -> Self;
    /// Each lane's lower neighbour; the first lane's is the last of `previous`.
    unsafe fn words_up(self, previous: Self) -> Self;

    /// Where `bit` lies, seen from the start of each lane.
    #[inline(always)]
    unsafe fn lane_offsets(bit: i64) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { Self::splat(bit as u64).sub(Self::lane_starts()) }
    }

    /// Ones from `bit` upwards.
    #[inline(always)]
    unsafe fn ones_from(bit: i64) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { Self::splat(u64::MAX).shl(Self::lane_offsets(bit).at_least_zero()) }
    }

    /// `other` where `mask` is set.
    #[inline(always)]
    unsafe fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: the caller has the instruction set.
        unsafe { self.and_not(mask).or(other.and(mask)) }
    }
}

pub(super) type Ymm = __m256i;
pub(super) type Zmm = __m512i;

/// Implements [`Vector`] by one expression for each method.
macro_rules! vector {
    ($type:ty, $(fn $name:ident($($params:tt)*) $(-> $result:ty)? { $body:expr })*) => {
        impl Vector for $type {
            const WORDS: usize = size_of::<Self>() / 8;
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
    fn load(from: *const u64) -> Self { _mm256_loadu_si256(from.cast()) }
    fn store(self, to: *mut u64) { _mm256_storeu_si256(to.cast(), self) }
    fn splat(word: u64) -> Self { _mm256_set1_epi64x(word as i64) }
    fn lane_starts() -> Self { _mm256_setr_epi64x(0, 64, 128, 192) }
    fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
    fn and_not(self, other: Self) -> Self { _mm256_andnot_si256(other, self) }
    fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
    fn sub(self, other: Self) -> Self { _mm256_sub_epi64(self, other) }
    fn shl(self, counts: Self) -> Self { _mm256_sllv_epi64(self, counts) }
    fn shr(self, counts: Self) -> Self { _mm256_srlv_epi64(self, counts) }
    fn at_least_zero(self) -> Self { self.and(_mm256_cmpgt_epi64(self, Self::splat(0))) }
    fn words_up(self, previous: Self) -> Self {
        _mm256_alignr_epi8::<8>(self, _mm256_permute2x128_si256::<0x21>(previous, self))
    }
}

vector! { Zmm,
    fn load(from: *const u64) -> Self { _mm512_loadu_si512(from.cast()) }
    fn store(self, to: *mut u64) { _mm512_storeu_si512(to.cast(), self) }
    fn splat(word: u64) -> Self { _mm512_set1_epi64(word as i64) }
    fn lane_starts() -> Self { _mm512_setr_epi64(0, 64, 128, 192, 256, 320, 384, 448) }
    fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
    fn and_not(self, other: Self) -> Self { _mm512_andnot_si512(other, self) }
    fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
    fn sub(self, other: Self) -> Self { _mm512_sub_epi64(self, other) }
    fn shl(self, counts: Self) -> Self { _mm512_sllv_epi64(self, counts) }
    fn shr(self, counts: Self) -> Self { _mm512_srlv_epi64(self, counts) }
    fn at_least_zero(self) -> Self { _mm512_max_epi64(self, Self::splat(0)) }
    fn words_up(self, previous: Self) -> Self { _mm512_alignr_epi64::<7>(self, previous) }
}
