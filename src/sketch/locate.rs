//! From a key's hash to its counter in each row. It is part of the snapshot format.

use std::hint::black_box;

use arrayvec::ArrayVec;

use super::CHUNK;
use super::grid::Grid;
use super::hashing::{Digest, Digests};
use super::settings::MAX_ROWS;
use crate::hash::splitmix;
use crate::pool::{Line, Spot};
use crate::simd::{Isa, Lanes, prefetch, with_lanes};

/// One odd multiplier per row turns a key's hash into independent positions. The usual `a + r * b`
/// would make two keys that meet in two rows meet in all.
const MULTIPLIERS: [u64; MAX_ROWS] = {
    let (mut multipliers, mut row) = ([0; MAX_ROWS], 0);
    while row < MAX_ROWS {
        multipliers[row] = splitmix(0, row as u64) | 1;
        row += 1;
    }
    multipliers
};

const ROW_NUMBERS: [u64; MAX_ROWS] = {
    let (mut numbers, mut row) = ([0; MAX_ROWS], 0);
    while row < MAX_ROWS {
        numbers[row] = row as u64;
        row += 1;
    }
    numbers
};

/// For each row, the spots of a chunk of keys.
pub(super) type Spots = ArrayVec<[Spot; CHUNK], MAX_ROWS>;

/// One key's spot in each row.
pub(super) trait KeySpots<'a>: Iterator<Item = &'a Spot> + Clone {}

impl<'a, I: Iterator<Item = &'a Spot> + Clone> KeySpots<'a> for I {}

#[inline(always)]
pub(super) fn column(spots: &Spots, key: usize) -> impl KeySpots<'_> {
    spots.iter().map(move |row| &row[key])
}

impl Grid {
    /// The parts of each word's spot, in the row with this multiplier and first line. All products
    /// but the first are of 32 by 32 bits, which every vector unit has.
    #[inline(always)]
    fn parts<L: Lanes>(&self, words: L, multiplier: L, first_line: L) -> [L; 3] {
        let mixed = words.mul(multiplier);
        let line = mixed.shift_right(32).mul_halves(words.splat(self.pool_lines as u64));
        let pool = mixed.mul_halves(words.splat(self.pools_per_line.into()));
        let slot = pool.mul_halves(words.splat(self.slots.into()));
        [line.shift_right(32).add(first_line), pool, slot]
    }

    /// Finds the spots in `row` of the first `len` words, and starts loading their lines. The row
    /// starts at `first_line` of `lines`.
    #[inline(always)]
    pub(super) fn locate_in_row(
        &self,
        isa: impl Isa,
        lines: &[Line],
        (row, first_line): (usize, usize),
        (words, len): (&[u64; CHUNK], usize),
        spots: &mut [Spot; CHUNK],
    ) {
        with_lanes!(isa, |any| {
            let (multiplier, first_line) =
                (any.splat(MULTIPLIERS[row]), any.splat(first_line as u64));
            for start in (0..CHUNK / any.lanes()).map(|vector| vector * any.lanes()) {
                // A wide vector is done sooner than the test of whether it is needed.
                if any.lanes() > 1 || start < len {
                    Spot::store(
                        self.parts(any.load(&words[start..]), multiplier, first_line),
                        &mut spots[start..],
                    );
                }
            }
        });
        // Read back from memory: taking spots out of the registers one by one is slower.
        let spots = black_box(spots);
        if self.prefetches {
            for spots in &spots.as_chunks::<8>().0[..len.div_ceil(8)] {
                spots.iter().for_each(|spot| prefetch(spot.address(lines.as_ptr())));
            }
        }
    }

    /// Finds the counters of `len` keys in every row, and starts loading their lines.
    #[inline(always)]
    pub(super) fn locate(
        &self,
        isa: impl Isa,
        lines: &[Line],
        digests: &Digests,
        len: usize,
        spots: &mut Spots,
    ) {
        for row in 0..self.rows {
            spots.push([Spot::default(); CHUNK]);
            self.locate_in_row(
                isa,
                lines,
                (row, row * self.row_lines),
                (digests.row(row), len),
                &mut spots[row],
            );
        }
    }

    /// The same for one key, with a row in each lane. The result lies in `room`.
    #[inline(always)]
    pub(super) fn locate_one<'a>(
        &self,
        isa: impl Isa,
        lines: &[Line],
        digest: &Digest,
        room: &'a mut [Spot; MAX_ROWS],
    ) -> &'a [Spot] {
        with_lanes!(isa, |any| {
            let mut row = 0;
            while row < self.rows.min(MAX_ROWS + 1 - any.lanes()) {
                let first_lines =
                    any.load(&ROW_NUMBERS[row..]).mul_halves(any.splat(self.row_lines as u64));
                let words = any.load(&digest.0[row % digest.0.len()..]);
                Spot::store(
                    self.parts(words, any.load(&MULTIPLIERS[row..]), first_lines),
                    &mut room[row..],
                );
                row += any.lanes();
            }
        });
        let spots = &room[..self.rows];
        if self.prefetches {
            spots.iter().for_each(|spot| prefetch(spot.address(lines.as_ptr())));
        }
        spots
    }
}
