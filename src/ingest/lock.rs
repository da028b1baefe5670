//! A lock that never sleeps, and a flag that ends every wait after a panic.

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::sync::{AtomicBool, Backoff};
use crate::error::{Error, ErrorKind, Result, ensure};

#[derive(Default)]
pub(super) struct SpinLock<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: only the holder reaches the value.
unsafe impl<T: Send> Sync for SpinLock<T> {}

pub(super) struct Held<'a, T> {
    is_held: &'a AtomicBool,
    value: *mut T,
}

impl<T> SpinLock<T> {
    pub(super) fn new(value: T) -> Self {
        Self { is_held: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    pub(super) fn try_lock(&self) -> Option<Held<'_, T>> {
        // Looking first leaves a held lock's line in its holder's cache.
        let is_ours = !self.is_held.load(Relaxed)
            && self.is_held.compare_exchange(false, true, Acquire, Relaxed).is_ok();
        is_ours.then(|| Held { is_held: &self.is_held, value: self.value.get() })
    }

    pub(super) fn lock(&self) -> Held<'_, T> {
        let backoff = Backoff::default();
        loop {
            match self.try_lock() {
                Some(held) => return held,
                None => backoff.snooze(),
            }
        }
    }
}

impl<T> Deref for Held<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the lock is held.
        unsafe { &*self.value }
    }
}

impl<T> DerefMut for Held<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: the lock is held.
        unsafe { &mut *self.value }
    }
}

impl<T> Drop for Held<'_, T> {
    fn drop(&mut self) {
        self.is_held.store(false, Release);
    }
}

/// Whether a thread panicked in work that others may be waiting for.
///
/// It orders no data, so the loom tests can leave it as the standard library's atomic.
#[derive(Default)]
pub(super) struct Poison(std::sync::atomic::AtomicBool);

impl Poison {
    #[inline]
    pub(super) fn check(&self) -> Result<()> {
        let error = Error::new(ErrorKind::Internal, c"a panic has poisoned the ingest");
        ensure(!self.0.load(Relaxed), error)
    }

    /// Runs `work`, unless an earlier one panicked. Call it inside the lock that `work` needs: the
    /// next holder then sees the poison.
    pub(super) fn watch<R>(&self, work: impl FnOnce() -> Result<R>) -> Result<R> {
        struct Unwinding<'a>(&'a Poison);

        impl Drop for Unwinding<'_> {
            fn drop(&mut self) {
                self.0.0.store(true, Relaxed);
            }
        }

        self.check()?;
        let unwinding = Unwinding(self);
        let result = work();
        std::mem::forget(unwinding);
        result
    }

    /// Polls until `is_over`, or until that may never be.
    pub(super) fn wait(&self, mut is_over: impl FnMut() -> Result<bool>) -> Result<()> {
        let backoff = Backoff::default();
        while !is_over()? {
            self.check()?;
            backoff.snooze();
        }
        Ok(())
    }
}
