//! The saved form, which docs/snapshots/sketch.md gives byte by byte.

use super::Ranges;
use super::builder::checked_key_bits;
use super::level::PrefixCounts;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};
use crate::unit::Unit;

impl Body for Ranges {
    const KIND: Kind = Kind::Ranges;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.seed);
        out.table(&[self.levels.len() as u32, self.removable.into(), self.unit as u32]);
        out.u64(self.total);
        self.levels.iter().for_each(|level| level.write(out));
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, key_bits) = (input.u64()?, checked_key_bits(input.u32()?)?);
        let (removable, unit, total) =
            (input.flag()?, Unit::from_code(input.u32()?)?, input.u64()?);
        let levels = Buffer::from_fn(key_bits, allocator, |index| {
            PrefixCounts::read(input, index + 1, total, removable, allocator)
        })?;
        Ok(Self { levels, total, seed, removable, unit })
    }
}
