//! What a monitor is for: at its default settings, among 500,000 packets of other traffic.

use std::collections::HashSet;
use std::net::{Ipv4Addr, SocketAddr};

use flowtally::Monitor;
use flowtally::flow::LinkType;
use testkit::{Flow, Packet, Rng, Zipf};

use crate::{build, list};

fn tcp(source: (Ipv4Addr, u16), destination: (Ipv4Addr, u16)) -> Flow {
    Flow { source: source.into(), destination: destination.into(), protocol: 6 }
}

#[test]
fn the_right_view_puts_each_attack_first() {
    let views =
        "dst distinct=src; dst/24 distinct=dst; src flags=syn,!ack distinct=dst,dport; flow";
    let monitor = build(Monitor::builder(), views);
    let (zipf, mut rng) = (Zipf::new(100_000, 1.0), Rng::with_seed(1));
    let (victim, scanner) = (Ipv4Addr::new(192, 0, 2, 80), Ipv4Addr::new(198, 51, 100, 66));
    let (mut spoofed, mut probed) = (HashSet::<SocketAddr>::new(), HashSet::new());
    for turn in 0..500_000 {
        let mut host = Rng::with_seed(zipf.sample(&mut rng));
        let [client, server] = [(); 2].map(|()| Ipv4Addr::from(host.u32(..)));
        let flags = if rng.u8(..50) == 0 { 0x02 } else { 0x10 };
        let mut sent = vec![(tcp((client, host.u16(1024..)), (server, 443)), flags)];
        // The attacks start late, when the lists are full and the thresholds high.
        if turn >= 400_000 {
            let source = (Ipv4Addr::from(rng.u32(..)), 1024);
            sent.push((tcp(source, (Ipv4Addr::new(203, 0, 113, rng.u8(..)), 80)), 0x02));
            if turn % 5 < 3 {
                sent.push((tcp(source, (victim, 443)), 0x02));
                spoofed.insert(source.into());
            }
            if turn % 25 == 0 {
                let target = (Ipv4Addr::new(198, 18, 0, rng.u8(..)), rng.u16(..1024));
                sent.push((tcp((scanner, 54_321), target), 0x02));
                probed.insert(target);
            }
        }
        for (flow, flags) in sent {
            let frame = Packet::new(flow, 60).with_tcp_flags(flags).frame;
            monitor.add_frames(0, LinkType::Ethernet, [(&frame[..], 60)]).unwrap();
        }
    }
    let expected = [
        ("dst 192.0.2.80", spoofed.len()),
        ("dst 203.0.113.0/24", 256),
        ("src 198.51.100.66", probed.len()),
    ];
    for (view, (group, distinct)) in expected.into_iter().enumerate() {
        let first = list(&monitor, view, 0)[0];
        assert_eq!(monitor.views()[view].format(&first.key).to_string(), group);
        assert!(first.distinct.abs_diff(distinct as u64) <= distinct as u64 / 5, "{first:?}");
    }
    assert!(list(&monitor, 3, 0).iter().all(|row| row.key.destination().ip() != victim));
}
