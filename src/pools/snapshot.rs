//! The saved form, which docs/snapshots/pools.md gives byte by byte.

use super::{Pools, Shape};
use crate::error::Result;
use crate::memory::Allocator;
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};

impl Body for Pools {
    const KIND: Kind = Kind::Pools;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.counters);
        out.u32(self.shape.per_pool());
        out.u32(self.shape.start_bits());
        out.u32(self.shape.step_bits());
        out.table(&self.lines);
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let counters = input.u64()?;
        let shape = Shape::new(input.u32()?, input.u32()?, input.u32()?)?;
        let pools = Self::builder()
            .counters(counters)
            .shape(shape)
            .build_with(|len| input.table(len, allocator))?;
        pools.scheme.validate(&pools.lines, false)?;
        Ok(pools)
    }
}
