//! A plain model of Counter Braids, written from docs/snapshots/braids.md, and the paper's decoder.

use fastrand::Rng;
use rapidhash::v3::{RapidSecrets, rapidhash_v3_seeded};

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// `flows` sizes with P(size >= x) = x^-1.5, as in the paper.
pub fn pareto_sizes(flows: usize, seed: u64) -> Vec<u64> {
    let mut rng = Rng::with_seed(seed);
    (0..flows).map(|_| (1.0 - rng.f64()).powf(-1.0 / 1.5) as u64).collect()
}

fn splitmix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(GOLDEN));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

#[derive(Clone)]
struct Layer {
    bits: u32,
    values: Vec<u64>,
    wrapped: Vec<bool>,
}

impl Layer {
    fn blocks(&self) -> u64 {
        (self.values.len() as u64).div_ceil(1 << 20)
    }

    fn counters_of(&self, hash: u64) -> [u32; 3] {
        let len = self.values.len() as u64 / self.blocks();
        let spread = (hash >> 32) * self.blocks();
        let a = ((spread % (1 << 32)) * len) >> 32;
        let mut b = ((hash % (1 << 32)) * (len - 1)) >> 32;
        let mut c = ((hash.wrapping_mul(GOLDEN) >> 32) * (len - 2)) >> 32;
        b += u64::from(b >= a);
        c += u64::from(c >= a.min(b));
        c += u64::from(c >= a.max(b));
        [a, b, c].map(|counter| ((spread >> 32) * len + counter) as u32)
    }
}

/// A braid with a word for each counter.
#[derive(Clone)]
pub struct Model {
    seed: u64,
    secrets: RapidSecrets,
    layers: Vec<Layer>,
    total: u64,
    checksum: u64,
}

impl Model {
    /// An empty braid, whose `layers` are each a number of counters and a depth.
    pub fn new(layers: impl IntoIterator<Item = (u64, u32)>, seed: u64) -> Self {
        let layer = |(len, bits)| Layer {
            bits,
            values: vec![0; len as usize],
            wrapped: vec![false; len as usize],
        };
        let secrets = RapidSecrets {
            seed: splitmix(seed, 0),
            secrets: std::array::from_fn(|i| splitmix(seed, 1 + i as u64)),
        };
        Self {
            seed,
            secrets,
            layers: layers.into_iter().map(layer).collect(),
            total: 0,
            checksum: 0,
        }
    }

    /// The counters of the first layer that `key` adds to.
    pub fn counters_of(&self, key: &[u8]) -> [u32; 3] {
        self.layers[0].counters_of(rapidhash_v3_seeded(key, &self.secrets))
    }

    fn carry_hash(&self, level: usize, counter: usize) -> u64 {
        splitmix(splitmix(self.seed, 8 + level as u64), counter as u64)
    }

    /// Adds to a key's count. After `false`, an overflow, the model is of no further use.
    #[must_use]
    pub fn add(&mut self, key: &[u8], weight: u64) -> bool {
        let hash = rapidhash_v3_seeded(key, &self.secrets);
        let Some(total) = self.total.checked_add(weight) else { return false };
        self.total = total;
        self.checksum = self.checksum.wrapping_add(hash.wrapping_mul(weight));
        self.spread(0, hash, weight)
    }

    fn spread(&mut self, level: usize, hash: u64, amount: u64) -> bool {
        let Some(layer) = self.layers.get(level) else { return false };
        layer.counters_of(hash).into_iter().all(|counter| {
            let (layer, counter) = (&mut self.layers[level], counter as usize);
            let sum = u128::from(layer.values[counter]) + u128::from(amount);
            let carry = (sum >> layer.bits) as u64;
            layer.values[counter] = (sum % (1 << layer.bits)) as u64;
            layer.wrapped[counter] |= carry > 0;
            carry == 0 || self.spread(level + 1, self.carry_hash(level, counter), carry)
        })
    }

