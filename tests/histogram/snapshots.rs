//! The saved form: fixed for ever, and safe to load whatever the bytes.

use flowtally::{ErrorKind, Histogram, Snapshot, Tally, Unit};
use testkit::{Rng, key_of};

use crate::{fixed, listed};

fn sample(key_len: usize) -> Histogram {
    let settings = fixed(key_len, 200).expected_total(1 << 29).seed(7).unit(Unit::Packets);
    let mut histogram = settings.build().unwrap();
    for id in 0..200 {
        histogram.add(&key_of::<64>(id)[..key_len], count_of(id)).unwrap();
    }
    histogram
}

fn count_of(id: u64) -> u64 {
    if id == 0 { 1 << 28 } else { id * id * 3 }
}

fn splitmix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add((index + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn permute(x: u64, bits: u32) -> u64 {
    let times = |x: u64, factor: u64| x.wrapping_mul(factor) & u64::MAX >> (64 - bits);
    let fold = |x: u64| x ^ x >> (bits / 2);
    let x = fold(times(x, 0x9e37_79b9_7f4a_7c15));
    times(fold(times(x, 0xbf58_476d_1ce4_e5b9)), 0x94d0_49bb_1331_11eb)
}

/// Looks `key` up by following docs/snapshots/histogram.md, with none of the library's code.
fn count_by_the_book(snapshot: &[u8], key: &[u8]) -> Option<u64> {
    let body = &snapshot[24..];
    let (buckets, slots) = (number(&body[36..40]), number(&body[40..44]) as usize);
    let salt = |i| splitmix(splitmix(number(&body[16..24]), buckets), i);
    let (first, rest) = key.split_at(key.len().min(8));
    let bits = 8 * first.len() as u32;
    let digest = match rest.len() {
        0 => salt(0) >> (64 - bits),
        1..=8 => permute(number(rest) ^ salt(0), 64),
        _ => {
            let secrets = std::array::from_fn(|i| splitmix(salt(2), 1 + i as u64));
            let secrets = rapidhash::v3::RapidSecrets { seed: splitmix(salt(2), 0), secrets };
            rapidhash::v3::rapidhash_v3_seeded(rest, &secrets)
        }
    };
    let x = permute(number(first) ^ digest, bits) << (64 - bits);
    let product = u128::from(x) * u128::from(buckets);
    let (home, tag) = ((product >> 64) as u64, product as u64 >> 49);
    let step = 1 + ((u128::from(splitmix(salt(1), tag)) * u128::from(buckets - 1)) >> 64) as u64;
    let remainder_len = bits.saturating_sub(buckets.ilog2() + 15).div_ceil(8) as usize;
    let tail = [&((product as u64) << 15).to_le_bytes()[8 - remainder_len..], rest].concat();

    let (lines, tails) = body[52..].split_at(64 * buckets as usize);
    [(home, tag), ((home + step) % buckets, tag | 0x8000)].into_iter().find_map(|(bucket, tag)| {
        let word = |i: usize| number(&lines[64 * bucket as usize + 2 * i..][..2]);
        let tail_at = |slot| &tails[(bucket as usize * slots + slot) * tail.len()..][..tail.len()];
        let slot = (0..word(15) as usize & 0xff).find(|&s| word(s) == tag && tail_at(s) == tail)?;
        let pool = (0..word(15) as usize >> 8 & 0x1f)
            .map(|j| word(if j % 2 == 0 { 31 - j / 2 } else { 14 - j / 2 }));
        let digits = pool.filter(|digit| digit >> 12 == slot as u64);
        Some(digits.rev().fold(0, |high, digit| high << 12 | digit & 0xfff) << 16 | word(16 + slot))
    })
}

#[test]
fn the_bytes_are_as_documented() {
    for key_len in 1..=64 {
        let snapshot = sample(key_len).save().unwrap();
        for id in 0..256 {
            let count = count_by_the_book(&snapshot, &key_of::<64>(id)[..key_len]);
            assert_eq!(count, (id < 200).then(|| count_of(id)), "{key_len} bytes");
        }
    }
}

#[test]
fn a_reload_gives_the_same_bytes_and_a_cut_gives_an_error() {
    let snapshot = sample(13).save().unwrap();
    assert!(Histogram::load(&snapshot).unwrap().save().unwrap() == snapshot);
    for len in 0..snapshot.len() {
        assert_eq!(Histogram::load(&snapshot[..len]).unwrap_err().kind(), ErrorKind::Corrupt);
    }
}

#[test]
fn damage_under_a_good_checksum_is_refused_or_harmless() {
    let mut rng = Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for key_len in [1, 2, 4, 13, 20] {
        let original = sample(key_len).save().unwrap();
        let covered = original.len() - 4;
        for at in 24..covered.min(2000) {
            let mut bytes = original.clone();
            bytes[at] = if rng.bool() { rng.u8(..) } else { bytes[at] ^ 1 << rng.u8(..8) };
            let checksum = crc32fast::hash(&bytes[..covered]);
            bytes[covered..].copy_from_slice(&checksum.to_le_bytes());
            match Histogram::load(&bytes) {
                Ok(histogram) => {
                    behaves(histogram);
                    accepted += 1;
                }
                Err(error) => {
                    assert_eq!(error.kind(), ErrorKind::Corrupt);
                    refused += 1;
                }
            }
        }
    }
    assert!(accepted > 100 && refused > 100);
}

/// What it lists can be read, added to and removed, down to nothing.
fn behaves(mut histogram: Histogram) {
    let entries: Vec<_> = histogram.iter().collect();
    assert_eq!(listed(&histogram).values().sum::<u64>(), histogram.stats().total);
    let grown: Vec<_> = entries.iter().map(|e| histogram.add(e.key(), 1 << 16).is_ok()).collect();
    for (entry, grown) in entries.iter().zip(grown) {
        histogram.remove(entry.key(), entry.count + (u64::from(grown) << 16)).unwrap();
    }
    assert_eq!((histogram.stats().keys, histogram.stats().total), (0, 0));
}
