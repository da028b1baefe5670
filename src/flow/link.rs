//! What a frame starts with.

use super::ether::{self, VLAN};
use super::ip::PlainIpv4;
use super::layer::{self, ETHERNET, IPV4, IPV6, Layer, Packet, Step, short, skip, typed};
use super::{NoFlow, pseudo, serial, wifi};

/// What a frame starts with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LinkType {
    /// Ethernet, with any tags, labels and shims.
    #[default]
    Ethernet,
    /// A Linux cooked capture, version 1.
    LinuxSll,
    /// A Linux cooked capture, version 2.
    LinuxSll2,
    /// An IPv4 or IPv6 header. OpenBSD's loopback, which shares a number with it, is read too.
    RawIp,
    /// BSD loopback: an address family in either byte order, or an EtherType.
    Loopback,
    /// PPP, with or without its HDLC framing.
    Ppp,
    /// Cisco HDLC.
    CiscoHdlc,
    /// IEEE 802.11.
    Ieee80211,
    /// IEEE 802.11 after a radiotap header.
    Radiotap,
    /// Any of these link types after a per-packet information header.
    Ppi,
    /// The log of Linux's netfilter.
    Nflog,
    /// The log of the BSDs' packet filter.
    Pflog,
    /// The BSDs' IPsec interface.
    Enc,
    /// Any of these link types after the header of Apple's packet tap.
    Pktap,
    /// A whole record of Endace's extensible record format.
    Erf,
    /// IP over InfiniBand.
    Ipoib,
    /// Ethernet as a Juniper router captures it.
    JuniperEthernet,
    /// Ethernet with a Marvell DSA tag.
    Dsa,
    /// Ethernet with a Marvell EDSA tag.
    Edsa,
    /// Ethernet with a Broadcom tag after the addresses.
    Broadcom,
    /// Ethernet with a Broadcom tag before the addresses.
    BroadcomPrepend,
}

impl LinkType {
    /// The link type with this number in a capture file (`LINKTYPE_`) or in libpcap (`DLT_`).
    #[inline(always)]
    pub fn from_pcap(number: u32) -> Option<Self> {
        // One load is quicker than the search that the match becomes. Ethernet is spared even that.
        const TABLE: [Option<LinkType>; 512] = {
            let (mut table, mut number) = ([None; 512], 0);
            while number < table.len() {
                table[number] = LinkType::numbered(number);
                number += 1;
            }
            table
        };
        if number == 1 { Some(Self::Ethernet) } else { *TABLE.get(number as usize)? }
    }

    const fn numbered(number: usize) -> Option<Self> {
        Some(match number {
            1 => Self::Ethernet,
            113 => Self::LinuxSll,
            276 => Self::LinuxSll2,
            // libpcap calls raw IP 12, or 14 on OpenBSD. 228 and 229 promise one IP version.
            12 | 14 | 101 | 228 | 229 => Self::RawIp,
            0 | 108 => Self::Loopback,
            9 | 50 => Self::Ppp,
            104 | 112 => Self::CiscoHdlc,
            105 => Self::Ieee80211,
            127 => Self::Radiotap,
            192 => Self::Ppi,
            239 => Self::Nflog,
            117 => Self::Pflog,
            109 => Self::Enc,
            // macOS writes 149, a number for private use.
            149 | 258 => Self::Pktap,
            197 => Self::Erf,
            242 => Self::Ipoib,
            178 => Self::JuniperEthernet,
            284 => Self::Dsa,
            285 => Self::Edsa,
            281 => Self::Broadcom,
            282 => Self::BroadcomPrepend,
            _ => return None,
        })
    }

    /// Steps over this link's header.
    #[inline(always)]
    pub(super) fn step(self, bytes: &[u8]) -> Step<'_> {
        match self {
            Self::Ethernet => ether::ethernet(bytes),
            Self::LinuxSll => pseudo::cooked(bytes, 16, 2, 14),
            Self::LinuxSll2 => pseudo::cooked(bytes, 20, 8, 0),
            Self::RawIp => raw_ip(bytes),
            Self::Loopback => pseudo::loopback(bytes),
            Self::Ppp => serial::ppp(bytes),
            Self::CiscoHdlc => serial::cisco_hdlc(bytes),
            Self::Ieee80211 => wifi::frame(bytes),
            Self::Radiotap => wifi::radiotap(bytes),
            Self::Ppi => pseudo::ppi(bytes),
            Self::Nflog => pseudo::nflog(bytes),
            Self::Pflog => pseudo::pflog(bytes),
            Self::Enc => pseudo::enc(bytes),
            Self::Pktap => pseudo::pktap(bytes),
            Self::Erf => pseudo::erf(bytes),
            Self::Ipoib => skip(bytes, 44, Layer::Typed(short(bytes, 40)?)),
            Self::JuniperEthernet => pseudo::juniper(bytes),
            Self::Dsa | Self::Broadcom => typed(bytes, 16),
            Self::Edsa => typed(bytes, 20),
            Self::BroadcomPrepend => skip(bytes, 4, ETHERNET),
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

    /// A short cut to an IP packet right after a common link's header, or after one VLAN tag.
    #[inline(always)]
    pub(super) fn plain_packet(self, frame: &[u8]) -> Option<Packet<'_>> {
        let typed = |offset, header_len| {
            let payload = frame.get(header_len..)?;
            match short(frame, offset).ok()? {
                ether::IPV4 => Some(Packet::V4(payload)),
                ether::IPV6 => Some(Packet::V6(payload)),
                _ => None,
            }
        };
        match (self, frame) {
            (Self::Ethernet, _) if short(frame, 12) == Ok(VLAN) => typed(16, 18),
            (Self::Ethernet, _) => typed(12, 14),
            (Self::LinuxSll, _) => typed(14, 16),
            (Self::LinuxSll2, _) => typed(0, 20),
            (Self::RawIp, [0x40..=0x4f, ..]) => Some(Packet::V4(frame)),
            (Self::RawIp, [0x60..=0x6f, ..]) => Some(Packet::V6(frame)),
            (Self::Loopback, [2, 0, 0, 0, packet @ ..]) => Some(Packet::V4(packet)),
            (Self::Loopback, [24 | 28 | 30, 0, 0, 0, packet @ ..]) => Some(Packet::V6(packet)),
            _ => None,
        }
    }

    /// The outermost IP packet.
    #[inline(always)]
    pub(super) fn packet(self, frame: &[u8]) -> Result<Packet<'_>, NoFlow> {
        self.plain_packet(frame).map_or_else(|| layer::peel(Layer::Link(self), frame), Ok)
    }
}

fn raw_ip(bytes: &[u8]) -> Step<'_> {
    match bytes {
        [0x40..=0x4f, ..] => Ok((IPV4, bytes)),
        [0x60..=0x6f, ..] => Ok((IPV6, bytes)),
        // In OpenBSD's files, type 12 is loopback.
        [0, 0, 0, 2, packet @ ..] => Ok((IPV4, packet)),
        [0, 0, 0, 24, packet @ ..] => Ok((IPV6, packet)),
        [_, _, _, _, ..] => Err(NoFlow::Malformed),
        _ => Err(NoFlow::CutShort),
    }
}
