//! Repacking an adaptive pool whose counter has run out of bits.
//!
//! Usually the pool's last counter has bits to spare, and [`try_widen`] shifts some over. Otherwise
//! [`refit`] must find the first level that holds all the counts. With byte weights a new pool
//! needs that four or five times, and the level cannot be predicted. So `refit` tries all eight
//! levels at once, with no branch:
//!
//! 1. Each level joins two counters of the one before. So only 15 *groups* of slots ever have a
//!    counter: the eight slots alone, and one more for each later level. Work out each group's
//!    count.
//! 2. Look up the bits that each count needs. The answer is a word with one byte for each level.
//! 3. Add those words up. Each byte is now the size of the whole pool at its level.
//! 4. Take the first level whose byte is at most 64. The partial sums say where its counters start.

use super::adaptive::{LEVELS, MASKS, SLOTS, STARTS, WIDER};
use super::fields::BitFields;
use super::fold::Fold;
use super::line::{Line, LineFormat};
use super::spot::Spot;

const GROUPS: usize = SLOTS + LEVELS.len() - 1;
/// A 1 in every level's byte.
const EACH_LEVEL: u64 = u64::from_le_bytes([1; LEVELS.len()]);

/// Gives the counter at `spot` the value `count` and one more step of bits, from the last counter,
/// if that is enough and there is one to spare. Most counters that run out need no more.
#[inline(always)]
pub(crate) fn try_widen(fields: impl BitFields, line: &mut Line, spot: &Spot, count: u64) -> bool {
    let (word, config) = (line[spot.pool()], LineFormat::Narrow.config(line, spot.pool()));
    let ((wider, step), mask) = (WIDER[config][spot.slot() % SLOTS], fields.mask(line, spot));
    let (start, below) = (mask.trailing_zeros(), !mask & (mask - 1));
    let is_spare = word <= u64::MAX >> step;
    // Where no step is left, `step` is 0 and the count is still too large.
    let fits = is_spare & (count >> step <= mask >> start);
    if fits {
        line[spot.pool()] = (word & !(mask | below)) << step | count << start | word & below;
        LineFormat::Narrow.set_config(line, spot.pool(), wider.into());
    }
    fits
}

/// Gives the counter at `spot` the value `count`, which is too large for its bits, at the first
/// level that holds the pool. It leaves what [`PoolScheme::refit`](super::PoolScheme::refit) would.
#[inline(always)]
pub(crate) fn refit(line: &mut Line, spot: &Spot, count: u64, fold: Fold) {
    match fold {
        // Compiled apart, as it is the usual one and has the least to do.
        Fold::Max => refit_folding(line, *spot, count, Fold::Max),
        _ => refit_folding(line, *spot, count, fold),
    }
}

#[inline(always)]
fn refit_folding(line: &mut Line, spot: Spot, count: u64, fold: Fold) {
    let (word, config) = (line[spot.pool()], LineFormat::Narrow.config(line, spot.pool()));
    let old_level = usize::from(TABLES.levels[config]);

    // The last value stays 0, for the slots at which no counter starts.
    let mut values = [0; GROUPS + 1];
    for slot in 0..SLOTS {
        values[slot] = (word & MASKS.0[config][slot].get()) >> STARTS[config][slot];
    }
    values[spot.slot() % SLOTS] = count;
    if fold != Fold::Max {
        // Slots that already share a counter each read all of it, and a sum must take it once.
        for (slot, value) in values[..SLOTS].iter_mut().enumerate() {
            let is_own = MASKS.0[config][slot] == MASKS.0[config][spot.slot()];
            let is_first = LEVELS[old_level % LEVELS.len()].starts >> slot & 1 == 1;
            *value = u64::from(is_first) * if is_own { count } else { *value };
        }
    }
    for (group, [lower, upper]) in (SLOTS..).zip(JOINS) {
        values[group] = fold.share(values[lower], values[upper]);
    }

    // At every level, the bits of the counter that starts at each slot, and then where it ends.
    let mut ends = [0; SLOTS];
    for (group, slot) in FIRST_SLOTS.into_iter().enumerate() {
        ends[slot] += TABLES.widths[group][values[group].leading_zeros() as usize];
    }
    for slot in 1..SLOTS {
        ends[slot] += ends[slot - 1];
    }
    // Adding 63 sets the top bit of each byte that is above 64. The last level always fits, and the
    // shift rules out those finer than the pool's present one.
    let fitting = !(ends[SLOTS - 1] + 63 * EACH_LEVEL) & (128 * EACH_LEVEL) << (8 * old_level);
    let level = fitting.trailing_zeros() as usize / 8 % LEVELS.len();

    let value_at = |slot: usize| values[TABLES.groups[level][slot] as usize % values.len()];
    let (mut word, mut config) = (value_at(0), LEVELS[level].end_config as u8 - 1);
    for slot in 1..SLOTS {
        let start = (ends[slot - 1] >> (8 * level)) as usize % 64;
        word |= value_at(slot) << start;
        config -= TABLES.ranks_lost[level][slot][start];
    }
    line[spot.pool()] = word;
    LineFormat::Narrow.set_config(line, spot.pool(), config.into());
}

