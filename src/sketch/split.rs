//! A sketch taken apart, so that each row and the top-k list can be on different threads.
//!
//! If all parts get the same keys in the same order, they end exactly as `add_burst` would leave
//! them. The list needs each key's estimate just after its update, when the rows may already have
//! gone on. So each row leaves a *reading* for each key: what its counter held at that moment.

use arrayvec::ArrayVec;

use super::grid::{Grid, median};
use super::prehashed::first_chunk;
use super::rules::cap_at_totals;
use super::settings::{Counters, Kind, MAX_ROWS};
use super::top::TopList;
use super::{CHUNK, Sketch};
use crate::counters::{BitFields, Fold, Line, Spot, with_fields};
use crate::keys::{Keys, weight_at};
use crate::simd::dispatch;

/// A Count Sketch's reading for a pool that has failed. No counter is this far below 0.
const IGNORED: u64 = i64::MIN.cast_unsigned();

/// The parts, which borrow the sketch.
pub(crate) struct Split<'a> {
    pub(crate) rows: ArrayVec<RowPart<'a>, MAX_ROWS>,
    pub(crate) list: Option<ListPart<'a>>,
    pub(crate) budget: Budget<'a>,
}

/// One row of counters.
pub(crate) struct RowPart<'a> {
    grid: &'a Grid,
    lines: &'a mut [Line],
    index: usize,
}

/// The top-k list.
pub(crate) struct ListPart<'a> {
    grid: &'a Grid,
    top: &'a mut TopList,
    /// The sketch's total after the last key offered.
    total: u64,
}

/// The sketch's total, and how far it can rise before a key might be refused.
pub(crate) struct Budget<'a> {
    total: &'a mut u64,
    limit: u64,
}

impl Sketch {
    /// The total up to which rows can take keys without looking at each other, if they ever can.
    pub(super) fn safe_total(&self) -> Option<u64> {
        match (self.settings.kind, self.settings.counters) {
            (Kind::Conservative, _) | (Kind::CountSketch, Counters::Fixed32) => None,
            (Kind::CountSketch, _) => Some(i64::MAX as u64),
            (Kind::CountMin, Counters::Fixed32) => Some(u32::MAX.into()),
            (Kind::CountMin, _) => Some(u64::MAX),
        }
    }

    pub(crate) fn split_by_rows(&mut self) -> Option<Split<'_>> {
        let (limit, grid) = (self.safe_total()?, &self.grid);
        let rows = self.lines.chunks_mut(grid.row_lines).enumerate();
        let (top, total) = (&mut self.top, self.total);
        Some(Split {
            rows: rows.map(|(index, lines)| RowPart { grid, lines, index }).collect(),
            list: top.is_kept().then_some(ListPart { grid, top, total }),
            budget: Budget { total: &mut self.total, limit },
        })
    }
}

impl Grid {
    /// Count-Min or Count Sketch on one row, for at most a chunk.
    #[inline(always)]
    fn add_and_read(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        (spots, len): (&[Spot; CHUNK], usize),
        weights: Option<&[u64]>,
        mut readings: Option<&mut [u64]>,
    ) {
        if self.fold != Fold::SignedSum {
            let (row, mut counts) = ((std::slice::from_ref(spots), len), [u64::MAX; CHUNK]);
            let Some(readings) = readings else {
                return self.add_to_rows::<false>(fields, lines, row, weights, &mut counts);
            };
            self.add_to_rows::<true>(fields, lines, row, weights, &mut counts);
            return readings.copy_from_slice(&counts[..len]);
        }
        for (i, spot) in spots[..len].iter().enumerate() {
            self.add_with_signs(
                fields,
                lines,
                [spot].into_iter(),
                weight_at(weights, i).cast_signed(),
            );
            if let Some(readings) = &mut readings {
                readings[i] =
                    self.read_signed(fields, lines, spot).map_or(IGNORED, i64::cast_unsigned);
            }
        }
    }
}

impl RowPart<'_> {
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// Adds the keys with these words for this row. Their weight was spent from the [`Budget`].
    pub(crate) fn add(
        &mut self,
        words: &[u64],
        weights: Option<&[u64]>,
        mut readings: Option<&mut [u64]>,
    ) {
        let (grid, lines, row) = (self.grid, &mut *self.lines, self.index);
        dispatch!(grid.simd, |isa| with_fields!(grid.scheme, |fields| {
            // Each chunk's lines load while the one before it is added.
            let mut spots = [[Spot::default(); CHUNK]; 2];
            grid.fetch(isa, lines, (row, 0), words, &mut spots[0]);
            for (turn, start) in (0..words.len()).step_by(CHUNK).enumerate() {
                let end = words.len().min(start + CHUNK);
                if end < words.len() {
                    grid.fetch(isa, lines, (row, 0), &words[end..], &mut spots[(turn + 1) % 2]);
                }
                let weights = weights.map(|weights| &weights[start..end]);
                let readings = readings.as_deref_mut().map(|readings| &mut readings[start..end]);
                grid.add_and_read(
                    fields,
                    lines,
                    (&spots[turn % 2], end - start),
                    weights,
                    readings,
                );
            }
        }));
    }
}

impl ListPart<'_> {
    /// Hears of keys that every row has added. `words` are those for the first row.
    pub(crate) fn offer(
        &mut self,
        keys: Keys<'_>,
        words: &[u64],
        weights: Option<&[u64]>,
        readings: &[&[u64]],
    ) {
        let is_signed = self.grid.fold == Fold::SignedSum;
        dispatch!(self.grid.simd, |_| for (start, chunk) in keys.chunks(CHUNK) {
            let weights = weights.map(|weights| &weights[start..][..chunk.len()]);
            let mut estimates = [u64::MAX; CHUNK];
            if is_signed {
                for (i, estimate) in estimates[..chunk.len()].iter_mut().enumerate() {
                    let counts = readings
                        .iter()
                        .map(|row| row[start + i])
                        .filter(|&reading| reading != IGNORED);
                    *estimate =
                        median(counts.map(u64::cast_signed)).unwrap_or(i64::MAX).max(0) as u64;
                }
            } else {
                for row in readings {
                    for (estimate, &count) in estimates.iter_mut().zip(&row[start..]) {
                        *estimate = count.min(*estimate);
                    }
                }
            }
            cap_at_totals(self.grid, &mut estimates[..chunk.len()], weights, self.total);
            self.total += weights.map_or(chunk.len() as u64, |weights| weights.iter().sum());
            let mut room = None;
            self.top.offer_chunk(
                chunk,
                first_chunk(&words[start..], &mut room),
                &estimates,
                weights,
            );
        });
    }
}

impl Budget<'_> {
    /// Adds `weight` to the total, if no row could refuse it.
    pub(crate) fn spend(&mut self, weight: u128) -> bool {
        let total = u128::from(*self.total) + weight;
        let fits = total <= self.limit.into();
        if fits {
            *self.total = total as u64;
        }
        fits
    }
}
