//! Counting frames and snapshots, and closing intervals as their time passes.

use std::time::Instant;

use anyhow::{Context, Result};
use flowtally::flow::LinkType;
use flowtally::monitor::Record;
use flowtally::snapshot::Kind;
use flowtally::{Monitor, Snapshot};

use super::backlog::Backlog;
use super::clock::Clock;
use super::duplicates::Duplicates;
use super::outputs::Outputs;
use super::settings::{self, LazyMonitor};
use super::window::Window;
use crate::input::{self, Frame, FrameSink, Sink};
use crate::message::{self, Counted};
use crate::tunnels::Depth;
use crate::{args, mismatch};

/// Packets wait until there are this many, or their interval closes.
const BURST: usize = 256;
/// Only damage gives a later time. Clamping to it keeps an interval's end from overflowing.
const END_OF_TIME: u64 = i64::MAX as u64;

pub struct Session<'a> {
    args: &'a args::Monitor,
    monitor: LazyMonitor<'a>,
    depth: Depth,
    /// Where the snapshots are coming from.
    file: String,
    duplicates: Duplicates,
    backlog: Backlog,
    burst: Vec<Record>,
    clock: Clock,
    /// The length of an interval in nanoseconds.
    interval: Option<u64>,
    /// Where the open interval starts.
    opened: Option<u64>,
    /// Frames and snapshots whose own interval had closed.
    late_frames: u64,
    late_snapshots: u64,
    long_snapshots: u64,
    outputs: Outputs,
}

impl<'a> Session<'a> {
    pub fn new(args: &'a args::Monitor) -> Result<Self> {
        Ok(Self {
            args,
            monitor: LazyMonitor::new(args)?,
            depth: Depth::new(args.common.inner),
            file: String::new(),
            duplicates: Duplicates::default(),
            backlog: Backlog::default(),
            burst: Vec::with_capacity(BURST),
            clock: Clock::default(),
            interval: args.interval.map(|interval| interval.as_nanos() as u64),
            opened: None,
            late_frames: 0,
            late_snapshots: 0,
            long_snapshots: 0,
            outputs: Outputs::new(args)?,
        })
    }

    /// Whether an interval has been opened.
    pub fn has_begun(&self) -> bool {
        self.opened.is_some()
    }

    /// Closes the last interval, or the only one.
    pub fn finish(mut self) -> Result<()> {
        let closed = self.close_last();
        let finished = self.outputs.finish();
        for (count, noun, what_happened) in [
            (self.late_frames, "late packet", "counted in the interval that was open"),
            (self.late_snapshots, "late snapshot", "counted in the interval that was open"),
            (self.long_snapshots, "snapshot", "ran past an interval; each counts where it starts"),
        ] {
            if count > 0 {
                message::warn(format_args!("{} {what_happened}", Counted(count, noun)));
            }
        }
        self.duplicates.last_warnings().for_each(message::warn);
        closed.and(finished)
    }

    fn close_last(&mut self) -> Result<()> {
        self.merge_backlog(u64::MAX)?;
        let Some(interval) = self.interval else {
            let monitor = self.monitor.get()?;
            self.clock.seen().into_iter().flatten().try_for_each(|time| monitor.advance(time))?;
            self.count_burst()?;
            return self.publish(None).map(drop);
        };
        // Frames may have no time at all.
        self.reach(0)?;
        self.reach(self.opened.unwrap_or(0) + interval).map(drop)
    }

    /// Closes the intervals that end by `now`. It is false if `now` is before the open one.
    fn reach(&mut self, now: u64) -> Result<bool> {
        let Some(interval) = self.interval else { return Ok(true) };
        let start_of = |time: u64| time - time % interval;
        let mut start = self.opened.map_or_else(|| self.open(start_of(now)), Ok)?;
        while now >= start + interval {
            self.count_burst()?;
            let closed = start;
            start = self.open(closed + interval)?;
            // Once a window is empty, so are all until `now`, which may be years away.
            if !self.publish(Some(closed))? {
                start = self.open(start_of(now))?;
            }
        }
        Ok(now >= start)
    }

    fn open(&mut self, start: u64) -> Result<u64> {
        self.monitor.get()?.advance(start)?;
        Ok(*self.opened.insert(start))
    }

