//! The EtherTypes that several headers use, and the names of those that carry no IP.

pub(super) const IPV4: u16 = 0x0800;
pub(super) const ARP: u16 = 0x0806;
pub(super) const IPV6: u16 = 0x86dd;
pub(super) const VLAN: u16 = 0x8100;
pub(super) const QINQ: u16 = 0x88a8;
pub(super) const MPLS: u16 = 0x8847;
/// Up to here the type field is an IEEE 802.3 length, and an LLC header follows.
pub(super) const MAX_LENGTH: u16 = 1500;

/// The name of a protocol that is known not to carry IP.
pub(super) fn name_if_not_ip(ether_type: u16) -> Option<&'static str> {
    Some(match ether_type {
        ARP => "ARP",
        0x0842 => "Wake-on-LAN",
        0x2000 => "CDP",
        0x22ea | 0x22f0 => "AVB",
        0x22f4 | 0xfefe => "IS-IS",
        0x6001..=0x6007 => "DECnet",
        0x8035 => "RARP",
        0x809b | 0x80f3 => "AppleTalk",
        0x8137 => "IPX",
        0x8808 => "flow control",
        0x8809 => "LACP",
        0x8863 => "PPPoE discovery",
        0x887b | 0x88e1 | 0x8912 => "HomePlug",
        0x888e | 0x88c7 => "802.1X",
        0x8892 => "PROFINET",
        0x88a2 => "ATA over Ethernet",
        0x88a4 => "EtherCAT",
        0x88ab => "POWERLINK",
        0x88b8..=0x88ba => "IEC 61850",
        0x88cc => "LLDP",
        0x88d9 => "LLTD",
        0x88e3 => "MRP",
        0x88f5 | 0x88f6 => "MVRP",
        0x88f7 => "PTP",
        0x88fb => "PRP",
        0x8902 => "CFM",
        0x8906 | 0x8914 => "FCoE",
        0x8915 => "RoCE",
        0x893a => "IEEE 1905",
        0x9000 => "loop detection",
        0xffff => "reserved",
        _ => return None,
    })
}
