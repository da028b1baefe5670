//! Endace's extensible record format: records, with no file header.

use std::io::{self, Read};

use super::{NS_PER_SECOND, PeekReader, Record, Step, damaged, is_zeros};

/// The `LINKTYPE_` number of a frame that is a whole ERF record.
pub const LINK_TYPE: u16 = 197;
const HEADER_LEN: usize = 16;

const LAST_TYPE: u8 = 29;
const METADATA: u8 = 27;
const PADDING: u8 = 48;

struct Header {
    time_ns: u64,
    kind: u8,
    record_len: usize,
    wire_len: u16,
}

impl Header {
    fn of(bytes: &[u8]) -> Option<Self> {
        let (time, [kind, _, record_high, record_low, _, _, wire_high, wire_low]) =
            (u64::from_le_bytes(*bytes.first_chunk()?), *bytes[8..].first_chunk()?);
        // The low half is a binary fraction of a second.
        let fraction_ns = ((time & 0xffff_ffff) * NS_PER_SECOND + (1 << 31)) >> 32;
        Some(Self {
            time_ns: (time >> 32) * NS_PER_SECOND + fraction_ns,
            kind: kind & 0x7f,
            record_len: u16::from_be_bytes([record_high, record_low]).into(),
            wire_len: u16::from_be_bytes([wire_high, wire_low]),
        })
    }

    fn is_valid(&self) -> bool {
        matches!(self.kind, 1..=LAST_TYPE | PADDING) && self.record_len >= HEADER_LEN
    }
}

/// Whether the stream looks like ERF. That has no magic number, so the test is that the first
/// records' lengths chain up and their times are close.
pub fn starts(stream: &mut PeekReader<impl Read>) -> io::Result<bool> {
    const RECORDS_TO_CHECK: usize = 4;
    const YEAR_NS: u64 = 365 * 86_400 * NS_PER_SECOND;
    let (mut offset, mut first_time_ns) = (0, None);
    for checked in 0..RECORDS_TO_CHECK {
        let start = stream.peek(offset + HEADER_LEN)?;
        let bytes = start.get(offset..).unwrap_or_default();
        let Some(header) = Header::of(bytes).filter(|_| !is_zeros(bytes)) else {
            return Ok(checked > 1 || (checked == 1 && start.len() >= offset));
        };
        let is_text =
            bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
        let is_near = matches!(header.kind, METADATA | PADDING)
            || first_time_ns.get_or_insert(header.time_ns).abs_diff(header.time_ns) < YEAR_NS;
        if is_text || !is_near || !header.is_valid() {
            return Ok(false);
        }
        offset += header.record_len;
    }
    Ok(true)
}

pub fn step(stream: &mut PeekReader<impl Read>, record: &mut Record) -> io::Result<Step> {
    let position = stream.position();
    let start = stream.peek(HEADER_LEN)?;
    let Some(header) = Header::of(start) else { return Ok(Step::Stop) };
    if header.record_len < HEADER_LEN {
        if is_zeros(start) {
            stream.skip(HEADER_LEN);
            return Ok(Step::Zeros);
        }
        return Err(damaged(
            position,
            format!("no record can be {} bytes long", header.record_len),
        ));
    }
    let Some(taken) = stream.take(header.record_len)? else { return Ok(Step::Stop) };
    *record = Record::new(None, LINK_TYPE, (0, taken), 0);
    Ok(Step::Frame)
}

/// Gives `record` the time and the length on the wire that its ERF header states, whatever the file
/// around it says. Returns whether it is a frame at all.
pub fn refine(record: &mut Record, stream: &PeekReader<impl Read>) -> bool {
    let Some(header) = Header::of(record.captured(stream)) else { return true };
    (record.time_ns, record.wire_len) = (Some(header.time_ns), header.wire_len.into());
    !matches!(header.kind, METADATA | PADDING)
}
