//! How each kind of sketch changes a key's counters.

mod plain;

use std::borrow::Borrow;

use super::CHUNK;
use super::grid::{Grid, KeySpots};
use super::settings::OnFailure;
use crate::counters::{BitFields, Fold, Line, Spot, try_widen, zigzag};
use crate::keys::weight_at;

impl Grid {
    /// Count-Min for `len` keys, at most a chunk, in each of `rows`. Each row sees the keys in
    /// order, so going row by row leaves what going key by key would. If `ESTIMATE`, it lowers each
    /// key's entry in `estimates` to what its counters read just after its update.
    #[inline(always)]
    pub(super) fn add_to_rows<const ESTIMATE: bool>(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        (rows, len): (&[[Spot; CHUNK]], usize),
        weights: Option<&[u64]>,
        estimates: &mut [u64; CHUNK],
    ) {
        let (len, mut counts) = (len.min(CHUNK), [0; CHUNK]);
        for spots in rows {
            match weights {
                None => unrolled(
                    len,
                    #[inline(always)]
                    |key| counts[key] = self.increment(fields, lines, &spots[key]),
                ),
                Some(weights) => {
                    for (key, &weight) in weights[..len].iter().enumerate() {
                        counts[key] = self.add_weight(fields, lines, &spots[key], weight);
                    }
                }
            }
            if ESTIMATE {
                for (estimate, &count) in estimates.iter_mut().zip(&counts) {
                    *estimate = count.min(*estimate);
                }
            }
        }
    }

    /// Adds 1 to a counter, and returns what it then reads.
    #[inline(always)]
    fn increment(&self, fields: impl BitFields, lines: &mut [Line], spot: &Spot) -> u64 {
        let count = fields.try_increment(spot.line_in_mut(lines), spot);
        count.unwrap_or_else(|| self.add_slowly(lines, spot, 1))
    }

    /// The same for any weight. Weights outgrow young adaptive pools so often that widening a
    /// counter is done here, while its parts are still in registers.
    #[inline(always)]
    fn add_weight<F: BitFields>(
        &self,
        fields: F,
        lines: &mut [Line],
        spot: &Spot,
        weight: u64,
    ) -> u64 {
        let line = spot.line_in_mut(lines);
        if let Some(count) = fields.try_add(line, spot, weight) {
            return count;
        }
        if !F::IS_ADAPTIVE {
            return self.add_slowly(lines, spot, weight);
        }
        let count = fields.get(line, spot).saturating_add(weight);
        if !try_widen(fields, line, spot, count) {
            self.refit_adaptive(line, *spot, count);
        }
        fields.get(line, spot)
    }

    /// Count-Min for one key. Returns the least of its counters.
    #[inline(always)]
    pub(super) fn add(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spots: impl KeySpots,
        weight: u64,
    ) -> u64 {
        let mut least = u64::MAX;
        for spot in spots {
            let (spot, line) = (spot.borrow(), spot.borrow().line_in_mut(lines));
            let count = fields.try_add(line, spot, weight);
            least = least.min(count.unwrap_or_else(|| self.add_slowly(lines, spot, weight)));
        }
        least
    }

    #[inline(always)]
    fn add_slowly(&self, lines: &mut [Line], spot: &Spot, weight: u64) -> u64 {
        self.update_slowly(lines, *spot, move |count| count.saturating_add(weight))
    }

    /// Count-Min's removal for one key, whose counters all hold `weight`.
    pub(super) fn subtract(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spots: impl KeySpots,
        weight: u64,
    ) {
        for spot in spots {
            self.update(fields, lines, spot.borrow(), |count| count.saturating_sub(weight));
        }
    }

    /// Conservative Update for one key, in a sketch whose total was `total`. Returns its estimate.
    #[inline(always)]
    pub(super) fn raise(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spots: impl KeySpots,
        weight: u64,
        total: u64,
    ) -> u64 {
        let target = self.minimum(fields, lines, spots.clone(), total) + weight;
        for spot in spots {
            self.update(fields, lines, spot.borrow(), move |count| count.max(target));
        }
        target
    }

    /// [`raise`](Self::raise), by way of [`try_raise_four`](Self::try_raise_four) where it can.
    #[inline(always)]
    pub(super) fn raise_one(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spots: impl Iterator<Item = Spot> + Clone,
        weight: u64,
        total: u64,
    ) -> u64 {
        let mut rest = spots.clone();
        if let [Some(a), Some(b), Some(c), Some(d), None] = std::array::from_fn(|_| rest.next())
            && let Some(new) = Self::try_raise_four(fields, lines, [&a, &b, &c, &d], weight, total)
        {
            return new;
        }
        self.raise(fields, lines, spots, weight, total)
    }

    /// [`raise`](Self::raise) for four rows, which is the default. It finds each counter once, and
    /// has one branch. If a counter is out of bits, it changes nothing and returns `None`.
    #[inline(always)]
    pub(super) fn try_raise_four(
        fields: impl BitFields,
        lines: &mut [Line],
        spots: [&Spot; 4],
        weight: u64,
        total: u64,
    ) -> Option<u64> {
        let (mut shifts, mut counts) = ([0; 4], [0; 4]);
        // `limit` is the most that all four counters can hold. Each one's most is 2^width - 1, so
        // AND finds the least of them. A failed pool's is 0.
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
    pub(super) fn add_with_signs(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        spots: impl KeySpots,
        weight: i64,
    ) {
        for spot in spots {
            let change = signed_for(spot.borrow(), weight);
            self.update(fields, lines, spot.borrow(), move |count| {
                Fold::SignedSum.sum(count, change)
            });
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

/// The sum of a chunk's weights, if each is so small that the sum cannot have wrapped.
#[inline(always)]
pub(super) fn quick_sum(weights: &[u64]) -> Option<u64> {
    let (sum, bits) =
        weights.iter().fold((0_u64, 0), |(sum, bits), &w| (sum.wrapping_add(w), bits | w));
    (bits <= u64::MAX / CHUNK as u64).then_some(sum)
}

/// Visits `0..len` in a loop that is unrolled eight times. The compiler does not unroll one that
/// has a slow path, and the loop's own instructions would cost a sixth of each update.
#[inline(always)]
fn unrolled(len: usize, mut visit: impl FnMut(usize)) {
    let mut first = 0;
    while first + 7 < len {
        macro_rules! each {
            ($($i:literal)*) => { $(visit(first + $i);)* };
        }
        each!(0 1 2 3 4 5 6 7);
        first += 8;
    }
    for i in first..len {
        visit(i);
    }
}
