//! The part of each key that its bucket and tag leave unsaid, packed with no padding: the remainder
//! of the scrambled word, then the key's bytes from the ninth on.

use std::ops::Range;

use super::geometry::Geometry;
use super::scramble::{Probe, WORD_LEN, last_word, top_bytes};
use super::table::Place;
use crate::error::{Error, Result};
use crate::memory::{Allocator, Buffer};

/// Fields are read as the top of the word that ends with them, so the first needs a word before it.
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

pub(super) struct Tails {
    bytes: Buffer<u8>,
    form: Form,
    slots: usize,
    tail_len: usize,
    remainder_len: usize,
    remainder_mask: u64,
    /// The bytes of a key's last word that are in its tail.
    last_mask: u64,
}

impl Tails {
    pub(super) fn new(geometry: Geometry, allocator: Allocator) -> Result<Self> {
        let (tail_len, remainder_len) = (geometry.tail_len(), geometry.remainder_len());
        let len = usize::try_from(LEAD_IN as u64 + geometry.all_slots() * tail_len as u64);
        Ok(Self {
            bytes: Buffer::zeroed(len.map_err(|_| Error::NO_MEMORY)?, allocator)?,
            form: match tail_len - remainder_len {
                0 if tail_len == 0 => Form::Empty,
                0 => Form::Remainder,
                1..=WORD_LEN => Form::Short,
                _ => Form::Long,
            },
            slots: geometry.slots,
            tail_len,
            remainder_len,
            remainder_mask: top_bytes(remainder_len),
            last_mask: top_bytes(tail_len - remainder_len),
        })
    }

    #[inline(always)]
    pub(super) fn form(&self) -> Form {
        self.form
    }

    #[inline(always)]
    fn range(&self, place: Place) -> Range<usize> {
        let start = LEAD_IN + (place.bucket as usize * self.slots + place.slot) * self.tail_len;
        start..start + self.tail_len
    }

    #[inline(always)]
    fn word_before(&self, end: usize) -> u64 {
        last_word(&self.bytes[end - 8..end])
    }

    #[inline(always)]
    fn set_word_before(&mut self, end: usize, word: u64, mask: u64) {
        let merged = self.word_before(end) & !mask | word & mask;
        self.bytes[end - 8..end].copy_from_slice(&merged.to_le_bytes());
    }

    /// Whether the tail at `place` is that of `key`. `form` is this table's.
    #[inline(always)]
    pub(super) fn holds(&self, form: Form, place: Place, probe: Probe, key: &[u8]) -> bool {
        if form == Form::Empty {
            return true;
        }
        let Range { start, end } = self.range(place);
        let rest = start + self.remainder_len;
        let mut difference = (self.word_before(rest) ^ probe.remainder()) & self.remainder_mask;
        if form != Form::Remainder {
            difference |= (self.word_before(end) ^ last_word(key)) & self.last_mask;
        }
        if form == Form::Long {
            let (ours, theirs) = (self.bytes[rest..end].as_chunks(), key[WORD_LEN..].as_chunks());
            for (&ours, &theirs) in ours.0.iter().zip(theirs.0) {
                difference |= u64::from_ne_bytes(ours) ^ u64::from_ne_bytes(theirs);
            }
        }
        difference == 0
    }

    #[inline(always)]
    pub(super) fn write(&mut self, form: Form, place: Place, probe: Probe, key: &[u8]) {
        if form == Form::Empty {
            return;
        }
        let Range { start, end } = self.range(place);
        let rest = start + self.remainder_len;
        self.set_word_before(rest, probe.remainder(), self.remainder_mask);
        match form {
            Form::Short => self.set_word_before(end, last_word(key), self.last_mask),
            Form::Long => self.bytes[rest..end].copy_from_slice(&key[WORD_LEN..]),
            Form::Empty | Form::Remainder => {}
        }
    }

    /// The remainder at `place`, at the top of a word, and the key's bytes from the ninth on.
    #[inline]
    pub(super) fn read(&self, place: Place) -> (u64, &[u8]) {
        let Range { start, end } = self.range(place);
        let rest = start + self.remainder_len;
        (self.word_before(rest) & self.remainder_mask, &self.bytes[rest..end])
    }

    pub(super) fn copy(&mut self, from: Place, to: Place) {
        let (from, to) = (self.range(from), self.range(to));
        self.bytes.copy_within(from, to.start);
    }

    /// Wipes a tail, so that no snapshot gives away a removed key.
    pub(super) fn erase(&mut self, place: Place) {
        let range = self.range(place);
        self.bytes[range].fill(0);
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
