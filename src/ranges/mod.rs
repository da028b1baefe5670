//! Sums over ranges of integer keys, quantiles, and heavy prefixes: the dyadic Count-Min sketch.
//!
//! The keys are the leaves of a binary tree, whose inner nodes are their prefixes. Each prefix
//! length has a *level* that counts the prefixes of that length: exactly where they are few, and in
//! a Count-Min sketch otherwise. An add updates one node of every level. Any range is the union of
//! at most two nodes of each level, so a query reads few counts, and none of them is ever too low.

mod builder;
mod level;
mod search;
mod snapshot;

use std::fmt;
use std::ops::RangeInclusive;

pub use builder::Builder;
use level::PrefixCounts;
pub use search::Prefix;

use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::weight_at;
use crate::memory::Buffer;
use crate::sketch::CHUNK;
use crate::unit::Unit;

/// What [`Ranges::stats`] reports.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The sum of all weights.
    pub total: u64,
    /// A range's sum is too high by at most this much, if each level keeps its own bound.
    pub error_bound: u64,
    /// The seed.
    pub seed: u64,
    /// The bits in a key.
    pub key_bits: u32,
    /// Prefixes of up to this many bits are counted exactly.
    pub exact_bits: u32,
    /// Whether it can remove.
    pub removable: bool,
    /// What the weights count.
    pub unit: Unit,
}

/// A range sketch over integer keys, such as ports, lengths or IPv4 addresses.
///
/// A refused update changes nothing, and a burst stops at its first refused key. No sum is ever
/// too low.
///
/// ```
/// use flowtally::Ranges;
///
/// let mut lengths = Ranges::builder().key_bits(16).memory_bytes(64 << 10).build()?;
/// lengths.add_burst(&[64, 64, 576, 1500, 1500], None)?;
/// assert_eq!(lengths.sum(0..=999)?, 3);
/// assert_eq!(lengths.quantile(0.5)?, 576);
/// # Ok::<(), flowtally::Error>(())
/// ```
pub struct Ranges {
    /// `levels[i]` counts prefixes of `i + 1` bits.
    levels: Buffer<PrefixCounts>,
    total: u64,
    seed: u64,
    removable: bool,
    unit: Unit,
}

impl Ranges {
    /// The default settings, which lack only a size.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Adds `weight` to the count of `key`.
    pub fn add(&mut self, key: u64, weight: u64) -> Result<()> {
        Ok(self.add_burst(&[key], Some(&[weight]))?)
    }

    /// Adds each key with its weight, or with 1.
    pub fn add_burst(&mut self, keys: &[u64], weights: Option<&[u64]>) -> Result<(), BurstError> {
        if weights.is_some_and(|weights| weights.len() != keys.len()) {
            return Err(Error::invalid(c"weights must be as many as the keys").after(0));
        }
        // Levels cannot refuse a key halfway, so find first how many keys will be taken.
        let outcome = keys.iter().enumerate().try_for_each(|(i, &key)| {
            self.check_key(key).map_err(|error| error.after(i))?;
            let total = self.total.checked_add(weight_at(weights, i));
            self.total = total.ok_or(Error::TOTAL_OVERFLOW.after(i))?;
            Ok(())
        });
        let taken = outcome.map_or_else(|stopped: BurstError| stopped.done, |()| keys.len());
        for (shift, level) in self.levels.iter_mut().rev().enumerate() {
            for (start, keys) in (0..).step_by(CHUNK).zip(keys[..taken].chunks(CHUNK)) {
                let weights = weights.map(|weights| &weights[start..][..keys.len()]);
                level
                    .add_chunk(keys.iter().map(|key| key >> shift), weights)
                    .map_err(|error| error.after(0))?;
            }
        }
        outcome
    }

    /// Takes `weight` from the count of `key`, as [`Sketch::remove`](crate::Sketch::remove) does.
    pub fn remove(&mut self, key: u64, weight: u64) -> Result<()> {
        ensure(self.removable, Error::unsupported(c"only a removable range sketch can remove"))?;
        self.check_key(key)?;
        let mut prefixes = self.levels.iter().rev().enumerate();
        ensure(
            weight <= self.total
                && prefixes.all(|(shift, level)| weight <= level.get(key >> shift)),
            Error::NOT_FOUND,
        )?;
        for (shift, level) in self.levels.iter_mut().rev().enumerate() {
            level.remove(key >> shift, weight)?;
        }
        self.total -= weight;
        Ok(())
    }

    /// The estimated sum of the counts of the keys in `range`.
    pub fn sum(&self, range: RangeInclusive<u64>) -> Result<u64> {
        let (first, last) = range.into_inner();
        ensure(first <= last, Error::invalid(c"the range's first key is above its last"))?;
        self.check_key(last)?;
        Ok(self.sum_within(self.root(), first, last))
    }

    /// Adds all that `other` counted. The settings must match.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let unit = self.unit.merged(other.unit)?;
        let total = self.total.checked_add(other.total).ok_or(Error::TOTAL_OVERFLOW)?;
        self.levels
            .iter_mut()
            .zip(other.levels.iter())
            .try_for_each(|(ours, theirs)| ours.merge(theirs))?;
        (self.unit, self.total) = (unit, total);
        Ok(())
    }

    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        ensure(self.levels.len() == other.levels.len(), Error::mismatch(c"key_bits differs"))?;
        ensure(self.seed == other.seed, Error::mismatch(c"seed differs"))?;
        ensure(self.removable == other.removable, Error::mismatch(c"removable differs"))?;
        self.unit.merged(other.unit)?;
        let mut pairs = self.levels.iter().zip(other.levels.iter());
        pairs.try_for_each(|(ours, theirs)| ours.check_matches(theirs))
    }

    /// Halves every count, rounding down.
    pub fn halve(&mut self) {
        self.levels.iter_mut().for_each(PrefixCounts::halve);
        self.total /= 2;
    }

    /// Forgets every count.
    pub fn clear(&mut self) {
        self.levels.iter_mut().for_each(PrefixCounts::clear);
        self.total = 0;
    }

    /// The settings and the present state. It reads every pool.
    pub fn stats(&self) -> Stats {
        // A range takes at most two pieces from each level.
        let bounds = self.levels.iter().map(|level| level.error_bound().saturating_mul(2));
        Stats {
            total: self.total,
            error_bound: bounds.fold(0, u64::saturating_add).min(self.total),
            seed: self.seed,
            key_bits: self.levels.len() as u32,
            exact_bits: self.levels.iter().take_while(|level| level.is_exact()).count() as u32,
            removable: self.removable,
            unit: self.unit,
        }
    }

    /// All the memory that this sketch holds, itself included.
    pub fn memory_bytes(&self) -> usize {
        let counters = self.levels.iter().map(PrefixCounts::counter_bytes).sum::<u64>();
        size_of::<Self>() + self.levels.size_bytes() + counters as usize
    }

    fn check_key(&self, key: u64) -> Result<()> {
        ensure(
            key.unbounded_shr(self.levels.len() as u32) == 0,
            Error::invalid(c"a key must be below 2^key_bits"),
        )
    }
}

impl fmt::Debug for Ranges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranges")
            .field("key_bits", &self.levels.len())
            .field("total", &self.total)
            .finish_non_exhaustive()
    }
}
