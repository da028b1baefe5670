//! Decoding, from the last layer down.
//!
//! The last layer's counters hold their full values. Its "flows" are the wrapped counters of the
//! layer below, so solving it says how much each of those carried. That restores their full values,
//! and the layer below can be solved in turn, down to the first, whose flows are the labels.
//! Finally the decoded counts are added to an empty braid, which must come out the same as this
//! one.

use super::Braids;
use super::bounds::{Bounds, Solver, UNEXPLAINED};
use super::burst::CHUNK;
use super::scratch::Scratch;
use super::table::BraidTable;
use super::unknowns::{Blocks, Unknown, split_repeats};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::keys::Keys;
use crate::memory::{Allocator, Buffer};
use crate::simd::{dispatch, prefetch};

const OVERLOADED: Error =
    Error::new(ErrorKind::Unresolved, c"the braid is overloaded, so some counts have only bounds");

/// A key to decode, for [`Braids::decode_mixed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label<'a> {
    key: &'a [u8],
    may_be_zero: bool,
}

impl<'a> Label<'a> {
    /// A key whose count is at least 1.
    pub const fn new(key: &'a [u8]) -> Self {
        Self { key, may_be_zero: false }
    }

    /// Says whether the key may never have been counted. The decoder leans on knowing that many
    /// counts are 1, so a braid resolves fewer such labels than others.
    #[must_use]
    pub const fn may_be_zero(self, may_be_zero: bool) -> Self {
        Self { may_be_zero, ..self }
    }
}

/// Bounds of what each wrapped counter of a layer has carried, in the order of the counters.
struct Carries {
    lower: Buffer<u64>,
    upper: Buffer<u64>,
}

impl Carries {
    fn new(len: usize, allocator: Allocator) -> Result<Self> {
        Ok(Self { lower: Buffer::zeroed(len, allocator)?, upper: Buffer::zeroed(len, allocator)? })
    }
}

