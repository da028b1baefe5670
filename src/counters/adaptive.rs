//! Adaptive pools: eight counters that give way to fewer, wider ones as each pool needs.
//!
//! The levels are part of the snapshot format. docs/sketch.md says how they were chosen.

use std::num::NonZeroU64;

use super::level::PoolLevel;
use super::shape::{Shape, mask_between};

pub(super) const SLOTS: usize = 8;

/// Each level's shape, and the slots at which its counters start.
pub(super) const LEVELS: [PoolLevel; 8] = PoolLevel::chain([
    (Shape::of(8, 7, 4), 0b1111_1111),
    (Shape::of(7, 8, 4), 0b1111_1101),
    (Shape::of(6, 10, 3), 0b1111_0101),
    (Shape::of(5, 11, 2), 0b1101_0101),
    (Shape::of(4, 12, 3), 0b0101_0101),
    (Shape::of(3, 13, 3), 0b0101_0001),
    (Shape::of(2, 16, 4), 0b0001_0001),
    (Shape::of(1, 64, 1), 0b0000_0001),
]);

/// Where a pool that has a head start begins, and the counts that its bits are shared out for. It
/// is the first level in which every counter holds a full-sized packet.
pub(super) const HEAD_START: (usize, [u64; 5]) = (3, [8191, 8191, 8191, 8191, 0]);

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
pub(super) static MASKS: MaskTable =
    MaskTable(by_slot!(NonZeroU64::MAX, |level, rank, counter| {
        let starts = level.shape.boundaries(rank);
        NonZeroU64::new(mask_between(starts[counter], starts[counter + 1])).unwrap()
    }));

/// The first bit of each slot's counter, by configuration.
pub(super) static STARTS: [[u8; SLOTS]; 256] =
    by_slot!(0, |level, rank, counter| level.shape.boundaries(rank)[counter]);

/// The configuration in which a slot's counter is a step wider, and that step: 0 if there is none.
pub(super) static WIDER: [[(u8, u8); SLOTS]; 256] = by_slot!((0, 0), |level, rank, counter| {
    match level.shape.widened(rank, counter) {
        Some(rank) => ((level.first_config + rank) as u8, level.shape.step_bits() as u8),
        None => (0, 0),
    }
});

/// Spare rows at the end keep the index in range for any two bytes as configuration and slot, so
/// the compiler drops the bounds check. `NonZeroU64` likewise spares `trailing_zeros` a test for 0.
#[repr(align(64))]
pub(super) struct MaskTable(pub(super) [[NonZeroU64; SLOTS]; 256 + 256 / SLOTS]);
