//! The flows inside tunnels.

use flowtally::flow::{FlowKey, LinkType, MAX_INNER, Parser};
use testkit::{Flow, MAC_ADDRESSES, Rng, every_tunnel};

use crate::{ipv4, ipv6, key, portless};

/// The flow, and how many tunnels were entered.
fn parse(depth: u32, packet: &[u8]) -> (Option<FlowKey>, u8) {
    let parsed = Parser::new(LinkType::RawIp).inner(depth).parse(packet).unwrap();
    (Some(parsed.key), parsed.tunnels)
}

#[test]
fn every_tunnel_cut_anywhere_gives_the_innermost_flow_that_it_holds() {
    for flow in [ipv4(6), ipv6(17)] {
        let inner = flow.packet(0);
        for tunnel in every_tunnel(&inner) {
            let (name, packet) = (tunnel.name, &tunnel.packet);
            assert_eq!(parse(0, packet), (key(tunnel.outer), 0), "{name}");
            let addresses_end = packet.len() - inner.len() + flow.ip_header(0, 0).len();
            for cut in tunnel.outer.ip_header(0, 0).len() + 4..=packet.len() {
                let expected = match cut.checked_sub(addresses_end) {
                    None => (key(tunnel.outer), 0),
                    Some(..4) => (portless(flow), 1),
                    Some(_) => (key(flow), 1),
                };
                assert_eq!(parse(MAX_INNER, &packet[..cut]), expected, "{name}, {cut}");
            }
        }
    }
}

#[test]
fn nested_tunnels_are_entered_to_the_depth_and_no_further() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..20 {
        let (mut flows, mut packet) = (vec![ipv4(6)], ipv4(6).packet(0));
        for _ in 0..rng.u32(1..=MAX_INNER + 3) {
            let tunnel = rng.choice(every_tunnel(&packet)).unwrap();
            flows.insert(0, tunnel.outer);
            packet = tunnel.packet;
        }
        for depth in (0..=MAX_INNER + 1).chain([256, u32::MAX]) {
            let reached = (depth.min(MAX_INNER) as usize).min(flows.len() - 1);
            assert_eq!(parse(depth, &packet), (key(flows[reached]), reached as u8));
        }
    }
}

#[test]
fn the_tcp_flags_are_the_inner_packets() {
    for tunnel in every_tunnel(&ipv6(6).packet(0)) {
        let parser = Parser::new(LinkType::RawIp);
        let flags =
            [0, 1].map(|depth| parser.inner(depth).parse(&tunnel.packet).unwrap().tcp_flags);
        assert_eq!(flags, [0, 0x10]);
    }
}

#[test]
fn what_only_resembles_a_tunnel_keeps_its_own_flow() {
    let (packet, frame) = (ipv4(6).packet(0), ipv4(6).frame(0));
    let vxlan = |flags: u8, frame: &[u8]| [&[flags, 0, 0, 0, 0, 0, 7, 0], frame].concat();
    let cases = [
        (4789, 50_000, vxlan(0x08, &frame)),
        (50_000, 4789, vxlan(0, &frame)),
        (50_000, 4789, vxlan(0x08, &[&MAC_ADDRESSES[..], &[8, 6], &packet].concat())),
        (50_000, 6081, [&[0x40, 0, 8, 0, 0, 0, 0, 0], &packet[..]].concat()),
        // An echo request, and an extension header of no length.
        (2152, 2152, [&[0x30, 1, 0, 40, 0, 0, 0, 1], &packet[..]].concat()),
        (2152, 2152, [&[0x34, 0xff, 0, 48, 0, 0, 0, 1, 0, 0, 0, 0x85, 0], &packet[..]].concat()),
    ];
    for (from, to, payload) in cases {
        let outer = Flow::new(&format!("203.0.113.1:{from}"), &format!("203.0.113.2:{to}"), 17);
        assert_eq!(
            parse(1, &[outer.packet(payload.len() as u16), payload].concat()),
            (key(outer), 0)
        );
    }

    let mut later_fragment = [ipv4(4).ip_header(4, 40), packet].concat();
    later_fragment[6..8].copy_from_slice(&[0, 185]);
    assert_eq!(parse(1, &later_fragment), (portless(ipv4(4)), 0));
}
