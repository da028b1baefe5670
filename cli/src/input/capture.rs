//! One capture while it is read.

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use flowtally::flow::{Burst, LinkType, NoFlow, Parser};

use super::list::Input;
use super::pipe::{Silence, would_block};
use super::progress::Progress;
use super::source::{Content, Source, name_of};
use super::{Frame, Totals};
use crate::capture::{End, Reader, Record};
use crate::message::Counted;

pub struct Capture {
    path: PathBuf,
    reader: Reader<Source>,
    /// How many tunnels to enter.
    inner: u32,
    frames: u64,
    without_flow: u64,
}

pub enum Next {
    Frame,
    /// A pipe has nothing yet.
    Pending,
    Ended,
}

impl Capture {
    pub fn open(
        mut input: Input,
        inner: u32,
        without_descriptor: bool,
        progress: &Progress,
    ) -> Result<Self> {
        let mut open = || {
            let mut stream = input.open(without_descriptor, progress)?;
            // A file may have been replaced since it was looked at.
            match Content::of(&mut stream)? {
                Content::Capture(format) => Ok(Reader::new(stream, format)),
                _ => bail!("it is no longer a capture"),
            }
        };
        let reader = open().with_context(|| name_of(&input.path))?;
        Ok(Self { path: input.path, reader, inner, frames: 0, without_flow: 0 })
    }

    #[inline(always)]
    pub fn advance(&mut self) -> Result<Next> {
        match self.reader.advance() {
            Ok(true) => Ok(Next::Frame),
            Ok(false) => Ok(Next::Ended),
            Err(error) => self.pending_or_failed(error),
        }
    }

    #[cold]
    fn pending_or_failed(&mut self, error: io::Error) -> Result<Next> {
        if would_block(&error) {
            return Ok(Next::Pending);
        }
        Err(self.reader.stream.source().diagnose(error.into()).context(name_of(&self.path)))
    }

    /// The time of the frame that was read last.
    #[inline]
    pub fn time_ns(&self) -> Option<u64> {
        self.reader.frame().0.time_ns
    }

    /// Parses the frame that was read last, and adds it to `totals`.
    #[inline]
    pub fn frame(&mut self, totals: &mut Totals) -> Frame<'_> {
        let (record, captured) = self.reader.frame();
        let link = link_of(record);
        let parser = link.map(|link| Parser::new(link).inner(self.inner));
        let unknown = NoFlow::LinkType(record.link_type.into());
        let flow = parser.map_or(Err(unknown), |parser| parser.parse(captured));
        self.frames += 1;
        totals.add_frame(link, self.inner, captured, record.wire_len);
        if let Err(why) = flow {
            self.without_flow += 1;
            totals.add_no_flow(why);
        }
        Frame { time_ns: record.time_ns, link, captured, wire_len: record.wire_len, flow }
    }

    /// Reads all that is left, in bursts.
    pub fn drain(
        &mut self,
        totals: &mut Totals,
        mut take: impl FnMut(&Burst) -> Result<()>,
    ) -> Result<()> {
        let mut burst = Burst::new();
        loop {
            match self.advance()? {
                Next::Frame => {}
                Next::Pending => {
                    Silence::default().wait();
                    continue;
                }
                Next::Ended => return take(&burst).with_context(|| name_of(&self.path)),
            }
            let (record, captured) = self.reader.frame();
            let (link, frame) = (link_of(record), [(captured, record.wire_len)]);
            let flows = flows_in(&burst);
            if let Some(link) = link {
                fill(&mut burst, link, self.inner, frame);
            }
            if flows_in(&burst) > flows {
                self.frames += 1;
                totals.add_frame(link, self.inner, captured, record.wire_len);
            } else {
                // A burst does not say why a frame has no flow.
                self.frame(totals);
            }
            if let Some(link) = link {
                self.add_run(link, &mut burst, totals);
            }
            if burst.is_full() {
                take(&burst).with_context(|| name_of(&self.path))?;
                burst.clear();
            }
        }
    }

    /// Adds the frames that the reader has at hand, in a loop whose state stays in registers.
    #[inline(always)]
    fn add_run(&mut self, link: LinkType, burst: &mut Burst, totals: &mut Totals) {
        let Some(start) = self.reader.run() else { return };
        let (first, flows, mut run, mut bytes) = (burst.len(), flows_in(burst), start.clone(), 0);
        let frames = run.by_ref().take(totals.frames_until_sample());
        let frames = frames.inspect(|&(_, wire_len)| bytes += u64::from(wire_len));
        let count = fill(burst, link, self.inner, frames);
        self.frames += count as u64;
        totals.add_frames(count as u64, bytes);

        if flows_in(burst) - flows < count {
            let mut has_flow = [false; Burst::CAPACITY];
            for positions in [burst.ipv4().frames(), burst.ipv6().frames()] {
                let new = positions.iter().rev().map(|&it| usize::from(it));
                new.take_while(|&it| it >= first).for_each(|it| has_flow[it] = true);
            }
            let parser = Parser::new(link).inner(self.inner);
            for (&has_flow, (captured, _)) in has_flow[first..][..count].iter().zip(start) {
                if !has_flow && let Err(why) = parser.parse(captured) {
                    self.without_flow += 1;
                    totals.add_no_flow(why);
                }
            }
        }
        let passed = run.passed();
        self.reader.stream.skip(passed);
    }

    /// Reports how it ended.
    pub fn close(self, totals: &mut Totals, progress: &Progress) {
        let warn = |text| progress.warn(&self.path, text);
        let (whole, frames) = (Counted(self.frames, "whole frame"), Counted(self.frames, "frame"));
        match self.reader.end() {
            End::Whole => {}
            End::CutOff => warn(format!("the capture is cut off after {whole}")),
            End::Zeros => warn(format!("the capture ends in zeros after {whole}")),
        }
        if self.frames > 0 && self.without_flow == self.frames {
            warn(format!("nothing was counted: no IP packet could be read from its {frames}"));
        }
        totals.captures += 1;
    }
}

#[inline(always)]
fn fill<'a>(
    burst: &mut Burst,
    link: LinkType,
    inner: u32,
    frames: impl IntoIterator<Item = (&'a [u8], u32)>,
) -> usize {
    match (link, inner) {
        // The commonest parser gets code of its own.
        (LinkType::Ethernet, 0) => burst.fill(LinkType::Ethernet, frames),
        _ => burst.fill_with(Parser::new(link).inner(inner), frames),
    }
}

#[inline(always)]
fn flows_in(burst: &Burst) -> usize {
    burst.ipv4().keys().len() + burst.ipv6().keys().len()
}

#[inline]
fn link_of(record: &Record) -> Option<LinkType> {
    LinkType::from_pcap(record.link_type.into())
}
