//! Two NEON registers as one vector, which covers most spans as AVX2's does.

use std::arch::aarch64::*;

use super::vector::{Vector, vector};

#[derive(Clone, Copy)]
pub(super) struct U64x2x2(uint64x2_t, uint64x2_t);

vector! { U64x2x2,
    fn load(from: *const u8) -> Self {
        U64x2x2(vreinterpretq_u64_u8(vld1q_u8(from)), vreinterpretq_u64_u8(vld1q_u8(from.add(16))))
    }
    fn store(self, to: *mut u8) {
        vst1q_u8_x2(to, uint8x16x2_t(vreinterpretq_u8_u64(self.0), vreinterpretq_u8_u64(self.1)))
    }
    fn from_word(word: u64) -> Self {
        U64x2x2(vsetq_lane_u64::<0>(word, vdupq_n_u64(0)), vdupq_n_u64(0))
    }
    fn xor(self, other: Self) -> Self {
        U64x2x2(veorq_u64(self.0, other.0), veorq_u64(self.1, other.1))
    }
    fn and(self, other: Self) -> Self {
        U64x2x2(vandq_u64(self.0, other.0), vandq_u64(self.1, other.1))
    }
    fn or(self, other: Self) -> Self {
        U64x2x2(vorrq_u64(self.0, other.0), vorrq_u64(self.1, other.1))
    }
    fn blend(self, other: Self, mask: Self) -> Self {
        U64x2x2(vbslq_u64(mask.0, other.0, self.0), vbslq_u64(mask.1, other.1, self.1))
    }
    fn shl(self, count: u32) -> Self { self.shift(count.into()) }
    fn shr(self, count: u32) -> Self { self.shift(-i64::from(count)) }
    fn words_up(self, previous: Self) -> Self {
        U64x2x2(vextq_u64::<1>(previous.1, self.0), vextq_u64::<1>(self.0, self.1))
    }
}

impl U64x2x2 {
    /// Each lane moved up, or down for a negative `count`.
    #[target_feature(enable = "neon")]
    #[inline]
    fn shift(self, count: i64) -> Self {
        Self(vshlq_u64(self.0, vdupq_n_s64(count)), vshlq_u64(self.1, vdupq_n_s64(count)))
    }
}
