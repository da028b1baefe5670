//! The flows that a layer is solved for, put in order: by block, and each only once.

use super::mapping::Mapping;
use super::scratch::Scratch;
use crate::error::Result;
use crate::hash::reduce;
use crate::memory::{Allocator, Buffer};
use crate::simd::prefetch;

/// How many items ahead the decoder's loops ask for memory.
pub(super) const LOOKAHEAD: usize = 32;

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
    /// The i-th unknown has `hashes[i]` and `floor(i)`.
    pub(super) fn new(
        hashes: &[u64],
        floor: impl Fn(usize) -> u32,
        mapping: Mapping,
        allocator: Allocator,
    ) -> Result<Self> {
        let unknown =
            |index| Unknown { hash: hashes[index], index: index as u32, floor: floor(index) };
        let mut unknowns = Buffer::from_fn(hashes.len(), allocator, |index| Ok(unknown(index)))?;
        let mut ends = Buffer::<u32>::zeroed(mapping.blocks as usize, allocator)?;
        if mapping.blocks == 1 {
            ends[0] = hashes.len() as u32;
            return Ok(Self { unknowns, ends });
        }
        // A counting sort: `ends` holds sizes, then starts, and advances to the ends.
        hashes.iter().for_each(|&hash| ends[mapping.block_of(hash)] += 1);
        ends.iter_mut().fold(0, |start, size| start + std::mem::replace(size, start));
        for (index, &hash) in hashes.iter().enumerate() {
            let next = &mut ends[mapping.block_of(hash)];
            unknowns[*next as usize] = unknown(index);
            *next += 1;
        }
        Ok(Self { unknowns, ends })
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
pub(super) fn split_repeats<'a>(
    unknowns: &'a mut [Unknown],
    same: impl Fn(u32, u32) -> bool,
    slots: &mut Scratch<u32>,
) -> Result<(&'a [Unknown], &'a [Unknown])> {
    // Linear probing. A slot is 0, or one more than a position among the distinct unknowns, under
    // as many bits of the hash as are left, which spare most probes a visit to that position.
    let slots = slots.take(unknowns.len().saturating_mul(2))?;
    slots.fill(0);
    let slot_count = slots.len();
    let position_mask = u32::MAX >> (unknowns.len() as u32 | 1).leading_zeros();
    // The high bits of a hash chose the block, so they are alike.
    let home = |hash: u64| reduce(hash.rotate_left(32), slot_count as u64) as usize;
    let mut distinct = 0;
    for position in 0..unknowns.len() {
        if let Some(ahead) = unknowns.get(position + LOOKAHEAD) {
            prefetch(&slots[home(ahead.hash)]);
        }
        let unknown = unknowns[position];
        let (mut slot, tag) = (home(unknown.hash), (unknown.hash >> 16) as u32 & !position_mask);
        loop {
            if slots[slot] == 0 {
                unknowns.swap(distinct, position);
                distinct += 1;
                slots[slot] = tag | distinct as u32;
                break;
            }
            if slots[slot] & !position_mask == tag {
                let earlier = &mut unknowns[(slots[slot] & position_mask) as usize - 1];
                if earlier.hash == unknown.hash && same(earlier.index, unknown.index) {
                    earlier.floor |= unknown.floor;
                    unknowns[position].hash = earlier.index.into();
                    break;
                }
            }
            slot = if slot + 1 == slot_count { 0 } else { slot + 1 };
        }
    }
    Ok(unknowns.split_at(distinct))
}
