//! Adds, merges and the quick upper bound, against the plain model.

use flowtally::{Allocator, Keys, Unit};
use testkit::MeteredAllocator;
use testkit::braids::pareto_sizes;

use super::*;

fn random_weight(rng: &mut Rng, max_bits: u32) -> u64 {
    rng.u64(..) >> (64 - rng.u32(1..=max_bits))
}

/// Adds to `model` unless that overflows.
fn try_add(model: &mut Model, key: &Key, weight: u64) -> bool {
    let mut next = model.clone();
    next.add(key, weight).then(|| *model = next).is_some()
}

#[test]
fn adds_match_the_model_and_refused_ones_change_nothing() {
    let mut refused_by_layers = [0; 4];
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (layers, max_bits) = (random_layers(&mut rng), rng.u32(1..=64));
        let (mut braids, mut model) = (braids_of(&layers, seed), Model::new(layers.clone(), seed));
        for _ in 0..40 {
            let (key, weight) = (key_of(rng.u64(..30)), random_weight(&mut rng, max_bits));
            let expected =
                try_add(&mut model, &key, weight).then_some(()).ok_or(ErrorKind::Overflow);
            assert_eq!(braids.add(&key, weight).map_err(|error| error.kind()), expected);
            assert_eq!(body(&braids), model.snapshot_body(), "seed {seed}");
            refused_by_layers[layers.len() - 1] += usize::from(expected.is_err());
        }
    }
    assert!(refused_by_layers.iter().all(|&refused| refused > 100));
}

#[test]
fn bursts_match_the_model_and_stop_at_the_first_refused_key() {
    let (mut whole, mut stopped) = (0, 0);
    for seed in 0..400 {
        let mut rng = Rng::with_seed(seed);
        let mut layers = random_layers(&mut rng);
        layers.last_mut().unwrap().1 = rng.u32(2..=30);
        let (mut braids, mut model) = (braids_of(&layers, seed), Model::new(layers, seed));
        let (distinct, max_bits) = (rng.u64(1..50), 1 + random_weight(&mut rng, 6) as u32);
        for _ in 0..4 {
            let keys: Vec<Key> =
                (0..rng.usize(..300)).map(|_| key_of(rng.u64(..distinct))).collect();
            let weights: Option<Vec<_>> = rng
                .bool()
                .then(|| keys.iter().map(|_| random_weight(&mut rng, max_bits)).collect());
            let weight = |i: usize| weights.as_ref().map_or(1, |weights| weights[i]);
            let refused = (0..keys.len()).find(|&i| !try_add(&mut model, &keys[i], weight(i)));
            let result = braids.add_burst(&keys, weights.as_deref());
            assert_eq!(result.err().map(|error| error.done), refused, "seed {seed}");
            assert_eq!(body(&braids), model.snapshot_body(), "seed {seed}");
            *(if refused.is_some() { &mut stopped } else { &mut whole }) += 1;
        }
    }
    assert!(whole > 300 && stopped > 150, "{whole} whole, {stopped} stopped");
}

#[test]
fn one_key_in_long_bursts_fills_the_last_layer_to_the_brim() {
    // With three counters a layer every path meets, the worst case for the check of a whole burst.
    for (layers, capacity) in [
        (&[(3, 10)][..], 1023),
        (&[(3, 2), (3, 11)], 4 * 682 + 3),
        (&[(3, 2), (3, 2), (3, 2), (3, 13)], 4 * 4855 + 3),
    ] {
        let mut braids = braids_of(layers, 0);
        let stopped = braids.add_burst(&vec![keys(1)[0]; 30_000], None).unwrap_err();
        assert_eq!((stopped.done, stopped.error.kind()), (capacity, ErrorKind::Overflow));
        assert_eq!(body(&braids), body(&filled(braids_of(layers, 0), &[capacity as u64])));
    }
}

#[test]
fn a_merge_equals_counting_both_streams_or_changes_nothing() {
    let (mut merged, mut refused) = (0, 0);
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let (layers, max_bits) = (random_layers(&mut rng), rng.u32(1..=20));
        let mut halves = [braids_of(&layers, seed), braids_of(&layers, seed)];
        let (mut model, mut fits) = (Model::new(layers, seed), true);
        for i in 0..40 {
            let (key, weight): (Key, _) =
                (key_of(rng.u64(..30)), random_weight(&mut rng, max_bits));
            if halves[i % 2].add(&key, weight).is_ok() {
                fits = fits && model.add(&key, weight);
            }
        }
        let [mut braids, other] = halves;
        let before = (body(&braids), braids.stats());
        if fits {
            braids.merge(&other).unwrap();
            assert_eq!(body(&braids), model.snapshot_body(), "seed {seed}");
            assert_eq!(braids.stats(), Braids::load(&braids.save().unwrap()).unwrap().stats());
            merged += 1;
        } else {
            assert_eq!(braids.merge(&other).unwrap_err().kind(), ErrorKind::Overflow);
            assert_eq!((body(&braids), braids.stats()), before, "seed {seed}");
            refused += 1;
        }
    }
    assert!(merged > 100 && refused > 100);
}

