//! An even pool: one word that holds a few counters of equal width.
//!
//! The top four bits say how many counters there are, and they share the other 60 from the bottom
//! up. A key brings one byte of hash, its *spot*, and uses counter `spot * counters / 256`. So the
//! counters split one range evenly, and a word can change their number without knowing its keys.

use crate::unit::Unit;

pub(super) const COUNTER_BITS: u32 = 60;
/// The largest counter. It stands for any count from here up.
pub(super) const SATURATED: u64 = (1 << COUNTER_BITS) - 1;

/// The numbers of counters that a word can have, the narrowest first.
const LEVELS: [u32; 6] = [12, 6, 4, 3, 2, 1];

/// The width of a counter by their number, and 0 for a number that no word has.
pub(super) const WIDTHS: [u8; 16] = [0, 60, 30, 20, 15, 0, 10, 0, 0, 0, 0, 0, 5, 0, 0, 0];

/// By the number of counters, the bit above each one, where its carry would show.
const CARRIES: [u64; 16] = {
    let (mut carries, mut counters) = ([0; 16], 0);
    while counters < carries.len() {
        if WIDTHS[counters] > 0 {
            carries[counters] = (SATURATED / ((1 << WIDTHS[counters]) - 1)) << WIDTHS[counters];
        }
        counters += 1;
    }
    carries
};

#[inline(always)]
fn width(counters: u32) -> u32 {
    WIDTHS[counters as usize].into()
}

#[inline(always)]
fn largest(counters: u32) -> u64 {
    (1 << width(counters)) - 1
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word(pub(super) u64);

impl Word {
    /// The word of a new table. One packet's bytes would already outgrow the narrowest counters.
    pub(super) fn blank(unit: Unit) -> Self {
        Self::zeros(if unit == Unit::Bytes { 4 } else { 12 })
    }

    fn zeros(counters: u32) -> Self {
        Self(u64::from(counters) << COUNTER_BITS)
    }

    pub(super) fn is_valid(self) -> bool {
        width(self.counters()) > 0
    }

    #[inline(always)]
    fn counters(self) -> u32 {
        (self.0 >> COUNTER_BITS) as u32
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0 & SATURATED == 0
    }

    fn counter(self, index: u32) -> u64 {
        self.0 >> (index * width(self.counters())) & largest(self.counters())
    }

    /// The lowest bit of the counter for `spot`.
    #[inline(always)]
    pub(super) fn shift(self, spot: u8) -> u32 {
        ((u32::from(spot) * self.counters()) >> 8) * width(self.counters())
    }

    /// The largest value that a counter of this word can hold.
    #[inline(always)]
    pub(super) fn limit(self) -> u64 {
        largest(self.counters())
    }

    #[inline(always)]
    pub(super) fn get(self, spot: u8) -> u64 {
        self.0 >> self.shift(spot) & self.limit()
    }

    /// This word with the counter for `spot` at `value` or more, widened if need be.
    #[inline]
    pub(super) fn raised(mut self, spot: u8, value: u64) -> Self {
        let value = value.min(SATURATED);
        if value > self.limit() {
            self = self.resized(most_counters_for(value));
        }
        Self(self.0 + (value.saturating_sub(self.get(spot)) << self.shift(spot)))
    }

    /// Each new counter takes the largest old one that overlaps it, which must fit.
    fn resized(self, counters: u32) -> Self {
        if counters == self.counters() {
            return self;
        }
        // Merges spend most of their time here, so each pair of levels gets straight-line code.
        as_constant(
            self.counters(),
            #[inline(always)]
            |old| {
                as_constant(
                    counters,
                    #[inline(always)]
                    |new| self.regrouped(old, new),
                )
            },
        )
    }

    #[inline(always)]
    fn regrouped(self, old: u32, new: u32) -> Self {
        let mut word = Self::zeros(new).0;
        for index in 0..new {
            let mut value = 0;
            for overlapping in index * old / new..((index + 1) * old).div_ceil(new) {
                value = value.max(self.0 >> (overlapping * width(old)) & largest(old));
            }
            word |= value << (index * width(new));
        }
        Self(word)
    }

    fn from_values(counters: u32, values: impl DoubleEndedIterator<Item = u64>) -> Self {
        let bits = values.rfold(0, |bits, value| bits << width(counters) | value);
        Self(Self::zeros(counters).0 | bits)
    }

    /// A word that reads, for every spot, at least the sum of the two.
    #[inline]
    pub(super) fn sum(self, other: Self) -> Self {
        if other.is_zero() {
            return self;
        }
        if self.is_zero() {
            return other;
        }
        let alike = self.counters() == other.counters();
        alike.then(|| self.checked_sum(other)).flatten().unwrap_or_else(|| self.wider_sum(other))
    }

    /// All counters at once, unless one carries. The words have equally many.
    #[inline(always)]
    fn checked_sum(self, other: Self) -> Option<Self> {
        let (a, b) = (self.0 & SATURATED, other.0 & SATURATED);
        let carries = (a ^ b ^ (a + b)) & CARRIES[self.counters() as usize];
        (carries == 0).then(|| Self(self.0 + b))
    }

    fn wider_sum(self, other: Self) -> Self {
        let most = self.counters().min(other.counters());
        (LEVELS.into_iter().filter(|&counters| counters <= most))
            .find_map(|counters| self.resized(counters).checked_sum(other.resized(counters)))
            .unwrap_or(Self(Self::zeros(1).0 | SATURATED))
    }

    /// A word that reads, for every spot, at least the larger of the two.
    pub(super) fn max(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return self.sum(other);
        }
        let counters = self.counters().min(other.counters());
        let (a, b) = (self.resized(counters), other.resized(counters));
        Self::from_values(counters, (0..counters).map(|i| a.counter(i).max(b.counter(i))))
    }

    /// Every counter halved, and split again as far as `blank` once the values allow.
    pub(super) fn halved(self, blank: Self) -> Self {
        if self.is_zero() {
            return blank;
        }
        if self.counter(0) == SATURATED {
            return self;
        }
        let halves = (0..self.counters()).map(|index| self.counter(index) / 2);
        let heaviest = halves.clone().fold(0, u64::max);
        let counters = most_counters_for(heaviest).min(blank.counters().max(self.counters()));
        Self::from_values(self.counters(), halves).resized(counters)
    }
}

