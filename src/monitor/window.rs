//! Closing intervals, and summing the tables that a window covers.

use std::ops::Range;
use std::sync::MutexGuard;

use super::tables::{Tables, TimeRange};
use super::{MAX_VIEWS, Monitor};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::memory::Buffer;

/// The closed intervals, and room to work out answers. One lock guards it.
pub(super) struct History {
    /// Interval `n` has place `n % len`. One that a jump of the clock passed over has no tables,
    /// and finds another's number there.
    pub(super) closed: Buffer<Closed>,
    pub(super) sum: Sum,
    /// Where a list is sorted.
    pub(super) order: Buffer<u32>,
}

/// Where several tables are added up. Closed intervals never change, so their sum is kept for the
/// next answer.
pub(super) struct Sum {
    pub(super) tables: Tables,
    /// The intervals that it is of, unless the open one was among them.
    numbers: Option<Range<u64>>,
    has_view: [bool; MAX_VIEWS],
}

impl Sum {
    pub(super) fn new(tables: Tables) -> Self {
        Self { tables, numbers: None, has_view: [false; MAX_VIEWS] }
    }
}

pub(super) struct Closed {
    pub(super) number: u64,
    pub(super) tables: Tables,
}

/// Some intervals, held still for one answer. The open one's writers go on meanwhile.
pub(super) struct Window<'a> {
    monitor: &'a Monitor,
    closed: &'a [Closed],
    numbers: Range<u64>,
    has_open: bool,
}

impl Window<'_> {
    fn closed(&self) -> impl Iterator<Item = &Tables> {
        let place = |number| &self.closed[(number % self.closed.len() as u64) as usize];
        let kept = self.numbers.clone().filter(move |&number| place(number).number == number);
        kept.map(move |number| &place(number).tables).filter(|tables| !tables.is_empty())
    }

    /// Visits all the tables that hold something, and returns how many.
    pub(super) fn for_each(&self, mut visit: impl FnMut(&Tables)) -> usize {
        let mut visited = 0;
        let mut visit = |tables: &Tables| {
            if !tables.is_empty() {
                visit(tables);
                visited += 1;
            }
        };
        self.closed().for_each(&mut visit);
        for buffer in self.monitor.double_buffers.iter().filter(|_| self.has_open) {
            // Two swaps leave the writer on the side where it was, so the other stays nearly empty.
            let mut guard = buffer.lock_standby();
            for _side in 0..2 {
                visit(guard.standby().flush());
                guard.swap();
            }
        }
        visited
    }

    /// The time by the monitor's own clock.
    pub(super) fn time(&self) -> TimeRange {
        self.monitor.clock.time(&self.numbers, self.has_open)
    }

    /// The window's counts in `views`. They are put in `sum`, unless one closed interval has all.
    pub(super) fn summed<'t>(&'t self, views: Range<usize>, sum: &'t mut Sum) -> &'t Tables {
        let mut closed = self.closed();
        if let (false, Some(only), None) = (self.has_open, closed.next(), closed.next()) {
            return only;
        }
        let Sum { tables: sum, numbers, has_view } = sum;
        if self.has_open || numbers.as_ref() != Some(&self.numbers) {
            sum.clear();
            (*numbers, *has_view) =
                ((!self.has_open).then(|| self.numbers.clone()), [false; MAX_VIEWS]);
        }
        let had_view = *has_view;
        has_view[views.clone()].fill(true);
        let missing = views.filter(|&view| !had_view[view]);
        (sum.account, sum.time) = Default::default();
        let parts = self.for_each(|tables| sum.merge(tables, missing.clone()));
        // Counting the final members afresh tightens their bounds. That takes a second visit, by
        // which an open interval's tables would have changed.
        for view in missing.filter(|_| parts > 1 && !self.has_open) {
            let tracker = &mut sum.views[view].tracker;
            tracker.forget_counts();
            self.closed().for_each(|tables| tracker.add_to_members(&tables.views[view].tracker));
        }
        sum
    }
}

