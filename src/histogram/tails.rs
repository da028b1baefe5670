//! The part of each key that its bucket and tag leave unsaid, packed with no padding: the remainder
//! of the scrambled word, then the key's bytes from the ninth on.

use super::bucket::Place;
use super::geometry::Geometry;
use super::scramble::{Probe, WORD_LEN, last_word, top_bytes};
use crate::error::{Error, Result};
use crate::memory::{Allocator, Buffer};
use crate::simd::prefetch;

/// A field is read by loading the eight bytes that end with it and masking off the others. So the
/// first tail needs eight spare bytes before it, which offsets do not count.
const LEAD_IN: usize = 8;

/// What a table's tails consist of. Bursts get a loop for each form.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// The tag says it all.
    Empty,
    /// A remainder alone.
    Remainder,
    /// A remainder and up to a word of the key.
    Short,
    /// A remainder and more than a word of the key.
    Long,
}

/// Evaluates `body` with `form` as a constant, so that each form of tail gets a loop of its own.
macro_rules! with_form {
    ($table:expr, |$form:ident| $body:expr) => {
        with_form!($table, $form, $body, Empty Remainder Short Long)
    };
    ($table:expr, $form:ident, $body:expr, $($variant:ident)*) => {
        match $table.tails.form() {
            $(Form::$variant => {
                // A constant, which a closure need not capture.
                const $form: Form = Form::$variant;
                $body
            })*
        }
    };
}
pub(super) use with_form;

#[derive(Clone, Copy)]
struct TailLayout {
    form: Form,
    slots: u8,
    tail_len: u8,
    remainder_len: u8,
    remainder_mask: u64,
    /// The bytes of a key's last word that are in its tail.
    last_mask: u64,
}

/// Where a tail starts, where its remainder ends, and where it ends.
struct TailOffsets {
    start: usize,
    rest: usize,
    end: usize,
}

impl TailLayout {
    #[inline(always)]
    fn offsets(self, place: Place) -> TailOffsets {
        let index = place.bucket as usize * usize::from(self.slots) + place.slot;
        let start = index * usize::from(self.tail_len);
        let [rest, end] = [self.remainder_len, self.tail_len].map(|len| start + usize::from(len));
        TailOffsets { start, rest, end }
    }
}

pub(super) struct Tails {
    bytes: Buffer<u8>,
    layout: TailLayout,
}

impl Tails {
    pub(super) fn new(geometry: Geometry, allocator: Allocator) -> Result<Self> {
        let (tail_len, remainder_len) = (geometry.tail_len(), geometry.remainder_len());
        let len = usize::try_from(LEAD_IN as u64 + geometry.all_slots() * tail_len as u64);
        let layout = TailLayout {
            form: match tail_len - remainder_len {
                0 if tail_len == 0 => Form::Empty,
                0 => Form::Remainder,
                1..=WORD_LEN => Form::Short,
                _ => Form::Long,
            },
            slots: geometry.slots as u8,
            tail_len: tail_len as u8,
            remainder_len: remainder_len as u8,
            remainder_mask: top_bytes(remainder_len),
            last_mask: top_bytes(tail_len - remainder_len),
        };
        Ok(Self { bytes: Buffer::zeroed(len.map_err(|_| Error::NO_MEMORY)?, allocator)?, layout })
    }

    #[inline(always)]
    pub(super) fn form(&self) -> Form {
        self.layout.form
    }

    #[inline(always)]
    pub(super) fn view(&self) -> TailsRef<'_> {
        TailsRef { bytes: &self.bytes, layout: self.layout }
    }

    #[inline(always)]
    fn set_word_before(&mut self, end: usize, word: u64, mask: u64) {
        let merged = self.view().word_before(end) & !mask | word & mask;
        self.bytes[end..end + LEAD_IN].copy_from_slice(&merged.to_le_bytes());
    }

    /// `form` is this table's.
    #[inline(always)]
    pub(super) fn write(&mut self, form: Form, place: Place, probe: Probe, key: &[u8]) {
        if form == Form::Empty {
            return;
        }
        let TailOffsets { rest, end, .. } = self.layout.offsets(place);
        self.set_word_before(rest, probe.remainder(), self.layout.remainder_mask);
        match form {
            Form::Short => self.set_word_before(end, probe.last, self.layout.last_mask),
            Form::Long => self.as_bytes_mut()[rest..end].copy_from_slice(&key[WORD_LEN..]),
            Form::Empty | Form::Remainder => {}
        }
    }

    pub(super) fn copy(&mut self, from: Place, to: Place) {
        let (from, to) = (self.layout.offsets(from), self.layout.offsets(to));
        self.as_bytes_mut().copy_within(from.start..from.end, to.start);
    }

    /// Wipes a tail, so that no snapshot gives away a removed key.
    pub(super) fn erase(&mut self, place: Place) {
        let TailOffsets { start, end, .. } = self.layout.offsets(place);
        self.as_bytes_mut()[start..end].fill(0);
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        &self.bytes[LEAD_IN..]
    }

    pub(super) fn as_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[LEAD_IN..]
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.bytes.size_bytes()
    }
}

/// Read access by value, which a loop can keep in registers while it changes counts.
#[derive(Clone, Copy)]
pub(super) struct TailsRef<'a> {
    bytes: &'a [u8],
    layout: TailLayout,
}

impl<'a> TailsRef<'a> {
    #[inline(always)]
    fn word_before(self, end: usize) -> u64 {
        last_word(&self.bytes[end..end + LEAD_IN])
    }

    /// Whether the tail at `place` is that of `key`. `form` is this table's.
    #[inline(always)]
    pub(super) fn holds(self, form: Form, place: Place, probe: Probe, key: &[u8]) -> bool {
        if form == Form::Empty {
            return true;
        }
        let TailLayout { remainder_mask, last_mask, .. } = self.layout;
        let TailOffsets { rest, end, .. } = self.layout.offsets(place);
        let mut difference = (self.word_before(rest) ^ probe.remainder()) & remainder_mask;
        if form != Form::Remainder {
            difference |= (self.word_before(end) ^ probe.last) & last_mask;
        }
        if form == Form::Long {
            let ours = self.bytes[LEAD_IN..][rest..end].as_chunks().0;
            for (&ours, &theirs) in ours.iter().zip(key[WORD_LEN..].as_chunks().0) {
                difference |= u64::from_ne_bytes(ours) ^ u64::from_ne_bytes(theirs);
            }
        }
        difference == 0
    }

    /// The remainder at `place`, at the top of a word, and the key's bytes from the ninth on.
    #[inline]
    pub(super) fn read(self, place: Place) -> (u64, &'a [u8]) {
        let TailOffsets { rest, end, .. } = self.layout.offsets(place);
        (self.word_before(rest) & self.layout.remainder_mask, &self.bytes[LEAD_IN..][rest..end])
    }

    /// Asks for the lines that [`holds`](Self::holds) will read.
    #[inline(always)]
    pub(super) fn prefetch(self, place: Place) {
        let TailOffsets { rest, end, .. } = self.layout.offsets(place);
        prefetch(self.bytes.as_ptr().wrapping_add(rest));
        prefetch(self.bytes.as_ptr().wrapping_add(end + LEAD_IN - 1));
    }
}