impl Braids {
    /// Recovers the count of each of `labels`, which are all the keys that were counted, in any
    /// order. A repeated label gets its whole count each time.
    ///
    /// On success `lower` and `upper` are equal, and were checked to reproduce every counter.
    /// Working memory, about 60 bytes a label, comes from the braid's allocator.
    ///
    /// # Errors
    /// - [`Unresolved`](ErrorKind::Unresolved): the braid is overloaded. The bounds hold if the
    ///   labels are right, which an overloaded braid cannot always tell.
    /// - [`Mismatch`](ErrorKind::Mismatch): a label is missing, or was never counted.
    /// - [`NoMemory`](ErrorKind::NoMemory).
    ///
    /// After the last two, `lower` is 0 and `upper` is [`get`](crate::Tally::get), which hold
    /// whatever the labels.
    pub fn decode<'k>(
        &self,
        labels: impl Into<Keys<'k>>,
        lower: &mut [u64],
        upper: &mut [u64],
    ) -> Result<()> {
        let labels = labels.into();
        self.decode_with(labels.len(), &|index| Label::new(labels.at(index)), lower, upper)
    }

    /// Like [`decode`](Self::decode), for labels that differ in length or may have count 0.
    pub fn decode_mixed(
        &self,
        labels: &[Label<'_>],
        lower: &mut [u64],
        upper: &mut [u64],
    ) -> Result<()> {
        self.decode_with(labels.len(), &|index| labels[index], lower, upper)
    }

    /// Decodes `label(0)` to `label(len - 1)`.
    pub(crate) fn decode_with<'k>(
        &self,
        len: usize,
        label: &dyn Fn(usize) -> Label<'k>,
        lower: &mut [u64],
        upper: &mut [u64],
    ) -> Result<()> {
        ensure(
            lower.len() == len && upper.len() == len,
            Error::invalid(c"lower and upper must each be as many as the labels"),
        )?;
        ensure(u32::try_from(len).is_ok(), Error::invalid(c"labels must be fewer than 2^32"))?;
        let result = self.solve_labels(label, lower, upper);
        if result.is_err_and(|error| error != OVERLOADED) {
            lower.fill(0);
            for (index, upper) in upper.iter_mut().enumerate() {
                *upper = self.at_most(self.hasher.hash(label(index).key));
            }
        }
        result
    }

    fn solve_labels<'k>(
        &self,
        label: &dyn Fn(usize) -> Label<'k>,
        lower: &mut [u64],
        upper: &mut [u64],
    ) -> Result<()> {
        let (geometry, allocator) = (self.table.geometry, self.table.bytes.allocator());
        let mut carries = Carries::new(0, allocator)?;
        for level in (1..=geometry.last).rev() {
            carries = self.solve_carries_into(level, &carries)?;
        }

        // The results are not needed yet, so they hold each label's hash and floor meanwhile.
        for (index, (hash, floor)) in lower.iter_mut().zip(&mut *upper).enumerate() {
            let Label { key, may_be_zero } = label(index);
            (*hash, *floor) = (self.hasher.hash(key), u64::from(!may_be_zero));
        }
        let mapping = geometry.layouts[0].mapping;
        let mut blocks = Blocks::new(lower, |index| upper[index] as u32, mapping, allocator)?;

        let (mut solver, mut slots) = (Solver::new(allocator)?, Scratch::new(allocator)?);
        let same = |a: u32, b: u32| label(a as usize).key == label(b as usize).key;
        let mut replica = Self::around(BraidTable::new(geometry, allocator)?, self.seed, self.unit);
        let mut exact = true;
        for (block, counters) in blocks.iter_mut().zip(self.full_values(0, &carries)) {
            let (distinct, repeats) = split_repeats(block, same, &mut slots)?;
            exact &= solver.solve(distinct, counters, mapping, (lower, upper))?;
            for repeat in repeats {
                let (index, original) = (repeat.index as usize, repeat.hash as usize);
                (lower[index], upper[index]) = (lower[original], upper[original]);
            }
            if exact {
                replica.recount(distinct, lower)?;
            }
        }
        ensure(exact, OVERLOADED)?;
        let sums_agree = (replica.total, replica.checksum) == (self.total, self.checksum);
        ensure(sums_agree && replica.table.packed() == self.table.packed(), UNEXPLAINED)
    }

    /// Bounds the carries into layer `level`, given those out of it. Where they stay bounds, the
    /// layer below has a few loose counters, and can often be solved all the same.
    fn solve_carries_into(&self, level: usize, carries_out: &Carries) -> Result<Carries> {
        let (layouts, allocator) = (&self.table.geometry.layouts, self.table.bytes.allocator());
        let (below, mapping) = (level - 1, layouts[level].mapping);
        let mut carries = Carries::new(self.table.wrapped_counters(below), allocator)?;
        let wrapped =
            (0..layouts[below].counters).filter(|&counter| self.table.read(below, counter).1);
        for (hash, counter) in carries.lower.iter_mut().zip(wrapped) {
            *hash = layouts[below].carry_hash(counter);
        }
        let mut blocks = Blocks::new(&carries.lower, |_| 1, mapping, allocator)?;
        let mut solver = Solver::new(allocator)?;
        for (block, counters) in blocks.iter_mut().zip(self.full_values(level, carries_out)) {
            let results = (&mut *carries.lower, &mut *carries.upper);
            solver.solve(block, counters, mapping, results)?;
        }
        Ok(carries)
    }

    /// For each block of a layer, what each of its counters would hold had it never wrapped.
    fn full_values(
        &self,
        level: usize,
        carries: &Carries,
    ) -> impl Iterator<Item = impl Iterator<Item = Bounds> + Clone> {
        let layout = self.table.geometry.layouts[level];
        let mut wrapped_before = 0;
        (0..layout.mapping.blocks).map(move |block| {
            let counters = block * layout.mapping.block_len..(block + 1) * layout.mapping.block_len;
            let counters = counters.map(move |counter| self.table.read(level, counter));
            let mut rank = wrapped_before;
            wrapped_before += counters.clone().filter(|&(_, wrapped)| wrapped).count();
            counters.map(
                #[inline(always)]
                move |(value, wrapped)| {
                    let restored = |carries: &[u64]| {
                        let carried =
                            carries.get(rank).map_or(0, |&carry| carry * u64::from(wrapped));
                        (carried.saturating_mul(1 << layout.bits) | value).min(self.total)
                    };
                    let range =
                        Bounds { lower: restored(&carries.lower), upper: restored(&carries.upper) };
                    rank += usize::from(wrapped);
                    range
                },
            )
        })
    }

    /// Adds each unknown with its decoded count.
    fn recount(&mut self, unknowns: &[Unknown], counts: &[u64]) -> Result<()> {
        dispatch!(self.simd, |_| {
            let (mut hashes, mut weights) = ([0; CHUNK], [0; CHUNK]);
            for (start, chunk) in (0..).step_by(CHUNK).zip(unknowns.chunks(CHUNK)) {
                for (i, unknown) in chunk.iter().enumerate() {
                    if let Some(ahead) = unknowns.get(start + CHUNK + i) {
                        prefetch(&counts[ahead.index as usize]);
                    }
                    (hashes[i], weights[i]) = (unknown.hash, counts[unknown.index as usize]);
                }
                self.add_hashes(&hashes, chunk.len(), |i| weights[i]).map_err(|_| UNEXPLAINED)?;
            }
            Ok(())
        })
    }
}
