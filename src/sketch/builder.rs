//! From a request, such as a memory size or an error bound, to a sketch.

use super::Sketch;
use super::bound::noise_multiple;
use super::settings::{Counters, Hash, Kind, MAX_ROWS, MAX_TABULATED_ROWS, OnFailure, Settings};
use crate::counters::{PoolScheme, Spot};
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer, CACHE_LINE};
use crate::tally::Tally;
use crate::unit::Unit;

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
    /// The sizing assumes the worst: that every pool has merged into two 32-bit counters. So the
    /// bound survives any stream that 32-bit counters would, and is usually beaten fourfold. Pools
    /// that are ignored or offloaded on failure keep it only until the first has failed. Where
    /// counts can be negative, read the sum of their magnitudes for the total.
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
        // With an even number of rows, a median needs much wider ones for the same bound. One more
        // row takes less memory than that.
        let is_median = self.settings.kind == Kind::CountSketch && self.epsilon.is_some();
        let most =
            if self.settings.hash == Hash::Rapid { MAX_ROWS as u32 } else { MAX_TABULATED_ROWS };
        Ok(if is_median && rows < most { rows | 1 } else { rows })
    }

    fn choose_row_lines(&self, settings: &Settings, scheme: &PoolScheme) -> Result<u32> {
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
                // A Count Sketch needs wider rows than Count-Min. If only it would pass the limit,
                // it gets the widest rows there are, and its stats report the bound that those
                // give.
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
