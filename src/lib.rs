//! Counts packets and bytes per flow in a few bits each.

#![deny(unsafe_code)]

// Foundations: they know no structure.
mod error;
mod hash;
#[allow(unsafe_code)]
mod keys;
#[allow(unsafe_code)]
mod memory;
#[allow(unsafe_code)]
pub mod simd;
pub mod snapshot;
mod tally;
mod unit;

// Counter pools, which the sketch and the counter array share.
mod pool;

// Structures: none imports another.
pub mod braids;
pub mod histogram;
pub mod pools;
pub mod sketch;
pub mod tinytable;

// Threads, over the structures.
#[allow(unsafe_code)]
pub mod ingest;

// From frames to keys.
pub mod flow;

// The C interface.
#[allow(unsafe_code)]
mod ffi;

pub use braids::Braids;
pub use error::{BurstError, Error, ErrorKind, Result};
pub use hash::random_seed;
pub use histogram::Histogram;
pub use ingest::Ingest;
pub use keys::Keys;
pub use memory::Allocator;
pub use pools::Pools;
pub use sketch::Sketch;
pub use sketch::ranges::{self, Ranges};
pub use snapshot::Snapshot;
pub use tally::{Entry, MAX_KEY_LEN, Tally};
pub use tinytable::TinyTable;
pub use unit::Unit;
