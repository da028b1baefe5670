//! The rows of a sketch: how a counter is read, and what happens when one outgrows its pool.

use std::borrow::Borrow;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::settings::{Counters, Kind, MAX_ROWS, OnFailure, Settings};
use crate::counters::{
    AnyBitFields, BitFields, Fold, Line, PoolScheme, Spot, Unpacked, refit, try_widen, unzigzag,
};
use crate::hash::{reduce, splitmix};
use crate::memory::CACHE_LINE;
use crate::simd::{Simd, dispatch};
use crate::unit::Unit;

/// The default number of rows, which one AVX2 vector locates.
pub(super) const FEW_ROWS: usize = 4;

/// One key's spot in each row.
pub(super) trait KeySpots: Iterator<Item: Borrow<Spot>> + Clone {}

impl<I: Iterator<Item: Borrow<Spot>> + Clone> KeySpots for I {}

/// The unchanging description of a sketch's table. Its methods are handed the lines.
pub(super) struct Grid {
    pub(super) simd: Simd,
    pub(super) scheme: PoolScheme,
    pub(super) fold: Fold,
    pub(super) on_failure: OnFailure,
    pub(super) rows: usize,
    pub(super) row_lines: usize,
    /// The lines of a row that hold pools. Any others are its spill area of 64-bit counters.
    pub(super) pool_lines: usize,
    /// Where each of the first rows starts, times 2^32.
    pub(super) row_starts: [u64; FEW_ROWS],
    /// The pools in a line, and the slots in a pool.
    pub(super) layout: [u8; 2],
    /// Whether queries can take the short way in `rules/plain.rs`: the least of a key's counters in
    /// at most [`FEW_ROWS`] of adaptive pools.
    pub(super) reads_plainly: bool,
    /// Whether adds can too, which takes Count-Min with no top-k list.
    pub(super) adds_plainly: bool,
    /// Whether bursts prefetch their lines. A Count-Min that fits any level 2 cache is an eighth
    /// faster without.
    pub(super) prefetches: bool,
}

impl Grid {
    pub(super) fn new(settings: &Settings, scheme: PoolScheme) -> Self {
        let is_plain = settings.counters == Counters::Adaptive && settings.rows <= FEW_ROWS as u32;
        // Starting with wider counters buys speed with error. That is too dear where shared
        // counters hold sums, and defeats Conservative Update, which is chosen for its low error.
        let trades_error = settings.kind == Kind::CountMin && !settings.removable;
        let scheme = match (settings.counters, settings.unit) {
            (Counters::Adaptive, Unit::Bytes) if trades_error => PoolScheme::adaptive_for_bytes(),
            _ => scheme,
        };
        Self {
            row_starts: std::array::from_fn(|row| {
                (row as u64 * u64::from(settings.row_lines)) << 32
            }),
            layout: [scheme.pools_per_line() as u8, scheme.slots() as u8],
            reads_plainly: is_plain && settings.kind != Kind::CountSketch,
            adds_plainly: is_plain && settings.kind == Kind::CountMin && settings.top_k == 0,
            simd: Simd::current(),
            scheme,
            fold: settings.fold(),
            on_failure: settings.on_failure(),
            prefetches: settings.kind != Kind::CountMin
                || settings.rows * settings.row_lines > (256 << 10) / CACHE_LINE as u32,
            rows: settings.rows as usize,
            row_lines: settings.row_lines as usize,
            pool_lines: (settings.row_lines - settings.spill_lines()) as usize,
        }
    }

