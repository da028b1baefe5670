//! Comparing all the cells of a window at once.

use super::bit_ring::WINDOW;
use crate::simd::low_bits;

/// A window seen as cells. Comparisons answer in the top bit of each cell.
#[derive(Clone, Copy)]
pub(super) struct CellLanes {
    /// The bits of one cell.
    pub(super) width: usize,
    /// The whole cells in a window.
    pub(super) count: usize,
    /// The lowest bit of each.
    pub(super) bottoms: u64,
    /// The highest bit of each.
    pub(super) tops: u64,
}

impl CellLanes {
    pub(super) fn new(width: usize) -> Self {
        let count = WINDOW / width;
        let bottoms = low_bits(count * width) / low_bits(width);
        Self { width, count, bottoms, tops: bottoms << (width - 1) }
    }

    /// The top bits of the first `cells` cells, at most a window's.
    #[inline(always)]
    pub(super) fn first(&self, cells: usize) -> u64 {
        self.tops & low_bits(cells * self.width)
    }

    /// Marks the cells that equal `value`. Bits other than top bits mean nothing.
    #[inline(always)]
    pub(super) fn equal(&self, window: u64, value: u64) -> u64 {
        let differing = window ^ (value * self.bottoms);
        !((differing | self.tops).wrapping_sub(self.bottoms) | differing)
    }

    /// Marks the cells that are less than `value`. Bits other than top bits mean nothing.
    #[inline(always)]
    pub(super) fn less(&self, window: u64, value: u64) -> u64 {
        let values = value * self.bottoms;
        let rest_is_less = !(window | self.tops).wrapping_sub(values & !self.tops);
        !window & values | !(window ^ values) & rest_is_less
    }
}
