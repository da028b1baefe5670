//! Every way to carry an IP packet, drawn from each header's specification.

use crate::frame::MAC_ADDRESSES as MACS;

const SNAP: [u8; 6] = [0xaa, 0xaa, 3, 0, 0, 0];
const VLAN: [u8; 4] = [0x81, 0, 0, 7];
pub(crate) const LABELS: [u8; 8] = [0, 1, 0, 64, 0, 2, 1, 64];

/// A frame that ends with the packet that it was built around.
#[derive(Clone, Debug)]
pub struct Framed {
    /// What comes before the packet.
    pub name: String,
    /// The `LINKTYPE_` number.
    pub link_type: u16,
    /// All of its bytes.
    pub frame: Vec<u8>,
}

/// Headers, each with a name.
type Headers = Vec<(&'static str, Vec<u8>)>;

/// Joins arrays, slices and vectors of bytes.
macro_rules! join {
    ($($part:expr),* $(,)?) => { [$(&$part[..]),*].concat() };
}
pub(crate) use join;

/// An IP packet behind every link header, tag and shim, with their options.
pub fn every_framing(packet: &[u8]) -> Vec<Framed> {
    let mut all = Vec::new();
    let mut add = |name: String, link_type, header: Vec<u8>| {
        all.push(Framed { name, link_type, frame: join![header, packet] });
    };
    for (name, shim) in shims(packet) {
        add(format!("Ethernet, {name}"), 1, join![MACS, shim]);
        add(format!("VLAN, {name}"), 1, join![MACS, VLAN, shim]);
        add(format!("cooked, {name}"), 113, join![[0, 0, 0, 1, 0, 6], [0; 8], shim]);
        add(format!("cooked 2, {name}"), 276, join![shim[..2], [0; 7], [1], [0; 10], shim[2..]]);
    }
    for (name, header) in wifi(packet) {
        let ppi = [0, 0, 16, 0, 105, 0, 0, 0, 0x30, 0x75, 4, 0, 1, 2, 3, 4];
        let flags = if name.contains("padded") { 0x20 } else { 0 };
        add(format!("radiotap, {name}"), 127, join![[0, 0, 9, 0, 2, 0, 0, 0, flags], header]);
        add(format!("PPI, {name}"), 192, join![ppi, header]);
        add(format!("802.11, {name}"), 105, header);
    }
    for (name, link_type, header) in links(packet) {
        add(name.into(), link_type, header);
    }
    all
}

/// One value if the packet is IPv4, and the other if it is IPv6.
pub(crate) fn by_version<T>(packet: &[u8], ipv4: T, ipv6: T) -> T {
    if packet[0] >> 4 == 4 { ipv4 } else { ipv6 }
}

pub(crate) fn ether_type(packet: &[u8]) -> [u8; 2] {
    by_version(packet, [0x08, 0x00], [0x86, 0xdd])
}

/// Each starts with its EtherType.
fn shims(packet: &[u8]) -> Headers {
    let (ip, ppp) = (ether_type(packet), by_version(packet, 0x21, 0x57));
    let (ethernet, mpls) = (join![MACS, ip], join![[0x88, 0x47], LABELS]);
    let length = |more: usize| ((packet.len() + more) as u16).to_be_bytes();
    let pppoe = |more| join![[0x88, 0x64, 0x11, 0, 0, 1], length(more)];
    let nsh = |words: u8, kind, next| [0x89, 0x4f, 0x0f, 0xc0 | words, kind, next, 0, 0, 1, 255];
    let from = |first: u8| join![[first], MACS[1..]];
    vec![
        ("no tag", ip.to_vec()),
        ("QinQ", join![[0x88, 0xa8, 0, 9], VLAN, ip]),
        ("old QinQ", join![[0x91, 0, 0, 1], VLAN, ip]),
        ("SNAP", join![length(8), SNAP, ip]),
        ("bridged SNAP", join![length(24), SNAP[..4], [0x80, 0xc2, 0, 7, 0, 0], ethernet]),
        ("PPPoE", join![pppoe(2), [0, ppp]]),
        ("PPPoE, short protocol", join![pppoe(1), [ppp]]),
        ("PPPoE, MPLS", join![pppoe(10), [2, 0x81], LABELS]),
        ("MPLS", mpls.clone()),
        ("MPLS channel", join![mpls, [0x10, 0, 0, ppp]]),
        ("pseudowire, control word", join![mpls, [0, 0, 0, 9], MACS, VLAN, ip]),
        ("pseudowire", join![mpls, ethernet]),
        ("pseudowire to 46:", join![mpls, from(0x46), ip]),
        ("pseudowire to 62:", join![mpls, from(0x62), VLAN, ip]),
        ("pseudowire to f2:", join![mpls, from(0xf2), ip]),
        ("VN-Tag", join![[0x89, 0x26, 0, 0, 0, 20], ip]),
        ("E-Tag", join![[0x89, 0x3f, 0, 0, 0, 1, 0, 0], ip]),
        ("FabricPath", join![[0x89, 0x03, 0, 0x60], ethernet]),
        ("802.1ah", join![[0x88, 0xe7, 0, 0, 1, 1], ethernet]),
        ("Cisco metadata", join![[0x89, 0x09, 1, 1, 0, 1, 0, 5], ip]),
        ("Cisco timestamp", join![[0x89, 0x88, 0, 0, 0, 0, 0, 1], ip]),
        ("Arista, 64 bits", join![[0xd2, 0x8b, 0, 1, 0, 0x10], [1; 8], ip]),
        ("Arista, 48 bits of UTC", join![[0xd2, 0x8b, 0, 1, 1, 0x20], [1; 6], ip]),
        ("MACsec", join![[0x88, 0xe5, 0x41, 0, 0, 0, 0, 1], ip]),
        ("MACsec, channel", join![[0x88, 0xe5, 0x20, 0, 0, 0, 0, 1], [1; 8], VLAN, ip]),
        ("NSH", nsh(2, 2, by_version(packet, 1, 2)).to_vec()),
        ("NSH, context, Ethernet", join![nsh(6, 1, 3), [1; 16], ethernet]),
        ("NSH, MPLS", join![nsh(2, 2, 5), LABELS]),
        ("TRILL", join![[0x22, 0xf3, 0x08, 0x20, 0, 1, 0, 2], MACS, VLAN, ip]),
        ("TRILL, options", join![[0x22, 0xf3, 0, 0xa0, 0, 1, 0, 2], [0; 8], MACS, VLAN, ip]),
        ("HSR", join![[0x89, 0x2f], length(6), [0, 1], ip]),
        ("802.1CB", join![[0xf1, 0xc1, 0, 0, 0, 1], ip]),
    ]
}

fn wifi(packet: &[u8]) -> Headers {
    let snap = join![SNAP, ether_type(packet)];
    let start = |kind: u8, flags: u8| join![[kind, flags, 0, 0], MACS, MACS[..6], [0x10, 0]];
    let subframe = join![MACS, (packet.len() as u16 + 8).to_be_bytes()];
    let four_addresses = |kind| join![start(kind, 3), MACS[6..]];
    vec![
        ("data", join![start(0x08, 1), snap]),
        ("strict order", join![start(0x08, 0x82), snap]),
        ("802.1H", join![start(0x08, 2), SNAP[..5], [0xf8], snap[6..]]),
        ("four addresses", join![four_addresses(0x08), snap]),
        ("QoS", join![start(0x88, 1), [5, 0], snap]),
        ("QoS, padded", join![start(0x88, 1), [5, 0], [0, 0], snap]),
        ("QoS, HT control", join![start(0x88, 0x81), [5, 0], [0; 4], snap]),
        ("aggregate", join![start(0x88, 2), [0x80, 0], subframe, snap]),
        ("mesh", join![four_addresses(0x88), [0, 1], [2, 31, 1, 0, 0, 0], MACS, snap]),
    ]
}

fn links(packet: &[u8]) -> Vec<(&'static str, u16, Vec<u8>)> {
    let (ip, ppp) = (ether_type(packet), by_version(packet, 0x21, 0x57));
    let (ethernet, family) = (join![MACS, ip], by_version(packet, 2, 24));
    let juniper = by_version(packet, 2, 6);
    let pktap = |order: fn(u32) -> [u8; 4], link_type| {
        join![[108, 1, link_type].map(order).as_flattened(), [0; 96]]
    };
    let nflog = |order: fn(u16) -> [u8; 2], family: u8| {
        let attribute = |len: usize, kind| [order(len as u16 + 4), order(kind)].concat();
        let prefix = join![attribute(5, 10), b"drop\0\0\0\0"];
        join![[family, 0, 0, 5], attribute(4, 1), ip, [1, 0], prefix, attribute(packet.len(), 9)]
    };
    let erf = |kind: u8, between: &[u8], link: &[u8]| {
        let wire_len = link.len() + packet.len();
        let lens = [16 + between.len() + wire_len, 0, wire_len].map(|len| len as u16);
        join![[1; 8], [kind, 4], lens.map(u16::to_be_bytes).as_flattened(), between, link]
    };
    let isl = join![[1, 0, 0x0c, 0, 0, 0], MACS[6..], (packet.len() as u16 + 26).to_be_bytes()];
    let extensions = join![[0x80 | 17], [0; 7], [16], [0; 7], [0, 0]];
    vec![
        ("ISL", 1, join![isl, [0xaa, 0xaa, 3, 0, 0, 0x0c, 0, 14], [0; 4], ethernet]),
        ("raw", 101, vec![]),
        ("OpenBSD's loopback", 12, vec![0, 0, 0, family]),
        ("loopback", 0, vec![by_version(packet, 2, 30), 0, 0, 0]),
        ("loopback, big-endian", 108, vec![0, 0, 0, family]),
        ("loopback, EtherType", 0, join![[0x0f, 0], ip]),
        ("PPP", 9, vec![0, ppp]),
        ("PPP, HDLC", 50, vec![0xff, 3, 0, ppp]),
        ("PPP, HDLC, short protocol", 9, vec![0xff, 3, ppp]),
        ("PPP, bridged", 9, join![[0xff, 3, 0, 0x31, 0, 1], ethernet]),
        ("PPP, Cisco's framing", 50, join![[0x8f, 0], ip]),
        ("Cisco HDLC", 104, join![[0x0f, 0], ip]),
        ("Cisco HDLC, MPLS", 104, join![[0x0f, 0, 0x88, 0x47], LABELS]),
        ("PPI, Ethernet", 192, join![[0, 0, 8, 0, 1, 0, 0, 0], ethernet]),
        ("NFLOG", 239, nflog(u16::to_le_bytes, by_version(packet, 2, 10))),
        ("NFLOG, big-endian", 239, nflog(u16::to_be_bytes, by_version(packet, 2, 10))),
        ("NFLOG of a bridge", 239, nflog(u16::to_le_bytes, 7)),
        ("pflog", 117, join![[61, by_version(packet, 2, 28)], [0; 62]]),
        ("pflog of OpenBSD", 117, join![[100, family], [0; 59], [0, family], [0; 37]]),
        ("enc", 109, join![[family, 0, 0, 0], [0; 8]]),
        ("enc, big-endian", 109, join![[0, 0, 0, family], [0; 8]]),
        ("PKTAP", 258, join![pktap(u32::to_le_bytes, 1), ethernet]),
        ("PKTAP of macOS, raw", 149, pktap(u32::to_le_bytes, 12)),
        ("PKTAP, big-endian", 258, join![pktap(u32::to_be_bytes, 0), [0, 0, 0, family]]),
        ("ERF", 197, erf(2, &[0, 0], &ethernet)),
        ("ERF, extension headers", 197, erf(0x80 | 16, &extensions, &ethernet)),
        ("ERF, PPP", 197, erf(1, &[], &[0xff, 3, 0, ppp])),
        ("ERF, Cisco HDLC", 197, erf(1, &[], &join![[0x0f, 0], ip])),
        ("ERF, AAL5", 197, erf(4, &[0, 0, 2, 0], &join![SNAP, ip])),
        ("ERF, IP", 197, erf(by_version(packet, 22, 23), &[], &[])),
        ("IPoIB", 242, join![[0; 40], ip, [0, 0]]),
        ("Juniper", 178, join![b"MGC\x01", ethernet]),
        ("Juniper, extensions", 178, join![b"MGC\x80", [0, 3, 3, 1, 1], ethernet]),
        ("Juniper, no link header", 178, join![b"MGC\x83", [0, 3, 3, 1, 1], [juniper, 0, 0, 0]]),
        ("DSA", 284, join![MACS, [0xc0, 8, 0, 0], ip]),
        ("EDSA", 285, join![MACS, [0xda, 0xda, 0, 0, 0xc0, 8, 0, 0], ip]),
        ("Broadcom", 281, join![MACS, [0, 0, 0x20, 0], VLAN, ip]),
        ("Broadcom, prepended", 282, join![[0, 0, 0x20, 0], ethernet]),
    ]
}
