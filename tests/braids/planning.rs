//! Plans decode what they were made for, in the bits that the docs promise.

use std::fs;

use flowtally::Allocator;
use testkit::braids::pareto_sizes;
use testkit::{MeteredAllocator, packet_size};

use super::*;

fn planned(flows: usize, sample: &[u64]) -> flowtally::braids::Builder {
    Braids::builder().flows(flows as u64).plan(sample).unwrap()
}

/// The bits a flow in which `sizes` decode, under a plan from `sample`.
fn bits_per_flow(sizes: &[u64], sample: &[u64]) -> f64 {
    let braids = filled(planned(sizes.len(), sample).build().unwrap(), sizes);
    assert!(decodes_exactly(&braids, sizes), "{:?}", braids.stats());
    braids.memory_bytes() as f64 * 8.0 / sizes.len() as f64
}

#[test]
fn a_million_flows_take_at_most_four_and_a_half_bits_each() {
    let bits = bits_per_flow(&pareto_sizes(1_000_000, 1), &pareto_sizes(100_000, 2));
    assert!(bits <= 4.5, "{bits}");
}

#[test]
fn real_streams_decode_within_their_budgets() {
    for (name, budget) in [("scarab-recs", 6.2), ("orm-busy", 12.5)] {
        let Some(stream) = testkit::key_stream(name) else { return };
        let mut sizes: Vec<_> = testkit::exact_counts(&stream).into_values().collect();
        sizes.sort_unstable();
        let bits = bits_per_flow(&sizes, &sizes);
        assert!(bits <= budget, "{name}: {bits}");
    }
}

#[test]
fn byte_counts_of_the_captures_decode() {
    let Some(data) = testkit::data_dir() else { return };
    let mut flows = 0;
    for table in fs::read_dir(data.join("expected")).unwrap() {
        let table = fs::read_to_string(table.unwrap().path()).unwrap();
        let bytes = |row: &str| row.rsplit(',').next().unwrap().parse::<u64>().unwrap();
        let sizes: Vec<_> = table.lines().skip(1).map(bytes).collect();
        if !sizes.is_empty() {
            bits_per_flow(&sizes, &sizes);
            flows += sizes.len();
        }
    }
    assert!(flows > 1500);
}

#[test]
fn small_tables_decode_for_at_least_99_of_100_seeds() {
    for flows in [1, 10, 100, 1000] {
        let decodes = |&seed: &u64| {
            let (sizes, sample) = (pareto_sizes(flows, seed), pareto_sizes(flows, seed + 1000));
            let mut braids = planned(flows, &sample).seed(seed).build().unwrap();
            braids.add_burst(&keys(flows), Some(&sizes)).is_ok() && decodes_exactly(&braids, &sizes)
        };
        let decoded = (0..100).filter(decodes).count();
        assert!(decoded >= 99, "{flows} flows: {decoded}");
    }
}

#[test]
fn there_is_room_for_a_flow_100_times_the_samples_largest() {
    for (seed, flows) in (0..).zip([1, 30, 1000, 20_000].repeat(4)) {
        let sample = pareto_sizes(flows, seed);
        let mut sizes = pareto_sizes(flows, seed + 1000);
        sizes[0] = 100 * sample.iter().max().unwrap();
        bits_per_flow(&sizes, &sample);
    }
}

#[test]
fn samples_of_any_shape_give_sound_plans() {
    let shapes: [fn(&mut Rng) -> u64; 8] = [
        |_| 1,
        |_| 683,
        |rng| rng.u64(1..=2),
        |rng| rng.u64(1..1 << 48),
        |rng| 1 << rng.u32(..50),
        |rng| if rng.u8(..) == 0 { 1 << 40 } else { 1 },
        |rng| (0..rng.u8(1..9)).map(|_| packet_size(rng)).sum(),
        |rng| pareto_sizes(1, rng.u64(..))[0] * packet_size(rng),
    ];
    let mut rng = Rng::with_seed(1);
    for shape in shapes {
        for (flows, sampled) in [(50, 5000), (10_000, 10_000), (10_000, 1000)] {
            let mut draw = |len| (0..len).map(|_| shape(&mut rng)).collect::<Vec<_>>();
            bits_per_flow(&draw(flows), &draw(sampled));
        }
    }
    for sizes in [&[u64::MAX][..], &[u64::MAX - 2, 1, 1], &[1 << 62; 3]] {
        bits_per_flow(sizes, sizes);
    }
}

#[test]
fn a_zero_in_the_sample_plans_for_labels_that_may_be_zero() {
    let keys = keys(20_000);
    let labels: Vec<_> =
        keys.iter().map(|key| flowtally::braids::Label::new(key).may_be_zero(true)).collect();
    for zeros in [1, 15_000, 20_000] {
        let mut sizes = pareto_sizes(keys.len(), 1);
        sizes[..zeros].fill(0);
        let braids = filled(planned(keys.len(), &sizes).build().unwrap(), &sizes);
        let decoded =
            Decoded::by(keys.len(), |lower, upper| braids.decode_mixed(&labels, lower, upper));
        assert!(decoded.is_exactly(&sizes), "{zeros} zeros");
    }
}

#[test]
fn the_default_decodes_any_sizes_with_a_few_huge_ones() {
    let mut rng = Rng::with_seed(2);
    for flows in [1, 7, 1000, 50_000] {
        let size = |i| if i % 1000 == 0 { rng.u64(1 << 40..1 << 56) } else { rng.u64(2..1 << 29) };
        let sizes: Vec<_> = (0..flows).map(size).collect();
        let braids = filled(Braids::builder().flows(flows).build().unwrap(), &sizes);
        assert!(decodes_exactly(&braids, &sizes), "{flows} flows");
    }
}

#[test]
fn the_most_flows_can_be_planned_from_any_sample() {
    let builder = Braids::builder().flows(1 << 28);
    assert!(builder.chosen_layers().is_ok());
    for sample in [&[0][..], &[1], &[1 << 35], &[1; 1000], &pareto_sizes(1000, 1)] {
        assert!(builder.plan(sample).unwrap().chosen_layers().is_ok());
    }
}

#[test]
fn impossible_plans_name_the_cause() {
    for (flows, sample, word) in [
        (0, &[1][..], "flows"),
        (u64::MAX, &[1], "flows"),
        (9, &[], "sample"),
        (2, &[u64::MAX], "total"),
    ] {
        let error = Braids::builder().flows(flows).plan(sample).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(word), "{error}");
    }
    let meter = MeteredAllocator::leaked();
    meter.fail_after(1);
    let builder = Braids::builder().flows(10_000).allocator(Allocator::new(meter));
    assert_eq!(builder.plan(&pareto_sizes(1000, 1)).unwrap_err().kind(), ErrorKind::NoMemory);
    assert_eq!(meter.live_bytes(), 0);
}
