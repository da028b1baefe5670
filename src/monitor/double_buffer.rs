//! A double buffer between a writer and the thread that reads or closes intervals. Only that thread
//! ever waits.
//!
//! The writer uses the *active* side, and whoever holds the [`StandbyGuard`] has the other to
//! itself. To get at what the writer has counted, it swaps the two: later calls of the writer go to
//! the other side, and the swap waits for a call that is under way. An idle writer holds nothing.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::sync::{AtomicUsize, Backoff};

/// The bit of the state with the active side's number.
const ACTIVE: usize = 1;

/// The bit that says that a writer is using `side`.
const fn in_use(side: usize) -> usize {
    2 << side
}

pub(super) struct DoubleBuffer<T> {
    state: CachePadded<AtomicUsize>,
    sides: [CachePadded<UnsafeCell<T>>; 2],
    is_standby_held: CachePadded<AtomicUsize>,
}

// SAFETY: the state gives each side to one thread at a time.
unsafe impl<T: Send> Sync for DoubleBuffer<T> {}

impl<T> DoubleBuffer<T> {
    pub(super) fn new(sides: [T; 2]) -> Self {
        let [state, is_standby_held] =
            [0; 2].map(|value| CachePadded::new(AtomicUsize::new(value)));
        Self {
            state,
            sides: sides.map(|side| CachePadded::new(UnsafeCell::new(side))),
            is_standby_held,
        }
    }

    /// The active side, unless another thread is writing.
    #[inline(always)]
    pub(super) fn write(&self) -> Option<WriteGuard<'_, T>> {
        let claim = |state| (state <= ACTIVE).then(|| state | in_use(state));
        let side = self.state.fetch_update(Acquire, Relaxed, claim).ok()?;
        Some(WriteGuard { buffer: self, side })
    }

    /// Takes the standby side. Callers exclude each other by a lock of their own, so it is free.
    pub(super) fn lock_standby(&self) -> StandbyGuard<'_, T> {
        assert_eq!(self.is_standby_held.swap(1, Acquire), 0, "the standby side has one holder");
        StandbyGuard { buffer: self, standby: !self.state.load(Relaxed) & ACTIVE }
    }
}

pub(super) struct WriteGuard<'a, T> {
    buffer: &'a DoubleBuffer<T>,
    side: usize,
}

impl<T> Deref for WriteGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: while the side's bit is set, no other writer enters and a swap waits.
        unsafe { &*self.buffer.sides[self.side].get() }
    }
}

impl<T> DerefMut for WriteGuard<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { &mut *self.buffer.sides[self.side].get() }
    }
}

impl<T> Drop for WriteGuard<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.buffer.state.fetch_and(!in_use(self.side), Release);
    }
}

pub(super) struct StandbyGuard<'a, T> {
    buffer: &'a DoubleBuffer<T>,
    standby: usize,
}

impl<T> StandbyGuard<'_, T> {
    /// The side that the writer is not using.
    pub(super) fn standby(&mut self) -> &mut T {
        // SAFETY: writers enter only the active side, and the last swap waited for this one. Only
        // this guard swaps, which it cannot while this borrow lasts.
        unsafe { &mut *self.buffer.sides[self.standby].get() }
    }

    /// Swaps the sides' roles.
    pub(super) fn swap(&mut self) {
        self.standby = self.buffer.state.fetch_xor(ACTIVE, AcqRel) & ACTIVE;
        let backoff = Backoff::new();
        while self.buffer.state.load(Acquire) & in_use(self.standby) != 0 {
            backoff.snooze();
        }
    }
}

impl<T> Drop for StandbyGuard<'_, T> {
    fn drop(&mut self) {
        self.buffer.is_standby_held.store(0, Release);
    }
}
