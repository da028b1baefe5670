//! Frames built layer by layer must give back the flow that they were built from.

use flowtally::ErrorKind;
use flowtally::flow::{Burst, FlowKey, LinkType};
use testkit::{Flow, MAC_ADDRESSES, Rng};

const LINKS: [LinkType; 5] = [
    LinkType::Ethernet,
    LinkType::LinuxSll,
    LinkType::LinuxSll2,
    LinkType::RawIp,
    LinkType::Loopback,
];

fn ipv4(protocol: u8) -> Flow {
    Flow::new("192.0.2.1:443", "198.51.100.7:50000", protocol)
}

fn ipv6(protocol: u8) -> Flow {
    Flow::new("[2001:db8::1]:443", "[2001:db8::2]:50000", protocol)
}

fn key(flow: Flow) -> Option<FlowKey> {
    Some(FlowKey::new(flow.source, flow.destination, flow.protocol).unwrap())
}

fn portless(mut flow: Flow) -> Option<FlowKey> {
    flow.source.set_port(0);
    flow.destination.set_port(0);
    key(flow)
}

fn parse_ip(packet: &[u8]) -> Option<FlowKey> {
    FlowKey::parse(LinkType::RawIp, packet)
}

/// Every way to carry the flow's packets: a link type, and what comes before the IP header.
fn link_headers(flow: Flow) -> Vec<(LinkType, Vec<u8>)> {
    let ip = &flow.ether_type()[..];
    let (ppp, family) = if flow.source.is_ipv4() { (0x21, 2) } else { (0x57, 30) };
    let (vlan, qinq) = (&[0x81, 0, 0, 7][..], &[0x88, 0xa8, 0, 9][..]);
    let mpls = &[0x88, 0x47, 0, 1, 0, 64, 0, 2, 1, 64][..];
    let pppoe = &[0x88, 0x64, 0x11, 0, 0, 1, 0, 99][..];
    let typed = [
        ip.to_vec(),
        [vlan, ip].concat(),
        [qinq, vlan, ip].concat(),
        [&[0x91, 0, 0, 1], vlan, ip].concat(),
        mpls.to_vec(),
        [vlan, mpls].concat(),
        [mpls, &[0; 4], &MAC_ADDRESSES, vlan, ip].concat(),
        [pppoe, &[0, ppp]].concat(),
        [vlan, pppoe, &[ppp]].concat(),
        [pppoe, &[2, 0x81], &mpls[2..]].concat(),
        [&[0, 99, 0xaa, 0xaa, 3, 0, 0, 0], ip].concat(),
    ];
    let mut headers = vec![
        (LinkType::RawIp, vec![]),
        (LinkType::Loopback, vec![family, 0, 0, 0]),
        (LinkType::Loopback, vec![0, 0, 0, family]),
        (LinkType::Loopback, [&[0x0f, 0], ip].concat()),
    ];
    for rest in typed {
        headers.push((LinkType::Ethernet, [&MAC_ADDRESSES[..], &rest].concat()));
        headers.push((LinkType::LinuxSll, [&[0; 14][..], &rest].concat()));
        headers.push((LinkType::LinuxSll2, [&rest[..2], &[0; 18], &rest[2..]].concat()));
    }
    headers
}

#[test]
fn every_encapsulation_cut_anywhere_gives_all_that_it_holds() {
    for flow in [6, 17, 132].into_iter().flat_map(|protocol| [ipv4(protocol), ipv6(protocol)]) {
        for (link, header) in link_headers(flow) {
            let frame = [header.clone(), flow.packet(1000)].concat();
            let addresses_end = header.len() + flow.ip_header(0, 0).len();
            for cut in 0..=frame.len() {
                let expected = match cut.checked_sub(addresses_end) {
                    None => None,
                    Some(..4) => portless(flow),
                    Some(_) => key(flow),
                };
                assert_eq!(FlowKey::parse(link, &frame[..cut]), expected, "{header:x?}, {cut}");
            }
        }
    }
}

#[test]
fn other_protocols_have_no_ports() {
    for protocol in [1, 4, 41, 47, 50, 58, 59, 255] {
        for flow in [ipv4(protocol), ipv6(protocol)] {
            assert_eq!(parse_ip(&flow.packet(0)), portless(flow));
        }
    }
    // These are extension headers in IPv6 only.
    for flow in [0, 43, 44, 60].map(ipv4) {
        assert_eq!(parse_ip(&flow.packet(0)), portless(flow));
    }
}

#[test]
fn only_later_fragments_lose_their_ports() {
    let (dont_fragment, more_fragments) = (0x4000_u16, 0x2000);
    for (field, is_first) in
        [(dont_fragment, true), (more_fragments, true), (more_fragments | 185, false), (370, false)]
    {
        let expected = if is_first { key } else { portless };
        let mut packet = ipv4(17).packet(100);
        packet[6..8].copy_from_slice(&field.to_be_bytes());
        assert_eq!(parse_ip(&packet), expected(ipv4(17)));

        let [high, low] = (field << 3 | u16::from(field & more_fragments != 0)).to_be_bytes();
        let fragment = vec![17, 0, high, low, 0, 0, 0, 1];
        let packet = [ipv6(17).ip_header(44, 100), fragment, ipv6(17).ports()].concat();
        assert_eq!(parse_ip(&packet), expected(ipv6(17)));
    }
}

