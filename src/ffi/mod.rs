//! The C interface. Each entry point checks its arguments, converts them and calls safe code.
//!
//! Doc comments on exported items become the header, which is the C reference. The safety contract
//! of every `unsafe fn` here is the one at the top of that header (see cbindgen.toml): a pointer is
//! NULL or valid for its stated length, and one thread changes a handle at a time.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]
#![allow(dead_code, reason = "many constants exist only for the header")]

// What every handle shares.
mod args;
mod guard;
mod handle;
mod keyed;
mod library;
mod status;
mod types;

// Flow keys.
mod flow;
mod flow_inner;
mod flow_key;

// One file per handle.
mod braids;
mod histogram;
mod histogram_sweep;
mod pools;
mod ranges;
mod sketch;
mod sketch_config;
mod tinytable;
mod tinytable_fetch;
mod topk;

// The monitor.
mod monitor;
mod monitor_add;
mod monitor_read;

// Many threads, one structure.
mod bulk;
mod ingest;
mod sharing;
mod writer;
