//! The borrowed structure and the writers' rings: what the relay's positions stand for.

use std::cell::UnsafeCell;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use crossbeam_utils::CachePadded;

use super::format::{Format, weight_of};
use super::lock::SpinLock;
use super::relay::{Parts, Work};
use super::ring::Ring;
use super::span::Span;
use super::target::Target;
use crate::error::{Error, Result};
use crate::memory::{Allocator, Buffer};
use crate::sketch::{Budget, ListPart, RowPart};

pub(super) struct Table {
    /// Borrowed for as long as this lives. The `'static` of the parts and the budget means that.
    target: NonNull<dyn Target>,
    /// Empty unless the structure splits.
    parts: Buffer<CachePadded<UnsafeCell<Option<Part>>>>,
    pub(super) format: Format,
    pub(super) seats: Buffer<Seat>,
}

// SAFETY: the structure and its parts are `Send`, and the relay gives each to one thread at a time.
unsafe impl Send for Table {}
// SAFETY: as for `Send`.
unsafe impl Sync for Table {}

enum Part {
    Row(RowPart<'static>),
    List(ListPart<'static>),
}

#[derive(Default)]
pub(super) struct Seat {
    pub(super) is_taken: AtomicBool,
    /// Made by the seat's first writer, and kept for the next.
    pub(super) ring: OnceLock<Ring>,
    pub(super) refused: SpinLock<Refused>,
}

/// The updates from one seat that the structure has refused.
#[derive(Clone, Copy, Default)]
pub(super) struct Refused {
    /// The first that no flush has reported.
    pub(super) unreported: Option<Error>,
    pub(super) keys: u64,
    pub(super) weight: u64,
}

/// What has been posted.
#[derive(Default)]
pub(super) struct Ledger {
    pub(super) keys: u64,
    pub(super) weight: u64,
    budget: Option<Budget<'static>>,
}

impl Table {
    /// # Safety
    /// Nothing uses `target` but through this table, until the table and the ledger are gone.
    pub(super) unsafe fn new(
        mut target: NonNull<dyn Target>,
        seats: usize,
    ) -> Result<(Self, Ledger, Parts)> {
        // SAFETY: the caller's promise.
        let structure = unsafe { target.as_mut() };
        let (allocator, format) = (structure.allocator(), structure.format()?);
        let (rows, lists) = structure
            .split()
            .map_or((0, 0), |split| (split.rows.len(), usize::from(split.list.is_some())));
        let table = Self {
            target,
            parts: Buffer::from_fn(rows + lists, allocator, |_| Ok(CachePadded::default()))?,
            format,
            seats: Buffer::from_fn(seats, allocator, |_| Ok(Seat::default()))?,
        };
        let mut ledger = Ledger::default();
        // SAFETY: no other thread knows of the table yet.
        unsafe { table.split(&mut ledger) };
        Ok((table, ledger, Parts { count: rows.max(1) + lists, leaders: rows.max(1) }))
    }

    pub(super) fn allocator(&self) -> Allocator {
        self.seats.allocator()
    }

    pub(super) fn table_bytes(&self) -> usize {
        let rings = self.seats.iter().filter_map(|seat| seat.ring.get()).map(Ring::table_bytes);
        let own = self.parts.size_bytes() + self.seats.size_bytes() + self.format.table_bytes();
        own + rings.sum::<usize>()
    }

    /// Runs `visit`, which may use the whole structure, and then borrows the parts afresh.
    ///
    /// # Safety
    /// No other thread is using any part.
    pub(super) unsafe fn joined<R>(&self, ledger: &mut Ledger, visit: impl FnOnce() -> R) -> R {
        ledger.budget = None;
        let result = visit();
        // SAFETY: the caller's promise. After a panic, the poison keeps the old parts unused.
        unsafe { self.split(ledger) };
        result
    }

    /// # Safety
    /// No other thread is using any part.
    unsafe fn split(&self, ledger: &mut Ledger) {
        // SAFETY: the caller's promise, and the earlier borrows are overwritten unused.
        unsafe {
            let Some(split) = (*self.target.as_ptr()).split() else { return };
            let parts = split.rows.into_iter().map(Part::Row).chain(split.list.map(Part::List));
            self.parts.iter().zip(parts).for_each(|(cell, part)| cell.get().write(Some(part)));
            ledger.budget = Some(split.budget);
        }
    }

    fn ring(&self, span: Span) -> &Ring {
        self.seats[span.seat].ring.get().expect("a seat with keys has a ring")
    }

    /// Adds `span` to the structure as a whole, and keeps account of what it refuses.
    ///
    /// # Safety
    /// The relay handed `span` over, and no other thread is using any part.
    unsafe fn add(&self, span: Span) {
        // SAFETY: the caller's promise.
        let (target, ring) = (unsafe { &mut *self.target.as_ptr() }, self.ring(span));
        let refuse = |error, weight| {
            let mut refused = self.seats[span.seat].refused.lock();
            refused.unreported.get_or_insert(error);
            refused.keys += 1;
            refused.weight = refused.weight.saturating_add(weight);
        };
        // SAFETY: the caller's promise.
        unsafe {
            ring.for_each_run(span, |run, batch| {
                let Err(stop) = target.add_batch(&batch) else { return };
                refuse(stop.error, batch.weight(stop.done));
                // A full table refuses often, and each new burst would fetch far ahead in vain.
                for index in stop.done + 1..run.len {
                    if let Err(stop) = target.add_batch(&batch.single(index)) {
                        refuse(stop.error, batch.weight(index));
                    }
                }
            });
        }
    }
}

impl Work for Table {
    type Ledger = Ledger;

    fn admit(&self, ledger: &mut Ledger, span: Span) -> bool {
        // SAFETY: the relay handed `span` over.
        let weight = weight_of(span.len, unsafe { self.ring(span).weights(span) });
        ledger.keys += span.len as u64;
        ledger.weight = ledger.weight.saturating_add(weight.try_into().unwrap_or(u64::MAX));
        // Rows cannot refuse a key that others have taken. A structure in one part can.
        ledger.budget.as_mut().is_none_or(|budget| budget.spend(weight))
    }

    unsafe fn apply(&self, part: usize, span: Span) {
        let ring = self.ring(span);
        // SAFETY: the part is ours, and the relay serves the list after the rows.
        unsafe {
            match self.parts.get(part).and_then(|cell| (*cell.get()).as_mut()) {
                Some(Part::Row(row)) => ring.add_to_row(row, span, ring.weights(span)),
                Some(Part::List(list)) => ring.offer(list, span, ring.weights(span)),
                None => self.add(span),
            }
        }
    }

    unsafe fn apply_whole(&self, ledger: &mut Ledger, span: Span) {
        // SAFETY: every part is ours.
        unsafe { self.joined(ledger, || self.add(span)) }
    }
}
