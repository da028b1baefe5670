//! The caller's time, and the intervals that it falls into.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::tables::TimeRange;

/// Interval `n` starts at `n * interval_ns`. Only [`tell`](Self::tell) may run without the
/// monitor's lock, so that a packet loop can call it after every burst.
pub(super) struct Clock {
    /// 0 if there is one interval, which never closes.
    interval_ns: u64,
    is_started: AtomicBool,
    /// The first time that was told.
    first_ns: AtomicU64,
    latest_ns: AtomicU64,
    open: AtomicU64,
}

impl Clock {
    pub(super) fn new(interval_ns: u64) -> Self {
        let [first_ns, latest_ns, open] = [0; 3].map(AtomicU64::new);
        Self { interval_ns, is_started: AtomicBool::new(false), first_ns, latest_ns, open }
    }

    fn interval_of(&self, time_ns: u64) -> u64 {
        time_ns.checked_div(self.interval_ns).unwrap_or(0)
    }

    /// Notes the time, unless it starts a new interval. Then [`move_to`](Self::move_to) must.
    #[inline]
    pub(super) fn tell(&self, now_ns: u64) -> bool {
        let is_due =
            !self.is_started.load(Acquire) || self.interval_of(now_ns) > self.open.load(Acquire);
        if !is_due && now_ns > self.latest_ns.load(Relaxed) {
            self.latest_ns.fetch_max(now_ns, Relaxed);
        }
        !is_due
    }

    /// Opens the interval of `now_ns` if that is a later one, and returns the one that it ends.
    pub(super) fn move_to(&self, now_ns: u64) -> Option<u64> {
        let (was_open, now) = (self.open.load(Relaxed), self.interval_of(now_ns));
        let was_started = self.is_started.load(Relaxed);
        if !was_started {
            self.first_ns.store(now_ns, Relaxed);
        }
        self.latest_ns.fetch_max(now_ns, Relaxed);
        self.open.store(now.max(was_open), Release);
        self.is_started.store(true, Release);
        (was_started && now > was_open).then_some(was_open)
    }

    /// The latest `count` closed intervals, or as many as there have been.
    pub(super) fn closed(&self, count: u32) -> Range<u64> {
        let (first, open) =
            (self.interval_of(self.first_ns.load(Relaxed)), self.open.load(Relaxed));
        open.saturating_sub(count.into()).max(first)..open
    }

    /// The time of these closed intervals, and perhaps of the open one up to the latest time told.
    pub(super) fn time(&self, closed: &Range<u64>, with_open: bool) -> TimeRange {
        let start_ns = match self.interval_ns {
            0 => self.first_ns.load(Relaxed),
            interval_ns => closed.start * interval_ns,
        };
        TimeRange(if with_open {
            self.is_started.load(Relaxed).then(|| (start_ns, self.latest_ns.load(Relaxed)))
        } else {
            (!closed.is_empty()).then(|| (start_ns, closed.end * self.interval_ns))
        })
    }
}
