//! The rows of a sketch: where a key's counters are, and what happens when one outgrows its pool.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::hashing::Digests;
use super::settings::{MAX_ROWS, OnFailure, Settings};
use crate::hash::{reduce, splitmix};
use crate::pool::{Fields, Fold, Ladder, Line, Spot, Unpacked, unzigzag};
use crate::simd::prefetch;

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

/// For each row, the spots of `N` keys.
pub(super) type Spots<const N: usize> = ArrayVec<[Spot; N], MAX_ROWS>;

/// The unchanging description of a sketch's table. Its methods are handed the lines.
pub(super) struct Grid {
    pub(super) ladder: Ladder,
    pub(super) fold: Fold,
    pub(super) on_failure: OnFailure,
    pub(super) rows: usize,
    pub(super) row_lines: usize,
    /// The lines of a row that hold pools. Any others are its spill area of 64-bit counters.
    pub(super) pool_lines: usize,
}

impl Grid {
    pub(super) fn new(settings: &Settings, ladder: Ladder) -> Self {
        Self {
            ladder,
            fold: settings.fold(),
            on_failure: settings.on_failure(),
            rows: settings.rows as usize,
            row_lines: settings.row_lines as usize,
            pool_lines: (settings.row_lines - settings.spill_lines()) as usize,
        }
    }

    /// The spots in `row`, which starts at `first_line`, of the keys with these words.
    ///
    /// Every product but the first is 32 by 32 bits, which all vector units have.
    #[inline(always)]
    pub(super) fn locate_in_row<const N: usize>(
        &self,
        row: usize,
        first_line: usize,
        words: [u64; N],
    ) -> [Spot; N] {
        let scale =
            |fraction: u64, range: usize| u64::from(fraction as u32) * u64::from(range as u32);
        let (pools, slots) = (self.ladder.pools_per_line(), self.ladder.slots());
        let mut spots = [Spot::default(); N];
        for (spot, word) in spots.iter_mut().zip(words) {
            let mixed = word.wrapping_mul(MULTIPLIERS[row]);
            let line = scale(mixed >> 32, self.pool_lines) >> 32;
            let pool = scale(mixed, pools);
            let slot = scale(pool, slots);
            *spot = Spot::new(first_line as u64 + line, pool >> 32, slot >> 32, slot >> 31 & 1);
        }
        spots
    }

    /// Finds the counters of `len` keys in every row, and starts loading their lines.
    #[inline(always)]
    pub(super) fn locate<const N: usize>(
        &self,
        lines: &[Line],
        digests: &Digests<N>,
        len: usize,
        spots: &mut Spots<N>,
    ) {
        for row in 0..self.rows {
            spots.push(self.locate_in_row(row, row * self.row_lines, digests.row(row)));
            for spot in &spots[row][..len] {
                prefetch(lines.as_ptr().wrapping_add(spot.line()));
            }
        }
    }

