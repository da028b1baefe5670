//! Counter Braids: every count exact, in a few bits a flow, once the keys are known.
//!
//! Flows share shallow counters, whose carries share the counters of a smaller layer, and so on.
//! No key is stored. Given the keys that were counted (the *labels*), [`Braids::decode`] recovers
//! each count.
//!
//! ```
//! use flowtally::{Braids, Tally};
//!
//! let last_interval = [1, 1, 3, 1, 40, 2];
//! let mut braids = Braids::builder().flows(100).plan(&last_interval)?.build()?;
//! braids.add(b"ant", 1)?;
//! braids.add(b"bee", 32)?;
//!
//! let (mut lower, mut upper) = ([0; 2], [0; 2]);
//! braids.decode(&[*b"ant", *b"bee"], &mut lower, &mut upper)?;
//! assert_eq!(lower, [1, 32]);
//! # Ok::<(), flowtally::Error>(())
//! ```

mod bounds;
mod builder;
mod burst;
mod decode;
mod layers;
mod mapping;
mod plan;
mod prehashed;
mod scratch;
mod snapshot;
mod table;
mod threshold;
mod unknowns;

use std::fmt;

pub use builder::Builder;
use burst::CHUNK;
pub use decode::Label;
pub use layers::{Layer, Layers, MAX_LAYERS};
use table::BraidTable;

use crate::error::{BurstError, Error, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::{Keys, hash_one, prefetch_following_weights};
use crate::simd::{Simd, dispatch};
use crate::tally::Tally;
use crate::unit::Unit;

/// Counts by key in a few bits a flow. [`get`](Tally::get) is a quick upper bound, and
/// [`decode`](Self::decode) is exact.
pub struct Braids {
    table: BraidTable,
    hasher: KeyHasher,
    total: u64,
    /// The sum of every weight times its key's hash. Counters cannot tell apart two keys that
    /// share all three; this can, so a wrong label never passes for the right one.
    checksum: u64,
    seed: u64,
    unit: Unit,
    simd: Simd,
}

/// A braid's settings and how full it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The sum of all weights.
    pub total: u64,
    /// The seed.
    pub seed: u64,
    /// What the weights count.
    pub unit: Unit,
    /// The layers.
    pub layers: Layers,
    /// How many counters of each layer have wrapped. They are the next layer's flows.
    pub wrapped: [u64; MAX_LAYERS],
    /// The largest counter of the last layer. Adds are refused that would take it to 2^bits.
    pub peak: u64,
}

impl Braids {
    /// Default settings.
    pub fn builder() -> Builder {
        Builder::default()
    }

    fn around(table: BraidTable, seed: u64, unit: Unit) -> Self {
        let (hasher, simd) = (KeyHasher::new(seed), Simd::current());
        Self { table, hasher, total: 0, checksum: 0, seed, unit, simd }
    }

    /// The settings and the load. It reads the whole table.
    pub fn stats(&self) -> Stats {
        Stats {
            total: self.total,
            seed: self.seed,
            unit: self.unit,
            layers: self.table.geometry.layers(),
            wrapped: std::array::from_fn(|level| self.table.wrapped_counters(level) as u64),
            peak: self.table.peak,
        }
    }

