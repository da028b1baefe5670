//! The usual update with two rows in each of two NEON registers.

use std::arch::aarch64::*;

use super::super::word::{COUNTER_BITS, WIDTHS};
use super::Line;

/// The counters of two neighbouring rows.
struct RowPair {
    low: uint64x2_t,
    high: uint64x2_t,
    in_high: uint64x2_t,
    words: uint64x2_t,
    shift: int64x2_t,
    limit: uint64x2_t,
    values: uint64x2_t,
}

impl RowPair {
    /// Rows `row` and `row + 1`.
    ///
    /// # Safety
    /// The processor supports NEON.
    #[inline(always)]
    unsafe fn load(line: &Line, hash: u64, row: usize) -> Self {
        // SAFETY: the caller has checked for NEON. Each load covers the slice or array that it is given.
        unsafe {
            let low = vld1q_u64(line[row..][..2].as_ptr());
            let high = vld1q_u64(line[row + 4..][..2].as_ptr());
            // An index beyond the table selects zero.
            let bytes = [!0xff | row as u64, !0xff | (row as u64 + 1)];
            let hash = vreinterpretq_u8_u64(vdupq_n_u64(hash));
            let spots = vqtbl1q_u8(hash, vld1q_u8(bytes.as_ptr().cast()));
            let in_high = vtstq_u64(vreinterpretq_u64_u8(spots), vdupq_n_u64(1));
            let words = vbslq_u64(in_high, high, low);

            let counters = vreinterpretq_u8_u64(vshrq_n_u64::<{ COUNTER_BITS as i32 }>(words));
            let width = vqtbl1q_u8(vld1q_u8(WIDTHS.as_ptr()), counters);
            let scaled = vmulq_u16(vreinterpretq_u16_u8(spots), vreinterpretq_u16_u8(counters));
            let shift = vmulq_u16(vshrq_n_u16::<8>(scaled), vreinterpretq_u16_u8(width));
            let shift = vreinterpretq_s64_u16(shift);
            let one = vdupq_n_u64(1);
            let limit = vsubq_u64(vshlq_u64(one, vreinterpretq_s64_u8(width)), one);
            let values = vandq_u64(vshlq_u64(words, vnegq_s64(shift)), limit);
            Self { low, high, in_high, words, shift, limit, values }
        }
    }

    /// Writes the rows back, with both counters at `estimate` or more.
    ///
    /// # Safety
    /// The processor supports NEON.
    #[inline(always)]
    unsafe fn store(self, line: &mut Line, row: usize, estimate: uint64x2_t) {
        // SAFETY: the caller has checked for NEON. Each store covers the slice that it is given.
        unsafe {
            let rise = vqsubq_u64(estimate, self.values);
            let words = vaddq_u64(self.words, vshlq_u64(rise, self.shift));
            vst1q_u64(line[row..][..2].as_mut_ptr(), vbslq_u64(self.in_high, self.low, words));
            vst1q_u64(line[row + 4..][..2].as_mut_ptr(), vbslq_u64(self.in_high, words, self.high));
        }
    }
}

/// See [`super::try_add`].
///
/// # Safety
/// The processor supports NEON.
#[inline(always)]
pub(super) unsafe fn try_add(line: &mut Line, hash: u64, weight: u64, threshold: u64) -> bool {
    // SAFETY: the caller has checked for NEON.
    unsafe {
        let (first, second) = (RowPair::load(line, hash, 0), RowPair::load(line, hash, 2));
        // NEON has no minimum of 64-bit lanes, but min(a, b) is a less its excess over b.
        let least = vsubq_u64(first.values, vqsubq_u64(first.values, second.values));
        let least = vsubq_u64(least, vqsubq_u64(least, vextq_u64::<1>(least, least)));
        let estimate = vaddq_u64(least, vdupq_n_u64(weight));
        let is_too_wide = vcgtq_u64(estimate, vandq_u64(first.limit, second.limit));
        let is_heavy = vcgtq_u64(estimate, vdupq_n_u64(threshold));
        if vmaxvq_u32(vreinterpretq_u32_u64(vorrq_u64(is_too_wide, is_heavy))) != 0 {
            return false;
        }
        first.store(line, 0, estimate);
        second.store(line, 2, estimate);
        true
    }
}
