//! Which counters of a layer a hash adds to. This is part of the snapshot format.

use super::layers::DEGREE;

/// A large layer is cut into blocks of at most this many counters, and the counters of one hash
/// share a block. So the decoder solves a block at a time, in cache, however large the braid.
const MAX_BLOCK_LEN: u32 = 1 << 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mapping {
    pub(super) blocks: u32,
    /// At least [`DEGREE`].
    pub(super) block_len: u32,
}

/// `word * range / 2^32`, in a form that vectorises to one multiplication.
#[inline(always)]
fn scale(word: u32, range: u32) -> u64 {
    (u64::from(word) * u64::from(range)) >> 32
}

impl Mapping {
    pub(super) fn blocks_for(counters: u64) -> u32 {
        counters.div_ceil(MAX_BLOCK_LEN.into()) as u32
    }

    #[inline(always)]
    pub(super) fn block_of(self, hash: u64) -> usize {
        scale((hash >> 32) as u32, self.blocks) as usize
    }

    /// Distinct counters, numbered within their block. Every triple is equally likely: with a
    /// third of the block for each counter, two flows would share all three 4.5 times as often.
    #[inline(always)]
    pub(super) fn within_block(self, hash: u64) -> [u64; DEGREE] {
        let first = scale(((hash >> 32) as u32).wrapping_mul(self.blocks), self.block_len);
        let mut second = scale(hash as u32, self.block_len - 1);
        let remixed = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut third = scale((remixed >> 32) as u32, self.block_len - 2);
        second += u64::from(second >= first);
        third += u64::from(third >= first.min(second));
        third += u64::from(third >= first.max(second));
        [first, second, third]
    }

    #[inline(always)]
    pub(super) fn counters_of(self, hash: u64) -> [u32; DEGREE] {
        let start = self.block_of(hash) as u64 * u64::from(self.block_len);
        let [first, second, third] = self.within_block(hash);
        [(start + first) as u32, (start + second) as u32, (start + third) as u32]
    }
}
