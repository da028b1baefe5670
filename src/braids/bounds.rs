//! Solving one block of one layer, by tightening bounds.
//!
//! A flow can exceed its lower bound only by what its counters hold beyond all their flows' lower
//! bounds, and likewise downwards from its upper bound. Applying both rules in place ends at bounds
//! at least as tight as the paper's message passing reaches, and a flow leaves once its own meet.

use std::ops::{Add, Sub};

use bytemuck::Pod;

use super::layers::DEGREE;
use super::unknowns::{LOOKAHEAD, Unknown};
use super::wiring::Wiring;
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer};
use crate::simd::prefetch;

pub(super) const UNEXPLAINED: Error =
    Error::mismatch(c"the labels cannot explain the counters: one is missing or was never counted");

/// Wrong labels can make bounds creep for 2^64 sweeps, so the work is cut off at this many visits
/// per flow. A braid at the very edge of decoding takes a few hundred.
const MAX_VISITS_PER_FLOW: usize = 2000;

/// The range that a flow's count, or a counter's full value, lies in.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub(super) lower: u64,
    pub(super) upper: u64,
}

/// Bounds each of `unknowns`, given the range of each of the block's `counters`, and writes the
/// bounds at its index. Returns whether they all met.
pub(super) fn solve(
    unknowns: &[Unknown],
    counters: impl Iterator<Item = Range> + Clone,
    wiring: Wiring,
    allocator: Allocator,
    (lower, upper): (&mut [u64], &mut [u64]),
) -> Result<bool> {
    // Narrow words keep more of the block in cache. Sums of 64-bit bounds always fit the widest.
    if let Some(block) = Block::<u32>::new(unknowns, counters.clone(), wiring, allocator)? {
        return block.solve(unknowns, lower, upper);
    }
    if let Some(block) = Block::<u64>::new(unknowns, counters.clone(), wiring, allocator)? {
        return block.solve(unknowns, lower, upper);
    }
    let block = Block::<u128>::new(unknowns, counters, wiring, allocator)?;
    block.ok_or(UNEXPLAINED)?.solve(unknowns, lower, upper)
}

trait Word:
    Pod + Ord + Add<Output = Self> + Sub<Output = Self> + From<u32> + TryFrom<u64> + Into<u128>
{
    const MAX: Self;
}

impl Word for u32 {
    const MAX: Self = Self::MAX;
}

impl Word for u64 {
    const MAX: Self = Self::MAX;
}

impl Word for u128 {
    const MAX: Self = Self::MAX;
}

/// How far a counter is from what its flows' bounds add up to. Neither gap is ever negative.
#[derive(Clone, Copy)]
struct Gaps<W> {
    /// The most that the counter can be, less the sum of the lower bounds.
    below: W,
    /// The sum of the upper bounds, less the least that the counter can be.
    above: W,
}

/// A flow whose bounds have not met.
#[derive(Clone, Copy)]
struct Open<W> {
    counters: [u32; DEGREE],
    /// Its place among the block's unknowns.
    position: u32,
    /// Its upper bound less its lower.
    width: W,
}

struct Block<W> {
    gaps: Buffer<Gaps<W>>,
    open: Buffer<Open<W>>,
    lower: Buffer<W>,
}

