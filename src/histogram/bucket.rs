//! One cache line: up to fifteen tags, and the pool that their counts share.
//!
//! ```text
//! word   0 .. len   len .. 15   15       16 .. 16 + len   16 + len .. 32
//!        tags       pool        header   low words        pool
//! ```
//!
//! A count's low 16 bits lie at a fixed place, so that most updates are one addition. What is above
//! them is cut into 12-bit digits, which live in the words that the keys leave free. Each digit
//! names its owner's slot in its other 4 bits, and an owner's digits come lowest first.

use crate::simd::{Isa, match_tags};

/// The most keys in a bucket.
pub(super) const SLOTS: usize = 15;
/// The words that tags, low words and digits share.
pub(super) const WORDS: usize = 31;
/// What every key takes: its tag and its low word.
pub(super) const KEY_WORDS: usize = 2;
pub(super) const LOW_BITS: u32 = 16;
pub(super) const DIGIT_BITS: u32 = 12;
pub(super) const MAX_DIGITS: usize = digits_of(u64::MAX);

const HEADER: usize = 15;
const LOWS: usize = 16;
const DIGIT_MASK: u16 = (1 << DIGIT_BITS) - 1;

// The header's fields.
const LEN_MASK: u16 = 0x00ff;
const DIGITS_MASK: u16 = 0x1f00;
const DIGITS_SHIFT: u32 = DIGITS_MASK.trailing_zeros();
const SPILLED: u16 = 0x8000;

/// How many digits of the pool `count` takes.
pub(super) const fn digits_of(count: u64) -> usize {
    (u64::BITS - (count >> LOW_BITS).leading_zeros()).div_ceil(DIGIT_BITS) as usize
}

/// The word that holds the pool's digit `index`. The pool fills both rows from their ends.
const fn digit_word(index: usize) -> usize {
    HEADER - index.div_ceil(2) + if index.is_multiple_of(2) { LOWS } else { 0 }
}

const fn owner(digit: u16) -> usize {
    (digit >> DIGIT_BITS) as usize
}

const fn digit(owner: usize, value: u16) -> u16 {
    (owner as u16) << DIGIT_BITS | value & DIGIT_MASK
}

/// A slot of a bucket.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Place {
    pub bucket: u32,
    pub slot: usize,
}

/// Keys fill slots `0..len` with no gaps. Unused words are zero.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(super) struct Bucket([u16; 32]);

