//! From a key to its place and back. This is part of the snapshot format.
//!
//! A key's first eight bytes, mixed with a digest of the rest, pass through a permutation. Read as
//! a fraction of 1 and multiplied by the number of buckets, the result has a whole part, which is
//! the home bucket and need not be stored, and a fractional part, which is.

use crate::hash::{KeyHasher, reduce, splitmix};

/// How many of a key's bytes are permuted.
pub(super) const WORD_LEN: usize = 8;
/// How many bits of the fraction a tag holds.
pub(super) const TAG_BITS: u32 = 15;
/// The tag's other bit: the key is not in its home bucket.
pub(super) const AWAY: u16 = 1 << TAG_BITS;

const MULTIPLIERS: [u64; 3] = [0x9e37_79b9_7f4a_7c15, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
const INVERSES: [u64; 3] =
    [inverse(MULTIPLIERS[2]), inverse(MULTIPLIERS[1]), inverse(MULTIPLIERS[0])];

/// The inverse of `odd` modulo 2^64, by Newton's method.
const fn inverse(odd: u64) -> u64 {
    let mut inverse = odd;
    while odd.wrapping_mul(inverse) != 1 {
        inverse = inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
    }
    inverse
}

/// A mask of a word's top `bytes` bytes.
#[inline(always)]
pub(super) fn top_bytes(bytes: usize) -> u64 {
    !u64::MAX.unbounded_shr(8 * bytes as u32)
}

/// Permutes the top `len` bytes of `word`, whose other bytes are zero.
#[inline(always)]
fn permute(word: u64, len: usize, [first, second, third]: [u64; 3]) -> u64 {
    let fold = |word: u64| word ^ (word >> (4 * len)) & top_bytes(len);
    fold(fold(word.wrapping_mul(first)).wrapping_mul(second)).wrapping_mul(third)
}

/// Up to eight bytes, as the top bytes of a little-endian word.
#[inline(always)]
fn top_aligned(bytes: &[u8]) -> u64 {
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
        first << (64 - 8 * bytes.len()) | last << 32
    } else {
        bytes.iter().fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56)
    }
}

/// The last eight bytes of a key that has so many.
#[inline(always)]
pub(super) fn last_word(key: &[u8]) -> u64 {
    key.last_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes))
}

/// Where a key belongs, and what tells it from the others there.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub home: u32,
    pub fraction: u64,
    /// The key's [`last_word`].
    pub last: u64,
}

impl Probe {
    /// The key's tag in its home bucket.
    #[inline(always)]
    pub(super) fn tag(self) -> u16 {
        (self.fraction >> (64 - TAG_BITS)) as u16
    }

    /// The fraction's bits below the tag, at the top of a word.
    #[inline(always)]
    pub(super) fn remainder(self) -> u64 {
        self.fraction << TAG_BITS
    }
}

pub(super) struct Scrambler {
    buckets: u32,
    salt: u64,
    step_salt: u64,
    hasher: KeyHasher,
}

impl Scrambler {
    /// Tables of different sizes scramble differently. Otherwise the keys of a large table, taken
    /// in its order, would all crowd one end of a small one.
    pub(super) fn new(seed: u64, buckets: u32) -> Self {
        let seed = splitmix(seed, buckets.into());
        let [salt, step_salt, hasher] = [0, 1, 2].map(|i| splitmix(seed, i));
        let hasher = KeyHasher::new(hasher);
        Self { buckets, salt, step_salt, hasher }
    }

    /// What the first word of a key of more than two words is mixed with.
    #[inline(always)]
    fn long_digest(&self, key: &[u8]) -> u64 {
        if key.len() > 2 * WORD_LEN { self.hasher.hash(&key[WORD_LEN..]) } else { 0 }
    }

    /// What the first word of a shorter key is mixed with, given its last.
    #[inline(always)]
    fn short_digest(&self, key_len: usize, last: u64) -> u64 {
        match key_len {
            ..=8 => self.salt & top_bytes(key_len),
            9..=16 => permute(last >> (8 * (16 - key_len)) ^ self.salt, WORD_LEN, MULTIPLIERS),
            _ => 0,
        }
    }

    /// The first half of [`probe`](Self::probe), which reads the key: its first word and its last.
    #[inline(always)]
    pub(super) fn read(&self, key: &[u8]) -> (u64, u64) {
        let first = key.first_chunk().map_or_else(|| top_aligned(key), |&w| u64::from_le_bytes(w));
        (first ^ self.long_digest(key), last_word(key))
    }

    /// The second half. It has no 128-bit product, so that a loop over it can use vectors.
    #[inline(always)]
    pub(super) fn scramble(&self, key_len: usize, first: u64, last: u64) -> Probe {
        let word = first ^ self.short_digest(key_len, last);
        let word = permute(word, key_len.min(WORD_LEN), MULTIPLIERS);
        let [low, high] = [word as u32, (word >> 32) as u32]
            .map(|half| u64::from(half) * u64::from(self.buckets));
        let home = ((high + (low >> 32)) >> 32) as u32;
        Probe { home, fraction: low.wrapping_add(high << 32), last }
    }

    #[inline(always)]
    pub(super) fn probe(&self, key: &[u8]) -> Probe {
        // Addresses and IPv4 flows get code for their constant lengths.
        match key.len() {
            4 => self.read_and_scramble(&key[..4]),
            13 => self.read_and_scramble(&key[..13]),
            _ => self.read_and_scramble(key),
        }
    }

    #[inline(always)]
    fn read_and_scramble(&self, key: &[u8]) -> Probe {
        let (first, last) = self.read(key);
        self.scramble(key.len(), first, last)
    }

    /// Fills in the first word of `key`, whose other bytes are in place, from what is stored of it.
    #[inline]
    pub(super) fn rebuild(&self, home: u32, tag: u16, remainder: u64, key: &mut [u8]) {
        let len = key.len().min(WORD_LEN);
        let fraction = u64::from(tag & !AWAY) << (64 - TAG_BITS) | remainder >> TAG_BITS;
        // Dividing undoes the multiplication by the number of buckets. The fraction's low bits were
        // not stored, so round up to the next word of `len` bytes: enough were stored to leave only
        // one.
        let product = u128::from(home) << 64 | u128::from(fraction);
        let least = product.div_ceil(self.buckets.into()) as u64;
        let scrambled = least.wrapping_add(!top_bytes(len)) & top_bytes(len);
        let digest = self.long_digest(key) ^ self.short_digest(key.len(), last_word(key));
        let word = (permute(scrambled, len, INVERSES) ^ digest).to_le_bytes();
        match key.first_chunk_mut() {
            Some(first) => *first = word,
            None => key.copy_from_slice(&word[WORD_LEN - len..]),
        }
    }

    /// The other bucket of the key that has `tag` in `bucket`. The two always differ.
    #[inline(always)]
    pub(super) fn other_bucket(&self, bucket: u32, tag: u16) -> u32 {
        let buckets = u64::from(self.buckets);
        let step = 1 + reduce(splitmix(self.step_salt, (tag & !AWAY).into()), buckets - 1);
        let other = u64::from(bucket) + if tag & AWAY == 0 { step } else { buckets - step };
        (if other < buckets { other } else { other - buckets }) as u32
    }
}