    /// Checks that the settings allow a merge with `other`.
    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        ensure(self.seed == other.seed, Error::mismatch(c"seed differs"))?;
        ensure(self.table.geometry == other.table.geometry, Error::mismatch(c"layers differ"))?;
        self.unit.merged(other.unit).map(drop)
    }

    #[inline(always)]
    fn add_hash(&mut self, hash: u64, weight: u64) -> Result<()> {
        let total = self.total.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
        let counters = self.table.geometry.layouts[0].mapping.counters_of(hash);
        if !self.table.try_add_in_place(counters, weight) {
            self.table.add_carrying(counters, weight)?;
        }
        self.total = total;
        self.checksum = self.checksum.wrapping_add(hash.wrapping_mul(weight));
        Ok(())
    }

    /// Adds `weight(i)` for each of the first `len` hashes.
    #[inline(always)]
    fn add_hashes(
        &mut self,
        hashes: &[u64; CHUNK],
        len: usize,
        weight: impl Fn(usize) -> u64,
    ) -> Result<(), BurstError> {
        let (mut sum, mut any_bits, mut checksum) = (0_u64, 0, self.checksum);
        for (i, &hash) in hashes[..len].iter().enumerate() {
            sum = sum.wrapping_add(weight(i));
            any_bits |= weight(i);
            checksum = checksum.wrapping_add(hash.wrapping_mul(weight(i)));
        }
        let sum_is_true = any_bits <= u64::MAX / CHUNK as u64;
        match self.total.checked_add(sum) {
            Some(total) if sum_is_true && self.table.surely_fits(len, sum) => {
                self.table.add_chunk(hashes, len, weight);
                (self.total, self.checksum) = (total, checksum);
                Ok(())
            }
            _ => self.add_one_by_one(&hashes[..len], &weight),
        }
    }

    #[cold]
    fn add_one_by_one(
        &mut self,
        hashes: &[u64],
        weight: &dyn Fn(usize) -> u64,
    ) -> Result<(), BurstError> {
        let mut hashes = hashes.iter().enumerate();
        hashes.try_for_each(|(i, &hash)| {
            self.add_hash(hash, weight(i)).map_err(|error| error.after(i))
        })
    }

    #[inline(always)]
    fn hash_chunk(&self, chunk: Keys<'_>, hashes: &mut [u64; CHUNK]) {
        chunk.prefetch_following();
        let (hasher, hashes) = (self.hasher, &mut hashes[..chunk.len()]);
        chunk.for_each(
            #[inline(always)]
            |i, key| hashes[i] = hasher.hash(key),
        );
    }

    fn add_keys(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) -> Result<(), BurstError> {
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        dispatch!(self.simd, |_| {
            let mut hashes = [0; CHUNK];
            for (start, chunk) in keys.chunks(CHUNK) {
                self.hash_chunk(chunk, &mut hashes);
                match weights.map(|weights| &weights[start..][..chunk.len()]) {
                    None => self.add_hashes(&hashes, chunk.len(), |_| 1),
                    Some(weights) => {
                        prefetch_following_weights(weights);
                        self.add_hashes(&hashes, chunk.len(), |i| weights[i])
                    }
                }
                .map_err(|stopped| stopped.error.after(start + stopped.done))?;
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn at_most(&self, hash: u64) -> u64 {
        self.table.at_most(0, hash).min(self.total)
    }

    fn get_keys(&self, keys: Keys<'_>, counts: &mut [u64]) -> Result<()> {
        keys.check_results(counts)?;
        dispatch!(self.simd, |_| {
            let mut hashes = [0; CHUNK];
            for (start, chunk) in keys.chunks(CHUNK) {
                self.hash_chunk(chunk, &mut hashes);
                let counts = &mut counts[start..][..chunk.len()];
                self.table.get_chunk(&hashes, counts);
                counts.iter_mut().for_each(|count| *count = self.total.min(*count));
            }
        });
        Ok(())
    }
}

impl Tally for Braids {
    #[inline]
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.add_hash(hash_one(&self.hasher, key), weight)
    }

    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        self.add_keys(keys.into(), weights)
    }

    #[inline]
    fn get(&self, key: &[u8]) -> Result<u64> {
        Ok(self.at_most(hash_one(&self.hasher, key)))
    }

    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()> {
        self.get_keys(keys.into(), counts)
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_matches(other)?;
        let unit = self.unit.merged(other.unit)?;
        let total = self.total.checked_add(other.total).ok_or(Error::TOTAL_OVERFLOW)?;
        self.table.merge(&other.table)?;
        (self.unit, self.total) = (unit, total);
        self.checksum = self.checksum.wrapping_add(other.checksum);
        Ok(())
    }

    fn clear(&mut self) {
        self.table.clear();
        (self.total, self.checksum) = (0, 0);
    }

    fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.table.bytes.size_bytes()
    }
}

impl fmt::Debug for Braids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Braids")
            .field("layers", &self.table.geometry.layers())
            .field("total", &self.total)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snapshot;

    #[test]
    fn every_instruction_set_gives_the_same_bytes() {
        let mut rng = testkit::Rng::with_seed(1);
        let keys: Vec<[u8; 13]> = (0..5000).map(|_| testkit::key_of(rng.u64(..300))).collect();
        let weights: Vec<_> = keys.iter().map(|_| rng.u64(..40)).collect();
        let snapshot_with = |simd| {
            let layers = [Layer::new(500, 4), Layer::new(700, 5), Layer::new(900, 20)];
            let mut braids = Braids { simd, ..Braids::builder().layers(&layers).build().unwrap() };
            braids.add_burst(&keys, None).unwrap();
            braids.add_burst(&keys, Some(&weights)).unwrap();
            braids.add(b"one", 1000).unwrap();
            braids.save().unwrap()
        };
        let snapshots: Vec<_> = Simd::available().map(snapshot_with).collect();
        assert!(snapshots.iter().all(|snapshot| *snapshot == snapshots[0]));
    }
}
