//! The whole path of a packet loop: a burst of frames to keys, and the keys into a sketch by bytes
//! with a top-32 list. A 10 Gbit/s link of the smallest frames allows 67 ns a packet.

use std::ffi::c_void;
use std::ptr::null_mut;

use flowtally_bench::sketch::{BURST, SIZES, Sketch, config};
use flowtally_bench::{Race, c, ok};

const PACKETS: usize = 1 << 22;
const FLOWS: usize = 500_000;
/// Room for a frame's headers. Each packet has its own, so they come from memory, not the cache.
const SLOT: usize = 128;

struct Frames {
    _buffers: Vec<u8>,
    starts: Vec<*const c_void>,
    captured_lens: Vec<u32>,
    wire_lens: Vec<u32>,
}

impl Frames {
    fn new() -> Self {
        let mut buffers = vec![0; PACKETS * SLOT];
        let (mut starts, mut captured_lens, mut wire_lens) = (vec![], vec![], vec![]);
        for (slot, packet) in
            buffers.chunks_exact_mut(SLOT).zip(testkit::traffic(PACKETS, FLOWS, 1))
        {
            slot[..packet.frame.len()].copy_from_slice(&packet.frame);
            starts.push(slot.as_ptr().cast());
            captured_lens.push(packet.frame.len() as u32);
            wire_lens.push(packet.wire_len);
        }
        Self { _buffers: buffers, starts, captured_lens, wire_lens }
    }

    fn parse(&self, mut count: impl FnMut(&c::flowtally_flow_burst)) {
        let struct_size = size_of::<c::flowtally_flow_burst>();
        let mut burst = c::flowtally_flow_burst { struct_size, ..Default::default() };
        for start in (0..PACKETS).step_by(BURST) {
            let frames = self.starts[start..].as_ptr();
            let [captured, wire] =
                [&self.captured_lens, &self.wire_lens].map(|lens| lens[start..].as_ptr());
            // SAFETY: each array has `BURST` items from `start` on.
            ok(unsafe {
                c::flowtally_flow_parse_gather(
                    c::FLOWTALLY_LINK_ETHERNET,
                    frames,
                    captured,
                    wire,
                    BURST,
                    &mut burst,
                )
            });
            count(&burst);
        }
    }
}

fn add<const N: usize>(sketch: &Sketch, keys: &[[u8; N]], bytes: &[u64], n: usize) {
    let (keys, bytes) = (keys[..n].as_ptr().cast(), bytes[..n].as_ptr());
    // SAFETY: the handle is live, and there are `n` keys and weights.
    ok(unsafe { c::flowtally_sketch_add_burst(sketch.as_ptr(), keys, N, N, n, bytes, null_mut()) });
}

fn main() {
    let frames = &Frames::new();
    let mut race = Race::new(PACKETS);
    race.side("parsing alone", || frames.parse(|_| ()));
    for (size, bytes) in SIZES {
        let mut sketch = Sketch::new(c::flowtally_sketch_config { top_k: 32, ..config(bytes) });
        race.side(&format!("parsing and counting, {size}"), move || {
            sketch.clear();
            frames.parse(|c::flowtally_flow_burst { ipv4, ipv6, .. }| {
                add(&sketch, &ipv4.keys, &ipv4.bytes, ipv4.n);
                add(&sketch, &ipv6.keys, &ipv6.bytes, ipv6.n);
            });
        });
    }
    race.run(5).print("Frame to counted flow");
}
