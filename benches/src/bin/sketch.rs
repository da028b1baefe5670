//! The sketch's speed. Sections: `plain`, `list`, `variants`, `calls`, `hashes`.

use std::hint::black_box;

use flowtally_bench::c::{self, flowtally_sketch_config as Config};
use flowtally_bench::sketch::{Lap, SIZES, Sketch, config, lap, stream, with_list, without_list};
use flowtally_bench::{Race, wanted};

fn race(title: &str, operations: usize, rounds: usize, sides: Vec<(&str, Lap<'_>)>) {
    let mut race = Race::new(operations);
    for (name, lap) in sides {
        race.side(name, lap);
    }
    race.run(rounds).print(title);
}

fn variants(keys: &[[u8; 13]], bytes: usize) -> Vec<(&'static str, Lap<'_>)> {
    let default = config(bytes);
    let tabulation = Config { hash: c::FLOWTALLY_HASH_TABULATION, max_key_len: 13, ..default };
    [
        ("adaptive pools", default),
        ("(64,4,0,1) pools", Config { counters: c::FLOWTALLY_COUNTERS_POOLS, ..default }),
        ("fixed 32-bit", Config { counters: c::FLOWTALLY_COUNTERS_FIXED32, ..default }),
        ("Conservative Update", Config { kind: c::FLOWTALLY_SKETCH_CONSERVATIVE, ..default }),
        ("Count Sketch", Config { kind: c::FLOWTALLY_SKETCH_COUNT_SKETCH, ..default }),
        ("tabulation hash", tabulation),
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
    let listed = Config { top_k: 32, ..config(bytes) };
    let by_bytes = Config { unit: c::FLOWTALLY_UNIT_BYTES, ..config(bytes) };
    vec![
        ("burst", lap(config(bytes), keys, None)),
        ("burst, top 32", lap(listed, keys, None)),
        ("burst, byte weights", lap(config(bytes), keys, Some(sizes))),
        ("burst, byte weights, unit bytes", lap(by_bytes, keys, Some(sizes))),
        ("burst, byte weights, top 32", lap(listed, keys, Some(sizes))),
        ("burst, 37-byte keys", lap(config(bytes), long, None)),
        ("gather", adding(Sketch::add_gathered)),
        ("burst of 4", adding(|sketch, keys| sketch.add_bursts_of(4, keys, None))),
        ("single add", adding(|sketch, keys| keys.iter().for_each(|key| sketch.add(key, 1)))),
        ("burst query", asking(Sketch::get_bursts)),
        ("single query", asking(|sketch, keys| keys.iter().for_each(|key| _ = sketch.get(key)))),
    ]
}

/// The two candidates for the key hash, inlined, on keys that are in the cache.
fn hashes<const N: usize>(keys: &[[u8; N]]) {
    use rapidhash::v3::{RapidSecrets, rapidhash_v3_nano_inline as rapid};
    let (keys, secrets, seed) = (&keys[..500], black_box(RapidSecrets::seed(1)), black_box(1));
    fn repeat<const N: usize>(keys: &[[u8; N]], hash: impl Fn(&[u8]) -> u64) {
        for _ in 0..2000 {
            black_box(black_box(keys).iter().fold(0, |sum, key| sum ^ hash(key)));
        }
    }
    let mut race = Race::new(2000 * keys.len());
    race.side("rapidhash v3", || repeat(keys, |key| rapid::<true, false>(key, &secrets)));
    race.side("XXH3", || repeat(keys, |key| xxhash_rust::xxh3::xxh3_64_with_seed(key, seed)));
    race.run(9).print(&format!("Hashing {N} bytes"));
}

fn main() {
    let (keys, long) = (stream::<13>(), stream::<37>());
    let mut rng = testkit::Rng::with_seed(1);
    let sizes: Vec<_> = keys.iter().map(|_| testkit::packet_size(&mut rng)).collect();
    for (size, bytes) in SIZES {
        if wanted("plain") {
            race(&format!("Bursts, {size}"), keys.len(), 7, without_list(&keys, bytes));
        }
        if wanted("list") {
            race(&format!("With a list, {size}"), keys.len(), 3, with_list(&keys, bytes));
        }
        if wanted("variants") {
            race(&format!("Variants, {size}"), keys.len(), 5, variants(&keys, bytes));
        }
        if wanted("calls") {
            race(&format!("Calls, {size}"), keys.len(), 5, calls(&keys, &long, &sizes, bytes));
        }
    }
    if wanted("hashes") {
        hashes(&keys);
        hashes(&long);
    }
}
