//! The verbs that every keyed structure shares.

mod entry;

pub use entry::{Entry, MAX_KEY_LEN};
pub(crate) use entry::{EntrySlots, keep_heaviest};

use crate::error::{BurstError, Result};
use crate::keys::Keys;
use crate::snapshot::Snapshot;

/// A structure that sums weights by key.
///
/// A refused update changes nothing. Updates and queries neither allocate nor make system calls,
/// unless the structure was created to grow. The trait is sealed, through [`Snapshot`].
pub trait Tally: Snapshot + Send + Sync {
    /// Adds `weight` to the count of `key`. A weight of 0 changes nothing.
    fn add(&mut self, key: &[u8], weight: u64) -> Result<()>;

    /// Adds each key with its weight, or with 1 if there are no `weights`.
    ///
    /// The counts are those that [`add`](Self::add) would leave, repeats included, but memory is
    /// fetched for many keys at once. The burst stops at its first refused key.
    fn add_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError>;

    /// The count of `key`, as well as this structure knows it.
    fn get(&self, key: &[u8]) -> Result<u64>;

    /// Writes [`get`](Self::get) of each key to `counts`, which must be as long as `keys`.
    fn get_burst<'k>(&self, keys: impl Into<Keys<'k>>, counts: &mut [u64]) -> Result<()>;

    /// Adds all that `other` counted. A refused merge changes nothing.
    fn merge(&mut self, other: &Self) -> Result<()>;

    /// Forgets every count, and keeps the settings and the memory.
    fn clear(&mut self);

    /// All the memory that this structure holds, itself included.
    fn memory_bytes(&self) -> usize;
}
