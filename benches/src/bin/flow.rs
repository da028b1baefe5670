//! Frames to flow keys, beside the etherparse crate.

use std::ffi::{CString, c_void};
use std::hint::black_box;
use std::mem::transmute;

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use flowtally_bench::{Race, c, ok, report};
use testkit::{Flow, Packet};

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

type Lens = *const u32;
type Gather = unsafe extern "C" fn(
    u32,
    *const *const c_void,
    Lens,
    Lens,
    usize,
    *mut c::flowtally_flow_burst,
) -> i32;
type Parse = unsafe extern "C" fn(u32, *const c_void, usize, *mut c_void, usize, *mut usize) -> i32;

/// The two calls of the build that `FLOWTALLY_BASELINE` names.
fn baseline() -> Option<(Gather, Parse)> {
    let path = CString::new(std::env::var("FLOWTALLY_BASELINE").ok()?).expect("a path");
    // SAFETY: it is a build of this library, in which these names have these types.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_DEEPBIND);
        assert!(!library.is_null(), "cannot load {path:?}");
        let [gather, parse] = [c"flowtally_flow_parse_gather", c"flowtally_flow_parse"]
            .map(|name| libc::dlsym(library, name.as_ptr()));
        transmute::<*mut c_void, Option<Gather>>(gather)
            .zip(transmute::<*mut c_void, Option<Parse>>(parse))
    }
}

/// Enters one tunnel.
unsafe extern "C" fn gather_inner(
    link: u32,
    frames: *const *const c_void,
    captured_lens: Lens,
    wire_lens: Lens,
    n: usize,
    out: *mut c::flowtally_flow_burst,
) -> i32 {
    // SAFETY: the two calls ask the same of their arguments.
    unsafe {
        c::flowtally_flow_parse_gather_inner(link, 1, frames, captured_lens, wire_lens, n, out)
    }
}

#[inline(never)]
fn in_bursts(ring: &Ring, gather: Gather) {
    let struct_size = size_of::<c::flowtally_flow_burst>();
    let mut burst = c::flowtally_flow_burst { struct_size, ..Default::default() };
    for start in (0..FRAMES_PER_LAP).step_by(BURST) {
        // SAFETY: each array has `BURST` items from `start` on.
        ok(unsafe {
            gather(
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

#[inline(never)]
fn singly(ring: &Ring, parse: Parse) {
    let (mut key, mut len) = ([0_u8; 37], 0);
    for frame in ring.each_frame() {
        let (link, start) = (c::FLOWTALLY_LINK_ETHERNET, frame.as_ptr().cast());
        // SAFETY: both buffers are as long as stated.
        ok(unsafe { parse(link, start, frame.len(), key.as_mut_ptr().cast(), 37, &mut len) });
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
    let ipv6 = mixed().filter(|packet| packet.flow.source.is_ipv6());
    let tagged = |mut packet: Packet| {
        packet.frame.splice(12..12, [0x81, 0, 0, 7]);
        packet
    };
    report::section(
        "Plain frames",
        "The frames lie in 1,024 packet buffers, which fit the cache, or in 65,536, which do not.",
    );
    let rings = [
        ("IPv4", Ring::new(ipv4(), 1 << 10)),
        ("IPv4 in a VLAN", Ring::new(ipv4().map(tagged), 1 << 10)),
        ("IPv6", Ring::new(ipv6, 1 << 10)),
        ("A fifth IPv6", Ring::new(mixed(), 1 << 10)),
        ("The same, 65,536 buffers", Ring::new(mixed(), 1 << 16)),
    ];
    let races = rings.map(|(title, ring)| {
        let (ring, mut race) = (&ring, Race::new(FRAMES_PER_LAP));
        race.side("Bursts of 32", || in_bursts(ring, c::flowtally_flow_parse_gather));
        race.side("One frame a call", || singly(ring, c::flowtally_flow_parse));
        if let Some((gather, parse)) = baseline() {
            race.side("The baseline, bursts of 32", move || in_bursts(ring, gather));
            race.side("The baseline, one frame a call", move || singly(ring, parse));
        }
        (title, race.side("etherparse", || with_etherparse(ring)).run(9))
    });
    report::times("ns a frame", &races);

    let in_vxlan = |packet: Packet| {
        let tunnel = Flow::new("203.0.113.1:50000", "203.0.113.2:4789", 17);
        let headers = [tunnel.frame(packet.wire_len as u16 + 8), vec![8, 0, 0, 0, 0, 0, 7, 0]];
        Packet { frame: [headers.concat(), packet.frame].concat(), ..packet }
    };
    let ring = Ring::new(ipv4().map(in_vxlan), 1 << 10);
    let race = Race::new(FRAMES_PER_LAP)
        .side("The outer flow", || in_bursts(&ring, c::flowtally_flow_parse_gather))
        .side("The inner flow", || in_bursts(&ring, gather_inner))
        .run(9);
    report::section("Tunnels", "Bursts of 32, in 1,024 buffers.");
    report::times("ns a frame", &[("IPv4 in VXLAN", race)]);
}
