//! How well a list finds the heaviest keys.

use std::collections::HashMap;

use fastrand::Rng;

use crate::data::{KEY_STREAMS, key_stream};
use crate::workload::{key_of, packet_size, zipf_stream};

/// A stream of 13-byte keys with their weights.
pub struct Weighted {
    /// One for each packet.
    pub keys: Vec<[u8; 13]>,
    /// Likewise: packet sizes, or ones.
    pub weights: Vec<u64>,
}

impl Weighted {
    /// The keys of `ids`, by packets or by bytes.
    pub fn new(ids: &[u64], by_bytes: bool) -> Self {
        let mut rng = Rng::with_seed(1);
        let weights =
            ids.iter().map(|_| if by_bytes { packet_size(&mut rng) } else { 1 }).collect();
        Self { keys: ids.iter().copied().map(key_of).collect(), weights }
    }

    /// The true counts.
    pub fn ranking(&self) -> Ranking {
        let mut counts = HashMap::<_, u64>::new();
        self.keys
            .iter()
            .zip(&self.weights)
            .for_each(|(&key, w)| *counts.entry(key).or_default() += w);
        let mut sorted: Vec<_> = counts.values().copied().collect();
        sorted.sort_unstable_by(|a, b| b.cmp(a));
        Ranking { counts, sorted }
    }
}

/// The truth about a [`Weighted`] stream.
pub struct Ranking {
    counts: HashMap<[u8; 13], u64>,
    sorted: Vec<u64>,
}

impl Ranking {
    /// The share of a list's first `n` that truly are among the `n` heaviest, or tie with them.
    pub fn recall(&self, n: usize, heaviest_first: impl IntoIterator<Item = [u8; 13]>) -> f64 {
        let is_heavy =
            |key: &_| self.counts.get(key).is_some_and(|&count| count >= self.sorted[n - 1]);
        heaviest_first.into_iter().take(n).filter(is_heavy).count() as f64 / n as f64
    }
}

/// Zipf 0.8, 1.0 and 1.2, with 4M packets over 500,000 flows, and the real streams if they are there.
pub fn recall_streams() -> impl Iterator<Item = (String, Vec<u64>)> {
    let zipf = |skew| (format!("Zipf {skew:.1}"), zipf_stream(4_000_000, 500_000, skew, 1));
    let real = |name: &str| Some((name.to_owned(), key_stream(name)?));
    [0.8, 1.0, 1.2].into_iter().map(zipf).chain(KEY_STREAMS.into_iter().filter_map(real))
}
