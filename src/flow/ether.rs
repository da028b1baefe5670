//! The tags and shims that an EtherType announces.

use super::ether_type::{MAX_LENGTH, MPLS, QINQ, VLAN};
use super::layer::{self, ETHERNET, NextLayer, Step, at_least, be16, ether_type_at, field, skip};
use super::{NoFlow, mpls};

/// An ISL header's length field also covers the frame that it wraps.
const MAX_ISL_LENGTH: u16 = 1534;

/// Steps over the header that follows `ether_type`.
#[inline(always)]
pub(super) fn step(ether_type: u16, bytes: &[u8]) -> Step<'_> {
    match ether_type {
        VLAN | QINQ | 0x9100 | 0x9200 | 0x9300 => ether_type_at(bytes, 2),
        0x8926 => ether_type_at(bytes, 4),    // VN-Tag
        0x892f => ether_type_at(bytes, 4),    // HSR
        0xf1c1 => ether_type_at(bytes, 4),    // 802.1CB redundancy tag
        0x893f => ether_type_at(bytes, 6),    // 802.1BR E-Tag
        0x8909 => ether_type_at(bytes, 6),    // Cisco metadata
        0x8988 => ether_type_at(bytes, 6),    // Cisco timestamp
        0xdada => ether_type_at(bytes, 6),    // Marvell EDSA
        0x8903 => skip(bytes, 2, ETHERNET),   // FabricPath
        0x88e7 => skip(bytes, 4, ETHERNET),   // 802.1ah provider backbone
        0x6558 => ethernet(bytes),            // A bridged frame, in a tunnel
        0x8864 => skip(bytes, 6, layer::PPP), // PPPoE session
        MPLS | 0x8848 => mpls::label(bytes),
        0x22f3 => trill(bytes),
        0x88e5 => macsec(bytes),
        0x894f => nsh(bytes),
        0xd28b => arista(bytes),
        ..=MAX_LENGTH | 0x8870 => llc(bytes),
        _ => Err(NoFlow::EtherType(ether_type)),
    }
}

#[inline(always)]
pub(super) fn ethernet(frame: &[u8]) -> Step<'_> {
    match (frame, be16(frame, 12)?) {
        // Cisco's ISL, which has an address where others have an EtherType.
        ([0x01 | 0x03, 0, 0x0c, 0, 0, ..=0x0f, ..], ..=MAX_ISL_LENGTH) => skip(frame, 26, ETHERNET),
        _ => ether_type_at(frame, 12),
    }
}

/// Whether an LLC header with an EtherType starts here (RFC 1042, or 802.1H).
pub(super) fn is_snap(bytes: &[u8]) -> bool {
    matches!(bytes, [0xaa, 0xaa, 3, 0, 0, 0 | 0xf8, ..])
}

pub(super) fn llc(bytes: &[u8]) -> Step<'_> {
    match bytes {
        _ if is_snap(bytes) => ether_type_at(bytes, 6),
        // A bridged frame, with or without its checksum (RFC 2684).
        [0xaa, 0xaa, 3, 0, 0x80, 0xc2, 0, 1 | 7, ..] => skip(bytes, 10, ETHERNET),
        [6, 6, 3, packet @ ..] => Ok((layer::IPV4, packet)),
        [0x42, 0x42, ..] => Err(NoFlow::NotIp("spanning tree")),
        _ if bytes.len() < 8 => Err(NoFlow::CutShort),
        _ => Err(NoFlow::NotIp("LLC")),
    }
}

/// RFC 6325.
fn trill(bytes: &[u8]) -> Step<'_> {
    let flags = be16(bytes, 0)?;
    match flags >> 14 {
        0 => skip(bytes, 6 + 4 * usize::from(flags >> 6 & 0x1f), ETHERNET),
        _ => Err(NoFlow::Unknown("TRILL version")),
    }
}

/// IEEE 802.1AE. A frame that is only authenticated is in the clear.
fn macsec(bytes: &[u8]) -> Step<'_> {
    const VERSION: u8 = 0x80;
    const HAS_CHANNEL: u8 = 0x20;
    const ENCRYPTED_OR_CHANGED: u8 = 0x0c;
    match field(bytes, 0)? {
        [flags] if flags & VERSION != 0 => Err(NoFlow::Unknown("MACsec version")),
        [flags] if flags & ENCRYPTED_OR_CHANGED != 0 => Err(NoFlow::Encrypted),
        [flags] => ether_type_at(bytes, if flags & HAS_CHANNEL != 0 { 14 } else { 6 }),
    }
}

/// The network service header (RFC 8300).
fn nsh(bytes: &[u8]) -> Step<'_> {
    let [flags, words, _, protocol] = field(bytes, 0)?;
    if flags >> 6 != 0 {
        return Err(NoFlow::Unknown("NSH version"));
    }
    skip(bytes, at_least(8, 4 * (words & 0x3f))?, next_protocol(protocol)?)
}

/// NSH and VXLAN-GPE number their payloads alike.
pub(super) fn next_protocol(number: u8) -> Result<NextLayer, NoFlow> {
    match number {
        1 => Ok(layer::IPV4),
        2 => Ok(layer::IPV6),
        3 => Ok(ETHERNET),
        4 => Ok(NextLayer::EtherType(0x894f)),
        5 => Ok(layer::MPLS),
        _ => Err(NoFlow::Unknown("NSH payload")),
    }
}

/// A timestamp of 64 or 48 bits, after its subtype, time scale and format.
fn arista(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 0)? {
        [0, 1, _, 0x10..=0x1f] => ether_type_at(bytes, 12),
        [0, 1, _, 0x20..=0x2f] => ether_type_at(bytes, 10),
        _ => Err(NoFlow::Unknown("Arista header")),
    }
}
