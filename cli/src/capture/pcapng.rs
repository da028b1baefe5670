//! The pcapng format (draft-ietf-opsawg-pcapng).

use std::io::{self, Read};

use super::order::ByteOrder;
use super::run::Split;
use super::{NS_PER_SECOND, PeekReader, Record, Step, check_record_len, damaged, is_zeros};

/// A section header's block type, which reads the same in both byte orders.
pub const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;

const SECTION_HEADER: u32 = u32::from_le_bytes(MAGIC);
const INTERFACE_DESCRIPTION: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;

const END_OF_OPTIONS: u16 = 0;
const TIME_RESOLUTION: u16 = 9;
const TIME_OFFSET: u16 = 14;

/// The type, and the length before and after the body.
const MIN_BLOCK_LEN: usize = 12;
const BODY_OFFSET: usize = 8;
const MAX_INTERFACES: usize = 1 << 16;

const TOO_SHORT: &str = "a block is too short for its contents";
const LENGTHS_DIFFER: &str = "a block's two lengths differ";

#[derive(Clone, Copy)]
struct Interface {
    link_type: u16,
    /// 0 means no limit.
    snap_len: u32,
    /// `if_tsresol`: a value of n means ticks of 10^-n seconds, or 2^-n if its top bit is set.
    resolution: u8,
    offset_seconds: i64,
}

/// Each section has its own byte order, and numbers its interfaces from 0.
#[derive(Clone)]
pub struct Section {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// The position and length of the block that is being passed over.
    skipping: Option<(u64, u32)>,
    /// The position of a block that ended in zeros. Only more zeros may follow.
    unfinished: Option<u64>,
}

impl Section {
    pub fn new() -> Self {
        Self { order: ByteOrder::Little, interfaces: Vec::new(), skipping: None, unfinished: None }
    }

    pub fn is_skipping(&self) -> bool {
        self.skipping.is_some()
    }

    #[inline(always)]
    pub(super) fn step(
        &mut self,
        stream: &mut PeekReader<impl Read>,
        record: &mut Record,
    ) -> io::Result<Step> {
        if let Some((position, len)) = self.skipping {
            let Some(last) = stream.take(4)? else { return Ok(Step::Stop) };
            self.skipping = None;
            return match self.order.u32(last, 0) {
                last if last == Some(len) => Ok(Step::Other),
                last => self.wrong_end(position, last),
            };
        }
        let position = stream.position();
        let start = stream.peek(MIN_BLOCK_LEN)?;
        if let Some(position) = self.unfinished.filter(|_| !is_zeros(start)) {
            return Err(damaged(position, LENGTHS_DIFFER));
        }
        if start.len() == MIN_BLOCK_LEN && start[..4] == MAGIC {
            self.order = ByteOrder::of(&start[8..], BYTE_ORDER_MAGIC)
                .ok_or_else(|| damaged(position, "a section has no byte-order mark"))?;
        }
        let Some([block_type, len, _]) = self.order.u32s(start) else {
            return Ok(Step::Stop);
        };
        if (len as usize) < MIN_BLOCK_LEN || !len.is_multiple_of(4) {
            if is_zeros(start) {
                stream.skip(MIN_BLOCK_LEN);
                return Ok(Step::Zeros);
            }
            return Err(damaged(position, format!("no block can be {len} bytes long")));
        }
        if !matches!(
            block_type,
            INTERFACE_DESCRIPTION..=SIMPLE_PACKET | ENHANCED_PACKET | SECTION_HEADER
        ) {
            // It is never held whole, so it may be of any length.
            stream.skip(len as usize - 4);
            self.skipping = Some((position, len));
            return Ok(Step::Other);
        }

        check_record_len(len as usize, position)?;
        let Some(block) = stream.take(len as usize)? else { return Ok(Step::Stop) };
        let body_end = block.len() - 4;
        let last = self.order.u32(block, body_end);
        if last != Some(len) {
            return self.wrong_end(position, last);
        }
        let step = self.interpret(block_type, &block[BODY_OFFSET..body_end], record);
        step.map_err(|cause| damaged(position, cause))
    }