#[test]
fn options_and_extension_headers_are_skipped() {
    let header = |next: u8, len_field: u8, len: usize| [vec![next, len_field], vec![1; len - 2]];
    let authentication = header(6, 4, 24).concat();

    let mut packet = [ipv4(6).ip_header(51, 99), vec![1; 8], authentication.clone()].concat();
    packet[0] = 0x47;
    assert_eq!(parse_ip(&[packet, ipv4(6).ports()].concat()), key(ipv4(6)));

    let chain = [header(43, 0, 8), header(60, 2, 24), header(51, 1, 16)].concat().concat();
    let packet = [ipv6(6).ip_header(0, 99), chain, authentication, ipv6(6).ports()].concat();
    assert_eq!(parse_ip(&packet), key(ipv6(6)));
    assert_eq!(parse_ip(&packet[..60]), portless(ipv6(60)), "the last protocol that is named");
}

#[test]
fn the_ip_length_excludes_padding_unless_it_is_zero() {
    for (flow, length_field) in [(ipv4(6), 2..4), (ipv6(6), 4..6)] {
        assert_eq!(parse_ip(&[flow.ip_header(6, 3), flow.ports()].concat()), portless(flow));
        assert_eq!(parse_ip(&[flow.ip_header(6, 4), flow.ports()].concat()), key(flow));
        let mut offloaded = flow.packet(0);
        offloaded[length_field].fill(0);
        assert_eq!(parse_ip(&offloaded), key(flow));
    }
}

#[test]
fn frames_that_are_not_ip_have_no_flow() {
    for (flow, offset, byte) in
        [(ipv4(6), 13, 6), (ipv4(6), 14, 0x44), (ipv4(6), 14, 0x55), (ipv6(6), 14, 0x45)]
    {
        let mut frame = flow.frame(0);
        frame[offset] = byte;
        assert_eq!(FlowKey::parse(LinkType::Ethernet, &frame), None);
    }
}

#[test]
fn a_reused_burst_agrees_with_single_frames_however_they_are_damaged() {
    let mut rng = Rng::with_seed(1);
    let intact: Vec<_> = [ipv4(6), ipv6(17), ipv4(51), ipv6(0), ipv6(44)]
        .into_iter()
        .flat_map(|flow| link_headers(flow).into_iter().map(move |header| (header, flow)))
        .map(|((link, header), flow)| (link, [header, flow.packet(0)].concat()))
        .collect();
    let mut burst = Burst::new();
    for _ in 0..300 {
        burst.clear();
        let mut expected = Vec::new();
        for index in 0..rng.u16(..=256) {
            let (link, mut frame) = rng.choice(&intact).unwrap().clone();
            let link = if rng.u8(..10) == 0 { rng.choice(LINKS).unwrap() } else { link };
            for _ in 0..rng.u8(..4) {
                *rng.choice(&mut frame).unwrap() = rng.u8(..);
            }
            frame.truncate(rng.usize(..200));
            let wire_len = rng.u32(..);
            burst.push(link, &frame, wire_len).unwrap();
            expected.extend(FlowKey::parse(link, &frame).map(|key| (index, key, wire_len.into())));
        }
        expected.sort_by_key(|(_, key, _)| key.source().is_ipv6());
        let (v4, v6) = (burst.ipv4(), burst.ipv6());
        let keys = v4.keys().iter().map(|&key| FlowKey::V4(key));
        let keys = keys.chain(v6.keys().iter().map(|&key| FlowKey::V6(key)));
        let rest =
            [v4.frames(), v6.frames()].concat().into_iter().zip([v4.bytes(), v6.bytes()].concat());
        let found: Vec<_> =
            keys.zip(rest).map(|(key, (index, bytes))| (index, key, bytes)).collect();
        assert_eq!(found, expected);
    }
}

/// Only Ethernet has a short cut, and a cooked header ends like Ethernet's.
#[test]
fn the_short_cut_agrees_with_the_general_path_on_every_changed_byte() {
    let untagged = ipv4(6).frame(0);
    for intact in [[&untagged[..12], &[0x81, 0, 0, 7], &untagged[12..]].concat(), untagged] {
        for (offset, byte) in (12..42).flat_map(|offset| (0..=255).map(move |byte| (offset, byte)))
        {
            let mut frame = intact.clone();
            frame[offset] = byte;
            let cooked = FlowKey::parse(LinkType::LinuxSll, &[&[0, 0], &frame[..]].concat());
            assert_eq!(FlowKey::parse(LinkType::Ethernet, &frame), cooked, "{frame:x?}");
        }
    }
}

#[test]
fn a_full_burst_refuses_and_keeps_its_frames() {
    let (mut burst, frame) = (Burst::new(), ipv4(6).frame(1446));
    burst.push(LinkType::Ethernet, &frame, 1500).unwrap();
    let mut frames = std::iter::repeat_n((&frame[..], 1500), 300);
    assert_eq!(burst.fill(LinkType::Ethernet, &mut frames), Burst::CAPACITY - 1);
    assert_eq!(frames.len(), 45, "no frame was drawn and dropped");
    assert_eq!(burst.push(LinkType::Ethernet, &frame, 1).unwrap_err().kind(), ErrorKind::Full);
    assert_eq!(burst.ipv4().bytes(), [1500; Burst::CAPACITY]);
}

#[test]
fn a_key_gives_back_its_parts() {
    for flow in [ipv4(6), ipv6(253)] {
        let key = FlowKey::from_bytes(key(flow).unwrap().as_bytes()).unwrap();
        assert_eq!((key.source(), key.destination()), (flow.source, flow.destination));
        assert_eq!(key.protocol(), flow.protocol);
    }
    let text = key(ipv6(253)).unwrap().to_string();
    assert_eq!(text, "[2001:db8::1]:443 -> [2001:db8::2]:50000 253");
    assert!(FlowKey::from_bytes(&[0; 14]).is_err());
    assert!(FlowKey::new(ipv4(6).source, ipv6(6).source, 6).is_err());
}
