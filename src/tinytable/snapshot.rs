//! The saved form, which docs/snapshots/tinytable.md gives byte by byte.

use super::builder::check_capacity;
use super::coding::{Coding, with_coding};
use super::geometry::Geometry;
use super::store::Store;
use super::{Mode, TinyTable, anchors};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};
use crate::unit::Unit;

impl Body for TinyTable {
    const KIND: Kind = Kind::TinyTable;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        let Store { geometry, index, anchors, ends, cells, .. } = &self.store;
        out.u64(self.seed);
        out.u64(self.capacity);
        out.u64(geometry.buckets as u64);
        out.u32(geometry.pitch as u32);
        out.u32(geometry.fingerprint_bits);
        out.u32(geometry.mode as u32);
        out.u32(self.unit as u32);
        out.table(index);
        out.bytes(anchors.bytes());
        out.bytes(ends.bytes());
        out.bytes(cells.bytes());
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, capacity, buckets) = (input.u64()?, input.u64()?, input.u64()?);
        let (pitch, fingerprint_bits) = (input.u32()?, input.u32()?);
        let (mode, unit) = (Mode::from_code(input.u32()?)?, Unit::from_code(input.u32()?)?);
        let geometry = Geometry::new(mode, fingerprint_bits, buckets, pitch.into())?;
        check_capacity(capacity)?;
        ensure(
            capacity <= geometry.cells as u64,
            Error::corrupt(c"the capacity is more than the cells can hold"),
        )?;
        let index = input.bytes(geometry.buckets * 8)?;
        let anchors = input.bytes(geometry.buckets)?;
        let ends = input.bytes(geometry.cells.div_ceil(8))?;
        let cells = input.bytes((geometry.cells * geometry.cell_bits()).div_ceil(8))?;

        let mut table = Self::new(geometry, capacity, seed, unit, allocator)?;
        let store = &mut table.store;
        bytemuck::cast_slice_mut(&mut store.index).copy_from_slice(index);
        store.anchors.bytes_mut().copy_from_slice(anchors);
        ensure(
            store.ends.restore(ends) && store.cells.restore(cells),
            Error::corrupt(c"a bit is set beyond the last cell"),
        )?;
        store.used = check_buckets(store)?;
        (table.keys, table.total) = with_coding!(mode, |C| check_entries::<C>(store))?;
        Ok(table)
    }
}

/// Walks one lap to see that the index, anchors and ends agree. Returns the cells in use.
fn check_buckets(store: &Store) -> Result<usize> {
    let geometry = &store.geometry;
    let first = store.anchors.bytes().iter().position(|&anchor| anchor == 0);
    let first = first.ok_or(Error::corrupt(c"no bucket's anchor is 0"))?;
    let (mut at, mut used) = (geometry.home(first), geometry.cells);
    let lap_end = at + geometry.cells;
    for nth in first..first + geometry.buckets {
        let ((bucket, home), (_, next_home)) = (geometry.lapped(nth), geometry.lapped(nth + 1));
        ensure(
            store.anchors.get(bucket) == anchors::SATURATED.min(at - home),
            Error::corrupt(c"an anchor disagrees with the buckets before it"),
        )?;
        let mut chains = store.chains_in(bucket);
        while chains > 0 {
            ensure(at < lap_end, Error::corrupt(c"the index marks more chains than there are"))?;
            chains -= usize::from(store.ends.bit(at));
            at += 1;
        }
        while at < next_home {
            ensure(
                !store.ends.bit(at) && store.cell(at) == 0,
                Error::corrupt(c"a cell outside every chain is not zero"),
            )?;
            (at, used) = (at + 1, used - 1);
        }
    }
    Ok(used)
}

/// Checks what the chains hold. Returns the number of entries and the sum of their counts.
fn check_entries<C: Coding>(store: &Store) -> Result<(u64, u64)> {
    let (mut keys, mut total, mut previous) = (0, 0_u64, None);
    C::try_for_each(store, |entry| {
        let place = Some((entry.chain.id, entry.fingerprint));
        ensure(previous < place, Error::corrupt(c"a chain's fingerprints are out of order"))?;
        total = total.checked_add(entry.count).ok_or(Error::corrupt(c"the total is too large"))?;
        (keys, previous) = (keys + 1, place);
        Ok(())
    })?;
    Ok((keys, total))
}
