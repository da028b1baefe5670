//! The vectors of AVX2 and AVX-512.

use std::arch::x86_64::*;

use super::vector::{Vector, vector};

pub(super) type Ymm = __m256i;
pub(super) type Zmm = __m512i;

vector! { Ymm,
    fn load(from: *const u8) -> Self { _mm256_loadu_si256(from.cast()) }
    fn store(self, to: *mut u8) { _mm256_storeu_si256(to.cast(), self) }
    fn from_word(word: u64) -> Self { _mm256_zextsi128_si256(_mm_cvtsi64_si128(word as i64)) }
    fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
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
    fn from_word(word: u64) -> Self { _mm512_zextsi128_si512(_mm_cvtsi64_si128(word as i64)) }
    fn xor(self, other: Self) -> Self { _mm512_xor_si512(self, other) }
    fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
    fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
    fn blend(self, other: Self, mask: Self) -> Self {
        _mm512_andnot_si512(mask, self).or(other.and(mask))
    }
    fn shl(self, count: u32) -> Self { _mm512_sll_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn shr(self, count: u32) -> Self { _mm512_srl_epi64(self, _mm_cvtsi32_si128(count as i32)) }
    fn words_up(self, previous: Self) -> Self { _mm512_alignr_epi64::<7>(self, previous) }
}
