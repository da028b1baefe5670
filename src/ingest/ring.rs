//! One writer's buffer, which other threads read while it writes further on.
//!
//! Nothing here synchronises. Whoever writes a span must be alone with it, and whoever reads one
//! must come after its writer; the sequencer, or a bulk build's barriers, see to both.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use arrayvec::ArrayVec;

use super::key_format::{BufferedKeys, KeyFormat};
use super::span::{SLOTS, Span};
use crate::error::Result;
use crate::keys::Keys;
use crate::memory::{Allocator, Buffer};
use crate::sketch::{ListPart, MAX_ROWS, RowPart};

/// For each slot, `width` arrays of `len` items.
struct Columns<T> {
    items: Buffer<UnsafeCell<T>>,
    width: usize,
    len: usize,
}

// SAFETY: the callers of `get` and `get_mut` rule out races.
unsafe impl<T: Send + Sync> Sync for Columns<T> {}

impl<T: Default> Columns<T> {
    fn new(width: usize, len: usize, allocator: Allocator) -> Result<Self> {
        let items = Buffer::from_fn(SLOTS * width * len, allocator, |_| Ok(T::default().into()))?;
        Ok(Self { items, width, len })
    }

    #[inline(always)]
    fn place(&self, column: usize, span: Span) -> *mut T {
        let start = (span.slot * self.width + column) * self.len + span.start;
        UnsafeCell::raw_get(self.items[start..][..span.len].as_ptr())
    }

    /// # Safety
    /// Nobody writes these items while the slice lives.
    #[inline(always)]
    unsafe fn get(&self, column: usize, span: Span) -> &[T] {
        // SAFETY: `place` checked the bounds.
        unsafe { std::slice::from_raw_parts(self.place(column, span), span.len) }
    }

    /// # Safety
    /// Nobody else uses these items while the slice lives.
    #[inline(always)]
    #[expect(clippy::mut_from_ref, reason = "the items are in cells")]
    unsafe fn get_mut(&self, column: usize, span: Span) -> &mut [T] {
        // SAFETY: `place` checked the bounds.
        unsafe { std::slice::from_raw_parts_mut(self.place(column, span), span.len) }
    }
}

pub(super) struct Ring {
    words: Columns<u64>,
    /// A slot's weights are written only once one of them is not 1.
    weights: Columns<u64>,
    is_weighted: [AtomicBool; SLOTS],
    key_lens: Columns<u8>,
    /// A slot's keys, end to end.
    key_bytes: Columns<u8>,
    /// What each row read after adding each key.
    readings: Columns<u64>,
}

impl Ring {
    pub(super) fn new(format: &KeyFormat, batch: usize, allocator: Allocator) -> Result<Self> {
        let keeps_keys = usize::from(format.key_room() > 0);
        Ok(Self {
            words: Columns::new(format.words(), batch, allocator)?,
            weights: Columns::new(1, batch, allocator)?,
            is_weighted: Default::default(),
            key_lens: Columns::new(keeps_keys, batch, allocator)?,
            key_bytes: Columns::new(keeps_keys, batch * format.key_room(), allocator)?,
            readings: Columns::new(format.readings(), batch, allocator)?,
        })
    }

    pub(super) fn table_bytes(&self) -> usize {
        let words = [&self.words, &self.weights, &self.readings].map(|c| c.items.size_bytes());
        let bytes = [&self.key_lens, &self.key_bytes].map(|c| c.items.size_bytes());
        words.iter().chain(&bytes).sum()
    }

    /// Stores `keys`, whose length was checked, after `bytes_before` bytes of the slot's keys.
    ///
    /// # Safety
    /// The caller is alone with `span`, and with the bytes that its keys will take.
    #[inline(always)]
    pub(super) unsafe fn write_keys(
        &self,
        format: &KeyFormat,
        span: Span,
        bytes_before: usize,
        keys: Keys<'_>,
    ) {
        // SAFETY: the caller's promise; each column is asked for once.
        format.hash(keys, |column| unsafe { self.words.get_mut(column, span) });
        if self.key_lens.width > 0 {
            let place = Span { start: bytes_before, len: span.len * keys.key_len(), ..span };
            // SAFETY: the caller's promise.
            let (lens, bytes) =
                unsafe { (self.key_lens.get_mut(0, span), self.key_bytes.get_mut(0, place)) };
            lens.fill(keys.key_len() as u8);
            keys.for_each(
                #[inline(always)]
                |i, key| bytes[i * key.len()..][..key.len()].copy_from_slice(key),
            );
        }
    }

