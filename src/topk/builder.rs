//! TopK's settings.

use super::TopK;
use super::bytes::ByteKeys;
use super::tracker::{DEFAULT_K, DEFAULT_MEMORY_BYTES, Geometry, Tracker};
use crate::error::Result;
use crate::memory::Allocator;
use crate::unit::Unit;

/// What is set aside for the struct and the C handle around it. It is the same on every target, so
/// that equal settings give equal tables.
pub(crate) const OVERHEAD: usize = 576;

/// The settings of a [`TopK`].
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder {
    memory_bytes: u64,
    k: u32,
    max_key_len: u32,
    unit: Unit,
    seed: u64,
    allocator: Allocator,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            memory_bytes: DEFAULT_MEMORY_BYTES,
            k: DEFAULT_K,
            max_key_len: 37,
            unit: Unit::Unspecified,
            seed: 0,
            allocator: Allocator::default(),
        }
    }
}

impl Builder {
    /// All the memory, the list included, up to 32 GiB. The default is 256 KiB.
    pub fn memory_bytes(self, memory_bytes: u64) -> Self {
        Self { memory_bytes, ..self }
    }

    /// The list holds the `k` keys with the highest estimates, and up to as many again. It is
    /// 1 to 2^20, and the default is 128.
    pub fn k(self, k: u32) -> Self {
        Self { k, ..self }
    }

    /// The longest key, 1 to 64 bytes. The default, 37, takes flow keys of both IP versions.
    pub fn max_key_len(self, max_key_len: u32) -> Self {
        Self { max_key_len, ..self }
    }

    /// What the weights count. Bytes start from wider counters.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// The seed of the hash. TopKs merge only under equal seeds. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty TopK.
    pub fn build(self) -> Result<TopK> {
        let Self { seed, unit, .. } = self;
        let layout = ByteKeys::new(seed, self.max_key_len)?;
        let geometry = Geometry::new(self.memory_bytes, self.k, &layout, OVERHEAD)?;
        Ok(TopK { tracker: Tracker::new(layout, geometry, unit, self.allocator)?, seed, unit })
    }
}
