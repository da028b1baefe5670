//! From an IP header to a key.
//!
//! Keys are written in place, since a burst cannot afford to build each one and then move it.

use super::NoFlow;
use super::key::{IPV4_KEY_LEN, IPV6_KEY_LEN};

const HOP_BY_HOP: u8 = 0;
pub(super) const TCP: u8 = 6;
pub(super) const UDP: u8 = 17;
const ROUTING: u8 = 43;
const FRAGMENT: u8 = 44;
const AUTHENTICATION: u8 = 51;
const DESTINATION_OPTIONS: u8 = 60;
const SCTP: u8 = 132;

/// A key's last five bytes: both ports, then the protocol.
type Transport = [u8; 5];

/// The commonest packet, up to its ports: TCP or UDP over IPv4, with no options and not a later
/// fragment. It is a short cut; [`ipv4_key`] would give the same key.
pub(super) struct PlainIpv4<'a>(&'a [u8; 24]);

impl<'a> PlainIpv4<'a> {
    /// `bytes` start at the EtherType.
    #[inline(always)]
    pub(super) fn recognise(bytes: &'a [u8; 26]) -> Option<Self> {
        let type_and_version = u32::from_le_bytes(*bytes.first_chunk()?) & 0x00ff_ffff;
        let header = bytes.last_chunk()?;
        let is_plain = type_and_version == u32::from_le_bytes([0x08, 0x00, 0x45, 0])
            && !is_later_fragment(header)
            && total_len(header) >= 24
            && is_tcp_or_udp(header[9]);
        is_plain.then_some(Self(header))
    }

    #[inline(always)]
    pub(super) fn write_key(self, key: &mut [u8; IPV4_KEY_LEN]) {
        key[..12].copy_from_slice(&self.0[12..]);
        key[12] = self.0[9];
    }
}

/// Fills `key`, unless the packet lacks a whole, well-formed fixed header. Returns the payload of
/// the key's protocol, which for a later fragment is empty.
#[inline(always)]
pub(super) fn ipv4_key<'a>(
    packet: &'a [u8],
    key: &mut [u8; IPV4_KEY_LEN],
) -> Result<&'a [u8], NoFlow> {
    let header = packet.first_chunk::<20>().ok_or(NoFlow::CutShort)?;
    if !(0x45..=0x4f).contains(&header[0]) {
        return Err(NoFlow::Malformed);
    }
    let header_len = usize::from(header[0] & 0xf) * 4;
    let payload = without_padding(packet, total_len(header)).get(header_len..);
    let payload = payload.filter(|_| !is_later_fragment(header)).unwrap_or_default();
    key[..8].copy_from_slice(&header[12..]);
    let (end, payload) = transport(header[9], payload, false);
    key[8..].copy_from_slice(&end);
    Ok(payload)
}

/// Fills `key`, unless the packet lacks a whole, well-formed fixed header. Returns the payload of
/// the key's protocol, which for a later fragment is empty.
#[inline(always)]
pub(super) fn ipv6_key<'a>(
    packet: &'a [u8],
    key: &mut [u8; IPV6_KEY_LEN],
) -> Result<&'a [u8], NoFlow> {
    let (header, payload) = packet.split_first_chunk::<40>().ok_or(NoFlow::CutShort)?;
    if header[0] >> 4 != 6 {
        return Err(NoFlow::Malformed);
    }
    let payload_len = usize::from(u16::from_be_bytes([header[4], header[5]]));
    let protocol = header[6];

    key[..32].copy_from_slice(&header[8..]);
    if let Some(ports) = payload.first_chunk::<4>()
        && payload_len >= 4
        && is_tcp_or_udp(protocol)
    {
        key[32..36].copy_from_slice(ports);
        key[36] = protocol;
        return Ok(without_padding(payload, payload_len));
    }
    let (end, payload) = follow(protocol, without_padding(payload, payload_len), true);
    key[32..].copy_from_slice(&end);
    Ok(payload)
}

#[inline(always)]
fn total_len(ipv4_header: &[u8]) -> usize {
    u16::from_be_bytes([ipv4_header[2], ipv4_header[3]]).into()
}

#[inline(always)]
fn is_later_fragment(ipv4_header: &[u8]) -> bool {
    // Swapping the constant mask's bytes is free, and swapping the field's is not.
    u16::from_ne_bytes(ipv4_header.as_chunks().0[3]) & 0x1fff_u16.to_be() != 0
}

/// A table makes this one branch. With two, TCP against UDP would often be mispredicted.
#[inline(always)]
fn is_tcp_or_udp(protocol: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [false; 256];
        (table[TCP as usize], table[UDP as usize]) = (true, true);
        table
    };
    TABLE[usize::from(protocol)]
}

/// The link may pad a short packet. Offloaded segments and jumbograms state a length of 0.
#[inline(always)]
fn without_padding(bytes: &[u8], stated_len: usize) -> &[u8] {
    bytes.get(..stated_len).filter(|_| stated_len > 0).unwrap_or(bytes)
}

/// The end of the key for a payload of `protocol`, and the payload of the key's protocol.
#[inline(always)]
fn transport(protocol: u8, payload: &[u8], is_ipv6: bool) -> (Transport, &[u8]) {
    match payload {
        &[a, b, c, d, ..] if is_tcp_or_udp(protocol) => ([a, b, c, d, protocol], payload),
        _ => follow(protocol, payload, is_ipv6),
    }
}

/// Follows extension headers as far as `payload` goes; the last protocol named is the flow's.
#[inline(never)]
fn follow(mut protocol: u8, mut payload: &[u8], is_ipv6: bool) -> (Transport, &[u8]) {
    loop {
        let (next, header_len) = match (protocol, payload) {
            (TCP | UDP | SCTP, &[a, b, c, d, ..]) => return ([a, b, c, d, protocol], payload),
            (AUTHENTICATION, &[next, len, ..]) => (next, (usize::from(len) + 2) * 4),
            (HOP_BY_HOP | ROUTING | DESTINATION_OPTIONS, &[next, len, ..]) if is_ipv6 => {
                (next, (usize::from(len) + 1) * 8)
            }
            (FRAGMENT, &[next, _, high, low, ..]) if is_ipv6 => {
                let is_later_fragment = u16::from_be_bytes([high, low]) >> 3 != 0;
                (next, if is_later_fragment { payload.len() } else { 8 })
            }
            _ => return ([0, 0, 0, 0, protocol], payload),
        };
        (protocol, payload) = (next, payload.get(header_len..).unwrap_or_default());
    }
}
