//! Synthetic streams. The same seed always gives the same stream.

use std::collections::HashMap;
use std::hash::Hash;

use fastrand::Rng;

/// Draws ranks from `0..keys`, rank r with a weight of `(r + 1)^-exponent`.
pub struct Zipf {
    cumulative: Vec<f64>,
}

impl Zipf {
    /// A distribution over `keys` ranks.
    pub fn new(keys: usize, exponent: f64) -> Self {
        let running_sum = |sum: &mut f64, rank: usize| {
            *sum += (rank as f64).powf(-exponent);
            Some(*sum)
        };
        Self { cumulative: (1..=keys).scan(0.0, running_sum).collect() }
    }

    /// One rank.
    pub fn sample(&self, rng: &mut Rng) -> u64 {
        let point = rng.f64() * self.cumulative[self.cumulative.len() - 1];
        self.cumulative.partition_point(|&sum| sum < point) as u64
    }
}

/// `items` ranks from [`Zipf`].
pub fn zipf_stream(items: usize, keys: usize, exponent: f64, seed: u64) -> Vec<u64> {
    let (zipf, mut rng) = (Zipf::new(keys, exponent), Rng::with_seed(seed));
    (0..items).map(|_| zipf.sample(&mut rng)).collect()
}

/// A scattered `N`-byte key for `id`. Ids that differ in their low `N` bytes get different keys.
pub fn key_of<const N: usize>(id: u64) -> [u8; N] {
    let mut key = [0; N];
    let mut word = id.wrapping_add(1);
    for chunk in key.chunks_mut(8) {
        word = word.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        chunk.copy_from_slice(&word.to_le_bytes()[..chunk.len()]);
        word ^= word >> 29;
    }
    key
}

/// A frame's length: small acknowledgements, full segments, and some in between.
pub fn packet_size(rng: &mut Rng) -> u64 {
    match rng.u8(..10) {
        0..4 => 64,
        4..6 => rng.u64(65..1500),
        _ => 1500,
    }
}

/// `len` random bytes.
pub fn random_bytes(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// How often each key occurs: the plain map that the structures are checked against.
pub fn exact_counts<K: Copy + Eq + Hash>(stream: &[K]) -> HashMap<K, u64> {
    let mut counts = HashMap::new();
    for &key in stream {
        *counts.entry(key).or_default() += 1;
    }
    counts
}
