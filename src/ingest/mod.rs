//! Many threads, one structure, no lost counts.
//!
//! An [`Ingest`] borrows a structure. Each of your threads takes a [`Writer`], and any thread can
//! read or close a measurement interval meanwhile.
//!
//! ```
//! use flowtally::{Ingest, Sketch, Tally};
//!
//! let mut sketch = Sketch::builder().memory_bytes(1 << 20).build()?;
//! let ingest = Ingest::builder(&mut sketch).build()?;
//! std::thread::scope(|scope| {
//!     for _ in 0..4 {
//!         scope.spawn(|| {
//!             let mut writer = ingest.writer()?;
//!             writer.add_burst(&[*b"ant", *b"bee", *b"ant"], None)?;
//!             writer.close()
//!         });
//!     }
//! });
//! assert_eq!(ingest.get(b"ant")?, 8);
//! drop(ingest);
//! assert_eq!(sketch.total(), 12);
//! # Ok::<(), flowtally::Error>(())
//! ```

// A `writer` stores keys in its `ring`, in the `key_format` that the structure asks for. The
// `sequencer` orders all writers' batches and says who applies which, and `state` applies them to
// the `target`. Start with sequencer.rs; `model` checks it under loom.

mod affinity;
mod bulk;
mod key_format;
mod lock;
#[cfg(test)]
mod model;
mod ring;
mod sequencer;
mod span;
mod state;
mod sync;
mod target;
mod writer;

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

pub use bulk::Bulk;
use sequencer::Sequencer;
use span::{MAX_BATCH, MAX_WRITERS};
use state::State;
pub use target::Shareable;
pub(crate) use target::Target;
pub use writer::Writer;

use crate::error::{Error, Result, ensure};
use crate::keys::Keys;
use crate::tally::Entry;

const DEFAULT_BATCH: u32 = 1024;

/// Shares one structure between threads, until it is dropped.
///
/// The structure ends as if one thread had added the writers' batches in some order. Every read
/// counts each key whose add returned before the read began, flushed or not. Reads take turns, and
/// during one the writers go on only until their buffers are full.
///
/// After a panic inside any call, the others return [`Internal`](crate::ErrorKind::Internal).
pub struct Ingest<'a, T: Shareable> {
    sequencer: Sequencer<State>,
    target: NonNull<T>,
    batch: u32,
    borrow: PhantomData<&'a mut T>,
}

// SAFETY: `T` is `Send`, and is used by one thread at a time.
unsafe impl<T: Shareable> Send for Ingest<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Shareable> Sync for Ingest<'_, T> {}

/// The settings of an [`Ingest`].
#[derive(Debug)]
#[must_use]
pub struct Builder<'a, T> {
    target: &'a mut T,
    max_writers: u32,
    batch: u32,
}

/// What an ingest has taken since it began. Closing an interval resets none of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The keys that writers have accepted.
    pub keys: u64,
    /// Their weight. It stops at 2^64 - 1.
    pub weight: u64,
    /// Those of the keys that the structure then refused.
    pub refused_keys: u64,
    /// Their weight. It stops at 2^64 - 1.
    pub refused_weight: u64,
    /// The writers that are open.
    pub writers: u32,
    /// The most that can be.
    pub max_writers: u32,
    /// The keys that a writer hands over at a time.
    pub batch: u32,
}

impl<'a, T: Shareable> Builder<'a, T> {
    /// How many writers can be open at once, 1 to 4,096. The default is 128.
    pub fn max_writers(self, max_writers: u32) -> Self {
        Self { max_writers, ..self }
    }

    /// How many keys a writer buffers before it hands them over, 1 to 2^20. It can be four batches
    /// ahead of the table. The default is 1,024.
    pub fn batch(self, batch: u32) -> Self {
        Self { batch, ..self }
    }

    /// An ingest with no writers yet. Its memory comes from the structure's allocator.
    pub fn build(self) -> Result<Ingest<'a, T>> {
        let (writers, batch) = (self.max_writers as usize, checked_batch(self.batch)?);
        ensure(
            (1..=MAX_WRITERS).contains(&writers),
            Error::invalid(c"max_writers must be 1 to 4096"),
        )?;
        let target = NonNull::from(self.target);
        // SAFETY: the ingest keeps the borrow, and uses it only inside `State::joined`.
        let (state, admitted, parts) = unsafe { State::new(target, writers) }?;
        let allocator = state.allocator();
        let sequencer = Sequencer::new(state, admitted, parts, writers, batch, allocator)?;
        Ok(Ingest { sequencer, target, batch: self.batch, borrow: PhantomData })
    }
}

