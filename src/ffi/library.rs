//! Calls that need no handle.

use std::ffi::{c_char, c_void};

use super::args;
use super::guard::guard;
use super::status::{explained, flowtally_status};
use crate::snapshot;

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
    // SAFETY: the header's contract.
    super::status::status_of(guard(|| unsafe { args::write(seed, crate::random_seed()) }))
}

/// A snapshot of a structure that this library does not know.
pub const FLOWTALLY_SNAPSHOT_UNKNOWN: u32 = 0;
/// A snapshot for flowtally_pools_load.
pub const FLOWTALLY_SNAPSHOT_POOLS: u32 = 1;
/// A snapshot for flowtally_sketch_load.
pub const FLOWTALLY_SNAPSHOT_SKETCH: u32 = 2;
/// A snapshot for flowtally_ranges_load.
pub const FLOWTALLY_SNAPSHOT_RANGES: u32 = 3;
/// A snapshot for flowtally_histogram_load.
pub const FLOWTALLY_SNAPSHOT_HISTOGRAM: u32 = 4;
/// A snapshot for flowtally_tinytable_load.
pub const FLOWTALLY_SNAPSHOT_TINYTABLE: u32 = 5;
/// A snapshot for flowtally_braids_load.
pub const FLOWTALLY_SNAPSHOT_BRAIDS: u32 = 6;
/// A snapshot for flowtally_topk_load.
pub const FLOWTALLY_SNAPSHOT_TOPK: u32 = 7;
/// A snapshot for flowtally_monitor_load.
pub const FLOWTALLY_SNAPSHOT_MONITOR: u32 = 8;
/// How many bytes flowtally_snapshot_peek needs.
pub const FLOWTALLY_SNAPSHOT_HEADER_LEN: usize = 24;

/// Reads a snapshot's FLOWTALLY_SNAPSHOT_ kind and whole length from its first bytes, so that a
/// collector can split a stream and pick the loader. Only loading verifies the rest.
///
/// E_CORRUPT: these bytes do not start a snapshot, or are too few.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_snapshot_peek(
    buffer: *const c_void,
    len: usize,
    kind: *mut u32,
    snapshot_len: *mut u64,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: the header's contract.
    unsafe {
        let result = guard(|| {
            let header = snapshot::peek(args::bytes(buffer, len)?)?;
            args::write(kind, header.kind.map_or(FLOWTALLY_SNAPSHOT_UNKNOWN, |kind| kind as u32))?;
            args::write(snapshot_len, header.len)
        });
        explained(result, why)
    }
}

const _: () = assert!(FLOWTALLY_SNAPSHOT_HEADER_LEN == snapshot::HEADER_LEN);

#[cfg(test)]
mod tests {
    #[test]
    fn the_version_is_the_crates() {
        let parts = env!("CARGO_PKG_VERSION").split('.').map(|part| part.parse::<u32>().unwrap());
        assert_eq!(parts.fold(0, |version, part| version * 1000 + part), super::FLOWTALLY_VERSION);
    }
}
