//! Streams every input into a command's counters.

mod capture;
mod interrupt;
mod list;
mod merge;
mod pipe;
mod progress;
mod source;
#[cfg(test)]
mod tests;
mod totals;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use flowtally::flow::{Burst, LinkType, NoFlow, Parsed};
use flowtally::snapshot::{self, Kind};

use crate::message;
use capture::Capture;
use interrupt::SignalGuard;
use list::Input;
use pipe::retry_while_blocked;
use progress::Progress;
use source::{Content, Stream, name_of};
pub use source::{is_capture, is_pipe, is_standard_stream, may_wait};
pub use totals::Totals;

/// What a command does with its inputs. It gets every snapshot before any frame, so that the
/// snapshots can decide the settings.
pub trait Sink {
    /// Names the file whose snapshots come next.
    fn start_of_snapshots(&mut self, _file: &str) {}

    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()>;

    /// Follows the last snapshot, if there was one.
    fn end_of_snapshots(&mut self) -> Result<()> {
        Ok(())
    }

    /// How many tunnels to enter, now that the snapshots are known.
    fn inner(&self) -> u32;
}

/// A command that needs only the flows and their bytes.
pub trait BurstSink: Sink {
    fn burst(&mut self, burst: &Burst) -> Result<()>;
}

/// A command that needs each frame's time or TCP flags.
pub trait FrameSink: Sink {
    /// Follows the snapshots, even if there were none or no frame will come.
    fn start_of_frames(&mut self) -> Result<()> {
        Ok(())
    }

    /// Takes each frame as it arrives, with a flow or without. One capture's frames keep their
    /// order, so time may step back.
    fn frame(&mut self, frame: &Frame<'_>) -> Result<()>;

    /// Repeats every [`pipe::QUIET`] while pipes have nothing, even before their first bytes.
    fn quiet(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether it draws on the terminal, which leaves no room for a progress bar.
    fn draws_on_terminal(&self) -> bool {
        false
    }
}

pub struct Frame<'a> {
    /// Unix time, which a simple packet block lacks.
    pub time_ns: Option<u64>,
    /// `None` if the link type is unknown.
    pub link: Option<LinkType>,
    pub captured: &'a [u8],
    pub wire_len: u32,
    pub flow: Result<Parsed, NoFlow>,
}

/// Reads the captures one after another.
pub fn read(paths: &[PathBuf], sink: &mut impl BurstSink) -> Result<Totals> {
    read_with(paths, sink, Progress::new(true), |_| Ok(()), one_by_one)
}

/// Reads the captures together, in the order of their frames' times.
pub fn read_by_time(paths: &[PathBuf], sink: &mut impl FrameSink) -> Result<Totals> {
    let progress = Progress::new(!sink.draws_on_terminal());
    read_with(paths, sink, progress, FrameSink::quiet, merge::by_time)
}

/// Gives `take` each snapshot and the path of its file. Any other input is an error.
pub fn for_each_snapshot(
    paths: &[PathBuf],
    mut take: impl FnMut(&Path, &[u8]) -> Result<()>,
) -> Result<()> {
    let progress = Progress::new(true);
    let inputs = list::snapshot_files(paths, &progress)?;
    progress.expect(inputs.iter().map(Input::file_len));
    for mut input in inputs {
        let mut read =
            || read_snapshots(input.open(false, &progress)?, |_, bytes| take(&input.path, bytes));
        read().with_context(|| name_of(&input.path))?;
    }
    Ok(())
}

fn read_with<S: Sink>(
    paths: &[PathBuf],
    sink: &mut S,
    progress: Progress,
    on_quiet: fn(&mut S) -> Result<()>,
    read_captures: fn(Vec<Input>, &mut S, &mut Totals, &Progress) -> Result<()>,
) -> Result<Totals> {
    // Before any read: without -U, tcpdump may hold back even its file header until Ctrl-C.
    let guard = paths.iter().any(|path| may_wait(path)).then(SignalGuard::install);
    let was_interrupted = || guard.as_ref().is_some_and(SignalGuard::was_interrupted);
    let (snapshots, mut captures) = list::classify(paths, &progress, || on_quiet(sink))?;
    progress.expect(snapshots.iter().chain(&captures).map(Input::file_len));

    let empty: Vec<_> =
        captures.extract_if(.., |input| matches!(input.content, Content::Empty)).collect();
    for input in empty {
        if snapshots.is_empty() && captures.is_empty() && !was_interrupted() {
            bail!("{}: it is empty", name_of(&input.path));
        }
        progress.warn(&input.path, "it is empty");
    }

    let (mut totals, count) = (Totals::default(), snapshots.len() as u64);
    for mut input in snapshots {
        totals.snapshot_files += 1;
        sink.start_of_snapshots(&name_of(&input.path));
        let mut read = || {
            read_snapshots(input.open(false, &progress)?, |kind, bytes| {
                sink.snapshot(kind, bytes)
            })?;
            if totals.snapshot_files == count { sink.end_of_snapshots() } else { Ok(()) }
        };
        read().with_context(|| name_of(&input.path))?;
    }
    read_captures(captures, sink, &mut totals, &progress)?;

    drop(progress);
    if was_interrupted() {
        message::warn("interrupted; the counts are of what had arrived");
    }
    totals.warn(sink.inner());
    Ok(totals)
}

fn one_by_one(
    captures: Vec<Input>,
    sink: &mut impl BurstSink,
    totals: &mut Totals,
    progress: &Progress,
) -> Result<()> {
    for input in captures {
        let mut capture = Capture::open(input, sink.inner(), false, progress)?;
        capture.drain(totals, |burst| sink.burst(burst))?;
        capture.close(totals, progress);
    }
    Ok(())
}

fn read_snapshots(
    mut stream: Stream,
    take: impl FnMut(Option<Kind>, &[u8]) -> Result<()>,
) -> Result<()> {
    split_snapshots(&mut stream, take).map_err(|error| stream.source().diagnose(error))
}

fn split_snapshots(
    stream: &mut Stream,
    mut take: impl FnMut(Option<Kind>, &[u8]) -> Result<()>,
) -> Result<()> {
    let await_bytes =
        |stream: &mut Stream, len| retry_while_blocked(|| Ok(stream.peek(len)?.len()), || Ok(()));
    while await_bytes(stream, snapshot::HEADER_LEN)? > 0 {
        let header = snapshot::peek(stream.peek(snapshot::HEADER_LEN)?)?;
        let len = header.len.try_into().unwrap_or(usize::MAX);
        await_bytes(stream, len)?;
        take(header.kind, stream.take(len)?.context("the snapshot is cut short")?)?;
    }
    stream.early_end().map_or(Ok(()), |cut_off| bail!("{cut_off}"))
}