impl Bucket {
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        usize::from(self.0[HEADER] as u8)
    }

    #[inline(always)]
    pub(super) fn digits(&self) -> usize {
        usize::from((self.0[HEADER] & DIGITS_MASK) >> DIGITS_SHIFT)
    }

    #[inline(always)]
    pub(super) fn used_words(&self) -> usize {
        KEY_WORDS * self.len() + self.digits()
    }

    /// Whether a key whose home this is was ever put in its other bucket.
    #[inline(always)]
    pub(super) fn has_spilled(&self) -> bool {
        self.0[HEADER] & SPILLED != 0
    }

    pub(super) fn mark_spilled(&mut self) {
        self.0[HEADER] |= SPILLED;
    }

    #[inline(always)]
    pub(super) fn tag(&self, slot: usize) -> u16 {
        self.0[slot]
    }

    /// A bit for each slot whose key has `tag`.
    #[inline(always)]
    pub(super) fn matches(&self, isa: impl Isa, tag: u16) -> u32 {
        match_tags(isa, self.tag_row(), tag) & ((1 << self.len()) - 1)
    }

    /// The first slot whose key has `tag`; failing that, a number from `len` to 15.
    #[inline(always)]
    pub(super) fn first_match(&self, isa: impl Isa, tag: u16) -> usize {
        (match_tags(isa, self.tag_row(), tag) | 1 << SLOTS).trailing_zeros() as usize
    }

    #[inline(always)]
    fn tag_row(&self) -> &[u16; 16] {
        self.0.first_chunk().expect("a bucket has two rows")
    }

    #[inline(always)]
    fn pool(&self) -> impl Iterator<Item = u16> {
        (0..self.digits()).map(|index| self.0[digit_word(index)])
    }

    /// The words that the key in `slot` takes.
    #[inline]
    pub(super) fn words_of(&self, slot: usize) -> usize {
        KEY_WORDS + self.pool().filter(|&digit| owner(digit) == slot).count()
    }

    #[inline(always)]
    pub(super) fn count(&self, slot: usize) -> u64 {
        let (mut count, mut shift) = (u64::from(self.0[LOWS + slot]), LOW_BITS);
        for digit in self.pool() {
            let owned = owner(digit) == slot;
            count |= u64::from(if owned { digit & DIGIT_MASK } else { 0 }).wrapping_shl(shift);
            shift += if owned { DIGIT_BITS } else { 0 };
        }
        count
    }

    /// Adds `weight` if the low word can take it with no carry.
    #[inline(always)]
    pub(super) fn try_add_low(&mut self, slot: usize, weight: u64) -> bool {
        let low = &mut self.0[LOWS + slot];
        let sum = u16::try_from(weight).ok().and_then(|weight| low.checked_add(weight));
        sum.map(|sum| *low = sum).is_some()
    }

    /// The pool must have room for any further digits.
    pub(super) fn set_count(&mut self, slot: usize, count: u64) {
        self.0[LOWS + slot] = count as u16;
        let (mut high, mut kept) = (count >> LOW_BITS, 0);
        for index in 0..self.digits() {
            let mut word = std::mem::take(&mut self.0[digit_word(index)]);
            if owner(word) == slot {
                if high == 0 {
                    continue;
                }
                word = digit(slot, high as u16);
                high >>= DIGIT_BITS;
            }
            self.0[digit_word(kept)] = word;
            kept += 1;
        }
        while high > 0 {
            self.0[digit_word(kept)] = digit(slot, high as u16);
            high >>= DIGIT_BITS;
            kept += 1;
        }
        self.0[HEADER] = self.0[HEADER] & !DIGITS_MASK | (kept as u16) << DIGITS_SHIFT;
        debug_assert!(self.used_words() <= WORDS);
    }

    /// Appends a key, for which there must be room, and returns its slot.
    #[inline(always)]
    pub(super) fn push(&mut self, tag: u16, count: u64) -> usize {
        let slot = self.len();
        debug_assert!(self.used_words() + KEY_WORDS <= WORDS);
        self.0[HEADER] += 1;
        self.0[slot] = tag;
        match u16::try_from(count) {
            Ok(low) => self.0[LOWS + slot] = low,
            Err(_) => self.set_count(slot, count),
        }
        slot
    }

    /// Drops the key in `slot`. The last key takes its place.
    pub(super) fn swap_remove(&mut self, slot: usize) {
        self.set_count(slot, 0);
        self.0[HEADER] -= 1;
        let last = self.len();
        for row in [0, LOWS] {
            self.0[row + slot] = self.0[row + last];
            self.0[row + last] = 0;
        }
        for index in 0..self.digits() {
            let word = &mut self.0[digit_word(index)];
            if owner(*word) == last {
                *word = digit(slot, *word);
            }
        }
    }

    pub(super) fn words(&self) -> &[u16; 32] {
        &self.0
    }

    /// The bucket with these untrusted words, if the methods above could have made it.
    pub(super) fn from_words(words: [u16; 32]) -> Option<Self> {
        let bucket = Self(words);
        let is_sound = |slot| {
            let count = bucket.count(slot);
            count > 0 && bucket.words_of(slot) == KEY_WORDS + digits_of(count)
        };
        let mut unused = bucket.digits()..WORDS.saturating_sub(KEY_WORDS * bucket.len());
        let valid = words[HEADER] & !(LEN_MASK | DIGITS_MASK | SPILLED) == 0
            && bucket.used_words() <= WORDS
            && unused.all(|index| words[digit_word(index)] == 0)
            && bucket.pool().all(|digit| owner(digit) < bucket.len())
            && (0..bucket.len()).all(is_sound);
        valid.then_some(bucket)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_agrees_with_a_list() {
        let mut rng = testkit::Rng::with_seed(1);
        let (mut bucket, mut list) = (Bucket::default(), Vec::<(u16, u64)>::new());
        for _ in 0..50_000 {
            let count = (rng.u64(..) >> rng.u32(..64).max(rng.u32(..64))).max(1);
            let free = WORDS - bucket.used_words();
            let slot = rng.usize(..=list.len());
            if slot == list.len() || rng.bool() {
                if KEY_WORDS + digits_of(count) <= free {
                    list.push((rng.u16(..), count));
                    assert_eq!(bucket.push(list[list.len() - 1].0, count), list.len() - 1);
                }
            } else if rng.u8(..4) == 0 {
                list.swap_remove(slot);
                bucket.swap_remove(slot);
            } else if digits_of(count) <= free + digits_of(list[slot].1) {
                list[slot].1 = count;
                bucket.set_count(slot, count);
            }
            let held = (0..bucket.len()).map(|slot| (bucket.tag(slot), bucket.count(slot)));
            assert_eq!(held.collect::<Vec<_>>(), list);
            assert!(Bucket::from_words(bucket.0) == Some(bucket));
        }
    }
}
