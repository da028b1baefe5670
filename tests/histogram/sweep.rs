//! Listing keys and dropping some in one pass.

use flowtally::{Histogram, Snapshot, Tally};
use testkit::Rng;

use crate::{Counts, Pattern, fixed, listed};

const KEYS: u64 = 3000;

/// A full table in which many counts take digits from the pool.
fn full(key_len: usize, rng: &mut Rng) -> Histogram {
    let mut histogram = fixed(key_len, KEYS).expected_total(KEYS << 40).build().unwrap();
    for id in 0..KEYS {
        let weight = 1 + (rng.u64(..) >> rng.u32(24..64));
        histogram.add(&Pattern::Sequential.key(key_len, id), weight).unwrap();
    }
    histogram
}

#[test]
fn a_sweep_shows_each_key_once_and_drops_just_those_picked() {
    let mut rng = Rng::with_seed(1);
    for key_len in [2, 4, 13, 37] {
        for (share_dropped, buckets) in [(0.0, 1), (0.5, 7), (0.5, u64::MAX), (1.0, 100)] {
            let mut histogram = full(key_len, &mut rng);
            let (before, mut shown, mut kept) = (listed(&histogram), Counts::new(), Counts::new());
            let mut cursor = 0;
            loop {
                let shown_before = shown.len();
                histogram.sweep_part(&mut cursor, buckets, |key, count| {
                    assert_eq!(shown.insert(key.into(), count), None);
                    let is_dropped = rng.f64() < share_dropped;
                    kept.extend((!is_dropped).then(|| (key.into(), count)));
                    is_dropped
                });
                assert!((shown.len() - shown_before) as u64 <= buckets.saturating_mul(15));
                if cursor == 0 {
                    break;
                }
            }
            assert!(shown == before && listed(&histogram) == kept);
            // The loader counts the keys, digits and total afresh.
            let loaded = Histogram::load(&histogram.save().unwrap()).unwrap();
            assert_eq!(loaded.stats(), histogram.stats());
        }
    }
}

#[test]
fn the_room_of_swept_keys_is_free_again() {
    let mut histogram = full(13, &mut Rng::with_seed(2));
    for round in 1..5 {
        histogram.sweep(|_, _| true);
        for id in round * KEYS..(round + 1) * KEYS {
            histogram.add(&Pattern::Scattered.key(13, id), 1 << 30).unwrap();
        }
    }
    assert_eq!(histogram.stats().total, KEYS << 30);
}
