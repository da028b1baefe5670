//! Frames to flow keys, beside the etherparse crate.

use std::ffi::c_void;
use std::hint::black_box;

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use flowtally_bench::{Race, c, ok};
use testkit::Packet;

const BURST: usize = 32;
const FRAMES_PER_LAP: usize = 1 << 20;
/// Frames lie as in a pool of packet buffers: an odd number of cache lines apart.
const SLOT: usize = 37 * 64;

/// Frames in packet buffers, in the order in which they arrive.
struct Ring {
    _buffers: Vec<u8>,
    frames: Vec<*const c_void>,
    captured_lens: Vec<u32>,
    wire_lens: Vec<u32>,
}

impl Ring {
    fn new(packets: impl Iterator<Item = Packet>, len: usize) -> Self {
        let mut buffers = vec![0; len * SLOT + 64];
        let first = buffers.as_ptr().align_offset(64);
        let mut slots: Vec<_> = buffers[first..].chunks_exact_mut(SLOT).collect();
        testkit::Rng::with_seed(1).shuffle(&mut slots);
        let (mut frames, mut captured_lens, mut wire_lens) = (vec![], vec![], vec![]);
        for (slot, packet) in slots.into_iter().zip(packets) {
            slot[..packet.frame.len()].copy_from_slice(&packet.frame);
            frames.push(slot.as_ptr().cast());
            captured_lens.push(packet.frame.len() as u32);
            wire_lens.push(packet.wire_len);
        }
        // A new order on each pass, or the branch predictor would learn the ring by heart.
        let mut rng = testkit::Rng::with_seed(2);
        let order: Vec<_> = (0..FRAMES_PER_LAP).map(|_| rng.usize(..len)).collect();
        Self {
            _buffers: buffers,
            frames: order.iter().map(|&i| frames[i]).collect(),
            captured_lens: order.iter().map(|&i| captured_lens[i]).collect(),
            wire_lens: order.iter().map(|&i| wire_lens[i]).collect(),
        }
    }

    fn each_frame(&self) -> impl Iterator<Item = &[u8]> {
        // SAFETY: each frame lies in `_buffers`.
        let frame = |(&start, &len): (&*const c_void, &u32)| unsafe {
            std::slice::from_raw_parts(start.cast(), len as usize)
        };
        self.frames.iter().zip(&self.captured_lens).map(frame)
    }
}

fn in_bursts(ring: &Ring) {
    let struct_size = size_of::<c::flowtally_flow_burst>();
    let mut burst = c::flowtally_flow_burst { struct_size, ..Default::default() };
    for start in (0..FRAMES_PER_LAP).step_by(BURST) {
        // SAFETY: each array has `BURST` items from `start` on.
        ok(unsafe {
            c::flowtally_flow_parse_gather(
                c::FLOWTALLY_LINK_ETHERNET,
                ring.frames[start..].as_ptr(),
                ring.captured_lens[start..].as_ptr(),
                ring.wire_lens[start..].as_ptr(),
                BURST,
                &mut burst,
            )
        });
        assert_eq!(burst.ipv4.n + burst.ipv6.n, BURST);
    }
}

fn singly(ring: &Ring) {
    let (mut key, mut len) = ([0_u8; 37], 0);
    for frame in ring.each_frame() {
        let (link, start) = (c::FLOWTALLY_LINK_ETHERNET, frame.as_ptr().cast());
        // SAFETY: both buffers are as long as stated.
        ok(unsafe {
            c::flowtally_flow_parse(link, start, frame.len(), key.as_mut_ptr().cast(), 37, &mut len)
        });
    }
}

fn with_etherparse(ring: &Ring) {
    for frame in ring.each_frame() {
        let packet = LaxSlicedPacket::from_ethernet(frame).expect("an Ethernet frame");
        let ports = match &packet.transport {
            Some(TransportSlice::Tcp(tcp)) => (tcp.source_port(), tcp.destination_port()),
            Some(TransportSlice::Udp(udp)) => (udp.source_port(), udp.destination_port()),
            _ => panic!("no ports"),
        };
        match &packet.net {
            Some(LaxNetSlice::Ipv4(ip)) => {
                black_box((ip.header().source(), ip.header().destination(), ports));
            }
            Some(LaxNetSlice::Ipv6(ip)) => {
                black_box((ip.header().source(), ip.header().destination(), ports));
            }
            _ => panic!("not IP"),
        }
    }
}

fn main() {
    let mixed = || testkit::traffic(1 << 20, 100_000, 1);
    let ipv4 = || mixed().filter(|packet| packet.flow.source.is_ipv4());
    let tagged = |mut packet: Packet| {
        packet.frame.splice(12..12, [0x81, 0, 0, 7]);
        packet
    };
    for (title, ring) in [
        ("IPv4, 1,024 buffers", Ring::new(ipv4(), 1 << 10)),
        ("IPv4 in a VLAN, 1,024 buffers", Ring::new(ipv4().map(tagged), 1 << 10)),
        ("A fifth IPv6, 1,024 buffers", Ring::new(mixed(), 1 << 10)),
        ("A fifth IPv6, 65,536 buffers", Ring::new(mixed(), 1 << 16)),
    ] {
        Race::new(FRAMES_PER_LAP)
            .side("flowtally_flow_parse_gather", || in_bursts(&ring))
            .side("flowtally_flow_parse", || singly(&ring))
            .side("etherparse", || with_etherparse(&ring))
            .run(9)
            .print(title);
    }
}
