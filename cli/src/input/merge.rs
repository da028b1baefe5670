//! The frames of several captures, in the order of their times.
//!
//! It is a k-way merge: a heap holds each open capture's next frame, and the earliest is delivered.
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
use super::source::SMALL_CHUNK;
use super::{FrameSink, Totals};
use crate::capture::Compression;

/// How long a silent pipe holds up the others, in case its next frame is earlier than theirs.
const LONGEST_WAIT: Duration = Duration::from_millis(500);
/// This many captures hold a descriptor and a large buffer. The rest are reopened for each read.
const FULLY_OPEN: usize = 8;
/// The memory for captures that overlap in time.
const BUDGET: usize = 128 << 20;

struct OpenCapture {
    capture: Capture,
    /// The time of its next frame. A frame without one gets that of the frame before it.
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
    captures: Vec<Option<Box<OpenCapture>>>,
    /// The time and index of each capture whose next frame has been read, earliest first.
    ready: BinaryHeap<Reverse<(u64, usize)>>,
    /// The open captures whose next frame is yet to be read.
    unread: Vec<usize>,
    memory: usize,
    is_over_budget: bool,
}

pub fn by_time(
    mut inputs: Vec<Input>,
    sink: &mut impl FrameSink,
    totals: &mut Totals,
    progress: &Progress,
) -> Result<()> {
    sink.start_of_frames()?;
    inputs.sort_by_key(|input| (input.pipe.is_none(), input.start_ns));
    let mut merge = Merge {
        inner: sink.inner(),
        totals,
        progress,
        unopened: inputs.into(),
        captures: Vec::new(),
        ready: BinaryHeap::new(),
        unread: Vec::new(),
        memory: 0,
        is_over_budget: false,
    };
    let mut silence = Silence::default();
    loop {
        let is_held_up = merge.read_ahead()?;
        if merge.open_if_due()? {
            continue;
        }
        if merge.ready.is_empty() && merge.unread.is_empty() {
            return Ok(());
        } else if merge.ready.is_empty() || is_held_up {
            if silence.wait() && merge.ready.is_empty() {
                sink.quiet()?;
            }
        } else {
            merge.deliver_earliest(sink)?;
            silence = Silence::default();
        }
    }
}

impl Merge<'_> {
    /// Reads the next frame of each `unread` capture. Returns whether a pipe is worth waiting for.
    fn read_ahead(&mut self) -> Result<bool> {
        let mut is_held_up = false;
        for position in (0..self.unread.len()).rev() {
            let index = self.unread[position];
            let Some(open) = &mut self.captures[index] else { continue };
            match open.capture.advance()? {
                Next::Frame => {
                    open.silent_since = None;
                    open.time_ns = open.capture.time_ns().unwrap_or(open.time_ns);
                    self.ready.push(Reverse((open.time_ns, index)));
                }
                Next::Pending => {
                    let since = open.silent_since.get_or_insert_with(Instant::now);
                    is_held_up |= since.elapsed() < LONGEST_WAIT;
                    continue;
                }
                Next::Ended => {
                    self.memory -= open.memory;
                    if let Some(open) = self.captures[index].take() {
                        open.capture.close(self.totals, self.progress);
                    }
                }
            }
            self.unread.swap_remove(position);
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
        let without_descriptor = self.ready.len() + self.unread.len() >= FULLY_OPEN;
        let time_ns = input.start_ns;
        let capture = Capture::open(input, self.inner, without_descriptor, self.progress)?;
        self.memory += memory;
        self.unread.push(self.captures.len());
        let open = OpenCapture { capture, time_ns, silent_since: None, memory };
        self.captures.push(Some(Box::new(open)));
        Ok(true)
    }

    /// Gives the earliest frame to `sink`.
    fn deliver_earliest(&mut self, sink: &mut impl FrameSink) -> Result<()> {
        if let Some(Reverse((_, index))) = self.ready.pop()
            && let Some(open) = &mut self.captures[index]
        {
            self.unread.push(index);
            sink.frame(&open.capture.frame(self.totals))?;
        }
        Ok(())
    }
}

/// The memory of a capture with a small buffer, if it was compressed with the default settings.
fn usual_memory(compression: Option<Compression>) -> usize {
    match compression {
        None => 2 * SMALL_CHUNK,
        Some(Compression::Gzip) => 128 << 10,
        Some(_) => 8 << 20,
    }
}
