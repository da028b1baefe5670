//! Every way to tunnel an IP packet, drawn from each header's specification.

use crate::frame::{Flow, MAC_ADDRESSES as MACS};
use crate::layers::{LABELS, by_version, ether_type, join};

/// An IP packet, and the flow that it has if no tunnel is entered.
#[derive(Clone, Debug)]
pub struct Tunnelled {
    /// The kind of tunnel.
    pub name: &'static str,
    /// The tunnel's own flow.
    pub outer: Flow,
    /// It ends with the packet that it carries.
    pub packet: Vec<u8>,
}

/// An IP packet in every tunnel, with their options, over both IP versions.
pub fn every_tunnel(inner: &[u8]) -> Vec<Tunnelled> {
    let mut all = Vec::new();
    for (name, protocol, port, header) in headers(inner) {
        for (from, to) in [("203.0.113.1", "203.0.113.2"), ("[2001:db8::a]", "[2001:db8::b]")] {
            let from = format!("{from}:{}", if port == 0 { 0 } else { 50_000 });
            let outer = Flow::new(&from, &format!("{to}:{port}"), protocol);
            let payload = join![header, inner];
            let len = payload.len() as u16;
            let start = if port == 0 { outer.ip_header(protocol, len) } else { outer.packet(len) };
            all.push(Tunnelled { name, outer, packet: join![start, payload] });
        }
    }
    all
}

/// A name, the IP protocol, the UDP port or 0, and the header.
fn headers(inner: &[u8]) -> Vec<(&'static str, u8, u16, Vec<u8>)> {
    let (ip, word) = (ether_type(inner), [0, 0, 0, 1]);
    let ethernet = join![MACS, ip];
    let length = |more: usize| ((inner.len() + more) as u16).to_be_bytes();
    let gre = |name, header| (name, 47, 0, header);
    let erspan_3 = |flags: [u8; 2]| join![[0x10, 0, 0x22, 0xeb], word, [0x20], [0; 9], flags];
    let pptp = join![[0x30, 0x81, 0x88, 0x0b], length(4), [0, 1], word, word];
    let route = join![[8, 0, 0, 4], [192, 0, 2, 9], [0; 4]];
    let vxlan = |flags, next| [flags, 0, 0, next, 0, 0, 7, 0];
    let gtp = |flags, more: &[u8]| join![[flags, 0xff], length(more.len()), word, more];
    let gtp_extensions = [0, 0, 0, 0x85, 1, 0x10, 9, 0x40, 1, 8, 0x68, 0];
    vec![
        ("IP in IP", by_version(inner, 4, 41), 0, vec![]),
        ("MPLS in IP", 137, 0, LABELS.to_vec()),
        ("Ethernet in IP", 143, 0, ethernet.clone()),
        gre("GRE", join![[0, 0], ip]),
        gre("GRE, checksum, key, sequence", join![[0xb0, 0], ip, [0; 4], word, word]),
        gre("GRE, route", join![[0x40, 0], ip, [0; 4], route]),
        gre("GRE, MPLS", join![[0, 0, 0x88, 0x47], LABELS]),
        gre("GRE, Cisco metadata", join![[0, 0, 0x89, 0x09], ip, [1, 1, 0, 1, 0, 5]]),
        gre("NVGRE", join![[0x20, 0, 0x65, 0x58], word, ethernet]),
        gre("PPTP", join![pptp, [0xff, 3, 0, by_version(inner, 0x21, 0x57)]]),
        gre("WCCP", join![[0, 0, 0x88, 0x3e], word]),
        gre("ERSPAN I", join![[0, 0, 0x88, 0xbe], ethernet]),
        gre("ERSPAN II", join![[0x10, 0, 0x88, 0xbe], word, [0x10], [0; 7], ethernet]),
        gre("ERSPAN III", join![erspan_3([0x80, 0]), ethernet]),
        gre("ERSPAN III, subheader", join![erspan_3([0x80, 1]), [0x0c], [0; 7], ethernet]),
        gre("ERSPAN III, IP", erspan_3([0x08, 0])),
        ("GRE in UDP", 17, 4754, join![[0, 0], ip]),
        ("MPLS in UDP", 17, 6635, LABELS.to_vec()),
        ("VXLAN", 17, 4789, join![vxlan(0x08, 0), ethernet]),
        ("VXLAN of Linux, VLAN", 17, 8472, join![vxlan(0x88, 9), MACS, [0x81, 0, 0, 7], ip]),
        ("VXLAN-GPE", 17, 4790, vxlan(0x0c, by_version(inner, 1, 2)).to_vec()),
        ("Geneve", 17, 6081, join![[0, 0, 0x65, 0x58], [0; 4], ethernet]),
        ("Geneve, options, IP", 17, 6081, join![[2, 0], ip, [0; 4], [1, 8, 1, 1], word]),
        ("GTP-U", 17, 2152, gtp(0x30, &[])),
        ("GTP-U, sequence", 17, 2152, gtp(0x32, &[0, 1, 0, 0])),
        ("GTP-U, extensions", 17, 2152, gtp(0x34, &gtp_extensions)),
        ("GTP-U, Ethernet", 17, 2152, gtp(0x30, &ethernet)),
    ]
}
