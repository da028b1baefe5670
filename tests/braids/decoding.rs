//! The decoder: against the paper's, under overload, and with wrong labels.

use std::collections::HashMap;

use flowtally::Allocator;
use flowtally::braids::Label;
use testkit::MeteredAllocator;
use testkit::braids::{pareto_sizes, pass_messages};

use super::*;

#[test]
fn the_reference_decoder_solves_a_case_that_count_min_cannot() {
    let flows = [[0, 1, 2], [1, 2, 3], [0, 1, 3]];
    assert_eq!(pass_messages(&[33, 34, 2, 33], &flows), [(1, 1), (1, 1), (32, 32)]);
}

#[test]
fn bounds_hold_at_any_load_and_are_as_tight_as_the_papers() {
    // Resolved by both; bounded by both; an upper layer stopped the paper's decoder.
    let mut cases = [0; 3];
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let sizes = pareto_sizes(rng.usize(1..600), seed);
        let mut layers = vec![(rng.u64(3..500), rng.u32(2..7)), (rng.u64(3..400), 3), (150, 4)];
        layers.truncate(rng.usize(..=3));
        layers.push((rng.u64(3..500), 30));
        let ours = decode(&filled(braids_of(&layers, seed), &sizes), &keys(sizes.len()));
        assert!(ours.holds(&sizes), "seed {seed}");
        let expected = (ours.lower == ours.upper).then_some(()).ok_or(ErrorKind::Unresolved);
        assert_eq!(ours.outcome, expected, "seed {seed}");

        let Some(theirs) = filled_model(&layers, seed, &sizes).decode(&keys(sizes.len())) else {
            cases[2] += 1;
            continue;
        };
        for (i, &(lower, upper)) in theirs.iter().enumerate() {
            assert!(lower <= ours.lower[i] && ours.upper[i] <= upper, "seed {seed}");
        }
        cases[usize::from(theirs.iter().any(|(lower, upper)| lower != upper))] += 1;
    }
    assert!(cases.iter().all(|&count| count > 40), "{cases:?}");
}

#[test]
fn bounds_hold_when_sums_pass_32_and_64_bits() {
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let flows = rng.u64(1..60);
        let limit = [1 << 28, 1 << 31, 1 << 40, u64::MAX / flows][seed as usize % 4];
        let sizes: Vec<_> = (0..flows).map(|_| rng.u64(limit / 2..=limit)).collect();
        let layers = [(rng.u64(3..90), rng.u32(20..40)), (rng.u64(3..150), 50)];
        let decoded = decode(&filled(braids_of(&layers, seed), &sizes), &keys(sizes.len()));
        assert!(
            decoded.holds(&sizes) && decoded.outcome != Err(ErrorKind::Mismatch),
            "seed {seed}"
        );
    }
    for sizes in [&[u64::MAX][..], &[1 << 63, (1 << 63) - 2, 1]] {
        let braids = filled(Braids::builder().flows(3).build().unwrap(), sizes);
        assert!(decodes_exactly(&braids, sizes));
    }
}

#[test]
fn wrong_labels_are_never_called_exact() {
    let mut mismatches = 0;
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let mut sizes = pareto_sizes(rng.usize(1..60), seed);
        let layers = [(rng.u64(3..100), 3), (rng.u64(3..100), 24)];
        let braids = filled(braids_of(&layers, seed), &sizes);
        let mut labels = keys(sizes.len());
        if seed % 3 != 0 {
            let missing = rng.usize(..labels.len());
            labels.remove(missing);
            sizes.remove(missing);
        }
        if seed % 3 != 1 {
            labels.push([0xff; 13]);
            sizes.push(0);
        }
        let decoded = decode(&braids, &labels);
        assert!(decoded.outcome.is_err(), "seed {seed}");
        if decoded.outcome == Err(ErrorKind::Mismatch) {
            assert!(decoded.holds(&sizes), "seed {seed}");
            mismatches += 1;
        }
    }
    assert!(mismatches > 1500, "{mismatches}");
}

#[test]
fn a_wrong_label_that_reproduces_every_counter_is_caught() {
    let layers = [(20, 16)];
    let model = Model::new(layers, 0);
    let mut seen = HashMap::new();
    let twins = keys(2000)
        .into_iter()
        .find_map(|key| seen.insert(model.counters_of(&key), key).map(|earlier| [earlier, key]));
    let [counted, twin] = twins.unwrap();
    let mut braids = braids_of(&layers, 0);
    braids.add(&counted, 2).unwrap();
    assert_eq!(decode(&braids, &[twin]).outcome, Err(ErrorKind::Mismatch));
    assert_eq!(decode(&braids, &[counted, twin]).outcome, Err(ErrorKind::Mismatch));
    braids.add(&twin, 1).unwrap();
    assert_eq!(decode(&braids, &[counted]).outcome, Err(ErrorKind::Mismatch));
    assert_eq!(decode(&braids, &[counted, twin]).outcome, Err(ErrorKind::Unresolved));
}

