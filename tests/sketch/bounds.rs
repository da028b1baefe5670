//! The promises that hold for any stream.

use std::collections::HashMap;

use flowtally::sketch::{Counters, Kind};
use flowtally::{ErrorKind, Keys, Sketch, Snapshot, Tally};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use testkit::{Rng, Zipf, key_of};

use crate::{count_sketches, top, upper_bounds};

type Model = HashMap<[u8; 13], u64>;

/// Adds skewed keys with weights of up to `bits` bits. The model takes those that the sketch took.
fn feed(sketch: &mut Sketch, model: &mut Model, bits: u32, rng: &mut Rng) {
    let zipf = Zipf::new(300, 1.0);
    let keys: Vec<_> = (0..rng.usize(..400)).map(|_| key_of(zipf.sample(rng))).collect();
    let weights: Vec<_> = keys.iter().map(|_| rng.u64(..) >> (64 - rng.u32(1..=bits))).collect();
    let done = sketch.add_burst(&keys, Some(&weights)).map_or_else(
        |stopped| {
            assert_eq!(stopped.error.kind(), ErrorKind::Overflow);
            stopped.done
        },
        |()| keys.len(),
    );
    for (key, weight) in keys.into_iter().zip(weights).take(done) {
        *model.entry(key).or_default() += weight;
    }
}

#[test]
fn no_variant_ever_reads_too_low() {
    for (seed, builder) in upper_bounds().into_iter().enumerate() {
        let (builder, mut rng) = (builder.memory_bytes(1600).top_k(8), Rng::with_seed(seed as u64));
        let (mut sketch, mut model) = (builder.build().unwrap(), Model::new());
        for bits in (2..=64).step_by(2) {
            feed(&mut sketch, &mut model, bits, &mut rng);
            match rng.u8(..5) {
                0 => sketch = Sketch::load(&sketch.save().unwrap()).unwrap(),
                1 => {
                    sketch.halve();
                    model.values_mut().for_each(|count| *count /= 2);
                }
                2 if sketch.stats().removable => {
                    for (key, count) in &mut model {
                        sketch.remove(key, *count / 3).unwrap();
                        *count -= *count / 3;
                    }
                }
                _ => {
                    let (mut other, mut theirs) = (builder.build().unwrap(), Model::new());
                    feed(&mut other, &mut theirs, rng.u32(1..=bits), &mut rng);
                    let before = sketch.save().unwrap();
                    match sketch.merge(&other) {
                        Ok(()) => theirs
                            .into_iter()
                            .for_each(|(key, more)| *model.entry(key).or_default() += more),
                        Err(error) => assert!(
                            error.kind() == ErrorKind::Overflow && sketch.save().unwrap() == before
                        ),
                    }
                }
            }
            for (key, &count) in &model {
                assert!(
                    (count..=sketch.total()).contains(&sketch.get(key).unwrap()),
                    "{builder:?}"
                );
            }
            for entry in top(&sketch) {
                assert!(
                    (entry.at_least..=entry.count).contains(&model[entry.key()]),
                    "{builder:?}"
                );
            }
        }
    }
}

