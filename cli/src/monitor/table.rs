//! A window for people: a heading and a table for each view.

use std::io::{self, Write};

use flowtally::monitor::Group;

use super::window::{TopList, Window};
use crate::readable::{self, Scaled};
use crate::report::{self, Cell};

/// What a table has beside its groups.
#[derive(Clone, Copy)]
pub enum Style {
    /// Counts and rates.
    Full,
    /// Only rates, in at most this many columns of the screen.
    Live(usize),
}

pub fn print(out: &mut impl Write, window: &Window) -> io::Result<()> {
    writeln!(out, "{}", title(window))?;
    for list in &window.lists {
        writeln!(out)?;
        print_list(out, window, list, list.groups.len(), Style::Full)?;
    }
    Ok(())
}

pub fn title(window: &Window) -> String {
    let stats = &window.stats;
    let (period, counts) =
        (readable::period(stats.start_ns, stats.end_ns), counts(stats.frames, stats.bytes));
    match window.seconds() {
        Some(seconds) => {
            format!("{period}: {counts}; {}", rates(stats.frames, stats.bytes, seconds))
        }
        None => format!("{period}: {counts}"),
    }
}

fn counts(packets: u64, bytes: u64) -> String {
    format!("{}, {}B", readable::counted(packets, "packet"), Scaled(bytes as f64).before_unit())
}

pub fn rates(packets: u64, bytes: u64, seconds: f64) -> String {
    let [packets, bits] = per_second(packets, bytes, seconds).map(Scaled::before_unit);
    format!("{packets}pps, {bits}bit/s")
}

fn per_second(packets: u64, bytes: u64, seconds: f64) -> [Scaled; 2] {
    [packets as f64, bytes as f64 * 8.0].map(|count| Scaled(count / seconds))
}

/// Prints a heading and, unless there are none, the first `rows` groups under their columns' names.
pub fn print_list(
    out: &mut impl Write,
    window: &Window,
    list: &TopList,
    rows: usize,
    style: Style,
) -> io::Result<()> {
    let groups = &list.groups[..rows.min(list.groups.len())];
    writeln!(out, "{}", heading(window, list, groups.len()))?;
    if groups.is_empty() {
        return Ok(());
    }

    let (is_full, room) = match style {
        Style::Full => (true, usize::MAX),
        Style::Live(width) => (false, width),
    };
    let seen = |group: &Group| list.by.pick(group.packets, group.bytes);
    let is_exact = groups.iter().all(|group| group.estimate == seen(group));
    let total = list.by.pick(list.totals.packets, list.totals.bytes);
    let row = |group: &Group| {
        let [src, dst, sport, dport, proto] = report::group_cells(list.view, &group.key);
        let packets = Cell::Quantity(group.packets).only_if(is_full);
        let bytes = Cell::Volume(group.bytes).only_if(is_full);
        let rates = |seconds| per_second(group.packets, group.bytes, seconds).map(Cell::Scaled);
        let [pps, bps] = window.seconds().map_or([Cell::Absent; 2], rates);
        let distinct = Cell::Quantity(group.distinct).only_if(list.view.distinct().is_some());
        let share = Cell::Share(group.estimate, total);
        let estimate = list.by.pick(Cell::Quantity(group.estimate), Cell::Volume(group.estimate));
        let estimate = estimate.only_if(is_full && !is_exact);
        [src, dst, sport, dport, proto, packets, bytes, pps, bps, distinct, share, estimate]
    };
    let columns = [
        "src", "dst", "sport", "dport", "proto", "packets", "bytes", "pps", "bit/s", "distinct",
        "share", "estimate",
    ];
    report::table(out, &columns, groups.iter().map(row), room)
}

fn heading(window: &Window, list: &TopList, rows: usize) -> String {
    let TopList { name, by, totals, .. } = list;
    if totals.packets == 0 {
        return format!("[{name}] no packets");
    }
    // A threshold of 0 means that no group was dropped, so a list shorter than --count is whole.
    let listed = list.groups.len();
    let is_whole = totals.threshold == 0 && listed < window.count;
    let groups = |count| readable::counted(count, "group");
    let extent = match is_whole {
        true if rows == listed => groups(listed as u64),
        true => format!("top {rows} of {}", groups(listed as u64)),
        false => format!("top {rows} of about {}", groups(totals.groups.max(listed as u64))),
    };
    let caveat = match list.rows_near_threshold(rows) {
        0 => String::new(),
        all if all == rows => "; all near the threshold".into(),
        some => format!("; the last {some} near the threshold"),
    };
    format!("[{name}] {extent}, by {by}{caveat}")
}
