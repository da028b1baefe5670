//! Comparing sixteen 16-bit tags at once.

use super::Isa;

/// A word whose bit `i` says that `tags[i]` is `tag`.
#[inline(always)]
pub(crate) fn match_tags<I: Isa>(_: I, tags: &[u16; 16], tag: u16) -> u32 {
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves AVX-512 BW and VL, and the load covers exactly `tags`.
        super::Level::Avx512 => unsafe {
            use std::arch::x86_64::*;
            let tags = _mm256_loadu_si256(tags.as_ptr().cast());
            _mm256_cmpeq_epi16_mask(tags, _mm256_set1_epi16(tag as i16)).into()
        },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: SSE2 is part of x86-64, and the loads cover exactly `tags`.
        super::Level::Avx2 => unsafe {
            // Two halves pack into a bit per tag sooner than one 256-bit comparison does.
            use std::arch::x86_64::*;
            let tag = _mm_set1_epi16(tag as i16);
            let low = _mm_cmpeq_epi16(_mm_loadu_si128(tags.as_ptr().cast()), tag);
            let high = _mm_cmpeq_epi16(_mm_loadu_si128(tags.as_ptr().add(8).cast()), tag);
            _mm_movemask_epi8(_mm_packs_epi16(low, high)) as u32
        },
        #[cfg(target_arch = "aarch64")]
        // SAFETY: the token proves NEON, and each load covers half of a 16-element array.
        super::Level::Neon => unsafe {
            use std::arch::aarch64::*;
            let bits: [u16; 16] = std::array::from_fn(|i| 1 << i);
            let half = |at| {
                let equal = vceqq_u16(vld1q_u16(tags.as_ptr().add(at)), vdupq_n_u16(tag));
                vandq_u16(equal, vld1q_u16(bits.as_ptr().add(at)))
            };
            vaddvq_u16(vorrq_u16(half(0), half(8))).into()
        },
        _ => tags.iter().enumerate().fold(0, |mask, (i, &t)| mask | u32::from(t == tag) << i),
    }
}
