//! From a key's hash to its counter in each row. It is part of the snapshot format.
//!
//! Each row multiplies the hash by a constant of its own. The high half of the product, read as a
//! fraction of 1, is scaled by the lines in a row and picks one. The low half picks a pool of that
//! line in the same way, and the fraction that is left over picks a slot of that pool. Nothing
//! divides, so a vector can locate several keys at once, or several rows of one key.

use std::hint::black_box;

use arrayvec::ArrayVec;

use super::CHUNK;
use super::grid::{FEW_ROWS, Grid};
use super::hashing::Digests;
use super::settings::MAX_ROWS;
use crate::counters::{Adaptive, BitFields, Line, Spot};
use crate::hash::splitmix;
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

/// A short chunk is rounded up to a multiple of this many keys, so that only whole vectors are
/// used.
const STRIDE: usize = 8;

/// One key's spots in the first [`FEW_ROWS`].
pub(super) type FewSpots = [Spot; FEW_ROWS];

/// For each row, the spots of a chunk of keys.
pub(super) type Spots = ArrayVec<[Spot; CHUNK], MAX_ROWS>;

#[inline(always)]
pub(super) fn column(spots: &Spots, key: usize) -> impl Iterator<Item = &Spot> + Clone {
    spots.iter().map(move |row| &row[key])
}

/// A grid's sizes, each in every lane.
#[derive(Clone, Copy)]
struct Sizes<L> {
    lines: L,
    pools: L,
    slots: L,
}

impl<L: Lanes> Sizes<L> {
    #[inline(always)]
    fn new(any: L, grid: &Grid, [pools, slots]: [u8; 2]) -> Self {
        Self {
            lines: any.splat(grid.pool_lines as u64),
            pools: any.splat(pools.into()),
            slots: any.splat(slots.into()),
        }
    }

    /// The parts of each word's spot, in the row with this multiplier and first line times 2^32.
    /// All products but the first are of 32 by 32 bits, which every vector unit has.
    #[inline(always)]
    fn parts(self, words: L, multiplier: L, row_start: L) -> [L; 3] {
        let mixed = words.mul(multiplier);
        let line = mixed.shift_right(32).mul_halves(self.lines).add(row_start);
        let pool = mixed.mul_halves(self.pools);
        [line, pool, pool.mul_halves(self.slots)]
    }
}

impl Grid {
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
            let sizes = Sizes::new(any, self, self.layout);
            let (multiplier, row_start) =
                (any.splat(MULTIPLIERS[row]), any.splat((first_line as u64) << 32));
            let strides =
                words.as_chunks::<STRIDE>().0.iter().zip(spots.as_chunks_mut::<STRIDE>().0);
            for (words, spots) in strides.take(len.div_ceil(STRIDE)) {
                for start in (0..STRIDE / any.lanes()).map(|vector| vector * any.lanes()) {
                    let parts = sizes.parts(any.load(&words[start..]), multiplier, row_start);
                    Spot::store(parts, &mut spots[start..]);
                }
            }
        });
        // Read back from memory: taking spots out of the registers one by one is slower.
        let spots = black_box(spots);
        if self.prefetches {
            for spots in &spots.as_chunks::<STRIDE>().0[..len.div_ceil(STRIDE)] {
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

    /// The spots of one hash in adaptive pools, with a row in each lane.
    #[inline(always)]
    pub(super) fn locate_few(&self, isa: impl Isa, hash: u64) -> FewSpots {
        let mut spots = FewSpots::default();
        with_lanes!(short isa, |any| {
            let sizes = Sizes::new(any, self, Adaptive::LAYOUT);
            for row in (0..FEW_ROWS / any.lanes()).map(|vector| vector * any.lanes()) {
                let (multipliers, starts) = (any.load(&MULTIPLIERS[row..]), any.load(&self.row_starts[row..]));
                Spot::store(sizes.parts(any.splat(hash), multipliers, starts), &mut spots[row..]);
            }
        });
        spots
    }

    /// The same for one of those rows, without vectors.
    #[inline(always)]
    pub(super) fn locate_in_few(&self, hash: u64, row: usize) -> Spot {
        let sizes = Sizes::new(0, self, Adaptive::LAYOUT);
        Spot::from_parts(sizes.parts(hash, MULTIPLIERS[row], self.row_starts[row]))
    }

    /// The counters of one key, from its `word` for each row. Each is worked out as it is needed,
    /// and stays in registers.
    #[inline(always)]
    pub(super) fn locate_one<F: BitFields>(
        &self,
        _: F,
        word: impl Fn(usize) -> u64 + Copy,
    ) -> impl Iterator<Item = Spot> + Clone {
        let sizes =
            Sizes::new(0, self, if F::IS_ADAPTIVE { Adaptive::LAYOUT } else { self.layout });
        MULTIPLIERS[..self.rows].iter().enumerate().map(move |(row, &multiplier)| {
            let row_start = ((row * self.row_lines) as u64) << 32;
            Spot::from_parts(sizes.parts(word(row), multiplier, row_start))
        })
    }
}
