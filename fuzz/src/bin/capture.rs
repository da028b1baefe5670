//! Any bytes, as a capture for the command's reader.

#![no_main]

#[allow(dead_code)]
#[path = "../../../cli/src/capture/mod.rs"]
mod capture;
#[path = "../../../cli/tests/command/pcapng.rs"]
mod pcapng;

use std::io::{self, Read};

use capture::{End, Window};
use flowtally::flow::{FlowKey, LinkType};
use libfuzzer_sys::fuzz_target;
use pcapng::Order;

fuzz_target!(init: flowtally_fuzz::seed("capture", seeds()), |file: &[u8]| {
    if file.get(..4).is_some_and(capture::is_magic) {
        // A pipe delivers the same bytes in other pieces.
        assert_eq!(read(file), read(Trickle(file)));
    }
});

/// The flow and wire length of each frame.
type Frames = Vec<(Option<FlowKey>, u32)>;

fn read(source: impl Read) -> (Frames, Result<End, String>) {
    let mut frames = Vec::new();
    let end = capture::read(&mut Window::new(source), |frame| {
        assert!(frame.captured.len() <= frame.wire_len as usize);
        let link = LinkType::from_pcap(frame.link_type.into());
        frames.push((link.and_then(|link| FlowKey::parse(link, frame.captured)), frame.wire_len));
        Ok(())
    });
    (frames, end.map_err(|error| error.to_string()))
}

struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(7).read(buffer)
    }
}

fn seeds() -> [Vec<u8>; 3] {
    let packets: Vec<_> = testkit::sample_traffic().take(3).collect();
    let pcapng = |order: Order| {
        let head = [order.section(), order.interface(1, 40), order.enhanced(0, &packets[0])];
        [head.concat(), order.obsolete(0, &packets[1]), order.simple(&packets[2])].concat()
    };
    let pcap = include_bytes!("../../../samples/synthetic.pcap")[..512].to_vec();
    [pcap, pcapng(Order::Little), pcapng(Order::Big)]
}
