//! The saved form. docs/snapshots/braids.md gives it byte by byte.

use super::Braids;
use super::layers::{DEGREE, Layer, Layers, MAX_LAYERS};
use super::table::{BraidTable, Geometry};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};
use crate::unit::Unit;

impl Body for Braids {
    const KIND: Kind = Kind::Braids;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        let layouts = self.table.geometry.used_layouts();
        out.u64(self.seed);
        out.u32(self.unit as u32);
        out.u32(layouts.len() as u32);
        for layout in layouts {
            out.u64(layout.counters.into());
            out.u32(layout.bits);
            out.u32(layout.mapping.blocks);
        }
        out.u64(self.total);
        out.u64(self.checksum);
        out.bytes(self.table.packed());
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, unit) = (input.u64()?, Unit::from_code(input.u32()?)?);
        let geometry = read_geometry(input, seed)?;
        let (total, checksum) = (input.u64()?, input.u64()?);
        let packed = input.bytes(geometry.table_len()?)?;

        let mut table = BraidTable::new(geometry, allocator)?;
        table.bytes[..packed.len()].copy_from_slice(packed);
        ensure(
            unused_bits_are_zero(&table) && sums_to(&table, total),
            Error::corrupt(c"the braid's counters do not add up to its total"),
        )?;
        table.peak = table.layer(geometry.last).map(|(value, _)| value).max().unwrap_or(0);
        Ok(Self { total, checksum, ..Self::around(table, seed, unit) })
    }
}

fn read_geometry(input: &mut BodyReader<'_>, seed: u64) -> Result<Geometry> {
    let (mut layers, mut blocks) = ([Layer::default(); MAX_LAYERS], [0; MAX_LAYERS]);
    let layers = layers.get_mut(..input.u32()? as usize).ok_or(Layers::BAD_COUNT)?;
    for (layer, blocks) in layers.iter_mut().zip(&mut blocks) {
        *layer = Layer::new(input.u64()?, input.u32()?);
        *blocks = input.u32()?;
        ensure(
            (1..=layer.counters / DEGREE as u64).contains(&u64::from(*blocks)),
            Error::corrupt(c"a block of the braid has fewer than 3 counters"),
        )?;
    }
    Ok(Geometry::new(&Layers::new(layers)?, blocks, seed))
}

/// Nothing adds to the counters after a layer's last block, or to the bits after the last layer.
fn unused_bits_are_zero(table: &BraidTable) -> bool {
    let mut layouts = table.geometry.used_layouts().iter().enumerate();
    table.bits_at(table.geometry.total_bits) == 0
        && layouts.all(|(level, layout)| {
            (layout.mapping.blocks * layout.mapping.block_len..layout.counters)
                .all(|counter| table.read(level, counter) == (0, false))
        })
}

/// Each layer holds three times what the one below carried, less what it carried on itself.
fn sums_to(table: &BraidTable, total: u64) -> bool {
    let mut carried = u128::from(total);
    for (level, layout) in table.geometry.used_layouts().iter().enumerate() {
        let held: u128 = table.layer(level).map(|(value, _)| u128::from(value)).sum();
        let Some(rest) = (carried * DEGREE as u128).checked_sub(held) else { return false };
        carried = rest >> layout.bits;
        let wrapped = table.wrapped_counters(level) as u128;
        if carried << layout.bits != rest || carried < wrapped || (wrapped == 0 && carried > 0) {
            return false;
        }
    }
    true
}
