//! The headers that a host, a router or a capture card puts before a frame.
//!
//! Many are in the byte order of the machine that wrote them, which a frame does not state. Their
//! values are small, so the byte order shows in which end has the zero bytes.

use super::ether::{self, llc};
use super::layer::{ETHERNET, IPV4, IPV6, MPLS, NextLayer, PPP, Step};
use super::layer::{after, at_least, be16, field, skip};
use super::link::LinkType;
use super::{NoFlow, ether_type};

/// A Linux cooked header of `len` bytes, with the device's type and the protocol at these offsets.
pub(super) fn cooked(bytes: &[u8], len: usize, device: usize, protocol: usize) -> Step<'_> {
    let payload = after(bytes, len)?;
    let next = match (be16(bytes, protocol)?, be16(bytes, device)?) {
        (protocol @ (ether_type::IPV4 | ether_type::IPV6), _) => NextLayer::EtherType(protocol),
        (_, 280) => return Err(NoFlow::NotIp("CAN")),
        (_, 801) => NextLayer::Link(LinkType::Ieee80211),
        (_, 803) => NextLayer::Link(LinkType::Radiotap),
        (_, 824) => return Err(NoFlow::NotIp("netlink")),
        // ETH_P_ALL: a whole frame that a program sent.
        (3, _) if !ether::is_snap(payload) => ETHERNET,
        (protocol, _) => NextLayer::EtherType(protocol),
    };
    Ok((next, payload))
}

pub(super) fn loopback(bytes: &[u8]) -> Step<'_> {
    let next = match field(bytes, 0)? {
        // Some drivers write an EtherType.
        [_, _, 0x08, 0x00] => IPV4,
        [_, _, 0x86, 0xdd] => IPV6,
        family => address_family(small(family))?,
    };
    skip(bytes, 4, next)
}

/// An IPsec interface of the BSDs, which shows packets before encryption and after decryption.
pub(super) fn enc(bytes: &[u8]) -> Step<'_> {
    skip(bytes, 12, address_family(small(field(bytes, 0)?))?)
}

pub(super) fn pflog(bytes: &[u8]) -> Step<'_> {
    let [len, family] = field(bytes, 0)?;
    skip(bytes, at_least(4, len)?.next_multiple_of(4), address_family(family.into())?)
}

/// Netfilter's log: a family, then attributes, one of which is the packet.
pub(super) fn nflog(bytes: &[u8]) -> Step<'_> {
    const PACKET_HEADER: u16 = 1;
    const PAYLOAD: u16 = 9;
    let [family, _, _, _, _, _, _, last_of_first_type] = field(bytes, 0)?;
    let is_big_endian = last_of_first_type & 0x3f != 0;
    let number = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    let (mut next, mut attributes) = (address_family(family.into()), &bytes[4..]);
    loop {
        let len = at_least(4, number(field(attributes, 0)?))?;
        match number(field(attributes, 2)?) {
            // A bridge's log names the protocol only here.
            PACKET_HEADER if next.is_err() => next = be16(attributes, 4).map(NextLayer::EtherType),
            PAYLOAD => return Ok((next?, &attributes[4..len.min(attributes.len())])),
            _ => {}
        }
        attributes = after(attributes, len.next_multiple_of(4))?;
    }
}

/// Per-packet information, which names the link type after it.
pub(super) fn ppi(bytes: &[u8]) -> Step<'_> {
    let len = at_least(8, u16::from_le_bytes(field(bytes, 2)?))?;
    skip(bytes, len, link(u32::from_le_bytes(field(bytes, 4)?))?)
}

/// Apple's packet tap, which also names the link type after it.
pub(super) fn pktap(bytes: &[u8]) -> Step<'_> {
    let number = |offset| field(bytes, offset).map(small);
    let len = at_least(12, number(0)? as usize)?;
    match number(4)? {
        1 => skip(bytes, len, link(number(8)?)?),
        _ => Err(NoFlow::Unknown("PKTAP record")),
    }
}

/// A record of Endace's extensible record format.
pub(super) fn erf(bytes: &[u8]) -> Step<'_> {
    const MORE_HEADERS: u8 = 0x80;
    let ([kind], mut payload) = (field(bytes, 8)?, after(bytes, 16)?);
    let mut previous = kind;
    while previous & MORE_HEADERS != 0 {
        ([previous], payload) = (field(payload, 0)?, after(payload, 8)?);
    }
    match kind & !MORE_HEADERS {
        2 | 11 | 16 | 20 => skip(payload, 2, ETHERNET),
        1 | 10 | 15 | 19 => Ok((PPP, payload)),
        // The same, after a channel's number.
        5 | 17 => skip(payload, 4, PPP),
        // AAL5, after an ATM header.
        4 => llc(after(payload, 4)?),
        9 => llc(after(payload, 8)?),
        22 => Ok((IPV4, payload)),
        23 => Ok((IPV6, payload)),
        13 | 14 | 26 | 27 | 48 => Err(NoFlow::NotIp("ERF metadata")),
        _ => Err(NoFlow::Unknown("ERF type")),
    }
}

pub(super) fn juniper(bytes: &[u8]) -> Step<'_> {
    const NO_LINK_HEADER: u8 = 0x02;
    const HAS_EXTENSIONS: u8 = 0x80;
    let [b'M', b'G', b'C', flags] = field(bytes, 0)? else { return Err(NoFlow::Malformed) };
    let len = if flags & HAS_EXTENSIONS != 0 { 6 + usize::from(be16(bytes, 4)?) } else { 4 };
    if flags & NO_LINK_HEADER == 0 {
        return skip(bytes, len, ETHERNET);
    }
    let next = match small(field(bytes, len)?) {
        2 | 3 => IPV4,
        6 | 7 => IPV6,
        4 | 5 | 8 => MPLS,
        _ => return Err(NoFlow::Unknown("Juniper payload")),
    };
    skip(bytes, len + 4, next)
}

/// A number below 65,536, in either byte order.
fn small(bytes: [u8; 4]) -> u32 {
    u32::from_le_bytes(bytes).min(u32::from_be_bytes(bytes))
}

/// Systems disagree on the number of AF_INET6.
fn address_family(number: u32) -> Result<NextLayer, NoFlow> {
    match number {
        2 => Ok(IPV4),
        10 | 24 | 28 | 30 => Ok(IPV6),
        _ => Err(NoFlow::Unknown("address family")),
    }
}

fn link(number: u32) -> Result<NextLayer, NoFlow> {
    LinkType::from_pcap(number).map(NextLayer::Link).ok_or(NoFlow::LinkType(number))
}
