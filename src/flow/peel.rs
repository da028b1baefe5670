//! From a frame to its first IP packet.
//!
//! [`peel`] steps over one header after another, each by the function that [`LinkType::step`] or
//! [`ether::step`] names for it. The commonest frames, called *plain*, have short cuts that reach
//! the same packet without that loop.

use super::ether_type::{self, VLAN};
use super::ip::PlainIpv4;
use super::layer::{ETHERNET, IPV4, IPV6, NextLayer, Packet, Step, be16, ether_type_at, skip};
use super::link::LinkType;
use super::{NoFlow, ether, pseudo, serial, wifi};

/// The first IP packet in `bytes`. Every step either consumes some bytes or ends at IP, so the
/// frame's length bounds the work.
#[inline(never)]
pub(super) fn peel(mut layer: NextLayer, mut bytes: &[u8]) -> Result<Packet<'_>, NoFlow> {
    loop {
        (layer, bytes) = match layer {
            IPV4 => return Ok(Packet::V4(bytes)),
            IPV6 => return Ok(Packet::V6(bytes)),
            NextLayer::EtherType(ether_type) => ether::step(ether_type, bytes)?,
            NextLayer::Link(link) => link.step(bytes)?,
        };
    }
}

impl LinkType {
    /// Steps over this link's header.
    #[inline(always)]
    fn step(self, bytes: &[u8]) -> Step<'_> {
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
            Self::Ipoib => skip(bytes, 44, NextLayer::EtherType(be16(bytes, 40)?)),
            Self::JuniperEthernet => pseudo::juniper(bytes),
            Self::Dsa | Self::Broadcom => ether_type_at(bytes, 16),
            Self::Edsa => ether_type_at(bytes, 20),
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
        let ip_after = |offset, header_len| {
            let payload = frame.get(header_len..)?;
            match be16(frame, offset).ok()? {
                ether_type::IPV4 => Some(Packet::V4(payload)),
                ether_type::IPV6 => Some(Packet::V6(payload)),
                _ => None,
            }
        };
        match (self, frame) {
            (Self::Ethernet, _) if be16(frame, 12) == Ok(VLAN) => ip_after(16, 18),
            (Self::Ethernet, _) => ip_after(12, 14),
            (Self::LinuxSll, _) => ip_after(14, 16),
            (Self::LinuxSll2, _) => ip_after(0, 20),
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
        self.plain_packet(frame).map_or_else(|| peel(NextLayer::Link(self), frame), Ok)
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
