//! What the ingest and writer handles hold. C has no lifetimes, so what the borrow checker
//! would see to is counted at run time.

use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::config::flowtally_ingest_config;
use crate::error::{Result, ensure};
use crate::ffi::guard::PANICKED;
use crate::ffi::handle::{self, Loan, Opaque};
use crate::ffi::versioned;
use crate::ingest::{Shareable, Writer};
use crate::memory::Allocator;
use crate::{Braids, Histogram, Ingest, Sketch, TinyTable};

/// An ingest of whichever structure.
pub(super) enum AnyIngest {
    Sketch(Ingest<'static, Sketch>),
    Histogram(Ingest<'static, Histogram>),
    TinyTable(Ingest<'static, TinyTable>),
    Braids(Ingest<'static, Braids>),
}

/// `with_ingest!(state, |ingest| body)` evaluates `body` for whichever structure is shared.
macro_rules! with_ingest {
    ($state:expr, |$ingest:ident| $body:expr) => {
        match &$state.ingest {
            AnyIngest::Sketch($ingest) => $body,
            AnyIngest::Histogram($ingest) => $body,
            AnyIngest::TinyTable($ingest) => $body,
            AnyIngest::Braids($ingest) => $body,
        }
    };
}
pub(super) use with_ingest;

/// An ingest, with the loan of its structure and the number of its open writers.
pub(in crate::ffi) struct IngestState {
    /// It borrows from the loan, so it is dropped first.
    pub(super) ingest: AnyIngest,
    loan: Loan,
    allocator: Allocator,
    writers: AtomicUsize,
}

impl IngestState {
    pub(super) unsafe fn new<H: Opaque<Value: Shareable>>(
        structure: *mut H,
        config: *const flowtally_ingest_config,
        wrap: fn(Ingest<'static, H::Value>) -> AnyIngest,
    ) -> Result<(Self, Allocator)> {
        // SAFETY: `structure` is an exclusive handle, and the loan outlives the ingest.
        let (loan, structure) = unsafe { handle::lend(structure) }?;
        let allocator = crate::ingest::Target::allocator(structure);
        let mut builder = Ingest::builder(structure);
        if !config.is_null() {
            // SAFETY: `config` is a versioned struct.
            let config = unsafe { versioned::read_struct(config) }?;
            if config.max_writers > 0 {
                builder = builder.max_writers(config.max_writers);
            }
            if config.batch > 0 {
                builder = builder.batch(config.batch);
            }
        }
        let ingest = wrap(builder.build()?);
        Ok((Self { ingest, loan, allocator, writers: AtomicUsize::new(0) }, allocator))
    }

    /// A writer that must be dropped before `self` is, as [`has_writers`](Self::has_writers) tells.
    pub(super) unsafe fn writer(&self) -> Result<(CountedWriter, Allocator)> {
        // SAFETY: the caller drops the writer, which alone keeps this reference, before `self`.
        let this: &'static Self = unsafe { &*std::ptr::from_ref(self) };
        let writer = with_ingest!(this, |ingest| ingest.writer())?;
        self.writers.fetch_add(1, Relaxed);
        Ok((CountedWriter { writer, _count: Count(NonNull::from(&self.writers)) }, self.allocator))
    }

    pub(super) fn has_writers(&self) -> bool {
        self.writers.load(Acquire) > 0
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let tables = with_ingest!(self, |ingest| ingest.memory_bytes() - size_of_val(ingest));
        size_of::<Self>()
            + tables
            + self.writers.load(Relaxed) * handle::size_of_handle::<CountedWriter>()
    }

    pub(super) fn end(self) -> Result<()> {
        let is_poisoned = with_ingest!(self, |ingest| ingest.is_poisoned());
        let Self { ingest, mut loan, .. } = self;
        drop(ingest);
        loan.is_poisoned = is_poisoned;
        ensure(!is_poisoned, PANICKED)
    }
}

/// A writer that keeps its ingest from being freed.
pub(in crate::ffi) struct CountedWriter {
    pub(super) writer: Writer<'static>,
    /// Dropped last: after that, another thread may free the ingest.
    _count: Count,
}

struct Count(NonNull<AtomicUsize>);

impl Drop for Count {
    fn drop(&mut self) {
        // SAFETY: the ingest is not freed while its count is above 0.
        unsafe { self.0.as_ref() }.fetch_sub(1, Release);
    }
}
