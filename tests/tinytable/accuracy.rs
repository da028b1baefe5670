//! Bits a key, and the rate of false positives that they buy.

use flowtally::tinytable::Mode;
use flowtally::{Tally, TinyTable};

use crate::{MODES, builder, key, keys};

const BUDGETS: [(f64, f64); 3] = [(0.01, 9.7), (0.001, 13.5), (0.0001, 17.1)];

#[test]
fn bits_per_key_stay_within_budget() {
    for capacity in [600_000, 950_000] {
        for (rate, budget) in BUDGETS {
            let table = builder(Mode::Set, capacity).false_positive_rate(rate).build().unwrap();
            let bits = 8.0 * table.memory_bytes() as f64 / capacity as f64;
            assert!(bits <= budget, "{bits} bits at {rate}");
        }
    }
}

#[test]
fn the_measured_rate_is_the_one_asked_for_and_the_one_reported() {
    const CAPACITY: u64 = 30_000;
    let (members, strangers) = (keys(0..CAPACITY), keys(CAPACITY..CAPACITY + 1_000_000));
    let mut counts = vec![0; strangers.len()];
    for mode in MODES {
        for rate in [0.5, 0.1, 0.01, 0.002] {
            let mut table = builder(mode, CAPACITY).false_positive_rate(rate).build().unwrap();
            assert_eq!(table.stats().false_positive_rate, 0.0);
            table.add_burst(&members, None).unwrap();
            table.get_burst(&strangers, &mut counts).unwrap();
            let measured = counts.iter().filter(|&&count| count > 0).count() as f64 / 1e6;
            assert!(measured <= 1.1 * rate, "{measured} for {rate}");
            assert!((measured / table.stats().false_positive_rate - 1.0).abs() < 0.1);
        }
    }
}

#[test]
fn keys_with_a_pattern_do_not_collide() {
    let mut table = builder(Mode::Set, 1000).false_positive_rate(1e-6).build().unwrap();
    table.add(&0_u64.to_le_bytes(), 1).unwrap();
    for id in (1..=100_000_u64).flat_map(|id| [id, id * 1024]) {
        assert_eq!(table.get(&id.to_le_bytes()), Ok(0));
    }
}

#[test]
fn removing_one_key_never_hides_another() {
    for mode in MODES {
        let settings = builder(mode, 2000).expected_total(2000).false_positive_rate(0.5);
        let mut table = settings.build().unwrap();
        table.add_burst(&keys(1..=2000), None).unwrap();
        assert!(table.stats().keys < 1900, "many keys should look alike");
        table.remove_burst(&keys((2..=2000).step_by(2)), None).unwrap();
        assert!((1..=2000).step_by(2).all(|id| table.get(&key(id)).unwrap() > 0));
    }
}

#[test]
fn removing_a_false_positive_takes_from_the_key_that_it_resembles() {
    let mut table = TinyTable::builder().capacity(10).false_positive_rate(0.1).build().unwrap();
    table.add(b"member", 1).unwrap();
    let double = (0..).map(key).find(|key| table.get(key) == Ok(1)).unwrap();
    table.remove(&double, 1).unwrap();
    assert_eq!(table.get(b"member"), Ok(0));
}

#[test]
fn a_real_stream_is_never_undercounted_and_seldom_overcounted() {
    let Some(stream) = testkit::key_stream(testkit::KEY_STREAMS[0]) else { return };
    let truth = testkit::exact_counts(&stream);
    let settings = builder(Mode::Counting, truth.len() as u64).expected_total(stream.len() as u64);
    let mut table = settings.build().unwrap();
    table.add_burst(&keys(stream), None).unwrap();
    let excess = |(&id, &count)| table.get(&key(id)).unwrap().checked_sub(count).unwrap();
    let wrong = truth.iter().map(excess).filter(|&excess| excess > 0).count();
    assert!(wrong as f64 <= 0.0012 * truth.len() as f64, "{wrong} of {}", truth.len());
}
