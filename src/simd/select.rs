//! Select, deposit and extract within a word: BMI2 where it is quick, arithmetic elsewhere.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{_pdep_u64, _pext_u64};

use super::Isa;
#[cfg(target_arch = "x86_64")]
use super::Level;

/// Whether this processor's `pdep` and `pext` are worth using, if it has them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pdep {
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    is_quick: bool,
}

impl Pdep {
    #[cfg(target_arch = "x86_64")]
    pub(crate) fn detect() -> Self {
        use std::arch::x86_64::__cpuid;
        use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
        const UNKNOWN: u8 = u8::MAX;
        // A hypervisor traps `cpuid`, so keep the answer, but behind no lock that a fork could
        // copy.
        static IS_QUICK: AtomicU8 = AtomicU8::new(UNKNOWN);
        if IS_QUICK.load(Relaxed) == UNKNOWN {
            #[allow(unused_unsafe, reason = "older compilers want it")]
            // SAFETY: every x86-64 processor has these two leaves.
            let (vendor, version) = unsafe { (__cpuid(0), __cpuid(1)) };
            IS_QUICK.store((!is_microcoded(vendor.ebx.to_le_bytes(), version.eax)).into(), Relaxed);
        }
        Self { is_quick: IS_QUICK.load(Relaxed) == 1 }
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub(crate) fn detect() -> Self {
        Self { is_quick: false }
    }

    /// The operations for code compiled at `isa`'s level.
    #[inline(always)]
    pub(crate) fn at<I: Isa>(self, isa: I) -> WordOps<I> {
        WordOps { isa, pdep: self }
    }
}

/// AMD before Zen 3 (family 0x19) and Hygon spend up to hundreds of cycles on a `pdep`.
#[cfg(target_arch = "x86_64")]
fn is_microcoded(vendor: [u8; 4], version: u32) -> bool {
    let family = (version >> 8 & 0xf) + (version >> 20 & 0xff);
    matches!(&vendor, b"Auth" | b"Hygo") && family < 0x19
}

/// The quickest way to each operation on this processor.
#[derive(Clone, Copy)]
pub(crate) struct WordOps<I> {
    pub(crate) isa: I,
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pdep: Pdep,
}

impl<I: Isa> WordOps<I> {
    /// Every processor with AVX-512 has a quick `pdep`, so only AVX2 pays for a test.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn uses_bmi2(self) -> bool {
        I::LEVEL == Level::Avx512 || I::LEVEL == Level::Avx2 && self.pdep.is_quick
    }

    /// The position of the set bit that has `rank` set bits below it, or 64. `rank` is below 64.
    #[inline(always)]
    pub(crate) fn select(self, word: u64, rank: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.uses_bmi2() {
            return self.deposit(1 << rank, word).trailing_zeros();
        }
        select_by_bytes(word, rank)
    }

    /// `word` without its lowest `count` set bits. `count` is below 64.
    #[inline(always)]
    pub(crate) fn clear_lowest(self, word: u64, count: u32) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if self.uses_bmi2() {
            return self.deposit(u64::MAX << count, word);
        }
        word & u64::MAX.unbounded_shl(select_by_bytes(word, count))
    }

    /// Spreads the low bits of `value` over the set bits of `mask`.
    #[inline(always)]
    pub(crate) fn deposit(self, mut value: u64, mask: u64) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if self.uses_bmi2() {
            // SAFETY: both levels include BMI2, and `isa` proves the level.
            return unsafe { _pdep_u64(value, mask) };
        }
        runs(mask).fold(0, |spread, (run, start, len)| {
            let piece = value << start & run;
            value = value.unbounded_shr(len);
            spread | piece
        })
    }

    /// Packs the bits of `word` that `mask` marks into the low bits.
    #[inline(always)]
    pub(crate) fn extract(self, word: u64, mask: u64) -> u64 {
        #[cfg(target_arch = "x86_64")]
        if self.uses_bmi2() {
            // SAFETY: both levels include BMI2, and `isa` proves the level.
            return unsafe { _pext_u64(word, mask) };
        }
        let mut filled = 0;
        runs(mask).fold(0, |packed, (run, start, len)| {
            filled += len;
            packed | (word & run) >> start << (filled - len)
        })
    }
}