    /// The body of this braid's snapshot, with no unit.
    pub fn snapshot_body(&self) -> Vec<u8> {
        let mut words = vec![self.seed, (self.layers.len() as u64) << 32];
        let mut bits = Vec::new();
        for (level, layer) in self.layers.iter().enumerate() {
            words.extend([layer.values.len() as u64, u64::from(layer.bits) | layer.blocks() << 32]);
            for (value, &wrapped) in layer.values.iter().zip(&layer.wrapped) {
                bits.extend((0..layer.bits).map(|bit| value >> bit & 1 == 1));
                bits.extend((level + 1 < self.layers.len()).then_some(wrapped));
            }
        }
        words.extend([self.total, self.checksum]);
        let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
        words.into_iter().flat_map(u64::to_le_bytes).chain(bits.chunks(8).map(byte)).collect()
    }

    /// Bounds for each of `labels` by [`pass_messages`], unless an upper layer is not resolved.
    pub fn decode<K: AsRef<[u8]>>(&self, labels: &[K]) -> Option<Vec<(u64, u64)>> {
        let mut counters = self.layers[self.layers.len() - 1].values.clone();
        for (level, pair) in self.layers.windows(2).enumerate().rev() {
            let [below, above] = pair else { unreachable!() };
            let wrapped: Vec<_> = (0..below.values.len()).filter(|&i| below.wrapped[i]).collect();
            let flows: Vec<_> =
                wrapped.iter().map(|&i| above.counters_of(self.carry_hash(level, i))).collect();
            let carries = pass_messages(&counters, &flows);
            counters = below.values.clone();
            for (counter, (lower, upper)) in wrapped.into_iter().zip(carries) {
                counters[counter] += (lower == upper).then_some(lower)? << below.bits;
            }
        }
        let flows: Vec<_> = labels.iter().map(|label| self.counters_of(label.as_ref())).collect();
        Some(pass_messages(&counters, &flows))
    }
}

/// The decoder of Lu et al. for one layer: a lower and an upper bound for each of `flows`, given
/// its three counters. Odd rounds give upper bounds, even rounds lower. Sums must stay below 2^63.
pub fn pass_messages(counters: &[u64], flows: &[[u32; 3]]) -> Vec<(u64, u64)> {
    let counters: Vec<i64> = counters.iter().map(|&value| value as i64).collect();
    let mut bounds = vec![(1, u64::MAX); flows.len()];
    let mut to_counters = vec![[0_i64; 3]; flows.len()];
    // Each counter less all the messages to it, for this round and the next.
    let (mut rest, mut next_rest) = (counters.clone(), counters.clone());
    // Messages of one parity only ever move one way, so an equal sum means a fixed point.
    let mut message_sums = [-1; 2];
    for round in 1.. {
        let odd = round % 2 == 1;
        let pick = |a: i64, b: i64| if odd { a.min(b) } else { a.max(b) };
        let (mut message_sum, mut resolved) = (0_i64, true);
        for ((flow, sent), (lower, upper)) in flows.iter().zip(&mut to_counters).zip(&mut bounds) {
            let [a, b, c] = [0, 1, 2].map(|edge| (rest[flow[edge] as usize] + sent[edge]).max(1));
            *sent = [pick(b, c), pick(a, c), pick(a, b)];
            for (&counter, &message) in flow.iter().zip(&*sent) {
                next_rest[counter as usize] -= message;
                message_sum = message_sum.wrapping_add(message);
            }
            *(if odd { &mut *upper } else { &mut *lower }) = pick(a, pick(b, c)) as u64;
            resolved &= lower == upper;
        }
        if resolved || std::mem::replace(&mut message_sums[round % 2], message_sum) == message_sum {
            break;
        }
        std::mem::swap(&mut rest, &mut next_rest);
        next_rest.copy_from_slice(&counters);
    }
    bounds
}
