//! The range sketch against a sorted map.

use std::collections::BTreeMap;

use flowtally::sketch::ranges::Prefix;
use flowtally::{ErrorKind, Ranges, Snapshot};
use testkit::{Rng, Zipf};

fn filled(key_bits: u32, bytes: u64, seed: u64) -> (Ranges, BTreeMap<u64, u64>) {
    let (zipf, mut rng) = (Zipf::new(3000, 1.0), Rng::with_seed(seed));
    let scatter = |rank: u64| rank.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - key_bits);
    let keys: Vec<_> = (0..10_000).map(|_| scatter(zipf.sample(&mut rng))).collect();
    let weights: Vec<_> = keys.iter().map(|_| rng.u64(1..20)).collect();
    let mut ranges =
        Ranges::builder().key_bits(key_bits).memory_bytes(bytes).removable(true).build().unwrap();
    ranges.add_burst(&keys, Some(&weights)).unwrap();
    let mut model = BTreeMap::new();
    keys.iter().zip(weights).for_each(|(&key, weight)| *model.entry(key).or_default() += weight);
    (ranges, model)
}

#[test]
fn sums_and_quantiles_keep_their_bounds_through_merge_and_removal() {
    for (key_bits, bytes) in [(1, 256), (10, 1 << 16), (16, 1 << 16), (32, 1 << 19), (64, 1 << 20)]
    {
        let ((mut ranges, mut model), (other, theirs)) =
            (filled(key_bits, bytes, 1), filled(key_bits, bytes, 2));
        ranges.merge(&Ranges::load(&other.save().unwrap()).unwrap()).unwrap();
        theirs.into_iter().for_each(|(key, more)| *model.entry(key).or_default() += more);
        for (&key, count) in model.iter_mut().step_by(3) {
            ranges.remove(key, std::mem::take(count)).unwrap();
        }

        let (stats, mut rng) = (ranges.stats(), Rng::with_seed(3));
        assert_eq!((stats.error_bound == 0, stats.total), (key_bits <= 10, model.values().sum()));
        let slack = stats.error_bound.min(stats.total / 100);
        let sum = |first, last| model.range(first..=last).map(|(_, count)| count).sum::<u64>();
        for _ in 0..200 {
            let [a, b] = [0; 2].map(|_| rng.u64(..) >> (64 - key_bits));
            let exact = sum(a.min(b), a.max(b));
            assert!((exact..=exact + slack).contains(&ranges.sum(a.min(b)..=a.max(b)).unwrap()));

            let share = rng.f64();
            let (key, rank) =
                (ranges.quantile(share).unwrap(), (share * stats.total as f64).ceil() as u64);
            assert!(
                sum(0, key) + slack >= rank && sum(0, key) - sum(key, key) < rank,
                "{key_bits} bits"
            );
        }
    }
}

#[test]
fn exact_keys_give_exact_quantiles() {
    for (keys, weight) in [(100, 1), (100, 1500), (100, 1 << 50), (1000, 1), (3, 7)] {
        let mut ranges = Ranges::builder().key_bits(10).memory_bytes(1 << 16).build().unwrap();
        (1..=keys).for_each(|key| ranges.add(key, weight).unwrap());
        for key in 1..=keys {
            let share = key as f64 / keys as f64;
            assert_eq!(ranges.quantile(share), Ok(key));
            assert_eq!(ranges.quantile(share - 1e-9), Ok(key));
            assert_eq!(ranges.quantile(share - 1.0 / keys as f64 + 1e-9), Ok(key));
        }
        ranges.add(1023, 1).unwrap();
        assert_eq!((ranges.quantile(0.0), ranges.quantile(1.0)), (Ok(1), Ok(1023)));
    }
}

#[test]
fn sums_keep_the_reported_bound_in_tight_memory() {
    for seed in 0..5 {
        let (ranges, model) = filled(32, 1 << 18, seed);
        let (stats, mut rng) = (ranges.stats(), Rng::with_seed(seed));
        assert!(stats.error_bound < stats.total / 2, "{stats:?}");
        for _ in 0..200 {
            let (first, last) = (rng.u64(..1 << 31), rng.u64(1 << 31..1 << 32));
            let exact: u64 = model.range(first..=last).map(|(_, count)| count).sum();
            assert!(ranges.sum(first..=last).unwrap() - exact <= stats.error_bound);
        }
    }
}

#[test]
fn no_heavy_prefix_is_missed() {
    let (ranges, model) = filled(32, 1 << 18, 1);
    for prefix_len in [0, 8, 16, 24, 32] {
        let mut exact = BTreeMap::<u64, u64>::new();
        for (key, count) in &model {
            *exact.entry(key >> (32 - prefix_len) << (32 - prefix_len)).or_default() += count;
        }
        let mut found = [Prefix::default(); 200];
        let len = ranges.heavy_prefixes(prefix_len, 1000, &mut found).unwrap();
        let found = &found[..len];
        assert!(
            !found.is_empty() && found.is_sorted_by_key(|prefix| std::cmp::Reverse(prefix.count))
        );
        assert!(found.iter().all(|prefix| (900..=prefix.count).contains(&exact[&prefix.first])));
        for (first, _) in exact.into_iter().filter(|&(_, count)| count >= 1000) {
            assert!(found.iter().any(|prefix| prefix.first == first));
        }
        assert_eq!(ranges.heavy_prefixes(prefix_len, 1000, &mut []), Ok(len));
    }
}

#[test]
fn a_search_inside_the_noise_ends_with_an_error() {
    let (ranges, _) = filled(64, 64 * 256, 1);
    assert_eq!(ranges.heavy_prefixes(64, 1, &mut []).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_burst_stops_at_a_key_that_is_too_wide_or_too_heavy() {
    let mut ranges = Ranges::builder().key_bits(16).memory_bytes(8192).build().unwrap();
    let stopped = ranges.add_burst(&[1, 65_535, 65_536, 2], None).unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (2, ErrorKind::Invalid));
    let stopped = ranges.add_burst(&[1, 1], Some(&[7, u64::MAX])).unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (1, ErrorKind::Overflow));
    assert_eq!((ranges.sum(0..=1), ranges.sum(2..=65_535)), (Ok(8), Ok(1)));
    assert_eq!(ranges.remove(1, 1).unwrap_err().kind(), ErrorKind::Unsupported);
    ranges.halve();
    assert_eq!((ranges.sum(0..=1), ranges.quantile(1.0)), (Ok(4), Ok(1)));
    ranges.clear();
    assert_eq!(ranges.quantile(0.5).unwrap_err().kind(), ErrorKind::NotFound);
}
