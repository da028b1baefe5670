//! The saved form: docs/snapshots/histogram.md gives it byte by byte.

use super::Histogram;
use super::bucket::{Bucket, Place};
use super::geometry::Geometry;
use super::table::Table;
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::simd::dispatch;
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};
use crate::tally::MAX_KEY_LEN;
use crate::unit::Unit;

const BAD_BUCKET: Error = Error::corrupt(c"a bucket of the histogram is malformed");
const BAD_KEY: Error = Error::corrupt(c"a key of the histogram is out of place or held twice");
const BAD_TOTAL: Error = Error::corrupt(c"the histogram's counts do not sum to its total");

impl Body for Histogram {
    const KIND: Kind = Kind::Histogram;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        let Geometry { key_len, capacity, buckets, slots } = self.table.geometry;
        out.u64(capacity);
        out.u64(self.expected_total);
        out.u64(self.seed);
        out.u32(key_len as u32);
        out.u32(self.grow.into());
        out.u32(self.unit as u32);
        out.u32(buckets);
        out.u32(slots as u32);
        out.u64(self.table.content.total);
        self.table.buckets.iter().for_each(|bucket| out.table(bucket.words()));
        out.bytes(self.table.tails.as_bytes());
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (capacity, expected_total, seed) = (input.u64()?, input.u64()?, input.u64()?);
        let (key_len, grow) = (input.u32()? as usize, input.flag()?);
        let unit = Unit::from_code(input.u32()?)?;
        let (buckets, slots, total) = (input.u32()?, input.u32()? as usize, input.u64()?);
        let geometry = Geometry { key_len, capacity, buckets, slots };
        geometry.check()?;

        let mut take = |len: u64| input.bytes(len.try_into().unwrap_or(usize::MAX));
        let lines = take(u64::from(buckets) * size_of::<Bucket>() as u64)?;
        let tails = take(geometry.all_slots() * geometry.tail_len() as u64)?;
        let mut table = Table::new(geometry, seed, allocator)?;
        table.tails.as_bytes_mut().copy_from_slice(tails);
        table.load_buckets(lines)?;
        ensure(table.content.total == total, BAD_TOTAL)?;
        ensure(
            table.content.keys <= capacity,
            Error::corrupt(c"there are more keys than capacity"),
        )?;
        ensure(table.places().all(|place| table.leads_back_to(place)), BAD_KEY)?;
        Ok(Self { table, expected_total, seed, grow, unit, refusals: 0 })
    }
}

impl Table {
    /// Fills an empty table's buckets from untrusted bytes, and counts what they hold.
    fn load_buckets(&mut self, lines: &[u8]) -> Result<()> {
        for (bucket, line) in self.buckets.iter_mut().zip(lines.chunks(size_of::<Bucket>())) {
            *bucket = Bucket::from_words(bytemuck::pod_read_unaligned(line)).ok_or(BAD_BUCKET)?;
            ensure(bucket.len() <= self.geometry.slots, BAD_BUCKET)?;
            self.content.keys += bucket.len() as u64;
            self.content.digits += bucket.digits() as u64;
            for slot in 0..bucket.len() {
                let total = self.content.total.checked_add(bucket.count(slot));
                self.content.total = total.ok_or(BAD_TOTAL)?;
            }
        }
        Ok(())
    }

    /// Whether a look-up of the key at `place` ends there.
    fn leads_back_to(&self, place: Place) -> bool {
        let key = &mut [0; MAX_KEY_LEN][..self.geometry.key_len];
        self.key_at(place, key);
        let probe = self.scrambler.probe(key);
        dispatch!(self.simd, |isa| self.find(isa, self.tails.form(), probe, key)) == Some(place)
    }
}
