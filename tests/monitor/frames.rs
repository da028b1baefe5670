//! The monitor's own short cuts must read every frame as the parser does.

use std::collections::HashMap;

use flowtally::Monitor;
use flowtally::flow::{LinkType, Parser};
use testkit::{Flow, MAC_ADDRESSES, Rng};

use crate::{build, list};

/// Plain, tagged and tunnelled frames: cut at every length, and with header bytes changed.
fn ethernet_frames() -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(1);
    let mut frames = Vec::new();
    for (from, to) in [("192.0.2.1:7", "192.0.2.2:9"), ("[2001:db8::1]:7", "[2001:db8::2]:9")] {
        for protocol in [6, 17, 1] {
            let flow = Flow::new(from, to, protocol);
            for tag in [&[][..], &[0x81, 0, 0, 5]] {
                let whole = [&MAC_ADDRESSES[..], tag, &flow.frame(0)[12..], &[0x10; 16]].concat();
                frames.extend((0..=whole.len()).map(|len| whole[..len].to_vec()));
                for at in 12..28 {
                    for byte in [0, 1, 3, 4, 13, 14, 23, 24, 33, 34, 0x20, 0x46, 0x81, rng.u8(..)] {
                        frames.push(whole.clone());
                        frames.last_mut().unwrap()[at] = byte;
                    }
                }
            }
            let tunnels = testkit::every_tunnel(&flow.packet(0)).into_iter();
            frames.extend(
                tunnels.map(|t| [&MAC_ADDRESSES[..], &t.outer.ether_type(), &t.packet].concat()),
            );
        }
    }
    rng.shuffle(&mut frames);
    frames
}

fn agrees_with_the_parser(link: LinkType, frames: &[Vec<u8>], inner: u32, views: &str) {
    let monitor = build(Monitor::builder().k(1000).inner(inner), views);
    let numbered = || frames.iter().map(Vec::as_slice).zip(1..);
    monitor.add_frames(0, link, numbered()).unwrap();

    let parser = Parser::new(link).inner(inner);
    for (index, view) in monitor.views().iter().enumerate() {
        let mut bytes = HashMap::<_, u64>::new();
        for (frame, wire_len) in numbered() {
            let parsed = parser.parse(frame).ok();
            if let Some(group) = parsed.and_then(|it| view.group_of(&it.key, it.tcp_flags)) {
                *bytes.entry(group).or_default() += u64::from(wire_len);
            }
        }
        let rows = list(&monitor, index, 0).into_iter().map(|row| (row.key, row.bytes));
        assert_eq!(rows.collect::<HashMap<_, _>>(), bytes, "{view}, {link:?}, inner {inner}");
    }
    let reasons = || frames.iter().filter_map(|frame| parser.parse(frame).err());
    let unreadable = reasons().filter(|why| why.may_hide_ip()).count() as u64;
    let (stats, all, without) =
        (monitor.stats(0).unwrap(), frames.len() as u64, reasons().count() as u64);
    assert_eq!((stats.frames, stats.bytes), (all, all * (all + 1) / 2));
    assert_eq!(
        (stats.counted, stats.not_ip, stats.unreadable),
        (all - without, without - unreadable, unreadable)
    );
}

#[test]
fn on_ethernet() {
    let mut frames = ethernet_frames();
    frames.push([&MAC_ADDRESSES[..], &[0x08, 0x06], &[0; 46]].concat());
    for (inner, views) in [(0, "flow"), (2, "flow"), (0, "flow; flow flags=ack; flow flags=!ack")] {
        agrees_with_the_parser(LinkType::Ethernet, &frames, inner, views);
    }
}

#[test]
fn on_every_other_link() {
    for framed in testkit::every_framing(&testkit::flow_of(0).packet(0)) {
        let link = LinkType::from_pcap(framed.link_type.into()).unwrap();
        // An Ethernet frame on another link must not take the short cut.
        let frames = [framed.frame, testkit::flow_of(1).frame(0), testkit::flow_of(2).frame(0)];
        agrees_with_the_parser(link, &frames, 0, "flow flags=ack");
    }
}
