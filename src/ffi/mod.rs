//! The C interface. Each entry point checks its arguments, converts them and calls safe code.
//!
//! Doc comments on exported items become `include/flowtally.h`, which is the C reference. Its
//! opening rules are in `cbindgen.toml`, and the order of its sections in `tests/header.rs`.
//!
//! # Safety
//!
//! This is the contract of every `unsafe fn` here, exported or not. It is what the header's opening
//! rules ask of a C caller. Each pointer is NULL, or else it is one of these for the whole call:
//!
//! | Kind | The caller promises |
//! |---|---|
//! | Shared handle | It came from this library, has this type and is not freed. No call is changing it, except that a monitor and an ingest do their own locking. |
//! | Exclusive handle | The same, and no other call is using it. After a `_free`, none ever will. |
//! | Input | It can be read for its stated length, or to its NUL if it is a string, and nothing changes it. So can each pointer in an array of them. |
//! | Output | It can be written for its stated length, and overlaps no input. |
//! | Versioned struct | It is an input or an output of `struct_size` bytes, and the pointers in it keep this contract. |
//! | Callback | It can be called with its context, and returns without unwinding or `longjmp`. An allocator's can be called from any thread until the handle is freed, and gives blocks that nothing else uses. |
//!
//! The rest is checked before a pointer is followed: NULL, alignment and impossible lengths in
//! [`args`], `struct_size` in [`versioned`], and whether a handle is lent or poisoned in
//! [`handle`].
//!
//! So a `SAFETY` comment says which kind each pointer is, and whatever else its block relies on.

#![allow(non_camel_case_types)]
#![allow(clippy::missing_safety_doc, reason = "the contract is stated once, above")]
#![allow(dead_code, reason = "many constants exist only for the header")]

// What the entry points are made of.
mod args;
mod frames;
mod guard;
mod handle;
mod verbs;
mod versioned;

// What belongs to no handle.
mod flow;
mod library;
mod snapshot;
mod status;
mod types;

// The handles.
mod braids;
mod histogram;
mod ingest;
mod monitor;
mod pools;
mod ranges;
mod sketch;
mod tinytable;
mod topk;
