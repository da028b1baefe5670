//! What a fixed histogram promises to hold, and how it refuses the rest.

use flowtally::{Allocator, Entry, ErrorKind, Keys, Snapshot, Tally, Unit};
use testkit::{MeteredAllocator, Rng, key_of};

use crate::{Pattern, fixed, listed};

/// Counts for `keys` keys, as hard on the table as their sum allows: most lie exactly where a count
/// needs another digit.
fn hard_counts(keys: u64, rng: &mut Rng) -> Vec<u64> {
    let steps = [1, 1 << 16, 1 << 28, 1 << 40, if keys < 4000 { 1 << 52 } else { 1 << 40 }];
    let (common, share) = (rng.usize(..4), [0.0, 0.05, 0.5, 1.0][rng.usize(..4)]);
    let rare = if rng.u8(..4) == 0 { rng.usize(common..5) } else { common + 1 };
    (0..keys).map(|_| steps[if rng.f64() < share { rare } else { common }]).collect()
}

fn holds_its_promise(key_len: usize, capacity: u64, pattern: Pattern, rng: &mut Rng) {
    let counts = hard_counts(capacity, rng);
    let settings = fixed(key_len, capacity).expected_total(counts.iter().sum()).seed(rng.u64(..));
    let mut histogram = settings.clone().build().unwrap();
    let bytes: Vec<u8> = (0..capacity).flat_map(|id| pattern.key(key_len, id)).collect();
    let keys = Keys::packed(&bytes, key_len).unwrap();
    // Counts either arrive whole, or widen once the table has all its keys.
    let result = if rng.bool() {
        histogram.add_burst(keys, Some(&counts))
    } else {
        let rest: Vec<_> = counts.iter().map(|count| count - 1).collect();
        histogram.add_burst(keys, None).and_then(|()| histogram.add_burst(keys, Some(&rest)))
    };
    assert_eq!(result, Ok(()), "{pattern:?}, {settings:?}");
    let mut held = vec![0; counts.len()];
    histogram.get_burst(keys, &mut held).unwrap();
    assert!(held == counts);
}

#[test]
fn every_small_capacity_is_met_however_the_total_is_spread() {
    let mut rng = Rng::with_seed(1);
    for capacity in 1..=256 {
        for key_len in [1, 2, 3, 4, 8, 13, 37] {
            for pattern in Pattern::ALL {
                holds_its_promise(key_len, capacity, pattern, &mut rng);
            }
        }
    }
}

#[test]
fn large_capacities_are_met_however_the_total_is_spread() {
    let mut rng = Rng::with_seed(2);
    for (key_len, capacity) in [(2, 65_536), (2, 40_000), (3, 50_001), (4, 70_000), (13, 30_011)] {
        for pattern in Pattern::ALL.repeat(3) {
            holds_its_promise(key_len, capacity, pattern, &mut rng);
        }
    }
}

#[test]
fn two_million_flows_fit_in_their_few_bytes() {
    fn bytes_a_flow<const N: usize>() -> f64 {
        let mut histogram = fixed(N, 2_000_000).expected_total(24_000_000).build().unwrap();
        let keys: Vec<_> = (0..2_000_000).map(key_of::<N>).collect();
        histogram.add_burst(&keys, None).unwrap();
        assert_eq!(histogram.iter().len(), keys.len());
        for entry in histogram.iter().step_by(97) {
            assert_eq!(histogram.get(entry.key()), Ok(1));
        }
        histogram.memory_bytes() as f64 / 2e6
    }
    assert!(bytes_a_flow::<4>() <= 5.5);
    assert!(bytes_a_flow::<13>() <= 15.0);
}

#[test]
fn a_full_table_stays_usable_while_keys_come_and_go() {
    let mut histogram = fixed(13, 5000).build().unwrap();
    for id in 0..200_000u64 {
        if let Some(oldest) = id.checked_sub(5000) {
            histogram.remove(&key_of::<13>(oldest), 1).unwrap();
        }
        histogram.add(&key_of::<13>(id), 1).unwrap();
    }
    assert_eq!(
        listed(&histogram),
        (195_000..200_000).map(|id| (key_of::<13>(id).into(), 1)).collect()
    );
}