impl Monitor {
    fn history(&self) -> Result<MutexGuard<'_, History>> {
        let poisoned = Error::new(ErrorKind::Internal, c"a panic has poisoned the monitor");
        self.history.lock().map_err(|_| poisoned)
    }

    /// Runs `read` on the latest closed `intervals`, or for 0 on all that there is. It also gets
    /// room for a sum and for a list's order.
    pub(super) fn with_window<R>(
        &self,
        intervals: u32,
        read: impl FnOnce(&Window<'_>, &mut Sum, &mut [u32]) -> Result<R>,
    ) -> Result<R> {
        let kept = self.settings.intervals;
        ensure(
            intervals <= kept,
            Error::invalid(c"intervals must be at most those that are kept"),
        )?;
        let History { closed, sum, order } = &mut *self.history()?;
        let has_open = intervals == 0;
        let numbers = self.clock.closed(if has_open { kept } else { intervals });
        read(&Window { monitor: self, closed, numbers, has_open }, sum, order)
    }

    /// Tells the time, and closes the open interval if it has ended. The first call opens the first
    /// interval, and an earlier time than the last changes nothing. Without an interval, the monitor
    /// only notes the time that it covers.
    ///
    /// A call that closes nothing takes no lock. One that does waits for any reader, and for each
    /// writer's call under way.
    pub fn advance(&self, now_ns: u64) -> Result<()> {
        if self.clock.tell(now_ns) {
            return Ok(());
        }
        let History { closed, .. } = &mut *self.history()?;
        let Some(number) = self.clock.move_to(now_ns) else { return Ok(()) };
        let place = (number % closed.len() as u64) as usize;
        let place = &mut closed[place];
        place.number = number;
        place.tables.clear();
        for buffer in self.double_buffers.iter() {
            let mut guard = buffer.lock_standby();
            place.tables.drain(guard.standby().flush());
            guard.swap();
        }
        // Only now the slow part, so that all writers change interval at nearly the same time.
        self.double_buffers
            .iter()
            .for_each(|buffer| place.tables.drain(buffer.lock_standby().standby().flush()));
        Ok(())
    }

    /// Adds all that `other` holds, and the time that it covers, to the open interval.
    ///
    /// The views with their units, the seed and `inner` must match. The sizes need not. The
    /// monitor keeps its own name, and does not look at the other's.
    pub fn merge(&self, other: &Self) -> Result<()> {
        self.check_alike(other)?;
        let add = |sum: &Tables, time: TimeRange| {
            self.add_to_first_writer(|tables| {
                tables.account.all.checked_add(sum.account.all)?;
                tables.merge(sum, 0..self.views.len());
                tables.time = tables.time.union(time);
                Ok(())
            })
        };
        // Both locks are taken in one order, in case another thread merges the other way.
        let ours = (std::ptr::from_ref(self) < other).then(|| self.history()).transpose()?;
        other.with_window(0, |window, sum, _| {
            let _ours = ours.map_or_else(|| self.history(), Ok)?;
            add(window.summed(0..other.views.len(), sum), window.time())
        })
    }

    /// Lends the first writer's tables, while it counts on its other side. The caller has the lock.
    pub(super) fn add_to_first_writer(
        &self,
        add: impl FnOnce(&mut Tables) -> Result<()>,
    ) -> Result<()> {
        let mut guard = self.double_buffers[0].lock_standby();
        guard.swap();
        let result = add(guard.standby().flush());
        guard.swap();
        result
    }

    fn check_alike(&self, other: &Self) -> Result<()> {
        ensure(
            !std::ptr::eq(self, other),
            Error::invalid(c"a monitor cannot be merged with itself"),
        )?;
        let (ours, theirs) = (&self.plans, &other.plans);
        let rules = ours.iter().map(|plan| plan.rule).eq(theirs.iter().map(|plan| plan.rule));
        ensure(rules, Error::mismatch(c"the views differ"))?;
        let units = ours.iter().map(|plan| plan.unit).eq(theirs.iter().map(|plan| plan.unit));
        ensure(
            units,
            Error::mismatch(c"unit differs: a view is by packets in one and by bytes in the other"),
        )?;
        ensure(self.settings.seed == other.settings.seed, Error::mismatch(c"seed differs"))?;
        ensure(
            self.settings.inner == other.settings.inner,
            Error::mismatch(c"inner differs: they look into tunnels to different depths"),
        )
    }
}
