//! The hand-over between a writer and the thread that reads or closes, in which only that thread
//! ever waits.
//!
//! A seat has two sides. The writer uses the *active* one, and the seat's one [`Keeper`] has the
//! other to itself. To get at what the writer has counted, the keeper *turns* the seat: later calls
//! go to the other side, and it waits for a call that is under way. An idle writer holds nothing.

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

pub(super) struct Seat<T> {
    state: CachePadded<AtomicUsize>,
    sides: [CachePadded<UnsafeCell<T>>; 2],
    is_kept: CachePadded<AtomicUsize>,
}

// SAFETY: the state gives each side to one thread at a time.
unsafe impl<T: Send> Sync for Seat<T> {}

impl<T> Seat<T> {
    pub(super) fn new(sides: [T; 2]) -> Self {
        let [state, is_kept] = [0; 2].map(|value| CachePadded::new(AtomicUsize::new(value)));
        Self { state, sides: sides.map(|side| CachePadded::new(UnsafeCell::new(side))), is_kept }
    }

    /// The active side, unless another thread is writing.
    #[inline(always)]
    pub(super) fn write(&self) -> Option<Writing<'_, T>> {
        let claim = |state| (state <= ACTIVE).then(|| state | in_use(state));
        let side = self.state.fetch_update(Acquire, Relaxed, claim).ok()?;
        Some(Writing { seat: self, side })
    }

    /// Becomes the keeper. Keepers take turns by a lock of their own, so there is no other.
    pub(super) fn keep(&self) -> Keeper<'_, T> {
        assert_eq!(self.is_kept.swap(1, Acquire), 0, "a seat has one keeper");
        Keeper { seat: self, idle: !self.state.load(Relaxed) & ACTIVE }
    }
}

pub(super) struct Writing<'a, T> {
    seat: &'a Seat<T>,
    side: usize,
}

impl<T> Deref for Writing<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: while the side's bit is set, no other writer enters and the keeper waits.
        unsafe { &*self.seat.sides[self.side].get() }
    }
}

impl<T> DerefMut for Writing<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { &mut *self.seat.sides[self.side].get() }
    }
}

impl<T> Drop for Writing<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.seat.state.fetch_and(!in_use(self.side), Release);
    }
}

pub(super) struct Keeper<'a, T> {
    seat: &'a Seat<T>,
    idle: usize,
}

impl<T> Keeper<'_, T> {
    /// The side that the writer is not using.
    pub(super) fn idle(&mut self) -> &mut T {
        // SAFETY: writers enter only the active side, and the last turn waited for this one. Only
        // the keeper turns, which it cannot while this borrow lasts.
        unsafe { &mut *self.seat.sides[self.idle].get() }
    }

    /// Swaps the sides' roles.
    pub(super) fn turn(&mut self) {
        self.idle = self.seat.state.fetch_xor(ACTIVE, AcqRel) & ACTIVE;
        let backoff = Backoff::new();
        while self.seat.state.load(Acquire) & in_use(self.idle) != 0 {
            backoff.snooze();
        }
    }
}

impl<T> Drop for Keeper<'_, T> {
    fn drop(&mut self) {
        self.seat.is_kept.store(0, Release);
    }
}
