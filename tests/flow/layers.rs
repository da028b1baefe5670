//! Link headers, tags and shims.

use flowtally::flow::{FlowKey, LinkType, NoFlow, Parser};
use testkit::{Flow, MAC_ADDRESSES, Rng, every_framing, flow_of};

use crate::{ipv4, ipv6, key, link_of, portless};

const LAST_LABEL: [u8; 6] = [0x88, 0x47, 0, 2, 1, 64];

fn after_addresses(parts: &[&[u8]]) -> Result<FlowKey, NoFlow> {
    let frame = [&MAC_ADDRESSES[..], &parts.concat()].concat();
    Parser::new(LinkType::Ethernet).parse(&frame).map(|parsed| parsed.key)
}

#[test]
fn every_framing_cut_anywhere_gives_all_that_it_holds() {
    for flow in [6, 17, 132].into_iter().flat_map(|protocol| [ipv4(protocol), ipv6(protocol)]) {
        let packet = flow.packet(1000);
        for framed in every_framing(&packet) {
            let addresses_end = framed.frame.len() - packet.len() + flow.ip_header(0, 0).len();
            for cut in 0..=framed.frame.len() {
                let expected = match cut.checked_sub(addresses_end) {
                    None => None,
                    Some(..4) => portless(flow),
                    Some(_) => key(flow),
                };
                let (link, frame, name) = (link_of(&framed), &framed.frame[..cut], &framed.name);
                assert_eq!(FlowKey::parse(link, frame), expected, "{name}, {cut}");
                let found = Parser::new(link).parse(frame).map(|parsed| parsed.key);
                assert_eq!(
                    found.map_err(NoFlow::may_hide_ip),
                    expected.ok_or(true),
                    "{name}, {cut}"
                );
            }
        }
    }
}

#[test]
fn a_pseudowire_is_read_whatever_its_addresses() {
    let mut rng = Rng::with_seed(1);
    for id in 0..50_000 {
        let (flow, mut addresses) = (flow_of(id), [0; 12]);
        rng.fill(&mut addresses);
        addresses[0] = rng.choice([0, 0x45, 0x4c, 0x60, 0x6c, addresses[0]]).unwrap();
        let control_word = &[0, 0, 0, rng.u8(..)][..rng.choice([0, 4]).unwrap()];
        let start = [&LAST_LABEL, control_word, &addresses].concat();
        let packet = flow.packet(rng.choice([0, 1000]).unwrap());
        assert_eq!(after_addresses(&[&start, &flow.ether_type(), &packet]).ok(), key(flow));
        let arp = [&[8, 6, 0, 1, 8, 0, 6, 4][..], &[1; 40]].concat();
        assert_eq!(after_addresses(&[&start, &arp]), Err(NoFlow::EtherType(0x0806)), "{start:x?}");
    }
}

#[test]
fn labelled_ip_is_read_whatever_its_addresses_and_checksum() {
    // These start where a pseudowire has its EtherType.
    let flows = [
        Flow::new("8.0.69.0:1", "192.0.2.1:2", 6),
        Flow::new("8.6.0.1:1", "192.0.2.1:2", 17),
        Flow::new("129.0.0.7:1", "192.0.2.1:2", 17),
        Flow::new("136.71.0.1:1", "192.0.2.1:2", 6),
        Flow::new("[2001:db8:86dd:6000::1]:1", "[2001:db8::2]:2", 6),
        Flow::new("[2001:db8:8100::1]:1", "[2001:db8::2]:2", 6),
    ];
    for (flow, data_len) in flows.into_iter().flat_map(|flow| [(flow, 0), (flow, 1000)]) {
        let found = after_addresses(&[&LAST_LABEL, &flow.packet(data_len)]);
        assert_eq!(found.ok(), key(flow), "{data_len}");
    }
    let mut offloaded = ipv4(6).packet(1000);
    offloaded[10..12].fill(0);
    assert_eq!(after_addresses(&[&LAST_LABEL, &offloaded]).ok(), key(ipv4(6)));
}

#[test]
fn frames_without_a_flow_say_why() {
    let packet = ipv4(6).packet(0);
    let ip = &[&[8, 0], &packet[..]].concat()[..];
    let in_the_clear = &[&[0xaa, 0xaa, 3, 0, 0, 0], ip].concat()[..];
    let ethernet = |parts: &[&[u8]]| (1, [&MAC_ADDRESSES[..], &parts.concat()].concat());
    let wifi = |kind, flags, fragment| {
        (105, [&[kind, flags][..], &[0; 20], &[fragment, 0], in_the_clear].concat())
    };
    let cases = [
        (ethernet(&[&[0x81, 0, 0, 7, 8, 6]]), "ARP (EtherType 0x0806)", false),
        (ethernet(&[&[0, 38, 0x42, 0x42, 3]]), "spanning tree", false),
        (ethernet(&[&[0x12, 0x34], ip]), "unknown EtherType 0x1234", true),
        (ethernet(&[&[0x88, 0xe5, 0x0c, 0, 0, 0, 0, 1], ip]), "encrypted", true),
        (ethernet(&[&[0x88, 0xe5, 0x08, 0, 0, 0, 0, 1], ip]), "encrypted", true),
        (ethernet(&[&[0x89, 0x4f, 0, 0, 2, 4]]), "malformed", true),
        (ethernet(&[&LAST_LABEL, &[0x45; 60]]), "unknown MPLS payload", true),
        (ethernet(&[&ip[..21]]), "cut short", true),
        (wifi(0x08, 0x41, 0), "encrypted", true),
        (wifi(0x08, 0x01, 1), "unknown 802.11 fragment", true),
        (wifi(0x48, 0x01, 0), "802.11 without data", false),
        (wifi(0x80, 0x00, 0), "802.11 management", false),
        ((9, vec![0xff, 3, 0xc0, 0x21]), "PPP control", false),
        ((192, vec![0, 0, 8, 0, 253, 0, 0, 0]), "unknown link type 253", true),
        // Headers that claim no length would be read for ever.
        ((192, vec![0, 0, 0, 0, 192, 0, 0, 0]), "malformed", true),
        ((258, vec![0, 0, 0, 0, 1, 0, 0, 0, 2, 1, 0, 0]), "malformed", true),
        ((239, vec![2, 0, 0, 0, 0, 0, 1, 0]), "malformed", true),
    ];
    for ((link_type, frame), text, may_hide_ip) in cases {
        let why = Parser::new(LinkType::from_pcap(link_type).unwrap()).parse(&frame).unwrap_err();
        assert_eq!((why.to_string().as_str(), why.may_hide_ip()), (text, may_hide_ip));
    }
}

#[test]
fn a_million_shims_need_no_stack() {
    let pseudowire = [&LAST_LABEL[..], &MAC_ADDRESSES].concat().repeat(1 << 20);
    assert_eq!(after_addresses(&[&pseudowire, &[8, 0], &ipv4(6).packet(0)]).ok(), key(ipv4(6)));
}
