//! The version, the instruction set and random seeds.

use std::ffi::c_char;

use super::args;
use super::guard::guard;
use super::status::{flowtally_status, status_of};

/// This header's version, as major * 1000000 + minor * 1000 + patch.
pub const FLOWTALLY_VERSION: u32 = 1000;

/// The library's version. It serves any program whose FLOWTALLY_VERSION is no higher.
#[unsafe(no_mangle)]
pub extern "C" fn flowtally_version() -> u32 {
    FLOWTALLY_VERSION
}

/// The instruction set that a new handle would use: "avx512", "avx2", "neon" or "portable". The
/// environment variable FLOWTALLY_SIMD, read at first use, can name a lower one than the
/// processor's best. All give identical results.
#[unsafe(no_mangle)]
pub extern "C" fn flowtally_simd_level() -> *const c_char {
    crate::simd::level().c_name().as_ptr()
}

/// Keeps the handles that are made from now on to vectors of at most `bits` bits: 512 allows
/// AVX-512, 256 AVX2, 128 NEON, and less only portable code. Of several caps, and the level
/// that FLOWTALLY_SIMD names, the lowest holds; 0 lifts the caps. Any thread may call it.
#[unsafe(no_mangle)]
pub extern "C" fn flowtally_simd_set_max_bits(bits: u32) {
    crate::simd::set_max_bits(bits);
}

/// Draws a seed that strangers cannot guess, for traffic that they control. All structures but the
/// histogram merge only under equal seeds, so draw one and give it to every probe.
///
/// E_INTERNAL: the system has no source of randomness.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_random_seed(seed: *mut u64) -> flowtally_status {
    // SAFETY: `seed` is an output.
    status_of(guard(|| unsafe { args::write(seed, crate::random_seed()) }))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_is_the_crates() {
        let parts = env!("CARGO_PKG_VERSION").split('.').map(|part| part.parse::<u32>().unwrap());
        assert_eq!(parts.fold(0, |version, part| version * 1000 + part), super::FLOWTALLY_VERSION);
    }
}
