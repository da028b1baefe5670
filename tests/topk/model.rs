//! Every guarantee against a plain map, through random histories and through hostile streams.

use std::collections::HashMap;

use flowtally::{ErrorKind, Keys, Snapshot, Tally, TopK, Unit};
use testkit::{Rng, key_of};

use crate::list;

struct Modelled {
    topk: TopK,
    counts: HashMap<Vec<u8>, u64>,
}

/// Lengths with code of their own, and others.
const KEY_LENS: [usize; 9] = [13, 13, 4, 8, 16, 37, 0, 7, 64];

fn key(id: u64, len: usize) -> Vec<u8> {
    key_of::<64>(id)[..len].to_vec()
}

impl Modelled {
    /// Its table has about `lines` lines.
    fn new(k: u32, lines: u64, unit: Unit) -> Self {
        let builder = TopK::builder().k(k).max_key_len(64).unit(unit).seed(7);
        let mut sizes = (0..).map(|i| u64::from(k) * 150 + 64 * i);
        let least = sizes.find(|&bytes| builder.memory_bytes(bytes).build().is_ok()).unwrap();
        let topk = builder.memory_bytes(least + 64 * lines).build().unwrap();
        Self { topk, counts: HashMap::new() }
    }

    fn random(rng: &mut Rng, unit: Unit) -> Self {
        Self::new([1, 2, 5, 20, 20, 200][rng.usize(..6)], rng.u64(..200) >> rng.u32(..8), unit)
    }

    fn add_burst(&mut self, ids: &[u64], len: usize, weights: &[u64]) {
        let packed: Vec<u8> = ids.iter().flat_map(|&id| key(id, len)).collect();
        let keys = Keys::strided(&packed, len, len, ids.len()).unwrap();
        let total = self.topk.stats().total;
        let sums = weights.iter().scan(total, |sum, &w| sum.checked_add(w).inspect(|&s| *sum = s));
        let fitting = sums.count();
        let result = match ids {
            [_] => self.topk.add(&packed, weights[0]).map_err(|error| (0, error)),
            _ => self.topk.add_burst(keys, Some(weights)).map_err(|stop| (stop.done, stop.error)),
        };
        let refusal = result.err().map(|(done, error)| (done, error.kind()));
        assert_eq!(refusal, (fitting < ids.len()).then_some((fitting, ErrorKind::Overflow)));
        for (key, weight) in keys.iter().zip(weights).take(fitting) {
            *self.counts.entry(key.to_vec()).or_default() += weight;
        }
    }

    fn merge(&mut self, other: &Self) {
        let (ours, theirs) = (self.topk.stats(), other.topk.stats());
        let merged = self.topk.merge(&other.topk).map_err(|error| error.kind());
        if ours.total.checked_add(theirs.total).is_none() {
            return assert_eq!((merged, self.topk.stats()), (Err(ErrorKind::Overflow), ours));
        }
        assert_eq!((merged, self.topk.stats().total), (Ok(()), ours.total + theirs.total));
        for (key, count) in &other.counts {
            *self.counts.entry(key.clone()).or_default() += count;
        }
    }

    fn check(&self) {
        let (stats, list) = (self.topk.stats(), list(&self.topk));
        assert!(list.is_sorted_by_key(|entry| std::cmp::Reverse(entry.count)));
        let listed: HashMap<_, _> = list.iter().map(|entry| (entry.key(), entry)).collect();
        assert_eq!(listed.len(), list.len(), "a key is listed twice");
        assert!(listed.keys().all(|&key| self.counts.contains_key(key)));
        assert!(self.counts.values().sum::<u64>() <= stats.total);
        for (key, &count) in &self.counts {
            let estimate = self.topk.get(key).unwrap();
            assert!((count..=stats.total).contains(&estimate), "{estimate} for {count}");
            match listed.get(&key[..]) {
                Some(entry) => assert!(entry.at_least <= count && entry.count == estimate),
                None => assert!(estimate <= stats.threshold, "{count} is missing: {stats:?}"),
            }
        }
    }
}

