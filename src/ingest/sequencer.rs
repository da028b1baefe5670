//! The protocol that puts all writers' keys in one order. It handles only positions and tickets;
//! [`Work`] has the keys and the table.
//!
//! Each writer has a ring of [`SLOTS`] *slots*, each for one batch of keys. The table is one or
//! more *parts* that different threads can update at once, such as a sketch's rows.
//!
//! 1. A writer fills its ring, and *publishes* how far it has come.
//! 2. Under the order lock, published keys are *posted*: they get the next ticket of one queue.
//! 3. Each part *serves* the tickets in order, under its own lock.
//!
//! Any thread may do the last two steps for any writer, so nobody depends on an idle one. All parts
//! see one order, so the table ends as one thread would have left it. And whoever holds the order
//! lock while every ticket is served has the whole table, which is how reads are done.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::affinity::Affinity;
use super::lock::{Poison, SpinLock};
use super::span::{SLOTS, Span};
use super::sync::AtomicU64;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};

/// The keys and the table. A span's keys stay as they are until the last call about them returns.
pub(super) trait Work {
    /// The sums of what was admitted, which the order lock guards.
    type Admitted;

    /// Whether the parts may take `span` one by one. If not, it goes to `apply_whole`.
    fn admit(&self, admitted: &mut Self::Admitted, span: Span) -> bool;

    /// # Safety
    /// No other thread is using `part`.
    unsafe fn apply(&self, part: usize, span: Span);

    /// # Safety
    /// No other thread is using any part.
    unsafe fn apply_whole(&self, admitted: &mut Self::Admitted, span: Span);
}

/// How a table is divided.
#[derive(Clone, Copy)]
pub(super) struct Partition {
    pub(super) count: usize,
    /// The first so many are independent, as a sketch's rows are. The others, such as its top-k
    /// list, serve a ticket only after these.
    pub(super) leaders: usize,
}

pub(super) struct Sequencer<W: Work> {
    pub(super) work: W,
    pub(super) poison: Poison,
    batch: u64,
    leaders: usize,
    writers: Buffer<CachePadded<Cursors>>,
    parts: Buffer<CachePadded<Progress>>,
    /// Packed spans by ticket. A slot has at most one unserved ticket, so this never fills.
    queue: Buffer<AtomicU64>,
    tickets: CachePadded<Tickets<W::Admitted>>,
}

/// How far one ring has come, in keys since the ingest began.
#[derive(Default)]
struct Cursors {
    published: AtomicU64,
    posted: AtomicU64,
    /// For each slot, how many tickets must be served before its posted keys are in the table.
    due: [AtomicU64; SLOTS],
}

/// How many tickets one part has served.
#[derive(Default)]
struct Progress {
    lock: SpinLock<()>,
    served: AtomicU64,
}

/// How many tickets were issued, and the *order lock*, under which more are.
struct Tickets<A> {
    issued: AtomicU64,
    order: SpinLock<Posting<A>>,
}

/// What the order lock guards.
struct Posting<A> {
    affinity: Affinity,
    admitted: A,
}

impl<W: Work> Sequencer<W> {
    pub(super) fn new(
        work: W,
        admitted: W::Admitted,
        parts: Partition,
        writers: usize,
        batch: usize,
        allocator: Allocator,
    ) -> Result<Self> {
        let queue_len = (writers * SLOTS).next_power_of_two();
        let order = SpinLock::new(Posting { affinity: Affinity::default(), admitted });
        Ok(Self {
            work,
            poison: Poison::default(),
            batch: batch as u64,
            leaders: parts.leaders,
            writers: Buffer::from_fn(writers, allocator, |_| Ok(Cursors::default().into()))?,
            parts: Buffer::from_fn(parts.count, allocator, |_| Ok(Progress::default().into()))?,
            queue: Buffer::from_fn(queue_len, allocator, |_| Ok(AtomicU64::new(0)))?,
            tickets: Tickets { issued: AtomicU64::new(0), order }.into(),
        })
    }

    pub(super) fn table_bytes(&self) -> usize {
        self.writers.size_bytes() + self.parts.size_bytes() + self.queue.size_bytes()
    }

    /// Makes `len` more keys of the writer's room visible to every thread. Only that writer calls
    /// this and the next two.
    #[inline(always)]
    pub(super) fn publish(&self, writer: usize, len: usize) {
        let published = &self.writers[writer].published;
        published.store(published.load(Relaxed) + len as u64, Release);
    }

