//! MPLS, where nothing names what the last label carries.
//!
//! It may be IP, or an Ethernet pseudowire with or without a control word. The first four bits are
//! the usual hint, but an Ethernet address may start with any. So each reading is scored by roughly
//! how many bits of it came out right, and the best is believed.

use super::ether_type::{self, ARP, MAX_LENGTH, QINQ, VLAN};
use super::layer::{ETHERNET, IP, IPV4, IPV6, MPLS, NextLayer, Step, after, be16, field, skip};
use super::{NoFlow, ether};

const VERSION_BITS: u32 = 4;
const ADDRESS_BITS: u32 = 4;
const PROTOCOL_BITS: u32 = 5;
const LENGTH_BITS: u32 = 12;
const ETHER_TYPE_BITS: u32 = 12;
const CHECKSUM_BITS: u32 = 16;
/// More than an IP version alone.
const ENOUGH_BITS: u32 = VERSION_BITS + PROTOCOL_BITS;

pub(super) fn label(bytes: &[u8]) -> Step<'_> {
    let ([_, _, last, _], payload) = (field(bytes, 0)?, after(bytes, 4)?);
    match (last & 1 == 1, payload) {
        (false, _) => Ok((MPLS, payload)),
        // An associated channel (RFC 4385) names its payload.
        (true, [0x10, 0, 0, 0x21, packet @ ..]) if ip_bits(packet) > 0 => Ok((IPV4, packet)),
        (true, [0x10, 0, 0, 0x57, packet @ ..]) if ip_bits(packet) > 0 => Ok((IPV6, packet)),
        (true, _) => guess(payload),
    }
}

/// Tells IP from Ethernet.
pub(super) fn guess(bytes: &[u8]) -> Step<'_> {
    let after_control_word = if let [0..=0x0f, _, _, _, frame @ ..] = bytes { frame } else { &[] };
    // The last wins a tie.
    let readings = [
        (ethernet_bits(bytes), ETHERNET, 0),
        (ethernet_bits(after_control_word), ETHERNET, 4),
        (ip_bits(bytes), IP, 0),
    ];
    match readings.into_iter().max_by_key(|&(bits, ..)| bits) {
        Some((ENOUGH_BITS.., layer, offset)) => skip(bytes, offset, layer),
        _ if bytes.len() < 20 => Err(NoFlow::CutShort),
        _ => Err(NoFlow::Unknown("MPLS payload")),
    }
}

fn ethernet_bits(frame: &[u8]) -> u32 {
    let mut step = ether::ethernet(frame);
    let mut tag_bits = 0;
    for _ in 0..2 {
        if let Ok((NextLayer::EtherType(tag @ (VLAN | QINQ)), rest)) = step {
            (step, tag_bits) = (ether::step(tag, rest), ETHER_TYPE_BITS);
        }
    }
    let Ok((NextLayer::EtherType(ether_type), payload)) = step else { return tag_bits };
    let bits = match (ether_type, payload) {
        (ether_type::IPV4, [0x45..=0x4f, ..]) | (ether_type::IPV6, [0x60..=0x6f, ..]) => {
            ETHER_TYPE_BITS + ip_bits(payload)
        }
        (ARP, [0, 1, 8, 0, ..]) => 2 * ETHER_TYPE_BITS,
        (..=MAX_LENGTH, [0xaa, 0xaa, 3, ..] | [0x42, 0x42, 3, ..] | [0xfe, 0xfe, 3, ..]) => {
            2 * ETHER_TYPE_BITS
        }
        (..=MAX_LENGTH, _) => 0,
        // Given no bytes, `ether::step` says "cut short" for exactly the EtherTypes that it knows.
        _ if ether::step(ether_type, &[]).is_err_and(|why| why == NoFlow::CutShort) => {
            ETHER_TYPE_BITS
        }
        _ => ether_type::name_if_not_ip(ether_type).map_or(0, |_| ETHER_TYPE_BITS),
    };
    tag_bits + bits
}

/// A capture may cut a packet off, and offloading or anonymising may spoil its checksum, so no one
/// check is required.
fn ip_bits(packet: &[u8]) -> u32 {
    let score = |holds: bool, bits| if holds { bits } else { 0 };
    // The link may add padding up to its least length, and a checksum.
    let fits = |len: usize| (len..=len.max(46) + 4).contains(&packet.len());
    let length_at = |offset| be16(packet, offset).map_or(0, usize::from);
    let is_common = |offset| matches!(packet.get(offset), Some(1 | 6 | 17 | 47 | 50 | 58 | 132));
    let is_assigned = |offset| matches!(packet.get(offset), Some(0x20..=0x2f | 0xfc..=0xff));
    match *packet {
        [first @ 0x45..=0x4f, ..] => {
            let header = packet.get(..4 * usize::from(first & 0xf));
            VERSION_BITS
                + score(header.is_some_and(checksum_holds), CHECKSUM_BITS)
                + score(length_at(2) >= 20 && fits(length_at(2)), LENGTH_BITS)
                + score(is_common(9), PROTOCOL_BITS)
        }
        [0x60..=0x6f, ..] => {
            VERSION_BITS
                + score(length_at(4) > 0 && fits(40 + length_at(4)), LENGTH_BITS)
                + score(is_common(6), PROTOCOL_BITS)
                + score(is_assigned(8), ADDRESS_BITS)
                + score(is_assigned(24), ADDRESS_BITS)
        }
        _ => 0,
    }
}

fn checksum_holds(header: &[u8]) -> bool {
    let words = header.as_chunks().0.iter().map(|&word| u32::from(u16::from_be_bytes(word)));
    words.sum::<u32>().is_multiple_of(0xffff)
}
