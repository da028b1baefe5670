//! One word's arithmetic: the ways to split 64 bits among k counters, and their numbers.
//!
//! Each counter has s bits to start with. The rest of the word is cut into steps of i bits, and a
//! *configuration* says how many steps each counter has. Sharing u steps among k counters can be
//! done in C(u + k - 1, k - 1) ways. A configuration's *rank* is its place among those in
//! lexicographic order, and is all that must be stored: 16 bits for the default shape's 47,905.
//!
//! A rank is computed by counting the configurations that come before it, a counter at a time, and
//! is turned back into boundaries by subtracting the same counts.

use crate::error::{Error, Result, ensure};

/// The most counters that one word can hold.
pub(super) const MAX_PER_POOL: usize = 64;

/// `CHOOSE[n][r]`, saturating.
static CHOOSE: [[u32; 128]; 128] = {
    let mut table = [[0_u32; 128]; 128];
    let mut n = 0;
    while n < table.len() {
        table[n][0] = 1;
        let mut r = 1;
        while r <= n {
            table[n][r] = table[n - 1][r - 1].saturating_add(table[n - 1][r]);
            r += 1;
        }
        n += 1;
    }
    table
};

/// The ways to share `units` among `counters`: stars and bars.
#[inline]
const fn splits(units: u32, counters: u32) -> u32 {
    CHOOSE[(units + counters - 1) as usize][counters as usize - 1]
}

/// The shape (64, k, s, i) of a pool: k counters share a 64-bit word, each starts with s bits, and
/// grows by i bits at a time. The bits that nobody needs stay with the last counter.
///
/// The default is (64, 4, 0, 1), in which any four counts fit whose lengths add up to 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    per_pool: u8,
    start_bits: u8,
    step_bits: u8,
    /// The steps that there are to share out.
    units: u8,
}

impl Default for Shape {
    fn default() -> Self {
        Self::of(4, 0, 1)
    }
}

impl Shape {
    /// The shape (64, `per_pool`, `start_bits`, `step_bits`), if it has at most 65,536
    /// configurations.
    pub fn new(per_pool: u32, start_bits: u32, step_bits: u32) -> Result<Self> {
        ensure((1..=64).contains(&per_pool), Error::invalid(c"per_pool must be 1 to 64"))?;
        ensure(
            start_bits <= 64 / per_pool,
            Error::invalid(c"start_bits times per_pool must be at most 64"),
        )?;
        ensure((1..=64).contains(&step_bits), Error::invalid(c"step_bits must be 1 to 64"))?;
        let shape = Self::of(per_pool as u8, start_bits as u8, step_bits as u8);
        ensure(
            shape.configurations() <= 1 << 16,
            Error::invalid(
                c"per_pool, start_bits and step_bits give more than 65536 configurations",
            ),
        )?;
        Ok(shape)
    }

    /// Like [`new`](Self::new), but 0 stands for that field of the default shape, as it does in C.
    pub(crate) fn or_default(per_pool: u32, start_bits: u32, step_bits: u32) -> Result<Self> {
        Self::new(if per_pool == 0 { 4 } else { per_pool }, start_bits, step_bits.max(1))
    }

    pub(super) const fn of(per_pool: u8, start_bits: u8, step_bits: u8) -> Self {
        Self { per_pool, start_bits, step_bits, units: (64 - per_pool * start_bits) / step_bits }
    }

    /// k: the counters in a word.
    pub const fn per_pool(self) -> u32 {
        self.per_pool as u32
    }

    /// s: the least width of a counter.
    pub const fn start_bits(self) -> u32 {
        self.start_bits as u32
    }

    /// i: the bits by which a counter grows.
    pub const fn step_bits(self) -> u32 {
        self.step_bits as u32
    }

    /// The number of ways to split the word.
    pub const fn configurations(self) -> u32 {
        splits(self.units as u32, self.per_pool())
    }

    /// The lexicographic rank of a split, read from the most significant counter down. `units[j]`
    /// is the steps that counter j has taken; they add up to all there are.
    #[inline(always)]
    fn rank(self, units: &[u8]) -> u32 {
        let (mut rank, mut below) = (0, u32::from(units[0]));
        for (counters, &taken) in (2..).zip(&units[1..]) {
            // Skip the splits that agree above this counter and give it less.
            rank += splits(below + u32::from(taken), counters) - splits(below, counters);
            below += u32::from(taken);
        }
        rank
    }

    /// A rank is also the highest rank less one term for each counter but the first. This is the
    /// term of `counter` if it starts at bit `start`, whatever the other counters do.
    pub(super) const fn rank_lost(self, counter: u32, start: u32) -> u32 {
        match start.saturating_sub(counter * self.start_bits()) / self.step_bits() {
            0 => 0,
            steps_below => splits(steps_below - 1, counter + 1),
        }
    }

    /// Where each counter starts in configuration `rank`. Entry `per_pool` is 64.
    pub(super) const fn boundaries(self, mut rank: u32) -> [u8; MAX_PER_POOL + 1] {
        let mut starts = [64; MAX_PER_POOL + 1];
        let (mut counter, mut below) = (self.per_pool() - 1, self.units as u32);
        while counter > 0 {
            while rank >= splits(below, counter) {
                rank -= splits(below, counter);
                below -= 1;
            }
            starts[counter as usize] =
                (counter * self.start_bits() + below * self.step_bits()) as u8;
            counter -= 1;
        }
        starts[0] = 0;
        starts
    }

