//! Solving one block of one layer, by tightening bounds.
//!
//! Each counter is the sum of the flows that add to it, and each flow starts with a lower and an
//! upper bound. Two rules tighten them, for each of a flow's three counters:
//!
//! - The flow is at most the counter, less the other flows' lower bounds.
//! - The flow is at least the counter, less the other flows' upper bounds.
//!
//! Each counter keeps its distance from both sums, its [`Gaps`], so a rule costs one look-up. The
//! flows are swept until none moves, and a flow leaves once its bounds meet. Applying the rules in
//! place ends at bounds at least as tight as the paper's message passing reaches.

use std::ops::{Add, Sub};

use super::layers::DEGREE;
use super::mapping::Mapping;
use super::scratch::Scratch;
use super::unknowns::{LOOKAHEAD, Unknown};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::simd::prefetch;

pub(super) const UNEXPLAINED: Error =
    Error::mismatch(c"the labels cannot explain the counters: one is missing or was never counted");

/// Wrong labels can make bounds creep for 2^64 sweeps, so the work is cut off at this many visits
/// per flow. The bounds reached by then still hold.
const MAX_VISITS_PER_FLOW: usize = 2000;

/// The range that a flow's count, or a counter's full value, lies in.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) lower: u64,
    pub(super) upper: u64,
}

/// Narrow words keep more of a block in cache. Sums of 64-bit bounds always fit the widest.
pub(super) struct Solver(BlockScratch<u32>, BlockScratch<u64>, BlockScratch<u128>);

impl Solver {
    pub(super) fn new(allocator: Allocator) -> Result<Self> {
        Ok(Self(
            BlockScratch::new(allocator)?,
            BlockScratch::new(allocator)?,
            BlockScratch::new(allocator)?,
        ))
    }

    /// Bounds each of `unknowns`, given the range of each of the block's `counters`, and writes the
    /// bounds at its index. Returns whether they all met.
    pub(super) fn solve(
        &mut self,
        unknowns: &[Unknown],
        counters: impl Iterator<Item = Bounds> + Clone,
        mapping: Mapping,
        (lower, upper): (&mut [u64], &mut [u64]),
    ) -> Result<bool> {
        if let Some(block) = self.0.start(unknowns, counters.clone(), mapping)? {
            return block.solve(unknowns, lower, upper);
        }
        if let Some(block) = self.1.start(unknowns, counters.clone(), mapping)? {
            return block.solve(unknowns, lower, upper);
        }
        self.2.start(unknowns, counters, mapping)?.ok_or(UNEXPLAINED)?.solve(unknowns, lower, upper)
    }
}

trait Uint:
    Copy
    + Default
    + Ord
    + Add<Output = Self>
    + Sub<Output = Self>
    + From<u32>
    + TryFrom<u64>
    + Into<u128>
{
    const MAX: Self;
    const HALF: Self;
}

impl Uint for u32 {
    const MAX: Self = Self::MAX;
    const HALF: Self = Self::MAX / 2;
}

impl Uint for u64 {
    const MAX: Self = Self::MAX;
    const HALF: Self = Self::MAX / 2;
}

impl Uint for u128 {
    const MAX: Self = Self::MAX;
    const HALF: Self = Self::MAX / 2;
}

/// How far a counter is from what its flows' bounds add up to. Neither gap is ever negative.
#[derive(Clone, Copy, Default)]
struct Gaps<W> {
    /// The most that the counter can be, less the sum of the lower bounds.
    below: W,
    /// The sum of the upper bounds, less the least that the counter can be.
    above: W,
}

/// A flow whose bounds have not met.
#[derive(Clone, Copy, Default)]
struct Open<W> {
    counters: [u32; DEGREE],
    /// Its place among the block's unknowns.
    position: u32,
    /// Its upper bound less its lower.
    width: W,
}

struct BlockScratch<W> {
    gaps: Scratch<Gaps<W>>,
    open: Scratch<Open<W>>,
    lower: Scratch<W>,
}

struct Block<'a, W> {
    gaps: &'a mut [Gaps<W>],
    open: &'a mut [Open<W>],
    lower: &'a mut [W],
}

impl<W: Uint> BlockScratch<W> {
    fn new(allocator: Allocator) -> Result<Self> {
        let (gaps, open) = (Scratch::new(allocator)?, Scratch::new(allocator)?);
        Ok(Self { gaps, open, lower: Scratch::new(allocator)? })
    }

    /// A block with every flow between its floor and Count-Min's answer, unless `W` is too narrow.
    fn start(
        &mut self,
        unknowns: &[Unknown],
        counters: impl Iterator<Item = Bounds>,
        mapping: Mapping,
    ) -> Result<Option<Block<'_, W>>> {
        let gaps = self.gaps.take(mapping.block_len as usize)?;
        for (counter, range) in counters.enumerate() {
            let narrow = |bound| W::try_from(bound).ok().filter(|&bound| bound <= W::HALF);
            let (Some(lower), Some(upper)) = (narrow(range.lower), narrow(range.upper)) else {
                return Ok(None);
            };
            // Until the upper bounds are in, `above` is negative, so it starts from half the range.
            gaps[counter] = Gaps { below: upper, above: W::HALF - lower };
        }
        let (open, lower) = (self.open.take(unknowns.len())?, self.lower.take(unknowns.len())?);
        for (i, unknown) in unknowns.iter().enumerate() {
            let [a, b, c] = mapping.within_block(unknown.hash);
            let counters = [a as u32, b as u32, c as u32];
            open[i] = Open { counters, position: i as u32, width: W::default() };
            lower[i] = W::from(unknown.floor);
        }

