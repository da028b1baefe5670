//! One thread's way into an ingest.

use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::ring::Ring;
use super::sequencer::Sequencer;
use super::span::Span;
use super::state::{State, WriterState};
use crate::error::{BurstError, Error, ErrorKind, Result};
use crate::keys::Keys;
use crate::simd::{Simd, dispatch};

/// Adds keys to an [`Ingest`](super::Ingest) from one thread at a time.
///
/// An add buffers its keys, and now and then does a share of the table's work. It never allocates
/// (unless a histogram grows) or sleeps, and it waits only while its buffer is full and another
/// thread is inside the library. It refuses a key of the wrong length at once. What the structure
/// refuses later is reported by the next [`flush`](Self::flush) or [`close`](Self::close).
///
/// Dropping a writer flushes it, and leaves such refusals to [`Stats`](super::Stats).
pub struct Writer<'a> {
    sequencer: &'a Sequencer<State>,
    ring: &'a Ring,
    /// What is left of the current slot.
    room: Span,
    /// The bytes of the keys in the slot so far.
    key_bytes: usize,
    simd: Simd,
}

impl<'a> Writer<'a> {
    pub(super) fn new(sequencer: &'a Sequencer<State>, batch: usize) -> Result<Self> {
        let state = &sequencer.work;
        let take =
            |writer: &WriterState| writer.is_taken.compare_exchange(false, true, Acquire, Relaxed);
        let index = state.writers.iter().position(|writer| take(writer).is_ok());
        let index = index.ok_or(Error::new(ErrorKind::Full, c"max_writers writers are open"))?;
        let own = &state.writers[index];
        let open = || {
            let ring = match own.ring.get() {
                Some(ring) => ring,
                None => {
                    let ring = Ring::new(&state.format, batch, state.allocator())?;
                    own.ring.get_or_init(|| ring)
                }
            };
            sequencer.poison.check()?;
            let room = sequencer.room(index)?;
            // SAFETY: the ring is ours now, and its last owner wrote the slot up to `room`.
            let key_bytes = unsafe { ring.key_bytes_before(room) };
            Ok(Self { sequencer, ring, room, key_bytes, simd: Simd::current() })
        };
        open().inspect_err(|_| own.is_taken.store(false, Release))
    }

    /// Adds `weight` to the count of `key`.
    pub fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check(key.len())?;
        self.make_room()?;
        self.buffer(Keys::single(key), (weight != 1).then_some(&[weight]));
        Ok(())
    }

    /// Adds each key with its weight, or with 1 if there are no `weights`. An error's `done` counts
    /// the keys that were accepted.
    #[inline]
    pub fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.add_keys(keys.into(), weights)
    }

    /// Puts every key that this writer has accepted in the table. If the structure has refused any
    /// since the last flush, this returns the first such error; the other keys are counted.
    pub fn flush(&mut self) -> Result<()> {
        self.sequencer.flush(self.room.writer)?;
        self.state().refused.lock().unreported.take().map_or(Ok(()), Err)
    }

    /// Closes the writer, and returns its last [`flush`](Self::flush).
    pub fn close(self) -> Result<()> {
        ManuallyDrop::new(self).release()
    }

    fn release(&mut self) -> Result<()> {
        let flushed = self.flush();
        self.state().is_taken.store(false, Release);
        flushed
    }

    fn state(&self) -> &'a WriterState {
        &self.sequencer.work.writers[self.room.writer]
    }

    fn add_keys(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) -> Result<(), BurstError> {
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        if !keys.is_empty() {
            self.check(keys.key_len()).map_err(|error| error.after(0))?;
        }
        dispatch!(self.simd, |_| {
            let mut done = 0;
            while done < keys.len() {
                self.make_room().map_err(|error| error.after(done))?;
                let end = keys.len().min(done + self.room.len);
                self.buffer(keys.slice(done..end), weights.map(|all| &all[done..end]));
                done = end;
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn check(&self, key_len: usize) -> Result<()> {
        self.sequencer.poison.check()?;
        self.sequencer.work.format.check_key_len(key_len)
    }

    #[inline(always)]
    fn make_room(&mut self) -> Result<()> {
        if self.room.len == 0 {
            (self.room, self.key_bytes) = (self.sequencer.room(self.room.writer)?, 0);
        }
        Ok(())
    }

    /// Stores and publishes keys for which there is room.
    #[inline(always)]
    fn buffer(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) {
        let span = self.room.part(0, keys.len());
        // SAFETY: the sequencer gave us the rest of the slot, and we fill it in order.
        unsafe {
            self.ring.write_keys(&self.sequencer.work.format, span, self.key_bytes, keys);
            self.ring.write_weights(span, weights);
        }
        // This can wrap only if the format takes keys of any length, and then it keeps none of
        // them.
        self.key_bytes = self.key_bytes.wrapping_add(keys.len().wrapping_mul(keys.key_len()));
        self.room = self.room.after(span.len);
        self.sequencer.publish(span.writer, span.len);
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        let _ = self.release();
    }
}

impl fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("number", &self.room.writer).finish_non_exhaustive()
    }
}
