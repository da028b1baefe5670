//! Hashing. It is part of the snapshot format (docs/snapshots.md), so no result here may change.

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use rapidhash::v3::{RapidSecrets, rapidhash_v3_inline, rapidhash_v3_nano_inline};

/// A seed that strangers cannot guess, for traffic that they control.
///
/// All structures but the histogram merge only under equal seeds, so draw one and give it to every
/// probe.
pub fn random_seed() -> u64 {
    // The secret is drawn once for each thread, and a forked child inherits it.
    RandomState::new().hash_one((std::process::id(), Instant::now()))
}

/// Word `index` of the SplitMix64 sequence that starts from `seed`.
pub(crate) const fn splitmix(seed: u64, index: u64) -> u64 {
    let z = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Maps `hash` evenly onto `0..range` by its high bits, with no division.
#[inline(always)]
pub(crate) const fn reduce(hash: u64, range: u64) -> u64 {
    ((hash as u128 * range as u128) >> 64) as u64
}

/// rapidhash v3 under one seed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyHasher(RapidSecrets);

impl KeyHasher {
    /// The secrets come from the seed too: under the published ones, all short keys that start
    /// with one known word collide whatever the seed.
    pub(crate) fn new(seed: u64) -> Self {
        Self(RapidSecrets {
            seed: splitmix(seed, 0),
            secrets: std::array::from_fn(|i| splitmix(seed, 1 + i as u64)),
        })
    }

    #[inline(always)]
    pub(crate) fn hash(&self, key: &[u8]) -> u64 {
        // Up to 48 bytes the nano variant is the same function, and small enough to inline.
        if key.len() <= 48 {
            rapidhash_v3_nano_inline::<true, false>(key, &self.0)
        } else {
            self.hash_long(key)
        }
    }

    #[inline(never)]
    fn hash_long(&self, key: &[u8]) -> u64 {
        rapidhash_v3_inline::<true, true, false>(key, &self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splitmix_matches_the_published_sequence() {
        assert_eq!(splitmix(0, 0), 0xe220_a839_7b1d_cdaf);
        assert_eq!(splitmix(0, 1), 0x6e78_9e6a_a1b9_65f4);
    }

    #[test]
    fn every_length_is_plain_rapidhash_v3() {
        let hasher = KeyHasher::new(7);
        let bytes = testkit::random_bytes(1, 300);
        for len in 0..=bytes.len() {
            let expected = rapidhash::v3::rapidhash_v3_seeded(&bytes[..len], &hasher.0);
            assert_eq!(hasher.hash(&bytes[..len]), expected, "{len} bytes");
        }
    }

    #[test]
    fn the_published_secret_does_not_erase_the_rest_of_a_key() {
        let hasher = KeyHasher::new(0);
        let mut key = [0; 13];
        key[..8].copy_from_slice(&0x8bb8_4b93_962e_acc9_u64.to_le_bytes());
        let first = hasher.hash(&key);
        key[12] = 1;
        assert_ne!(hasher.hash(&key), first);
    }

    #[test]
    fn random_seeds_differ() {
        assert_ne!(random_seed(), random_seed());
    }
}