    /// The block that `bytes` start with, if it is a sound enhanced packet of `link_type`.
    #[inline(always)]
    pub(super) fn split_ordinary<'a>(&self, bytes: &'a [u8], link_type: u16) -> Option<Split<'a>> {
        let [block_type, len, id, _, _, captured_len, wire_len] = self.order.u32s(bytes)?;
        let (block, rest) = bytes.split_at_checked(len as usize)?;
        let (block, last) = block.split_last_chunk::<4>()?;
        let captured = block.get(BODY_OFFSET + 20..)?.get(..captured_len as usize)?;
        let is_ordinary = block_type == ENHANCED_PACKET
            && len.is_multiple_of(4)
            && self.order.u32(last, 0) == Some(len)
            && self.interface(id).is_ok_and(|interface| interface.link_type == link_type);
        is_ordinary.then_some((captured, wire_len, rest))
    }

    /// A block repeats its length at its end. A mismatch is damage, unless only zeros follow, as
    /// after a crash.
    #[cold]
    fn wrong_end(&mut self, position: u64, last: Option<u32>) -> io::Result<Step> {
        self.unfinished = Some(position);
        if last == Some(0) { Ok(Step::Zeros) } else { Err(damaged(position, LENGTHS_DIFFER)) }
    }

    #[inline(always)]
    fn interpret(
        &mut self,
        block_type: u32,
        body: &[u8],
        record: &mut Record,
    ) -> Result<Step, &'static str> {
        let order = self.order;
        let short = |offset| order.u16(body, offset).ok_or(TOO_SHORT);
        let long = |offset| order.u32(body, offset).ok_or(TOO_SHORT);
        let frame = |offset: usize, len: u32| {
            let captured = body.get(offset..).and_then(|rest| rest.get(..len as usize));
            captured.map(|captured| (BODY_OFFSET + offset, captured)).ok_or(TOO_SHORT)
        };
        match block_type {
            ENHANCED_PACKET | OBSOLETE_PACKET => {
                let [id, high, low, captured_len, wire_len] = order.u32s(body).ok_or(TOO_SHORT)?;
                let id = if block_type == ENHANCED_PACKET { id } else { short(0)?.into() };
                let (interface, frame) = (self.interface(id)?, frame(20, captured_len)?);
                let time_ns = interface.time_ns(u64::from(high) << 32 | u64::from(low));
                *record = Record::new(Some(time_ns), interface.link_type, frame, wire_len);
                Ok(Step::Frame)
            }
            SIMPLE_PACKET => {
                // It states no captured length, so only the snap length tells frame from padding.
                let (interface, wire_len) = (self.interface(0)?, long(0)?);
                let limit = if interface.snap_len == 0 { u32::MAX } else { interface.snap_len };
                let frame = frame(4, wire_len.min(limit))?;
                *record = Record::new(None, interface.link_type, frame, wire_len);
                Ok(Step::Frame)
            }
            INTERFACE_DESCRIPTION if self.interfaces.len() == MAX_INTERFACES => {
                Err("a section has more than 65536 interfaces")
            }
            INTERFACE_DESCRIPTION => {
                self.interfaces.push(Interface::new(order, body).ok_or(TOO_SHORT)?);
                Ok(Step::Other)
            }
            // Only the section header is left.
            _ if short(4)? != 1 => Err("a section's version is not 1"),
            _ => {
                self.interfaces.clear();
                Ok(Step::Other)
            }
        }
    }

    #[inline(always)]
    fn interface(&self, id: u32) -> Result<Interface, &'static str> {
        self.interfaces.get(id as usize).copied().ok_or("a packet's interface was never described")
    }
}

impl Interface {
    fn new(order: ByteOrder, body: &[u8]) -> Option<Self> {
        let (link_type, snap_len) = (order.u16(body, 0)?, order.u32(body, 4)?);
        let option = |wanted| {
            let mut options = &body[8..];
            loop {
                let code = order.u16(options, 0).filter(|&code| code != END_OF_OPTIONS)?;
                let len = usize::from(order.u16(options, 2)?);
                if code == wanted {
                    return options.get(4..4 + len);
                }
                options = options.get(4 + len.next_multiple_of(4)..)?;
            }
        };
        let resolution = option(TIME_RESOLUTION).and_then(<[u8]>::first).copied().unwrap_or(6);
        let offset_seconds = option(TIME_OFFSET).and_then(|value| order.i64(value)).unwrap_or(0);
        Some(Self { link_type, snap_len, resolution, offset_seconds })
    }

    /// A time before 1970 or after 2554 becomes the nearest that fits.
    #[inline(always)]
    fn time_ns(self, ticks: u64) -> u64 {
        let (ticks, second) = (i128::from(ticks), i128::from(NS_PER_SECOND));
        let ns = match u32::from(self.resolution) {
            digits @ ..=9 => ticks * i128::from(10_u32.pow(9 - digits)),
            digits @ ..0x80 => 10_i128.checked_pow(digits - 9).map_or(0, |per_ns| ticks / per_ns),
            bits => (ticks * second) >> (bits - 0x80),
        };
        (ns + i128::from(self.offset_seconds) * second).clamp(0, u64::MAX.into()) as u64
    }
}
