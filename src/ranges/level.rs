//! The counts of the prefixes of one length.

use arrayvec::ArrayVec;

use crate::error::{Error, Result, ensure};
use crate::keys::weight_at;
use crate::memory::{Allocator, Buffer};
use crate::sketch::{CHUNK, Sketch};
use crate::snapshot::{Body, BodyReader, BodyWriter};
use crate::tally::Tally;

#[expect(clippy::large_enum_variant, reason = "there are at most 64, and a box would add a miss")]
pub(super) enum PrefixCounts {
    Exact(Buffer<u64>),
    /// Keyed by the prefix as 8 little-endian bytes.
    Sketched(Sketch),
}

impl PrefixCounts {
    /// A level for prefixes of `bits` bits, in at most `bytes`.
    pub(super) fn new(
        bits: usize,
        bytes: u64,
        seed: u64,
        removable: bool,
        allocator: Allocator,
    ) -> Result<Self> {
        if (8_u128 << bits) <= bytes.into() {
            return Buffer::zeroed(1 << bits, allocator).map(Self::Exact);
        }
        let builder = Sketch::builder().memory_bytes(bytes).seed(seed).removable(removable);
        builder.allocator(allocator).build().map(Self::Sketched)
    }

    pub(super) fn is_exact(&self) -> bool {
        matches!(self, Self::Exact(_))
    }

    pub(super) fn counter_bytes(&self) -> u64 {
        match self {
            Self::Exact(counts) => counts.size_bytes() as u64,
            Self::Sketched(sketch) => sketch.counter_bytes(),
        }
    }

    pub(super) fn error_bound(&self) -> u64 {
        match self {
            Self::Exact(_) => 0,
            Self::Sketched(sketch) => sketch.stats().error_bound,
        }
    }

    pub(super) fn get(&self, prefix: u64) -> u64 {
        match self {
            Self::Exact(counts) => counts[prefix as usize],
            Self::Sketched(sketch) => sketch.estimate(&prefix.to_le_bytes()),
        }
    }

    /// Adds at most [`CHUNK`] prefixes.
    pub(super) fn add_chunk(
        &mut self,
        prefixes: impl Iterator<Item = u64>,
        weights: Option<&[u64]>,
    ) -> Result<()> {
        match self {
            Self::Exact(counts) => {
                for (i, prefix) in prefixes.enumerate() {
                    counts[prefix as usize] += weight_at(weights, i);
                }
                Ok(())
            }
            Self::Sketched(sketch) => {
                match &prefixes.map(u64::to_le_bytes).collect::<ArrayVec<_, CHUNK>>()[..] {
                    [key] => sketch.add(key, weight_at(weights, 0)),
                    keys => Ok(sketch.add_burst(keys, weights)?),
                }
            }
        }
    }

    /// `weight` is at most the prefix's count.
    pub(super) fn remove(&mut self, prefix: u64, weight: u64) -> Result<()> {
        match self {
            Self::Exact(counts) => counts[prefix as usize] -= weight,
            Self::Sketched(sketch) => sketch.remove(&prefix.to_le_bytes(), weight)?,
        }
        Ok(())
    }

    pub(super) fn check_matches(&self, other: &Self) -> Result<()> {
        match (self, other) {
            (Self::Exact(_), Self::Exact(_)) => Ok(()),
            (Self::Sketched(ours), Self::Sketched(theirs)) => ours.check_matches(theirs),
            _ => Err(Error::mismatch(c"memory size differs")),
        }
    }

    pub(super) fn merge(&mut self, other: &Self) -> Result<()> {
        match (&mut *self, other) {
            (Self::Exact(ours), Self::Exact(theirs)) => {
                ours.iter_mut().zip(theirs.iter()).for_each(|(count, more)| *count += more);
                Ok(())
            }
            (Self::Sketched(ours), Self::Sketched(theirs)) => ours.merge(theirs),
            _ => self.check_matches(other),
        }
    }

    pub(super) fn halve(&mut self) {
        match self {
            Self::Exact(counts) => counts.iter_mut().for_each(|count| *count /= 2),
            Self::Sketched(sketch) => sketch.halve(),
        }
    }

    pub(super) fn clear(&mut self) {
        match self {
            Self::Exact(counts) => counts.zero(),
            Self::Sketched(sketch) => sketch.clear(),
        }
    }

    pub(super) fn write(&self, out: &mut BodyWriter<'_>) {
        out.u32(self.is_exact().into());
        match self {
            Self::Exact(counts) => out.table(counts),
            Self::Sketched(sketch) => sketch.write_body(out),
        }
    }

    /// Reads a level from a snapshot. Updates check only the range sketch's `total` for overflow,
    /// so no level may hold more than that.
    pub(super) fn read(
        input: &mut BodyReader<'_>,
        bits: usize,
        total: u64,
        removable: bool,
        allocator: Allocator,
    ) -> Result<Self> {
        const UNFIT: Error =
            Error::corrupt(c"a level of the snapshot does not fit its range sketch");
        if input.flag()? {
            let counts =
                input.table::<u64>(1_usize.checked_shl(bits as u32).ok_or(UNFIT)?, allocator)?;
            ensure(
                counts.iter().map(|&count| u128::from(count)).sum::<u128>() <= total.into(),
                UNFIT,
            )?;
            return Ok(Self::Exact(counts));
        }
        let sketch = Sketch::read_body(input, allocator)?;
        ensure(sketch.is_default_count_min(removable) && sketch.total() == total, UNFIT)?;
        Ok(Self::Sketched(sketch))
    }
}
