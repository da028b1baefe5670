//! How each kind of sketch changes a key's counters.

use super::CHUNK;
use super::grid::Grid;
use super::locate::KeySpots;
use super::settings::OnFailure;
use crate::pool::{Fields, Fold, Line, Spot, zigzag};

impl Grid {
    /// Count-Min on one row, for at most a chunk of keys. Each row sees the keys in order, so going
    /// row by row leaves what going key by key would. If `NOTE`, `counts` gets each key's counter
    /// just after its update.
    #[inline(always)]
    pub(super) fn add_to_row<const NOTE: bool>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: &[Spot],
        weights: Option<&[u64]>,
        counts: &mut [u64],
    ) {
        macro_rules! add_each {
            ($weights:expr, |$line:ident, $spot:ident, $weight:ident| $try_add:expr) => {
                unrolled(
                    spots,
                    $weights,
                    counts,
                    #[inline(always)]
                    |$spot, $weight, count| {
                        let $line = $spot.line_in_mut(lines);
                        let sum =
                            $try_add.unwrap_or_else(|| self.add_slowly(lines, $spot, $weight));
                        if NOTE {
                            *count = sum;
                        }
                    },
                )
            };
        }
        match weights {
            None => add_each!(&[1; CHUNK], |line, spot, weight| fields.try_increment(line, spot)),
            Some(weights) => {
                add_each!(weights, |line, spot, weight| fields.try_add(line, spot, weight))
            }
        }
    }

    /// Count-Min for one key. Returns the least of its counters.
    #[inline(always)]
    pub(super) fn add<'a>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: impl KeySpots<'a>,
        weight: u64,
    ) -> u64 {
        let mut least = u64::MAX;
        for spot in spots {
            let count = fields.try_add(spot.line_in_mut(lines), spot, weight);
            least = least.min(count.unwrap_or_else(|| self.add_slowly(lines, spot, weight)));
        }
        least
    }

    #[inline(always)]
    fn add_slowly(&self, lines: &mut [Line], spot: &Spot, weight: u64) -> u64 {
        self.update_slowly(lines, *spot, move |count| count.saturating_add(weight))
    }

    /// Count-Min's removal for one key, whose counters all hold `weight`.
    pub(super) fn subtract<'a>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: impl KeySpots<'a>,
        weight: u64,
    ) {
        for spot in spots {
            self.update(fields, lines, spot, |count| count.saturating_sub(weight));
        }
    }

    /// Conservative Update for one key, in a sketch whose total was `total`. Returns its estimate.
    #[inline(always)]
    pub(super) fn raise<'a>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: impl KeySpots<'a>,
        weight: u64,
        total: u64,
    ) -> u64 {
        let target = self.minimum(fields, lines, spots.clone(), total) + weight;
        for spot in spots {
            self.update(fields, lines, spot, move |count| count.max(target));
        }
        target
    }

    /// [`raise`](Self::raise) for four rows, which is the default. It finds each counter once, and
    /// has one branch. If a counter is out of bits, it changes nothing and returns `None`.
    #[inline(always)]
    pub(super) fn try_raise_four(
        fields: impl Fields,
        lines: &mut [Line],
        spots: [&Spot; 4],
        weight: u64,
        total: u64,
    ) -> Option<u64> {
        let (mut shifts, mut counts) = ([0; 4], [0; 4]);
        // Limits are all ones, so their intersection is the least. A failed pool's is 0.
        let (mut least, mut limit) = (total, u64::MAX);
        for (row, spot) in spots.into_iter().enumerate() {
            let line = spot.line_in(lines);
            let mask = fields.mask(line, spot);
            shifts[row] = mask.trailing_zeros();
            counts[row] = (line[spot.pool()] & mask).wrapping_shr(shifts[row]);
            least = least.min(counts[row]);
            limit &= mask.wrapping_shr(shifts[row]);
        }
        let target = least + weight;
        if target > limit {
            return None;
        }
        for (row, spot) in spots.into_iter().enumerate() {
            let rise = target.saturating_sub(counts[row]);
            spot.line_in_mut(lines)[spot.pool()] += rise.wrapping_shl(shifts[row]);
        }
        Some(target)
    }

    /// Count Sketch for one key.
    #[inline(always)]
    pub(super) fn add_with_signs<'a>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: impl KeySpots<'a>,
        weight: i64,
    ) {
        for spot in spots {
            let change = signed_for(spot, weight);
            self.update(fields, lines, spot, move |count| Fold::SignedSum.sum(count, change));
        }
    }
}

/// Lowers each estimate to the total just after its key, which only ignored pools and a Count
/// Sketch's noise can exceed. `total` is the total before the first.
#[inline(always)]
pub(super) fn cap_at_totals(
    grid: &Grid,
    estimates: &mut [u64],
    weights: Option<&[u64]>,
    mut total: u64,
) {
    if grid.on_failure == OnFailure::Ignore || grid.fold == Fold::SignedSum {
        for (i, estimate) in estimates.iter_mut().enumerate() {
            total += weight_at(weights, i);
            *estimate = total.min(*estimate);
        }
    }
}

/// What a Count Sketch adds to the counter at `spot`.
#[inline(always)]
pub(super) fn signed_for(spot: &Spot, weight: i64) -> u64 {
    zigzag(std::hint::select_unpredictable(spot.is_negative(), -weight, weight))
}

#[inline(always)]
pub(super) fn weight_at(weights: Option<&[u64]>, index: usize) -> u64 {
    weights.map_or(1, |weights| weights[index])
}

/// Visits the spots with their weights and counts, eight to a turn: the compiler does not unroll a
/// loop that has a slow path, and a turn costs a sixth of an update.
#[inline(always)]
fn unrolled(
    spots: &[Spot],
    weights: &[u64],
    counts: &mut [u64],
    mut visit: impl FnMut(&Spot, u64, &mut u64),
) {
    let (weights, last_weights) = weights[..spots.len()].as_chunks::<8>();
    let (counts, last_counts) = counts[..spots.len()].as_chunks_mut::<8>();
    let (spots, last_spots) = spots.as_chunks::<8>();
    for ((spots, weights), counts) in spots.iter().zip(weights).zip(counts) {
        macro_rules! each {
            ($($i:literal)*) => { $(visit(&spots[$i], weights[$i], &mut counts[$i]);)* };
        }
        each!(0 1 2 3 4 5 6 7);
    }
    for ((spot, &weight), count) in last_spots.iter().zip(last_weights).zip(last_counts) {
        visit(spot, weight, count);
    }
}