    /// Every pool in these rows, as the spot of its first slot.
    pub(super) fn pools(&self, rows: Range<usize>) -> impl Iterator<Item = Spot> + use<'_> {
        let lines = rows.flat_map(|row| (row * self.row_lines..).take(self.pool_lines));
        lines.flat_map(|line| {
            (0..self.scheme.pools_per_line()).map(move |pool| Spot::new(line, pool, 0))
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
    pub(super) fn read(&self, fields: impl BitFields, lines: &[Line], spot: &Spot) -> Option<u64> {
        let line = spot.line_in(lines);
        if fields.has_failed(line, spot) {
            return (self.on_failure == OnFailure::Offload)
                .then(|| lines.as_flattened()[self.spill_word(spot, spot.slot())]);
        }
        Some(fields.get(line, spot))
    }

    /// The least of a key's counters, or `total` if that is less.
    #[inline(always)]
    pub(super) fn minimum(
        &self,
        fields: impl BitFields,
        lines: &[Line],
        spots: impl KeySpots,
        total: u64,
    ) -> u64 {
        let mut least = total;
        for spot in spots {
            least = least.min(self.read(fields, lines, spot.borrow()).unwrap_or(total));
        }
        least
    }

    /// The median of a key's signed counters, or `total` if it has none.
    #[inline(always)]
    pub(super) fn median(
        &self,
        fields: impl BitFields,
        lines: &[Line],
        spots: impl KeySpots,
        total: u64,
    ) -> i64 {
        median(spots.filter_map(|spot| self.read_signed(fields, lines, spot.borrow())))
            .unwrap_or(total.cast_signed())
    }

    /// What a Count Sketch's counter says of the key at `spot`.
    #[inline(always)]
    pub(super) fn read_signed(
        &self,
        fields: impl BitFields,
        lines: &[Line],
        spot: &Spot,
    ) -> Option<i64> {
        let count = unzigzag(self.read(fields, lines, spot)?);
        Some(if spot.is_negative() { count.saturating_neg() } else { count })
    }

    /// Replaces the counter at `spot` with `change` of it, however many bits that takes.
    #[inline(always)]
    pub(super) fn update(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spot: &Spot,
        change: impl Fn(u64) -> u64,
    ) {
        let line = spot.line_in_mut(lines);
        if fields.has_failed(line, spot)
            || !fields.try_set(line, spot, change(fields.get(line, spot)))
        {
            self.update_slowly(lines, *spot, change);
        }
    }

    /// Like [`update`](Self::update), for a counter that is out of bits or a pool that has failed.
    /// Returns what the counter then reads, or `u64::MAX` if it is ignored.
    #[cold]
    #[inline(never)]
    pub(super) fn update_slowly(
        &self,
        lines: &mut [Line],
        spot: Spot,
        change: impl Fn(u64) -> u64,
    ) -> u64 {
        let AnyBitFields::Adaptive(fields) = self.scheme.fields() else {
            return self.refit(lines, &spot, &change);
        };
        let line = spot.line_in_mut(lines);
        let count = change(fields.get(line, &spot));
        if !try_widen(fields, line, &spot, count) {
            self.refit_adaptive(line, spot, count);
        }
        fields.get(line, &spot)
    }

    #[cold]
    #[inline(never)]
    pub(super) fn refit_adaptive(&self, line: &mut Line, spot: Spot, count: u64) {
        let call = (line, spot, count, self.fold);
        dispatch!(self.simd, |_| {
            let (line, spot, count, fold) = { call };
            refit(line, &spot, count, fold);
        });
    }

    #[inline(never)]
    fn refit(&self, lines: &mut [Line], spot: &Spot, change: &dyn Fn(u64) -> u64) -> u64 {
        if let Some(mut counts) = self.scheme.unpack(spot.line_in(lines), spot.pool()) {
            let counter = self.scheme.counter_of(&counts, spot.slot());
            counts.values[counter] = change(counts.values[counter]);
            if self.store(lines, spot, &mut counts) {
                return counts.values[self.scheme.counter_of(&counts, spot.slot())];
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
        let fits = self.scheme.refit(&mut lines[pool.line()], pool.pool(), counts, self.fold);
        if !fits {
            self.give_up(lines, pool, counts);
        }
        fits
    }

    /// Marks the pool at `pool` as failed, and spills `counts` if there is somewhere to.
    pub(super) fn give_up(&self, lines: &mut [Line], pool: &Spot, counts: &Unpacked) {
        self.scheme.fail(&mut lines[pool.line()], pool.pool());
        if self.on_failure == OnFailure::Offload {
            for (slot, &count) in counts.values.iter().enumerate() {
                let word = &mut lines.as_flattened_mut()[self.spill_word(pool, slot)];
                *word = self.fold.sum(*word, count);
            }
        }
    }
}

/// The median of at most one value per row.
#[inline(always)]
pub(super) fn median(values: impl Iterator<Item = i64>) -> Option<i64> {
    let mut values: ArrayVec<_, MAX_ROWS> = values.collect();
    values.sort_unstable();
    Some(values[values.len().checked_sub(1)? / 2].midpoint(values[values.len() / 2]))
}
