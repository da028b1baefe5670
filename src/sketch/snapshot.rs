//! A sketch's snapshot body: see docs/snapshots/sketch.md.

use super::Sketch;
use super::settings::{Counters, Hash, Kind, OnFailure, Settings};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::simd::Portable;
use crate::snapshot::{self, Body, BodyReader, BodyWriter};
use crate::unit::Unit;

/// A place in the list without its key: count, at_least and key_len.
const PLACE_LEN: usize = 20;

impl Body for Sketch {
    const KIND: snapshot::Kind = snapshot::Kind::Sketch;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        let Settings { seed, rows, row_lines, kind, counters, removable, hash, unit, top_k } =
            self.settings;
        out.u64(seed);
        out.table(&[rows, row_lines, kind as u32]);
        out.table(&counters.codes());
        out.u32(removable.into());
        out.table(&hash.codes());
        out.table(&[unit as u32, top_k, self.top.members().len() as u32]);
        out.u64(self.total);
        out.table(&self.lines);
        for (number, member) in self.top.members().iter().enumerate() {
            out.u64(self.top.count(number));
            out.u64(member.at_least);
            out.u32(member.key().len() as u32);
            out.bytes(member.key());
        }
        // Vacant places are written too, so that a small snapshot cannot ask for a large list.
        for _ in self.top.members().len()..top_k as usize {
            out.bytes(&[0; PLACE_LEN]);
        }
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let settings = Settings {
            seed: input.u64()?,
            rows: input.u32()?,
            row_lines: input.u32()?,
            kind: Kind::from_code(input.u32()?)?,
            counters: Counters::from_codes([
                input.u32()?,
                input.u32()?,
                input.u32()?,
                input.u32()?,
                input.u32()?,
            ])?,
            removable: input.flag()?,
            hash: Hash::from_codes([input.u32()?, input.u32()?])?,
            unit: Unit::from_code(input.u32()?)?,
            top_k: input.u32()?,
        };
        settings.check_choices()?;
        let (members, total) = (input.u32()?, input.u64()?);
        let lines = input.table(settings.lines()?, allocator)?;
        ensure(
            members <= settings.top_k && settings.top_k as usize <= input.remaining() / PLACE_LEN,
            Error::corrupt(c"the snapshot's top-k list has the wrong length"),
        )?;

        let mut sketch = Self::assemble(settings, settings.scheme()?, lines)?;
        sketch.total = sketch.total_after(total)?;
        sketch.validate_table()?;
        for _ in 0..members {
            sketch.read_member(input)?;
        }
        let vacant = input.bytes((settings.top_k - members) as usize * PLACE_LEN)?;
        ensure(
            vacant.iter().all(|&byte| byte == 0),
            Error::corrupt(c"a vacant place in the snapshot's top-k list is not empty"),
        )?;
        Ok(sketch)
    }
}

impl Sketch {
    fn validate_table(&self) -> Result<()> {
        let grid = &self.grid;
        for row in self.lines.chunks(grid.row_lines) {
            grid.scheme.validate(&row[..grid.pool_lines], grid.on_failure != OnFailure::Merge)?;
        }
        // Updates trust the total to tell when a 32-bit counter could be near its limit. Removals
        // lower it, so it must cover the whole row.
        let may_wrap =
            self.settings.counters == Counters::Fixed32 && self.settings.kind != Kind::CountSketch;
        let mut sums = self.lines.chunks(grid.row_lines).map(|row| {
            bytemuck::cast_slice::<_, u32>(row).iter().map(|&count| u128::from(count)).sum::<u128>()
        });
        ensure(
            !may_wrap || sums.all(|sum| sum <= self.total.into()),
            Error::corrupt(c"a row of the snapshot holds more than the total"),
        )
    }

    fn read_member(&mut self, input: &mut BodyReader<'_>) -> Result<()> {
        let (count, at_least, key_len) = (input.u64()?, input.u64()?, input.u32()?);
        let key = input.bytes(key_len as usize)?;
        self.check_added_key_len(key.len())?;
        let tag = self.hashing.digest_one(Portable::TOKEN, key).tag();
        ensure(
            self.top.find(key, tag).is_none(),
            Error::corrupt(c"the snapshot's top-k list repeats a key"),
        )?;
        self.top.admit(key, tag, count, at_least);
        Ok(())
    }
}
