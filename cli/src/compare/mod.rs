//! `flowtally compare`: each structure's memory, error and speed on the user's own traffic.

mod advice;
mod choice;
mod plot;
mod replay;
mod trial;

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use flowtally::flow::Burst;
use flowtally::snapshot::Kind;
use indicatif::{ProgressBar, ProgressFinish, ProgressIterator};

use crate::args::{By, Compare};
use crate::exact::Exact;
use crate::fallible::gather;
use crate::input::{self, BurstSink, Sink};
use crate::message::{self, Counted};
use crate::report::{self, Cell, Format};
use crate::size::Size;
use crate::{output, save};
use choice::{Choice, Outcome};
use replay::Replay;
use trial::Traffic;

pub fn run(args: &Compare) -> Result<()> {
    output::check(args.common.save.as_deref())?;
    args.plot.as_deref().map_or(Ok(()), save::check)?;
    let by = args.common.by.unwrap_or_default();
    let mut recorder =
        Recorder { by, exact: Exact::new(args.common.inner)?, replay: Replay::new()? };
    let totals = input::read(&args.common.inputs, &mut recorder)?;
    let Recorder { exact, replay, .. } = recorder;

    let mut traffic = traffic(&exact, replay, by)?;
    let flows = traffic.keys.len() as u64;
    let outcomes = run_all(choices(args.memory.concat(), flows), &mut traffic, by)?;

    let plotted = args.plot.as_deref().map_or(Ok(()), |path| {
        let title = format!("{}, counting {}s", Counted(flows, "flow"), by.noun());
        let svg = plot::draw(&outcomes, args.max_error, &title)?;
        save::save(path, |out| Ok(out.write_all(svg.as_bytes())?))
    });
    let (format, advice) = (args.common.format, advice::in_c(&outcomes, args.max_error));
    let print = || {
        print_outcomes(format, &outcomes, flows)?;
        // CSV and JSON must stay readable by programs.
        match format {
            Format::Table => writeln!(io::stdout(), "\n{advice}")?,
            Format::Csv | Format::Json => message::say(&advice),
        }
        Ok(())
    };
    output::finish(
        args.common.save.as_deref(),
        |out| exact.save(out),
        print,
        format_args!("{totals}\n{exact}"),
    )?;
    plotted
}

/// Counts the inputs exactly, and records their updates for the replays.
struct Recorder {
    by: By,
    exact: Exact,
    replay: Replay,
}

impl Sink for Recorder {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()> {
        self.exact.snapshot(kind, bytes)
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.exact.end_of_snapshots()?;
        message::warn("a snapshot has no packets to replay, so each of its flows is one update");
        let ranking = self.exact.rank(self.by)?;
        let mut flows = ranking.iter();
        flows.try_for_each(|(key, [packets, bytes])| {
            self.replay.record(key, self.by.pick(packets, bytes))
        })
    }

    fn inner(&self) -> u32 {
        self.exact.inner()
    }
}

impl BurstSink for Recorder {
    fn burst(&mut self, burst: &Burst) -> Result<()> {
        self.exact.burst(burst)?;
        self.replay.record_burst(burst, self.by)
    }
}

fn traffic(exact: &Exact, mut replay: Replay, by: By) -> Result<Traffic> {
    ensure!(replay.updates > 0, "the inputs hold no IP flows to compare the structures on");
    replay.flush()?;
    let ranking = exact.rank(by)?;
    let keys = gather(ranking.iter().map(|(key, _)| key))?;
    let counts = gather(ranking.iter().map(|(_, [packets, bytes])| by.pick(packets, bytes)))?;
    Ok(Traffic { replay, keys, counts })
}

/// Each structure at the sizes asked for, or in a range from clearly too little to nearly exact.
fn choices(mut asked: Vec<Size>, flows: u64) -> Vec<Choice> {
    if !asked.is_empty() {
        asked.sort();
        asked.dedup();
        return Choice::all(&asked, &asked);
    }
    let smallest = flows.next_power_of_two().max(512);
    let sketches = [1, 4, 16, 64].map(|factor| Size(smallest * factor));
    // TopK's memory need hardly grows with the number of flows, so its sizes start at a fixed one.
    let lists = std::iter::successors(Some(Size(16 << 10)), |size| Some(Size(size.0 * 4)));
    let lists = lists.take_while(|&size| size <= sketches[2].max(Size(256 << 10)));
    Choice::all(&sketches, &lists.collect::<Vec<_>>())
}

fn run_all(choices: Vec<Choice>, traffic: &mut Traffic, by: By) -> Result<Vec<Outcome>> {
    let progress = ProgressBar::new(choices.len() as u64).with_finish(ProgressFinish::AndClear);
    let mut outcomes = Vec::new();
    for choice in choices.into_iter().progress_with(progress.clone()) {
        match choice.run(traffic, by) {
            Ok(outcome) => outcomes.push(outcome),
            // Such as 32-bit counters under many gigabytes, or a list in too little memory. That is
            // a finding, not a failure.
            Err(error) if is_refusal(&error) => {
                progress
                    .suspend(|| message::warn(format_args!("left out {}: {error}", choice.name())));
            }
            Err(error) => return Err(error).context(choice.name()),
        }
    }
    ensure!(!outcomes.is_empty(), "no structure could count this traffic");
    Ok(outcomes)
}

fn is_refusal(error: &anyhow::Error) -> bool {
    use flowtally::ErrorKind::{Full, Invalid, Overflow};
    error
        .downcast_ref::<flowtally::Error>()
        .is_some_and(|error| matches!(error.kind(), Full | Invalid | Overflow))
}

fn print_outcomes(format: Format, outcomes: &[Outcome], flows: u64) -> io::Result<()> {
    let columns = [
        "structure",
        "setting",
        "memory",
        "bits_per_flow",
        "mean_error",
        "top_error",
        "wrong_flows",
        "updates_per_second",
    ];
    let rows = outcomes.iter().map(|Outcome { choice, measured, .. }| {
        [
            Cell::Text(choice.name()),
            choice.setting().map_or(Cell::Text(""), |(name, value)| Cell::Setting(name, value)),
            Cell::Memory(Size(measured.memory)),
            Cell::Real(measured.memory as f64 * 8.0 / flows as f64),
            Cell::Fraction(measured.mean_error),
            Cell::Fraction(measured.top_error),
            Cell::Fraction(measured.wrong),
            Cell::Rate(measured.updates_per_second as u64),
        ]
    });
    report::print(format, &columns, rows)
}
