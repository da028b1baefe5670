//! Adding many hashes at once.
//!
//! A shallow counter wraps too often for a branch to be predicted. So the first layer is updated
//! without one, and its carries are listed and passed upwards afterwards.

use super::layers::DEGREE;
use super::table::{Pass, Table};
use crate::simd::prefetch;

/// How many keys are located before any is added.
pub(super) const CHUNK: usize = 64;

impl Table {
    /// Starts loading the first layer's counters of `hash`.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        let tier = &self.geometry.tiers[0];
        for counter in tier.wiring.counters_of(hash) {
            prefetch(self.bytes.as_ptr().wrapping_add((tier.bit_of(counter) / 8) as usize));
        }
    }

    /// Adds `weight(i)` for the i-th of at most [`CHUNK`] hashes, which surely fit.
    #[inline(always)]
    pub(super) fn add_chunk(&mut self, hashes: &[u64], weight: impl Fn(usize) -> u64) {
        if self.geometry.last == 0 {
            hashes.iter().for_each(|&hash| self.prefetch(hash));
            for (i, &hash) in hashes.iter().enumerate() {
                self.spread(Pass::Commit, 0, hash, weight(i));
            }
            return;
        }
        let tier = self.geometry.tiers[0];
        let hashes = &hashes[..hashes.len().min(CHUNK)];
        let mut counters = [[0; CHUNK]; DEGREE];
        for (i, &hash) in hashes.iter().enumerate() {
            [counters[0][i], counters[1][i], counters[2][i]] = tier.wiring.counters_of(hash);
        }
        let mut carries = [(0, 0); 256];
        let mut listed = 0u8;
        let bytes = &mut *self.bytes;
        for i in 0..hashes.len() {
            for row in &counters {
                let bit = tier.bit_of(row[i]);
                let byte = (bit / 8) as usize;
                let place = &mut bytes[byte..byte + 8];
                let old = u64::from_le_bytes(bytemuck::pod_read_unaligned(place));
                let status = (1 << tier.bits) << (bit % 8);
                let sum = (old & !status) + ((weight(i) & tier.mask()) << (bit % 8));
                place.copy_from_slice(&(sum | (old & status)).to_le_bytes());
                let carry = (weight(i) >> tier.bits) + u64::from(sum & status != 0);
                carries[usize::from(listed)] = (row[i], carry);
                listed += u8::from(carry != 0);
            }
        }
        for &(counter, carry) in &carries[..listed.into()] {
            self.carry(Pass::Commit, 0, counter, carry);
        }
    }
}
