//! Matches all the tags of a bucket in one comparison.

use std::arch::x86_64::*;

use super::{LANES, PASSED_ON, TagMatch};
use crate::simd::{Isa, Level};

/// Two bits for each lane that has `tag`, and for the last lane unless it is zero.
#[inline(always)]
pub(super) fn lanes_to_look_at<I: Isa>(_: I, tags: &[u16; LANES], tag: u16) -> u32 {
    assert!(matches!(I::LEVEL, Level::Avx2 | Level::Avx512));
    // SAFETY: the token proves AVX2, and the load covers exactly `tags`.
    let equal = unsafe {
        let all_but_last = _mm256_setr_epi64x(-1, -1, -1, (1 << 48) - 1);
        let wanted = _mm256_and_si256(_mm256_set1_epi16(tag.cast_signed()), all_but_last);
        _mm256_movemask_epi8(_mm256_cmpeq_epi16(wanted, _mm256_loadu_si256(tags.as_ptr().cast())))
    };
    equal.cast_unsigned() ^ 0b11 << (2 * PASSED_ON)
}

/// A bit for each match with any lane set.
#[inline(always)]
pub(super) fn not_empty<I: Isa>(_: I, matches: &[TagMatch; 32]) -> u32 {
    assert!(matches!(I::LEVEL, Level::Avx2 | Level::Avx512));
    let mut empty = 0;
    for (index, eight) in matches.as_chunks::<8>().0.iter().enumerate() {
        // SAFETY: the token proves AVX2, and the load covers exactly `eight`.
        let bits = unsafe {
            let is_zero = _mm256_cmpeq_epi32(
                _mm256_loadu_si256(eight.as_ptr().cast()),
                _mm256_setzero_si256(),
            );
            _mm256_movemask_ps(_mm256_castsi256_ps(is_zero))
        };
        empty |= bits.cast_unsigned() << (8 * index);
    }
    !empty
}
