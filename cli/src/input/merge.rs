//! The frames of several captures, in the order of their times.
//!
//! A file is opened only when the time of its first frame has come, and closed after its last, so
//! rotated files are open one at a time.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::capture::{Capture, Next};
use super::list::Input;
use super::pipe::Silence;
use super::progress::Progress;
use super::source::FRUGAL_CHUNK;
use super::{FrameSink, Totals};
use crate::capture::Compression;

/// How long a silent pipe holds up the others, in case its next frame is earlier than theirs.
const PATIENCE: Duration = Duration::from_millis(500);
/// This many captures hold a descriptor and a large buffer. Further ones are frugal.
const FULLY_OPEN: usize = 8;
/// The memory for captures that overlap in time.
const BUDGET: usize = 128 << 20;

/// An open capture.
struct Lane {
    capture: Capture,
    /// The time of its head, which is the frame that it gives next, or else the last that was known.
    time_ns: u64,
    /// Since when it has been without a frame.
    silent_since: Option<Instant>,
    memory: usize,
}

struct Merge<'a> {
    inner: u32,
    totals: &'a mut Totals,
    progress: &'a Progress,
    /// By the time of their first frames.
    unopened: VecDeque<Input>,
    /// In the order of opening, with `None` once closed.
    lanes: Vec<Option<Box<Lane>>>,
    /// The lanes that have a head, earliest first.
    ready: BinaryHeap<Reverse<(u64, usize)>>,
    /// The other open lanes.
    headless: Vec<usize>,
    memory: usize,
    is_over_budget: bool,
}

pub fn by_time(
    mut inputs: Vec<Input>,
    sink: &mut impl FrameSink,
    totals: &mut Totals,
    progress: &Progress,
) -> Result<()> {
    inputs.sort_by_key(|input| (input.pipe.is_none(), input.start_ns));
    let mut merge = Merge {
        inner: sink.inner(),
        totals,
        progress,
        unopened: inputs.into(),
        lanes: Vec::new(),
        ready: BinaryHeap::new(),
        headless: Vec::new(),
        memory: 0,
        is_over_budget: false,
    };
    let mut silence = Silence::default();
    loop {
        let is_held_up = merge.find_heads()?;
        if merge.open_if_due()? {
            continue;
        }
        if merge.ready.is_empty() && merge.headless.is_empty() {
            return Ok(());
        } else if merge.ready.is_empty() || is_held_up {
            if silence.wait() && merge.ready.is_empty() {
                sink.quiet()?;
            }
        } else {
            merge.hand_on(sink)?;
            silence = Silence::default();
        }
    }
}

impl Merge<'_> {
    /// Reads a frame for each lane that lacks one. Returns whether a pipe is worth waiting for.
    fn find_heads(&mut self) -> Result<bool> {
        let mut is_held_up = false;
        for position in (0..self.headless.len()).rev() {
            let index = self.headless[position];
            let Some(lane) = &mut self.lanes[index] else { continue };
            match lane.capture.advance()? {
                Next::Frame => {
                    lane.silent_since = None;
                    lane.time_ns = lane.capture.time_ns().unwrap_or(lane.time_ns);
                    self.ready.push(Reverse((lane.time_ns, index)));
                }
                Next::Pending => {
                    let since = lane.silent_since.get_or_insert_with(Instant::now);
                    is_held_up |= since.elapsed() < PATIENCE;
                    continue;
                }
                Next::Ended => {
                    self.memory -= lane.memory;
                    if let Some(lane) = self.lanes[index].take() {
                        lane.capture.close(self.totals, self.progress);
                    }
                }
            }
            self.headless.swap_remove(position);
        }
        Ok(is_held_up)
    }

    /// Opens the next input, unless it starts after a frame that is ready or has no room.
    fn open_if_due(&mut self) -> Result<bool> {
        let Some(input) = self.unopened.front() else { return Ok(false) };
        let is_early = |&Reverse((time_ns, _)): &Reverse<(u64, usize)>| time_ns < input.start_ns;
        if self.ready.peek().is_some_and(is_early) {
            return Ok(false);
        }
        let memory = usual_memory(input.compression);
        if self.memory + memory > BUDGET {
            if !std::mem::replace(&mut self.is_over_budget, true) {
                let text = "too many captures overlap in time; some frames are read late";
                self.progress.warn(&input.path, text);
            }
            return Ok(false);
        }
        let Some(input) = self.unopened.pop_front() else { return Ok(false) };
        let frugal = self.ready.len() + self.headless.len() >= FULLY_OPEN;
        let time_ns = input.start_ns;
        let capture = Capture::open(input, self.inner, frugal, self.progress)?;
        self.memory += memory;
        self.headless.push(self.lanes.len());
        let lane = Lane { capture, time_ns, silent_since: None, memory };
        self.lanes.push(Some(Box::new(lane)));
        Ok(true)
    }

    /// Gives the earliest frame to `sink`.
    fn hand_on(&mut self, sink: &mut impl FrameSink) -> Result<()> {
        if let Some(Reverse((_, index))) = self.ready.pop()
            && let Some(lane) = &mut self.lanes[index]
        {
            self.headless.push(index);
            sink.frame(&lane.capture.frame(self.totals))?;
        }
        Ok(())
    }
}

/// What a frugal capture takes, if it was compressed with the default settings.
fn usual_memory(compression: Option<Compression>) -> usize {
    match compression {
        None => 2 * FRUGAL_CHUNK,
        Some(Compression::Gzip) => 128 << 10,
        Some(_) => 8 << 20,
    }
}
