//! A tracker's part of a snapshot. docs/snapshots/topk.md gives it byte by byte.

use super::list::{BEFORE, RecordLayout, SINCE};
use super::tracker::{Geometry, Tracker};
use crate::error::{Error, Result, ensure};
use crate::memory::CACHE_LINE;
use crate::snapshot::{BodyReader, BodyWriter};

/// How a layout saves what follows the counts of a record.
pub(crate) trait Saved: RecordLayout + Copy {
    fn write_member(&self, out: &mut BodyWriter<'_>, record: &[u64]);

    /// Fills a record that is zero after its counts.
    fn read_member(&self, input: &mut BodyReader<'_>, record: &mut [u64]) -> Result<()>;
}

/// No layout's record is longer.
pub(crate) const MAX_RECORD_WORDS: usize = 40;

impl Geometry {
    /// The table's bitmap has a bit for each line of `memory_bytes`, not only of the table. So a
    /// short snapshot cannot ask for much memory.
    fn bitmap_bits(&self) -> usize {
        (self.memory_bytes / CACHE_LINE as u64) as usize
    }

    /// A tracker of these sizes takes at least this many bytes of a snapshot.
    pub(crate) fn least_state_len(&self) -> usize {
        self.bitmap_bits().div_ceil(8)
    }

    pub(crate) fn write(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.memory_bytes);
        [self.k, self.capacity, self.lines].into_iter().for_each(|field| out.u32(field));
    }

    pub(crate) fn read(input: &mut BodyReader<'_>, layout: &impl RecordLayout) -> Result<Self> {
        let (memory_bytes, k) = (input.u64()?, input.u32()?);
        Self::check_limits(memory_bytes, k)?;
        let geometry = Self { memory_bytes, k, capacity: input.u32()?, lines: input.u32()? };
        let used = u64::from(geometry.lines) * CACHE_LINE as u64
            + u64::from(geometry.capacity) * (layout.record_words() * size_of::<u64>()) as u64;
        ensure(
            geometry.lines > 0
                && (k + k.div_ceil(2)..=2 * k).contains(&geometry.capacity)
                && used <= memory_bytes
                && geometry.least_state_len() <= input.remaining(),
            Error::corrupt(c"the sizes of the list and the table do not fit the snapshot"),
        )?;
        Ok(geometry)
    }
}

impl<S: Saved> Tracker<S> {
    pub(crate) fn write(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.total);
        out.u64(self.threshold);
        out.u32(self.list.len() as u32);
        for record in self.records() {
            out.u64(record[BEFORE]);
            out.u64(record[SINCE]);
            self.layout().write_member(out, record);
        }
        self.table.write(out, self.geometry.bitmap_bits());
    }

    /// Fills a new tracker.
    pub(crate) fn read(&mut self, input: &mut BodyReader<'_>) -> Result<()> {
        const ABOVE_TOTAL: Error = Error::corrupt(c"a count is above the total");
        (self.total, self.threshold) = (input.u64()?, input.u64()?);
        ensure(self.threshold <= self.total, ABOVE_TOTAL)?;
        let (members, layout) = (input.u32()?, *self.layout());
        ensure(members <= self.geometry.capacity, Error::corrupt(c"the list is too long"))?;
        for _ in 0..members {
            let record = &mut [0; MAX_RECORD_WORDS][..layout.record_words()];
            (record[BEFORE], record[SINCE]) = (input.u64()?, input.u64()?);
            let count = record[BEFORE].checked_add(record[SINCE]);
            ensure(count.is_some_and(|count| count <= self.total), ABOVE_TOTAL)?;
            layout.read_member(input, record)?;
            let hash = layout.hash(layout.key(record));
            ensure(
                self.list.find(hash, layout.key(record)).is_none(),
                Error::corrupt(c"a key is listed twice"),
            )?;
            self.list.push(hash).copy_from_slice(record);
        }
        self.table.read(input, self.geometry.bitmap_bits())?;
        if self.threshold == 0 {
            self.table.clear();
        }
        Ok(())
    }
}
