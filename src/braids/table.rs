//! The bit-packed counters of every layer, and how a carry climbs through them.
//!
//! A key adds its weight to three counters of the first layer. A counter that wraps sets its
//! *status bit* for good, and adds its carry to three counters of the next layer, as if it were a
//! key there. Only the last layer must not wrap. An add that might make it wrap is tried and undone
//! first, so that a refusal changes nothing.

use super::layers::{DEGREE, Layer, Layers, MAX_LAYERS};
use super::mapping::Mapping;
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::hash::splitmix;
use crate::memory::{Allocator, Buffer};

const LAST_LAYER_FULL: Error =
    Error::new(ErrorKind::Overflow, c"a counter of the braid's last layer would wrap");

/// Zero bytes after the counters, so that the last one too can be read as a whole word.
const PADDING: usize = 8;
/// The key hash takes the words of the seed's sequence before this one.
const FIRST_SALT: u64 = 8;

/// Where one layer lies in the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct LayerLayout {
    pub(super) mapping: Mapping,
    pub(super) counters: u32,
    pub(super) bits: u32,
    /// `bits`, and the status bit above them if there is one.
    pub(super) width: u32,
    first_bit: u64,
    salt: u64,
}

impl LayerLayout {
    #[inline(always)]
    pub(super) fn mask(&self) -> u64 {
        (1 << self.bits) - 1
    }

    #[inline(always)]
    pub(super) fn bit_of(&self, counter: u32) -> u64 {
        self.first_bit + u64::from(counter) * u64::from(self.width)
    }

    /// What stands for `counter` in the next layer, as a key's hash does in the first.
    #[inline(always)]
    pub(super) fn carry_hash(&self, counter: u32) -> u64 {
        splitmix(self.salt, counter.into())
    }
}

/// Where every layer lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Geometry {
    pub(super) layouts: [LayerLayout; MAX_LAYERS],
    /// The level of the last layer.
    pub(super) last: usize,
    /// The depths of the layers below the last, summed, but at most 63.
    lower_bits: u32,
    /// How many paths lead from a flow to one counter of the last layer, at most.
    paths: u64,
    pub(super) total_bits: u64,
}

impl Geometry {
    /// `blocks[level]` is from 1 to a third of that layer's counters.
    pub(super) fn new(layers: &Layers, blocks: [u32; MAX_LAYERS], seed: u64) -> Self {
        let last = layers.len() - 1;
        let lower_bits = layers[..last].iter().map(|layer| layer.bits).sum::<u32>().min(63);
        let paths = (DEGREE as u64).pow(last as u32);
        let mut geometry = Self { last, lower_bits, paths, ..Self::default() };
        for (level, layer) in layers.iter().enumerate() {
            let (counters, blocks) = (layer.counters as u32, blocks[level]);
            let layout = LayerLayout {
                mapping: Mapping { blocks, block_len: counters / blocks },
                counters,
                bits: layer.bits,
                width: layer.bits + u32::from(level < last),
                first_bit: geometry.total_bits,
                salt: splitmix(seed, FIRST_SALT + level as u64),
            };
            geometry.total_bits = layout.bit_of(counters);
            geometry.layouts[level] = layout;
        }
        geometry
    }

    pub(super) fn used_layouts(&self) -> &[LayerLayout] {
        &self.layouts[..=self.last]
    }

    pub(super) fn layers(&self) -> Layers {
        let layers = self.layouts.map(|layout| Layer::new(layout.counters.into(), layout.bits));
        Layers::new(&layers[..=self.last]).expect("they were valid when the geometry was made")
    }

    pub(super) fn table_len(&self) -> Result<usize> {
        usize::try_from(self.total_bits.div_ceil(8)).map_err(|_| Error::NO_MEMORY)
    }
}

/// What a pass over some additions does to the table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    /// Adds, where the last layer is known to have room.
    Commit,
    /// Adds, but sets no status bit and lets the last layer wrap, so that it can be undone.
    Trial,
    /// Subtracts what a trial added.
    Undo,
}

pub(super) struct BraidTable {
    pub(super) geometry: Geometry,
    pub(super) bytes: Buffer<u8>,
    /// The largest counter of the last layer.
    pub(super) peak: u64,
}

impl BraidTable {
    pub(super) fn new(geometry: Geometry, allocator: Allocator) -> Result<Self> {
        let bytes = Buffer::zeroed(geometry.table_len()?.saturating_add(PADDING), allocator)?;
        Ok(Self { geometry, bytes, peak: 0 })
    }

