//! An ingest's settings and stats as C sees them.

use crate::ffi::versioned::Versioned;

/// The settings of an ingest.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_ingest_config {
    /// sizeof(flowtally_ingest_config).
    pub struct_size: usize,
    /// How many writers can be open at once, up to 4,096. 0: 128.
    pub max_writers: u32,
    /// How many keys a writer buffers before it hands them over, up to 2^20. It can be four batches
    /// ahead of the table. 0: 1,024.
    pub batch: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_ingest_config {}

/// What an ingest has taken since it began. Closing an interval resets none of it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_ingest_stats {
    /// sizeof(flowtally_ingest_stats), set by the caller.
    pub struct_size: usize,
    /// The keys that writers have accepted.
    pub keys: u64,
    /// Their weight. It stops at 2^64 - 1.
    pub weight: u64,
    /// Those of the keys that the structure then refused.
    pub refused_keys: u64,
    /// Their weight. It stops at 2^64 - 1.
    pub refused_weight: u64,
    /// The writers that are open.
    pub writers: u32,
    /// The most that can be.
    pub max_writers: u32,
    /// The keys that a writer hands over at a time.
    pub batch: u32,
    /// 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_ingest_stats {}
