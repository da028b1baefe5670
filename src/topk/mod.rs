//! The heaviest keys, in fixed memory and one cache line an update.
//!
//! The list surely holds every key whose count is above a threshold that it reports, on any input.
//!
//! ```
//! use flowtally::{Entry, Tally, TopK};
//!
//! let mut topk = TopK::builder().memory_bytes(16 << 10).k(10).build()?;
//! topk.add_burst(&[*b"ant", *b"bee", *b"ant"], Some(&[60, 1500, 40]))?;
//!
//! let mut top = [Entry::default(); 10];
//! assert_eq!(topk.top(&mut top), 2);
//! assert_eq!((top[0].key(), top[0].count), (&b"bee"[..], 1500));
//! assert_eq!(topk.stats().threshold, 0); // Nothing is missing.
//! # Ok::<(), flowtally::Error>(())
//! ```

// The algorithm, which the monitor shares. Start with `tracker`.
mod chunk;
mod index;
mod line;
mod list;
mod merge;
mod selection;
mod state;
mod table;
mod tracker;
mod word;

// TopK itself: that algorithm over keys of any bytes.
mod builder;
mod bytes;
mod update;

use std::fmt;

pub use builder::Builder;
pub(crate) use builder::OVERHEAD;
use bytes::{ByteKeys, key_of};
pub(crate) use chunk::{CHUNK, Chunk, first_items, for_each_up_to, take_item};
pub(crate) use list::{KEY, RecordLayout, SINCE, count_of};
pub(crate) use state::{MAX_RECORD_WORDS, Saved};
pub(crate) use tracker::{DEFAULT_K, DEFAULT_MEMORY_BYTES, Geometry, Items, Tracker};

use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::memory::Allocator;
use crate::snapshot::{Body, BodyReader, BodyWriter, Kind};
use crate::tally::{Entry, EntrySlots, Tally, keep_heaviest};
use crate::unit::Unit;

/// An exact list of the heaviest keys, and upper bounds for the rest. Keys of different lengths can
/// share one.
///
/// Its shared verbs are those of [`Tally`] and [`Snapshot`](crate::Snapshot).
pub struct TopK {
    tracker: Tracker<ByteKeys>,
    seed: u64,
    unit: Unit,
}

/// The state and settings of a [`TopK`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The sum of all weights.
    pub total: u64,
    /// No key outside the list has a true count above this.
    pub threshold: u64,
    /// How many keys are in the list.
    pub listed: usize,
    /// See [`Builder::seed`].
    pub seed: u64,
    /// See [`Builder::k`].
    pub k: u32,
    /// See [`Builder::max_key_len`].
    pub max_key_len: u32,
    /// See [`Builder::unit`].
    pub unit: Unit,
}

impl TopK {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Fills `entries` with the heaviest of the list, heaviest first, and returns how many. Room
    /// for `2 * k` takes the whole list.
    pub fn top(&self, entries: &mut [Entry]) -> usize {
        self.top_into(entries)
    }

    pub(crate) fn top_into(&self, slots: &mut (impl EntrySlots + ?Sized)) -> usize {
        let entry = |record| Entry::new(key_of(record), count_of(record), record[SINCE]);
        keep_heaviest(self.tracker.records().map(entry), slots)
    }

    /// Halves every count, rounding down, so that old traffic fades.
    pub fn halve(&mut self) {
        self.tracker.halve();
    }

    /// The total, the threshold and the settings. It takes constant time.
    pub fn stats(&self) -> Stats {
        Stats {
            total: self.tracker.total(),
            threshold: self.tracker.threshold(),
            listed: self.tracker.records().len(),
            seed: self.seed,
            k: self.tracker.geometry().k,
            max_key_len: self.tracker.layout().max_key_len as u32,
            unit: self.unit,
        }
    }

    /// Says which setting keeps `other` from being merged in, if one does.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        ensure(self.seed == other.seed, Error::mismatch(c"seed differs"))?;
        self.unit.merged(other.unit)?;
        let fits = |record| key_of(record).len() <= self.tracker.layout().max_key_len;
        ensure(
            other.tracker.records().all(fits),
            Error::mismatch(c"max_key_len is too short for a key that the other lists"),
        )
    }
}

impl Tally for TopK {
    /// It is [`Overflow`](crate::ErrorKind::Overflow) if the total would pass 2^64 - 1.
    #[inline]
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.add_one(key, weight)
    }

    /// A burst keeps every guarantee, but its estimates can differ from those of single adds.
    #[inline]
    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.add_many(keys.into(), weights)
    }

    /// The estimate, which is never too low.
    #[inline]
    fn get(&self, key: &[u8]) -> Result<u64> {
        self.get_one(key)
    }

    #[inline]
    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        self.get_many(keys.into(), counts)
    }

    /// The seed and the unit must match. The sizes and `k` need not, and this one keeps its own.
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        ensure(other.tracker.total() <= u64::MAX - self.tracker.total(), Error::TOTAL_OVERFLOW)?;
        self.unit = self.unit.merged(other.unit)?;
        self.tracker.table.set_unit(self.unit);
        self.tracker.merge(&other.tracker);
        Ok(())
    }

    fn clear(&mut self) {
        self.tracker.clear();
    }

    fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.tracker.table_bytes()
    }
}

impl Body for TopK {
    const KIND: Kind = Kind::TopK;

    fn write_body(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.seed);
        out.u32(self.unit as u32);
        out.u32(self.tracker.layout().max_key_len as u32);
        self.tracker.geometry().write(out);
        self.tracker.write(out);
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, unit) = (input.u64()?, Unit::from_code(input.u32()?)?);
        let layout = ByteKeys::new(seed, input.u32()?)?;
        let mut tracker = Tracker::new(layout, Geometry::read(input, &layout)?, unit, allocator)?;
        tracker.read(input)?;
        Ok(Self { tracker, seed, unit })
    }
}

impl fmt::Debug for TopK {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TopK").field(&self.stats()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snapshot;
    use crate::simd::Simd;

    #[test]
    fn every_instruction_set_gives_the_same_bytes_and_answers() {
        let keys: Vec<[u8; 13]> =
            testkit::zipf_stream(20_000, 3000, 1.0, 1).into_iter().map(testkit::key_of).collect();
        for (k, scale) in [(1, 1), (20, 1 << 20), (300, 1), (20, 1 << 37)] {
            let weights: Vec<u64> = (0..keys.len() as u64).map(|i| i * i % 1500 * scale).collect();
            let mut results = Simd::available().map(|simd| {
                let builder = TopK::builder().memory_bytes(4096 + 110 * u64::from(k)).k(k);
                let mut topk = builder.build().unwrap();
                topk.tracker.simd = simd;
                topk.add_burst(&keys, None).unwrap();
                topk.add_burst(&keys, Some(&weights)).unwrap();
                keys[..500].iter().for_each(|key| topk.add(key, 5).unwrap());
                let mut counts = vec![0; 500];
                topk.get_burst(&keys[..500], &mut counts).unwrap();
                (topk.save().unwrap(), counts, topk.get(&keys[1]))
            });
            let portable = results.next().unwrap();
            assert!(results.all(|result| result == portable), "k = {k}");
        }
    }
}
