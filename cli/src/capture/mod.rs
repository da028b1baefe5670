//! The frames of a pcap, pcapng or ERF stream.
//!
//! Only lengths, times and link types are read, so an odd option or block never loses a packet.
//! After an error of the kind `WouldBlock`, any call here can be made again.

mod compression;
mod erf;
mod foreign;
mod order;
mod pcap;
mod pcapng;
mod peek;
mod run;
mod zstd;

use std::fmt::Display;
use std::io::{self, Read};

pub use compression::{Compression, decompress};
pub use foreign::Foreign;
pub use peek::PeekReader;
use run::Run;

/// A longer record is taken for damage. It bounds the memory that a capture can demand.
const MAX_RECORD_LEN: usize = 16 << 20;
/// The most earlier output that a decompressor may keep. It allows every preset of zstd and of xz.
const MAX_HISTORY: u32 = 128 << 20;
const NS_PER_SECOND: u64 = 1_000_000_000;

/// One frame. Its bytes stay in the [`Reader`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Unix time, which a simple packet block lacks.
    pub time_ns: Option<u64>,
    /// The `LINKTYPE_` number.
    pub link_type: u16,
    pub wire_len: u32,
    /// Where the frame starts in [`PeekReader::taken`].
    offset: usize,
    captured_len: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Whole,
    /// In the middle of a record.
    CutOff,
    /// With zeros in place of records, as a crash leaves a file.
    Zeros,
}

/// What a format's reader found in the next record or block.
enum Step {
    /// The record has been filled in.
    Frame,
    /// A header, or a block without a frame.
    Other,
    Zeros,
    /// Too few bytes are left for another record or block.
    Stop,
}

/// A capture's format, with the state from the headers read so far, such as its byte order.
#[derive(Clone)]
pub enum FileFormat {
    Pcap(pcap::File),
    Pcapng(pcapng::Section),
    Erf,
}

impl FileFormat {
    /// The format that `stream` starts with.
    pub fn of(stream: &mut PeekReader<impl Read>) -> io::Result<Option<Self>> {
        let magic = stream.peek(4)?;
        Ok(match pcap::File::of(magic) {
            Some(file) => Some(Self::Pcap(file)),
            None if magic == pcapng::MAGIC => Some(Self::Pcapng(pcapng::Section::new())),
            None => erf::starts(stream)?.then_some(Self::Erf),
        })
    }
}

pub struct Reader<R> {
    pub stream: PeekReader<R>,
    format: FileFormat,
    record: Record,
    end: End,
}

impl<R: Read> Reader<R> {
    pub fn new(stream: PeekReader<R>, format: FileFormat) -> Self {
        Self { stream, format, record: Record::default(), end: End::Whole }
    }

    /// Moves to the next frame. Returns false at the end.
    #[inline(always)]
    pub fn advance(&mut self) -> io::Result<bool> {
        loop {
            // The record is written in place: returning it would cost more than reading it.
            let (stream, record) = (&mut self.stream, &mut self.record);
            let step = match &mut self.format {
                FileFormat::Pcap(file) => file.step(stream, record)?,
                FileFormat::Pcapng(section) => section.step(stream, record)?,
                FileFormat::Erf => erf::step(stream, record)?,
            };
            match step {
                Step::Frame
                    if record.link_type != erf::LINK_TYPE || erf::refine(record, stream) =>
                {
                    self.end = End::Whole;
                    return Ok(true);
                }
                Step::Frame | Step::Other => {}
                Step::Zeros => self.end = End::Zeros,
                Step::Stop => return self.stop().map(|()| false),
            }
        }
    }

    /// The frame that [`advance`](Self::advance) has just moved to, and its bytes.
    #[inline(always)]
    pub fn frame(&self) -> (&Record, &[u8]) {
        (&self.record, self.record.captured(&self.stream))
    }

    /// The frames after that one that can be read at little cost. To move past them,
    /// [`skip`](PeekReader::skip) what they took.
    #[inline(always)]
    pub fn run(&self) -> Option<Run<'_>> {
        let link_type = self.record.link_type;
        // An ERF record has lengths of its own, and may be no frame.
        (link_type != erf::LINK_TYPE)
            .then(|| Run::new(&self.format, link_type, self.stream.buffered()))
    }

    /// How the stream ended, once it has.
    pub fn end(&self) -> End {
        self.end
    }

    #[cold]
    fn stop(&mut self) -> io::Result<()> {
        if self.stream.position() == 0 {
            return Err(io::Error::other("the capture is cut off in its file header"));
        }
        let is_in_block =
            matches!(&self.format, FileFormat::Pcapng(section) if section.is_skipping());
        let leftover = self.stream.buffered();
        let is_padding = leftover.is_empty() || (self.end == End::Zeros && is_zeros(leftover));
        if is_in_block || !is_padding || self.stream.early_end().is_some() {
            self.end = End::CutOff;
        }
        Ok(())
    }
}

impl Record {
    #[inline(always)]
    fn new(time_ns: Option<u64>, link_type: u16, frame: (usize, &[u8]), stated_len: u32) -> Self {
        let (offset, captured) = frame;
        // Some writers leave the length on the wire at 0.
        let wire_len = stated_len.max(captured.len() as u32);
        Self { time_ns, link_type, wire_len, offset, captured_len: captured.len() }
    }

    #[inline(always)]
    fn captured<'a>(&self, stream: &'a PeekReader<impl Read>) -> &'a [u8] {
        &stream.taken()[self.offset..][..self.captured_len]
    }
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

#[cold]
fn damaged(position: u64, cause: impl Display) -> io::Error {
    io::Error::other(format!("the capture is damaged at byte {position}: {cause}"))
}

#[inline(always)]
fn check_record_len(len: usize, position: u64) -> io::Result<()> {
    if len > MAX_RECORD_LEN {
        return Err(too_long(len, position));
    }
    Ok(())
}

#[cold]
fn too_long(len: usize, position: u64) -> io::Error {
    let limit = MAX_RECORD_LEN >> 20;
    damaged(position, format!("a record claims {len} bytes; the limit is {limit} MiB"))
}
