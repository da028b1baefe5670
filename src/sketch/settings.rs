//! What a sketch can be asked to be, and how a request becomes a size.

use super::Sketch;
use super::bound::noise_multiple;
use crate::counters::{Fold, Scheme, Shape, Spot};
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer, CACHE_LINE};
use crate::tally::{MAX_KEY_LEN, Tally};
use crate::unit::Unit;

pub(crate) const MAX_ROWS: usize = 32;
const MAX_TABULATED_ROWS: u32 = 8;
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

/// The settings of a [`Sketch`]. Give either [`memory_bytes`](Self::memory_bytes) or
/// [`epsilon`](Self::epsilon).
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    memory_bytes: Option<u64>,
    epsilon: Option<f64>,
    delta: Option<f64>,
    rows: Option<u32>,
    /// All but the size.
    settings: Settings,
    allocator: Allocator,
}

impl Builder {
    /// The memory for the counters, at most 32 GiB. Each row gets a whole number of cache lines.
    pub fn memory_bytes(self, bytes: u64) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Sizes the rows so that an estimate is off by at most `epsilon` times the total.
    ///
    /// Pools are counted as the two counters that they keep up to 2^32, so the bound survives any
    /// stream that 32-bit counters would, and is usually beaten fourfold. Pools that are ignored or
    /// offloaded on failure keep it only until the first has failed. Where counts can be negative,
    /// read the sum of their magnitudes for the total.
    /// [`Stats::error_bound`](super::Stats::error_bound) holds in all of these cases.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Chooses the rows so that an estimate misses its bound with at most this probability.
    pub fn delta(self, delta: f64) -> Self {
        Self { delta: Some(delta), ..self }
    }

    /// The number of rows, 1 to 32, in place of [`delta`](Self::delta). The default is 4.
    pub fn rows(self, rows: u32) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// The seed of the hash. Sketches merge only under equal seeds. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// The default is Count-Min.
    pub fn kind(mut self, kind: Kind) -> Self {
        self.settings.kind = kind;
        self
    }

    /// The default is adaptive pools.
    pub fn counters(mut self, counters: Counters) -> Self {
        self.settings.counters = counters;
        self
    }

    /// Keeps a list of the `k` heaviest keys, up to 2^20. Keys must then be at most 64 bytes long.
    pub fn top_k(mut self, k: u32) -> Self {
        self.settings.top_k = k;
        self
    }

    /// Lets Count-Min [`remove`](Sketch::remove). Counters that share then hold their sum instead
    /// of their maximum, which costs some accuracy. Count Sketch can always remove.
    pub fn removable(mut self, removable: bool) -> Self {
        self.settings.removable = removable;
        self
    }

    /// What the weights count.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.settings.unit = unit;
        self
    }

    /// The default is rapidhash.
    pub fn hash(mut self, hash: Hash) -> Self {
        self.settings.hash = hash;
        self
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty sketch.
    pub fn build(self) -> Result<Sketch> {
        let mut settings = self.settings;
        settings.removable |= settings.kind == Kind::CountSketch;
        settings.rows = self.choose_rows()?;
        settings.check_choices()?;
        let scheme = settings.scheme()?;
        settings.row_lines = self.choose_row_lines(&settings, &scheme)?;
        let lines = Buffer::zeroed(settings.lines()?, self.allocator)?;
        let mut sketch = Sketch::assemble(settings, scheme, lines)?;
        sketch.clear();
        Ok(sketch)
    }

    fn choose_rows(&self) -> Result<u32> {
        let Some(delta) = self.delta else { return Ok(self.rows.unwrap_or(4)) };
        ensure(self.rows.is_none(), Error::invalid(c"give rows or delta, not both"))?;
        ensure(
            (1.3e-14..1.0).contains(&delta),
            Error::invalid(c"delta must be at least 1.3e-14 and below 1"),
        )?;
        let rows = (-delta.ln()).ceil() as u32;
        // A median of an even number of rows needs them so much wider that one more saves memory.
        let is_median = self.settings.kind == Kind::CountSketch && self.epsilon.is_some();
        let most =
            if self.settings.hash == Hash::Rapid { MAX_ROWS as u32 } else { MAX_TABULATED_ROWS };
        Ok(if is_median && rows < most { rows | 1 } else { rows })
    }

    fn choose_row_lines(&self, settings: &Settings, scheme: &Scheme) -> Result<u32> {
        let rows = u64::from(settings.rows);
        match (self.memory_bytes, self.epsilon) {
            (Some(bytes), None) => {
                let lines = bytes / CACHE_LINE as u64;
                ensure(
                    lines <= Spot::MAX_LINES,
                    Error::invalid(c"memory_bytes must be at most 32 GiB"),
                )?;
                Ok((lines / rows) as u32)
            }
            (None, Some(epsilon)) => {
                ensure(
                    epsilon > 0.0 && epsilon < 1.0,
                    Error::invalid(c"epsilon must be above 0 and below 1"),
                )?;
                let per_pool =
                    if scheme.levels().len() > 1 { scheme.slots().min(2) } else { scheme.slots() };
                let per_line = (scheme.pools_per_line() * per_pool) as f64;
                let lines_for = |kind| {
                    let lines = (noise_multiple(kind, settings.rows) / epsilon / per_line).ceil();
                    let spills = settings.on_failure() == OnFailure::Offload;
                    lines + if spills { (lines / 15.0).ceil() } else { 0.0 }
                };
                // A Count Sketch that is wider than this gets what there is, and reports its bound.
                let most = (Spot::MAX_LINES / rows) as f64;
                ensure(
                    lines_for(Kind::CountMin) <= most,
                    Error::invalid(c"epsilon is so small that the sketch would pass 32 GiB"),
                )?;
                Ok(lines_for(settings.kind).min(most) as u32)
            }
            (Some(_), Some(_)) => Err(Error::invalid(c"give memory_bytes or epsilon, not both")),
            (None, None) => Err(Error::invalid(c"no size: give memory_bytes, or epsilon above 0")),
        }
    }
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

    pub(super) fn scheme(&self) -> Result<Scheme> {
        match self.counters {
            Counters::Adaptive => Ok(Scheme::adaptive()),
            Counters::Pools(shape, policy) => Scheme::shaped(shape, policy == OnFailure::Merge),
            Counters::Fixed32 => Ok(Scheme::fixed32()),
            Counters::Fixed64 => Ok(Scheme::fixed64()),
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
