//! Growing and shrinking a chain, which pushes later buckets along and pulls them back.
//!
//! To insert a cell, all cells from there to the next free one move up, and each bucket that starts
//! among them ends up one further from its home. A deletion moves them back, as far as the next
//! bucket that is at home. One cell usually takes a single splice of each array. Several cells, a
//! saturated anchor or the seam take the general code in `insert_many` and `delete_many`.
//!
//! Wherever in a chain a cell comes or goes, its bit in `ends` does so at the chain's start. The
//! end mark then moves like any other bit.

use std::ops::Range;

use super::FULL;
use super::geometry::CHAINS;
use super::store::{Chain, Store, with_ops};
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::simd::{Isa, WordOps, delete_field, insert_field};

const CROWDED: Error =
    Error::new(ErrorKind::Full, c"the add would move more cells than max_shift allows");

impl Store {
    /// Checks that `count` cells may be put into `chain` before cell `at`.
    #[inline(always)]
    pub(super) fn check_room(&self, chain: Chain, at: usize, count: u64) -> Result<()> {
        ensure(count <= self.free() as u64, FULL)?;
        let Some(max_shift) = self.max_shift else { return Ok(()) };
        let limit = at.saturating_add(max_shift.get());
        ensure(self.has_room_before(limit, chain.bucket(), count as usize), CROWDED)
    }

    /// Whether `wanted` cells are free between `bucket` and cell `limit`. The table has that many.
    #[inline(never)]
    fn has_room_before(&self, limit: usize, bucket: usize, mut wanted: usize) -> bool {
        let mut nth = bucket;
        while wanted > 0 && self.geometry.lapped(nth).1 < limit {
            let gap = self.gap_after(nth);
            wanted = wanted.saturating_sub((gap.start..gap.end.min(limit)).len());
            nth += 1;
        }
        wanted == 0
    }

    /// Puts one cell into `chain` before cell `at`. The table has a free cell.
    #[inline(always)]
    pub(super) fn insert_one<I: Isa>(
        &mut self,
        ops: WordOps<I>,
        chain: Chain,
        at: usize,
        value: u64,
    ) {
        let mut next = chain.bucket() + 1;
        let limit = loop {
            let Some(at_home) = self.anchors.next_at_home(next) else {
                return self.insert_many(chain, at, 1, value);
            };
            next = at_home;
            // The cell before a bucket at home is either free or the end of a chain.
            let home = self.geometry.home(next);
            if self.ends.load(home - 1) & 1 == 0 {
                break home;
            }
            next += 1;
        };
        // Free cells are zero, so moving them too saves looking for the first.
        let (bits, width) = (self.bits(at..limit), self.lanes.width as u32);
        insert_field(ops.isa, self.cells.padded_mut(), bits, width, value);
        insert_field(
            ops.isa,
            self.ends.padded_mut(),
            chain.start..limit,
            1,
            (chain.len == 0).into(),
        );
        self.anchors.push(chain.bucket() + 1..next);
        self.index[chain.bucket()] |= 1 << (chain.id % CHAINS);
        self.used += 1;
    }

    /// Takes cell `at` out of `chain`.
    #[inline(always)]
    pub(super) fn delete_one<I: Isa>(&mut self, ops: WordOps<I>, chain: Chain, at: usize) {
        let Some(next) = self.anchors.next_at_home(chain.bucket() + 1) else {
            return self.delete_many(chain, at, 1);
        };
        let limit = self.geometry.home(next);
        let (bits, width) = (self.bits(at..limit), self.lanes.width as u32);
        delete_field(ops.isa, self.cells.padded_mut(), bits, width);
        delete_field(ops.isa, self.ends.padded_mut(), chain.start..limit, 1);
        self.anchors.pull(chain.bucket() + 1..next);
        self.index[chain.bucket()] ^= u64::from(chain.len == 1) << (chain.id % CHAINS);
        self.used -= 1;
    }

    /// Puts `count` cells of `value` into `chain` before cell `at`, anywhere in the table, and
    /// moves no cell twice. The table has that many free cells.
    #[cold]
    pub(super) fn insert_many(&mut self, chain: Chain, at: usize, count: usize, value: u64) {
        let (mut last, mut wanted) = (chain.bucket(), count);
        let mut gap = self.gap_after(last);
        while gap.len() < wanted {
            wanted -= gap.len();
            last += 1;
            gap = self.gap_after(last);
        }
        // Going back, each run of cells moves by all the free cells that are taken after it.
        let (mut run_end, mut by) = (gap.start, wanted);
        for nth in (chain.bucket() + 1..=last).rev() {
            let gap = self.gap_after(nth - 1);
            let (bucket, _) = self.geometry.lapped(nth);
            self.anchors.set(bucket, self.anchors.get(bucket) + by);
            if !gap.is_empty() {
                self.move_up(gap.end..run_end, by);
                (run_end, by) = (gap.start, by + gap.len());
            }
        }
        self.cells.copy_up(self.bits(at..run_end), count * self.lanes.width);
        (at..at + count).for_each(|at| self.set_cell(at, value));
        self.ends.copy_up(chain.start..run_end, count);
        self.ends.zero(chain.start..chain.start + count);
        self.ends.write(chain.end() + count - 1, 1, 1);
        self.index[chain.bucket()] |= 1 << (chain.id % CHAINS);
        self.used += count;
    }

    /// Takes `count` cells out of `chain` from `at` on, anywhere in the table.
    #[cold]
    pub(super) fn delete_many(&mut self, chain: Chain, at: usize, count: usize) {
        with_ops!(self, |ops| {
            let later_chains = (self.index[chain.bucket()] >> (chain.id % CHAINS)).count_ones();
            let mut end = self.skip(ops, chain.start, later_chains as usize);
            self.cells.copy_down(self.bits(at + count..end), count * self.lanes.width);
            self.ends.copy_down(chain.start + count..end, count);
            // Each bucket follows as far as the one before it went, but not beyond its home.
            let mut by = count;
            for nth in chain.bucket() + 1.. {
                let (bucket, home) = self.geometry.lapped(nth);
                let distance = end.saturating_sub(home);
                if distance < by {
                    self.zero(end - by..end - distance);
                    by = distance;
                }
                if by == 0 {
                    break;
                }
                let start = end;
                end = self.skip(ops, start, self.chains_in(bucket));
                self.move_down(start..end, by);
                self.anchors.set(bucket, distance - by);
            }
        });
        self.index[chain.bucket()] ^= u64::from(chain.len == count) << (chain.id % CHAINS);
        self.used -= count;
    }

    /// The free cells between the `nth` bucket and the next.
    fn gap_after(&self, nth: usize) -> Range<usize> {
        let ((_, home), (next, next_home)) =
            (self.geometry.lapped(nth), self.geometry.lapped(nth + 1));
        match self.anchors.get(next) {
            0 => next_home - self.ends.zeros_at_end(home..next_home)..next_home,
            _ => 0..0,
        }
    }

    fn move_up(&mut self, cells: Range<usize>, by: usize) {
        self.cells.copy_up(self.bits(cells.clone()), by * self.lanes.width);
        self.ends.copy_up(cells, by);
    }

    fn move_down(&mut self, cells: Range<usize>, by: usize) {
        self.cells.copy_down(self.bits(cells.clone()), by * self.lanes.width);
        self.ends.copy_down(cells, by);
    }

    fn zero(&mut self, cells: Range<usize>) {
        self.cells.zero(self.bits(cells.clone()));
        self.ends.zero(cells);
    }
}