    /// The configuration in which `counter` has taken a step from the last one, if that has any.
    pub(super) const fn widened(self, mut rank: u32, counter: usize) -> Option<u32> {
        let (starts, last) = (self.boundaries(rank), self.per_pool as usize - 1);
        if counter == last || 64 - starts[last] < self.start_bits + self.step_bits {
            return None;
        }
        // Each counter above it starts a step later.
        let mut above = counter as u32 + 1;
        while above <= last as u32 {
            let extra_bits = starts[above as usize] as u32 - above * self.start_bits();
            rank -= splits(extra_bits / self.step_bits(), above);
            above += 1;
        }
        Some(rank)
    }

    /// The configuration and word that hold `values`, one per counter, if any do. The last counter
    /// gets all the spare bits, as in the paper.
    #[inline(always)]
    pub(super) fn pack(self, values: &[u64]) -> Option<(u32, u64)> {
        self.pack_with(0, values)
    }

    /// Like [`pack`](Self::pack), with the spare steps shared out evenly. Where steps are small, a
    /// pool would otherwise be repacked each time that a count doubles.
    pub(super) fn pack_loosely(self, values: &[u64]) -> Option<(u32, u64)> {
        let (&last, lower) = values.split_last()?;
        let widths = lower
            .iter()
            .map(|&value| self.start_bits() + self.steps_for(bit_len(value)) * self.step_bits());
        let spare_bits =
            64_u32.checked_sub(widths.sum::<u32>() + bit_len(last).max(self.start_bits()))?;
        self.pack_with(spare_bits / (self.step_bits() * self.per_pool()), values)
    }

    #[inline(always)]
    const fn steps_for(self, len: u32) -> u32 {
        len.saturating_sub(self.start_bits()).div_ceil(self.step_bits())
    }

    /// The least width of `counter` that holds a value of `len` bits.
    pub(super) const fn width_for(self, counter: u32, len: u32) -> u32 {
        if counter + 1 == self.per_pool() && len > self.start_bits() {
            return len;
        }
        self.start_bits() + self.steps_for(len) * self.step_bits()
    }

    /// Packs `values`, giving each but the last `extra_steps` more than it needs.
    #[inline(always)]
    fn pack_with(self, extra_steps: u32, values: &[u64]) -> Option<(u32, u64)> {
        let (&last, lower) = values.split_last()?;
        let mut units = [0; MAX_PER_POOL];
        let (mut word, mut offset, mut spent) = (0, 0, 0);
        for (&value, taken) in lower.iter().zip(&mut units) {
            let steps = self.steps_for(bit_len(value)) + extra_steps;
            word |= value.unbounded_shl(offset);
            offset += self.start_bits() + steps * self.step_bits();
            (*taken, spent) = (steps as u8, spent + steps);
        }
        if offset + bit_len(last).max(self.start_bits()) > 64 {
            return None;
        }
        units[lower.len()] = self.units - spent as u8;
        Some((self.rank(&units[..values.len()]), word | last.unbounded_shl(offset)))
    }
}

const fn bit_len(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The bits `start..end` of a word.
pub(super) const fn mask_between(start: u8, end: u8) -> u64 {
    u64::MAX.unbounded_shl(start as u32) & !u64::MAX.unbounded_shl(end as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Most significant first, as the paper lists them.
    fn widths(shape: Shape, rank: u32) -> Vec<u8> {
        let starts = shape.boundaries(rank);
        starts[..=shape.per_pool as usize].windows(2).map(|pair| pair[1] - pair[0]).rev().collect()
    }

    #[test]
    fn ranks_match_the_papers() {
        let vectors: [(&[u8], u32); 3] =
            [(&[26, 20, 8, 0, 10], 711_909), (&[46, 8, 0, 10], 46_699), (&[45, 9, 0, 10], 46_509)];
        for (listed, rank) in vectors {
            let shape = Shape::of(listed.len() as u8, 0, 1);
            assert_eq!(shape.rank(&listed.iter().copied().rev().collect::<Vec<_>>()), rank);
            assert_eq!(widths(shape, rank), listed);
        }
    }

    #[test]
    fn a_growing_counter_takes_a_bit_from_the_last() {
        let shape = Shape::default();
        assert_eq!(shape.pack(&[713, 0, 255, 616_804]).unwrap().0, 46_699);
        assert_eq!(shape.pack(&[713, 0, 256, 616_804]), Some((46_509, 0x4b_4b24_02c9)));
    }

    #[test]
    fn every_configuration_round_trips_in_lexicographic_order() {
        let shapes = [
            (4, 0, 1, 47_905),
            (4, 12, 2, 165),
            (5, 8, 4, 210),
            (6, 7, 4, 252),
            (5, 0, 1, 814_385),
            (8, 6, 5, 120),
            (4, 10, 4, 84),
            (2, 8, 1, 49),
            (64, 0, 64, 64),
            (1, 0, 1, 1),
        ];
        for (k, s, i, configurations) in shapes {
            let shape = Shape::of(k, s, i);
            assert_eq!(shape.configurations(), configurations);
            let mut previous = Vec::new();
            for rank in 0..configurations {
                let listed = widths(shape, rank);
                let units: Vec<_> = listed.iter().rev().map(|width| (width - s) / i).collect();
                assert_eq!(shape.rank(&units), rank);
                assert!(previous < listed);
                previous = listed;
            }
        }
    }

    #[test]
    fn shapes_with_too_many_configurations_are_refused_with_the_limit() {
        assert!(Shape::new(5, 0, 1).unwrap_err().to_string().contains("65536"));
        assert!(Shape::new(64, 0, 1).is_err());
    }
}
