//! All the answers for one stretch of time.

use anyhow::Result;
use flowtally::Monitor;
use flowtally::monitor::{Group, Stats, Totals, View};

use super::settings;
use crate::args::By;
use crate::fallible::gather;
use crate::report::{self, Cell};

/// Those of CSV and JSON.
pub const COLUMNS: [&str; 12] = [
    "view", "start", "end", "src", "dst", "sport", "dport", "proto", "estimate", "packets",
    "bytes", "distinct",
];

pub struct Window {
    pub stats: Stats,
    /// Since the run began.
    pub late_frames: u64,
    /// The most groups that a list may have.
    pub count: usize,
    pub lists: Vec<TopList>,
}

/// One view's answers.
pub struct TopList {
    pub view: View,
    pub name: String,
    pub by: By,
    pub totals: Totals,
    /// Heaviest first.
    pub groups: Vec<Group>,
}

impl Window {
    pub fn read(monitor: &Monitor, intervals: u32, count: u32, late_frames: u64) -> Result<Self> {
        let list = |(index, &view): (usize, &View)| {
            let room = count.min(2 * monitor.settings().k);
            let mut groups = gather((0..room).map(|_| Group::default()))?;
            let len = monitor.top(index, intervals, &mut groups)?;
            groups.truncate(len);
            let (by, totals) =
                (settings::unit_of(monitor, index)?, monitor.totals(index, intervals)?);
            Ok(TopList { view, name: view.to_string(), by, totals, groups })
        };
        let lists = monitor.views().iter().enumerate().map(list).collect::<Result<_>>()?;
        Ok(Self { stats: monitor.stats(intervals)?, late_frames, count: count as usize, lists })
    }

    /// Its length, or `None` if that is 0.
    pub fn seconds(&self) -> Option<f64> {
        let nanos = self.stats.end_ns.saturating_sub(self.stats.start_ns);
        (nanos > 0).then_some(nanos as f64 / 1e9)
    }

    /// The cells under [`COLUMNS`].
    pub fn rows(&self) -> impl Iterator<Item = [Cell<'_>; COLUMNS.len()]> {
        let [start, end] = [self.stats.start_ns, self.stats.end_ns].map(Cell::Time);
        self.lists.iter().flat_map(move |list| {
            list.groups.iter().map(move |group| {
                let [src, dst, sport, dport, proto] = report::group_cells(list.view, &group.key);
                let [estimate, packets, bytes] =
                    [group.estimate, group.packets, group.bytes].map(Cell::Count);
                let distinct =
                    list.view.distinct().map_or(Cell::Absent, |_| Cell::Count(group.distinct));
                let view = Cell::Text(&list.name);
                [
                    view, start, end, src, dst, sport, dport, proto, estimate, packets, bytes,
                    distinct,
                ]
            })
        })
    }
}

impl TopList {
    /// How many of the first `rows` groups are near the threshold. Up to a threshold's worth of an
    /// estimate may be other groups' traffic, so one that is not listed could be as heavy as these.
    pub fn rows_near_threshold(&self, rows: usize) -> usize {
        let limit = self.totals.threshold.saturating_mul(2);
        self.groups.iter().take(rows).filter(|group| group.estimate <= limit).count()
    }
}
