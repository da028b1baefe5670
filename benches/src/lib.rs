//! What the benchmarks share: the C interface of the shared library, and a fair way to time it.

pub mod frames;
pub mod memory;
mod race;
pub mod report;
pub mod sketch;

pub use race::{Race, Standings, call_times};

/// The declarations of include/flowtally.h.
#[allow(non_camel_case_types, non_upper_case_globals, clippy::undocumented_unsafe_blocks)]
pub mod c {
    include!(concat!(env!("OUT_DIR"), "/flowtally.rs"));
}

/// Stops the benchmark if a call failed, since a refused update would be timed as a fast one.
#[inline]
#[track_caller]
pub fn ok(status: c::flowtally_status) {
    assert_eq!(status, 0, "a flowtally call failed");
}

/// Whether the command line asks for the section `name`. With no arguments it asks for all.
pub fn wanted(name: &str) -> bool {
    let mut asked = std::env::args().skip(1).peekable();
    asked.peek().is_none() || asked.any(|word| word == name)
}
