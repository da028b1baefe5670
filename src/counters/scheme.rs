//! How a table's pools are organised, and the slow path that works for any of them.
//!
//! When a count outgrows its bits, its pool is unpacked into plain numbers, changed, and packed
//! again with new boundaries. If no boundaries fit, neighbouring counters are folded together,
//! which takes the pool to its next level, and packing is tried again.

use arrayvec::ArrayVec;

use super::adaptive;
use super::fields::{Adaptive, AnyBitFields, BitFields, Fixed, with_fields};
use super::fold::Fold;
use super::level::PoolLevel;
use super::line::{Line, LineFormat};
use super::offsets::Offsets;
use super::shape::{MAX_PER_POOL, Shape};
use super::spot::Spot;
use crate::error::{Error, Result, ensure};

/// A pool's counters as plain numbers.
pub(crate) struct Unpacked {
    pub(crate) level: usize,
    pub(crate) values: ArrayVec<u64, MAX_PER_POOL>,
}

/// Which [`BitFields`] a scheme uses.
enum Lookup {
    Adaptive,
    Shaped(Offsets),
    Fixed32,
    Fixed64,
}

/// What all the pools of one table have in common: their levels, finest first, how they lie in a
/// cache line, and how a counter is found in them.
pub(crate) struct PoolScheme {
    levels: ArrayVec<PoolLevel, 8>,
    format: LineFormat,
    lookup: Lookup,
    /// How many pools of an empty line are already at [`HEAD_START`](adaptive::HEAD_START).
    head_starts: usize,
}

impl PoolScheme {
    fn new(levels: &[PoolLevel], format: LineFormat, lookup: Lookup) -> Self {
        Self { levels: levels.iter().copied().collect(), format, lookup, head_starts: 0 }
    }

    pub(crate) fn adaptive() -> Self {
        Self::new(&adaptive::LEVELS, LineFormat::Narrow, Lookup::Adaptive)
    }

    /// Adaptive pools for counting bytes. Packet lengths make a new pool repack four or five times,
    /// which is slow. So four of a line's seven pools start with fewer, wider counters, at some
    /// cost in error. The others keep all their counters for as long as they can, and a key reads
    /// the best of its rows.
    pub(crate) fn adaptive_for_bytes() -> Self {
        Self { head_starts: 4, ..Self::adaptive() }
    }

    pub(crate) fn fixed32() -> Self {
        Self::new(
            &PoolLevel::chain([(Shape::of(2, 32, 1), 0b11)]),
            LineFormat::Bare,
            Lookup::Fixed32,
        )
    }

    pub(crate) fn fixed64() -> Self {
        Self::new(
            &PoolLevel::chain([(Shape::of(1, 64, 1), 0b1)]),
            LineFormat::Bare,
            Lookup::Fixed64,
        )
    }

    /// Pools of one shape. If `merging`, they go on to two 32-bit counters and then to one of 64.
    pub(crate) fn shaped(shape: Shape, merging: bool) -> Result<Self> {
        let slots = shape.per_pool();
        let halves = match slots {
            1 => (Shape::of(1, 64, 1), 1),
            _ => (Shape::of(2, 32, 1), 1 | 1 << (slots / 2)),
        };
        let levels =
            PoolLevel::chain([(shape, u64::MAX >> (64 - slots)), halves, (Shape::of(1, 64, 1), 1)]);
        // One more configuration number marks a failed pool. That and the two merged levels never
        // cost a wider format, as a test below shows for every shape.
        let format = LineFormat::holding(levels[2].end_config + 1);
        let lookup = Lookup::Shaped(Offsets::shared(&levels)?);
        Ok(Self::new(&levels[..if merging { 3 } else { 1 }], format, lookup))
    }

