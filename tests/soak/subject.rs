//! One face for all the structures, with flows named by number.

use std::collections::HashMap;

use flowtally::braids::Label;
use flowtally::flow::FlowKey;
use flowtally::monitor::{Group, Record};
use flowtally::{
    Braids, BurstError, Histogram, Monitor, Pools, Ranges, Result, Sketch, Snapshot, Tally,
    TinyTable, TopK,
};
use testkit::key_of;

pub const BURST: usize = 32;

pub trait Subject: Snapshot {
    fn add(&mut self, id: u64, weight: u64) -> Result<()>;
    fn add_burst(&mut self, ids: &[u64; BURST], weights: &[u64]) -> Result<(), BurstError>;
    fn get(&self, id: u64) -> u64;
    fn get_burst(&self, ids: &[u64; BURST]) -> [u64; BURST];
    fn merge(&mut self, other: &Self) -> Result<()>;
    fn clear(&mut self);
    /// `None` if it cannot remove.
    fn remove(&mut self, id: u64, weight: u64) -> Option<Result<()>>;
    /// Checks all that it knows beyond `get`.
    fn audit(&self, counts: &[u64]);
}

fn key(id: u64) -> [u8; 13] {
    key_of(id)
}

macro_rules! keyed_verbs {
    () => {
        fn add(&mut self, id: u64, weight: u64) -> Result<()> {
            Tally::add(self, &key(id), weight)
        }
        fn add_burst(&mut self, ids: &[u64; BURST], weights: &[u64]) -> Result<(), BurstError> {
            Tally::add_burst(self, &ids.map(key), Some(weights))
        }
        fn get(&self, id: u64) -> u64 {
            Tally::get(self, &key(id)).unwrap()
        }
        fn get_burst(&self, ids: &[u64; BURST]) -> [u64; BURST] {
            let mut counts = [0; BURST];
            Tally::get_burst(self, &ids.map(key), &mut counts).unwrap();
            counts
        }
        fn merge(&mut self, other: &Self) -> Result<()> {
            Tally::merge(self, other)
        }
        fn clear(&mut self) {
            Tally::clear(self)
        }
    };
}

macro_rules! numbered_verbs {
    () => {
        fn add(&mut self, id: u64, weight: u64) -> Result<()> {
            Self::add(self, id, weight)
        }
        fn add_burst(&mut self, ids: &[u64; BURST], weights: &[u64]) -> Result<(), BurstError> {
            Self::add_burst(self, ids, Some(weights))
        }
        fn remove(&mut self, id: u64, weight: u64) -> Option<Result<()>> {
            Some(Self::remove(self, id, weight))
        }
        fn merge(&mut self, other: &Self) -> Result<()> {
            Self::merge(self, other)
        }
        fn clear(&mut self) {
            Self::clear(self)
        }
    };
}

impl Subject for Pools {
    numbered_verbs!();

    fn get(&self, id: u64) -> u64 {
        Self::get(self, id).unwrap()
    }

    fn get_burst(&self, ids: &[u64; BURST]) -> [u64; BURST] {
        let mut counts = [0; BURST];
        Self::get_burst(self, ids, &mut counts).unwrap();
        counts
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().counters, counts.len() as u64);
    }
}

impl Subject for Ranges {
    numbered_verbs!();

    fn get(&self, id: u64) -> u64 {
        self.sum(id..=id).unwrap()
    }

    fn get_burst(&self, ids: &[u64; BURST]) -> [u64; BURST] {
        ids.map(|id| self.get(id))
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().total, counts.iter().sum());
        assert!(self.sum(77..=999).unwrap() >= counts[77..=999].iter().sum());
    }
}

impl Subject for Sketch {
    keyed_verbs!();

    fn remove(&mut self, id: u64, weight: u64) -> Option<Result<()>> {
        let removed = Self::remove(self, &key(id), weight);
        (!removed.is_err_and(|e| e.kind() == flowtally::ErrorKind::Unsupported)).then_some(removed)
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().total, counts.iter().sum());
        let mut entries = [flowtally::Entry::default(); 4];
        let len = self.top(&mut entries);
        for entry in &entries[..len] {
            let id = (0..counts.len()).find(|&id| key(id as u64) == entry.key()).unwrap();
            assert!((entry.at_least..=entry.count).contains(&counts[id]));
        }
    }
}

