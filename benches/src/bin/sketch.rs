//! The sketch's speed: `sketch [plain|list]...`.

use flowtally_bench::c::{self, flowtally_sketch_config as Config};
use flowtally_bench::sketch::{Lap, SIZES, Sketch, config, lap, stream, with_list, without_list};
use flowtally_bench::{Race, Standings, report, wanted};

fn race(operations: usize, rounds: usize, sides: Vec<(&str, Lap<'_>)>) -> Standings {
    let mut race = Race::new(operations);
    for (name, lap) in sides {
        race.side(name, lap);
    }
    race.run(rounds)
}

fn variants(keys: &[[u8; 13]], bytes: usize) -> Vec<(&'static str, Lap<'_>)> {
    let default = config(bytes);
    let tabulation = Config { hash: c::FLOWTALLY_HASH_TABULATION, max_key_len: 13, ..default };
    [
        ("With pools of one shape", Config { counters: c::FLOWTALLY_COUNTERS_POOLS, ..default }),
        ("With 32-bit counters", Config { counters: c::FLOWTALLY_COUNTERS_FIXED32, ..default }),
        ("Conservative Update", Config { kind: c::FLOWTALLY_SKETCH_CONSERVATIVE, ..default }),
        ("Count Sketch", Config { kind: c::FLOWTALLY_SKETCH_COUNT_SKETCH, ..default }),
        ("With the tabulation hash", tabulation),
    ]
    .map(|(name, config)| (name, lap(config, keys, None)))
    .into()
}

/// The other ways in which a pipeline calls the default sketch.
fn calls<'a>(
    keys: &'a [[u8; 13]],
    long: &'a [[u8; 37]],
    sizes: &'a [u64],
    bytes: usize,
) -> Vec<(&'static str, Lap<'a>)> {
    let adding = |add: fn(&mut Sketch, &[[u8; 13]])| -> Lap<'a> {
        let mut sketch = Sketch::new(config(bytes));
        Box::new(move || {
            sketch.clear();
            add(&mut sketch, keys);
        })
    };
    let asking = |ask: fn(&Sketch, &[[u8; 13]])| -> Lap<'a> {
        let mut sketch = Sketch::new(config(bytes));
        sketch.add_bursts(keys, None);
        Box::new(move || ask(&sketch, keys))
    };
    let by_bytes = Config { unit: c::FLOWTALLY_UNIT_BYTES, ..config(bytes) };
    vec![
        ("By bytes", lap(config(bytes), keys, Some(sizes))),
        ("By bytes, with `unit` set", lap(by_bytes, keys, Some(sizes))),
        ("37-byte keys", lap(config(bytes), long, None)),
        ("Keys by pointer", adding(Sketch::add_gathered)),
        ("Bursts of 4", adding(|sketch, keys| sketch.add_bursts_of(4, keys, None))),
        ("One key a call", adding(|sketch, keys| keys.iter().for_each(|key| sketch.add(key, 1)))),
        ("Queries", asking(Sketch::get_bursts)),
        (
            "Queries, one key a call",
            asking(|sketch, keys| keys.iter().for_each(|key| _ = sketch.get(key))),
        ),
    ]
}

fn main() {
    let (keys, long) = (stream::<13>(), stream::<37>());
    let mut rng = testkit::Rng::with_seed(1);
    let sizes: Vec<_> = keys.iter().map(|_| testkit::packet_size(&mut rng)).collect();
    if wanted("plain") {
        report::section(
            "Without a list",
            "The first row is the default sketch, counting packets in bursts of 32. Three peers \
             follow,\nand then the same sketch with one thing changed.",
        );
        let races = SIZES.map(|(size, bytes)| {
            let mut sides = without_list(&keys, bytes);
            sides.extend(variants(&keys, bytes));
            sides.extend(calls(&keys, &long, &sizes, bytes));
            (size, race(keys.len(), 5, sides))
        });
        report::times("ns a key", &races);
    }
    if wanted("list") {
        report::section("With a list", "Each side also keeps its 32 heaviest keys.");
        let races = SIZES.map(|(size, bytes)| (size, race(keys.len(), 3, with_list(&keys, bytes))));
        report::times("ns a key", &races);
    }
}