    #[inline(always)]
    pub(crate) fn fields(&self) -> AnyBitFields<'_> {
        match &self.lookup {
            Lookup::Adaptive => AnyBitFields::Adaptive(Adaptive::new()),
            Lookup::Shaped(offsets) => {
                AnyBitFields::Shaped(offsets.fields(self.slots(), self.format))
            }
            Lookup::Fixed32 => AnyBitFields::Fixed32(Fixed::default()),
            Lookup::Fixed64 => AnyBitFields::Fixed64(Fixed::default()),
        }
    }

    pub(crate) fn levels(&self) -> &[PoolLevel] {
        &self.levels
    }

    #[inline(always)]
    pub(crate) fn pools_per_line(&self) -> usize {
        self.format.pools()
    }

    #[inline(always)]
    pub(crate) fn slots(&self) -> usize {
        self.levels[0].counters()
    }

    /// The pool's level, unless it has failed.
    #[inline(always)]
    pub(crate) fn level_of(&self, line: &Line, pool: usize) -> Option<usize> {
        let config = self.format.config(line, pool) as u32;
        // Unlike a search, a count of the levels passed has no branch to mispredict.
        let level = self.levels.iter().filter(|level| config >= level.end_config).count();
        (level < self.levels.len()).then_some(level)
    }

    /// The pool's counters, unless it has failed.
    #[inline(always)]
    pub(crate) fn unpack(&self, line: &Line, pool: usize) -> Option<Unpacked> {
        let level = self.level_of(line, pool)?;
        let mut values = ArrayVec::new();
        with_fields!(self, |fields| for slot in self.levels[level].first_slots() {
            values.push(fields.get(line, &Spot::new(0, pool, slot)));
        });
        Some(Unpacked { level, values })
    }

    /// The index in `counts.values` of `slot`'s counter.
    #[inline(always)]
    pub(crate) fn counter_of(&self, counts: &Unpacked, slot: usize) -> usize {
        self.levels[counts.level].counter_of(slot)
    }

    /// Takes `counts` to `level`, which is no finer than theirs.
    #[inline(always)]
    pub(crate) fn coarsen(&self, counts: &mut Unpacked, level: usize, fold: Fold) {
        let (from, to) = (&self.levels[counts.level], &self.levels[level]);
        let mut len = 0;
        for (counter, slot) in from.first_slots().enumerate() {
            let value = counts.values[counter];
            if to.starts >> slot & 1 == 1 {
                counts.values[len] = value;
                len += 1;
            } else {
                counts.values[len - 1] = fold.share(counts.values[len - 1], value);
            }
        }
        counts.values.truncate(len);
        counts.level = level;
    }

    /// Gives each slot a copy of its counter. Only counters that share by [`Fold::Max`] bound each
    /// slot on its own; sums would be counted twice.
    pub(crate) fn spread(&self, counts: &mut Unpacked) {
        let copies = (0..self.slots()).map(|slot| counts.values[self.counter_of(counts, slot)]);
        *counts = Unpacked { level: 0, values: copies.collect() };
    }

    /// Stores `counts` at the first level from theirs on that holds them. If there is none, the
    /// pool stays as it was.
    #[inline(always)]
    #[must_use]
    pub(crate) fn refit(
        &self,
        line: &mut Line,
        pool: usize,
        counts: &mut Unpacked,
        fold: Fold,
    ) -> bool {
        loop {
            let level = &self.levels[counts.level];
            let packed = match self.lookup {
                Lookup::Shaped(_) => level.shape.pack_loosely(&counts.values),
                _ => level.shape.pack(&counts.values),
            };
            if let Some((rank, word)) = packed {
                line[pool] = word;
                self.format.set_config(line, pool, level.first_config + rank);
                return true;
            }
            if counts.level + 1 == self.levels.len() {
                return false;
            }
            self.coarsen(counts, counts.level + 1, fold);
        }
    }

    /// Empties `lines`. Zero bytes are empty pools too, but ones whose first counter has every
    /// spare bit, so that they would be repacked as soon as another grew.
    pub(crate) fn clear(&self, lines: &mut [Line]) {
        let mut empty = Line::default();
        for pool in 0..self.pools_per_line() {
            let mut counts = match adaptive::HEAD_START {
                (level, counts) if pool < self.head_starts => {
                    Unpacked { level, values: counts.into_iter().collect() }
                }
                _ => Unpacked { level: 0, values: std::iter::repeat_n(0, self.slots()).collect() },
            };
            assert!(self.refit(&mut empty, pool, &mut counts, Fold::Sum));
            empty[pool] = 0;
        }
        lines.fill(empty);
    }

    /// Gives up a pool of one shape for good.
    pub(crate) fn fail(&self, line: &mut Line, pool: usize) {
        line[pool] = 0;
        self.format.set_config(line, pool, self.failed_config());
    }

    fn failed_config(&self) -> u32 {
        self.levels[0].end_config + 2
    }

    /// Checks untrusted lines. Any word is valid, so only the configuration numbers need it.
    pub(crate) fn validate(&self, lines: &[Line], may_fail: bool) -> Result<()> {
        let end = self.levels[self.levels.len() - 1].end_config;
        let is_valid = |config| config < end || may_fail && config == self.failed_config();
        ensure(
            lines.iter().all(|line| {
                (0..self.pools_per_line())
                    .all(|pool| is_valid(self.format.config(line, pool) as u32))
            }),
            Error::corrupt(c"a pool in the snapshot has an impossible configuration"),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merged_and_failed_pools_never_cost_a_wider_format() {
        let shapes =
            (1..=64).flat_map(|k| (0..=64).flat_map(move |s| (1..=64).map(move |i| (k, s, i))));
        for shape in shapes.filter_map(|(k, s, i)| Shape::new(k, s, i).ok()) {
            let count = shape.configurations();
            assert_eq!(LineFormat::holding(count + 3), LineFormat::holding(count));
            assert!(count + 3 <= 1 << 16);
        }
    }

    #[test]
    fn a_pool_with_a_head_start_is_empty_and_takes_a_packet_in_every_slot() {
        let (scheme, mut lines) = (PoolScheme::adaptive_for_bytes(), [[1; 8]]);
        scheme.clear(&mut lines);
        let pools = (0..7).map(|pool| scheme.unpack(&lines[0], pool).unwrap().values.to_vec());
        assert!(pools.eq([5, 5, 5, 5, 8, 8, 8].map(|counters| vec![0; counters])));
        for slot in 0..8 {
            assert!(Adaptive::new().try_add(&mut lines[0], &Spot::new(0, 0, slot), 1500).is_some());
        }
    }

    #[test]
    fn adaptive_levels_nest_and_fit_one_byte() {
        for pair in adaptive::LEVELS.windows(2) {
            assert_eq!(pair[1].starts & !pair[0].starts, 0);
            assert_eq!(pair[1].starts.count_ones() as usize, pair[1].counters());
        }
        assert!(adaptive::LEVELS.last().unwrap().end_config <= 256);
    }

    #[test]
    fn an_adaptive_pool_keeps_two_counters_as_long_as_32_bit_ones_would() {
        let (scheme, mut line) = (PoolScheme::adaptive(), Line::default());
        let mut counts = Unpacked { level: 0, values: [u32::MAX.into(); 8].into_iter().collect() };
        assert!(scheme.refit(&mut line, 0, &mut counts, Fold::Max));
        assert_eq!(*scheme.unpack(&line, 0).unwrap().values, [u32::MAX.into(); 2]);
    }
}