    /// The rest of the writer's current slot. If that was used up, this first hands it over, serves
    /// the writer's share of the parts, and waits for the next slot's old keys to reach the table.
    pub(super) fn room(&self, writer: usize) -> Result<Span> {
        let position = self.writers[writer].published.load(Relaxed);
        if position.is_multiple_of(self.batch) {
            // If a reader has the lock, go on filling slots.
            let share = self.try_post(writer)?.unwrap_or_default();
            let issued = self.tickets.issued.load(Acquire);
            for part in share {
                self.serve(part, issued)?;
            }
            self.settle(writer, position.saturating_sub((SLOTS as u64 - 1) * self.batch))?;
        }
        Ok(self.span(writer, position, u64::MAX))
    }

    /// Waits until all that the writer has published is in the table.
    pub(super) fn flush(&self, writer: usize) -> Result<()> {
        self.settle(writer, self.writers[writer].published.load(Relaxed))?;
        self.poison.check()
    }

    /// Puts every published key in the table, and runs `visit` while no other thread uses any part.
    pub(super) fn pause<R>(&self, visit: impl FnOnce(&mut W::Admitted) -> Result<R>) -> Result<R> {
        let admitted = &mut self.tickets.order.lock().admitted;
        self.poison.watch(|| {
            (0..self.writers.len()).try_for_each(|writer| self.post(admitted, writer))?;
            self.complete(self.tickets.issued.load(Relaxed))?;
            visit(admitted)
        })
    }

    /// The keys from `start` to `end`, or to the end of their slot.
    fn span(&self, writer: usize, start: u64, end: u64) -> Span {
        let (slot, offset) = (start / self.batch % SLOTS as u64, start % self.batch);
        let len = (end - start).min(self.batch - offset);
        Span { writer, slot: slot as usize, start: offset as usize, len: len as usize }
    }

    /// Posts the writer's keys if the order lock is free, and returns the parts that fall to it.
    fn try_post(&self, writer: usize) -> Result<Option<Range<usize>>> {
        let Some(mut order) = self.tickets.order.try_lock() else { return Ok(None) };
        self.poison.watch(|| self.post(&mut order.admitted, writer))?;
        Ok(Some(order.affinity.share(writer, self.parts.len())))
    }

    fn post(&self, admitted: &mut W::Admitted, writer: usize) -> Result<()> {
        let Cursors { published, posted, due } = &*self.writers[writer];
        let (mut position, end) = (posted.load(Relaxed), published.load(Acquire));
        while position < end {
            let span = self.span(writer, position, end);
            let mut issued = self.tickets.issued.load(Relaxed);
            if self.work.admit(admitted, span) {
                self.ticket(issued).store(span.pack(), Relaxed);
                issued += 1;
                self.tickets.issued.store(issued, Release);
            } else {
                self.complete(issued)?;
                // SAFETY: every ticket is served, and the order lock stops new ones.
                unsafe { self.work.apply_whole(admitted, span) };
            }
            position += span.len as u64;
            due[span.slot].store(issued, Relaxed);
            posted.store(position, Release);
        }
        Ok(())
    }

    fn ticket(&self, number: u64) -> &AtomicU64 {
        &self.queue[number as usize & (self.queue.len() - 1)]
    }

    /// Serves `part` towards `tickets`, which were issued, unless another thread is at it. Returns
    /// whether it is known to have come that far.
    fn serve(&self, part: usize, tickets: u64) -> Result<bool> {
        let Progress { lock, served } = &*self.parts[part];
        if served.load(Acquire) >= tickets {
            return Ok(true);
        }
        let Some(_held) = lock.try_lock() else { return Ok(false) };
        let ahead = if part < self.leaders { &[] } else { &self.parts[..self.leaders] };
        let end = ahead.iter().fold(tickets, |end, leader| end.min(leader.served.load(Acquire)));
        self.poison.watch(|| {
            for number in served.load(Relaxed)..end {
                // SAFETY: we hold the part's lock, and the whole table is nobody's while this
                // ticket is unserved.
                unsafe { self.work.apply(part, Span::unpack(self.ticket(number).load(Relaxed))) };
                served.store(number + 1, Release);
            }
            Ok(end == tickets)
        })
    }

    /// Waits until every part has served `tickets`, doing whatever nobody else is doing.
    fn complete(&self, tickets: u64) -> Result<()> {
        self.poison.wait(|| {
            (0..self.parts.len()).try_fold(true, |all, part| Ok(all & self.serve(part, tickets)?))
        })
    }

    /// Waits until the writer's keys before `end` are in the table.
    fn settle(&self, writer: usize, end: u64) -> Result<()> {
        let Some(last) = end.checked_sub(1) else { return Ok(()) };
        let Cursors { posted, due, .. } = &*self.writers[writer];
        self.poison.wait(|| Ok(posted.load(Acquire) >= end || self.try_post(writer)?.is_some()))?;
        self.complete(due[self.span(writer, last, end).slot].load(Relaxed))
    }
}
