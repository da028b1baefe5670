//! What the hand-over protocol is built from. The loom tests put their own in its place.

pub(super) use std::sync::atomic::{AtomicBool, AtomicU64};

/// One wait for another thread: it spins, then yields, in case that thread needs this core.
#[derive(Default)]
pub(super) struct Backoff(u32);

impl Backoff {
    /// Some microseconds: about what a running thread needs to finish a batch.
    const SPINS: u32 = 256;

    pub(super) fn snooze(&mut self) {
        if self.0 < Self::SPINS {
            self.0 += 1;
            std::hint::spin_loop();
        } else {
            std::thread::yield_now();
        }
    }
}