    /// Every pool in these rows, as the spot of its first slot.
    pub(super) fn pools(&self, rows: Range<usize>) -> impl Iterator<Item = Spot> + use<'_> {
        let lines = rows.flat_map(|row| (row * self.row_lines..).take(self.pool_lines));
        lines.flat_map(|line| {
            (0..self.ladder.pools_per_line())
                .map(move |pool| Spot::new(line as u64, pool as u64, 0, 0))
        })
    }

    /// The lines of `row`'s spill area.
    pub(super) fn spill_area(&self, row: usize) -> Range<usize> {
        row * self.row_lines + self.pool_lines..(row + 1) * self.row_lines
    }

    /// The word of the table that stands in for `slot` of the failed pool at `pool`.
    fn spill_word(&self, pool: &Spot, slot: usize) -> usize {
        let area = self.spill_area(pool.line() / self.row_lines);
        let slot_in_row = (pool.line() % self.row_lines * 8 + pool.pool()) * 64 + slot;
        area.start * 8 + reduce(splitmix(0, slot_in_row as u64), area.len() as u64 * 8) as usize
    }

    /// The counter at `spot`, unless its pool has failed and is ignored.
    #[inline(always)]
    pub(super) fn read(&self, fields: impl Fields, lines: &[Line], spot: &Spot) -> Option<u64> {
        let line = &lines[spot.line()];
        if fields.has_failed(line, spot) {
            return (self.on_failure == OnFailure::Offload)
                .then(|| lines.as_flattened()[self.spill_word(spot, spot.slot())]);
        }
        Some(fields.get(line, spot))
    }

    /// The least of a key's counters, or `total` if that is less.
    #[inline(always)]
    pub(super) fn minimum<const N: usize>(
        &self,
        fields: impl Fields,
        lines: &[Line],
        spots: &Spots<N>,
        key: usize,
        total: u64,
    ) -> u64 {
        let mut least = total;
        for row in spots {
            least = least.min(self.read(fields, lines, &row[key]).unwrap_or(total));
        }
        least
    }

    /// The median of a key's signed counters, or `total` if it has none.
    #[inline(always)]
    pub(super) fn median<const N: usize>(
        &self,
        fields: impl Fields,
        lines: &[Line],
        spots: &Spots<N>,
        key: usize,
        total: u64,
    ) -> i64 {
        let mut values = ArrayVec::<i64, MAX_ROWS>::new();
        for spot in spots.iter().map(|row| &row[key]) {
            if let Some(value) = self.read(fields, lines, spot).map(unzigzag) {
                values.push(if spot.is_negative() { value.saturating_neg() } else { value });
            }
        }
        values.sort_unstable();
        match values.len() {
            0 => total.cast_signed(),
            len => values[(len - 1) / 2].midpoint(values[len / 2]),
        }
    }

    /// Replaces the counter at `spot` with `change` of it, however many bits that takes.
    #[inline(always)]
    pub(super) fn update(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spot: &Spot,
        change: impl Fn(u64) -> u64,
    ) {
        let line = &mut lines[spot.line()];
        if fields.has_failed(line, spot)
            || !fields.try_set(line, spot, change(fields.get(line, spot)))
        {
            self.update_slowly(lines, spot, &change);
        }
    }

    /// Like [`update`](Self::update), for a counter that is out of bits or a pool that has failed.
    /// Returns what the counter then reads, or `u64::MAX` if it is ignored.
    #[cold]
    #[inline(never)]
    pub(super) fn update_slowly(
        &self,
        lines: &mut [Line],
        spot: &Spot,
        change: &dyn Fn(u64) -> u64,
    ) -> u64 {
        if let Some(mut counts) = self.ladder.unpack(&lines[spot.line()], spot.pool()) {
            let counter = self.ladder.counter_of(&counts, spot.slot());
            counts.values[counter] = change(counts.values[counter]);
            if self.store(lines, spot, &mut counts) {
                return counts.values[self.ladder.counter_of(&counts, spot.slot())];
            }
        } else if self.on_failure == OnFailure::Offload {
            let word = &mut lines.as_flattened_mut()[self.spill_word(spot, spot.slot())];
            *word = change(*word);
        }
        match self.on_failure {
            OnFailure::Offload => lines.as_flattened()[self.spill_word(spot, spot.slot())],
            _ => u64::MAX,
        }
    }

    /// Puts `counts` in the pool at `pool`. If they fit no level, it fails and this returns false.
    #[inline(always)]
    pub(super) fn store(&self, lines: &mut [Line], pool: &Spot, counts: &mut Unpacked) -> bool {
        let fits = self.ladder.refit(&mut lines[pool.line()], pool.pool(), counts, self.fold);
        if !fits {
            self.give_up(lines, pool, counts);
        }
        fits
    }

    /// Marks the pool at `pool` as failed, and spills `counts` if there is somewhere to.
    pub(super) fn give_up(&self, lines: &mut [Line], pool: &Spot, counts: &Unpacked) {
        self.ladder.fail(&mut lines[pool.line()], pool.pool());
        if self.on_failure == OnFailure::Offload {
            for (slot, &count) in counts.values.iter().enumerate() {
                let word = &mut lines.as_flattened_mut()[self.spill_word(pool, slot)];
                *word = self.fold.sum(*word, count);
            }
        }
    }
}
