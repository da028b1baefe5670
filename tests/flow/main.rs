//! Frames built layer by layer must give back the flow that they were built from.

mod bursts;
mod ip;
mod layers;
mod tunnels;

use flowtally::flow::{FlowKey, LinkType};
use testkit::{Flow, Framed};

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

fn link_of(framed: &Framed) -> LinkType {
    LinkType::from_pcap(framed.link_type.into()).unwrap()
}
