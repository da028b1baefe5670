//! How large a table must be. Snapshots record the result, so these rules are free to change.

use super::bucket::{DIGIT_BITS, KEY_WORDS, LOW_BITS, MAX_DIGITS, SLOTS, WORDS, digits_of};
use super::scramble::{TAG_BITS, WORD_LEN};
use crate::error::{Error, Result, ensure};
use crate::tally::MAX_KEY_LEN;

/// Even with the widest counts, so many keys need fewer than 2^32 buckets.
pub(super) const MAX_CAPACITY: u64 = 1 << 34;

/// Beyond this many used words per bucket, a search for room is too often long and in vain.
const WORD_LIMIT: u64 = 29;
/// The share of the surely usable words that a table is sized to fill. With small counts that is
/// 13.5 keys in 15 slots.
const FILL: f64 = 27.0 / 29.0;
/// Chance crowds a few buckets of a small table far more than it does those of a large one.
const SPARE_BUCKETS: u64 = 2;
/// The slots that a bucket has beyond its mean number of keys.
const SPARE_SLOTS: f64 = 1.5;

/// An amount of content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Content {
    pub keys: u64,
    /// The digits that the counts take from the pools.
    pub digits: u64,
    /// The sum of the counts.
    pub total: u64,
}

impl Content {
    /// `keys` keys, with `total` spread over them so as to take the most digits.
    pub(super) fn worst_case(keys: u64, total: u64) -> Self {
        // Each further digit costs a key more weight than the last, so the cheap ones go first.
        let (mut digits, mut left, mut reached) = (0, total, 0);
        for digit in 0..MAX_DIGITS as u32 {
            let threshold = 1 << (LOW_BITS + digit * DIGIT_BITS);
            let widened = keys.min(left / (threshold - reached));
            digits += widened;
            left -= widened * (threshold - reached);
            reached = threshold;
        }
        Self { keys, digits, total }
    }

    pub(super) fn words(self) -> u64 {
        self.keys * KEY_WORDS as u64 + self.digits
    }
}

/// The shape of a table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometry {
    pub key_len: usize,
    /// The most keys that the table accepts.
    pub capacity: u64,
    pub buckets: u32,
    /// The most keys in a bucket. Wide counts leave room for fewer, so fewer tails are kept.
    pub slots: usize,
}

/// How many of `keys` keys of `key_len` bytes can differ.
pub(super) fn distinct(keys: u64, key_len: usize) -> u64 {
    if key_len < WORD_LEN { keys.min(1 << (8 * key_len)) } else { keys }
}

pub(super) fn check_settings(key_len: usize, capacity: u64) -> Result<()> {
    ensure((1..=MAX_KEY_LEN).contains(&key_len), Error::invalid(c"key_len must be 1 to 64"))?;
    ensure((1..=MAX_CAPACITY).contains(&capacity), Error::invalid(c"capacity must be 1 to 2^34"))
}

impl Geometry {
    /// The smallest table of at least `min_buckets` that is sure to hold `content`.
    pub(super) fn holding(key_len: usize, content: Content, min_buckets: u64) -> Result<Self> {
        let keys = distinct(content.keys, key_len);
        let digits = content.digits.min(keys * digits_of(content.total) as u64);
        // A bucket turns a key away only if fewer words are free than the widest key takes.
        let widest = KEY_WORDS + digits_of(content.total).max(1);
        let usable = (WORDS + 1 - widest) as f64 * FILL;
        let needed = (Content { keys, digits, ..content }.words() as f64 / usable).ceil();
        let buckets = u32::try_from((needed as u64 + SPARE_BUCKETS).max(min_buckets));
        let buckets = buckets.map_err(|_| Error::NO_MEMORY)?;

        let slots = SLOTS.min((keys as f64 / needed + SPARE_SLOTS).ceil() as usize);
        let tight = Self { key_len, capacity: content.keys, buckets, slots };
        // Rounded up to a power of two, a bucket's number implies one more bit of the key. That may
        // shorten every tail by a byte.
        let round =
            Self { buckets: buckets.checked_next_power_of_two().unwrap_or(buckets), ..tight };
        Ok(if round.bytes() < tight.bytes() { round } else { tight })
    }

    /// Checks a geometry from a snapshot.
    pub(super) fn check(self) -> Result<()> {
        check_settings(self.key_len, self.capacity)?;
        ensure(
            self.buckets >= 2
                && self.slots <= SLOTS
                && distinct(self.capacity, self.key_len) <= self.all_slots(),
            Error::corrupt(c"the histogram's buckets do not suit its capacity"),
        )
    }

    /// The bytes of the scrambled word that neither the bucket nor the tag gives.
    pub(super) fn remainder_len(self) -> usize {
        let known = self.buckets.ilog2() + TAG_BITS;
        (8 * self.key_len.min(WORD_LEN)).saturating_sub(known as usize).div_ceil(8)
    }

    /// The bytes of a key that are stored outside its bucket.
    pub(super) fn tail_len(self) -> usize {
        self.remainder_len() + self.key_len.saturating_sub(WORD_LEN)
    }

    pub(super) fn all_slots(self) -> u64 {
        u64::from(self.buckets) * self.slots as u64
    }

    pub(super) fn bytes(self) -> u64 {
        u64::from(self.buckets) * 64 + self.all_slots() * self.tail_len() as u64
    }

    fn word_limit(self) -> u64 {
        u64::from(self.buckets) * WORD_LIMIT
    }

    /// Whether `content` is within the table's limits.
    #[inline(always)]
    pub(super) fn admits(self, content: Content) -> bool {
        content.keys <= self.capacity && content.words() <= self.word_limit()
    }

    /// The share that `content` takes of the nearer limit.
    pub(super) fn load(self, content: Content) -> f64 {
        let of_keys = content.keys as f64 / self.capacity as f64;
        of_keys.max(content.words() as f64 / self.word_limit() as f64).min(1.0)
    }
}
