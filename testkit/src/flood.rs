//! Ten seconds of ordinary traffic, with a port scan and a flood in them.

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use fastrand::Rng;

use crate::frame::Flow;
use crate::traffic::{Packet, traffic};

/// 2025-01-01 12:00:00 UTC.
const START: Duration = Duration::from_secs(1_735_732_800);
const SYN: u8 = 0x02;

/// The packets of samples/flood.pcap, each with its Unix time.
pub fn flood_traffic() -> Vec<(Duration, Packet)> {
    let mut rng = Rng::with_seed(1);
    let (scanner, victim) = (Ipv4Addr::new(203, 0, 113, 66), Ipv4Addr::new(192, 0, 2, 80));
    let probe = |(host, port)| syn((scanner, 54_321), (Ipv4Addr::new(198, 51, 100, host), port));
    let scan = (1..=254).flat_map(|host| [(host, 22), (host, 23)]).map(probe);
    // The documentation ranges are too small to spoof from. This one is reserved for benchmarks.
    let spoofed = |_| {
        let source = Ipv4Addr::new(198, rng.u8(18..=19), rng.u8(..), rng.u8(..));
        syn((source, rng.u16(1024..)), (victim, 443))
    };

    let mut all = spread(traffic(2000, 150, 1).collect(), 0, 10);
    all.extend(spread(scan.collect(), 1, 4));
    all.extend(spread((0..3000).map(spoofed).collect(), 5, 8));
    all.sort_by_key(|(time, _)| *time);
    all
}

fn syn(source: impl Into<SocketAddr>, destination: impl Into<SocketAddr>) -> Packet {
    let flow = Flow { source: source.into(), destination: destination.into(), protocol: 6 };
    Packet::new(flow, 60).with_tcp_flags(SYN)
}

/// Times the packets evenly between two seconds of the capture.
fn spread(packets: Vec<Packet>, from: u64, until: u64) -> Vec<(Duration, Packet)> {
    let gap = Duration::from_secs(until - from) / packets.len() as u32;
    (0..).map(|i| START + Duration::from_secs(from) + gap * i).zip(packets).collect()
}
