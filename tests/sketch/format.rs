//! A second reader, written from docs/snapshots.md and docs/snapshots/sketch.md alone.

use flowtally::sketch::Hash;
use flowtally::{Sketch, Snapshot, Tally};
use testkit::key_of;

/// s, i, and the counter of each slot.
const LEVELS: [(u64, u64, [usize; 8]); 8] = [
    (7, 4, [0, 1, 2, 3, 4, 5, 6, 7]),
    (8, 4, [0, 0, 1, 2, 3, 4, 5, 6]),
    (10, 3, [0, 0, 1, 1, 2, 3, 4, 5]),
    (11, 2, [0, 0, 1, 1, 2, 2, 3, 4]),
    (12, 3, [0, 0, 1, 1, 2, 2, 3, 3]),
    (13, 3, [0, 0, 0, 0, 1, 1, 2, 2]),
    (16, 4, [0, 0, 0, 0, 1, 1, 1, 1]),
    (64, 1, [0; 8]),
];

fn splitmix(seed: u64, i: u64) -> u64 {
    let mut z = seed.wrapping_add((i + 1).wrapping_mul(0x9e3779b97f4a7c15));
    z = (z ^ z >> 30).wrapping_mul(0xbf58476d1ce4e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d049bb133111eb);
    z ^ z >> 31
}

fn number(bytes: &[u8], offset: u64, len: usize) -> u64 {
    bytes[offset as usize..][..len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

fn key_hash(seed: u64, key: &[u8; 13]) -> u64 {
    let product =
        |a: u64, b: u64| (a.wrapping_mul(b), ((u128::from(a) * u128::from(b)) >> 64) as u64);
    let secret = splitmix(seed, 2);
    let (low, high) =
        product(number(key, 0, 8) ^ secret, number(key, 5, 8) ^ splitmix(seed, 0) ^ 13);
    let (low, high) = product(low ^ 0xaaaaaaaaaaaaaaaa, high ^ secret ^ 13);
    low ^ high
}

/// Every way to share out `steps`, in the order of their ranks. Counter 0 comes first in each.
fn splits(steps: u64, counters: u64) -> Vec<Vec<u64>> {
    if counters == 1 {
        return vec![vec![steps]];
    }
    let with_last = |last| {
        splits(steps - last, counters - 1).into_iter().map(move |rest| [rest, vec![last]].concat())
    };
    (0..=steps).flat_map(with_last).collect()
}

/// For each configuration number, the bits of each slot.
fn layouts() -> Vec<[(u64, u64); 8]> {
    let level = |(k, (s, i, counter_of)): (u64, (u64, u64, [usize; 8]))| {
        splits((64 - k * s) / i, k).into_iter().map(move |steps| {
            let start = |n: usize| {
                if n == steps.len() { 64 } else { steps[..n].iter().map(|t| s + t * i).sum() }
            };
            counter_of.map(|counter| (start(counter), start(counter + 1)))
        })
    };
    (1..=8).rev().zip(LEVELS).flat_map(level).collect()
}

fn estimate(body: &[u8], layouts: &[[(u64, u64); 8]], key: &[u8; 13]) -> u64 {
    let (seed, rows, row_lines) = (number(body, 0, 8), number(body, 8, 4), number(body, 12, 4));
    let counter = |r| {
        let entry =
            |(j, &byte): (u64, &u8)| splitmix(seed, (256 * j + u64::from(byte)) * 8 + r) >> 32;
        let h = match number(body, 44, 4) {
            0 => key_hash(seed, key),
            _ => (0..).zip(key).map(entry).fold(0, |sum, entry| sum ^ entry),
        };
        let y = h.wrapping_mul(splitmix(0, r) | 1);
        let line = 72 + 64 * (r * row_lines + (((y >> 32) * row_lines) >> 32));
        let p = y % (1 << 32) * 7;
        let (pool, slot) = (p >> 32, (p % (1 << 32) * 8) >> 32);
        let (start, end) = layouts[number(body, line + 56 + pool, 1) as usize][slot as usize];
        number(body, line + 8 * pool, 8) << (64 - end) >> (64 - end + start)
    };
    (0..rows).map(counter).fold(number(body, 64, 8), u64::min)
}

#[test]
fn the_documented_format_is_the_real_one() {
    let layouts = layouts();
    assert_eq!(layouts.len(), 251);
    for hash in [Hash::Rapid, Hash::Tabulation { max_key_len: 13 }] {
        let mut sketch =
            Sketch::builder().memory_bytes(1 << 16).seed(99).hash(hash).build().unwrap();
        let keys: Vec<[u8; 13]> = (0..5000).map(key_of).collect();
        let weights: Vec<_> =
            (0..5000).map(|i| if i % 40 == 0 { 1 << (i / 90) } else { i % 600 }).collect();
        sketch.add_burst(&keys, Some(&weights)).unwrap();
        assert!(sketch.stats().pools_at_level.iter().all(|&pools| pools > 0));

        let snapshot = sketch.save().unwrap();
        let (covered, checksum) = snapshot.split_at(snapshot.len() - 4);
        assert_eq!(covered[..16], *b"\x89FTALLY\n\x01\0\0\0\x02\0\0\0");
        assert_eq!(number(covered, 16, 8), snapshot.len() as u64);
        assert_eq!(number(checksum, 0, 4), crc32fast::hash(covered).into());
        assert!(
            keys.iter().all(|key| sketch.get(key) == Ok(estimate(&covered[24..], &layouts, key)))
        );
    }
}
