//! Adding keys that another thread has hashed, as an ingest's writers do.

use super::TinyTable;
use super::coding::with_coding;
use super::ops::{Add, CHUNK};
use super::store::with_ops;
use crate::error::BurstError;
use crate::hash::KeyHasher;
use crate::memory::Allocator;

impl TinyTable {
    pub(crate) fn table_allocator(&self) -> Allocator {
        self.store.index.allocator()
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
        let geometry = self.store.geometry;
        with_coding!(geometry.mode, |C| with_ops!(self.store, |ops| {
            for (first, chunk) in (0..).step_by(CHUNK).zip(hashes.chunks(CHUNK)) {
                for &hash in chunk {
                    self.store.prefetch_index(geometry.slot(hash).bucket());
                    self.store.prefetch_cells(geometry.slot(hash).bucket());
                }
                for (i, &hash) in (first..).zip(chunk) {
                    let weight = weights.map_or(1, |weights| weights[i]);
                    self.update_with::<C, _>(ops, Add::Always, geometry.slot(hash), weight)
                        .map_err(|error| error.after(i))?;
                }
            }
            Ok(())
        }))
    }
}
