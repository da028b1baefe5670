//! Chains of cells, found by rank and select.
//!
//! A key's hash picks one of a bucket's 64 *chains*, and its fingerprint is kept in a *cell* of
//! that chain. Chains have no pointers and no fixed places. Their cells lie end to end in one
//! circular array, and two bitmaps say whose they are: `index` marks the chains that have cells,
//! and `ends` marks the last cell of each.
//!
//! ```text
//! index   0 1 0 1 1 0 ...     chains 1, 3 and 4 have cells
//! ends    0 1 1 0 0 1
//! cells   a b c d e f         chain 1 is a b, chain 3 is c, chain 4 is d e f
//! ```
//!
//! So a chain with n marked chains before it (its rank) starts after the n-th end (a select).
//!
//! A bucket starts at its *home* cell, or where the bucket before it ends if that is later. Its
//! *anchor* records how far from home that is. Free cells are zero in both `cells` and `ends`.
//! Positions keep counting up past the array's end, the *seam*, and wrap only when they are used.

use std::hint::select_unpredictable;
use std::num::NonZero;
use std::ops::Range;

use super::anchors::{Anchors, SATURATED};
use super::bit_ring::{BitRing, WINDOW};
use super::geometry::{CHAINS, Geometry};
use super::lanes::CellLanes;
use crate::error::Result;
use crate::memory::{Allocator, Buffer};
use crate::simd::{Isa, Pdep, Simd, WordOps, low_bits, prefetch};

/// `with_ops!(store, |ops| body)` evaluates `body`, compiled for the store's instruction set.
macro_rules! with_ops {
    ($store:expr, |$ops:ident| $body:expr) => {
        $crate::simd::dispatch!($store.simd, |isa| {
            let $ops = $store.pdep.at(isa);
            $body
        })
    };
}
pub(super) use with_ops;

pub(super) struct Store {
    pub(super) geometry: Geometry,
    pub(super) lanes: CellLanes,
    pub(super) simd: Simd,
    pub(super) pdep: Pdep,
    pub(super) index: Buffer<u64>,
    pub(super) anchors: Anchors,
    pub(super) ends: BitRing,
    pub(super) cells: BitRing,
    pub(super) used: usize,
    /// The most cells that one add may move or fill.
    pub(super) max_shift: Option<NonZero<usize>>,
}

/// The cells of one chain, or the place where they would go.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    /// Counted through the whole table.
    pub(super) id: usize,
    pub(super) start: usize,
    pub(super) len: usize,
}

impl Chain {
    #[inline(always)]
    pub(super) fn bucket(self) -> usize {
        self.id / CHAINS
    }

    #[inline(always)]
    pub(super) fn end(self) -> usize {
        self.start + self.len
    }
}

impl Store {
    pub(super) fn new(geometry: Geometry, allocator: Allocator) -> Result<Self> {
        Ok(Self {
            // The largest first, so that an absurd size fails before any page is touched.
            cells: BitRing::new(geometry.cells * geometry.cell_bits(), allocator)?,
            ends: BitRing::new(geometry.cells, allocator)?,
            index: Buffer::zeroed(geometry.buckets, allocator)?,
            anchors: Anchors::new(geometry.buckets, allocator)?,
            geometry,
            lanes: CellLanes::new(geometry.cell_bits()),
            simd: Simd::current(),
            pdep: Pdep::detect(),
            used: 0,
            max_shift: None,
        })
    }

    pub(super) fn clear(&mut self) {
        self.index.zero();
        self.anchors.bytes_mut().fill(0);
        self.ends.clear();
        self.cells.clear();
        self.used = 0;
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.index.size_bytes()
            + self.anchors.size_bytes()
            + self.ends.size_bytes()
            + self.cells.size_bytes()
    }

    #[inline(always)]
    pub(super) fn free(&self) -> usize {
        self.geometry.cells - self.used
    }

    /// The cells from `at` on, as many as [`CellLanes`] counts. Beyond the seam they read as free.
    #[inline(always)]
    pub(super) fn window(&self, at: usize) -> u64 {
        self.cells.load(at * self.lanes.width)
    }

    #[inline(always)]
    pub(super) fn cell(&self, at: usize) -> u64 {
        self.cells.read(at * self.lanes.width) & low_bits(self.lanes.width)
    }

    #[inline(always)]
    pub(super) fn set_cell(&mut self, at: usize, value: u64) {
        self.cells.write(at * self.lanes.width, self.lanes.width, value);
    }

    /// The bits of `cells` in their ring.
    #[inline(always)]
    pub(super) fn bits(&self, cells: Range<usize>) -> Range<usize> {
        cells.start * self.lanes.width..cells.end * self.lanes.width
    }

    /// Starts loading what it takes to find a chain of `bucket`.
    #[inline(always)]
    pub(super) fn prefetch_index(&self, bucket: usize) {
        prefetch(self.index.as_ptr().wrapping_add(bucket));
        self.anchors.prefetch(bucket);
        self.ends.prefetch(self.geometry.home(bucket), 1);
    }

