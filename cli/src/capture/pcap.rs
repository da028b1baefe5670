//! The classic pcap format.

use std::io::{self, Read};

use super::order::ByteOrder;
use super::run::Split;
use super::{NS_PER_SECOND, PeekReader, Record, Step, check_record_len, is_zeros};

const FILE_HEADER_LEN: usize = 24;

/// One file. `cat` may have joined several.
#[derive(Clone, Copy)]
pub struct File {
    order: ByteOrder,
    record_header_len: usize,
    ns_per_tick: u64,
    /// `None` until the file header has been read.
    link_type: Option<u16>,
}

impl File {
    /// What a magic number says.
    pub fn of(start: &[u8]) -> Option<Self> {
        // Microseconds, nanoseconds, and the "modified" format of some routers.
        let magics = [(0xa1b2_c3d4, 16, 1000), (0xa1b2_3c4d, 16, 1), (0xa1b2_cd34, 24, 1000)];
        magics.into_iter().find_map(|(magic, record_header_len, ns_per_tick)| {
            let order = ByteOrder::of(start, magic)?;
            Some(Self { order, record_header_len, ns_per_tick, link_type: None })
        })
    }

    #[inline(always)]
    pub(super) fn step(
        &mut self,
        stream: &mut PeekReader<impl Read>,
        record: &mut Record,
    ) -> io::Result<Step> {
        let Self { order, record_header_len, ns_per_tick, link_type } = *self;
        let Some(link_type) = link_type else { return self.read_header(stream) };
        let position = stream.position();
        let header = stream.peek(record_header_len)?;
        let Some([seconds, ticks, captured_len, wire_len]) = order.u32s(header) else {
            return Ok(Step::Stop);
        };
        // A file header has zeros where a record has its lengths.
        if wire_len == 0 {
            if let Some(next) = Self::of(header) {
                *self = next;
                return Ok(Step::Other);
            } else if is_zeros(header) {
                return Ok(stream.take(record_header_len)?.map_or(Step::Stop, |_| Step::Zeros));
            }
        }
        check_record_len(captured_len as usize, position)?;
        let Some(taken) = stream.take(record_header_len + captured_len as usize)? else {
            return Ok(Step::Stop);
        };
        let time_ns = u64::from(seconds) * NS_PER_SECOND + u64::from(ticks) * ns_per_tick;
        let frame = (record_header_len, &taken[record_header_len..]);
        *record = Record::new(Some(time_ns), link_type, frame, wire_len);
        Ok(Step::Frame)
    }

    /// The record that `bytes` start with, if it is whole and surely a frame.
    #[inline(always)]
    pub(super) fn split_ordinary<'a>(&self, bytes: &'a [u8]) -> Option<Split<'a>> {
        let [_, _, captured_len, wire_len] = self.order.u32s(bytes)?;
        let body = bytes.get(self.record_header_len..)?;
        let (captured, rest) = body.split_at_checked(captured_len as usize)?;
        (wire_len > 0).then_some((captured, wire_len, rest))
    }

    #[cold]
    fn read_header(&mut self, stream: &mut PeekReader<impl Read>) -> io::Result<Step> {
        let Some(header) = stream.take(FILE_HEADER_LEN)? else { return Ok(Step::Stop) };
        if let Some(version) = self.order.u16(header, 4).filter(|&version| version != 2) {
            return Err(io::Error::other(format!("pcap version {version} is not supported")));
        }
        // The upper bits describe the frame check sequence.
        self.link_type = self.order.u32(header, 20).map(|field| field as u16);
        Ok(Step::Other)
    }
}
