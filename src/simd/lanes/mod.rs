//! 64-bit words side by side, so that arithmetic on them is written once for every level.
//!
//! The compiler can vectorise such loops by itself, but whether it does, and whether it picks
//! gathers to do it, changes with the code around them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use super::Isa;

/// A vector of words. Only an [`Isa`] token can make one, so having one proves its instructions.
pub(crate) trait Lanes: Copy {
    const LEN: usize;

    #[inline(always)]
    fn lanes(self) -> usize {
        Self::LEN
    }

    /// A vector of this type with `word` in every lane.
    fn splat(self, word: u64) -> Self;
    /// A vector of this type from the start of `words`.
    fn load(self, words: &[u64]) -> Self;
    fn store(self, words: &mut [u64]);

    fn add(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    /// The product of the low halves.
    fn mul_halves(self, other: Self) -> Self;

    /// The product, wrapping.
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let cross =
            self.shift_right(32).mul_halves(other).add(self.mul_halves(other.shift_right(32)));
        self.mul_halves(other).add(cross.shift_left(32))
    }
}

/// A vector of the longest type that a level has.
pub(crate) enum AnyLanes {
    Scalar(u64),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::U64x4),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::U64x8),
}

impl AnyLanes {
    #[inline(always)]
    pub(crate) fn of<I: Isa>(_: I) -> Self {
        match I::LEVEL {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the token proves the level.
            super::Level::Avx2 => Self::Avx2(unsafe { avx2::U64x4::zero() }),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the token proves the level.
            super::Level::Avx512 => Self::Avx512(unsafe { avx512::U64x8::zero() }),
            _ => Self::Scalar(0),
        }
    }

    /// The same, but of at most four words.
    #[inline(always)]
    pub(crate) fn short_of(isa: impl Isa) -> Self {
        match Self::of(isa) {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the AVX-512 level includes AVX2.
            Self::Avx512(_) => Self::Avx2(unsafe { avx2::U64x4::zero() }),
            lanes => lanes,
        }
    }
}

/// `with_lanes!(isa, |any| body)` evaluates `body` with some vector, from which to make others.
/// After `short`, it has at most four lanes.
macro_rules! with_lanes {
    (short $isa:expr, |$any:ident| $body:expr) => {
        with_lanes!(@of $crate::simd::AnyLanes::short_of($isa), |$any| $body)
    };
    ($isa:expr, |$any:ident| $body:expr) => {
        with_lanes!(@of $crate::simd::AnyLanes::of($isa), |$any| $body)
    };
    (@of $lanes:expr, |$any:ident| $body:expr) => {
        match $lanes {
            $crate::simd::AnyLanes::Scalar($any) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::AnyLanes::Avx2($any) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::AnyLanes::Avx512($any) => $body,
        }
    };
}
pub(crate) use with_lanes;

impl Lanes for u64 {
    const LEN: usize = 1;

    #[inline(always)]
    fn splat(self, word: u64) -> Self {
        word
    }

    #[inline(always)]
    fn load(self, words: &[u64]) -> Self {
        words[0]
    }

    #[inline(always)]
    fn store(self, words: &mut [u64]) {
        words[0] = self;
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        self << bits
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        self >> bits
    }

    #[inline(always)]
    fn mul_halves(self, other: Self) -> Self {
        u64::from(self as u32) * u64::from(other as u32)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self.wrapping_mul(other)
    }
}
