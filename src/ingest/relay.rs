//! The hand-over protocol. It moves positions only; [`Work`] has the keys and the table.
//!
//! 1. A writer fills its seat's ring, and *publishes* how far it has come.
//! 2. Under the order lock, published keys are *posted*: they get the next ticket of one queue.
//! 3. Each part of the table *serves* the tickets in order, under its own lock.
//!
//! Any thread may do the last two steps for any seat, so nobody depends on an idle writer. All
//! parts see one order, so the table ends as one thread would have left it. And whoever holds the
//! order lock while every ticket is served has the whole table.

use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use super::lock::{Poison, SpinLock};
use super::rota::Rota;
use super::span::{SLOTS, Span};
use super::sync::AtomicU64;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};

/// The keys and the table. A span's keys stay as they are until the last call about them returns.
pub(super) trait Work {
    /// What the order lock guards.
    type Ledger;

    /// Whether the parts may take `span` one by one. If not, it goes to `apply_whole`.
    fn admit(&self, ledger: &mut Self::Ledger, span: Span) -> bool;

    /// # Safety
    /// No other thread is using `part`.
    unsafe fn apply(&self, part: usize, span: Span);

    /// # Safety
    /// No other thread is using any part.
    unsafe fn apply_whole(&self, ledger: &mut Self::Ledger, span: Span);
}

/// How a table is divided.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub(super) count: usize,
    /// The first so many are independent. The others serve a ticket only after these.
    pub(super) leaders: usize,
}

pub(super) struct Relay<W: Work> {
    pub(super) work: W,
    pub(super) poison: Poison,
    batch: u64,
    leaders: usize,
    seats: Buffer<CachePadded<Seat>>,
    parts: Buffer<CachePadded<Part>>,
    /// Packed spans by ticket. A slot has at most one unserved ticket, so this never fills.
    queue: Buffer<AtomicU64>,
    desk: CachePadded<Desk<W::Ledger>>,
}

/// Positions count the keys that a seat has ever taken.
#[derive(Default)]
struct Seat {
    published: AtomicU64,
    posted: AtomicU64,
    /// For each slot, how many tickets must be served before its posted keys are in the table.
    due: [AtomicU64; SLOTS],
}

#[derive(Default)]
struct Part {
    lock: SpinLock<()>,
    served: AtomicU64,
}

struct Desk<L> {
    issued: AtomicU64,
    order: SpinLock<Order<L>>,
}

struct Order<L> {
    rota: Rota,
    ledger: L,
}

impl<W: Work> Relay<W> {
    pub(super) fn new(
        work: W,
        ledger: W::Ledger,
        parts: Parts,
        seats: usize,
        batch: usize,
        allocator: Allocator,
    ) -> Result<Self> {
        let tickets = (seats * SLOTS).next_power_of_two();
        let order = SpinLock::new(Order { rota: Rota::default(), ledger });
        Ok(Self {
            work,
            poison: Poison::default(),
            batch: batch as u64,
            leaders: parts.leaders,
            seats: Buffer::from_fn(seats, allocator, |_| Ok(Seat::default().into()))?,
            parts: Buffer::from_fn(parts.count, allocator, |_| Ok(Part::default().into()))?,
            queue: Buffer::from_fn(tickets, allocator, |_| Ok(AtomicU64::new(0)))?,
            desk: Desk { issued: AtomicU64::new(0), order }.into(),
        })
    }

    pub(super) fn table_bytes(&self) -> usize {
        self.seats.size_bytes() + self.parts.size_bytes() + self.queue.size_bytes()
    }

    /// Makes `len` more keys of the seat's room visible to every thread. Only its writer calls this
    /// and the next two.
    #[inline(always)]
    pub(super) fn publish(&self, seat: usize, len: usize) {
        let published = &self.seats[seat].published;
        published.store(published.load(Relaxed) + len as u64, Release);
    }

    /// The rest of the seat's current slot. If that was used up, this first hands it over, serves
    /// the writer's share of the parts, and waits for the next slot's old keys to reach the table.
    pub(super) fn room(&self, seat: usize) -> Result<Span> {
        let position = self.seats[seat].published.load(Relaxed);
        if position.is_multiple_of(self.batch) {
            // If a reader has the lock, go on filling slots.
            let share = self.try_post(seat)?.unwrap_or_default();
            let issued = self.desk.issued.load(Acquire);
            for part in share {
                self.serve(part, issued)?;
            }
            self.settle(seat, position.saturating_sub((SLOTS as u64 - 1) * self.batch))?;
        }
        Ok(self.span(seat, position, u64::MAX))
    }

    /// Waits until all that the seat has published is in the table.
    pub(super) fn flush(&self, seat: usize) -> Result<()> {
        self.settle(seat, self.seats[seat].published.load(Relaxed))?;
        self.poison.check()
    }

    /// Puts every published key in the table, and runs `visit` while no other thread uses any part.
    pub(super) fn pause<R>(&self, visit: impl FnOnce(&mut W::Ledger) -> Result<R>) -> Result<R> {
        let ledger = &mut self.desk.order.lock().ledger;
        self.poison.watch(|| {
            (0..self.seats.len()).try_for_each(|seat| self.post(ledger, seat))?;
            self.complete(self.desk.issued.load(Relaxed))?;
            visit(ledger)
        })
    }

    /// The keys from `start` to `end`, or to the end of their slot.
    fn span(&self, seat: usize, start: u64, end: u64) -> Span {
        let (slot, offset) = (start / self.batch % SLOTS as u64, start % self.batch);
        let len = (end - start).min(self.batch - offset);
        Span { seat, slot: slot as usize, start: offset as usize, len: len as usize }
    }

    /// Posts the seat's keys if the order lock is free, and returns the parts that fall to it.
    fn try_post(&self, seat: usize) -> Result<Option<Range<usize>>> {
        let Some(mut order) = self.desk.order.try_lock() else { return Ok(None) };
        self.poison.watch(|| self.post(&mut order.ledger, seat))?;
        Ok(Some(order.rota.share(seat, self.parts.len())))
    }

    fn post(&self, ledger: &mut W::Ledger, seat: usize) -> Result<()> {
        let Seat { published, posted, due } = &*self.seats[seat];
        let (mut position, end) = (posted.load(Relaxed), published.load(Acquire));
        while position < end {
            let span = self.span(seat, position, end);
            let mut issued = self.desk.issued.load(Relaxed);
            if self.work.admit(ledger, span) {
                self.ticket(issued).store(span.pack(), Relaxed);
                issued += 1;
                self.desk.issued.store(issued, Release);
            } else {
                self.complete(issued)?;
                // SAFETY: every ticket is served, and the ledger's lock stops new ones.
                unsafe { self.work.apply_whole(ledger, span) };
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
        let Part { lock, served } = &*self.parts[part];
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

    /// Waits until the seat's keys before `end` are in the table.
    fn settle(&self, seat: usize, end: u64) -> Result<()> {
        let Some(last) = end.checked_sub(1) else { return Ok(()) };
        let Seat { posted, due, .. } = &*self.seats[seat];
        self.poison.wait(|| Ok(posted.load(Acquire) >= end || self.try_post(seat)?.is_some()))?;
        self.complete(due[self.span(seat, last, end).slot].load(Relaxed))
    }
}
