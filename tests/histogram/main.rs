//! The exact histogram, through its public API.

mod capacity;
mod edges;
mod growth;
mod model;
mod snapshots;
mod sweep;

use std::collections::BTreeMap;

use flowtally::Histogram;
use flowtally::histogram::Builder;

type Counts = BTreeMap<Vec<u8>, u64>;

fn fixed(key_len: usize, capacity: u64) -> Builder {
    Histogram::builder().key_len(key_len).capacity(capacity)
}

fn growing(key_len: usize) -> Builder {
    fixed(key_len, 1).grow(true)
}

/// All that `histogram` lists, which must be no key twice.
fn listed(histogram: &Histogram) -> Counts {
    let counts: Counts = histogram.iter().map(|entry| (entry.key().into(), entry.count)).collect();
    assert_eq!(counts.len(), histogram.iter().len());
    counts
}

/// Ways to number keys. Different ids below `256^key_len` give different keys.
#[derive(Clone, Copy, Debug)]
enum Pattern {
    /// The first bytes count up, as in a little-endian integer.
    Sequential,
    /// The last bytes count up, as in an address or a port.
    BigEndian,
    /// Multiples of 1,024, for as long as they fit.
    Strided,
    Scattered,
}

impl Pattern {
    const ALL: [Self; 4] = [Self::Sequential, Self::BigEndian, Self::Strided, Self::Scattered];

    fn key(self, key_len: usize, id: u64) -> Vec<u8> {
        let bits = 8 * key_len.min(8) as u32;
        let number = match self {
            Self::Sequential | Self::BigEndian => id,
            Self::Strided => id << (10 % bits) | id >> (bits - 10 % bits),
            Self::Scattered => return testkit::key_of::<64>(id)[..key_len].into(),
        };
        let mut key = number.to_le_bytes().to_vec();
        key.resize(key_len, 0);
        if let Self::BigEndian = self {
            key.reverse();
        }
        key
    }
}
