//! Bursts and short cuts agree with the general path.

use flowtally::ErrorKind;
use flowtally::flow::{Burst, FlowKey, LinkType, Parser};
use testkit::{Rng, every_framing, every_tunnel};

use crate::{ipv4, ipv6, link_of};

#[test]
fn a_reused_burst_agrees_with_single_frames_however_they_are_damaged() {
    let mut rng = Rng::with_seed(1);
    let flows = [ipv4(6), ipv6(17), ipv4(51), ipv6(0), ipv6(44)];
    let tunnelled = every_tunnel(&ipv4(6).packet(0)).into_iter().map(|tunnel| tunnel.packet);
    let packets = flows.into_iter().map(|flow| flow.packet(0)).chain(tunnelled);
    let intact: Vec<_> = (packets.flat_map(|packet| every_framing(&packet)))
        .map(|framed| (link_of(&framed), framed.frame))
        .collect();
    let mut burst = Burst::new();
    for _ in 0..300 {
        burst.clear();
        let mut expected = Vec::new();
        for index in 0..rng.u16(..=256) {
            let (link, mut frame) = rng.choice(&intact).unwrap().clone();
            let link = if rng.u8(..10) == 0 { rng.choice(&intact).unwrap().0 } else { link };
            for _ in 0..rng.u8(..4) {
                *rng.choice(&mut frame).unwrap() = rng.u8(..);
            }
            frame.truncate(rng.usize(..300));
            let wire_len = rng.u32(..);
            let parser = Parser::new(link).inner(rng.u32(..2));
            assert_eq!(burst.fill_with(parser, [(&frame[..], wire_len)]), 1);
            expected
                .extend(parser.parse(&frame).map(|parsed| (index, parsed.key, wire_len.into())));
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
    let inner = Parser::new(LinkType::Ethernet).inner(1);
    assert_eq!(burst.fill_with(inner, frames), 0);
    assert_eq!(burst.ipv4().bytes(), [1500; Burst::CAPACITY]);
}
