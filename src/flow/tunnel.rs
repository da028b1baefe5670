//! From an IP packet's payload to the frame or packet that it carries.

use super::ip::UDP;
use super::layer::{ETHERNET, IP, IPV4, IPV6, MPLS, NextLayer, PPP, Step};
use super::layer::{after, at_least, be16, field, skip};
use super::{NoFlow, ether, mpls};

const NO_TUNNEL: NoFlow = NoFlow::Unknown("tunnel");
const GTP_U_PORT: u16 = 2152;

/// Steps over the tunnel header in the payload of IP protocol `protocol`.
pub(super) fn step(protocol: u8, payload: &[u8]) -> Step<'_> {
    match protocol {
        4 => Ok((IPV4, payload)),
        41 => Ok((IPV6, payload)),
        47 => gre(payload),
        137 => Ok((MPLS, payload)),
        143 => Ok((ETHERNET, payload)),
        UDP => over_udp(be16(payload, 0)?, be16(payload, 2)?, after(payload, 8)?),
        _ => Err(NO_TUNNEL),
    }
}

/// A port is only a hint, so each tunnel checks its header.
fn over_udp(source: u16, destination: u16, bytes: &[u8]) -> Step<'_> {
    match (source, destination) {
        // The second is Linux's default.
        (_, 4789 | 8472) => vxlan(bytes, false),
        (_, 4790) => vxlan(bytes, true),
        (_, 6081) => geneve(bytes),
        (_, 4754) => gre(bytes),
        (_, 6635) => Ok((MPLS, bytes)),
        (_, GTP_U_PORT) | (GTP_U_PORT, _) => gtp_u(bytes),
        _ => Err(NO_TUNNEL),
    }
}

/// RFC 2784 and 2890, with the routing of RFC 1701 and PPTP's version 1 (RFC 2637).
fn gre(bytes: &[u8]) -> Step<'_> {
    const CHECKSUM: u16 = 0x8000;
    const ROUTING: u16 = 0x4000;
    const KEY: u16 = 0x2000;
    const SEQUENCE: u16 = 0x1000;
    const ACKNOWLEDGEMENT: u16 = 0x0080;
    let (flags, protocol) = (be16(bytes, 0)?, be16(bytes, 2)?);
    let optional_words = match flags & 7 {
        0 => [CHECKSUM | ROUTING, KEY, SEQUENCE],
        1 => [KEY, SEQUENCE, ACKNOWLEDGEMENT],
        _ => return Err(NO_TUNNEL),
    };
    let present = optional_words.into_iter().filter(|word| flags & word != 0).count();
    let mut payload = after(bytes, 4 + 4 * present)?;
    let mut has_route = flags & ROUTING != 0;
    while has_route {
        let [.., len] = field::<4>(payload, 0)?;
        (has_route, payload) = (len > 0, after(payload, 4 + usize::from(len))?);
    }
    match protocol {
        // ERSPAN's type I has no header, and shows by having no sequence number.
        0x88be if flags & SEQUENCE == 0 => Ok((ETHERNET, payload)),
        0x88be | 0x22eb => erspan(payload),
        0x880b => Ok((PPP, payload)),
        // WCCP, whose version 2 adds a word.
        0x883e => skip(payload, if matches!(payload, [0x45..=0x4f, ..]) { 0 } else { 4 }, IP),
        // Here Cisco's metadata starts with the next type.
        0x8909 => skip(payload, 8, NextLayer::EtherType(be16(payload, 0)?)),
        _ => Ok((NextLayer::EtherType(protocol), payload)),
    }
}

/// Types II and III (draft-foschiano-erspan).
fn erspan(bytes: &[u8]) -> Step<'_> {
    match be16(bytes, 0)? >> 12 {
        1 => skip(bytes, 8, ETHERNET),
        2 => {
            let flags = be16(bytes, 10)?;
            let len_with_subheader = 12 + 8 * usize::from(flags & 1);
            match flags >> 10 & 0x1f {
                0 => skip(bytes, len_with_subheader, ETHERNET),
                2 => skip(bytes, len_with_subheader, IP),
                _ => Err(NO_TUNNEL),
            }
        }
        _ => Err(NO_TUNNEL),
    }
}

/// RFC 7348, and its generic protocol extension.
fn vxlan(bytes: &[u8], is_generic: bool) -> Step<'_> {
    const HAS_NETWORK: u8 = 0x08;
    const HAS_PROTOCOL: u8 = 0x04;
    match field(bytes, 0)? {
        [flags, _, _, protocol] if is_generic && flags & HAS_PROTOCOL != 0 => {
            skip(bytes, 8, ether::next_protocol(protocol)?)
        }
        [flags, ..] if flags & HAS_NETWORK != 0 => skip(bytes, 8, ETHERNET),
        _ => Err(NO_TUNNEL),
    }
}

/// RFC 8926. The first byte is the version, 0, and the options' length in words.
fn geneve(bytes: &[u8]) -> Step<'_> {
    let [words @ ..=0x3f] = field(bytes, 0)? else { return Err(NO_TUNNEL) };
    skip(bytes, 8 + 4 * usize::from(words), NextLayer::EtherType(be16(bytes, 2)?))
}

/// 3GPP TS 29.281: version 1, and the message that carries a user's data.
fn gtp_u(bytes: &[u8]) -> Step<'_> {
    const HAS_EXTENSION: u8 = 0x04;
    const ANY_OPTION: u8 = 0x07;
    let [flags @ 0x30..=0x3f, 0xff] = field(bytes, 0)? else { return Err(NO_TUNNEL) };
    let mut len = if flags & ANY_OPTION != 0 { 12 } else { 8 };
    // Each header ends with the type of the next.
    while flags & HAS_EXTENSION != 0 && field(bytes, len - 1)? != [0] {
        let [words] = field(bytes, len)?;
        len += 4 * at_least(1, words)?;
    }
    mpls::guess(after(bytes, len)?)
}