impl Subject for Histogram {
    keyed_verbs!();

    fn remove(&mut self, id: u64, weight: u64) -> Option<Result<()>> {
        Some(Self::remove(self, &key(id), weight))
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().total, counts.iter().sum());
        assert_eq!(self.iter().count(), counts.iter().filter(|&&count| count > 0).count());
    }
}

impl Subject for TinyTable {
    keyed_verbs!();

    fn remove(&mut self, id: u64, weight: u64) -> Option<Result<()>> {
        Some(Self::remove(self, &key(id), weight))
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().total, counts.iter().sum());
    }
}

impl Subject for Braids {
    keyed_verbs!();

    fn remove(&mut self, _: u64, _: u64) -> Option<Result<()>> {
        None
    }

    fn audit(&self, counts: &[u64]) {
        let keys: Vec<_> = (0..counts.len() as u64).map(key).collect();
        let labels: Vec<_> = keys.iter().map(|key| Label::new(key).may_be_zero(true)).collect();
        let (mut lower, mut upper) = (counts.to_vec(), counts.to_vec());
        lower.fill(0);
        self.decode_mixed(&labels, &mut lower, &mut upper).unwrap();
        assert!(lower == counts && upper == counts);
    }
}

/// Checks a list whose rows are a flow's number, a lower bound and an upper one.
fn audit_list(counts: &[u64], threshold: u64, rows: impl Iterator<Item = (usize, u64, u64)>) {
    let mut unlisted = counts.to_vec();
    for (id, lower, upper) in rows {
        assert!((lower..=upper).contains(&std::mem::take(&mut unlisted[id])));
    }
    assert!(unlisted.iter().all(|&count| count <= threshold));
}

impl Subject for TopK {
    keyed_verbs!();

    fn remove(&mut self, _: u64, _: u64) -> Option<Result<()>> {
        None
    }

    fn audit(&self, counts: &[u64]) {
        assert_eq!(self.stats().total, counts.iter().sum());
        let mut entries = vec![flowtally::Entry::default(); self.stats().listed];
        self.top(&mut entries);
        let ids: HashMap<_, _> = (0..counts.len()).map(|id| (key(id as u64), id)).collect();
        let rows = entries.iter().map(|entry| (ids[entry.key()], entry.at_least, entry.count));
        audit_list(counts, self.stats().threshold, rows);
    }
}

/// Its first view is of whole flows, by bytes.
impl Subject for Monitor {
    fn add(&mut self, id: u64, weight: u64) -> Result<()> {
        Ok(self.add_flows(0, [Record::new(FlowKey::V4(key(id)), 1, weight)])?)
    }

    fn add_burst(&mut self, ids: &[u64; BURST], weights: &[u64]) -> Result<(), BurstError> {
        let record = |(&id, &weight)| Record::new(FlowKey::V4(key(id)), 1, weight);
        self.add_flows(self.settings().writers - 1, ids.iter().zip(weights).map(record))
    }

    fn get(&self, id: u64) -> u64 {
        Self::get(self, 0, 0, &FlowKey::V4(key(id))).unwrap()
    }

    fn get_burst(&self, ids: &[u64; BURST]) -> [u64; BURST] {
        ids.map(|id| Subject::get(self, id))
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        Self::merge(self, other)
    }

    fn clear(&mut self) {
        let builder = Self::builder().views(self.views()).k(self.settings().k).writers(2);
        *self = builder.memory_bytes(self.settings().memory_bytes).build().unwrap();
    }

    fn remove(&mut self, _: u64, _: u64) -> Option<Result<()>> {
        None
    }

    fn audit(&self, counts: &[u64]) {
        let totals = self.totals(0, 0).unwrap();
        assert_eq!(totals.bytes, counts.iter().sum());
        let mut groups = vec![Group::default(); 2 * self.settings().k as usize];
        let len = self.top(0, 0, &mut groups).unwrap();
        let ids: HashMap<_, _> = (0..counts.len()).map(|id| (key(id as u64), id)).collect();
        let rows =
            groups[..len].iter().map(|row| (ids[row.key.as_bytes()], row.bytes, row.estimate));
        audit_list(counts, totals.threshold, rows);
    }
}
