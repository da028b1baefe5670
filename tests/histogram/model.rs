//! Random operations beside a plain map.

use flowtally::{Entry, ErrorKind, Histogram, Keys, Snapshot, Tally};
use testkit::Rng;

use crate::{Counts, Pattern, fixed, growing, listed};

struct Trial {
    histogram: Histogram,
    model: Counts,
    rng: Rng,
    pattern: Pattern,
    key_len: usize,
    ids: u64,
    weight_bits: u32,
    refusals: usize,
}

impl Trial {
    fn key(&mut self) -> Vec<u8> {
        self.pattern.key(self.key_len, self.rng.u64(..self.ids))
    }

    fn weight(&mut self) -> u64 {
        let bits = self.rng.u32(..=self.weight_bits);
        self.rng.u64(..=1 << bits)
    }

    fn count(&self, key: &[u8]) -> u64 {
        self.model.get(key).copied().unwrap_or(0)
    }

    fn set(&mut self, key: &[u8], count: u64) {
        match count {
            0 => self.model.remove(key),
            _ => self.model.insert(key.into(), count),
        };
    }

    /// A refusal is in order only for a fixed histogram, beyond what it was sized for.
    fn check_refusal(&mut self, kind: ErrorKind, update: &Counts) {
        let stats = self.histogram.stats();
        let keys = self.model.len() + update.keys().filter(|key| self.count(key) == 0).count();
        let total: u64 = self.model.values().chain(update.values()).sum();
        assert_eq!(kind, ErrorKind::Full);
        assert!(!stats.grow && (keys as u64 > stats.capacity || total > stats.expected_total));
        self.refusals += 1;
    }

    fn add(&mut self) {
        let (key, weight) = (self.key(), self.weight());
        let before = self.histogram.save().unwrap();
        match self.histogram.add(&key, weight) {
            Ok(()) => self.set(&key, self.count(&key) + weight),
            Err(error) => {
                self.check_refusal(error.kind(), &[(key, weight)].into());
                assert!(self.histogram.save().unwrap() == before);
            }
        }
    }

    fn burst(&mut self) -> (Vec<Vec<u8>>, Option<Vec<u64>>) {
        let len = self.rng.usize(..150);
        let keys = (0..len).map(|_| self.key()).collect();
        (keys, self.rng.bool().then(|| (0..len).map(|_| self.weight()).collect()))
    }

    fn add_burst(&mut self) {
        let (keys, weights) = self.burst();
        let packed = keys.concat();
        let burst = Keys::packed(&packed, self.key_len).unwrap();
        let stop = self.histogram.add_burst(burst, weights.as_deref()).err();
        let weight = |i: usize| weights.as_ref().map_or(1, |weights| weights[i]);
        for (i, key) in keys[..stop.map_or(keys.len(), |stop| stop.done)].iter().enumerate() {
            self.set(key, self.count(key) + weight(i));
        }
        if let Some(stop) = stop {
            let refused = (keys[stop.done].clone(), weight(stop.done));
            self.check_refusal(stop.error.kind(), &[refused].into());
        }
    }

    fn remove(&mut self) {
        let key = self.key();
        let count = self.count(&key);
        let weight = [count, count, self.rng.u64(..=count), count + 1][self.rng.usize(..4)];
        let result = self.histogram.remove(&key, weight).map_err(|error| error.kind());
        assert_eq!(result, if weight <= count { Ok(()) } else { Err(ErrorKind::NotFound) });
        self.set(&key, count.checked_sub(weight).unwrap_or(count));
    }

    fn remove_burst(&mut self) {
        let (keys, _) = self.burst();
        let weights: Vec<_> = keys.iter().map(|key| self.count(key)).collect();
        let packed = keys.concat();
        let burst = Keys::packed(&packed, self.key_len).unwrap();
        let stop = self.histogram.remove_burst(burst, Some(&weights)).err();
        let first_repeat = keys
            .iter()
            .zip(weights)
            .position(|(key, weight)| self.model.remove(key).unwrap_or(0) != weight);
        assert_eq!(stop.map(|stop| stop.done), first_repeat);
    }

    fn merge(&mut self) {
        let mut other = growing(self.key_len).seed(self.rng.u64(..2)).build().unwrap();
        for _ in 0..self.rng.u64(..self.ids / 2) {
            other.add(&self.key(), self.weight()).unwrap();
        }
        let update = listed(&other);
        match self.histogram.merge(&other) {
            Ok(()) => update.iter().for_each(|(key, count)| self.set(key, self.count(key) + count)),
            Err(error) => self.check_refusal(error.kind(), &update),
        }
    }

    fn reload(&mut self) {
        let loaded = Histogram::load(&self.histogram.save().unwrap()).unwrap();
        assert_eq!(loaded.stats(), self.histogram.stats());
        self.histogram = loaded;
    }

    fn compare(&mut self) {
        assert_eq!(listed(&self.histogram), self.model);
        let stats = self.histogram.stats();
        assert_eq!((stats.keys, stats.total), (self.model.len() as u64, self.model.values().sum()));

        let (keys, _) = self.burst();
        let mut counts = vec![u64::MAX; keys.len()];
        let packed = keys.concat();
        self.histogram
            .get_burst(Keys::packed(&packed, self.key_len).unwrap(), &mut counts)
            .unwrap();
        for (key, count) in keys.iter().zip(counts) {
            assert_eq!((count, self.histogram.get(key)), (self.count(key), Ok(count)));
        }

        let mut top = vec![Entry::default(); self.rng.usize(..40)];
        let mut expected: Vec<_> = self.model.iter().map(|(key, &n)| (&key[..], n, n)).collect();
        expected.sort_by_key(|&(_, count, _)| std::cmp::Reverse(count));
        expected.truncate(top.len());
        let len = self.histogram.top(&mut top);
        let top = top[..len].iter().map(|entry| (entry.key(), entry.count, entry.at_least));
        assert_eq!(top.collect::<Vec<_>>(), expected);
    }

    fn run(&mut self) {
        for _ in 0..300 {
            match self.rng.u8(..100) {
                0..50 => self.add(),
                50..65 => self.add_burst(),
                65..88 => self.remove(),
                88..91 => self.remove_burst(),
                91..94 => self.merge(),
                94..97 => self.reload(),
                _ => self.compare(),
            }
        }
        self.compare();
    }
}

/// Runs trials at every key length, and returns how many updates were refused.
fn agrees_with_a_map(grow: bool) -> usize {
    let mut refusals = 0;
    for key_len in 1..=64 {
        for pattern in Pattern::ALL {
            let mut rng = Rng::with_seed(key_len as u64 * 4 + pattern as u64);
            let capacity = rng.u64(2..200);
            let settings = if grow { growing(key_len) } else { fixed(key_len, capacity) };
            let mut trial = Trial {
                histogram: settings.seed(rng.u64(..2)).build().unwrap(),
                model: Counts::new(),
                ids: (capacity * rng.u64(1..4)).min(if key_len == 1 { 256 } else { u64::MAX }),
                weight_bits: [3, 17, 30, 53][rng.usize(..4)],
                refusals: 0,
                rng,
                pattern,
                key_len,
            };
            trial.run();
            refusals += trial.refusals;
        }
    }
    refusals
}

#[test]
fn a_fixed_histogram_agrees_with_a_map_up_to_and_past_full() {
    assert!(agrees_with_a_map(false) > 1000);
}

#[test]
fn a_growing_histogram_agrees_with_a_map() {
    assert_eq!(agrees_with_a_map(true), 0);
}
