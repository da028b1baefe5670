//! The link types, and their numbers in capture files.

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
}
