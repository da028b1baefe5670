//! The paper's setting: 8 rows of 32-bit counters, three widths, and 4-byte keys.

use std::ffi::c_void;
use std::hint::black_box;

use flowtally_bench::c::*;
use flowtally_bench::{Race, report};

use crate::sketch::{BURST, Sketch, on_threads, pin};

const ROWS: usize = 8;
const WIDTHS: [usize; 3] = [2003, 20_071, 200_003];
const KEYS: usize = 4_000_000;

fn keys() -> Vec<[u8; 4]> {
    testkit::zipf_stream(KEYS, 1 << 20, 1.1, 1).into_iter().map(testkit::key_of).collect()
}

/// A row is a whole number of cache lines, so the width is rounded up to a multiple of 16.
fn sketch(width: usize, tabulated: bool) -> Sketch {
    Sketch::new(flowtally_sketch_config {
        memory_bytes: (ROWS * 4 * width.next_multiple_of(16)) as u64,
        rows: ROWS as u32,
        counters: FLOWTALLY_COUNTERS_FIXED32,
        hash: tabulated.into(),
        max_key_len: if tabulated { 4 } else { 0 },
        ..Default::default()
    })
}

/// A bare Count-Min that hashes a burst and then counts it, so that only `hash` differs.
fn count(counters: &mut [u32], keys: &[[u8; 4]], hash: impl Fn([u8; 4]) -> [u32; ROWS]) {
    let width = counters.len() / ROWS;
    for burst in keys.chunks_exact(BURST) {
        let columns: [_; BURST] = std::array::from_fn(|i| {
            hash(burst[i]).map(|word| ((u64::from(word) * width as u64) >> 32) as u32)
        });
        for (row, counters) in counters.chunks_exact_mut(width).enumerate() {
            columns.iter().for_each(|columns| counters[columns[row] as usize] += 1);
        }
    }
}

pub fn tabulation() {
    use std::array::from_fn;
    let (keys, mut rng) = (keys(), testkit::Rng::with_seed(2));
    let merged: [[[u32; ROWS]; 256]; 4] = from_fn(|_| from_fn(|_| from_fn(|_| rng.u32(..))));
    let separate: [[[u32; 256]; 4]; ROWS] =
        from_fn(|row| from_fn(|at| from_fn(|byte| merged[at][byte][row])));
    let by_merged = |key: [u8; 4]| -> [u32; ROWS] {
        let entries: [_; 4] = from_fn(|at| merged[at][usize::from(key[at])]);
        from_fn(|row| entries[0][row] ^ entries[1][row] ^ entries[2][row] ^ entries[3][row])
    };
    let by_separate = |key: [u8; 4]| -> [u32; ROWS] {
        from_fn(|row| (0..4).fold(0, |sum, at| sum ^ separate[row][at][usize::from(key[at])]))
    };
    report::section(
        "Merged tabulation",
        "One look-up in a merged table gives all eight rows' hashes. The width is counters a row.",
    );
    let race = Race::new(KEYS)
        .side("Merged", || keys.iter().for_each(|&key| _ = black_box(by_merged(key))))
        .side("Separate", || keys.iter().for_each(|&key| _ = black_box(by_separate(key))))
        .run(7);
    report::times("Tables", &[("Hashing alone, ns a key", race)]);

    let names =
        ["Bare loop, separate", "Bare loop, merged", "Library, merged", "Library, default hash"];
    println!("\n| Width, ns a key | {} |\n|---|--:|--:|--:|--:|", names.join(" | "));
    for width in WIDTHS {
        let [mut first, mut second] = [(); 2].map(|()| vec![0; ROWS * width]);
        let sketches = [true, false].map(|tabulated| sketch(width, tabulated));
        let standings = Race::new(KEYS)
            .side(names[0], || count(&mut first, &keys, by_separate))
            .side(names[1], || count(&mut second, &keys, by_merged))
            .side(names[2], || sketches[0].add((&keys, None)))
            .side(names[3], || sketches[1].add((&keys, None)))
            .run(7);
        assert!(first == second);
        let figure = |name| standings.time_beside(name, names[0]);
        println!("| {width} | {} |", names.map(figure).join(" | "));
    }
}

/// Pins each thread, and has thread 1 do `context` turns of a loop for every step.
extern "C" fn dawdle(context: *mut c_void, thread: u32, steps: usize) {
    if steps == 0 {
        pin(thread as usize);
    }
    let turns = 0..thread as usize * steps * context.addr();
    black_box(turns.fold(3_u64, |square, _| square.wrapping_mul(square) | 1));
}

pub fn pairing() {
    let keys = keys();
    report::section(
        "Pairing",
        "A bulk build on two threads, of which one is slowed. Paired threads shift work to the faster.",
    );
    report::table("Width", &["Added work", "Paired, ns a key", "Split in halves, ns a key"]);
    for width in WIDTHS {
        for (added, turns) in
            [("none", 0), ("4 cycles a step", 1), ("8 cycles a step", 2), ("16 cycles a step", 4)]
        {
            let (sketch, keys, mut race) = (&sketch(width, true), &keys[..], Race::new(KEYS));
            for (name, fixed_split) in [("fixed", 1), ("paired", 0)] {
                race.self_timed_side(name, move || {
                    on_threads(1, (keys, None), |_, _| {
                        let (on_work, context) =
                            (Some(dawdle as _), std::ptr::without_provenance_mut(turns));
                        sketch.add_bulk(
                            flowtally_bulk_config {
                                threads: 2,
                                fixed_split,
                                on_work,
                                context,
                                ..Default::default()
                            },
                            keys,
                        );
                    })
                });
            }
            let standings = race.run(7);
            let times = ["paired", "fixed"].map(|side| standings.time_beside(side, "paired"));
            println!("| {width} | {added} | {} |", times.join(" | "));
        }
    }
}
