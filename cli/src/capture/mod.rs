//! The frames of a pcap or pcapng stream.
//!
//! Only lengths and link types are read, so that odd options and blocks never cost a packet.

mod pcap;
mod pcapng;
mod window;

use std::io::Read;

use anyhow::{Result, anyhow};

pub use window::Window;

/// A longer record is taken for damage. It bounds the memory that a capture can demand.
const MAX_RECORD_LEN: usize = 16 << 20;

pub struct Frame<'a> {
    /// The `LINKTYPE_` number.
    pub link_type: u16,
    pub captured: &'a [u8],
    pub wire_len: u32,
}

impl<'a> Frame<'a> {
    #[inline]
    fn new(link_type: u16, captured: &'a [u8], stated_len: u32) -> Self {
        // Some writers leave the length on the wire at 0.
        Self { link_type, captured, wire_len: stated_len.max(captured.len() as u32) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Whole,
    /// In the middle of a record.
    CutOff,
}

/// Whether a stream that starts with these four bytes is a capture.
pub fn is_magic(start: &[u8]) -> bool {
    start == pcapng::MAGIC || pcap::Dialect::of(start).is_some()
}

/// Calls `visit` for each frame of a stream that starts with a capture's magic number.
pub fn read(
    stream: &mut Window<impl Read>,
    visit: impl FnMut(Frame<'_>) -> Result<()>,
) -> Result<End> {
    let is_pcapng = stream.peek(4)? == pcapng::MAGIC;
    let end = if is_pcapng { pcapng::read(stream, visit) } else { pcap::read(stream, visit) }?;
    if stream.position() == 0 {
        return Err(anyhow!("the capture is cut off in its file header"));
    }
    Ok(if stream.ended_early() { End::CutOff } else { end })
}

/// How a stream ends, given the bytes that are left over.
fn end_with(leftover: &[u8]) -> End {
    if leftover.is_empty() { End::Whole } else { End::CutOff }
}

#[cold]
fn damaged(position: u64, cause: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("the capture is damaged at byte {position}: {cause}")
}

#[inline]
fn check_record_len(len: usize, position: u64) -> Result<()> {
    if len > MAX_RECORD_LEN {
        let limit = MAX_RECORD_LEN >> 20;
        return Err(damaged(
            position,
            format!("a record claims {len} bytes; the limit is {limit} MiB"),
        ));
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The order in which `bytes` start with `magic`.
    fn of(bytes: &[u8], magic: u32) -> Option<Self> {
        [Self::Little, Self::Big].into_iter().find(|order| order.u32(bytes, 0) == Some(magic))
    }

    #[inline]
    fn u16(self, bytes: &[u8], offset: usize) -> Option<u16> {
        let field = *bytes.get(offset..)?.first_chunk()?;
        Some(match self {
            Self::Little => u16::from_le_bytes(field),
            Self::Big => u16::from_be_bytes(field),
        })
    }

    #[inline]
    fn u32(self, bytes: &[u8], offset: usize) -> Option<u32> {
        let field = *bytes.get(offset..)?.first_chunk()?;
        Some(match self {
            Self::Little => u32::from_le_bytes(field),
            Self::Big => u32::from_be_bytes(field),
        })
    }
}
