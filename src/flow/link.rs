//! Finding the outermost IP header of a frame.

use super::ip::PlainIpv4;

/// What a frame starts with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinkType {
    /// Ethernet, with any VLAN tags, MPLS labels, PPPoE session header or LLC/SNAP header.
    #[default]
    Ethernet,
    /// A Linux cooked capture, version 1.
    LinuxSll,
    /// A Linux cooked capture, version 2.
    LinuxSll2,
    /// An IPv4 or IPv6 header.
    RawIp,
    /// BSD loopback: an address family in either byte order, or an EtherType.
    Loopback,
}

/// The bytes from an IP header to the end of the frame.
#[derive(Clone, Copy)]
pub(super) enum Packet<'a> {
    V4(&'a [u8]),
    V6(&'a [u8]),
}

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN: u16 = 0x8100;
const QINQ: u16 = 0x88a8;
const OLD_QINQ: u16 = 0x9100;
const MPLS: u16 = 0x8847;
const MPLS_MULTICAST: u16 = 0x8848;
const PPPOE_SESSION: u16 = 0x8864;
/// Up to here the type field is an IEEE 802.3 length.
const MAX_LENGTH: u16 = 1500;
const LLC_SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];

impl LinkType {
    /// The link type with this number in a capture file (`LINKTYPE_`) or in libpcap (`DLT_`).
    #[inline]
    pub fn from_pcap(number: u32) -> Option<Self> {
        match number {
            1 => Some(Self::Ethernet),
            113 => Some(Self::LinuxSll),
            276 => Some(Self::LinuxSll2),
            // libpcap calls raw IP 12, or 14 on OpenBSD. 228 and 229 promise one IP version.
            12 | 14 | 101 | 228 | 229 => Some(Self::RawIp),
            0 | 108 => Some(Self::Loopback),
            _ => None,
        }
    }

    /// A short cut for the commonest frame: Ethernet, at most one VLAN tag, then plain IPv4.
    #[inline(always)]
    pub(super) fn plain_ipv4(self, frame: &[u8]) -> Option<PlainIpv4<'_>> {
        let untagged =
            frame.first_chunk::<38>().filter(|_| self == Self::Ethernet)?.last_chunk()?;
        PlainIpv4::recognise(untagged).or_else(|| {
            let is_tagged = untagged[..2] == VLAN.to_be_bytes();
            PlainIpv4::recognise(frame[16..].first_chunk().filter(|_| is_tagged)?)
        })
    }

    #[inline(always)]
    pub(super) fn packet(self, frame: &[u8]) -> Option<Packet<'_>> {
        let (ether_type, payload) = match self {
            Self::Ethernet => ethernet(frame)?,
            Self::LinuxSll => typed::<16>(frame, 14)?,
            Self::LinuxSll2 => typed::<20>(frame, 0)?,
            Self::RawIp => return by_version(frame),
            Self::Loopback => return loopback(frame),
        };
        match ether_type {
            IPV4 => Some(Packet::V4(payload)),
            IPV6 => Some(Packet::V6(payload)),
            _ => encapsulated(ether_type, payload),
        }
    }
}

/// The EtherType at `offset` in a header of `LEN` bytes, and what follows the header.
#[inline(always)]
fn typed<const LEN: usize>(bytes: &[u8], offset: usize) -> Option<(u16, &[u8])> {
    let (header, payload) = bytes.split_first_chunk::<LEN>()?;
    Some((u16::from_be_bytes([header[offset], header[offset + 1]]), payload))
}

#[inline(always)]
fn ethernet(frame: &[u8]) -> Option<(u16, &[u8])> {
    typed::<14>(frame, 12)
}

#[inline(always)]
fn by_version(packet: &[u8]) -> Option<Packet<'_>> {
    match packet.first()? >> 4 {
        4 => Some(Packet::V4(packet)),
        6 => Some(Packet::V6(packet)),
        _ => None,
    }
}

fn loopback(frame: &[u8]) -> Option<Packet<'_>> {
    let (header, packet) = frame.split_first_chunk()?;
    // The BSDs disagree on the number of AF_INET6, and some drivers write an EtherType instead.
    match header {
        [2, 0, 0, 0] | [0, 0, 0, 2] | [_, _, 0x08, 0x00] => Some(Packet::V4(packet)),
        [24 | 28 | 30, 0, 0, 0] | [0, 0, 0, 24 | 28 | 30] | [_, _, 0x86, 0xdd] => {
            Some(Packet::V6(packet))
        }
        _ => None,
    }
}

/// Peels headers until it meets IP. Each turn consumes bytes, so the frame's length bounds it.
fn encapsulated(mut ether_type: u16, mut payload: &[u8]) -> Option<Packet<'_>> {
    loop {
        (ether_type, payload) = match ether_type {
            IPV4 => return Some(Packet::V4(payload)),
            IPV6 => return Some(Packet::V6(payload)),
            VLAN | QINQ | OLD_QINQ => typed::<4>(payload, 2)?,
            MPLS | MPLS_MULTICAST => mpls(payload)?,
            PPPOE_SESSION => ppp(payload.get(6..)?)?,
            ..=MAX_LENGTH => typed::<2>(payload.strip_prefix(&LLC_SNAP)?, 0)?,
            _ => return None,
        };
    }
}

fn mpls(bytes: &[u8]) -> Option<(u16, &[u8])> {
    let (label, payload) = bytes.split_first_chunk::<4>()?;
    let is_last = label[2] & 1 == 1;
    // Nothing names what the last label carries; by convention its first four bits tell.
    match (is_last, payload.first()? >> 4) {
        (false, _) => Some((MPLS, payload)),
        (true, 4) => Some((IPV4, payload)),
        (true, 6) => Some((IPV6, payload)),
        // A pseudowire's control word.
        (true, 0) => ethernet(payload.get(4..)?),
        _ => None,
    }
}

fn ppp(bytes: &[u8]) -> Option<(u16, &[u8])> {
    // Peers may agree to leave out a protocol number's leading zero.
    match bytes {
        [0, 0x21, payload @ ..] | [0x21, payload @ ..] => Some((IPV4, payload)),
        [0, 0x57, payload @ ..] | [0x57, payload @ ..] => Some((IPV6, payload)),
        [2, 0x81 | 0x83, payload @ ..] => Some((MPLS, payload)),
        _ => None,
    }
}
