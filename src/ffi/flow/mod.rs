//! Frames and flow keys in C. None of these calls takes a handle.

mod burst;
mod key;
mod link;
mod parse;

pub(super) use link::link;
