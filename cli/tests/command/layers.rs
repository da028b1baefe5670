//! Frames behind every header and in every tunnel, and what is said of those without a flow.

use testkit::{Flow, MAC_ADDRESSES, Packet, every_framing, every_tunnel, flow_of};

use crate::harness::{Sandbox, model, packets, pcap};
use crate::pcapng::Order::Little;

const ERF: u16 = 197;

/// A name, a link type and a packet.
type Case = (String, u16, Packet);

fn packet(flow: Flow, frame: Vec<u8>) -> Packet {
    Packet { flow, wire_len: frame.len() as u32, frame }
}

/// Each way to frame or tunnel a packet of each IP version, with a flow of its own.
fn cases() -> Vec<Case> {
    let mut all = Vec::new();
    for first in [0, 2] {
        let mut flows = (first..).step_by(5).map(flow_of);
        for (index, flow) in (0..).zip(&mut flows) {
            let Some(it) = every_framing(&flow.packet(0)).into_iter().nth(index) else { break };
            all.push((it.name, it.link_type, packet(flow, it.frame)));
        }
        for (index, flow) in (0..).zip(&mut flows) {
            let Some(it) = every_tunnel(&flow.packet(0)).into_iter().nth(index) else { break };
            all.push((it.name.into(), 101, packet(flow, it.packet)));
        }
    }
    all
}

/// A capture with an interface for each packet.
fn pcapng(cases: &[Case]) -> Vec<u8> {
    let blocks = (0..).zip(cases).flat_map(|(id, (_, link_type, packet))| {
        [Little.interface(*link_type, 0), Little.enhanced(id, packet)].concat()
    });
    Little.section().into_iter().chain(blocks).collect()
}

#[test]
fn every_framing_and_tunnel_gives_its_flow() {
    let mut cases = cases();
    let run = Sandbox::new().pipe("flows --inner --format csv -", &pcapng(&cases));
    for (.., packet) in cases.iter_mut().filter(|(_, link_type, _)| *link_type == ERF) {
        packet.wire_len = u16::from_be_bytes([packet.frame[14], packet.frame[15]]).into();
    }
    assert_eq!(run.table(), model(cases.iter().map(|(.., packet)| packet)));
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

/// What tshark 4.0 does not follow, or only when told to.
const BEYOND_TSHARK: [&str; 13] = [
    "Broadcom",
    "DSA",
    "AAL5",
    "ERSPAN III, IP",
    "pseudowire to",
    "NFLOG, big-endian",
    "PKTAP, big-endian",
    "OpenBSD's loopback",
    "VXLAN of Linux",
    "cooked, FabricPath",
    "cooked 2, FabricPath",
    ", SNAP",
    "bridged SNAP",
];

/// Checks the test frames themselves against another reader of the specifications.
#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_same_flows() {
    let sandbox = Sandbox::new();
    let cases = cases();
    sandbox.write("all", pcapng(&cases));
    let fields = "-e frame.number -e tcp.dstport -e udp.dstport".split(' ');
    let mut tshark = std::process::Command::new("tshark");
    tshark.args(["-T", "fields", "-r"]).arg(sandbox.path("all")).args(fields);
    let output = String::from_utf8(tshark.output().unwrap().stdout).unwrap();
    assert_eq!(output.lines().count(), cases.len());
    let missed: std::collections::BTreeSet<_> = (cases.iter().zip(output.lines()))
        .filter(|((.., packet), line)| !line.contains(&packet.flow.destination.port().to_string()))
        .map(|((name, ..), _)| name)
        .filter(|name| !BEYOND_TSHARK.iter().any(|known| name.contains(known)))
        .collect();
    assert!(missed.is_empty(), "{missed:#?}");
}

fn typed(ether_type: u16, count: usize) -> Vec<Packet> {
    let frame = [&MAC_ADDRESSES[..], &ether_type.to_be_bytes(), &[0x0c; 46]].concat();
    vec![packet(flow_of(0), frame); count]
}

#[test]
fn the_summary_lists_uncounted_frames_and_warns_if_many_may_hold_ip() {
    let others = [typed(0x88cc, 2), typed(0x1234, 3), typed(0x0806, 9), typed(0x88e5, 1)].concat();
    for (ip_count, warns) in [(85, true), (985, false)] {
        let capture = pcap(&[packets(ip_count, 5, 1), others.clone()].concat());
        let said = Sandbox::new().pipe("flows -", &capture).stderr;
        let summary = "11 not IP, 4 unreadable.\nNot counted: 9 ARP (EtherType 0x0806), \
                       3 unknown EtherType 0x1234, 2 LLDP (EtherType 0x88cc), 1 encrypted.\n";
        assert!(said.contains(summary), "{said}");
        assert_eq!(said.contains("frames may hold IP"), warns, "{said}");
    }
}

#[test]
fn a_capture_that_gives_nothing_says_so() {
    let noise: Vec<_> = (0x4000..0x4008).flat_map(|ether_type| typed(ether_type, 1)).collect();
    for (capture, words) in [(pcap(&noise), ", 2 others."), (pcap(&[]), "Read 0 frames")] {
        let run = Sandbox::new().pipe("flows --format csv -", &capture);
        assert!(run.table().is_empty());
        assert!(run.stderr.contains("nothing was counted"), "{}", run.stderr);
        assert!(run.stderr.contains(words), "{}", run.stderr);
    }
}

#[test]
fn inner_is_suggested_only_when_most_traffic_is_tunnelled() {
    let tunnel = every_tunnel(&flow_of(0).packet(0)).pop().unwrap();
    let frame = [&MAC_ADDRESSES[..], &tunnel.outer.ether_type(), &tunnel.packet].concat();
    for (tunnelled, flags, suggests) in
        [(9000, "", true), (5000, "", false), (9000, "--inner", false)]
    {
        let all = [packets(7000, 5, 1), vec![packet(tunnel.outer, frame.clone()); tunnelled]];
        let said = Sandbox::new().pipe(&format!("top {flags} -"), &pcap(&all.concat())).stderr;
        assert_eq!(said.contains("--inner counts"), suggests, "{said}");
    }
}
