//! The borrowed structure and the writers' rings, on which the sequencer's steps are carried out.

use std::cell::UnsafeCell;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use crossbeam_utils::CachePadded;

use super::key_format::{KeyFormat, weight_of};
use super::lock::SpinLock;
use super::ring::Ring;
use super::sequencer::{Partition, Work};
use super::span::Span;
use super::target::Target;
use crate::error::{Error, Result};
use crate::memory::{Allocator, Buffer};
use crate::sketch::{Budget, ListPart, RowPart};

pub(super) struct State {
    /// Borrowed for as long as this lives. The parts and the budget borrow from it, and say
    /// `'static` only because that lifetime has no name.
    target: NonNull<dyn Target>,
    /// Empty unless the structure splits.
    parts: Buffer<CachePadded<UnsafeCell<Option<SketchPart>>>>,
    pub(super) format: KeyFormat,
    pub(super) writers: Buffer<WriterState>,
}

// SAFETY: the structure and its parts are `Send`, and the sequencer gives each to one thread at a
// time.
unsafe impl Send for State {}
// SAFETY: as for `Send`.
unsafe impl Sync for State {}

enum SketchPart {
    Row(RowPart<'static>),
    List(ListPart<'static>),
}

/// What belongs to one writer number, which passes to a new writer when the last one closes.
#[derive(Default)]
pub(super) struct WriterState {
    pub(super) is_taken: AtomicBool,
    /// Made by the first writer with this number, and kept for the next.
    pub(super) ring: OnceLock<Ring>,
    pub(super) refused: SpinLock<Refused>,
}

/// The updates from one writer that the structure has refused.
#[derive(Clone, Copy, Default)]
pub(super) struct Refused {
    /// The first that no flush has reported.
    pub(super) unreported: Option<Error>,
    pub(super) keys: u64,
    pub(super) weight: u64,
}

/// The sums of all that has been posted.
#[derive(Default)]
pub(super) struct Admitted {
    pub(super) keys: u64,
    pub(super) weight: u64,
    budget: Option<Budget<'static>>,
}

impl State {
    /// # Safety
    /// Nothing uses `target` but through the results, until they are gone.
    pub(super) unsafe fn new(
        mut target: NonNull<dyn Target>,
        writers: usize,
    ) -> Result<(Self, Admitted, Partition)> {
        // SAFETY: the caller's promise.
        let structure = unsafe { target.as_mut() };
        let (allocator, format) = (structure.allocator(), structure.format()?);
        let (rows, lists) = structure
            .split()
            .map_or((0, 0), |split| (split.rows.len(), usize::from(split.list.is_some())));
        let state = Self {
            target,
            parts: Buffer::from_fn(rows + lists, allocator, |_| Ok(CachePadded::default()))?,
            format,
            writers: Buffer::from_fn(writers, allocator, |_| Ok(WriterState::default()))?,
        };
        let mut admitted = Admitted::default();
        // SAFETY: no other thread knows of the state yet.
        unsafe { state.split(&mut admitted) };
        Ok((state, admitted, Partition { count: rows.max(1) + lists, leaders: rows.max(1) }))
    }

    pub(super) fn allocator(&self) -> Allocator {
        self.writers.allocator()
    }

    pub(super) fn table_bytes(&self) -> usize {
        let rings =
            self.writers.iter().filter_map(|writer| writer.ring.get()).map(Ring::table_bytes);
        let own = self.parts.size_bytes() + self.writers.size_bytes() + self.format.table_bytes();
        own + rings.sum::<usize>()
    }

    /// Runs `visit`, which may use the whole structure, and then borrows the parts afresh.
    ///
    /// # Safety
    /// No other thread is using any part.
    pub(super) unsafe fn joined<R>(&self, admitted: &mut Admitted, visit: impl FnOnce() -> R) -> R {
        admitted.budget = None;
        let result = visit();
        // SAFETY: the caller's promise. After a panic, the poison keeps the old parts unused.
        unsafe { self.split(admitted) };
        result
    }

    /// # Safety
    /// No other thread is using any part.
    unsafe fn split(&self, admitted: &mut Admitted) {
        // SAFETY: the caller's promise, and the earlier borrows are overwritten unused.
        unsafe {
            let Some(split) = (*self.target.as_ptr()).split() else { return };
            let parts =
                split.rows.into_iter().map(SketchPart::Row).chain(split.list.map(SketchPart::List));
            self.parts.iter().zip(parts).for_each(|(cell, part)| cell.get().write(Some(part)));
            admitted.budget = Some(split.budget);
        }
    }

    fn ring(&self, span: Span) -> &Ring {
        self.writers[span.writer].ring.get().expect("a writer with keys has a ring")
    }

    /// Adds `span` to the structure as a whole, and keeps account of what it refuses.
    ///
    /// # Safety
    /// The sequencer handed `span` over, and no other thread is using any part.
    unsafe fn add(&self, span: Span) {
        // SAFETY: the caller's promise.
        let (target, ring) = (unsafe { &mut *self.target.as_ptr() }, self.ring(span));
        let refuse = |error, weight| {
            let mut refused = self.writers[span.writer].refused.lock();
            refused.unreported.get_or_insert(error);
            refused.keys += 1;
            refused.weight = refused.weight.saturating_add(weight);
        };
        // SAFETY: the caller's promise.
        unsafe {
            ring.for_each_run(span, |run, batch| {
                let Err(stop) = target.add_batch(&batch) else { return };
                refuse(stop.error, batch.weight(stop.done));
                // The rest go one by one. A full table refuses often, and a new burst after each
                // refusal would prefetch keys that it never reached.
                for index in stop.done + 1..run.len {
                    if let Err(stop) = target.add_batch(&batch.single(index)) {
                        refuse(stop.error, batch.weight(index));
                    }
                }
            });
        }
    }
}

impl Work for State {
    type Admitted = Admitted;

    fn admit(&self, admitted: &mut Admitted, span: Span) -> bool {
        // SAFETY: the sequencer handed `span` over.
        let weight = weight_of(span.len, unsafe { self.ring(span).weights(span) });
        admitted.keys += span.len as u64;
        admitted.weight = admitted.weight.saturating_add(weight.try_into().unwrap_or(u64::MAX));
        // One row cannot refuse a key that the others have taken, so a split sketch takes only
        // weight that is sure to fit. A structure in one part can refuse keys for itself.
        admitted.budget.as_mut().is_none_or(|budget| budget.spend(weight))
    }

    unsafe fn apply(&self, part: usize, span: Span) {
        let ring = self.ring(span);
        // SAFETY: the part is ours, and the sequencer serves the list after the rows.
        unsafe {
            match self.parts.get(part).and_then(|cell| (*cell.get()).as_mut()) {
                Some(SketchPart::Row(row)) => ring.add_to_row(row, span, ring.weights(span)),
                Some(SketchPart::List(list)) => ring.offer(list, span, ring.weights(span)),
                None => self.add(span),
            }
        }
    }

    unsafe fn apply_whole(&self, admitted: &mut Admitted, span: Span) {
        // SAFETY: every part is ours.
        unsafe { self.joined(admitted, || self.add(span)) }
    }
}
