//! The run-time choice of instruction set.
//!
//! A default build holds code for every level and picks the best that the processor has.
//! `FLOWTALLY_SIMD=portable|avx2|avx512|neon` lowers the choice, and so does [`set_max_bits`]. All
//! levels give identical bytes.

// An algorithm is written once, generic over `Isa`, and `dispatch!` instantiates it per level.
// Whatever it calls must be `#[inline(always)]` to be compiled with that level's instructions.

mod lanes;
mod prefetch;
mod select;
mod splice;
mod tags;
mod xor;

use std::ffi::CStr;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

pub(crate) use lanes::{AnyLanes, Lanes, with_lanes};
pub(crate) use prefetch::prefetch;
pub(crate) use select::{Pdep, WordOps};
pub(crate) use splice::{SPLICE_PADDING, delete_field, insert_field, low_bits};
pub(crate) use tags::match_tags;
pub(crate) use xor::xor_all;

/// An instruction set that the library has code for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Any processor.
    Portable,
    /// 64-bit ARM.
    Neon,
    /// x86-64 with AVX2, BMI1, BMI2, LZCNT and POPCNT.
    Avx2,
    /// All of [`Avx2`](Self::Avx2), and AVX-512 F, BW, DQ and VL.
    Avx512,
}

impl Level {
    /// From slowest to fastest, which is the order of their declaration.
    const ALL: [Self; 4] = [Self::Portable, Self::Neon, Self::Avx2, Self::Avx512];

    /// The name by which `FLOWTALLY_SIMD` knows this level.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self {
            Self::Portable => c"portable",
            Self::Neon => c"neon",
            Self::Avx2 => c"avx2",
            Self::Avx512 => c"avx512",
        }
    }

    /// The widest vectors that this level asks for.
    fn vector_bits(self) -> u32 {
        match self {
            Self::Portable => 0,
            Self::Neon => 128,
            Self::Avx2 => 256,
            Self::Avx512 => 512,
        }
    }

    fn is_supported(self) -> bool {
        #[cfg(target_arch = "x86_64")]
        macro_rules! has {
            ($($feature:tt),*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
        }
        match self {
            Self::Portable => true,
            #[cfg(target_arch = "aarch64")]
            Self::Neon => cfg!(target_feature = "neon"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => has!("avx2", "bmi1", "bmi2", "lzcnt", "popcnt"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                Self::Avx2.is_supported() && has!("avx512f", "avx512bw", "avx512dq", "avx512vl")
            }
            _ => false,
        }
    }
}

/// The level that a structure made now would use.
pub fn level() -> Level {
    Simd::current().level()
}

/// Keeps the structures that are made from now on to vectors of at most `bits` bits: 512 allows
/// AVX-512, 256 AVX2, 128 NEON, and less only portable code.
///
/// Of several caps, and the level that `FLOWTALLY_SIMD` names, the lowest holds. 0 lifts the caps.
pub fn set_max_bits(bits: u32) {
    let best = Simd::best_within(bits).0 as u8;
    if bits == 0 {
        CHOSEN.store(best, Relaxed);
    } else {
        CHOSEN.fetch_min(best, Relaxed);
    }
}

/// An index into [`Level::ALL`]. It is not behind a lock, which a forked child could find taken.
static CHOSEN: AtomicU8 = AtomicU8::new(UNCHOSEN);
const UNCHOSEN: u8 = u8::MAX;

/// A level that this processor is known to support. Each structure keeps one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(Level);

impl Simd {
    pub(crate) fn current() -> Self {
        if CHOSEN.load(Relaxed) == UNCHOSEN {
            // Another thread may just have set a cap.
            CHOSEN.fetch_min(Self::best_within(0).0 as u8, Relaxed);
        }
        Self(Level::ALL[usize::from(CHOSEN.load(Relaxed))])
    }

    /// The best level that the processor, the environment and a cap of `max_bits` all allow.
    #[cold]
    fn best_within(max_bits: u32) -> Self {
        let asked = std::env::var_os("FLOWTALLY_SIMD").unwrap_or_default();
        let allowed =
            || Self::available().filter(|simd| max_bits == 0 || simd.0.vector_bits() <= max_bits);
        let named = allowed().find(|simd| asked == simd.0.name());
        named.or_else(|| allowed().last()).unwrap_or(Self(Level::Portable))
    }

    /// Every supported level, slowest first.
    pub(crate) fn available() -> impl Iterator<Item = Self> {
        Level::ALL.into_iter().filter(|level| level.is_supported()).map(Self)
    }

    #[inline(always)]
    pub(crate) fn level(self) -> Level {
        self.0
    }
}

/// A token whose existence proves that the processor supports `LEVEL`.
pub(crate) trait Isa: Copy {
    const LEVEL: Level;
}

/// Defines a level's token, and the way into code compiled for it.
macro_rules! isa {
    ($name:ident $(, $features:literal)?) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name(());

        impl Isa for $name {
            const LEVEL: Level = Level::$name;
        }

        impl $name {
            #[inline(always)]
            pub(crate) fn run<R>(simd: Simd, body: impl FnOnce(Self) -> R) -> R {
                $(#[target_feature(enable = $features)])?
                #[inline(never)]
                unsafe fn enter<R>(body: impl FnOnce($name) -> R) -> R {
                    body($name(()))
                }
                assert!(Level::$name == Level::Portable || simd.0 == Level::$name);
                // SAFETY: a `Simd` holds only a level whose features were detected.
                unsafe { enter(body) }
            }
        }
    };
}

isa!(Portable);

impl Portable {
    /// For code that is too rarely run to dispatch.
    pub(crate) const TOKEN: Self = Self(());
}

#[cfg(target_arch = "aarch64")]
isa!(Neon, "neon");
#[cfg(target_arch = "x86_64")]
isa!(Avx2, "avx2,bmi1,bmi2,lzcnt,popcnt");
#[cfg(target_arch = "x86_64")]
isa!(Avx512, "avx2,bmi1,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512dq,avx512vl");

/// `dispatch!(simd, |isa| body)` evaluates `body`, compiled for `simd`'s level.
macro_rules! dispatch {
    ($simd:expr, |$isa:pat_param| $body:expr) => {{
        let simd: $crate::simd::Simd = $simd;
        match simd.level() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512 => $crate::simd::Avx512::run(
                simd,
                #[inline(always)]
                |$isa| $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2 => $crate::simd::Avx2::run(
                simd,
                #[inline(always)]
                |$isa| $body,
            ),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Level::Neon => $crate::simd::Neon::run(
                simd,
                #[inline(always)]
                |$isa| $body,
            ),
            _ => $crate::simd::Portable::run(
                simd,
                #[inline(always)]
                |$isa| $body,
            ),
        }
    }};
}
pub(crate) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dispatch_enters_the_level_that_it_is_given() {
        fn level_of<I: Isa>(_: I) -> Level {
            I::LEVEL
        }
        for simd in Simd::available() {
            assert_eq!(dispatch!(simd, |isa| level_of(isa)), simd.level());
        }
        // Every test of several levels runs only those that are available.
        let lacking =
            [Level::Avx2, Level::Avx512].into_iter().filter(|level| !level.is_supported());
        for level in lacking.filter(|_| cfg!(target_arch = "x86_64")) {
            let name = level.name();
            testkit::say_skipped(&format!(
                "this processor lacks {name}, so no test runs that code"
            ));
        }
    }
}
