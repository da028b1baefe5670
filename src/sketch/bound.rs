//! How far off an estimate can be.
//!
//! A row's *noise* is the mean weight that other keys put into a key's counter. By Markov's
//! inequality, a row is off by `c` times its noise with a chance of at most `1 / c`. Each kind's
//! `c` is chosen so that the rows together miss with a chance of `e^-rows`.

use std::f64::consts::E;

use super::Sketch;
use super::settings::{Kind, OnFailure};
use crate::counters::{Fold, Spot, unzigzag, with_fields};

/// The chance that one key's estimate misses the bound.
pub(super) fn error_probability(rows: u32) -> f64 {
    (-f64::from(rows)).exp()
}

/// The bound as a multiple of a row's noise.
pub(super) fn noise_multiple(kind: Kind, rows: u32) -> f64 {
    // A minimum misses only if every row does.
    if kind != Kind::CountSketch {
        return E;
    }
    // A median misses if half the rows do, all on one side. The signs make both sides as likely.
    let (mut too_small, mut enough) = (1.0_f64, 32.0);
    while enough - too_small > 1e-6 {
        let multiple = too_small.midpoint(enough);
        if 2.0 * chance_of_half(rows, 0.5 / multiple) <= error_probability(rows) {
            enough = multiple;
        } else {
            too_small = multiple;
        }
    }
    enough
}

/// The chance that at least half of `trials` events happen, each with `chance`.
fn chance_of_half(trials: u32, chance: f64) -> f64 {
    let (mut sum, mut ways) = (0.0, 1.0);
    for hits in (trials.div_ceil(2)..=trials).rev() {
        sum += ways * chance.powi(hits as i32) * (1.0 - chance).powi((trials - hits) as i32);
        ways *= f64::from(hits) / f64::from(trials - hits + 1);
    }
    sum
}

impl Sketch {
    /// The bound for any key, given how many pools are at each level and whether any has failed.
    pub(super) fn error_bound(&self, pools_at_level: &[u64], any_failed: bool) -> u64 {
        let grid = &self.grid;
        // Only a Count Sketch can read below 0 or above the total.
        let widest = if grid.fold == Fold::SignedSum { u64::MAX } else { self.total };
        // A heavy key coarsens its own pools, or makes them fail, in every row at once. So the
        // bound must assume the coarsest level that any pool is at, however few are.
        let coarsest = pools_at_level.iter().rposition(|&pools| pools > 0).unwrap_or(0);
        let mut collision_chance =
            self.sharing_pairs(coarsest) / self.pool_slots() / self.row_slots();
        match grid.on_failure {
            OnFailure::Ignore if any_failed => return widest,
            OnFailure::Offload if any_failed => collision_chance += 1.0 / self.spill_words(),
            _ => {}
        }
        let multiple = noise_multiple(self.settings.kind, self.settings.rows);
        let noise = self.total as f64 * collision_chance;
        let bound = |row| match grid.fold {
            Fold::Sum => multiple * noise,
            // After a halving, slots can get their own counters back, each with all the noise that
            // they had shared. The levels no longer show that, but the mean counter does.
            Fold::Max => multiple * noise.max(self.mean_counter(row)),
            // Negative counts cancel in the total, but they add to the noise.
            Fold::SignedSum => {
                let (magnitude, occupied) = self.magnitudes(row);
                // In a row this empty, a key so seldom meets another that any bound holds with the
                // chance required. So Count-Min's smaller multiple will do.
                let is_sparse = occupied as f64 * collision_chance * multiple <= 1.0;
                magnitude as f64 * collision_chance * if is_sparse { E } else { multiple }
            }
        };
        widest.min((0..grid.rows).map(bound).fold(0.0, f64::max).ceil() as u64)
    }

    /// The equally loaded counters that would be as good, on average, as a row with these pools.
    pub(super) fn width(&self, pools_at_level: &[u64], failed: u64) -> f64 {
        let levels = pools_at_level.iter().take(self.grid.scheme.levels().len()).enumerate();
        let sound: f64 =
            levels.map(|(level, &pools)| pools as f64 * self.sharing_pairs(level)).sum();
        let failed_slots = failed as f64 * self.pool_slots();
        let failed = match self.grid.on_failure {
            OnFailure::Offload => failed_slots * (1.0 + failed_slots / self.spill_words()),
            _ => failed_slots * self.row_slots(),
        };
        (self.row_slots().powi(2) / (sound + failed)).max(1.0)
    }

    /// The sum of a Count Sketch's counters in `row`, without their signs, and how many are not 0.
    pub(super) fn magnitudes(&self, row: usize) -> (u128, u64) {
        let grid = &self.grid;
        let pools = grid.pools(row..row + 1).filter_map(|pool| grid.unpack(&self.lines, &pool));
        let spilled = self.lines[grid.spill_area(row)].as_flattened().iter().copied();
        let counters = pools.flat_map(|counts| counts.values).chain(spilled);
        counters.fold((0, 0), |(sum, occupied), count| {
            (sum + u128::from(unzigzag(count).unsigned_abs()), occupied + u64::from(count != 0))
        })
    }

    /// What `row` says, on average, of a key that was never added.
    fn mean_counter(&self, row: usize) -> f64 {
        let (grid, mut sum) = (&self.grid, 0_u128);
        with_fields!(grid.scheme, |fields| for pool in grid.pools(row..row + 1) {
            for slot in 0..grid.scheme.slots() {
                let spot = Spot::new(pool.line(), pool.pool(), slot);
                sum += u128::from(grid.read(fields, &self.lines, &spot).unwrap_or(self.total));
            }
        });
        sum as f64 / self.row_slots()
    }

    /// The ordered pairs of a pool's slots that have one counter at `level`.
    fn sharing_pairs(&self, level: usize) -> f64 {
        let (level, slots) = (&self.grid.scheme.levels()[level], 0..self.grid.scheme.slots());
        let sharing =
            |a| slots.clone().filter(move |&b| level.counter_of(a) == level.counter_of(b));
        slots.clone().flat_map(sharing).count() as f64
    }

    fn pool_slots(&self) -> f64 {
        self.grid.scheme.slots() as f64
    }

    fn row_slots(&self) -> f64 {
        (self.grid.pool_lines * self.grid.scheme.pools_per_line()) as f64 * self.pool_slots()
    }

    fn spill_words(&self) -> f64 {
        self.lines[self.grid.spill_area(0)].as_flattened().len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_medians_multiple_matches_the_cases_that_have_a_formula() {
        // One row is its own median, and two miss if either does.
        let of_two = 0.5 / (1.0 - (1.0 - (-2.0_f64).exp() / 2.0).sqrt());
        for (rows, expected) in [(1, E), (2, of_two)] {
            assert!((noise_multiple(Kind::CountSketch, rows) - expected).abs() < 1e-5);
        }
        assert!(
            (3..=32).all(|rows| (5.0..16.0).contains(&noise_multiple(Kind::CountSketch, rows)))
        );
    }
}