/// Each run of set bits in `mask`, lowest first: its mask, start and length.
#[inline(always)]
fn runs(mut mask: u64) -> impl Iterator<Item = (u64, u32, u32)> {
    std::iter::from_fn(move || {
        (mask != 0).then(|| {
            let start = mask.trailing_zeros();
            let run = mask & !mask.wrapping_add(1 << start);
            mask ^= run;
            (run, start, (run >> start).trailing_ones())
        })
    })
}

/// Finds the byte by running sums of all eight bytes' popcounts, and the bit by a table.
#[inline(always)]
fn select_by_bytes(word: u64, rank: u32) -> u32 {
    const ONES: u64 = u64::MAX / 0xff;
    const TOPS: u64 = ONES << 7;
    let pairs = word - (word >> 1 & (0x55 * ONES));
    let nibbles = (pairs & (0x33 * ONES)) + (pairs >> 2 & (0x33 * ONES));
    let sums = ((nibbles + (nibbles >> 4)) & (0x0f * ONES)).wrapping_mul(ONES);
    let beyond_rank = ((sums | TOPS) - u64::from(rank + 1) * ONES) & TOPS;
    if beyond_rank == 0 {
        return 64;
    }
    let byte_start = beyond_rank.trailing_zeros() - 7;
    let rank_in_byte = rank - u32::from((sums << 8 >> byte_start) as u8);
    let byte = (word >> byte_start) as u8;
    byte_start + (BIT_POSITIONS[usize::from(byte)] >> (4 * rank_in_byte) & 7)
}

/// For each byte, the positions of its set bits, a nibble each.
static BIT_POSITIONS: [u32; 256] = {
    let mut table = [0; 256];
    let mut byte: usize = 1;
    while byte < 256 {
        table[byte] = table[byte & (byte - 1)] << 4 | byte.trailing_zeros();
        byte += 1;
    }
    table
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, dispatch};

    fn check<I: Isa>(ops: WordOps<I>, mask: u64, value: u64) {
        let set_bits: Vec<u32> = (0..64).filter(|bit| mask >> bit & 1 == 1).collect();
        for rank in 0..64 {
            assert_eq!(ops.select(mask, rank), *set_bits.get(rank as usize).unwrap_or(&64));
            let rest = set_bits.iter().skip(rank as usize).map(|bit| 1 << bit);
            assert_eq!(ops.clear_lowest(mask, rank), rest.sum());
        }
        let pairs = || set_bits.iter().enumerate();
        assert_eq!(ops.deposit(value, mask), pairs().map(|(i, at)| (value >> i & 1) << at).sum());
        assert_eq!(ops.extract(value, mask), pairs().map(|(i, at)| (value >> at & 1) << i).sum());
    }

    #[test]
    fn every_path_agrees_with_a_loop_over_bits() {
        let mut rng = testkit::Rng::with_seed(1);
        for _ in 0..300 {
            let (a, b, value) = (rng.u64(..), rng.u64(..), rng.u64(..));
            for mask in [0, u64::MAX, 1 << 63, a, a & b, a | b] {
                for simd in Simd::available() {
                    for is_quick in [false, true] {
                        dispatch!(simd, |isa| check(Pdep { is_quick }.at(isa), mask, value));
                    }
                }
            }
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn pdep_is_avoided_before_zen_3() {
        let (excavator, zen_2, dhyana) = (0x0066_0f01, 0x0083_0f10, 0x0090_0f01);
        let (zen_3, haswell) = (0x00a0_0f11, 0x0003_06c3);
        assert!(is_microcoded(*b"Auth", excavator) && is_microcoded(*b"Auth", zen_2));
        assert!(is_microcoded(*b"Hygo", dhyana));
        assert!(!is_microcoded(*b"Auth", zen_3) && !is_microcoded(*b"Genu", haswell));
    }
}
