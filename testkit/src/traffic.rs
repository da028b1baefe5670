//! Synthetic traffic between documentation addresses, in memory or as a capture.

use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use fastrand::Rng;

use crate::frame::Flow;
use crate::workload::{Zipf, packet_size};

/// An Ethernet frame, cut off after its headers.
#[derive(Clone, Debug)]
pub struct Packet {
    /// The flow that it belongs to.
    pub flow: Flow,
    /// The captured bytes.
    pub frame: Vec<u8>,
    /// Its length on the wire.
    pub wire_len: u32,
}

impl Packet {
    /// A packet of about `size` bytes on the wire, or more if its headers need it.
    pub fn new(flow: Flow, size: u16) -> Self {
        let headers_len = flow.frame(0).len() as u16;
        let data_len = size.saturating_sub(headers_len);
        Self { flow, frame: flow.frame(data_len), wire_len: (headers_len + data_len).into() }
    }

    /// This TCP packet with other flags than ACK.
    pub fn with_tcp_flags(mut self, flags: u8) -> Self {
        assert_eq!(self.flow.protocol, 6);
        let tcp_header = self.frame.len() - 20;
        self.frame[tcp_header + 13] = flags;
        self
    }
}

/// A different flow for each `id` below 2^31. A fifth are IPv6, and a quarter are UDP.
pub fn flow_of(id: u64) -> Flow {
    // An odd factor permutes 31-bit numbers, and the key keeps all 31 bits.
    let scattered = (id + 1).wrapping_mul(0x5bd1_e995) & 0x7fff_ffff;
    let [server, client, ..] = scattered.to_le_bytes();
    let (server, client) = if id % 5 == 2 {
        let host = |net, host: u8| IpAddr::from([0x2001, 0xdb8, net, 0, 0, 0, 0, host.into()]);
        (host(1, server), host(2, client))
    } else {
        (IpAddr::from([192, 0, 2, server]), IpAddr::from([198, 51, 100, client]))
    };
    let (protocol, service) = [(6, 443), (6, 80), (6, 443), (17, 443)][id as usize % 4];
    let source = SocketAddr::new(server, service);
    let destination = SocketAddr::new(client, 0x8000 | (scattered >> 16) as u16);
    Flow { source, destination, protocol }
}

/// `packets` packets of exactly `flows` flows. Each flow has one, evenly spread, and the rest
/// follow Zipf 1.0.
pub fn traffic(packets: usize, flows: usize, seed: u64) -> impl Iterator<Item = Packet> {
    assert!((1..=packets).contains(&flows));
    let (zipf, mut rng) = (Zipf::new(flows, 1.0), Rng::with_seed(seed));
    let turn = move |packet: usize| packet as u64 * flows as u64 / packets as u64;
    (0..packets).map(move |i| {
        let id = if turn(i) < turn(i + 1) { turn(i) } else { zipf.sample(&mut rng) };
        Packet::new(flow_of(id), packet_size(&mut rng) as u16)
    })
}

/// Writes a pcap file, with packets ten microseconds apart.
pub fn write_pcap(packets: impl IntoIterator<Item = Packet>, out: impl Write) -> io::Result<()> {
    write_timed_pcap((0..).map(|tick| Duration::from_micros(10 * tick)).zip(packets), out)
}

/// Writes a pcap file of packets, each at its Unix time.
pub fn write_timed_pcap(
    packets: impl IntoIterator<Item = (Duration, Packet)>,
    out: impl Write,
) -> io::Result<()> {
    let mut out = io::BufWriter::new(out);
    let (magic, version, snap_len, ethernet) = (0xa1b2_c3d4_u32, 0x0004_0002, 96, 1);
    out.write_all([magic, version, 0, 0, snap_len, ethernet].map(u32::to_le_bytes).as_flattened())?;
    for (time, Packet { frame, wire_len, .. }) in packets {
        let header = [time.as_secs() as u32, time.subsec_micros(), frame.len() as u32, wire_len];
        out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        out.write_all(&frame)?;
    }
    out.flush()
}

/// The packets of samples/synthetic.pcap.
pub fn sample_traffic() -> impl Iterator<Item = Packet> {
    traffic(4000, 600, 1)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::{env, fs};

    use super::*;

    #[test]
    fn traffic_has_as_many_flows_as_asked() {
        for (packets, flows) in [(1, 1), (1000, 999), (70_000, 70_000), (5000, 300)] {
            let seen: HashSet<_> = traffic(packets, flows, 1).map(|packet| packet.flow).collect();
            assert_eq!(seen.len(), flows);
        }
    }

    #[test]
    fn the_samples_are_current() {
        let (mut synthetic, mut flood) = (Vec::new(), Vec::new());
        write_pcap(sample_traffic(), &mut synthetic).unwrap();
        write_timed_pcap(crate::flood_traffic(), &mut flood).unwrap();
        for (name, fresh) in [("synthetic", synthetic), ("flood", flood)] {
            let path = format!("{}/../samples/{name}.pcap", env!("CARGO_MANIFEST_DIR"));
            if env::var_os("UPDATE_SAMPLE").is_some() {
                fs::write(&path, &fresh).unwrap();
            }
            let is_current = fs::read(path).unwrap() == fresh;
            assert!(is_current, "run `UPDATE_SAMPLE=1 cargo test -p testkit`");
        }
    }
}