impl<W: Word> Block<W> {
    /// The block with every flow between its floor and Count-Min's answer, unless `W` is too narrow.
    fn new(
        unknowns: &[Unknown],
        counters: impl Iterator<Item = Range> + Clone,
        wiring: Wiring,
        allocator: Allocator,
    ) -> Result<Option<Self>> {
        let zero = W::zeroed();
        let mut too_narrow = false;
        let mut narrow = |value| {
            W::try_from(value).unwrap_or_else(|_| {
                too_narrow = true;
                W::MAX
            })
        };
        let mut ranges = counters.clone();
        let mut gaps = Buffer::from_fn(wiring.block_len as usize, allocator, |_| {
            let range = ranges.next().ok_or(UNEXPLAINED)?;
            Ok(Gaps { below: narrow(range.upper), above: zero })
        })?;
        if too_narrow {
            return Ok(None);
        }
        let lower = Buffer::from_fn(unknowns.len(), allocator, |i| Ok(W::from(unknowns[i].floor)))?;
        let mut open = Buffer::from_fn(unknowns.len(), allocator, |i| {
            let counters = wiring.within_block(unknowns[i].hash).map(|counter| counter as u32);
            Ok(Open { counters, position: i as u32, width: zero })
        })?;

        for (i, &floor) in lower.iter().enumerate() {
            prefetch_ahead(&open, i, &gaps);
            for counter in open[i].counters {
                let below = &mut gaps[counter as usize].below;
                ensure(*below >= floor, UNEXPLAINED)?;
                *below = *below - floor;
            }
        }
        for (i, &floor) in lower.iter().enumerate() {
            prefetch_ahead(&open, i, &gaps);
            let flow = &mut open[i];
            let [a, b, c] = flow.counters.map(|counter| gaps[counter as usize].below);
            flow.width = a.min(b).min(c);
            let upper = floor + flow.width;
            for counter in flow.counters {
                let above = &mut gaps[counter as usize].above;
                if *above > W::MAX - upper {
                    return Ok(None);
                }
                *above = *above + upper;
            }
        }
        for (gaps, range) in gaps.iter_mut().zip(counters) {
            let least = W::try_from(range.lower).ok().filter(|&least| least <= gaps.above);
            gaps.above = gaps.above - least.ok_or(UNEXPLAINED)?;
        }
        Ok(Some(Self { gaps, open, lower }))
    }

    fn solve(mut self, unknowns: &[Unknown], lower: &mut [u64], upper: &mut [u64]) -> Result<bool> {
        let mut open = self.open.len();
        let mut visits_left = open.saturating_mul(MAX_VISITS_PER_FLOW);
        let mut moved = true;
        while moved && open > 0 && visits_left >= open {
            visits_left -= open;
            (open, moved) = sweep(&mut self.open[..open], &mut self.gaps, &mut self.lower)?;
        }
        // No bound is above a counter's, so each fits 64 bits.
        for (unknown, &bound) in unknowns.iter().zip(self.lower.iter()) {
            lower[unknown.index as usize] = bound.into() as u64;
            upper[unknown.index as usize] = bound.into() as u64;
        }
        for flow in &self.open[..open] {
            upper[unknowns[flow.position as usize].index as usize] += flow.width.into() as u64;
        }
        Ok(open == 0)
    }
}

/// Tightens each flow once, and moves those still open to the front. Returns how many they are,
/// and whether any bound moved.
fn sweep<W: Word>(
    flows: &mut [Open<W>],
    gaps: &mut [Gaps<W>],
    lower: &mut [W],
) -> Result<(usize, bool)> {
    let (mut open, mut moved) = (0, false);
    for i in 0..flows.len() {
        prefetch_ahead(flows, i, gaps);
        let flow = flows[i];
        let seen = flow.counters.map(|counter| gaps[counter as usize]);
        let below = seen[0].below.min(seen[1].below).min(seen[2].below);
        let above = seen[0].above.min(seen[1].above).min(seen[2].above);

        let lowered = flow.width.min(below);
        let fall = flow.width - lowered;
        ensure(fall <= above, UNEXPLAINED)?;
        let width = lowered.min(above - fall);
        let rise = lowered - width;

        for (counter, seen) in flow.counters.into_iter().zip(seen) {
            gaps[counter as usize] = Gaps { below: seen.below - rise, above: seen.above - fall };
        }
        lower[flow.position as usize] = lower[flow.position as usize] + rise;
        moved |= width != flow.width;
        flows[open] = Open { width, ..flow };
        open += usize::from(width != W::zeroed());
    }
    Ok((open, moved))
}

#[inline(always)]
fn prefetch_ahead<W>(flows: &[Open<W>], current: usize, gaps: &[Gaps<W>]) {
    if let Some(ahead) = flows.get(current + LOOKAHEAD) {
        for counter in ahead.counters {
            prefetch(gaps.as_ptr().wrapping_add(counter as usize));
        }
    }
}
