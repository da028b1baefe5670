//! 13-byte keys into 4 rows of 2.5 MiB in all, on two cores.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use flowtally_bench::c::*;
use flowtally_bench::{Race, report};
use rapidhash::v3::{DEFAULT_RAPID_SECRETS, rapidhash_v3_nano_inline};

use crate::sketch::{BURST, Sketch, Stream, on_threads, pin};

const BYTES: usize = 5 << 19;
const KEYS: usize = 8_000_000;
const ALONE: &str = "One thread, bursts";

fn keys(exponent: f64) -> Vec<[u8; 13]> {
    testkit::zipf_stream(KEYS, 1_000_000, exponent, 1).into_iter().map(testkit::key_of).collect()
}

fn config() -> flowtally_sketch_config {
    flowtally_sketch_config { memory_bytes: BYTES as u64, ..Default::default() }
}

fn alone(sketch: &Sketch, stream: Stream<13>) -> Duration {
    sketch.cleared();
    on_threads(1, stream, |_, all| sketch.add(all))
}

/// Atomic counters that are placed as well as the library's table.
fn counters_on_huge_pages() -> &'static [AtomicU32] {
    const HUGE_PAGE: usize = 2 << 20;
    let layout = std::alloc::Layout::from_size_align(BYTES, HUGE_PAGE).expect("a valid layout");
    // SAFETY: the block is checked and zeroed before use, and never freed.
    unsafe {
        let block = std::alloc::alloc(layout);
        assert!(!block.is_null());
        libc::madvise(block.cast(), BYTES, libc::MADV_HUGEPAGE);
        block.write_bytes(0, BYTES);
        std::slice::from_raw_parts(block.cast(), BYTES / 4)
    }
}

/// Count-Min on atomic counters, with the same hash, and a burst's lines prefetched for writing.
fn add_atomically(counters: &[AtomicU32], keys: &[[u8; 13]]) {
    const MULTIPLIERS: [u64; 4] = [
        0xe220_a839_7b1d_cdaf,
        0x6e78_9e6a_a1b9_65f5,
        0x06c4_5d18_8009_454f,
        0xf88b_b8a8_724c_81ed,
    ];
    let width = counters.len() as u64 / 4;
    for burst in keys.chunks(BURST) {
        let mut places = [[&counters[0]; 4]; BURST];
        for (key, places) in burst.iter().zip(&mut places) {
            let hash = rapidhash_v3_nano_inline::<true, false>(key, &DEFAULT_RAPID_SECRETS);
            for (row, place) in places.iter_mut().enumerate() {
                let column = ((hash.wrapping_mul(MULTIPLIERS[row]) >> 32) * width) >> 32;
                *place = &counters[row * width as usize + column as usize];
                #[cfg(target_arch = "x86_64")]
                // SAFETY: a hint has no visible effect.
                unsafe {
                    use std::arch::x86_64::{_MM_HINT_ET0, _mm_prefetch};
                    _mm_prefetch::<_MM_HINT_ET0>(place.as_ptr().cast());
                }
            }
        }
        for counter in places[..burst.len()].as_flattened() {
            counter.fetch_add(1, Relaxed);
        }
    }
}

/// The nanoseconds in which a cache line passes from one core to the other.
fn crossing_nanos() -> f64 {
    const CROSSINGS: u32 = 20_000;
    let turn = AtomicU32::new(0);
    let time = on_threads::<13>(2, (&[], None), |thread, _| {
        for ours in (thread as u32..CROSSINGS).step_by(2) {
            while turn.load(Relaxed) != ours {
                std::hint::spin_loop();
            }
            turn.store(ours + 1, Relaxed);
        }
    });
    time.as_secs_f64() * 1e9 / f64::from(CROSSINGS)
}

