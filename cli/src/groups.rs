//! `flowtally flows --view`: every group of a view, exactly.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result, ensure};
use flowtally::flow::FlowKey;
use flowtally::monitor::View;
use flowtally::snapshot::Kind;

use crate::args::{By, Flows, unique_views};
use crate::exact::Exact;
use crate::fallible::gather;
use crate::input::{self, Frame, FrameSink, Sink};
use crate::message::Counted;
use crate::output;
use crate::report::{self, Cell, Format, RowWriter};

/// Those of `flows`, and two more. A table has `share` in place of `view`.
const COLUMNS: [&str; 9] =
    ["src", "dst", "sport", "dport", "proto", "packets", "bytes", "distinct", "view"];

pub fn run(args: &Flows) -> Result<()> {
    let Flows { view, count, common } = args;
    let new = |view: View| Groups::new(view, By::of(view.unit()).or(common.by).unwrap_or_default());
    let mut grouper = Grouper {
        views: unique_views(view).into_iter().map(new).collect(),
        flows: Exact::new(common.inner)?,
        keeps_flows: common.save.is_some(),
    };
    let totals = input::read_by_time(&common.inputs, &mut grouper)?;
    let Grouper { views, flows, .. } = &grouper;
    let summary = views.iter().fold(totals.to_string(), |text, it| text + "\n" + &it.summary());
    let print = || print(views, common.format, count.unwrap_or(usize::MAX));
    output::finish(common.save.as_deref(), |out| flows.save(out), print, summary)
}

fn print(views: &[Groups], format: Format, count: usize) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    if format != Format::Table {
        let mut writer = RowWriter::new(out, format, &COLUMNS);
        for groups in views {
            let ranking = groups.rank(count)?;
            writer.write(ranking.iter().map(|row| groups.cells(row, Cell::Text(&groups.name))))?;
        }
        return Ok(writer.finish()?);
    }
    let columns = [&COLUMNS[..COLUMNS.len() - 1], &["share"]].concat();
    for (index, groups) in views.iter().enumerate() {
        if views.len() > 1 {
            writeln!(out, "{}[{}]", if index == 0 { "" } else { "\n" }, groups.name)?;
        }
        let share = |counts: &Counts| Cell::Share(counts.of(groups.by), groups.total.of(groups.by));
        let ranking = groups.rank(count)?;
        let rows = ranking.iter().map(|row| groups.cells(row, share(row.1)));
        report::table(&mut out, &columns, rows, usize::MAX)?;
    }
    Ok(out.flush()?)
}

struct Grouper {
    views: Vec<Groups>,
    /// Snapshots hold whole flows, so that any view can be taken of them later.
    flows: Exact,
    keeps_flows: bool,
}

impl Sink for Grouper {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()> {
        self.flows.snapshot(kind, bytes)
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.flows.end_of_snapshots()?;
        let ranking = self.flows.rank(By::Packets)?;
        for groups in &mut self.views {
            let name = &groups.name;
            ensure!(!name.contains("flags="), "it has no TCP flags, which the view '{name}' needs");
            ranking.iter().try_for_each(|(flow, counts)| groups.add(&flow, 0, counts))?;
        }
        Ok(())
    }

    fn inner(&self) -> u32 {
        self.flows.inner()
    }
}

impl FrameSink for Grouper {
    fn frame(&mut self, frame: &Frame<'_>) -> Result<()> {
        let Ok(flow) = &frame.flow else { return Ok(()) };
        let bytes = frame.wire_len.into();
        if self.keeps_flows {
            self.flows.add(&flow.key, bytes)?;
        }
        self.views
            .iter_mut()
            .try_for_each(|groups| groups.add(&flow.key, flow.tcp_flags, [1, bytes]))
    }
}

#[derive(Default)]
struct Counts {
    packets: u64,
    bytes: u64,
    distinct: u64,
}

impl Counts {
    fn of(&self, by: By) -> u64 {
        by.pick(self.packets, self.bytes)
    }

    fn add(&mut self, [packets, bytes]: [u64; 2]) {
        self.packets = self.packets.saturating_add(packets);
        self.bytes = self.bytes.saturating_add(bytes);
    }
}

struct Groups {
    view: View,
    name: String,
    by: By,
    total: Counts,
    counts: HashMap<FlowKey, Counts>,
    /// Each group with each of its values of `distinct=`.
    values: HashSet<[FlowKey; 2]>,
}

type RankedGroup<'a> = (&'a FlowKey, &'a Counts);

impl Groups {
    fn new(view: View, by: By) -> Self {
        let (total, counts, values) = Default::default();
        Self { view, name: view.to_string(), by, total, counts, values }
    }

    fn add(&mut self, flow: &FlowKey, tcp_flags: u8, counts: [u64; 2]) -> Result<()> {
        let Some(group) = self.view.group_of(flow, tcp_flags) else { return Ok(()) };
        let room = self.counts.try_reserve(1).and_then(|()| self.values.try_reserve(1));
        room.ok().context("cannot hold every group (`flowtally monitor` works in fixed memory)")?;
        let is_new = self.view.distinct_of(flow).is_some_and(|it| self.values.insert([group, it]));
        let entry = self.counts.entry(group).or_default();
        entry.distinct += u64::from(is_new);
        entry.add(counts);
        self.total.add(counts);
        Ok(())
    }

    /// The heaviest `count` groups, in the order of `flows`.
    fn rank(&self, count: usize) -> Result<Vec<RankedGroup<'_>>> {
        let mut rows = gather(self.counts.iter())?;
        rows.sort_unstable_by_key(|&(key, it)| {
            (Reverse((it.of(self.by), it.packets, it.bytes)), key)
        });
        rows.truncate(count);
        Ok(rows)
    }

    fn cells<'a>(
        &self,
        &(key, counts): &RankedGroup<'_>,
        last: Cell<'a>,
    ) -> [Cell<'a>; COLUMNS.len()] {
        let [src, dst, sport, dport, proto] = report::group_cells(self.view, key);
        let [packets, bytes, distinct] =
            [counts.packets, counts.bytes, counts.distinct].map(Cell::Count);
        let distinct = distinct.only_if(self.view.distinct().is_some());
        [src, dst, sport, dport, proto, packets, bytes, distinct, last]
    }

    fn summary(&self) -> String {
        let groups = Counted(self.counts.len() as u64, "group");
        let [packets, bytes] =
            [By::Packets, By::Bytes].map(|by| Counted(self.total.of(by), by.noun()));
        format!("{groups} of '{}': {packets}, {bytes}.", self.name)
    }
}