/// Calls `body` with a number of counters that the compiler knows.
#[inline(always)]
fn as_constant(counters: u32, body: impl Fn(u32) -> Word) -> Word {
    match counters {
        12 => body(12),
        6 => body(6),
        4 => body(4),
        3 => body(3),
        2 => body(2),
        _ => body(1),
    }
}

fn most_counters_for(value: u64) -> u32 {
    LEVELS.into_iter().find(|&counters| value <= largest(counters)).unwrap_or(1)
}

#[cfg(test)]
pub(super) mod tests {
    use testkit::Rng;

    use super::*;

    /// Any level, with counters from empty to full.
    pub(in crate::topk) fn random_word(rng: &mut Rng) -> Word {
        let counters = LEVELS[rng.usize(..LEVELS.len())];
        let values = [0; 12].map(|_| rng.u64(..=largest(counters)) >> (rng.u32(..64) / 2));
        Word::from_values(counters, values.into_iter().take(counters as usize))
    }

    #[test]
    fn no_operation_lowers_what_any_spot_reads() {
        let mut rng = Rng::with_seed(1);
        for _ in 0..3000 {
            let (a, b) = (random_word(&mut rng), random_word(&mut rng));
            let (raised_spot, value) = (rng.u8(..), rng.u64(..) >> rng.u32(..64));
            let (raised, halved) = (a.raised(raised_spot, value), a.halved(Word::zeros(12)));
            assert!(raised.get(raised_spot) >= value.min(SATURATED));
            assert!([raised, halved, a.sum(b), a.max(b)].iter().all(|word| word.is_valid()));
            for spot in 0..=255 {
                assert!(raised.get(spot) >= a.get(spot) && halved.get(spot) >= a.get(spot) / 2);
                assert!(a.sum(b).get(spot) >= (a.get(spot) + b.get(spot)).min(SATURATED));
                assert!(a.max(b).get(spot) >= a.get(spot).max(b.get(spot)));
            }
        }
    }

    #[test]
    fn neighbours_keep_their_values_while_they_fit() {
        let word = Word::from_values(4, [1, 255, 1, 3].into_iter()).raised(64, 256);
        assert_eq!(word, Word::from_values(4, [1, 256, 1, 3].into_iter()));
        assert_eq!(word.sum(word), Word::from_values(4, [2, 512, 2, 6].into_iter()));
        assert_eq!(word.halved(Word::zeros(4)), Word::from_values(4, [0, 128, 0, 1].into_iter()));
        assert_eq!(
            word.raised(255, 1 << 15),
            Word::from_values(3, [256, 256, 1 << 15].into_iter())
        );
    }
}