#[test]
fn with_ample_memory_every_variant_is_exact() {
    for builder in upper_bounds().into_iter().chain(count_sketches()) {
        let (mut sketch, mut model) =
            (builder.memory_bytes(1 << 20).top_k(300).build().unwrap(), Model::new());
        feed(&mut sketch, &mut model, 5, &mut Rng::with_seed(1));
        assert!(model.iter().all(|(key, &count)| sketch.get(key) == Ok(count)), "{builder:?}");
        let mut expected: Vec<_> = model
            .iter()
            .map(|(key, &count)| (count, count, &key[..]))
            .filter(|row| row.0 > 0)
            .collect();
        expected.sort_by_key(|&(count, _, key)| (std::cmp::Reverse(count), key));
        expected.truncate(100);
        assert!(
            top(&sketch)
                .iter()
                .map(|entry| (entry.count, entry.at_least, entry.key()))
                .eq(expected)
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_burst_leaves_the_bytes_that_single_adds_do(
        builder in prop::sample::select([upper_bounds(), count_sketches()].concat()),
        top_k in 0..6_u32,
        shift in 0..64_u32,
        weighted: bool,
        items in prop::collection::vec((0..60_u64, any::<u64>()), 0..300),
        cut in 0..300_usize,
    ) {
        let build = || builder.memory_bytes(700).top_k(top_k).build().unwrap();
        let keys: Vec<[u8; 13]> = items.iter().map(|item| key_of(item.0)).collect();
        let weights: Vec<_> = items.iter().map(|item| if weighted { item.1 >> shift >> (item.1 % 20) } else { 1 }).collect();

        let mut singly = build();
        let done = keys.iter().zip(&weights).take_while(|&(key, &weight)| singly.add(key, weight).is_ok()).count();

        // Part gathered, then part packed, with a save and a load between them.
        let (mut burst, cut) = (build(), cut.min(done));
        let (pointers, weights) = (keys.iter().collect::<Vec<_>>(), weighted.then_some(&weights));
        burst.add_burst(Keys::gather(&pointers[..cut]), weights.map(|weights| &weights[..cut])).unwrap();
        burst = Sketch::load(&burst.save().unwrap()).unwrap();
        let result = burst.add_burst(&keys[cut..], weights.map(|weights| &weights[cut..]));
        prop_assert_eq!(result.map_or_else(|stopped| cut + stopped.done, |()| keys.len()), done);
        prop_assert!(burst.save() == singly.save());

        let mut counts = vec![0; keys.len()];
        burst.get_burst(&keys, &mut counts).unwrap();
        prop_assert!(keys.iter().zip(counts).all(|(key, count)| singly.get(key) == Ok(count)));
    }
}

#[test]
fn epsilon_and_the_reported_bound_hold_even_when_pools_have_merged() {
    for (counters, weight) in
        [(Counters::Fixed64, 1), (Counters::Adaptive, 1), (Counters::Adaptive, 1 << 20)]
    {
        let mut sketch =
            Sketch::builder().epsilon(0.001).delta(0.01).counters(counters).build().unwrap();
        let keys: Vec<[u8; 8]> = (0..100_000).map(key_of).collect();
        sketch.add_burst(&keys, Some(&vec![weight; keys.len()])).unwrap();
        let stats = sketch.stats();
        assert!(
            stats.rows == 5
                && stats.error_probability <= 0.01
                && stats.error_bound <= stats.total / 1000
        );
        assert_eq!(stats.pools_at_level[0] == 0, weight > 1);
        let errors = || keys.iter().map(|key| sketch.get(key).unwrap() - weight);
        assert!(errors().filter(|&error| error > stats.error_bound).count() <= keys.len() / 100);
        assert!(
            errors().any(|error| error > stats.error_bound / 5),
            "the bound is needlessly loose"
        );
    }
}

#[test]
fn a_burst_after_a_removal_leaves_the_list_that_single_adds_do() {
    let builder = Sketch::builder().memory_bytes(64).rows(1).counters(Counters::Fixed64);
    let mut rng = Rng::with_seed(1);
    for _ in 0..1000 {
        let keys: [[u8; 1]; 12] = std::array::from_fn(|_| [rng.u8(..12)]);
        let weights: [u64; 12] = std::array::from_fn(|i| rng.u64(1..if i == 0 { 500 } else { 50 }));
        let [mut singly, mut burst] = [(); 2].map(|()| {
            let mut sketch = builder.top_k(2).removable(true).build().unwrap();
            sketch.add_burst(&keys[..6], Some(&weights[..6])).unwrap();
            sketch.remove(&keys[0], weights[0]).unwrap();
            sketch
        });
        (6..12).for_each(|i| singly.add(&keys[i], weights[i]).unwrap());
        burst.add_burst(&keys[6..], Some(&weights[6..])).unwrap();
        assert_eq!(crate::top(&burst), crate::top(&singly));
    }
}

#[test]
fn removing_everything_leaves_nothing() {
    let variants = [upper_bounds(), count_sketches()].concat();
    for mut sketch in
        variants.into_iter().map(|builder| builder.memory_bytes(2000).build().unwrap())
    {
        let keys: Vec<[u8; 4]> = (0..500).map(key_of).collect();
        let weights: Vec<_> = (0..500).map(|i| i * i * 9).collect();
        sketch.add_burst(&keys, Some(&weights)).unwrap();
        if !sketch.stats().removable {
            assert_eq!(sketch.remove(&keys[1], 1).unwrap_err().kind(), ErrorKind::Unsupported);
            continue;
        }
        sketch.remove_burst(&keys, Some(&weights)).unwrap();
        assert!(keys.iter().all(|key| sketch.get(key) == Ok(0)), "{sketch:?}");
        assert_eq!(sketch.remove(&keys[1], 1).unwrap_err().kind(), ErrorKind::NotFound);
        if sketch.stats().kind == Kind::CountSketch {
            assert!(keys.iter().all(|key| sketch.get_signed(key) == Ok(0)));
        }
    }
}
