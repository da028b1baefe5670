//! The answers.

use super::Monitor;
use super::frames::Account;
use super::groups::Group;
use super::tables::TimeRange;
use crate::error::{Error, Result, ensure};
use crate::flow::FlowKey;

/// What a view saw in a window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// All the packets that the view selected, exactly.
    pub packets: u64,
    /// Their bytes on the wire.
    pub bytes: u64,
    /// No group outside the list has a true count above this.
    pub threshold: u64,
    /// About how many groups there were.
    pub groups: u64,
    /// When the window starts, or 0 if no time is known.
    pub start_ns: u64,
    /// When it ends. For an open interval, that is the latest time that was told.
    pub end_ns: u64,
}

/// What became of a window's frames. Each is `counted`, `not_ip` or `unreadable`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// All frames, and the packets of all flow records.
    pub frames: u64,
    /// Their bytes on the wire.
    pub bytes: u64,
    /// Those with a flow, which every view was offered.
    pub counted: u64,
    /// Those that hold something other than IP.
    pub not_ip: u64,
    /// Those that may hold IP, but are cut short, malformed, encrypted or of an unknown kind.
    pub unreadable: u64,
    /// As in [`Totals`].
    pub start_ns: u64,
    /// As in [`Totals`].
    pub end_ns: u64,
}

impl Monitor {
    pub(crate) fn check_view(&self, view: usize) -> Result<()> {
        ensure(view < self.views.len(), Error::invalid(c"view must be below the number of views"))
    }

    /// Fills `groups` with a view's heaviest, heaviest first, and returns how many. Room for
    /// `2 * k` takes the whole list.
    ///
    /// Here and in the other answers, `intervals` is how many of the latest closed intervals to
    /// cover, at most those that are kept. 0 is all that is kept, and the open one too.
    pub fn top(&self, view: usize, intervals: u32, groups: &mut [Group]) -> Result<usize> {
        self.list(view, intervals, groups.len(), &mut |rank, group| groups[rank] = group)
    }

    /// Gives `store` each of the `most` heaviest groups with its rank, and returns how many.
    pub(crate) fn list(
        &self,
        view: usize,
        intervals: u32,
        most: usize,
        store: &mut dyn FnMut(usize, Group),
    ) -> Result<usize> {
        self.check_view(view)?;
        self.with_window(intervals, |window, sum, order| {
            let groups = &window.summed(view..view + 1, sum).views[view];
            let order = &mut order[..groups.tracker.records().len()];
            order.iter_mut().zip(0..).for_each(|(place, member)| *place = member);
            order.sort_unstable_by(|&a, &b| groups.compare(a as usize, b as usize));
            let heaviest = &order[..most.min(order.len())];
            for (rank, &member) in heaviest.iter().enumerate() {
                store(rank, groups.group(member as usize));
            }
            Ok(heaviest.len())
        })
    }

    /// The estimate for the group of a flow, or for a group's own key. It is never too low.
    pub fn get(&self, view: usize, intervals: u32, key: &FlowKey) -> Result<u64> {
        self.check_view(view)?;
        let (group, mut estimate) = (self.plans[view].rule.group(key), 0_u64);
        self.with_window(intervals, |window, _, _| {
            window.for_each(|tables| {
                estimate = estimate.saturating_add(tables.views[view].tracker.estimate(&group));
            });
            Ok(estimate)
        })
    }

    /// A view's sums and threshold, and the time that they cover.
    pub fn totals(&self, view: usize, intervals: u32) -> Result<Totals> {
        self.check_view(view)?;
        self.with_window(intervals, |window, sum, _| {
            let tables = window.summed(view..view + 1, sum);
            let (groups, (start_ns, end_ns)) =
                (&tables.views[view], tables.time.union(window.time()).ends());
            Ok(Totals {
                packets: groups.volume.packets,
                bytes: groups.volume.bytes,
                threshold: groups.tracker.threshold(),
                groups: groups.group_count(),
                start_ns,
                end_ns,
            })
        })
    }

    /// The account of every frame.
    pub fn stats(&self, intervals: u32) -> Result<Stats> {
        self.with_window(intervals, |window, _, _| {
            let (mut account, mut time) = (Account::default(), TimeRange::default());
            window.for_each(|tables| {
                account.add(&tables.account);
                time = time.union(tables.time);
            });
            let Account { all, not_ip, unreadable } = account;
            let (start_ns, end_ns) = time.union(window.time()).ends();
            let (frames, bytes, counted) =
                (all.packets, all.bytes, all.packets - not_ip - unreadable);
            Ok(Stats { frames, bytes, counted, not_ip, unreadable, start_ns, end_ns })
        })
    }
}
