//! IEEE 802.11.

use super::NoFlow;
use super::ether::{is_snap, llc};
use super::layer::{NextLayer, Step, after, at_least, field, skip};
use super::link::LinkType;

// In the first byte of the frame control field.
const NO_DATA: u8 = 0x40;
const HAS_QOS: u8 = 0x80;
// In the second.
const FOUR_ADDRESSES: u8 = 0x03;
const PROTECTED: u8 = 0x40;
const HAS_HT_CONTROL: u8 = 0x80;
// In the first byte of the QoS field.
const AGGREGATE: u8 = 0x80;

const LONGEST_MESH_CONTROL: usize = 18;

pub(super) fn radiotap(bytes: &[u8]) -> Step<'_> {
    let len = u16::from_le_bytes(field(bytes, 2)?);
    skip(bytes, at_least(8, len)?, NextLayer::Link(LinkType::Ieee80211))
}

/// Steps to a data frame's packet, which in an aggregate is the first of several.
pub(super) fn frame(bytes: &[u8]) -> Step<'_> {
    let [kind, flags] = field(bytes, 0)?;
    // The protocol version and the type.
    match kind & 0x0f {
        0b0000 => return Err(NoFlow::NotIp("802.11 management")),
        0b0100 | 0b1100 => return Err(NoFlow::NotIp("802.11 control")),
        0b1000 if kind & NO_DATA != 0 => return Err(NoFlow::NotIp("802.11 without data")),
        0b1000 if flags & PROTECTED != 0 => return Err(NoFlow::Encrypted),
        0b1000 => {}
        _ => return Err(NoFlow::Unknown("802.11 version")),
    }
    let [sequence] = field(bytes, 22)?;
    if sequence & 0x0f != 0 {
        return Err(NoFlow::Unknown("802.11 fragment"));
    }

    let mut header_len = if flags & FOUR_ADDRESSES == FOUR_ADDRESSES { 30 } else { 24 };
    let mut subframe_header_len = 0;
    if kind & HAS_QOS != 0 {
        let [qos] = field(bytes, header_len)?;
        subframe_header_len = if qos & AGGREGATE != 0 { 14 } else { 0 };
        header_len += if flags & HAS_HT_CONTROL != 0 { 6 } else { 2 };
    }
    // Some drivers pad the header, and a mesh adds one of its own. Not every capture says so, but
    // the six fixed bytes of the LLC header show where it is.
    let body = after(bytes, header_len + subframe_header_len)?;
    let padded = after(body, header_len % 4).unwrap_or_default();
    let starts = [body, padded, after_mesh_control(body), after_mesh_control(padded)];
    match starts.into_iter().find(|start| is_snap(start)) {
        None if padded.len() < LONGEST_MESH_CONTROL + 6 => Err(NoFlow::CutShort),
        start => llc(start.unwrap_or(body)),
    }
}

fn after_mesh_control(bytes: &[u8]) -> &[u8] {
    match *bytes {
        [addresses @ 0..=2, ..] => bytes.get(6 + 6 * usize::from(addresses)..).unwrap_or_default(),
        _ => &[],
    }
}
