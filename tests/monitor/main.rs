//! The monitor through its public API.

mod attacks;
mod frames;
mod model;
mod snapshots;
mod text;
mod threads;
mod windows;

use flowtally::Monitor;
use flowtally::flow::{FlowKey, LinkType};
use flowtally::monitor::{Builder, Group, View};
use testkit::{Flow, Packet};

fn build(builder: Builder<'_>, views: &str) -> Monitor {
    builder.views(&View::parse_list(views).unwrap()).build().unwrap()
}

/// A view's whole list, heaviest first.
fn list(monitor: &Monitor, view: usize, intervals: u32) -> Vec<Group> {
    let mut groups = vec![Group::default(); 2 * monitor.settings().k as usize];
    let len = monitor.top(view, intervals, &mut groups).unwrap();
    groups.truncate(len);
    groups
}

fn add(monitor: &Monitor, writer: u32, packets: &[Packet]) {
    let frames = packets.iter().map(|packet| (&packet.frame[..], packet.wire_len));
    monitor.add_frames(writer, LinkType::Ethernet, frames).unwrap();
}

fn key(flow: &Flow) -> FlowKey {
    FlowKey::new(flow.source, flow.destination, flow.protocol).unwrap()
}