pub fn beside_the_alternatives() {
    report::section(
        "Writers",
        "Ways to fill one sketch from two cores. A gain is a ratio of speeds.",
    );
    for (title, exponent) in [("Zipf 1.0", 1.0), ("Uniform", 0.0)] {
        let (keys, sketches) = (keys(exponent), [(); 2].map(|()| Sketch::new(config())));
        let (stream, sketch) = ((&keys[..], None), &sketches[0]);
        let atomics = counters_on_huge_pages();
        let (mut race, table) = (Race::new(KEYS), sketch.memory_bytes());
        let mut sides = vec![(ALONE, table)];
        race.self_timed_side(ALONE, || alone(sketch, stream));
        for (name, threads) in [("One writer", 1), ("Two writers", 2), ("Eight writers", 8)] {
            sides.push((name, table + sketch.add_by_writers(threads, 0, stream).1));
            race.self_timed_side(name, move || {
                sketch.cleared().add_by_writers(threads, 0, stream).0
            });
        }
        let [each, atomic, bulk] = [
            "Two threads, a table each",
            "Two threads, atomic 32-bit adds",
            "Bulk build, two threads",
        ];
        sides.extend([(each, 2 * table), (atomic, BYTES), (bulk, table)]);
        race.self_timed_side(each, || {
            let sketches = sketches.each_ref().map(Sketch::cleared);
            on_threads(2, stream, |thread, share| sketches[thread].add(share))
        });
        race.self_timed_side(atomic, || {
            on_threads(2, stream, |_, share| add_atomically(atomics, share.0))
        });
        race.self_timed_side(bulk, || {
            extern "C" fn pin_at_start(_: *mut std::ffi::c_void, thread: u32, steps: usize) {
                if steps == 0 {
                    pin(thread as usize);
                }
            }
            let config = || flowtally_bulk_config {
                threads: 2,
                on_work: Some(pin_at_start),
                ..Default::default()
            };
            sketch.cleared();
            on_threads(1, stream, |_, all| sketch.add_bulk(config(), all.0))
        });
        let standings = race.run(7);
        println!(
            "\n| {title} | M keys/s | Gain over one thread | Gain over atomic adds | KiB |\n|---|--:|--:|--:|--:|"
        );
        for (name, bytes) in sides {
            let [over_one, over_atomic] =
                [ALONE, atomic].map(|other| standings.speedup(name, other));
            println!(
                "| {name} | {:.0} | {over_one:.2} | {over_atomic:.2} | {} |",
                1e3 / standings.nanos(name),
                bytes >> 10
            );
        }
        println!("\nA cache line then passed between the two cores in {:.0} ns.", crossing_nanos());
    }
}

/// Prints a row: one thread's speed, and one and two writers' over it.
fn print_writers(name: &str, config: flowtally_sketch_config, batch: u32, stream: Stream<13>) {
    let (sketch, mut race) = (&Sketch::new(config), Race::new(KEYS));
    race.self_timed_side(ALONE, || alone(sketch, stream));
    for threads in [1, 2] {
        race.self_timed_side(&threads.to_string(), move || {
            sketch.cleared().add_by_writers(threads, batch, stream).0
        });
    }
    let standings = race.run(5);
    let [one, two] = ["1", "2"].map(|side| standings.speedup(side, ALONE));
    println!("| {name} | {:.0} | {one:.2} | {two:.2} |", 1e3 / standings.nanos(ALONE));
}

fn print_heading(title: &str) {
    println!(
        "\n| {title} | One thread, M keys/s | One writer's gain | Two writers' gain |\n|---|--:|--:|--:|"
    );
}

pub fn by_sketch() {
    let (keys, mut rng) = (keys(1.0), testkit::Rng::with_seed(1));
    let sizes: Vec<_> = keys.iter().map(|_| testkit::packet_size(&mut rng)).collect();
    report::section("Other sketches", "The same race, with one setting changed.");
    print_heading("Zipf 1.0");
    print_writers("Bytes as weights", config(), 0, (&keys, Some(&sizes)));
    for (name, config) in [
        ("Top 100", flowtally_sketch_config { top_k: 100, ..config() }),
        (
            "Count Sketch",
            flowtally_sketch_config { kind: FLOWTALLY_SKETCH_COUNT_SKETCH, ..config() },
        ),
        (
            "Conservative Update",
            flowtally_sketch_config { kind: FLOWTALLY_SKETCH_CONSERVATIVE, ..config() },
        ),
    ] {
        print_writers(name, config, 0, (&keys, None));
    }
}

pub fn by_batch() {
    let keys = keys(1.0);
    report::section("Batch sizes", "The keys that a writer gathers before it hands them on.");
    print_heading("Batch");
    for batch in [64, 256, 1024, 2048, 4096, 16384] {
        print_writers(&batch.to_string(), config(), batch, (&keys, None));
    }
}
