//! The classic pcap format.

use std::io::Read;

use anyhow::{Result, bail};

use super::{ByteOrder, End, Frame, Window, check_record_len, end_with};

const FILE_HEADER_LEN: usize = 24;

/// What a magic number says.
#[derive(Clone, Copy)]
pub struct Dialect {
    order: ByteOrder,
    record_header_len: usize,
}

impl Dialect {
    pub fn of(start: &[u8]) -> Option<Self> {
        // Microseconds, nanoseconds, and the "modified" format of some routers.
        let magics = [(0xa1b2_c3d4, 16), (0xa1b2_3c4d, 16), (0xa1b2_cd34, 24)];
        magics.into_iter().find_map(|(magic, record_header_len)| {
            Some(Self { order: ByteOrder::of(start, magic)?, record_header_len })
        })
    }
}

/// Reads one file, or several that `cat` has joined.
pub fn read(
    stream: &mut Window<impl Read>,
    mut visit: impl FnMut(Frame<'_>) -> Result<()>,
) -> Result<End> {
    while let Some(dialect) = Dialect::of(stream.peek(4)?) {
        let Some(header) = stream.take(FILE_HEADER_LEN)? else { break };
        if let Some(version) = dialect.order.u16(header, 4).filter(|&version| version != 2) {
            bail!("pcap version {version} is not supported");
        }
        // The upper bits describe the frame check sequence.
        let link_type = dialect.order.u32(header, 20).unwrap_or_default() as u16;
        if let Some(end) = read_records(stream, dialect, link_type, &mut visit)? {
            return Ok(end);
        }
    }
    Ok(End::CutOff)
}

/// Reads to the end of the stream, or returns `None` at another file's header.
fn read_records(
    stream: &mut Window<impl Read>,
    Dialect { order, record_header_len }: Dialect,
    link_type: u16,
    visit: &mut impl FnMut(Frame<'_>) -> Result<()>,
) -> Result<Option<End>> {
    loop {
        let position = stream.position();
        let header = stream.peek(record_header_len)?;
        let (Some(captured_len), Some(wire_len)) = (order.u32(header, 8), order.u32(header, 12))
        else {
            return Ok(Some(end_with(header)));
        };
        // A file header has zeros where a record has its lengths.
        if wire_len == 0 && Dialect::of(header).is_some() {
            return Ok(None);
        }
        check_record_len(captured_len as usize, position)?;
        let Some(record) = stream.take(record_header_len + captured_len as usize)? else {
            return Ok(Some(End::CutOff));
        };
        visit(Frame::new(link_type, &record[record_header_len..], wire_len))?;
    }
}
