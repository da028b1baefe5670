//! Counts packets and bytes per flow in a few bits each.
//!
//! | You need | Use | The answer is |
//! |---|---|---|
//! | Top talkers and victims, straight from frames | [`Monitor`] | Never too low, and none is missed |
//! | The heaviest keys of any kind | [`TopK`] | Never too low, and none is missed |
//! | An estimate for every key, in fixed memory | [`Sketch`] | Never too low |
//! | Every flow, with its key | [`Histogram`] | Exact |
//! | Membership or counts with removal, without keys | [`TinyTable`] | Wrong with a chosen probability |
//! | Every count, with the keys kept elsewhere | [`Braids`] | Exact after decoding |
//! | Many counters, by index | [`Pools`] | Exact |
//! | Ranges, quantiles and heavy prefixes | [`Ranges`] | Never too low |
//!
//! Those from [`TopK`] to [`Braids`] share the verbs of [`Tally`]. A monitor has writers of its
//! own, and threads can share a sketch, histogram, TinyTable or braids through an [`Ingest`]. All
//! are saved and loaded through [`Snapshot`]. The [`flow`] module turns frames into keys.
//!
//! ```
//! use flowtally::{Sketch, Tally};
//!
//! let mut sketch = Sketch::builder().memory_bytes(1 << 20).build()?;
//! sketch.add_burst(&[[10, 0, 0, 7], [10, 0, 0, 9], [10, 0, 0, 7]], Some(&[1500, 64, 40]))?;
//! assert_eq!(sketch.get(&[10, 0, 0, 7])?, 1540);
//! # Ok::<(), flowtally::Error>(())
//! ```
//!
//! The default feature, `c-api`, exports the C interface. Turn it off in a shared library of your
//! own, which would otherwise export those symbols too.

#![deny(unsafe_code)]
#![cfg_attr(not(feature = "c-api"), allow(dead_code, unused_imports))]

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

// Counters of variable width, which `sketch` and `pools` are made of.
mod counters;

// Structures. None imports another, except that `ranges` is made of sketches.
pub mod braids;
pub mod histogram;
pub mod pools;
mod ranges;
pub mod sketch;
pub mod tinytable;
pub mod topk;

// Threads, over the structures.
#[allow(unsafe_code)]
pub mod ingest;

// From frames to keys.
pub mod flow;

// From frames to answers, over `flow` and `topk`.
pub mod monitor;

// The C interface.
#[cfg(feature = "c-api")]
#[allow(unsafe_code)]
mod ffi;

pub use braids::Braids;
pub use error::{BurstError, Error, ErrorKind, Result};
pub use hash::random_seed;
pub use histogram::Histogram;
pub use ingest::Ingest;
pub use keys::Keys;
pub use memory::Allocator;
pub use monitor::Monitor;
pub use pools::Pools;
pub use ranges::Ranges;
pub use sketch::Sketch;
pub use snapshot::Snapshot;
pub use tally::{Entry, MAX_KEY_LEN, Tally};
pub use tinytable::TinyTable;
pub use topk::TopK;
pub use unit::Unit;
