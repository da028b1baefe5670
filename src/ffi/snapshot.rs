//! Telling snapshots apart before they are loaded.

use std::ffi::{c_char, c_void};

use super::args;
use super::guard::guard;
use super::status::{explained, flowtally_status};
use crate::snapshot;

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
    // SAFETY: `buffer` is an input, and `kind`, `snapshot_len` and `why` are outputs.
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
