//! A circular string of bits.

use std::ops::Range;

use crate::error::Result;
use crate::memory::{Allocator, Buffer, CACHE_LINE};
use crate::simd::{SPLICE_PADDING, low_bits, prefetch};

/// How many bits one unaligned load is sure to hold.
pub(super) const WINDOW: usize = 57;

/// Bits whose positions count modulo `len`, so that callers need not care about the *seam*, where
/// the last bit meets the first.
pub(super) struct BitRing {
    /// Zero from bit `len` on.
    bytes: Buffer<u8>,
    len: usize,
}

impl BitRing {
    pub(super) fn new(len: usize, allocator: Allocator) -> Result<Self> {
        Ok(Self { bytes: Buffer::zeroed(len.div_ceil(8) + SPLICE_PADDING, allocator)?, len })
    }

    /// [`WINDOW`] bits from `at` on. The bits above them mean nothing.
    #[inline(always)]
    pub(super) fn read(&self, at: usize) -> u64 {
        if at + WINDOW <= self.len { self.load(at) } else { self.read_round(at) }
    }

    #[inline(always)]
    pub(super) fn bit(&self, at: usize) -> bool {
        self.read(at) & 1 == 1
    }

    /// Replaces `width` bits, at most a window, with the lowest of `value`.
    #[inline(always)]
    pub(super) fn write(&mut self, at: usize, width: usize, value: u64) {
        if at + WINDOW <= self.len {
            self.store(at, width, value);
        } else {
            self.write_round(at, width, value);
        }
    }

    /// Copies `span` to `by` bits later.
    pub(super) fn copy_up(&mut self, span: Range<usize>, by: usize) {
        for (at, width) in pieces(span).rev() {
            self.write(at + by, width, self.read(at));
        }
    }

    /// Copies `span` to `by` bits earlier.
    pub(super) fn copy_down(&mut self, span: Range<usize>, by: usize) {
        for (at, width) in pieces(span) {
            self.write(at - by, width, self.read(at));
        }
    }

    pub(super) fn zero(&mut self, span: Range<usize>) {
        pieces(span).for_each(|(at, width)| self.write(at, width, 0));
    }

    /// How many zeros `span` ends with.
    pub(super) fn zeros_at_end(&self, span: Range<usize>) -> usize {
        let last_one = pieces(span.clone()).rev().find_map(|(at, width)| {
            (self.read(at) & low_bits(width)).checked_ilog2().map(|bit| at + bit as usize)
        });
        last_one.map_or(span.len(), |at| span.end - at - 1)
    }

    /// Starts loading `lines` cache lines from `at` on.
    #[inline(always)]
    pub(super) fn prefetch(&self, at: usize, lines: usize) {
        let first = self.bytes.as_ptr().wrapping_add(at / 8);
        (0..lines).for_each(|line| prefetch(first.wrapping_add(line * CACHE_LINE)));
    }

    /// The bytes and their padding, for a splice that stays short of the seam.
    #[inline(always)]
    pub(super) fn padded_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.div_ceil(8)]
    }

    /// Takes what [`bytes`](Self::bytes) gave. False if a bit beyond the ring is set.
    pub(super) fn restore(&mut self, bytes: &[u8]) -> bool {
        self.bytes[..bytes.len()].copy_from_slice(bytes);
        self.load(self.len) == 0
    }

    pub(super) fn clear(&mut self) {
        self.bytes.zero();
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.bytes.size_bytes()
    }

    /// At least [`WINDOW`] bits from `at` on and then zeros, as if the ring were cut at its seam
    /// and went on with zeros.
    #[inline(always)]
    pub(super) fn load(&self, at: usize) -> u64 {
        let Some(bytes) = self.bytes.get(at / 8..at / 8 + 8) else {
            cold_path();
            return 0;
        };
        bytemuck::pod_read_unaligned::<u64>(bytes) >> (at % 8)
    }

    #[inline(always)]
    fn store(&mut self, at: usize, width: usize, value: u64) {
        let bytes = &mut self.bytes[at / 8..at / 8 + 8];
        let (old, mask) = (bytemuck::pod_read_unaligned::<u64>(bytes), low_bits(width) << (at % 8));
        bytes.copy_from_slice(&(old & !mask | value << (at % 8) & mask).to_le_bytes());
    }

    #[cold]
    fn read_round(&self, at: usize) -> u64 {
        let at = at % self.len;
        // A tiny ring fits in a window several times.
        let laps = (self.len - at..WINDOW).step_by(self.len);
        laps.fold(self.load(at), |window, filled| window | self.load(0) << filled)
    }

    #[cold]
    fn write_round(&mut self, at: usize, width: usize, value: u64) {
        let at = at % self.len;
        let before_seam = width.min(self.len - at);
        self.store(at, before_seam, value);
        self.store(0, width - before_seam, value >> before_seam);
    }
}

/// Keeps the compiler from trading a branch that is never taken for work that is always done.
#[cold]
#[inline(always)]
fn cold_path() {}

/// The start and width of each window of `span`.
fn pieces(span: Range<usize>) -> impl DoubleEndedIterator<Item = (usize, usize)> {
    (0..span.len().div_ceil(WINDOW)).map(move |piece| {
        let at = span.start + piece * WINDOW;
        (at, WINDOW.min(span.end - at))
    })
}
