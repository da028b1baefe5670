//! A sketch's choices, and which of them go together.

use crate::counters::{Fold, PoolScheme, Shape, Spot};
use crate::error::{Error, Result, ensure};
use crate::tally::MAX_KEY_LEN;
use crate::unit::Unit;

pub(crate) const MAX_ROWS: usize = 32;
pub(super) const MAX_TABULATED_ROWS: u32 = 8;
const MAX_TOP_K: u32 = 1 << 20;

/// How a key's counters are updated and read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Adds to all of them and reads the least. Never too low.
    #[default]
    CountMin = 0,
    /// Raises only those that are too small. Never too low, and closer than Count-Min, but slower
    /// and without removal.
    Conservative = 1,
    /// Adds with a sign per row and reads the median. Unbiased: it errs both ways.
    CountSketch = 2,
}

/// What the rows are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Counters {
    /// Pools of eight counters, in which neighbours come to share one as their counts grow.
    #[default]
    Adaptive,
    /// Pools of one shape, and what to do with one whose counts outgrow it.
    Pools(Shape, OnFailure),
    /// Plain 32-bit counters. An update that would wrap one is refused.
    Fixed32,
    /// Plain 64-bit counters.
    Fixed64,
}

/// What becomes of a pool of one shape when its counts no longer fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OnFailure {
    /// It becomes two 32-bit counters, and later one of 64 bits.
    #[default]
    Merge = 0,
    /// Queries use the other rows, or answer the total if none is left.
    Ignore = 1,
    /// Its counts move to 64-bit counters in the last sixteenth of its row.
    Offload = 2,
}

/// How keys are hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Hash {
    /// rapidhash v3, once per key.
    #[default]
    Rapid,
    /// Merged tabulation, which is provably 3-independent. It serves up to 8 rows, and takes 8 KiB
    /// of table for each byte of the longest key.
    Tabulation {
        /// The longest key, 1 to 64 bytes.
        max_key_len: u32,
    },
}

/// A sketch's settings with its size worked out, as a snapshot records them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Settings {
    pub(super) seed: u64,
    pub(super) rows: u32,
    pub(super) row_lines: u32,
    pub(super) kind: Kind,
    pub(super) counters: Counters,
    pub(super) removable: bool,
    pub(super) hash: Hash,
    pub(super) unit: Unit,
    pub(super) top_k: u32,
}

impl Settings {
    /// Checks all but the size.
    pub(super) fn check_choices(&self) -> Result<()> {
        ensure(
            (1..=MAX_ROWS as u32).contains(&self.rows),
            Error::invalid(c"rows must be 1 to 32"),
        )?;
        ensure(self.top_k <= MAX_TOP_K, Error::invalid(c"top_k must be at most 2^20"))?;
        ensure(
            match self.kind {
                Kind::CountMin => true,
                Kind::Conservative => !self.removable,
                Kind::CountSketch => self.removable,
            },
            Error::invalid(c"removable is for Count-Min: Conservative Update never removes, Count Sketch always can"),
        )?;
        if let Hash::Tabulation { max_key_len } = self.hash {
            ensure(
                self.rows <= MAX_TABULATED_ROWS,
                Error::invalid(c"rows must be 1 to 8 with the tabulation hash"),
            )?;
            ensure(
                (1..=MAX_KEY_LEN as u32).contains(&max_key_len),
                Error::invalid(c"max_key_len must be 1 to 64"),
            )?;
        }
        Ok(())
    }

    /// The lines of the whole table, if the size is possible.
    pub(super) fn lines(&self) -> Result<usize> {
        ensure(
            self.row_lines > self.spill_lines(),
            Error::invalid(c"memory_bytes must be at least 64 for each row, or 128 to offload"),
        )?;
        let lines = u64::from(self.rows) * u64::from(self.row_lines);
        ensure(lines <= Spot::MAX_LINES, Error::invalid(c"memory_bytes must be at most 32 GiB"))?;
        Ok(lines as usize)
    }

    pub(super) fn scheme(&self) -> Result<PoolScheme> {
        match self.counters {
            Counters::Adaptive => Ok(PoolScheme::adaptive()),
            Counters::Pools(shape, policy) => PoolScheme::shaped(shape, policy == OnFailure::Merge),
            Counters::Fixed32 => Ok(PoolScheme::fixed32()),
            Counters::Fixed64 => Ok(PoolScheme::fixed64()),
        }
    }

    pub(super) fn on_failure(&self) -> OnFailure {
        match self.counters {
            Counters::Pools(_, policy) => policy,
            _ => OnFailure::Merge,
        }
    }

    /// The lines at the end of each row that take the counts of its failed pools.
    pub(super) fn spill_lines(&self) -> u32 {
        if self.on_failure() == OnFailure::Offload { self.row_lines.div_ceil(16) } else { 0 }
    }

    pub(super) fn fold(&self) -> Fold {
        match self.kind {
            Kind::CountSketch => Fold::SignedSum,
            _ if self.removable => Fold::Sum,
            _ => Fold::Max,
        }
    }

    /// Checks that a key has the same counters, with the same meaning, in both sketches.
    pub(super) fn check_matches(&self, other: &Self) -> Result<()> {
        ensure(self.kind == other.kind, Error::mismatch(c"kind differs"))?;
        if let (Counters::Pools(ours, _), Counters::Pools(theirs, _)) =
            (self.counters, other.counters)
        {
            ensure(ours == theirs, Error::mismatch(c"the counters' pool shape differs"))?;
            let same_policy = self.on_failure() == other.on_failure();
            ensure(same_policy, Error::mismatch(c"the counters' on_failure differs"))?;
        }
        ensure(self.counters == other.counters, Error::mismatch(c"counters differs"))?;
        ensure(self.rows == other.rows, Error::mismatch(c"rows differs"))?;
        ensure(self.row_lines == other.row_lines, Error::mismatch(c"memory size differs"))?;
        ensure(self.seed == other.seed, Error::mismatch(c"seed differs"))?;
        if let (Hash::Tabulation { .. }, Hash::Tabulation { .. }) = (self.hash, other.hash) {
            ensure(self.hash == other.hash, Error::mismatch(c"the hash's max_key_len differs"))?;
        }
        ensure(self.hash == other.hash, Error::mismatch(c"hash differs"))?;
        ensure(self.removable == other.removable, Error::mismatch(c"removable differs"))
    }
}
