//! Adding keys that another thread has hashed, as an ingest's writers do.

use super::Braids;
use super::burst::CHUNK;
use crate::error::BurstError;
use crate::hash::KeyHasher;
use crate::memory::Allocator;
use crate::simd::dispatch;

impl Braids {
    pub(crate) fn table_allocator(&self) -> Allocator {
        self.table.bytes.allocator()
    }

    pub(crate) fn key_hasher(&self) -> KeyHasher {
        self.hasher
    }

    /// `add_burst` for the keys with these hashes.
    pub(crate) fn add_hashed(
        &mut self,
        hashes: &[u64],
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        dispatch!(self.simd, |_| {
            let mut chunk = [0; CHUNK];
            for (start, hashes) in (0..).step_by(CHUNK).zip(hashes.chunks(CHUNK)) {
                chunk[..hashes.len()].copy_from_slice(hashes);
                match weights.map(|weights| &weights[start..][..hashes.len()]) {
                    None => self.add_hashes(&chunk, hashes.len(), |_| 1),
                    Some(weights) => self.add_hashes(&chunk, hashes.len(), |i| weights[i]),
                }
                .map_err(|stopped| stopped.error.after(start + stopped.done))?;
            }
            Ok(())
        })
    }
}