    /// Starts loading the cells that an update of `bucket` will most likely move.
    #[inline(always)]
    pub(super) fn prefetch_cells(&self, bucket: usize) {
        let home = self.geometry.home(bucket) * self.lanes.width;
        self.cells.prefetch(home, 2);
    }

    /// How many chains of its bucket come before chain `id`, and 1 if it has cells or else 0. The
    /// second is a number and not a `bool`, since a branch on it could not be predicted.
    #[inline(always)]
    fn rank(&self, id: usize) -> (u32, u64) {
        let (index, bit) = (self.index[id / CHAINS], id % CHAINS);
        ((index & low_bits(bit)).count_ones(), index >> bit & 1)
    }

    #[inline(always)]
    pub(super) fn is_occupied(&self, id: usize) -> bool {
        self.rank(id).1 == 1
    }

    /// Where `bucket` starts, unless its anchor is saturated.
    #[inline(always)]
    fn anchored(&self, bucket: usize) -> Option<usize> {
        let anchor = self.anchors.get(bucket);
        (anchor != SATURATED).then(|| self.geometry.home(bucket) + anchor)
    }

    /// Finds chain `id` if it ends before the seam, and within `WINDOWS` windows, 1 or 2, of its
    /// bucket's start.
    #[inline(always)]
    pub(super) fn near_chain<const WINDOWS: usize, I: Isa>(
        &self,
        ops: WordOps<I>,
        id: usize,
    ) -> Option<Chain> {
        /// The windows overlap, so that a short chain lies wholly in one of them.
        const STEP: usize = 48;
        let ((mut rank, occupied), mut from) = (self.rank(id), self.anchored(id / CHAINS)?);
        let mut ends = self.ends.load(from);
        if WINDOWS == 2 {
            let passed = (ends & low_bits(STEP)).count_ones();
            let second = (from + STEP, self.ends.load(from + STEP), rank.wrapping_sub(passed));
            (from, ends, rank) = select_unpredictable(rank > passed, second, (from, ends, rank));
        }
        // A chain starts at the bucket's first cell and after each end.
        let from_start = ops.clear_lowest(ends << 1 | 1, rank);
        let from_end = from_start & from_start.wrapping_sub(occupied);
        let (start, end) = (from_start.trailing_zeros(), from_end.trailing_zeros());
        let chain = Chain { id, start: from + start as usize, len: (end - start) as usize };
        (from_end != 0).then_some(chain)
    }

    /// Finds chain `id` wherever it is.
    pub(super) fn chain(&self, id: usize) -> Chain {
        with_ops!(self, |ops| {
            let (rank, occupied) = self.rank(id);
            let start = self.skip(ops, self.first_cell(ops, id / CHAINS), rank as usize);
            Chain { id, start, len: self.skip(ops, start, occupied as usize) - start }
        })
    }

    /// Where `bucket` starts.
    #[inline(always)]
    fn first_cell<I: Isa>(&self, ops: WordOps<I>, bucket: usize) -> usize {
        // Pushed buckets leave no gaps, so a saturated anchor is recovered by skipping the chains
        // since the last exact one. There is one: even a full table has a bucket at home.
        let (mut exact, mut chains, mut lap) = (bucket, 0, 0);
        while self.anchors.get(exact) == SATURATED {
            if exact == 0 {
                (exact, lap) = (self.geometry.buckets, self.geometry.cells);
            }
            exact -= 1;
            chains += self.chains_in(exact);
        }
        self.skip(ops, self.geometry.home(exact) + self.anchors.get(exact), chains) - lap
    }

    #[inline(always)]
    pub(super) fn chains_in(&self, bucket: usize) -> usize {
        self.index[bucket].count_ones() as usize
    }

    /// The cell after the `chains` chains that start at `at`.
    #[inline(always)]
    pub(super) fn skip<I: Isa>(&self, ops: WordOps<I>, mut at: usize, mut chains: usize) -> usize {
        loop {
            let ends = self.ends.read(at) & low_bits(WINDOW);
            let here = ends.count_ones() as usize;
            if chains <= here {
                return at + ops.select(ends << 1 | 1, chains as u32) as usize;
            }
            (at, chains) = (at + WINDOW, chains - here);
        }
    }

    /// Every chain that has cells, in order.
    pub(super) fn chains(&self) -> impl Iterator<Item = Chain> {
        let mut at = with_ops!(self, |ops| self.first_cell(ops, 0));
        let ids = self.index.iter().enumerate().flat_map(|(bucket, &index)| {
            let rests =
                std::iter::successors(Some(index), |&rest| Some(rest & rest.wrapping_sub(1)));
            let rests = rests.take_while(|&rest| rest != 0);
            rests.map(move |rest| bucket * CHAINS + rest.trailing_zeros() as usize)
        });
        ids.map(move |id| {
            let start = at.max(self.geometry.home(id / CHAINS));
            at = start + 1;
            while !self.ends.bit(at - 1) {
                at += 1;
            }
            Chain { id, start, len: at - start }
        })
    }
}
