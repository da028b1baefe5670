//! Sums over ranges of integer keys, quantiles, and heavy prefixes.
//!
//! Each prefix length has a level that counts the keys' prefixes of that length: exactly where they
//! are few, and in a Count-Min sketch otherwise. No sum is ever too low.
//!
//! ```
//! use flowtally::Ranges;
//!
//! let mut lengths = Ranges::builder().key_bits(16).memory_bytes(64 << 10).build()?;
//! lengths.add_burst(&[64, 64, 576, 1500, 1500], None)?;
//! assert_eq!(lengths.sum(0..=999)?, 3);
//! assert_eq!(lengths.quantile(0.5)?, 576);
//! # Ok::<(), flowtally::Error>(())
//! ```

mod level;
mod search;

use std::fmt;
use std::ops::RangeInclusive;

use level::Level;
pub use search::Prefix;

use super::CHUNK;
use super::rules::weight_at;
use crate::error::{BurstError, Error, Result, ensure};
use crate::hash::splitmix;
use crate::memory::{Allocator, Buffer};
use crate::snapshot::{Body, Kind, Reader, Writer};
use crate::unit::Unit;

/// The settings of [`Ranges`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    memory_bytes: u64,
    key_bits: Option<u32>,
    seed: u64,
    removable: bool,
    unit: Unit,
    allocator: Allocator,
}

impl Builder {
    /// The memory for all levels' counters: at least 256 for each key bit, at most 32 GiB. Required.
    pub fn memory_bytes(self, memory_bytes: u64) -> Self {
        Self { memory_bytes, ..self }
    }

    /// Keys are below 2^`key_bits`, for 1 to 64 bits. The default is 32, as for IPv4 addresses.
    pub fn key_bits(self, key_bits: u32) -> Self {
        Self { key_bits: Some(key_bits), ..self }
    }

    /// The seed of the hashes. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Allows [`Ranges::remove`], at some cost in accuracy.
    pub fn removable(self, removable: bool) -> Self {
        Self { removable, ..self }
    }

    /// What the weights count.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty range sketch.
    pub fn build(self) -> Result<Ranges> {
        let Self { seed, removable, unit, allocator, .. } = self;
        let key_bits = checked_key_bits(self.key_bits.unwrap_or(32))?;
        ensure(
            (256 * key_bits as u64..=1 << 35).contains(&self.memory_bytes),
            Error::invalid(
                c"memory_bytes must be at least 256 for each key bit, and at most 32 GiB",
            ),
        )?;
        // What the short, exact levels do not need goes to the others.
        let mut unspent = self.memory_bytes;
        let levels = Buffer::from_fn(key_bits, allocator, |index| {
            let share = unspent / (key_bits - index) as u64;
            let level =
                Level::new(index + 1, share, splitmix(seed, index as u64), removable, allocator)?;
            unspent -= level.counter_bytes();
            Ok(level)
        })?;
        Ok(Ranges { levels, total: 0, seed, removable, unit })
    }
}

fn checked_key_bits(key_bits: u32) -> Result<usize> {
    ensure((1..=64).contains(&key_bits), Error::invalid(c"key_bits must be 1 to 64"))?;
    Ok(key_bits as usize)
}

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
/// A refused update changes nothing, and a burst stops at its first refused key.
pub struct Ranges {
    /// `levels[i]` counts prefixes of `i + 1` bits.
    levels: Buffer<Level>,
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

    /// Takes `weight` from the count of `key`, as [`Sketch::remove`](super::Sketch::remove) does.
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
        self.levels.iter_mut().for_each(Level::halve);
        self.total /= 2;
    }

    /// Forgets every count.
    pub fn clear(&mut self) {
        self.levels.iter_mut().for_each(Level::clear);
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
        let counters = self.levels.iter().map(Level::counter_bytes).sum::<u64>();
        size_of::<Self>() + self.levels.size_bytes() + counters as usize
    }

    fn check_key(&self, key: u64) -> Result<()> {
        ensure(
            key.unbounded_shr(self.levels.len() as u32) == 0,
            Error::invalid(c"a key must be below 2^key_bits"),
        )
    }
}

impl Body for Ranges {
    const KIND: Kind = Kind::Ranges;

    fn write_body(&self, out: &mut Writer<'_>) {
        out.u64(self.seed);
        out.table(&[self.levels.len() as u32, self.removable.into(), self.unit as u32]);
        out.u64(self.total);
        self.levels.iter().for_each(|level| level.write(out));
    }

    fn read_body(input: &mut Reader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, key_bits) = (input.u64()?, checked_key_bits(input.u32()?)?);
        let (removable, unit, total) =
            (input.flag()?, Unit::from_code(input.u32()?)?, input.u64()?);
        let levels = Buffer::from_fn(key_bits, allocator, |index| {
            Level::read(input, index + 1, total, removable, allocator)
        })?;
        Ok(Self { levels, total, seed, removable, unit })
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
