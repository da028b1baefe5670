//! Long runs of updates, each answer and every byte compared with the model.

use std::collections::HashMap;

use flowtally::tinytable::{Builder, Mode};
use flowtally::{Snapshot, Tally, TinyTable};
use testkit::Rng;

use crate::model::{Model, anchors};
use crate::{MODES, builder, key, keys, kind};

/// A table, its model, and the true counts.
struct Trial {
    table: TinyTable,
    model: Model,
    truth: HashMap<u64, u64>,
}

impl Trial {
    fn new(settings: Builder) -> Self {
        let table = settings.build().unwrap();
        Self { model: Model::like(&table), table, truth: HashMap::new() }
    }

    fn add(&mut self, id: u64, weight: u64) {
        let outcome = kind(self.table.fetch_add(&key(id), weight));
        assert_eq!(outcome, self.model.add(&key(id), weight));
        if outcome.is_ok() {
            *self.truth.entry(id).or_default() += weight;
        }
    }

    /// Removes at most what `id` really has, which must succeed.
    fn remove(&mut self, id: u64, weight: u64) {
        let count = self.truth.entry(id).or_default();
        let weight = weight.min(*count);
        *count -= weight;
        self.table.remove(&key(id), weight).unwrap();
        self.model.remove(&key(id), weight).unwrap();
    }

    fn check(&self) {
        self.model.check(&self.table);
        for (&id, &count) in &self.truth {
            let answer = self.table.get(&key(id)).unwrap();
            assert!(answer >= count && answer == self.model.get(&key(id)));
        }
    }

    /// Ids whose keys fall in `bucket`.
    fn ids_in(&self, bucket: u64, count: usize) -> Vec<u64> {
        (0..).filter(|&id| self.model.slot(&key(id)).0 / 64 == bucket).take(count).collect()
    }
}

fn any_weight(rng: &mut Rng, mode: Mode) -> u64 {
    match (rng.u8(..20), mode) {
        (0, _) => rng.u64(..) >> rng.u32(..64),
        (1..4, _) => rng.u64(..6),
        (4..10, Mode::Counting) => testkit::packet_size(rng),
        _ => 1,
    }
}

#[test]
fn random_histories_agree_with_the_model() {
    for seed in 0..240 {
        let mut rng = Rng::with_seed(seed);
        let (mode, capacity) = (MODES[seed as usize % 2], 1 + (rng.u64(..1500) >> rng.u32(..9)));
        let settings = builder(mode, capacity).seed(seed).slack(1.01 + rng.f64() * rng.f64());
        let mut trial = Trial::new(settings.false_positive_rate(0.5_f64.powi(rng.i32(1..30))));
        // The tide comes in until the table is full, and goes out again.
        for add_percent in [90, 95, 50, 10, 70] {
            for _ in 0..capacity + 10 {
                let (id, weight) = (rng.u64(..2 * capacity), any_weight(&mut rng, mode));
                if rng.u8(..100) < add_percent {
                    trial.add(id, weight);
                } else {
                    trial.remove(id, if rng.bool() { weight } else { u64::MAX });
                }
            }
            trial.check();
        }
    }
}

#[test]
fn a_crowded_last_bucket_wraps_round_and_saturates_anchors() {
    for mode in MODES {
        let mut trial = Trial::new(builder(mode, 3000).expected_total(3000));
        let crowd = trial.ids_in(trial.table.stats().buckets - 1, 1000);
        let others = 1 << 40..(1 << 40) + 2000;
        others.clone().take(1000).chain(crowd.clone()).for_each(|id| trial.add(id, 1));
        assert_eq!(anchors(&trial.table)[..10], [255; 10]);
        trial.check();

        others.clone().for_each(|id| trial.add(id, 1));
        trial.check();
        crowd.into_iter().for_each(|id| trial.remove(id, 1));
        trial.check();
        others.for_each(|id| trial.remove(id, 2));
        trial.check();
        assert_eq!(trial.table.stats().total, 0);
    }
}

#[test]
fn every_cell_can_be_used_and_a_full_table_still_churns() {
    for mode in MODES {
        let mut trial = Trial::new(builder(mode, 5000).expected_total(5000));
        let cells = trial.table.stats().cells;
        (0..cells + 100).for_each(|id| trial.add(id, 1));
        assert_eq!(trial.table.stats().load, 1.0);
        trial.check();
        for id in 0..cells {
            trial.remove(id, 1);
            trial.add(id + 2 * cells, 1);
        }
        assert_eq!(trial.table.stats().load, 1.0);
        trial.check();
    }
}

#[test]
fn a_bucket_with_one_cell_in_every_chain_is_read_to_its_last() {
    let mut trial = Trial::new(builder(Mode::Set, 200));
    for chain in 0..64 {
        let id = (0..).find(|&id| trial.model.slot(&key(id)).0 == chain).unwrap();
        trial.add(id, 1);
    }
    trial.check();
}

/// Equal bytes mean equal speed and an equal false-positive rate.
#[test]
fn churn_of_ten_times_the_capacity_leaves_the_bytes_of_a_fresh_table() {
    const CAPACITY: u64 = 20_000;
    for mode in MODES {
        let settings = builder(mode, CAPACITY).expected_total(CAPACITY);
        let (mut churned, mut fresh) = (settings.build().unwrap(), settings.build().unwrap());
        churned.add_burst(&keys(0..CAPACITY), None).unwrap();
        for id in 0..10 * CAPACITY {
            churned.remove(&key(id), 1).unwrap();
            churned.add(&key(id + CAPACITY), 1).unwrap();
        }
        fresh.add_burst(&keys(10 * CAPACITY..11 * CAPACITY), None).unwrap();
        assert!(churned.save() == fresh.save());
        assert_eq!(churned.stats(), fresh.stats());
    }
}