#[test]
fn a_merge_needs_equal_settings_and_a_total_that_fits() {
    let builder = Braids::builder().flows(10);
    let mut packets = builder.unit(Unit::Packets).build().unwrap();
    for (other, word) in [
        (builder.seed(1), "seed"),
        (builder.flows(11), "layers"),
        (builder.unit(Unit::Bytes), "unit"),
    ] {
        let error = packets.merge(&other.build().unwrap()).unwrap_err();
        assert!(error.kind() == ErrorKind::Mismatch && error.to_string().contains(word));
    }
    let mut plain = filled(builder.build().unwrap(), &[1 << 63]);
    packets.merge(&plain).unwrap();
    assert_eq!(plain.merge(&packets).unwrap_err().kind(), ErrorKind::Overflow);
    assert_eq!(plain.stats().unit, Unit::Unspecified);
    packets.clear();
    plain.merge(&packets).unwrap();
    assert_eq!(plain.stats().unit, Unit::Packets);
}

#[test]
fn counts_pass_every_power_of_two_and_the_total_does_not_wrap() {
    for bits in [8, 16, 32] {
        let mut braids = Braids::builder().flows(10).build().unwrap();
        braids.add(&[0; 13], (1 << bits) - 1).unwrap();
        braids.add(&[0; 13], 1).unwrap();
        assert_eq!(braids.add(&[0; 13], u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
        assert_eq!(braids.get(&[0; 13]), Ok(1 << bits));
        assert!(decode(&braids, &[[0; 13]]).is_exactly(&[1 << bits]));
    }
}

#[test]
fn get_is_never_too_low() {
    let (sizes, keys) = (pareto_sizes(3000, 1), keys(3000));
    let braids = filled(braids_of(&[(2400, 2), (2500, 3), (900, 2), (300, 20)], 0), &sizes);
    let mut counts = vec![0; sizes.len()];
    braids.get_burst(&keys, &mut counts).unwrap();
    for i in 0..sizes.len() {
        assert!(counts[i] >= sizes[i] && braids.get(&keys[i]) == Ok(counts[i]));
    }
    assert!(braids.get_burst(&keys, &mut counts[1..]).is_err());
}

#[test]
fn regular_keys_do_not_collide_with_a_lone_key() {
    let mut braids = braids_of(&[(4096, 4), (256, 16)], 0);
    braids.add(&0_u64.to_le_bytes(), 1000).unwrap();
    assert_eq!(braids.get(&0_u64.to_le_bytes()), Ok(1000));
    for other in (1..=100_000_u64).flat_map(|i| [i, i * 1024]) {
        assert_eq!(braids.get(&other.to_le_bytes()), Ok(0));
    }
}

#[test]
fn stats_follow_the_counts_and_clear_forgets_them() {
    let layers = [(1000, 4), (1000, 12)];
    let mut braids = filled(braids_of(&layers, 5), &[100]);
    let stats = braids.stats();
    assert_eq!((stats.total, stats.seed, stats.wrapped, stats.peak), (100, 5, [3, 0, 0, 0], 6));
    assert_eq!(*stats.layers, [Layer::new(1000, 4), Layer::new(1000, 12)]);
    braids.clear();
    let fresh = braids_of(&layers, 5);
    assert_eq!((body(&braids), braids.stats()), (body(&fresh), fresh.stats()));
}

#[test]
fn counting_does_not_allocate_and_all_memory_is_reported() {
    let meter = MeteredAllocator::leaked();
    let builder = Braids::builder().flows(1000);
    let mut braids = builder.allocator(Allocator::new(meter)).build().unwrap();
    assert_eq!(braids.memory_bytes(), meter.live_bytes() + size_of::<Braids>());
    braids.add(b"", 3).unwrap();
    braids.add_burst(Keys::gather(&[b"ab", b"cd"]), None).unwrap();
    braids.merge(&filled(builder.build().unwrap(), &[1, 2])).unwrap();
    assert_eq!((braids.get(b""), meter.calls()), (Ok(3), 1));
}

#[test]
fn wild_settings_name_their_field() {
    let (builder, fine) = (Braids::builder(), Layer::new(10, 8));
    for (builder, word) in [
        (builder, "flows"),
        (builder.flows(1 << 62), "flows"),
        (builder.layers(&[]), "layers"),
        (builder.layers(&[fine; 5]), "layers"),
        (builder.layers(&[fine, Layer::new(2, 8)]), "counters"),
        (builder.layers(&[Layer::new(1 << 62, 8)]), "counters"),
        (builder.layers(&[Layer::new(10, 1)]), "bits"),
        (builder.layers(&[Layer::new(10, 57)]), "bits"),
    ] {
        let error = builder.build().unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(word), "{error}");
    }
}
