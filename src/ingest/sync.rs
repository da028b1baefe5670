//! What the hand-over protocol is built from. The loom tests put their own in its place.

pub(super) use std::sync::atomic::{AtomicBool, AtomicU64};

pub(super) use crossbeam_utils::Backoff;
