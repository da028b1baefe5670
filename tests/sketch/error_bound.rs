//! The bounds that hold with a stated chance, for every kind, counter type and policy.
//!
//! The hardest traffic for a bound is keys that each weigh just over it, since then one collision
//! is a miss.

use flowtally::sketch::{Builder, Counters, Hash, Kind, OnFailure, Stats};
use flowtally::{Sketch, Tally};
use testkit::key_of;

use crate::every_counters;

/// Every kind with every counter type, policy and hash, lacking only rows and a size.
fn every_variant() -> impl Iterator<Item = Builder> {
    let kinds = |counters| {
        let builder = Sketch::builder().counters(counters);
        let signed = builder.kind(Kind::CountSketch);
        let tabulated = signed.hash(Hash::Tabulation { max_key_len: 4 });
        [builder, builder.removable(true), builder.kind(Kind::Conservative), signed, tabulated]
    };
    // A sketch that is never dropped spares the others the making of their shape's offset table.
    let kept = |builder: &Builder| std::mem::forget(builder.memory_bytes(512).build().unwrap());
    every_counters().into_iter().flat_map(kinds).inspect(kept)
}

/// Each key's error, with the stats of its sketch, over `seeds` sketches of `keys` equal keys.
fn errors(
    builder: Builder,
    seeds: u64,
    (keys, weight): (u64, u64),
    halvings: u32,
) -> impl Iterator<Item = (u64, Stats)> {
    let keys: Vec<[u8; 4]> = (0..keys).map(key_of).collect();
    (0..seeds).flat_map(move |seed| {
        let mut sketch = builder.seed(seed).build().unwrap();
        sketch.add_burst(&keys, Some(&vec![weight; keys.len()])).unwrap();
        (0..halvings).for_each(|_| sketch.halve());
        let (stats, count) = (sketch.stats(), weight >> halvings);
        let error = |key: &[u8; 4]| match stats.kind {
            Kind::CountSketch => sketch.get_signed(key).unwrap().abs_diff(count as i64),
            _ => sketch.get(key).unwrap() - count,
        };
        keys.iter().map(|key| (error(key), stats)).collect::<Vec<_>>()
    })
}

#[track_caller]
fn assert_rare(misses: impl Iterator<Item = bool>, chance: f64, builder: Builder) {
    let (missed, all) =
        misses.fold((0.0, 0.0), |(missed, all), miss| (missed + f64::from(miss), all + 1.0));
    // The bounds are tight, so allow for the luck of the draw.
    let expected: f64 = all * chance;
    assert!(
        missed <= expected + 3.0 * expected.sqrt(),
        "{missed} of {all} missed, not {chance}: {builder:?}"
    );
}

fn misses_reported_bound((error, stats): (u64, Stats)) -> bool {
    error > stats.error_bound
}

#[test]
fn epsilon_is_missed_no_more_often_than_delta() {
    for variant in every_variant() {
        for delta in [0.3, 0.02, 0.001] {
            let builder = variant.epsilon(0.01).delta(delta);
            // Even the narrowest shape holds counts of 1.
            let misses = errors(builder, 40, (99, 1), 0).map(|(error, stats)| {
                assert!(stats.error_probability <= delta, "{builder:?}");
                stats.failed_pools == 0 && error as f64 > 0.01 * stats.total as f64
            });
            assert_rare(misses, delta, builder);
        }
    }
}

#[test]
fn epsilon_survives_counts_that_merge_the_pools() {
    for builder in every_variant().map(|variant| variant.epsilon(0.01).delta(0.01)) {
        let counters = builder.build().unwrap().stats().counters;
        if !matches!(counters, Counters::Pools(_, OnFailure::Ignore | OnFailure::Offload)) {
            let misses = errors(builder, 20, (99, 1 << 28), 0);
            assert_rare(misses.map(|(error, stats)| error > stats.total / 100), 0.01, builder);
        }
    }
}

#[test]
fn a_count_sketch_keeps_a_small_delta() {
    let builder = Sketch::builder().kind(Kind::CountSketch).epsilon(0.001).delta(0.001);
    for builder in [builder, builder.counters(Counters::Fixed32)] {
        let misses = errors(builder, 20, (990, 1000), 0).map(|(error, stats)| {
            assert!(stats.error_bound <= 990);
            error > 990
        });
        assert_rare(misses, 0.001, builder);
    }
}

#[test]
fn the_reported_bound_holds_however_the_pools_have_fared() {
    for builder in every_variant().map(|variant| variant.memory_bytes(8192)) {
        let stats = builder.build().unwrap().stats();
        let heaviest = if stats.counters == Counters::Fixed32 { 1 << 28 } else { 1 << 50 };
        // From one key, which makes only its own pools fail, to keys in every pool.
        for (keys, seeds) in [(1, 2), (20, 20), (75, 10), (140, 10), (600, 2)] {
            for weight in [1, 100_000, heaviest] {
                let misses = errors(builder, seeds, (keys, weight), 0).map(misses_reported_bound);
                assert_rare(misses, stats.error_probability, builder);
            }
        }
    }
}

#[test]
fn the_reported_bound_holds_after_halving_has_parted_the_counters() {
    for builder in every_variant().map(|variant| variant.memory_bytes(2048)) {
        let stats = builder.build().unwrap().stats();
        let bits = if stats.counters == Counters::Fixed32 { 20 } else { 36 };
        let misses = errors(builder, 1, (2000, 1 << bits), bits).map(misses_reported_bound);
        assert_rare(misses, stats.error_probability, builder);
    }
}
