//! One thread's way into an ingest.

use std::fmt;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::relay::Relay;
use super::ring::Ring;
use super::span::Span;
use super::table::{Seat, Table};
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
    relay: &'a Relay<Table>,
    ring: &'a Ring,
    /// What is left of the current slot.
    room: Span,
    /// The bytes of the keys in the slot so far.
    key_bytes: usize,
    simd: Simd,
}

impl<'a> Writer<'a> {
    pub(super) fn new(relay: &'a Relay<Table>, batch: usize) -> Result<Self> {
        let table = &relay.work;
        let take = |seat: &Seat| seat.is_taken.compare_exchange(false, true, Acquire, Relaxed);
        let index = table.seats.iter().position(|seat| take(seat).is_ok());
        let index = index.ok_or(Error::new(ErrorKind::Full, c"max_writers writers are open"))?;
        let seat = &table.seats[index];
        let sit = || {
            let ring = match seat.ring.get() {
                Some(ring) => ring,
                None => {
                    let ring = Ring::new(&table.format, batch, table.allocator())?;
                    seat.ring.get_or_init(|| ring)
                }
            };
            relay.poison.check()?;
            let room = relay.room(index)?;
            // SAFETY: the seat is ours, and an earlier writer wrote the slot up to `room`.
            let key_bytes = unsafe { ring.key_bytes_before(room) };
            Ok(Self { relay, ring, room, key_bytes, simd: Simd::current() })
        };
        sit().inspect_err(|_| seat.is_taken.store(false, Release))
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
        self.relay.flush(self.room.seat)?;
        self.seat().refused.lock().unreported.take().map_or(Ok(()), Err)
    }

    /// Closes the writer, and returns its last [`flush`](Self::flush).
    pub fn close(self) -> Result<()> {
        ManuallyDrop::new(self).leave()
    }

    fn leave(&mut self) -> Result<()> {
        let flushed = self.flush();
        self.seat().is_taken.store(false, Release);
        flushed
    }

    fn seat(&self) -> &'a Seat {
        &self.relay.work.seats[self.room.seat]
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
        self.relay.poison.check()?;
        self.relay.work.format.check_key_len(key_len)
    }

    #[inline(always)]
    fn make_room(&mut self) -> Result<()> {
        if self.room.len == 0 {
            (self.room, self.key_bytes) = (self.relay.room(self.room.seat)?, 0);
        }
        Ok(())
    }

    /// Stores and publishes keys for which there is room.
    #[inline(always)]
    fn buffer(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) {
        let span = self.room.part(0, keys.len());
        // SAFETY: the relay gave us the rest of the slot, and we fill it in order.
        unsafe {
            self.ring.write_keys(&self.relay.work.format, span, self.key_bytes, keys);
            self.ring.write_weights(span, weights);
        }
        // It can wrap only where keys may be long, and so are not kept.
        self.key_bytes = self.key_bytes.wrapping_add(keys.len().wrapping_mul(keys.key_len()));
        self.room = self.room.after(span.len);
        self.relay.publish(span.seat, span.len);
    }
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        let _ = self.leave();
    }
}

impl fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("seat", &self.room.seat).finish_non_exhaustive()
    }
}
