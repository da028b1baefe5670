//! The link types.

use crate::error::{Error, Result};
use crate::flow::LinkType;

/// BSD loopback. Link types have the numbers of capture files, and a call that takes one also
/// takes the result of libpcap's pcap_datalink.
pub const FLOWTALLY_LINK_LOOPBACK: u32 = 0;
/// Ethernet, with any tags, labels and shims.
pub const FLOWTALLY_LINK_ETHERNET: u32 = 1;
/// An IPv4 or IPv6 header with nothing before it.
pub const FLOWTALLY_LINK_RAW_IP: u32 = 101;
/// A Linux cooked capture, version 1.
pub const FLOWTALLY_LINK_LINUX_SLL: u32 = 113;
/// A Linux cooked capture, version 2.
pub const FLOWTALLY_LINK_LINUX_SLL2: u32 = 276;
/// PPP, with or without its HDLC framing.
pub const FLOWTALLY_LINK_PPP: u32 = 9;
/// Cisco HDLC.
pub const FLOWTALLY_LINK_CISCO_HDLC: u32 = 104;
/// IEEE 802.11.
pub const FLOWTALLY_LINK_IEEE802_11: u32 = 105;
/// IEEE 802.11 after a radiotap header.
pub const FLOWTALLY_LINK_RADIOTAP: u32 = 127;
/// Any of these link types after a per-packet information header.
pub const FLOWTALLY_LINK_PPI: u32 = 192;
/// The log of Linux's netfilter.
pub const FLOWTALLY_LINK_NFLOG: u32 = 239;
/// The log of the BSDs' packet filter.
pub const FLOWTALLY_LINK_PFLOG: u32 = 117;
/// The BSDs' IPsec interface.
pub const FLOWTALLY_LINK_ENC: u32 = 109;
/// Any of these link types after the header of Apple's packet tap.
pub const FLOWTALLY_LINK_PKTAP: u32 = 258;
/// A whole record of Endace's extensible record format.
pub const FLOWTALLY_LINK_ERF: u32 = 197;
/// IP over InfiniBand.
pub const FLOWTALLY_LINK_IPOIB: u32 = 242;
/// Ethernet as a Juniper router captures it.
pub const FLOWTALLY_LINK_JUNIPER_ETHERNET: u32 = 178;
/// Ethernet with a Marvell DSA tag.
pub const FLOWTALLY_LINK_DSA: u32 = 284;
/// Ethernet with a Marvell EDSA tag.
pub const FLOWTALLY_LINK_EDSA: u32 = 285;
/// Ethernet with a Broadcom tag after the addresses.
pub const FLOWTALLY_LINK_BROADCOM: u32 = 281;
/// Ethernet with a Broadcom tag before the addresses.
pub const FLOWTALLY_LINK_BROADCOM_PREPEND: u32 = 282;

#[inline(always)]
pub(in crate::ffi) fn link(link_type: u32) -> Result<LinkType> {
    LinkType::from_pcap(link_type).ok_or(Error::unsupported(c"link_type is not one that is known"))
}
