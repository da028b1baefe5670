//! Any bytes, as a frame. The first two choose the link type.

#![no_main]

use flowtally::flow::{Burst, FlowKey, LinkType, MAX_INNER, Parser};
use libfuzzer_sys::fuzz_target;
use testkit::{every_framing, every_tunnel, flow_of};

fuzz_target!(init: flowtally_fuzz::seed("frame", seeds()), |input: &[u8]| {
    let Some((&number, frame)) = input.split_first_chunk() else { return };
    let link = LinkType::from_pcap(u16::from_le_bytes(number).into()).unwrap_or_default();
    let outermost = FlowKey::parse(link, frame);
    let mut burst = Burst::new();
    for depth in [0, 1, MAX_INNER] {
        let parser = Parser::new(link).inner(depth);
        let parsed = parser.parse(frame);
        let key = parsed.ok().map(|parsed| parsed.key);
        assert_eq!(key.is_some(), outermost.is_some(), "a tunnel never costs a frame");

        // Bursts have a short cut of their own, which must agree.
        burst.clear();
        burst.fill_with(parser, [(frame, 1500)]);
        let keys = [burst.ipv4().keys().as_flattened(), burst.ipv6().keys().as_flattened()];
        assert_eq!(keys.concat(), key.as_ref().map_or(&[][..], FlowKey::as_bytes));

        if let Ok(parsed) = parsed {
            assert!(u32::from(parsed.tunnels) <= depth);
            assert!(parsed.tunnels > 0 || key == outermost);
            assert!(parsed.tcp_flags == 0 || parsed.key.protocol() == 6);
        }
    }
    if let Some(key) = outermost {
        assert_eq!(FlowKey::from_bytes(key.as_bytes()), Ok(key));
        assert_eq!(FlowKey::new(key.source(), key.destination(), key.protocol()), Ok(key));
        assert!(key.to_string().len() < 128, "FLOWTALLY_FLOW_TEXT_LEN is too small");
    }
});

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    const RAW_IP: u16 = 101;
    [0, 2].map(|id| flow_of(id).packet(0)).into_iter().flat_map(|packet| {
        let framed = every_framing(&packet).into_iter().map(|it| (it.link_type, it.frame));
        let tunnelled = every_tunnel(&packet).into_iter().map(|it| (RAW_IP, it.packet));
        framed
            .chain(tunnelled)
            .map(|(link_type, frame)| [&link_type.to_le_bytes(), &frame[..]].concat())
    })
}
