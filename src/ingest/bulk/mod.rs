//! Adding a large array of keys to a sketch, on the library's own threads.

mod pairing;
mod threads;
mod workers;

use std::fmt;

use super::checked_batch;
use super::key_format::weight_of;
use super::ring::Ring;
use super::target::Target;
use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::sketch::Sketch;
use crate::tally::Tally;
use workers::Job;

const MAX_THREADS: u32 = 1024;

type OnWork<'a> = &'a (dyn Fn(u32, usize) + Sync);

/// Adds an array of keys to a sketch on several threads, with the result of one
/// [`add_burst`](Tally::add_burst), byte for byte.
///
/// The threads hash a batch together, meet, and then each updates its own rows.
///
/// ```
/// use flowtally::Sketch;
/// use flowtally::ingest::Bulk;
///
/// let keys: Vec<[u8; 4]> = (0..100_000_u32).map(u32::to_le_bytes).collect();
/// let mut sketch = Sketch::builder().memory_bytes(1 << 20).build()?;
/// Bulk::default().threads(2).add(&mut sketch, &keys, None)?;
/// assert_eq!(sketch.total(), 100_000);
/// # Ok::<(), flowtally::Error>(())
/// ```
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct Bulk<'a> {
    threads: Option<u32>,
    batch: Option<u32>,
    fixed_split: bool,
    on_work: Option<OnWork<'a>>,
}

impl<'a> Bulk<'a> {
    /// How many threads work, the caller's included: 1 to 1,024. Those beyond the number of rows
    /// only hash. The default is one for each processor, up to one for each row.
    pub fn threads(self, threads: u32) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The keys between two meetings of the threads, 1 to 2^20. The default is 8,192.
    pub fn batch(self, batch: u32) -> Self {
        Self { batch: Some(batch), ..self }
    }

    /// Keeps the rows evenly divided. By default threads 0 and 1, 2 and 3 and so on pair up, and
    /// each pair divides its rows by their measured speeds.
    pub fn fixed_split(self, fixed_split: bool) -> Self {
        Self { fixed_split, ..self }
    }

    /// Each thread calls `on_work(thread, steps)` with 0 steps when it starts, which is the time to
    /// pin it to a core, and then as it goes. A key takes one step to hash and one for each row.
    /// Thread 0 is the caller's.
    pub fn on_work(self, on_work: &'a (dyn Fn(u32, usize) + Sync)) -> Self {
        Self { on_work: Some(on_work), ..self }
    }

    /// Adds each key with its weight, or with 1, up to the first that is refused.
    ///
    /// If a thread cannot be started, the others do its work. Some work cannot be shared, and is
    /// done on the caller's thread with no call to `on_work`: Conservative Update, Count Sketch on
    /// 32-bit counters, and keys that might overflow a counter or the total.
    pub fn add<'k>(
        self,
        sketch: &mut Sketch,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let keys = keys.into();
        let done = self.add_in_parallel(sketch, keys, weights);
        let done = done.map_err(|error| error.after(0))?;
        let rest = sketch.add_burst(keys.slice(done..keys.len()), weights.map(|all| &all[done..]));
        rest.map_err(|stop| stop.error.after(done + stop.done))
    }

    /// Adds as many of the first keys as no row could refuse, and returns how many.
    fn add_in_parallel(
        self,
        sketch: &mut Sketch,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<usize> {
        let batch = checked_batch(self.batch.unwrap_or(8192))?.min(keys.len());
        ensure(
            self.threads.is_none_or(|threads| (1..=MAX_THREADS).contains(&threads)),
            Error::invalid(c"threads must be 1 to 1024"),
        )?;
        keys.check_weights(weights)?;
        if keys.is_empty() || sketch.split().is_none() {
            return Ok(0);
        }
        let (allocator, format) = (sketch.allocator(), sketch.format()?);
        format.check_key_len(keys.key_len())?;
        let ring = Ring::new(&format, batch, allocator)?;
        let mut split = sketch.split().expect("it split above");
        let threads = self.threads.map_or_else(
            || threads::processors().min(split.rows.len()),
            |threads| threads as usize,
        );

        let affordable = keys.chunks(batch).take_while(|(start, chunk)| {
            split
                .budget
                .spend(weight_of(chunk.len(), weights.map(|all| &all[*start..][..chunk.len()])))
        });
        let keys = keys.slice(0..affordable.map(|(_, chunk)| chunk.len()).sum());
        if !keys.is_empty() {
            let (on_work, pairs_up) = (self.on_work.unwrap_or(&|_, _| ()), !self.fixed_split);
            let job = Job { keys, weights, batch, format: &format, ring: &ring, pairs_up, on_work };
            job.run(split.rows, split.list, threads)?;
        }
        Ok(keys.len())
    }
}

impl fmt::Debug for Bulk<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bulk")
            .field("threads", &self.threads)
            .field("batch", &self.batch)
            .field("fixed_split", &self.fixed_split)
            .finish_non_exhaustive()
    }
}