        for (i, &floor) in lower.iter().enumerate() {
            prefetch_ahead(open, i, gaps);
            for counter in open[i].counters {
                let below = &mut gaps[counter as usize].below;
                ensure(*below >= floor, UNEXPLAINED)?;
                *below = *below - floor;
            }
        }
        for (i, &floor) in lower.iter().enumerate() {
            prefetch_ahead(open, i, gaps);
            let flow = &mut open[i];
            flow.width = least_gaps(flow.counters, gaps).below;
            let upper = floor + flow.width;
            for counter in flow.counters {
                let above = &mut gaps[counter as usize].above;
                if *above > W::MAX - upper {
                    return Ok(None);
                }
                *above = *above + upper;
            }
        }
        for gaps in gaps.iter_mut() {
            ensure(gaps.above >= W::HALF, UNEXPLAINED)?;
            gaps.above = gaps.above - W::HALF;
        }
        Ok(Some(Block { gaps, open, lower }))
    }
}

impl<W: Uint> Block<'_, W> {
    fn solve(self, unknowns: &[Unknown], lower: &mut [u64], upper: &mut [u64]) -> Result<bool> {
        let mut open = self.open.len();
        let mut visits_left = open.saturating_mul(MAX_VISITS_PER_FLOW);
        let mut moved = true;
        while moved && open > 0 && visits_left >= open {
            visits_left -= open;
            (open, moved) = sweep(&mut self.open[..open], self.gaps, self.lower)?;
        }
        // No bound is above a counter's, so each fits 64 bits.
        for (i, (unknown, &bound)) in unknowns.iter().zip(self.lower.iter()).enumerate() {
            if let Some(ahead) = unknowns.get(i + LOOKAHEAD) {
                prefetch(&lower[ahead.index as usize]);
                prefetch(&upper[ahead.index as usize]);
            }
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
fn sweep<W: Uint>(
    flows: &mut [Open<W>],
    gaps: &mut [Gaps<W>],
    lower: &mut [W],
) -> Result<(usize, bool)> {
    let (mut open, mut moved) = (0, false);
    for start in (0..flows.len()).step_by(u64::BITS as usize) {
        // Few flows can move in any one sweep, so find those first, with no branch and no store.
        let (mut loose, mut still_open) = (0, 0);
        for i in start..flows.len().min(start + u64::BITS as usize) {
            prefetch_ahead(flows, i, gaps);
            prefetch(lower.as_ptr().wrapping_add(flows[i].position as usize));
            let Gaps { below, above } = least_gaps(flows[i].counters, gaps);
            loose |= u64::from(below.min(above) < flows[i].width) << (i - start);
            still_open |= u64::from(flows[i].width != W::default()) << (i - start);
        }
        moved |= loose != 0;
        for offset in set_bits(loose) {
            let flow = &mut flows[start + offset];
            tighten(flow, gaps, &mut lower[flow.position as usize])?;
            still_open ^= u64::from(flow.width == W::default()) << offset;
        }
        for offset in set_bits(still_open) {
            flows[open] = flows[start + offset];
            open += 1;
        }
    }
    Ok((open, moved))
}

#[inline(always)]
fn tighten<W: Uint>(flow: &mut Open<W>, gaps: &mut [Gaps<W>], lower: &mut W) -> Result<()> {
    let Gaps { below, above } = least_gaps(flow.counters, gaps);
    let lowered = flow.width.min(below);
    let fall = flow.width - lowered;
    ensure(fall <= above, UNEXPLAINED)?;
    let width = lowered.min(above - fall);
    let rise = lowered - width;
    for counter in flow.counters {
        let gaps = &mut gaps[counter as usize];
        *gaps = Gaps { below: gaps.below - rise, above: gaps.above - fall };
    }
    (flow.width, *lower) = (width, *lower + rise);
    Ok(())
}

#[inline(always)]
fn least_gaps<W: Uint>([a, b, c]: [u32; DEGREE], gaps: &[Gaps<W>]) -> Gaps<W> {
    let (a, b, c) = (gaps[a as usize], gaps[b as usize], gaps[c as usize]);
    Gaps { below: a.below.min(b.below).min(c.below), above: a.above.min(b.above).min(c.above) }
}

fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (mask != 0).then_some(mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(lowest)
    })
}

#[inline(always)]
fn prefetch_ahead<W>(flows: &[Open<W>], current: usize, gaps: &[Gaps<W>]) {
    if let Some(ahead) = flows.get(current + LOOKAHEAD) {
        for counter in ahead.counters {
            prefetch(gaps.as_ptr().wrapping_add(counter as usize));
        }
    }
}
