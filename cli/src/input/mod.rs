//! Streams every input into a command's counters.

mod interrupt;
mod source;

use std::collections::BTreeMap;
use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use flowtally::flow::{Burst, LinkType};
use flowtally::snapshot::{self, Kind};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::capture::{self, End};
use crate::message::{self, Counted};
pub use source::is_standard_stream;
use source::{Content, Source};

/// What a command does with its inputs. It gets every snapshot before any frame, so that the
/// snapshots can decide the settings.
pub trait Sink {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()>;

    /// Follows the last snapshot, if there was one.
    fn end_of_snapshots(&mut self) -> Result<()> {
        Ok(())
    }

    fn burst(&mut self, burst: &Burst) -> Result<()>;
}

/// What was read.
#[derive(Default)]
pub struct Totals {
    captures: u64,
    snapshot_files: u64,
    frames: u64,
    bytes: u64,
    not_ip: u64,
}

pub fn read_all(paths: &[PathBuf], sink: &mut impl Sink) -> Result<Totals> {
    // All are opened first, so that a mistyped last name does not cost a long wait.
    let progress = progress_bar(paths);
    let open = |path| Input::open(path, &progress).with_context(|| name_of(path));
    let mut inputs = paths.iter().map(|path| open(path)).collect::<Result<Vec<_>>>()?;
    inputs.sort_by_key(|input| input.content);

    let last_snapshot = inputs.iter().rposition(|input| input.content == Content::Snapshots);
    let mut totals = Totals::default();
    for (index, input) in inputs.into_iter().enumerate() {
        let name = name_of(input.path);
        let mut result = input.read(&progress, sink, &mut totals);
        if last_snapshot == Some(index) {
            result = result.and_then(|()| sink.end_of_snapshots());
        }
        result.context(name)?;
    }
    Ok(totals)
}

pub fn is_capture(path: &Path) -> bool {
    Input::open(path, &ProgressBar::hidden()).is_ok_and(|input| input.content == Content::Capture)
}

fn name_of(path: &Path) -> String {
    if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() }
}

/// The length of a regular file. Anything else can be read only once.
fn file_len(path: &Path) -> Option<u64> {
    let metadata = fs::metadata(path).ok().filter(|_| !is_standard_stream(path))?;
    metadata.is_file().then_some(metadata.len())
}

/// It draws only if standard error is a terminal.
fn progress_bar(paths: &[PathBuf]) -> ProgressBar {
    let (bar, template) = match paths.iter().map(|path| file_len(path)).sum() {
        Some(len) => (ProgressBar::new(len), "{wide_bar} {bytes}/{total_bytes}, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} {bytes}, {bytes_per_sec}"),
    };
    let style = ProgressStyle::with_template(template).expect("a valid template");
    bar.with_style(style).with_finish(ProgressFinish::AndClear)
}

struct Input<'a> {
    path: &'a Path,
    content: Content,
    /// Pipes stay open. Files are opened again, since there may be thousands.
    pipe: Option<Source>,
}

impl<'a> Input<'a> {
    fn open(path: &'a Path, progress: &ProgressBar) -> Result<Self> {
        let (is_pipe, hidden) = (file_len(path).is_none(), ProgressBar::hidden());
        let mut source = Source::open(path, if is_pipe { progress } else { &hidden })?;
        match source.content() {
            Ok(content) => Ok(Self { path, content, pipe: is_pipe.then_some(source) }),
            Err(error) => Err(source.diagnose(error)),
        }
    }

    fn read(self, progress: &ProgressBar, sink: &mut impl Sink, totals: &mut Totals) -> Result<()> {
        let is_pipe = self.pipe.is_some();
        let mut source = self.pipe.map_or_else(|| Source::open(self.path, progress), Ok)?;
        let warn = |text: fmt::Arguments<'_>| {
            progress.suspend(|| message::warn(format_args!("{}: {text}", name_of(self.path))));
        };
        match self.content {
            Content::Snapshots => read_snapshots(&mut source, sink, totals),
            Content::Capture if is_pipe => interrupt::outliving_one(
                || read_capture(&mut source, sink, totals, warn),
                || warn(format_args!("interrupted; the counts are of what had arrived")),
            ),
            Content::Capture => read_capture(&mut source, sink, totals, warn),
        }
        .map_err(|error| source.diagnose(error))
    }
}

fn read_snapshots(source: &mut Source, sink: &mut impl Sink, totals: &mut Totals) -> Result<()> {
    while let start @ [_, ..] = source.stream.peek(snapshot::HEADER_LEN)? {
        let header = snapshot::peek(start)?;
        let Some(bytes) = source.stream.take(header.len.try_into().unwrap_or(usize::MAX))? else {
            bail!("the snapshot is cut short");
        };
        sink.snapshot(header.kind, bytes)?;
    }
    if source.stream.ended_early() {
        bail!("the gzip stream is cut off");
    }
    totals.snapshot_files += 1;
    Ok(())
}

fn read_capture(
    source: &mut Source,
    sink: &mut impl Sink,
    totals: &mut Totals,
    warn: impl Fn(fmt::Arguments<'_>),
) -> Result<()> {
    let mut burst = Burst::new();
    let mut flush = |burst: &mut Burst| {
        totals.not_ip +=
            (burst.len() - burst.ipv4().keys().len() - burst.ipv6().keys().len()) as u64;
        sink.burst(burst).map(|()| burst.clear())
    };
    let (mut frames, mut bytes, mut unknown_links) = (0, 0_u64, BTreeMap::new());
    let end = capture::read(&mut source.stream, |frame| {
        frames += 1;
        bytes = bytes.saturating_add(frame.wire_len.into());
        match LinkType::from_pcap(frame.link_type.into()) {
            Some(link) => burst.push(link, frame.captured, frame.wire_len)?,
            None => *unknown_links.entry(frame.link_type).or_default() += 1,
        }
        if burst.is_full() { flush(&mut burst) } else { Ok(()) }
    })?;
    flush(&mut burst)?;

    for (link_type, count) in unknown_links {
        warn(format_args!("skipped {} of unknown link type {link_type}", Counted(count, "frame")));
    }
    if end == End::CutOff {
        warn(format_args!("the capture is cut off after {}", Counted(frames, "whole frame")));
    }
    totals.captures += 1;
    totals.frames += frames;
    totals.bytes = totals.bytes.saturating_add(bytes);
    Ok(())
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let snapshots = Counted(self.snapshot_files, "snapshot file");
        let (frames, bytes) = (Counted(self.frames, "frame"), Counted(self.bytes, "byte"));
        match (self.snapshot_files, self.captures) {
            (_, 0) => write!(f, "Read {snapshots}."),
            (0, _) => write!(f, "Read {frames} ({bytes}); {} not IP.", self.not_ip),
            _ => write!(f, "Read {snapshots} and {frames} ({bytes}); {} not IP.", self.not_ip),
        }
    }
}
