//! The settings of an array of exact counters.

use super::Pools;
use crate::counters::{Line, PoolScheme, Shape, Spot};
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer};

/// The settings of [`Pools`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    counters: u64,
    shape: Shape,
    allocator: Allocator,
}

impl Builder {
    /// The number of counters, from 1 to what fits in 32 GiB. Required.
    pub fn counters(self, counters: u64) -> Self {
        Self { counters, ..self }
    }

    /// How counters share a word. The default is (64, 4, 0, 1).
    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Where the counters come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// Counters that are all zero.
    pub fn build(self) -> Result<Pools> {
        let mut pools = self.build_with(|lines| Buffer::zeroed(lines, self.allocator))?;
        pools.clear();
        Ok(pools)
    }

    pub(super) fn build_with(
        self,
        lines: impl FnOnce(usize) -> Result<Buffer<Line>>,
    ) -> Result<Pools> {
        let Self { counters, shape, .. } = self;
        let scheme = PoolScheme::shaped(shape, false)?;
        let per_line = (scheme.pools_per_line() * scheme.slots()) as u64;
        ensure(
            (1..=per_line * Spot::MAX_LINES).contains(&counters),
            Error::invalid(c"counters must be at least 1, and take at most 32 GiB"),
        )?;
        // With 32-bit addresses, narrow counters can fit in memory and outnumber a `usize`.
        ensure(usize::try_from(counters).is_ok(), Error::NO_MEMORY)?;
        let lines = lines(counters.div_ceil(per_line) as usize)?;
        Ok(Pools { lines, scheme, counters, shape })
    }
}
