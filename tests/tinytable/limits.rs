//! Settings, capacity, refusals and memory.

use flowtally::tinytable::Mode;
use flowtally::{Allocator, ErrorKind, Snapshot, Tally, TinyTable, Unit};
use testkit::MeteredAllocator;

use crate::model::Model;
use crate::{MODES, builder, key, keys, kind};

#[test]
fn wild_settings_name_their_field() {
    for mode in MODES {
        let sane = builder(mode, 1000);
        let floats = [f64::NAN, f64::INFINITY, -1.0, 0.0, 1.0, 1e-320, 2_f64.powi(62)];
        let cases = (floats.map(|rate| (sane.false_positive_rate(rate), "false_positive_rate")))
            .into_iter()
            .chain(floats.map(|slack| (sane.slack(slack), "slack")))
            .chain([0, 1 << 62, u64::MAX].map(|capacity| (sane.capacity(capacity), "capacity")))
            .chain([(sane.capacity(1 << 40).false_positive_rate(1e-9), "false_positive_rate")]);
        for (settings, field) in cases {
            let error = settings.build().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Invalid);
            assert!(error.to_string().contains(field), "{error}");
        }
        assert!(sane.expected_total(u64::MAX).build().unwrap().memory_bytes() < 16_000);
    }
}

#[test]
fn any_capacity_is_held() {
    for capacity in (1..=200).chain([1023, 1024, 1025]) {
        for (mode, rate) in MODES.into_iter().zip([[0.5, 0.001], [0.01, 1e-9]]) {
            for rate in rate {
                let settings = builder(mode, capacity).false_positive_rate(rate).slack(1.01);
                let mut table = settings.build().unwrap();
                table.add_burst(&keys(0..capacity), None).unwrap();
                assert!((0..capacity).all(|id| table.get(&key(id)).unwrap() > 0));
            }
        }
    }
}

#[test]
fn the_expected_total_is_held_however_it_is_spread() {
    const CAPACITY: u64 = 300;
    for total in [300, 400, 600, 5000, 200_000, 1 << 30, 1 << 62] {
        let settings = builder(Mode::Counting, CAPACITY).expected_total(total).slack(1.01);
        let base = 1 << settings.build().unwrap().stats().fingerprint_bits;
        // The costliest counts are those that have just gained a digit.
        let next = |&count: &u64| (count - 1).checked_mul(base)?.checked_add(2);
        let thresholds: Vec<_> = std::iter::successors(Some(1), next).collect();
        for pair in thresholds.windows(2).filter(|pair| pair[0] <= total / CAPACITY) {
            let heavy = (total - pair[0] * CAPACITY) / (pair[1] - pair[0]);
            let weights: Vec<_> = (0..CAPACITY).map(|id| pair[usize::from(id < heavy)]).collect();
            settings.build().unwrap().add_burst(&keys(0..CAPACITY), Some(&weights)).unwrap();
        }
    }
}

#[test]
fn the_default_total_suits_the_unit() {
    for (unit, mean) in [(Unit::Packets, 1 << 10), (Unit::Bytes, 1 << 20)] {
        let settings = builder(Mode::Counting, 1000).unit(unit);
        let stated = settings.expected_total(1000 * mean).build().unwrap();
        assert_eq!(settings.build().unwrap().stats(), stated.stats());
    }
}

#[test]
fn counts_never_wrap() {
    for rate in [0.5, 0.01, 0.001, 1e-9] {
        let settings = builder(Mode::Counting, 100).false_positive_rate(rate);
        for power in 1..64 {
            let mut table = settings.build().unwrap();
            table.add(b"key", (1 << power) - 1).unwrap();
            table.add(b"key", 1).unwrap();
            assert_eq!(kind(table.add(b"key", u64::MAX)), Err(ErrorKind::Overflow));
            assert_eq!(table.get(b"key"), Ok(1 << power));
            table.add(b"key", u64::MAX - (1 << power)).unwrap();
            assert_eq!(kind(table.add(b"other", 1)), Err(ErrorKind::Overflow));
            assert_eq!(table.get(b"key"), Ok(u64::MAX));
        }
    }
}

#[test]
fn a_refusal_changes_nothing() {
    for mode in MODES {
        let mut table = builder(mode, 64).false_positive_rate(1e-6).build().unwrap();
        let (mut accepted, mut refused) = (Vec::new(), 0);
        for id in 1.. {
            let (before, load) = (table.save(), table.stats().load);
            assert_eq!(kind(table.remove(&key(id), 1)), Err(ErrorKind::NotFound));
            match kind(table.add(&key(id), id)) {
                Ok(()) => accepted.push(id),
                Err(error) => {
                    assert!(error == ErrorKind::Full && load > 0.9 && table.save() == before);
                    refused += 1;
                }
            }
            if refused == 100 {
                break;
            }
        }
        for id in accepted {
            assert_eq!(kind(table.remove(&key(id), id + 1)), Err(ErrorKind::NotFound));
            assert_eq!(table.get(&key(id)), Ok(id));
        }
    }
}

#[test]
fn set_mode_takes_any_weight_that_fits_and_refuses_the_rest() {
    let mut table = builder(Mode::Set, 200_000).build().unwrap();
    let mut model = Model::like(&table);
    let free = table.stats().cells - 100_000;
    for (id, weight) in (0..100_000).map(|id| (id, 1)).chain([(7, free)]) {
        table.add(&key(id), weight).unwrap();
        model.add(&key(id), weight).unwrap();
    }
    model.check(&table);
    table.remove(&key(7), free - 5).unwrap();
    model.remove(&key(7), free - 5).unwrap();
    for weight in [free, 1 << 32, 1 << 62] {
        assert_eq!(kind(table.add(&key(8), weight)), Err(ErrorKind::Full));
    }
    model.check(&table);
}

#[test]
fn zero_and_empty_keys_are_ordinary_and_zero_weights_do_nothing() {
    for mode in MODES {
        let mut table = builder(mode, 100).build().unwrap();
        for key in [&[0; 13][..], &[]] {
            assert_eq!((table.add(key, 0), table.remove(key, 0)), (Ok(()), Ok(())));
            assert_eq!(table.get(key), Ok(0));
            (0..3).for_each(|_| table.add(key, 1).unwrap());
            assert_eq!(table.get(key), Ok(3));
        }
        assert_eq!(table.stats().keys, 2);
    }
}

#[test]
fn a_cleared_table_is_a_new_one() {
    for mode in MODES {
        let [mut table, new] = [(); 2].map(|()| builder(mode, 500).seed(3).build().unwrap());
        assert!(table.add_burst(&keys(0..2000), None).is_err());
        table.clear();
        assert_eq!((table.save(), table.stats()), (new.save(), new.stats()));
    }
}

#[test]
fn all_memory_comes_from_the_allocator_at_creation() {
    let meter = MeteredAllocator::leaked();
    let settings = builder(Mode::Counting, 1000).allocator(Allocator::new(meter));
    let mut table = settings.build().unwrap();
    let blocks = meter.calls();
    table.add_burst(&keys(0..1000), None).unwrap();
    table.merge(&TinyTable::load(&table.save().unwrap()).unwrap()).unwrap();
    assert_eq!(meter.calls(), blocks);
    assert_eq!(meter.live_bytes() + size_of::<TinyTable>(), table.memory_bytes());
    drop(table);
    for successes in 0..blocks {
        meter.fail_after(successes);
        assert_eq!(settings.build().unwrap_err().kind(), ErrorKind::NoMemory);
        assert_eq!(meter.live_bytes(), 0);
    }
}
