//! The usual update with a row in each lane of a 256-bit register.

use std::arch::x86_64::*;

use super::super::word::{COUNTER_BITS, WIDTHS};
use super::Line;

/// The comparisons of 64-bit lanes, which are all that the two levels do differently.
///
/// Each function needs its level's instructions, and lanes below 2^61 to which `BIAS` was added.
pub(super) trait MinMax {
    const BIAS: u64;
    unsafe fn min(a: __m256i, b: __m256i) -> __m256i;
    unsafe fn max(a: __m256i, b: __m256i) -> __m256i;
}

/// AVX2 has no minimum of 64-bit integers, but positive doubles sort as their bits do.
pub(super) struct Avx2;

impl MinMax for Avx2 {
    /// It makes every lane a normal number, so the host's floating-point mode does not matter.
    const BIAS: u64 = 1 << 61;

    #[inline(always)]
    unsafe fn min(a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: the caller has checked that the processor has these instructions.
        unsafe {
            _mm256_castpd_si256(_mm256_min_pd(_mm256_castsi256_pd(a), _mm256_castsi256_pd(b)))
        }
    }

    #[inline(always)]
    unsafe fn max(a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: the caller has checked that the processor has these instructions.
        unsafe {
            _mm256_castpd_si256(_mm256_max_pd(_mm256_castsi256_pd(a), _mm256_castsi256_pd(b)))
        }
    }
}

pub(super) struct Avx512;

impl MinMax for Avx512 {
    const BIAS: u64 = 0;

    #[inline(always)]
    unsafe fn min(a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: the caller has checked that the processor has these instructions.
        unsafe { _mm256_min_epu64(a, b) }
    }

    #[inline(always)]
    unsafe fn max(a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: the caller has checked that the processor has these instructions.
        unsafe { _mm256_max_epu64(a, b) }
    }
}

/// # Safety
/// The processor supports AVX2.
#[inline(always)]
unsafe fn splat(word: u64) -> __m256i {
    // SAFETY: the caller has checked that the processor has these instructions.
    unsafe { _mm256_set1_epi64x(word.cast_signed()) }
}

/// Each lane from `clear` or `set`, by its top bit in `signs`.
///
/// # Safety
/// The processor supports AVX2.
#[inline(always)]
unsafe fn blend(signs: __m256i, clear: __m256i, set: __m256i) -> __m256i {
    // SAFETY: the caller has checked that the processor has these instructions.
    unsafe {
        let (clear, set) = (_mm256_castsi256_pd(clear), _mm256_castsi256_pd(set));
        _mm256_castpd_si256(_mm256_blendv_pd(clear, set, _mm256_castsi256_pd(signs)))
    }
}

/// See [`super::try_add`].
///
/// # Safety
/// The processor supports the level of `O`.
#[inline(always)]
pub(super) unsafe fn try_add<O: MinMax>(
    line: &mut Line,
    hash: u64,
    weight: u64,
    threshold: u64,
) -> bool {
    /// A byte shuffle that gives each lane 256 times its row's byte. A set top bit selects zero.
    const SPOTS: [i64; 4] = [!0xff00, !0xfe00, !0xfd00, !0xfc00];

    // SAFETY: the caller has checked the level. The loads and stores cover the halves of `line`, and `WIDTHS`.
    unsafe {
        let halves = line.as_mut_ptr().cast::<__m256i>();
        let (low, high) = (_mm256_loadu_si256(halves), _mm256_loadu_si256(halves.add(1)));
        let hash = splat(hash);
        let in_high = _mm256_sllv_epi64(hash, _mm256_setr_epi64x(63, 55, 47, 39));
        let words = blend(in_high, low, high);

        let counters = _mm256_srli_epi64::<{ COUNTER_BITS as i32 }>(words);
        let widths = _mm256_broadcastsi128_si256(_mm_loadu_si128(WIDTHS.as_ptr().cast()));
        let width = _mm256_shuffle_epi8(widths, counters);
        let [a, b, c, d] = SPOTS;
        let spots = _mm256_shuffle_epi8(hash, _mm256_setr_epi64x(a, b, c, d));
        let shift = _mm256_mullo_epi16(_mm256_mulhi_epu16(spots, counters), width);
        let beyond = _mm256_sllv_epi64(splat(u64::MAX), width);
        let values = _mm256_andnot_si256(beyond, _mm256_srlv_epi64(words, shift));
        let values = _mm256_or_si256(values, splat(O::BIAS));

        let limit = _mm256_xor_si256(beyond, splat(!O::BIAS));
        let limit = O::min(limit, splat(threshold | O::BIAS));

        let least = O::min(values, _mm256_shuffle_epi32::<0b01_00_11_10>(values));
        let least = O::min(least, _mm256_permute2x128_si256::<1>(least, least));
        let estimate = _mm256_add_epi64(least, splat(weight));
        if _mm256_movemask_epi8(_mm256_cmpgt_epi64(estimate, limit)) != 0 {
            return false;
        }

        let rise = _mm256_sub_epi64(O::max(values, estimate), values);
        let words = _mm256_add_epi64(words, _mm256_sllv_epi64(rise, shift));
        _mm256_storeu_si256(halves, blend(in_high, words, low));
        _mm256_storeu_si256(halves.add(1), blend(in_high, high, words));
        true
    }
}
