//! The slow path: unpack a pool, change it, and find boundaries that fit.
//!
//! A pool has a fixed number of *slots* that keys hash to. At the first *level* each slot has a
//! counter of its own; at each later one, more neighbours share. A ladder is a list of levels.

use arrayvec::ArrayVec;

use super::adaptive;
use super::fields::{Adaptive, AnyFields, Fields, Fixed, Lookup, with_fields};
use super::line::{Format, Line};
use super::offsets::Offsets;
use super::shape::{MAX_PER_POOL, Shape};
use super::spot::Spot;
use crate::error::{Error, Result, ensure};

/// A shape, and which slots share each of its counters.
#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub(super) shape: Shape,
    pub(super) first_config: u32,
    pub(super) end_config: u32,
    /// Bit j is set if slot j starts a counter. Each level's bits are among the previous one's.
    pub(super) starts: u64,
}

impl Level {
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
    fn first_slots(&self) -> impl Iterator<Item = usize> + use<> {
        let rest = |&starts: &u64| Some(starts & (starts - 1)).filter(|&rest| rest != 0);
        std::iter::successors(Some(self.starts), rest)
            .map(|starts| starts.trailing_zeros() as usize)
    }
}

/// What two counters become when they must share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    /// The larger. It still bounds each slot from above, and adds the least error.
    Max,
    /// The sum, from which either can later be removed.
    Sum,
    /// The sum of two [`zigzag`] numbers.
    SignedSum,
}

impl Fold {
    #[inline(always)]
    pub(super) fn share(self, a: u64, b: u64) -> u64 {
        if self == Self::Max { a.max(b) } else { self.sum(a, b) }
    }

    /// Callers rule overflow out; saturating keeps a forged snapshot from causing a panic.
    #[inline(always)]
    pub(crate) fn sum(self, a: u64, b: u64) -> u64 {
        match self {
            Self::SignedSum => zigzag(unzigzag(a).saturating_add(unzigzag(b))),
            Self::Max | Self::Sum => a.saturating_add(b),
        }
    }

    /// Half of `value`, rounded towards zero.
    pub(crate) fn half(self, value: u64) -> u64 {
        if self == Self::SignedSum { zigzag(unzigzag(value) / 2) } else { value / 2 }
    }
}

/// 0, -1, 1, -2, ... as 0, 1, 2, 3, ..., so that a small count of either sign needs few bits.
#[inline(always)]
pub(crate) const fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

#[inline(always)]
pub(crate) const fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// A pool's counters as plain numbers.
pub(crate) struct Unpacked {
    pub(crate) level: usize,
    pub(crate) values: ArrayVec<u64, MAX_PER_POOL>,
}

/// The levels that the pools of one table can be at, finest first.
pub(crate) struct Ladder {
    levels: ArrayVec<Level, 8>,
    format: Format,
    lookup: Lookup,
    /// How many pools of an empty line are already at [`HEAD_START`](adaptive::HEAD_START).
    head_starts: usize,
}

impl Ladder {
    fn new(levels: &[Level], format: Format, lookup: Lookup) -> Self {
        Self { levels: levels.iter().copied().collect(), format, lookup, head_starts: 0 }
    }

    pub(crate) fn adaptive() -> Self {
        Self::new(&adaptive::LEVELS, Format::Narrow, Lookup::Adaptive)
    }

    /// Adaptive pools for weights of a packet's size, which take a pool through four or five slow
    /// changes. Four of a line's seven pools skip most of them, at some cost in error. The others
    /// keep all their counters for as long as they can, and a key reads the best of its rows.
    pub(crate) fn adaptive_for_bytes() -> Self {
        Self { head_starts: 4, ..Self::adaptive() }
    }

    pub(crate) fn fixed32() -> Self {
        Self::new(&Level::chain([(Shape::of(2, 32, 1), 0b11)]), Format::Bare, Lookup::Fixed32)
    }

    pub(crate) fn fixed64() -> Self {
        Self::new(&Level::chain([(Shape::of(1, 64, 1), 0b1)]), Format::Bare, Lookup::Fixed64)
    }

    /// Pools of one shape. If `merging`, they go on to two 32-bit counters and then to one of 64.
    pub(crate) fn shaped(shape: Shape, merging: bool) -> Result<Self> {
        let slots = shape.per_pool();
        let halves = match slots {
            1 => (Shape::of(1, 64, 1), 1),
            _ => (Shape::of(2, 32, 1), 1 | 1 << (slots / 2)),
        };
        let levels =
            Level::chain([(shape, u64::MAX >> (64 - slots)), halves, (Shape::of(1, 64, 1), 1)]);
        // The last number marks a failed pool. No shape comes within three of either format's
        // limit.
        let format = Format::holding(levels[2].end_config + 1);
        let lookup = Lookup::Shaped(Offsets::shared(&levels)?);
        Ok(Self::new(&levels[..if merging { 3 } else { 1 }], format, lookup))
    }

    #[inline(always)]
    pub(crate) fn fields(&self) -> AnyFields<'_> {
        match &self.lookup {
            Lookup::Adaptive => AnyFields::Adaptive(Adaptive::new()),
            Lookup::Shaped(offsets) => AnyFields::Shaped(offsets.fields(self.slots(), self.format)),
            Lookup::Fixed32 => AnyFields::Fixed32(Fixed::default()),
            Lookup::Fixed64 => AnyFields::Fixed64(Fixed::default()),
        }
    }

    pub(crate) fn levels(&self) -> &[Level] {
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
        // Counting has no branch to mispredict.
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
            let mut room = match adaptive::HEAD_START {
                (level, counts) if pool < self.head_starts => {
                    Unpacked { level, values: counts.into_iter().collect() }
                }
                _ => Unpacked { level: 0, values: std::iter::repeat_n(0, self.slots()).collect() },
            };
            assert!(self.refit(&mut empty, pool, &mut room, Fold::Sum));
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

    /// Checks untrusted lines. Every word is valid under every configuration, so only those count.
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
            assert_eq!(Format::holding(count + 3), Format::holding(count));
            assert!(count + 3 <= 1 << 16);
        }
    }

    #[test]
    fn a_pool_with_a_head_start_is_empty_and_takes_a_packet_in_every_slot() {
        let (ladder, mut lines) = (Ladder::adaptive_for_bytes(), [[1; 8]]);
        ladder.clear(&mut lines);
        let pools = (0..7).map(|pool| ladder.unpack(&lines[0], pool).unwrap().values.to_vec());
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
        let (ladder, mut line) = (Ladder::adaptive(), Line::default());
        let mut counts = Unpacked { level: 0, values: [u32::MAX.into(); 8].into_iter().collect() };
        assert!(ladder.refit(&mut line, 0, &mut counts, Fold::Max));
        assert_eq!(*ladder.unpack(&line, 0).unwrap().values, [u32::MAX.into(); 2]);
    }
}