fn checked_batch(batch: u32) -> Result<usize> {
    ensure(
        (1..=MAX_BATCH).contains(&(batch as usize)),
        Error::invalid(c"batch must be 1 to 2^20"),
    )?;
    Ok(batch as usize)
}

impl<'a, T: Shareable> Ingest<'a, T> {
    /// The default settings for sharing `structure`.
    pub fn builder(structure: &'a mut T) -> Builder<'a, T> {
        Builder { target: structure, max_writers: 128, batch: DEFAULT_BATCH }
    }

    /// A new writer. It is [`Full`](crate::ErrorKind::Full) if `max_writers` are open. Its buffer
    /// is allocated now, unless a closed writer left one.
    pub fn writer(&self) -> Result<Writer<'_>> {
        Writer::new(&self.sequencer, self.batch as usize)
    }

    /// Runs `look` on the structure, for any query that it has. `look` must not use this ingest or
    /// its writers, which would wait for it for ever.
    pub fn read<R>(&self, look: impl FnOnce(&T) -> Result<R>) -> Result<R> {
        self.exclusively(|structure| look(structure))
    }

    /// Like [`read`](Self::read), and if `look` succeeds, clears the structure before any other key
    /// can reach it. So each key lands in exactly one interval, and a failure loses nothing.
    ///
    /// `ingest.close_interval(|sketch| sketch.save_into(&mut buffer))` saves the interval.
    /// Writers wait for `look`, so copy there, and leave files and sockets until it has returned.
    pub fn close_interval<R>(&self, look: impl FnOnce(&T) -> Result<R>) -> Result<R> {
        self.exclusively(|structure| look(structure).inspect(|_| structure.clear()))
    }

    /// The structure's [`get`](crate::Tally::get).
    pub fn get(&self, key: &[u8]) -> Result<u64> {
        self.read(|structure| structure.get(key))
    }

    /// The structure's [`get_burst`](crate::Tally::get_burst). All the counts are of one instant.
    pub fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        self.read(|structure| structure.get_burst(keys, counts))
    }

    /// [`Sketch::top`](crate::Sketch::top) or [`Histogram::top`](crate::Histogram::top). The others
    /// keep no keys, and are [`Unsupported`](crate::ErrorKind::Unsupported).
    pub fn top(&self, entries: &mut [Entry]) -> Result<usize> {
        self.read(|structure| structure.heaviest(entries))
    }

    /// The settings, and what has been accepted and refused.
    pub fn stats(&self) -> Result<Stats> {
        let writers = &self.sequencer.work.writers;
        self.sequencer.pause(|admitted| {
            let refused = || writers.iter().map(|writer| *writer.refused.lock());
            Ok(Stats {
                keys: admitted.keys,
                weight: admitted.weight,
                refused_keys: refused().map(|writer| writer.keys).sum(),
                refused_weight: refused().fold(0, |sum, writer| writer.weight.saturating_add(sum)),
                writers: writers.iter().filter(|writer| writer.is_taken.load(Relaxed)).count()
                    as u32,
                max_writers: writers.len() as u32,
                batch: self.batch,
            })
        })
    }

    /// The memory that this ingest and its writers' buffers hold, without the structure.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.sequencer.table_bytes() + self.sequencer.work.table_bytes()
    }

    pub(crate) fn is_poisoned(&self) -> bool {
        self.sequencer.poison.check().is_err()
    }

    fn exclusively<R>(&self, visit: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        // SAFETY: during a pause no other thread uses any part of the structure.
        self.sequencer.pause(|admitted| unsafe {
            self.sequencer.work.joined(admitted, || visit(&mut *self.target.as_ptr()))
        })
    }
}

impl<T: Shareable> Drop for Ingest<'_, T> {
    fn drop(&mut self) {
        // A writer that was leaked may have left keys behind.
        let _ = self.sequencer.pause(|_| Ok(()));
    }
}

impl<T: Shareable> fmt::Debug for Ingest<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ingest")
            .field("max_writers", &self.sequencer.work.writers.len())
            .field("batch", &self.batch)
            .finish_non_exhaustive()
    }
}
