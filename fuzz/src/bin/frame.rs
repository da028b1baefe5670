//! Any bytes, as a frame of every link type.

#![no_main]

use flowtally::flow::{Burst, FlowKey, LinkType};
use libfuzzer_sys::fuzz_target;

fuzz_target!(init: flowtally_fuzz::seed("frame", seeds()), |frame: &[u8]| {
    use LinkType::*;
    let mut burst = Burst::new();
    for link in [Ethernet, LinuxSll, LinuxSll2, RawIp, Loopback] {
        let key = FlowKey::parse(link, frame);

        // Bursts have a short cut of their own, which must agree.
        burst.clear();
        burst.push(link, frame, 1500).unwrap();
        let keys = [burst.ipv4().keys().as_flattened(), burst.ipv6().keys().as_flattened()];
        assert_eq!(keys.concat(), key.as_ref().map_or(&[][..], FlowKey::as_bytes));

        if let Some(key) = key {
            assert_eq!(FlowKey::from_bytes(key.as_bytes()), Ok(key));
            assert_eq!(FlowKey::new(key.source(), key.destination(), key.protocol()), Ok(key));
            assert!(key.to_string().len() < 128, "FLOWTALLY_FLOW_TEXT_LEN is too small");
        }
    }
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    testkit::sample_traffic().take(40).flat_map(|packet| [packet.flow.packet(0), packet.frame])
}