    /// # Safety
    /// The caller is the slot's only writer, is alone with `span`, and wrote all before it.
    #[inline(always)]
    pub(super) unsafe fn write_weights(&self, span: Span, weights: Option<&[u64]>) {
        let is_weighted = &self.is_weighted[span.slot];
        if span.start == 0 && is_weighted.load(Relaxed) != weights.is_some() {
            is_weighted.store(weights.is_some(), Relaxed);
        }
        // SAFETY: the caller's promise. Nobody reads earlier weights until the flag is set.
        unsafe {
            match (weights, is_weighted.load(Relaxed)) {
                (None, false) => {}
                (None, true) => self.weights.get_mut(0, span).fill(1),
                (Some(weights), were_written) => {
                    if !were_written {
                        self.weights.get_mut(0, span.before()).fill(1);
                        is_weighted.store(true, Release);
                    }
                    self.weights.get_mut(0, span).copy_from_slice(weights);
                }
            }
        }
    }

    /// # Safety
    /// `span` was written, and stays as it is while the result lives.
    pub(super) unsafe fn weights(&self, span: Span) -> Option<&[u64]> {
        // SAFETY: the caller's promise.
        self.is_weighted[span.slot].load(Acquire).then(|| unsafe { self.weights.get(0, span) })
    }

    /// The bytes of the slot's kept keys before `span`.
    ///
    /// # Safety
    /// They were written, and stay as they are.
    pub(super) unsafe fn key_bytes_before(&self, span: Span) -> usize {
        if self.key_lens.width == 0 {
            return 0;
        }
        // SAFETY: the caller's promise.
        unsafe { self.key_lens.get(0, span.before()) }.iter().map(|&len| usize::from(len)).sum()
    }

    /// Calls `visit` for each run of equally long keys in `span`, or once if keys are not kept.
    ///
    /// # Safety
    /// The slot was written up to the end of `span`, and stays as it is.
    pub(super) unsafe fn for_each_run(
        &self,
        span: Span,
        mut visit: impl FnMut(Span, BufferedKeys<'_>),
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            let mut visit = |run, keys| {
                let words = (0..self.words.width).map(|word| self.words.get(word, run)).collect();
                visit(run, BufferedKeys { words, keys, weights: self.weights(run) });
            };
            if self.key_lens.width == 0 {
                return visit(span, None);
            }
            let (mut start, mut rest) = (self.key_bytes_before(span), span);
            while rest.len > 0 {
                let lens = self.key_lens.get(0, rest);
                let (key_len, len) = (usize::from(lens[0]), leading_run(lens));
                let bytes = self.key_bytes.get(0, Span { start, len: len * key_len, ..span });
                visit(rest.part(0, len), Keys::strided(bytes, key_len, key_len, len).ok());
                (start, rest) = (start + bytes.len(), rest.after(len));
            }
        }
    }

    /// Adds the keys of `span` to one row of a sketch.
    ///
    /// # Safety
    /// `span` was written and stays as it is, and the list is not yet reading its readings.
    pub(super) unsafe fn add_to_row(
        &self,
        row: &mut RowPart<'_>,
        span: Span,
        weights: Option<&[u64]>,
    ) {
        // SAFETY: the caller's promise, and only the holder of a row writes its readings.
        unsafe {
            let words = self.words.get(row.index().min(self.words.width - 1), span);
            let readings =
                (self.readings.width > 0).then(|| self.readings.get_mut(row.index(), span));
            row.add(words, weights, readings);
        }
    }

    /// Tells a sketch's list of the keys of `span`.
    ///
    /// # Safety
    /// As for [`for_each_run`](Self::for_each_run), and every row has added `span`.
    pub(super) unsafe fn offer(
        &self,
        list: &mut ListPart<'_>,
        span: Span,
        weights: Option<&[u64]>,
    ) {
        // SAFETY: the caller's promise.
        unsafe {
            self.for_each_run(span, |run, batch| {
                let readings: ArrayVec<_, MAX_ROWS> =
                    (0..self.readings.width).map(|row| self.readings.get(row, run)).collect();
                let weights = weights.map(|all| &all[run.start - span.start..][..run.len]);
                list.offer(batch.keys.expect("a list's keys"), batch.words[0], weights, &readings);
            });
        }
    }
}

/// How many of `lens` are equal to the first before one differs.
fn leading_run(lens: &[u8]) -> usize {
    let alike = lens.as_chunks::<16>().0.iter().take_while(|&&chunk| chunk == [lens[0]; 16]);
    let skipped = 16 * alike.count();
    skipped + lens[skipped..].iter().take_while(|&&len| len == lens[0]).count()
}
