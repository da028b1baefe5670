//! Adaptive pools: eight counters that give way to fewer, wider ones as each pool needs.
//!
//! The levels are part of the snapshot format. docs/sketch.md says how they were chosen.

use std::hint::select_unpredictable;

use super::ladder::{Fold, Level};
use super::line::{Format, Line};
use super::shape::{Shape, mask_between};
use super::spot::Spot;

pub(super) const SLOTS: usize = 8;

/// Each level's shape, and the slots at which its counters start.
pub(super) const LEVELS: [Level; 8] = Level::chain([
    (Shape::of(8, 7, 4), 0b1111_1111),
    (Shape::of(7, 8, 4), 0b1111_1101),
    (Shape::of(6, 10, 3), 0b1111_0101),
    (Shape::of(5, 11, 2), 0b1101_0101),
    (Shape::of(4, 12, 3), 0b0101_0101),
    (Shape::of(3, 13, 3), 0b0101_0001),
    (Shape::of(2, 16, 4), 0b0001_0001),
    (Shape::of(1, 64, 1), 0b0000_0001),
]);

/// Gives the counter at `spot` the value `count` and one more step of bits, from the last counter,
/// if that is enough and there is one to spare. Most counters that run out need no more.
#[inline(always)]
pub(crate) fn try_widen(line: &mut Line, spot: &Spot, count: u64) -> bool {
    let (word, config) = (line[spot.pool()], Format::Narrow.config(line, spot.pool()));
    let (wider, step) = WIDER[config][spot.slot() % SLOTS];
    let (old, new) = (MASKS.0[config][spot.slot()], MASKS.0[usize::from(wider)][spot.slot()]);
    let below = old.wrapping_sub(1) & !old;
    let is_spare = word.leading_zeros() >= u32::from(step);
    let fits = is_spare & (step > 0) & (count <= new.wrapping_shr(new.trailing_zeros()));
    if fits {
        let above = (word & !(old | below)) << step;
        line[spot.pool()] = above | count << new.trailing_zeros() | word & below;
        Format::Narrow.set_config(line, spot.pool(), wider.into());
    }
    fits
}

/// Gives the counter at `spot` the value `count`, going down the levels until the pool holds it.
///
/// It is [`Ladder::refit`](super::Ladder::refit) with every shape a constant, so without loops or
/// divisions. That matters with byte weights, where each young pool goes through most levels.
#[inline(always)]
pub(crate) fn refit(line: &mut Line, spot: &Spot, count: u64, fold: Fold) {
    let (word, config) = (line[spot.pool()], Format::Narrow.config(line, spot.pool()));
    let masks = &MASKS.0[config];
    let mut by_slot = [0; SLOTS];
    for (value, &mask) in by_slot.iter_mut().zip(masks) {
        let old = (word & mask).wrapping_shr(mask.trailing_zeros());
        *value = select_unpredictable(mask == masks[spot.slot()], count, old);
    }
    macro_rules! try_levels {
        ($($level:literal)*) => {$(
            if let Some((rank, word)) = pack_at::<$level>(config as u32, &mut by_slot, fold) {
                line[spot.pool()] = word;
                return Format::Narrow.set_config(line, spot.pool(), LEVELS[$level].first_config + rank);
            }
        )*};
    }
    try_levels!(0 1 2 3 4 5 6 7);
}

/// Packs a pool that was at `config` at `LEVEL`, unless it is past that level or does not fit. Each
/// counter's value is at its first slot, and the levels before this one were tried.
#[inline(always)]
fn pack_at<const LEVEL: usize>(
    config: u32,
    by_slot: &mut [u64; SLOTS],
    fold: Fold,
) -> Option<(u32, u64)> {
    let (level, first_slots) = const { (LEVELS[LEVEL], first_slots(LEVELS[LEVEL])) };
    if config >= level.end_config {
        return None;
    }
    if config < level.first_config {
        let joining =
            (LEVELS[LEVEL.saturating_sub(1)].starts ^ level.starts).trailing_zeros() as usize;
        let joined = first_slots[level.counter_of(joining)];
        by_slot[joined] = fold.share(by_slot[joined], by_slot[joining]);
    }
    let mut values = [0; SLOTS];
    for (value, slot) in values.iter_mut().zip(first_slots) {
        *value = by_slot[slot];
    }
    level.shape.pack(&values[..level.counters()])
}

const fn first_slots(level: Level) -> [usize; SLOTS] {
    let (mut first_slots, mut slot) = ([0; SLOTS], SLOTS);
    while slot > 0 {
        slot -= 1;
        first_slots[level.counter_of(slot)] = slot;
    }
    first_slots
}

/// `by_slot!(fill, |level, rank, counter| entry)` is a table by configuration and slot.
macro_rules! by_slot {
    ($fill:expr, |$level:ident, $rank:ident, $counter:ident| $entry:expr) => {{
        let mut table = [[$fill; SLOTS]; _];
        let (mut level, mut config) = (0, 0);
        while level < LEVELS.len() {
            let ($level, mut slot) = (LEVELS[level], 0);
            while slot < SLOTS {
                let ($rank, $counter) = (config - $level.first_config, $level.counter_of(slot));
                table[config as usize][slot] = $entry;
                slot += 1;
            }
            config += 1;
            if config == $level.end_config {
                level += 1;
            }
        }
        table
    }};
}

/// The bits of each slot's counter, by configuration. It hides the level from the fast path, and
/// one configuration's masks share a cache line.
pub(super) static MASKS: Masks = Masks(by_slot!(0, |level, rank, counter| {
    let starts = level.shape.boundaries(rank);
    mask_between(starts[counter], starts[counter + 1])
}));

/// The configuration in which a slot's counter is a step wider, and that step: 0 if there is none.
static WIDER: [[(u8, u8); SLOTS]; 256] = by_slot!((0, 0), |level, rank, counter| {
    match level.shape.widened(rank, counter) {
        Some(rank) => ((level.first_config + rank) as u8, level.shape.step_bits() as u8),
        None => (0, 0),
    }
});

/// The spare rows let any byte serve as a slot, so that indexing needs no check.
#[repr(align(64))]
pub(super) struct Masks(pub(super) [[u64; SLOTS]; 256 + 256 / SLOTS]);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pool::fields::Adaptive;
    use crate::pool::{Fields, Ladder};

    #[test]
    fn the_quick_refits_are_the_general_one() {
        let (ladder, mut rng) = (Ladder::adaptive(), testkit::Rng::with_seed(1));
        let mut widenings = 0;
        for fold in [Fold::Max, Fold::Sum, Fold::SignedSum].repeat(200) {
            let mut empty = [Line::default()];
            ladder.clear(&mut empty);
            let (mut quick, mut general) = (empty[0], empty[0]);
            for bits in 1..=60 {
                let (spot, count) =
                    (Spot::new(0, 3, rng.usize(..SLOTS)), rng.u64(..1 << bits) >> rng.u8(..9));
                let mut counts = ladder.unpack(&general, 3).unwrap();
                let counter = ladder.counter_of(&counts, spot.slot());
                let has_run_out = !Adaptive::new().try_set(&mut general, &spot, count);
                if has_run_out && try_widen(&mut quick, &spot, count) {
                    widenings += 1;
                } else {
                    refit(&mut quick, &spot, count, fold);
                }
                counts.values[counter] = count;
                assert!(ladder.refit(&mut general, 3, &mut counts, fold));
                assert_eq!(quick, general);
            }
        }
        assert!(widenings > 1000, "{widenings}");
    }
}
