//! How far each bucket was pushed from its home, a byte each.

use std::ops::Range;

use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{low_bits, prefetch};

/// Stands for this distance and every greater one.
pub(super) const SATURATED: usize = u8::MAX as usize;

/// Anchors are scanned and changed a word at a time.
const GROUP: usize = 8;
const ONES: u64 = u64::MAX / 0xff;

/// The anchors, followed by a group of saturated ones that stops every scan.
pub(super) struct Anchors(Buffer<u8>);

impl Anchors {
    pub(super) fn new(buckets: usize, allocator: Allocator) -> Result<Self> {
        let mut bytes = Buffer::zeroed(buckets + GROUP, allocator)?;
        bytes[buckets..].fill(u8::MAX);
        Ok(Self(bytes))
    }

    #[inline(always)]
    pub(super) fn get(&self, bucket: usize) -> usize {
        self.0[bucket].into()
    }

    pub(super) fn set(&mut self, bucket: usize, distance: usize) {
        self.0[bucket] = distance.min(SATURATED) as u8;
    }

    /// The first bucket from `bucket` on that is at home, unless a saturated anchor or the end of
    /// the table comes first.
    #[inline(always)]
    pub(super) fn next_at_home(&self, mut bucket: usize) -> Option<usize> {
        loop {
            let group = self.group(bucket);
            let stops = first_zero_byte(group) | first_zero_byte(!group);
            if stops != 0 {
                let bit = stops.trailing_zeros();
                return (group >> bit & 1 == 0).then_some(bucket + bit as usize / 8);
            }
            bucket += GROUP;
        }
    }

    /// Adds 1 to anchors that are not saturated.
    #[inline(always)]
    pub(super) fn push(&mut self, buckets: Range<usize>) {
        self.step(buckets, |group, ones| group + ones);
    }

    /// Takes 1 from anchors that are neither 0 nor saturated.
    #[inline(always)]
    pub(super) fn pull(&mut self, buckets: Range<usize>) {
        self.step(buckets, |group, ones| group - ones);
    }

    #[inline(always)]
    fn step(&mut self, mut buckets: Range<usize>, apply: impl Fn(u64, u64) -> u64) {
        while buckets.end - buckets.start >= GROUP {
            self.set_group(buckets.start, apply(self.group(buckets.start), ONES));
            buckets.start += GROUP;
        }
        let ones = ONES & low_bits(8 * (buckets.end - buckets.start));
        self.set_group(buckets.start, apply(self.group(buckets.start), ones));
    }

    #[inline(always)]
    fn group(&self, first: usize) -> u64 {
        bytemuck::pod_read_unaligned(&self.0[first..first + GROUP])
    }

    #[inline(always)]
    fn set_group(&mut self, first: usize, group: u64) {
        self.0[first..first + GROUP].copy_from_slice(&group.to_le_bytes());
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, bucket: usize) {
        prefetch(self.0.as_ptr().wrapping_add(bucket));
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0[..self.0.len() - GROUP]
    }

    pub(super) fn bytes_mut(&mut self) -> &mut [u8] {
        let buckets = self.0.len() - GROUP;
        &mut self.0[..buckets]
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.0.size_bytes()
    }
}

/// A word whose lowest set bit is the top bit of the first zero byte, if there is one.
#[inline(always)]
fn first_zero_byte(word: u64) -> u64 {
    word.wrapping_sub(ONES) & !word & ONES << 7
}
