//! The pcapng format (draft-ietf-opsawg-pcapng).

use std::io::Read;

use anyhow::Result;

use super::{ByteOrder, End, Frame, Window, check_record_len, damaged, end_with};

/// A section header's block type, which reads the same in both byte orders.
pub const MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;

const SECTION_HEADER: u32 = u32::from_le_bytes(MAGIC);
const INTERFACE_DESCRIPTION: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;

/// The type, and the length before and after the body.
const MIN_BLOCK_LEN: usize = 12;
const MAX_INTERFACES: usize = 1 << 16;

const TOO_SHORT: &str = "a block is too short for its contents";

#[derive(Clone, Copy)]
struct Interface {
    link_type: u16,
    /// 0 means no limit.
    snap_len: u32,
}

/// Each section has its own byte order, and numbers its interfaces from 0.
struct Section {
    order: ByteOrder,
    interfaces: Vec<Interface>,
}

pub fn read(
    stream: &mut Window<impl Read>,
    mut visit: impl FnMut(Frame<'_>) -> Result<()>,
) -> Result<End> {
    let mut section = Section { order: ByteOrder::Little, interfaces: Vec::new() };
    loop {
        let position = stream.position();
        let start = stream.peek(MIN_BLOCK_LEN)?;
        if start.len() == MIN_BLOCK_LEN && start[..4] == MAGIC {
            section.order = ByteOrder::of(&start[8..], BYTE_ORDER_MAGIC)
                .ok_or_else(|| damaged(position, "a section has no byte-order mark"))?;
        }
        let field = |offset| section.order.u32(start, offset);
        let (Some(block_type), Some(len), Some(_)) = (field(0), field(4), field(8)) else {
            return Ok(end_with(start));
        };
        let len = len as usize;
        check_record_len(len, position)?;
        if len < MIN_BLOCK_LEN || !len.is_multiple_of(4) {
            return Err(damaged(position, format!("no block can be {len} bytes long")));
        }

        let Some(block) = stream.take(len)? else { return Ok(End::CutOff) };
        if block[4..8] != block[len - 4..] {
            return Err(damaged(position, "a block's two lengths differ"));
        }
        let frame = section.interpret(block_type, &block[8..len - 4]);
        if let Some(frame) = frame.map_err(|cause| damaged(position, cause))? {
            visit(frame)?;
        }
    }
}

impl Section {
    #[inline]
    fn interpret<'a>(
        &mut self,
        block_type: u32,
        body: &'a [u8],
    ) -> Result<Option<Frame<'a>>, &'static str> {
        let order = self.order;
        let short = |offset| order.u16(body, offset).ok_or(TOO_SHORT);
        let long = |offset| order.u32(body, offset).ok_or(TOO_SHORT);
        let frame = |interface: Interface, offset: usize, captured_len: u32, wire_len| {
            let captured = body[offset..].get(..captured_len as usize).ok_or(TOO_SHORT)?;
            Ok(Some(Frame::new(interface.link_type, captured, wire_len)))
        };
        match block_type {
            ENHANCED_PACKET => frame(self.interface(long(0)?)?, 20, long(12)?, long(16)?),
            OBSOLETE_PACKET => frame(self.interface(short(0)?.into())?, 20, long(12)?, long(16)?),
            SIMPLE_PACKET => {
                // Only the interface's limit tells the frame from the padding after it.
                let (interface, wire_len) = (self.interface(0)?, long(0)?);
                let limit = if interface.snap_len == 0 { u32::MAX } else { interface.snap_len };
                frame(interface, 4, wire_len.min(limit), wire_len)
            }
            INTERFACE_DESCRIPTION if self.interfaces.len() == MAX_INTERFACES => {
                Err("a section has more than 65536 interfaces")
            }
            INTERFACE_DESCRIPTION => {
                self.interfaces.push(Interface { link_type: short(0)?, snap_len: long(4)? });
                Ok(None)
            }
            SECTION_HEADER if short(4)? != 1 => Err("a section's version is not 1"),
            SECTION_HEADER => {
                self.interfaces.clear();
                Ok(None)
            }
            _ => Ok(None),
        }
    }

    #[inline]
    fn interface(&self, id: u32) -> Result<Interface, &'static str> {
        self.interfaces.get(id as usize).copied().ok_or("a packet's interface was never described")
    }
}