#[test]
fn wrong_labels_with_huge_counts_end_promptly() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let sizes: Vec<_> = (0..rng.u8(2..12)).map(|_| rng.u64(1..1 << 50)).chain([1]).collect();
        let braids = filled(braids_of(&[(rng.u64(4..16), 56)], seed), &sizes);
        assert!(decode(&braids, &keys(sizes.len() - 1)).outcome.is_err());
    }
}

#[test]
fn a_repeated_label_gets_its_whole_count_each_time() {
    let sizes = pareto_sizes(500, 3);
    let braids = filled(braids_of(&[(900, 4), (200, 16)], 0), &sizes);
    let mut ids: Vec<_> = (0..500).chain(0..200).chain([7; 300]).collect();
    Rng::with_seed(1).shuffle(&mut ids);
    let labels: Vec<_> = ids.iter().map(|&id| key_of(id as u64)).collect();
    let expected: Vec<_> = ids.iter().map(|&id| sizes[id]).collect();
    assert!(decode(&braids, &labels).is_exactly(&expected));
}

#[test]
fn labels_may_differ_in_length_and_be_zero() {
    let long: Vec<[u8; 37]> = (0..300).map(key_of).collect();
    let mut keys: Vec<&[u8]> = long.iter().flat_map(|key| [&key[..13], &key[..]]).collect();
    keys.push(b"");
    let mut sizes = pareto_sizes(keys.len(), 4);
    sizes.iter_mut().step_by(5).for_each(|size| *size = 0);
    let mut braids = braids_of(&[(1000, 4), (200, 16)], 0);
    keys.iter().zip(&sizes).for_each(|(key, &size)| braids.add(key, size).unwrap());

    let decode_doubting = |doubted: fn(usize) -> bool| {
        let label = |(i, key): (usize, &&'_ [u8])| (key.to_vec(), doubted(i));
        let owned: Vec<_> = keys.iter().enumerate().map(label).collect();
        let labels: Vec<_> =
            owned.iter().map(|(key, zero)| Label::new(key).may_be_zero(*zero)).collect();
        Decoded::by(labels.len(), |lower, upper| braids.decode_mixed(&labels, lower, upper))
    };
    assert!(decode_doubting(|i| i % 5 < 2).is_exactly(&sizes));
    assert!(decode_doubting(|_| true).is_exactly(&sizes));
    assert_eq!(decode_doubting(|_| false).outcome, Err(ErrorKind::Mismatch));
}

#[test]
fn no_labels_explain_only_an_empty_braid() {
    let braids = braids_of(&[(10, 4), (10, 8)], 0);
    assert_eq!(decode(&braids, &[]).outcome, Ok(()));
    assert_eq!(decode(&braids, &keys(1)).outcome, Err(ErrorKind::Mismatch));
    let too_short = braids.decode(&keys(2), &mut [0; 2], &mut [0; 1]);
    assert_eq!(too_short.unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(decode(&filled(braids, &[1]), &[]).outcome, Err(ErrorKind::Mismatch));
}

#[test]
fn layers_of_several_blocks_match_the_model_and_decode() {
    let (layers, sizes) = ([(2_200_001, 2), (1_100_001, 2), (5000, 16)], pareto_sizes(20_000, 5));
    let braids = filled(braids_of(&layers, 9), &sizes);
    assert!(body(&braids) == filled_model(&layers, 9, &sizes).snapshot_body());
    let labels = [keys(sizes.len()), keys(100)].concat();
    assert!(decode(&braids, &labels).is_exactly(&[&sizes, &sizes[..100]].concat()));
}

#[test]
fn any_allocation_may_fail() {
    let (meter, sizes) = (MeteredAllocator::leaked(), pareto_sizes(200, 6));
    let layers = [Layer::new(400, 3), Layer::new(150, 3), Layer::new(60, 16)];
    let builder = Braids::builder().layers(&layers).allocator(Allocator::new(meter));
    let braids = filled(builder.build().unwrap(), &sizes);
    let (held, calls_before) = (meter.live_bytes(), meter.calls());
    assert!(decodes_exactly(&braids, &sizes));
    let calls = meter.calls() - calls_before;
    assert!(calls > 0);
    for successes in 0..calls {
        meter.fail_after(successes);
        let decoded = decode(&braids, &keys(sizes.len()));
        assert!(decoded.outcome == Err(ErrorKind::NoMemory) && decoded.holds(&sizes));
        assert_eq!(meter.live_bytes(), held);
    }
}