#[test]
fn random_histories_keep_every_guarantee() {
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let unit = [Unit::Packets, Unit::Bytes][rng.usize(..2)];
        let (flows, weight_bits) =
            (1 << rng.u32(3..11), [1, 4, 11, 31, 52, 58, 64][rng.usize(..7)]);
        let [mut ours, mut theirs] = [(); 2].map(|()| Modelled::random(rng, unit));
        for _ in 0..80 {
            match rng.u8(..24) {
                0 => {
                    ours.topk.halve();
                    ours.counts.values_mut().for_each(|count| *count /= 2);
                }
                1 => ours.topk = TopK::load(&ours.topk.save().unwrap()).unwrap(),
                2 | 3 => ours.merge(&theirs),
                4 | 5 => std::mem::swap(&mut ours, &mut theirs),
                6 if rng.u8(..4) == 0 => (ours.topk.clear(), ours.counts.clear()).0,
                _ => {
                    let len = [1, rng.usize(..100)][rng.usize(..4).min(1)];
                    let ids: Vec<_> = (0..len).map(|_| rng.u64(..flows) >> rng.u32(..5)).collect();
                    let weight = |_| rng.u64(..) >> (64 - weight_bits) >> rng.u32(..weight_bits);
                    let weights: Vec<_> = (0..len).map(weight).collect();
                    ours.add_burst(&ids, KEY_LENS[rng.usize(..KEY_LENS.len())], &weights);
                    if rng.u8(..4) > 0 {
                        continue;
                    }
                }
            }
            ours.check();
        }
    }
}

#[test]
fn hostile_streams_keep_every_guarantee() {
    const LEN: u64 = 6000;
    type Stream = fn(u64) -> (u64, u64);
    let streams: [(&str, Stream); 5] = [
        ("each key heavier than the last", |i| (i, i + 1)),
        ("all new", |i| (i, 1)),
        ("equal counts", |i| (i % 700, 3)),
        ("runs of one key", |i| (i / 5, 64)),
        ("the heaviest starts last", |i| if i < LEN - 300 { (i % 900, 1) } else { (LEN, 1) }),
    ];
    for (name, stream) in streams {
        for (k, lines, burst) in [(1, 0, 32), (10, 3, 1), (10, 50, 100), (300, 20, 32)] {
            let mut model = Modelled::new(k, lines, Unit::Packets);
            let (ids, weights): (Vec<_>, Vec<_>) = (0..LEN).map(stream).unzip();
            for (ids, weights) in ids.chunks(burst).zip(weights.chunks(burst)) {
                model.add_burst(ids, 13, weights);
            }
            model.check();
            let (stats, list) = (model.topk.stats(), list(&model.topk));
            assert_eq!(stats.total, weights.iter().sum(), "{name}");
            assert!(list[k as usize - 1].count >= stats.threshold, "{name}");
            if name == "the heaviest starts last" {
                assert_eq!(list[0].key(), key(LEN, 13));
            }
        }
    }
}

#[test]
fn merging_like_traffic_keeps_the_threshold_near_that_of_one_list() {
    let stream = testkit::zipf_stream(160_000, 20_000, 1.0, 1);
    let filled = |ids: &[u64], lines| {
        let mut model = Modelled::new(50, lines, Unit::Packets);
        model.add_burst(ids, 13, &vec![1; ids.len()]);
        model
    };
    let (whole, mut sum) = (filled(&stream, 500), filled(&[], 500));
    for (part, lines) in stream.chunks(20_000).zip([500, 900, 500, 300].into_iter().cycle()) {
        sum.merge(&filled(part, lines));
    }
    sum.check();
    assert!(sum.topk.stats().threshold < 2 * whole.topk.stats().threshold);
}
