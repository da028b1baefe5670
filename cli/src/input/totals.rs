//! What was read, and what of it could not be counted.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use flowtally::flow::{LinkType, MAX_INNER, NoFlow, Parser};

use crate::message::{self, Counted};

/// Looking for a tunnel costs a second parse, so after the first frames only a sample gets one.
const FIRST_FRAMES: u64 = 4096;
/// A prime, which regular traffic is unlikely to keep step with.
const SAMPLE_STEP: u64 = 61;
const REASONS_SHOWN: usize = 6;
/// Bounds the memory that a capture of noise can demand.
const REASONS_KEPT: usize = 4096;

#[derive(Default)]
pub struct Totals {
    pub(super) captures: u64,
    pub(super) snapshot_files: u64,
    frames: u64,
    bytes: u64,
    not_ip: u64,
    /// Frames without a flow that may hold IP.
    unreadable: u64,
    reasons: BTreeMap<NoFlow, u64>,
    /// About how many frames hold a tunnel that was not entered.
    tunnelled: u64,
    next_sample: u64,
}

impl Totals {
    #[inline]
    pub(super) fn add_frame(
        &mut self,
        link: Option<LinkType>,
        inner: u32,
        captured: &[u8],
        wire_len: u32,
    ) {
        if self.frames == self.next_sample {
            self.sample(link, inner, captured);
        }
        self.add_frames(1, wire_len.into());
    }

    /// How many frames may go to [`add_frames`](Self::add_frames) before one must be sampled.
    pub(super) fn frames_until_sample(&self) -> usize {
        (self.next_sample - self.frames) as usize
    }

    pub(super) fn add_frames(&mut self, frames: u64, bytes: u64) {
        self.frames += frames;
        self.bytes = self.bytes.saturating_add(bytes);
    }

    #[cold]
    fn sample(&mut self, link: Option<LinkType>, inner: u32, captured: &[u8]) {
        let step = if self.frames < FIRST_FRAMES { 1 } else { SAMPLE_STEP };
        let deeper = link.and_then(|link| Parser::new(link).inner(MAX_INNER).parse(captured).ok());
        if deeper.is_some_and(|parsed| u32::from(parsed.tunnels) > inner) {
            self.tunnelled += step;
        }
        self.next_sample += step;
    }

    /// Notes that a frame which was added has no flow.
    pub(super) fn add_no_flow(&mut self, why: NoFlow) {
        *if why.may_hide_ip() { &mut self.unreadable } else { &mut self.not_ip } += 1;
        if self.reasons.len() < REASONS_KEPT || self.reasons.contains_key(&why) {
            *self.reasons.entry(why).or_default() += 1;
        }
    }

    /// Warns of traffic that the rows miss.
    pub(super) fn warn(&self, inner: u32) {
        for (why, &count) in self.commonest() {
            if let NoFlow::LinkType(_) = why {
                message::warn(format_args!("skipped {} of {why}", Counted(count, "frame")));
            }
        }
        if self.unreadable > self.frames / 100 {
            let (count, all) = (self.unreadable, Counted(self.frames, "frame"));
            message::warn(format_args!("{count} of {all} may hold IP that could not be reached"));
        }
        if self.tunnelled > (self.frames - self.not_ip - self.unreadable) / 2 {
            let flag = if inner == 0 { "--inner" } else { "a deeper --inner" };
            message::warn(format_args!(
                "most traffic is tunnelled; {flag} counts the flows inside"
            ));
        }
    }

    fn commonest(&self) -> Vec<(&NoFlow, &u64)> {
        let mut reasons: Vec<_> = self.reasons.iter().collect();
        reasons.sort_by_key(|&(_, count)| Reverse(count));
        reasons.truncate(REASONS_SHOWN);
        reasons
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let snapshots = Counted(self.snapshot_files, "snapshot file");
        let (frames, bytes) = (Counted(self.frames, "frame"), Counted(self.bytes, "byte"));
        match (self.snapshot_files, self.captures) {
            (1.., 0) => return write!(f, "Read {snapshots}."),
            (0, _) if self.frames == 0 => {
                return f.write_str("Read 0 frames, so nothing was counted.");
            }
            (0, _) => write!(f, "Read {frames} ({bytes}); {} not IP", self.not_ip)?,
            _ => write!(f, "Read {snapshots} and {frames} ({bytes}); {} not IP", self.not_ip)?,
        }
        if self.unreadable > 0 {
            write!(f, ", {} unreadable", self.unreadable)?;
        }
        let (mut separator, mut others) = (".\nNot counted:", self.not_ip + self.unreadable);
        for (why, count) in self.commonest() {
            write!(f, "{separator} {count} {why}")?;
            (separator, others) = (",", others - count);
        }
        if others > 0 {
            write!(f, ", {}", Counted(others, "other"))?;
        }
        f.write_str(".")
    }
}