#[test]
fn a_refused_key_drops_no_other_and_the_load_foretells_it() {
    let mut histogram = fixed(8, 64).build().unwrap();
    for i in 1..=164u64 {
        let load = histogram.stats().load;
        assert_eq!(load, (i - 1).min(64) as f64 / 64.0);
        let result = histogram.add(&i.to_le_bytes(), i).map_err(|error| error.kind());
        assert_eq!(result, if load < 1.0 { Ok(()) } else { Err(ErrorKind::Full) });
    }
    assert_eq!(listed(&histogram), (1..=64u64).map(|i| (i.to_le_bytes().into(), i)).collect());
}

#[test]
fn counts_far_past_the_expected_total_are_refused_with_nothing_changed() {
    for weight in [1 << 16, 1 << 30, 1 << 53] {
        let mut histogram = fixed(4, 1000).expected_total(1000).build().unwrap();
        let keys: Vec<_> = (0..1000).map(key_of::<4>).collect();
        histogram.add_burst(&keys, None).unwrap();
        let mut refusals = 0;
        for key in &keys {
            let before = histogram.save().unwrap();
            if let Err(error) = histogram.add(key, weight) {
                assert!(error.to_string().contains("expected_total"));
                assert!(histogram.save().unwrap() == before);
                refusals += 1;
            }
        }
        assert!(refusals > 0);
        assert_eq!(histogram.iter().filter(|entry| entry.count == 1).count(), refusals);
    }
}

#[test]
fn a_merge_that_runs_out_of_room_halfway_is_taken_back() {
    let filled = |expected_total, keys, weight| {
        let mut histogram = fixed(13, 1000).expected_total(expected_total).build().unwrap();
        (0..keys).for_each(|id| histogram.add(&key_of::<13>(id), weight).unwrap());
        histogram
    };
    // Counts of this width leave three words of each bucket idle, which only trying finds out.
    let mut refusals = 0;
    for keys in 500..600 {
        let mut histogram = filled(1000, 100, 1);
        let before = (listed(&histogram), histogram.stats());
        if let Err(error) = histogram.merge(&filled(1 << 41, keys, 1 << 30)) {
            assert_eq!(error.kind(), ErrorKind::Full);
            assert_eq!((listed(&histogram), histogram.stats()), before);
            refusals += 1;
        }
    }
    assert!((1..100).contains(&refusals));
}

#[test]
fn the_default_total_suits_the_unit() {
    for (unit, mean) in [(Unit::Packets, 1 << 10), (Unit::Bytes, 1 << 20)] {
        let mut histogram = fixed(4, 3000).unit(unit).build().unwrap();
        (0..3000).for_each(|id| histogram.add(&key_of::<4>(id), mean).unwrap());
        assert_eq!(histogram.stats().total, histogram.stats().expected_total);
    }
}

#[test]
fn a_fixed_table_never_allocates_again() {
    let meter = MeteredAllocator::leaked();
    let mut histogram = fixed(13, 500).allocator(Allocator::new(meter)).build().unwrap();
    assert_eq!(histogram.memory_bytes(), meter.live_bytes() + size_of_val(&histogram));
    let calls = meter.calls();

    let keys: Vec<_> = (0..600).map(key_of::<13>).collect();
    let mut other = fixed(13, 600).build().unwrap();
    other.add_burst(&keys[..400], None).unwrap();
    histogram.merge(&other).unwrap();
    assert_eq!(histogram.add_burst(&keys, None).unwrap_err().done, 500);
    histogram.merge(&other).unwrap();
    assert_eq!(histogram.top(&mut [Entry::default(); 5]), 5);
    histogram.clear();
    assert_eq!(meter.calls(), calls);
    drop(histogram);
    assert_eq!(meter.live_bytes(), 0);
}
