//! The levels that a pool goes through as its counts grow.
//!
//! A pool has a fixed number of *slots* that keys hash to. At the first *level* each slot has a
//! counter of its own. At each later one more neighbouring slots share a counter, so the counters
//! are fewer and wider. The configurations of all levels are numbered in one sequence, so a pool's
//! configuration number also says which level it is at.

use super::shape::Shape;

/// A shape, and which slots share each of its counters.
#[derive(Clone, Copy)]
pub(crate) struct PoolLevel {
    pub(super) shape: Shape,
    pub(super) first_config: u32,
    pub(super) end_config: u32,
    /// Bit j is set if slot j starts a counter. Each level's bits are among the previous one's.
    pub(super) starts: u64,
}

impl PoolLevel {
    /// Levels whose configurations are numbered one after another.
    pub(super) const fn chain<const N: usize>(levels: [(Shape, u64); N]) -> [Self; N] {
        let mut chain = [Self { shape: levels[0].0, first_config: 0, end_config: 0, starts: 0 }; N];
        let (mut i, mut first_config) = (0, 0);
        while i < N {
            let (shape, starts) = levels[i];
            let end_config = first_config + shape.configurations();
            chain[i] = Self { shape, first_config, end_config, starts };
            (i, first_config) = (i + 1, end_config);
        }
        chain
    }

    pub(crate) const fn counters(&self) -> usize {
        self.shape.per_pool() as usize
    }

    #[inline(always)]
    pub(crate) const fn counter_of(&self, slot: usize) -> usize {
        (self.starts << (63 - slot)).count_ones() as usize - 1
    }

    /// The first slot of each counter.
    #[inline(always)]
    pub(super) fn first_slots(&self) -> impl Iterator<Item = usize> + use<> {
        let rest = |&starts: &u64| Some(starts & (starts - 1)).filter(|&rest| rest != 0);
        std::iter::successors(Some(self.starts), rest)
            .map(|starts| starts.trailing_zeros() as usize)
    }
}
