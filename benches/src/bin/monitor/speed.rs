//! One writer beside a sketch with a list, and beside an exact table.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::time::Instant;

use flowtally_bench::frames::Frames;
use flowtally_bench::sketch::{self, BURST, SIZES, Sketch};
use flowtally_bench::{Race, c, call_times, ok, report};

use crate::PACKETS;
use crate::handle::{FOUR_VIEWS, Monitor, config};

unsafe extern "C" {
    safe fn dpdk_start() -> i32;
    fn dpdk_flows_start(ipv4_flows: usize, ipv6_flows: usize);
    fn dpdk_flows_add(frames: *const *const c_void, wire_lens: *const u32);
}

fn add<const N: usize>(sketch: &Sketch, keys: &[[u8; N]], bytes: &[u64], n: usize) {
    let (keys, bytes) = (keys[..n].as_ptr().cast(), bytes[..n].as_ptr());
    // SAFETY: the handle is live, and there are `n` keys and weights.
    ok(unsafe { c::flowtally_sketch_add_burst(sketch.as_ptr(), keys, N, N, n, bytes, null_mut()) });
}

fn parse_into(sketch: &Sketch, frames: &Frames) {
    let struct_size = size_of::<c::flowtally_flow_burst>();
    let mut flows = c::flowtally_flow_burst { struct_size, ..Default::default() };
    for burst in frames.bursts() {
        let (link, lens) = (c::FLOWTALLY_LINK_ETHERNET, burst.captured_lens);
        // SAFETY: a burst has that many frames.
        ok(unsafe {
            c::flowtally_flow_parse_gather(
                link,
                burst.frames,
                lens,
                burst.wire_lens,
                BURST,
                &mut flows,
            )
        });
        add(sketch, &flows.ipv4.keys, &flows.ipv4.bytes, flows.ipv4.n);
        add(sketch, &flows.ipv6.keys, &flows.ipv6.bytes, flows.ipv6.n);
    }
}

pub fn race(workload: &str, frames: &Frames, flows: usize) {
    assert_eq!(dpdk_start(), 0);
    let mut race = Race::new(PACKETS);
    for (size, bytes) in SIZES {
        for (name, views) in [("one view", c"flow"), ("four views", FOUR_VIEWS)] {
            race.self_timed_side(&format!("{name} {size}"), move || {
                let (monitor, start) = (Monitor::new(config(views, bytes)), Instant::now());
                frames.bursts().for_each(|burst| monitor.add(0, burst));
                start.elapsed()
            });
        }
        race.self_timed_side(&format!("sketch {size}"), move || {
            let unit = c::FLOWTALLY_UNIT_BYTES;
            let listing = c::flowtally_sketch_config { top_k: 128, unit, ..sketch::config(bytes) };
            let (sketch, start) = (Sketch::new(listing), Instant::now());
            parse_into(&sketch, frames);
            start.elapsed()
        });
    }
    race.self_timed_side("rte_hash", || {
        // SAFETY: DPDK has started, and a burst has as many frames as the peer takes.
        unsafe {
            dpdk_flows_start(flows * 4 / 5, flows / 5);
            let start = Instant::now();
            frames.bursts().for_each(|burst| dpdk_flows_add(burst.frames, burst.wire_lens));
            start.elapsed()
        }
    });
    let standings = race.run(5);
    let columns = ["One view", "Four views", "Parser and sketch", "`rte_hash`"];
    report::table(&format!("{workload}: ns a packet"), &columns);
    for (size, _) in SIZES {
        let [one, four, sketch] =
            ["one view", "four views", "sketch"].map(|name| format!("{name} {size}"));
        let times =
            [&one, &four, &sketch, "rte_hash"].map(|side| standings.time_beside(side, &one));
        println!("| {size} | {} |", times.join(" | "));
    }
}

pub fn worst_bursts(workloads: &[(&str, &Frames)]) {
    report::section("The slowest bursts", "One call with 32 frames.");
    report::table("µs", &["Median", "99.9%", "Worst"]);
    for (workload, frames) in workloads {
        for (name, views) in [("One view", c"flow"), ("Four views", FOUR_VIEWS)] {
            for (size, bytes) in [SIZES[0], SIZES[2]] {
                let new = || Monitor::new(config(views, bytes));
                let times =
                    call_times(frames.burst_count(), new, |it, i| it.add(0, frames.burst(i)));
                println!("| {name} of {size}, {workload} | {} |", report::percentiles(&times));
            }
        }
    }
}