    /// Hands on the window that ends with the interval that started at `closed_ns`, or else all
    /// that was counted. It is false if that holds no frames.
    fn publish(&mut self, closed_ns: Option<u64>) -> Result<bool> {
        let monitor = self.monitor.get()?;
        let intervals = closed_ns.map_or(0, |_| monitor.settings().intervals);
        let window = Window::read(monitor, intervals, self.args.count, self.late_frames)?;
        let has_frames = window.stats.frames > 0;
        self.outputs.publish(monitor, window, closed_ns)?;
        Ok(has_frames)
    }

    fn count_burst(&mut self) -> Result<()> {
        Ok(self.monitor.get()?.add_flows(0, self.burst.drain(..))?)
    }

    /// Counts a snapshot in the interval in which it starts.
    fn merge(&mut self, snapshot: &Monitor) -> Result<()> {
        if let Some(interval) = self.interval {
            let covered = snapshot.stats(0)?;
            let start = covered.start_ns.min(END_OF_TIME);
            self.late_snapshots += u64::from(!self.reach(start)?);
            self.long_snapshots += u64::from(covered.end_ns > start - start % interval + interval);
        }
        self.monitor.get()?.merge(snapshot).context("cannot merge it")
    }

    fn merge_backlog(&mut self, until: u64) -> Result<()> {
        while let Some(bytes) = self.backlog.pop(until)? {
            self.merge(&Monitor::load(&bytes)?)?;
        }
        Ok(())
    }
}

impl Sink for Session<'_> {
    fn start_of_snapshots(&mut self, file: &str) {
        file.clone_into(&mut self.file);
    }

    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()> {
        // Pools are the `--inner` mark of a sketch or histogram. Pass it, so that the error can
        // name the command that reads what follows.
        if kind == Some(Kind::Pools) {
            return self.depth.admit(kind, bytes).map(drop);
        }
        mismatch::check_kind(kind, Kind::Monitor)?;
        let snapshot = Monitor::load(bytes)?;
        self.depth.agree(snapshot.settings().inner)?;
        settings::compare(&snapshot, self.monitor.get_like(Some(&snapshot))?)?;
        let stats = snapshot.stats(0)?;
        let warn = |text| self.outputs.warn(format!("{}: {text}", self.file));
        if !self.duplicates.admit(snapshot.name(), &stats, warn) {
            return Ok(());
        }

        // A lone pipe may never end, so its snapshots cannot wait to be sorted.
        let is_stream = matches!(&self.args.common.inputs[..], [path] if input::is_pipe(path));
        if self.interval.is_none() || is_stream {
            self.duplicates.forget_before(snapshot.name(), self.opened.unwrap_or(0));
            self.merge(&snapshot)
        } else {
            self.backlog.push(stats.start_ns, bytes)
        }
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.depth.end_of_snapshots()
    }

    fn inner(&self) -> u32 {
        self.depth.get()
    }
}

impl FrameSink for Session<'_> {
    fn start_of_frames(&mut self) -> Result<()> {
        // Settings that cannot work are refused now, not when a quiet pipe sends its first frame.
        self.monitor.get().map(drop)
    }

    fn frame(&mut self, frame: &Frame<'_>) -> Result<()> {
        if let Some(time) = frame.time_ns.map(|time| time.min(END_OF_TIME)) {
            self.clock.see(time);
            self.merge_backlog(time)?;
            self.late_frames += u64::from(!self.reach(time)?);
        }
        if let Ok(flow) = &frame.flow {
            self.burst
                .push(Record::new(flow.key, 1, frame.wire_len.into()).tcp_flags(flow.tcp_flags));
            return if self.burst.len() == BURST { self.count_burst() } else { Ok(()) };
        }
        // Frames without a flow count in the monitor's totals too. One of an unknown link type is
        // passed as an empty frame, which counts as unreadable.
        let (link, captured) =
            frame.link.map_or((LinkType::Ethernet, &[][..]), |link| (link, frame.captured));
        Ok(self.monitor.get()?.add_frames(0, link, [(captured, frame.wire_len)])?)
    }

    fn quiet(&mut self) -> Result<()> {
        if !self.args.replay
            && let Some(now) = self.clock.while_quiet(Instant::now())
        {
            self.reach(now.min(END_OF_TIME))?;
        }
        self.outputs.save_if_due()
    }

    fn draws_on_terminal(&self) -> bool {
        self.outputs.draws_on_terminal()
    }
}
