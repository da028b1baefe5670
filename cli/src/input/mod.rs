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

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use flowtally::flow::{Burst, LinkType, NoFlow, Parsed};
use flowtally::snapshot::{self, Kind};

use crate::message;
use capture::Capture;
use interrupt::Shield;
use list::Input;
use pipe::patiently;
use progress::Progress;
use source::{Content, Stream, name_of};
pub use source::{is_capture, is_pipe, is_standard_stream};
pub use totals::Totals;

/// What a command that ignores time does with its inputs. It gets every snapshot before any frame,
/// so that the snapshots can decide the settings.
pub trait Sink {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()>;

    /// Follows the last snapshot, if there was one.
    fn end_of_snapshots(&mut self) -> Result<()> {
        Ok(())
    }

    /// How many tunnels to enter, now that the snapshots are known.
    fn inner(&self, asked: u32) -> u32 {
        asked
    }

    fn burst(&mut self, burst: &Burst) -> Result<()>;
}

/// Like [`Sink`], for a command that follows the captures' time.
pub trait FrameSink {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()>;

    fn end_of_snapshots(&mut self) -> Result<()> {
        Ok(())
    }

    fn inner(&self, asked: u32) -> u32 {
        asked
    }

    /// Takes each frame as it arrives, with a flow or without. One capture's frames keep their
    /// order, so time may step back.
    fn frame(&mut self, frame: &Frame<'_>) -> Result<()>;

    /// Repeats every [`pipe::QUIET`] while pipes have nothing, even before their first bytes.
    fn quiet(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether a progress bar would be in its way.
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

/// Reads the captures one after another, entering up to `inner` tunnels.
pub fn read(paths: &[PathBuf], inner: u32, sink: &mut impl Sink) -> Result<Totals> {
    read_with(paths, inner, &mut Timeless(sink), |captures, inner, sink, totals, progress| {
        for input in captures {
            let mut capture = Capture::open(input, inner, false, progress)?;
            capture.drain(totals, |burst| sink.0.burst(burst))?;
            capture.close(totals, progress);
        }
        Ok(())
    })
}

/// Reads the captures together, in the order of their frames' times.
pub fn read_by_time(paths: &[PathBuf], inner: u32, sink: &mut impl FrameSink) -> Result<Totals> {
    read_with(paths, inner, sink, merge::by_time)
}

fn read_with<S: FrameSink>(
    paths: &[PathBuf],
    inner: u32,
    sink: &mut S,
    read_captures: impl FnOnce(Vec<Input>, u32, &mut S, &mut Totals, &Progress) -> Result<()>,
) -> Result<Totals> {
    // From the start, because tcpdump may send even its file header only when it is interrupted.
    let shield = paths.iter().any(|path| is_pipe(path)).then(Shield::raise);
    let was_interrupted = || shield.as_ref().is_some_and(Shield::was_hit);
    let progress = Progress::new(!sink.draws_on_terminal());
    let (snapshots, mut captures) = list::survey(paths, &progress, || sink.quiet())?;
    progress.expect(snapshots.iter().chain(&captures));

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
        let mut read = || {
            let mut stream = input.open(false, &progress)?;
            read_snapshots(&mut stream, sink).map_err(|error| stream.source().diagnose(error))?;
            if totals.snapshot_files == count { sink.end_of_snapshots() } else { Ok(()) }
        };
        read().with_context(|| name_of(&input.path))?;
    }
    let inner = sink.inner(inner);
    read_captures(captures, inner, sink, &mut totals, &progress)?;

    drop(progress);
    if was_interrupted() {
        message::warn("interrupted; the counts are of what had arrived");
    }
    totals.warn(inner);
    Ok(totals)
}

fn read_snapshots(stream: &mut Stream, sink: &mut impl FrameSink) -> Result<()> {
    let await_bytes =
        |stream: &mut Stream, len| patiently(|| Ok(stream.peek(len)?.len()), || Ok(()));
    while await_bytes(stream, snapshot::HEADER_LEN)? > 0 {
        let header = snapshot::peek(stream.peek(snapshot::HEADER_LEN)?)?;
        let len = header.len.try_into().unwrap_or(usize::MAX);
        await_bytes(stream, len)?;
        sink.snapshot(header.kind, stream.take(len)?.context("the snapshot is cut short")?)?;
    }
    stream.early_end().map_or(Ok(()), |cut_off| bail!("{cut_off}"))
}

/// Lets a [`Sink`] take its snapshots as a [`FrameSink`] does.
struct Timeless<'a, S>(&'a mut S);

impl<S: Sink> FrameSink for Timeless<'_, S> {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()> {
        self.0.snapshot(kind, bytes)
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.0.end_of_snapshots()
    }

    fn inner(&self, asked: u32) -> u32 {
        self.0.inner(asked)
    }

    fn frame(&mut self, _: &Frame<'_>) -> Result<()> {
        unreachable!("its frames come in bursts")
    }
}