/// For each level, the group that starts at each slot, or [`GROUPS`] if none does.
const GROUPS_AT: [[u8; SLOTS]; LEVELS.len()] = {
    let (mut groups, mut level) = ([[0, 1, 2, 3, 4, 5, 6, 7]; LEVELS.len()], 1);
    while level < LEVELS.len() {
        let [lower, upper] = joined_slots(level);
        groups[level] = groups[level - 1];
        (groups[level][lower], groups[level][upper]) = ((SLOTS + level - 1) as u8, GROUPS as u8);
        level += 1;
    }
    groups
};

/// For each level after the first, the two groups that it joins.
const JOINS: [[usize; 2]; LEVELS.len() - 1] = {
    let (mut joins, mut level) = ([[0; 2]; LEVELS.len() - 1], 1);
    while level < LEVELS.len() {
        let ([lower, upper], groups) = (joined_slots(level), GROUPS_AT[level - 1]);
        joins[level - 1] = [groups[lower] as usize, groups[upper] as usize];
        level += 1;
    }
    joins
};

/// The first slot of each group.
const FIRST_SLOTS: [usize; GROUPS] = {
    let (mut slots, mut group) = ([0; GROUPS], 0);
    while group < GROUPS {
        slots[group] = if group < SLOTS { group } else { joined_slots(group + 1 - SLOTS)[0] };
        group += 1;
    }
    slots
};

/// The first slots of the two counters that become one at `level`.
const fn joined_slots(level: usize) -> [usize; 2] {
    let upper = LEVELS[level - 1].starts ^ LEVELS[level].starts;
    [(LEVELS[level].starts & (upper - 1)).ilog2() as usize, upper.ilog2() as usize]
}

/// What [`refit`] looks up, behind one address.
struct RefitTables {
    /// By configuration.
    levels: [u8; 256],
    /// [`GROUPS_AT`].
    groups: [[u8; SLOTS]; LEVELS.len()],
    /// By group and its value's leading zeros: a byte for each level, with the bits that it needs.
    widths: [[u64; 65]; GROUPS],
    /// [`Shape::rank_lost`](super::Shape::rank_lost) by level, first slot and first bit.
    ranks_lost: [[[u8; 64]; SLOTS]; LEVELS.len()],
}

static TABLES: RefitTables = {
    let mut tables = RefitTables {
        levels: [0; _],
        groups: GROUPS_AT,
        widths: [[0; _]; _],
        ranks_lost: [[[0; _]; _]; _],
    };
    let mut level = 0;
    while level < LEVELS.len() {
        let (mut config, mut starts) = (LEVELS[level].first_config, LEVELS[level].starts);
        while config < LEVELS[level].end_config {
            tables.levels[config as usize] = level as u8;
            config += 1;
        }
        while starts != 0 {
            tables.enter_counter(level, starts.trailing_zeros() as usize);
            starts &= starts - 1;
        }
        level += 1;
    }
    tables
};

impl RefitTables {
    /// Fills in the counter that starts at `slot` at `level`.
    const fn enter_counter(&mut self, level: usize, slot: usize) {
        let (shape, counter) = (LEVELS[level].shape, LEVELS[level].counter_of(slot) as u32);
        // Widths are capped where they already rule the level out, so that no sum outgrows its
        // byte.
        let too_wide = 65 - (shape.per_pool() - 1) * shape.start_bits();
        let mut bits = 0;
        while bits <= 64 {
            let width = shape.width_for(counter, bits);
            let width = if width < too_wide { width } else { too_wide };
            self.widths[self.groups[level][slot] as usize][64 - bits as usize] |=
                (width as u64) << (8 * level);
            if bits < 64 {
                self.ranks_lost[level][slot][bits as usize] = shape.rank_lost(counter, bits) as u8;
            }
            bits += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::counters::{Adaptive, PoolScheme};

    /// Whether no counter but the last has a step to spare, as after any history of adds.
    fn is_tight(scheme: &PoolScheme, line: &Line) -> bool {
        let (mut repacked, mut counts) = (*line, scheme.unpack(line, 3).unwrap());
        scheme.refit(&mut repacked, 3, &mut counts, Fold::Max) && repacked == *line
    }

    #[test]
    fn the_quick_refits_are_the_general_one() {
        let (scheme, mut rng) = (PoolScheme::adaptive(), testkit::Rng::with_seed(1));
        let mut widenings = 0;
        for fold in [Fold::Max, Fold::Sum, Fold::SignedSum].repeat(1000) {
            let mut empty = [Line::default()];
            scheme.clear(&mut empty);
            let (mut quick, mut general) = (empty[0], empty[0]);
            for bits in 1..=60 {
                let (spot, count) =
                    (Spot::new(0, 3, rng.usize(..SLOTS)), rng.u64(..1 << bits) >> rng.u8(..9));
                let mut counts = scheme.unpack(&general, 3).unwrap();
                let counter = scheme.counter_of(&counts, spot.slot());
                let has_run_out = !Adaptive::new().try_set(&mut general, &spot, count);
                if !has_run_out {
                    // Neither the boundaries nor the other counters move.
                    quick = general;
                    continue;
                }
                if rng.bool()
                    && is_tight(&scheme, &quick)
                    && try_widen(Adaptive::new(), &mut quick, &spot, count)
                {
                    widenings += 1;
                } else {
                    refit(&mut quick, &spot, count, fold);
                }
                counts.values[counter] = count;
                assert!(scheme.refit(&mut general, 3, &mut counts, fold));
                assert_eq!(quick, general);
            }
        }
        assert!(widenings > 1000, "{widenings}");
    }
}
