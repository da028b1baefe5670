//! Adaptive pools: eight counters that give way to fewer, wider ones as each pool needs.
//!
//! The levels are part of the snapshot format. docs/sketch.md says how they were chosen.

use super::ladder::Level;
use super::shape::{Shape, mask_between};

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

/// [`Shape::pack`] at `level`. With the shape a constant it has no division and no loop, which
/// matters with byte weights: there every young pool goes through most levels.
#[inline(always)]
pub(super) fn pack(level: usize, values: &[u64]) -> Option<(u32, u64)> {
    macro_rules! at_levels {
        ($($level:literal)*) => {
            match level {
                $($level => LEVELS[$level].shape.pack(&values[..SLOTS - $level]),)*
                _ => None,
            }
        };
    }
    at_levels!(0 1 2 3 4 5 6 7)
}

/// The bits of each slot's counter, by configuration. It hides the level from the fast path, and
/// one configuration's masks share a cache line.
pub(super) static MASKS: Masks = {
    let mut masks = [[0; SLOTS]; _];
    let (mut level, mut config) = (0, 0);
    while level < LEVELS.len() {
        let Level { shape, first_config, .. } = LEVELS[level];
        let starts = shape.boundaries(config - first_config);
        let mut slot = 0;
        while slot < SLOTS {
            let counter = LEVELS[level].counter_of(slot);
            masks[config as usize][slot] = mask_between(starts[counter], starts[counter + 1]);
            slot += 1;
        }
        config += 1;
        if config == LEVELS[level].end_config {
            level += 1;
        }
    }
    Masks(masks)
};

/// The spare rows let any byte serve as a slot, so that indexing needs no check.
#[repr(align(64))]
pub(super) struct Masks(pub(super) [[u64; SLOTS]; 256 + 256 / SLOTS]);
