//! The flows that a layer is solved for, put in order: by block, and each only once.

use super::wiring::Wiring;
use crate::error::Result;
use crate::hash::reduce;
use crate::memory::{Allocator, Buffer};
use crate::simd::prefetch;

/// How many items ahead the decoder's loops ask for memory.
pub(super) const LOOKAHEAD: usize = 24;

/// A label, or a counter that has carried.
#[derive(Clone, Copy)]
pub(super) struct Unknown {
    pub(super) hash: u64,
    /// Where its bounds go in the results.
    pub(super) index: u32,
    /// The least that it can be: 0 or 1.
    pub(super) floor: u32,
}

/// Unknowns, grouped by the block that they add to.
pub(super) struct Blocks {
    unknowns: Buffer<Unknown>,
    ends: Buffer<u32>,
}

impl Blocks {
    pub(super) fn new(unknowns: Buffer<Unknown>, wiring: Wiring) -> Result<Self> {
        let mut ends = Buffer::<u32>::zeroed(wiring.blocks as usize, unknowns.allocator())?;
        if wiring.blocks == 1 {
            ends[0] = unknowns.len() as u32;
            return Ok(Self { unknowns, ends });
        }
        // A counting sort: `ends` holds sizes, then starts, and advances to the ends.
        unknowns.iter().for_each(|unknown| ends[wiring.block_of(unknown.hash)] += 1);
        ends.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        let mut sorted =
            Buffer::from_fn(unknowns.len(), unknowns.allocator(), |i| Ok(unknowns[i]))?;
        for unknown in unknowns.iter() {
            let next = &mut ends[wiring.block_of(unknown.hash)];
            sorted[*next as usize] = *unknown;
            *next += 1;
        }
        Ok(Self { unknowns: sorted, ends })
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [Unknown]> {
        let (mut rest, mut start) = (&mut *self.unknowns, 0);
        self.ends.iter().filter_map(move |&end| {
            rest.split_off_mut(..(end - std::mem::replace(&mut start, end)) as usize)
        })
    }
}

/// Splits `unknowns` into the distinct ones, and those that are the `same` as an earlier one. In
/// place of its hash, a repeat gets the index of that earlier one.
pub(super) fn split_repeats(
    unknowns: &mut [Unknown],
    same: impl Fn(u32, u32) -> bool,
    allocator: Allocator,
) -> Result<(&[Unknown], &[Unknown])> {
    // Linear probing. A slot is 0, or one more than a position among the distinct unknowns.
    let mut slots = Buffer::<u32>::zeroed(unknowns.len().saturating_mul(3), allocator)?;
    let slot_count = slots.len();
    // The high bits of a hash chose the block, so they are alike.
    let home = |hash: u64| reduce(hash.rotate_left(32), slot_count as u64) as usize;
    let mut distinct = 0;
    for position in 0..unknowns.len() {
        if let Some(ahead) = unknowns.get(position + LOOKAHEAD) {
            prefetch(&slots[home(ahead.hash)]);
        }
        let unknown = unknowns[position];
        let mut slot = home(unknown.hash);
        loop {
            let Some(earlier) = slots[slot].checked_sub(1) else {
                unknowns.swap(distinct, position);
                distinct += 1;
                slots[slot] = distinct as u32;
                break;
            };
            let earlier = &mut unknowns[earlier as usize];
            if earlier.hash == unknown.hash && same(earlier.index, unknown.index) {
                earlier.floor |= unknown.floor;
                unknowns[position].hash = earlier.index.into();
                break;
            }
            slot = if slot + 1 == slot_count { 0 } else { slot + 1 };
        }
    }
    Ok(unknowns.split_at(distinct))
}