    pub(super) fn clear(&mut self) {
        self.bytes.zero();
        self.peak = 0;
    }

    /// The bytes that hold counters.
    pub(super) fn packed(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - PADDING]
    }

    /// The table from `bit` upwards, in at least 57 bits.
    #[inline(always)]
    pub(super) fn bits_at(&self, bit: u64) -> u64 {
        let byte = (bit / 8) as usize;
        u64::from_le_bytes(bytemuck::pod_read_unaligned(&self.bytes[byte..byte + 8])) >> (bit % 8)
    }

    /// Inverts the bits of `pattern`, counted from `bit`.
    #[inline(always)]
    fn flip(&mut self, bit: u64, pattern: u64) {
        let byte = (bit / 8) as usize;
        let place = &mut self.bytes[byte..byte + 8];
        let word = u64::from_le_bytes(bytemuck::pod_read_unaligned(place));
        place.copy_from_slice(&(word ^ (pattern << (bit % 8))).to_le_bytes());
    }

    /// A counter's stored value, and whether it has ever wrapped.
    #[inline(always)]
    pub(super) fn read(&self, level: usize, counter: u32) -> (u64, bool) {
        let layout = &self.geometry.layouts[level];
        let field = self.bits_at(layout.bit_of(counter)) & ((1 << layout.width) - 1);
        (field & layout.mask(), field > layout.mask())
    }

    /// [`read`](Self::read) of each counter of a layer.
    pub(super) fn layer(&self, level: usize) -> impl Iterator<Item = (u64, bool)> {
        (0..self.geometry.layouts[level].counters).map(move |counter| self.read(level, counter))
    }

    pub(super) fn wrapped_counters(&self, level: usize) -> usize {
        self.layer(level).filter(|&(_, wrapped)| wrapped).count()
    }

    #[inline(always)]
    pub(super) fn mark_wrapped(&mut self, level: usize, counter: u32) {
        let layout = &self.geometry.layouts[level];
        let bit = layout.bit_of(counter) + u64::from(layout.bits);
        self.flip(bit, !self.bits_at(bit) & 1);
    }

    /// Whether the last layer is sure to take `keys` additions that weigh `weight` in all.
    #[inline(always)]
    pub(super) fn surely_fits(&self, keys: usize, weight: u64) -> bool {
        // Each layer divides a weight by 2^bits, and may round each addition up. The roundings of
        // earlier layers shrink at least fourfold per layer, so together they stay below two.
        let Geometry { layouts, last, lower_bits, paths, .. } = &self.geometry;
        let per_path = (weight >> lower_bits).saturating_add(2 * keys as u64 + 1);
        per_path.saturating_mul(*paths) <= layouts[*last].mask() - self.peak
    }

    /// Runs `additions` for good, unless they report that the last layer wrapped.
    #[cold]
    pub(super) fn all_or_nothing(
        &mut self,
        additions: impl Fn(&mut Self, Pass) -> bool,
    ) -> Result<()> {
        // Counting is linear, so subtraction restores every layer, however far a carry fanned out.
        let wrapped = additions(self, Pass::Trial);
        additions(self, Pass::Undo);
        ensure(!wrapped, LAST_LAYER_FULL)?;
        additions(self, Pass::Commit);
        Ok(())
    }

    /// Adds `weight` to these counters of the first layer, unless one of them would carry.
    #[inline(always)]
    pub(super) fn try_add_in_place(&mut self, [a, b, c]: [u32; DEGREE], weight: u64) -> bool {
        let layout = &self.geometry.layouts[0];
        let (bits, mask) = ([layout.bit_of(a), layout.bit_of(b), layout.bit_of(c)], layout.mask());
        let (bytes, mut highest) = (&mut *self.bytes, 0);
        for bit in bits {
            highest = highest.max((u64::from_le_bytes(*word_at(bytes, bit)) >> (bit % 8)) & mask);
        }
        if weight > mask - highest {
            return false;
        }
        // Each word is read again, since two counters can lie in the same one.
        for bit in bits {
            let word = word_at(bytes, bit);
            *word = (u64::from_le_bytes(*word) + (weight << (bit % 8))).to_le_bytes();
        }
        if self.geometry.last == 0 {
            self.peak = self.peak.max(highest + weight);
        }
        true
    }

    /// Adds `weight` to these counters of the first layer, with all that they carry.
    #[inline(never)]
    pub(super) fn add_carrying(&mut self, counters: [u32; DEGREE], weight: u64) -> Result<()> {
        if self.surely_fits(1, weight) {
            self.add_to_each(Pass::Commit, 0, counters, weight);
            return Ok(());
        }
        self.all_or_nothing(|table, pass| table.add_to_each(pass, 0, counters, weight))
    }

    /// Adds `amount` to the counters of `hash`. Returns whether the last layer wrapped.
    #[inline(always)]
    pub(super) fn spread(&mut self, pass: Pass, level: usize, hash: u64, amount: u64) -> bool {
        self.add_to_each(
            pass,
            level,
            self.geometry.layouts[level].mapping.counters_of(hash),
            amount,
        )
    }

    #[inline(always)]
    fn add_to_each(
        &mut self,
        pass: Pass,
        level: usize,
        counters: [u32; DEGREE],
        amount: u64,
    ) -> bool {
        let mut wrapped = false;
        for counter in counters {
            wrapped |= self.add(pass, level, counter, amount);
        }
        wrapped
    }

    /// Adds `amount` to one counter. Returns whether the last layer wrapped.
    #[inline(always)]
    fn add(&mut self, pass: Pass, level: usize, counter: u32, amount: u64) -> bool {
        let layout = self.geometry.layouts[level];
        let (bit, mask) = (layout.bit_of(counter), layout.mask());
        let old = self.bits_at(bit) & mask;
        let new = match pass {
            Pass::Commit | Pass::Trial => old + (amount & mask),
            Pass::Undo => old.wrapping_sub(amount & mask),
        };
        self.flip(bit, (old ^ new) & mask);
        if pass == Pass::Commit && level == self.geometry.last {
            self.peak = self.peak.max(new);
        }
        let carry = (amount >> layout.bits) + u64::from(new > mask);
        carry > 0 && self.carry(pass, level, counter, carry)
    }

    /// Passes what a counter could not hold to the next layer.
    #[inline(never)]
    fn carry(&mut self, pass: Pass, level: usize, counter: u32, amount: u64) -> bool {
        if level == self.geometry.last {
            return true;
        }
        if pass == Pass::Commit {
            self.mark_wrapped(level, counter);
        }
        self.spread(pass, level + 1, self.geometry.layouts[level].carry_hash(counter), amount)
    }

    /// Adds a table of the same geometry. Its own carries already stand in its upper layers.
    pub(super) fn merge(&mut self, other: &Self) -> Result<()> {
        self.all_or_nothing(|table, pass| {
            let mut wrapped = false;
            for level in 0..=other.geometry.last {
                for (counter, (value, has_carried)) in (0..).zip(other.layer(level)) {
                    wrapped |= table.add(pass, level, counter, value);
                    if has_carried && pass == Pass::Commit {
                        table.mark_wrapped(level, counter);
                    }
                }
            }
            wrapped
        })
    }

    /// An upper bound of what `hash` added to a layer.
    #[inline(always)]
    pub(super) fn at_most(&self, level: usize, hash: u64) -> u64 {
        self.least_of(level, self.geometry.layouts[level].mapping.counters_of(hash))
    }

    /// An upper bound of the least full value among `counters`.
    #[inline(always)]
    pub(super) fn least_of(&self, level: usize, counters: [u32; DEGREE]) -> u64 {
        let layout = &self.geometry.layouts[level];
        // The status bit is a field's highest, so a counter that never wrapped wins.
        let mut least = u64::MAX;
        for counter in counters {
            least = least.min(self.bits_at(layout.bit_of(counter)) & ((1 << layout.width) - 1));
        }
        if least <= layout.mask() { least } else { self.least_wrapped(level, counters) }
    }

    #[inline(never)]
    fn least_wrapped(&self, level: usize, counters: [u32; DEGREE]) -> u64 {
        let layout = &self.geometry.layouts[level];
        counters.into_iter().fold(u64::MAX, |least, counter| {
            let carries = self.at_most(level + 1, layout.carry_hash(counter));
            least.min(carries.saturating_mul(1 << layout.bits) | self.read(level, counter).0)
        })
    }
}

/// The eight bytes that start with the one holding `bit`.
#[inline(always)]
pub(super) fn word_at(bytes: &mut [u8], bit: u64) -> &mut [u8; 8] {
    let byte = (bit / 8) as usize;
    // One comparison with a constant of the loop, where a range would need an addition too.
    assert!(byte <= bytes.len().checked_sub(8).expect("the padding"));
    bytes[byte..].first_chunk_mut().expect("eight bytes")
}
