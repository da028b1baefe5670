//! Adding many hashes at once.
//!
//! A shallow counter wraps too often for a branch to be predicted. So a layer is updated without
//! one, a bit mask notes the counters that wrapped, and their carries form the next layer's burst.
//! No store's address depends on a counter, since such a store can hold up the loads after it.

use super::layers::DEGREE;
use super::table::{BraidTable, LayerLayout, Pass, word_at};
use crate::simd::prefetch;

/// How many keys are located before any is added.
pub(super) const CHUNK: usize = 32;
/// Likewise for the carries into the second layer. Those above it are few, and go one by one.
const CARRY_CHUNK: usize = 16;

/// The counters of `N` hashes in one layer, in a row for each of a hash's three.
struct Located<const N: usize> {
    counters: [[u32; N]; DEGREE],
    bits: [[u64; N]; DEGREE],
}

impl<const N: usize> Located<N> {
    #[inline(always)]
    fn new(layout: &LayerLayout, hashes: &[u64; N]) -> Self {
        let mut located = Self { counters: [[0; N]; DEGREE], bits: [[0; N]; DEGREE] };
        for (i, &hash) in hashes.iter().enumerate() {
            let counters = layout.mapping.counters_of(hash);
            for (row, counter) in counters.into_iter().enumerate() {
                located.counters[row][i] = counter;
                located.bits[row][i] = layout.bit_of(counter);
            }
        }
        located
    }

    #[inline(always)]
    fn bits_of(&self, i: usize) -> [u64; DEGREE] {
        [self.bits[0][i], self.bits[1][i], self.bits[2][i]]
    }
}

/// The additions of a chunk that carry. Bit `row * CHUNK + i` stands for a counter of hash i.
#[derive(Default)]
struct Carrying {
    /// The stored value wrapped.
    wrapped: u128,
    /// That, or the amount alone is too large to store.
    any: u128,
}

impl BraidTable {
    /// Adds `weight(i)` for each of the first `len` hashes. They surely fit.
    #[inline(always)]
    pub(super) fn add_chunk(
        &mut self,
        hashes: &[u64; CHUNK],
        len: usize,
        weight: impl Fn(usize) -> u64,
    ) {
        let layout = self.geometry.layouts[0];
        let first = Located::new(&layout, hashes);
        let mut carrying = self.add_located(0, &first, len, &weight);
        while carrying.any != 0 {
            let (mut hashes, mut amounts, mut len) = ([0; CARRY_CHUNK], [0; CARRY_CHUNK], 0);
            while carrying.any != 0 && len < CARRY_CHUNK {
                let (counter, amount) = self.take_carry(0, &first, &mut carrying, &weight);
                (hashes[len], amounts[len]) = (counter.into(), amount);
                len += 1;
            }
            for hash in &mut hashes {
                *hash = layout.carry_hash(*hash as u32);
            }
            let second = Located::new(&self.geometry.layouts[1], &hashes);
            let mut carrying = self.add_located(1, &second, len, |i| amounts[i]);
            while carrying.any != 0 {
                let (counter, amount) = self.take_carry(1, &second, &mut carrying, |i| amounts[i]);
                self.spread(Pass::Commit, 2, self.geometry.layouts[1].carry_hash(counter), amount);
            }
        }
    }

    /// Writes [`at_most`](Self::at_most) of each of the first hashes to `counts`.
    #[inline(always)]
    pub(super) fn get_chunk(&self, hashes: &[u64; CHUNK], counts: &mut [u64]) {
        let located = Located::new(&self.geometry.layouts[0], hashes);
        self.prefetch(&located, counts.len());
        for (i, count) in counts.iter_mut().take(CHUNK).enumerate() {
            let [a, b, c] = &located.counters;
            *count = self.least_of(0, [a[i], b[i], c[i]]);
        }
    }

    #[inline(always)]
    fn prefetch<const N: usize>(&self, located: &Located<N>, len: usize) {
        for i in 0..len.min(N) {
            for bit in located.bits_of(i) {
                prefetch(self.bytes.as_ptr().wrapping_add((bit / 8) as usize));
            }
        }
    }

    /// Adds to one layer, and leaves the carries to the caller.
    #[inline(always)]
    fn add_located<const N: usize>(
        &mut self,
        level: usize,
        located: &Located<N>,
        len: usize,
        amount: impl Fn(usize) -> u64,
    ) -> Carrying {
        self.prefetch(located, len);
        let (mask, bytes) = (self.geometry.layouts[level].mask(), &mut *self.bytes);
        if level == self.geometry.last {
            let mut peak = self.peak;
            for i in 0..len.min(N) {
                let amount = amount(i);
                for bit in located.bits_of(i) {
                    let word = word_at(bytes, bit);
                    let sum = u64::from_le_bytes(*word) + (amount << (bit % 8));
                    *word = sum.to_le_bytes();
                    peak = peak.max((sum >> (bit % 8)) & mask);
                }
            }
            self.peak = peak;
            return Carrying::default();
        }
        let mut wrapped = [0_u32; DEGREE];
        // Backwards, so that each hash's bit is shifted into its place.
        for i in (0..len.min(N)).rev() {
            let amount = amount(i);
            for (wrapped, bit) in wrapped.iter_mut().zip(located.bits_of(i)) {
                let word = word_at(bytes, bit);
                // Cleared, the status bit catches the carry, and so sets itself.
                let (old, status) = (u64::from_le_bytes(*word), (mask + 1) << (bit % 8));
                let sum = (old & !status) + ((amount & mask) << (bit % 8));
                *word = (sum | old & status).to_le_bytes();
                *wrapped = 2 * *wrapped + u32::from(sum & status != 0);
            }
        }
        let too_large =
            (0..len.min(N)).rev().fold(0, |bits, i| 2 * bits + u32::from(amount(i) > mask));
        let join = |[a, b, c]: [u32; DEGREE]| {
            u128::from(a) | u128::from(b) << CHUNK | u128::from(c) << (2 * CHUNK)
        };
        Carrying { wrapped: join(wrapped), any: join(wrapped) | join([too_large; DEGREE]) }
    }

    /// Takes the first of `carrying`: the counter, and what it carries.
    #[inline(always)]
    fn take_carry<const N: usize>(
        &mut self,
        level: usize,
        located: &Located<N>,
        carrying: &mut Carrying,
        amount: impl Fn(usize) -> u64,
    ) -> (u32, u64) {
        let place = carrying.any.trailing_zeros() as usize;
        carrying.any &= carrying.any - 1;
        let counter = located.counters[place / CHUNK][place % N];
        let excess = amount(place % N) >> self.geometry.layouts[level].bits;
        if excess == 0 {
            return (counter, 1);
        }
        self.mark_wrapped(level, counter);
        (counter, excess + (carrying.wrapped >> place & 1) as u64)
    }
}
