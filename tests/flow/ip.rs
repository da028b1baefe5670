//! From an IP header to a key.

use flowtally::flow::{FlowKey, LinkType, Parser};

use crate::{ipv4, ipv6, key, portless};

fn parse_ip(packet: &[u8]) -> Option<FlowKey> {
    FlowKey::parse(LinkType::RawIp, packet)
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
fn tcp_flags_are_read_only_from_a_tcp_header() {
    let flags = |packet: &[u8]| Parser::new(LinkType::RawIp).parse(packet).unwrap().tcp_flags;
    let mut tcp = ipv4(6).packet(0).split_off(20);
    tcp[13] = 0xc2;
    for flow in [ipv4(6), ipv6(6)] {
        let packet = |protocol, len| [flow.ip_header(protocol, len), tcp.clone()].concat();
        assert_eq!(flags(&packet(6, 20)), 0xc2);
        assert_eq!(flags(&packet(17, 20)), 0);
        assert_eq!(flags(&packet(6, 13)), 0, "the rest is padding");
        assert_eq!(flags(packet(6, 20).split_last_chunk::<7>().unwrap().0), 0, "cut off");
    }
    for (offset, expected) in [(0, 0xc2), (8, 0)] {
        let fragment = vec![6, 0, 0, offset, 0, 0, 0, 1];
        assert_eq!(flags(&[ipv6(6).ip_header(44, 28), fragment, tcp.clone()].concat()), expected);
    }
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
