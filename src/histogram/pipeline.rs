//! Hiding the wait for memory, which is most of a burst's cost.
//!
//! A batch's home buckets are asked for while the batch before it is acted on. Then, just ahead of
//! its own turn, it asks for the tails and other buckets that those point to. Both steps only
//! prefetch, so no update can make them wrong.

use super::batch::{BATCH, Batch};
use super::table::{Place, Table};
use crate::keys::Keys;
use crate::simd::{Isa, prefetch};

/// Fewer bytes of tails than this stay in a core's own cache, where scouting costs more than it
/// saves.
const CACHED_TAILS: usize = 1 << 20;

pub(super) struct Pipeline<'a> {
    keys: Keys<'a>,
    /// Used in turn.
    batches: [Batch; 2],
    fetched: usize,
    delivered: usize,
}

impl<'a> Pipeline<'a> {
    #[inline(always)]
    pub(super) fn new(keys: Keys<'a>) -> Self {
        Self { keys, batches: [Batch::EMPTY; 2], fetched: 0, delivered: 0 }
    }

    #[inline(always)]
    fn batch(&mut self, index: usize) -> (Keys<'a>, &mut Batch) {
        let keys = self.keys.slice(index * BATCH..self.keys.len().min((index + 1) * BATCH));
        (keys, &mut self.batches[index % 2])
    }

    /// The index of the next batch's first key, its keys and their probes.
    #[inline(always)]
    pub(super) fn next(
        &mut self,
        isa: impl Isa,
        table: &Table,
    ) -> Option<(usize, Keys<'a>, &Batch)> {
        let (index, batches) = (self.delivered, self.keys.len().div_ceil(BATCH));
        if index == batches {
            return None;
        }
        while self.fetched < batches.min(index + 2) {
            let (keys, batch) = self.batch(self.fetched);
            keys.prefetch_following();
            batch.fill(&table.scrambler, keys);
            batch.homes[..keys.len()].iter().for_each(|&home| prefetch_bucket(table, home));
            self.fetched += 1;
        }
        self.delivered += 1;
        let (keys, batch) = self.batch(index);
        if table.tails.size_bytes() > CACHED_TAILS {
            scout(isa, table, batch, keys.len());
        }
        Some((index * BATCH, keys, batch))
    }
}

/// For a key on its own: asks for its home bucket's tails without waiting to see which it needs.
#[inline(always)]
pub(super) fn prefetch_tails(table: &Table, bucket: u32) {
    if table.tails.size_bytes() > CACHED_TAILS {
        for slot in [0, table.geometry.slots / 2, table.geometry.slots - 1] {
            table.tails.view().prefetch(Place { bucket, slot });
        }
    }
}

#[inline(always)]
fn prefetch_bucket(table: &Table, bucket: u32) {
    prefetch(table.buckets.as_ptr().wrapping_add(bucket as usize));
}

/// Reads the home buckets of a batch's `len` keys, and asks for what they point to.
#[inline(always)]
fn scout(isa: impl Isa, table: &Table, batch: &Batch, len: usize) {
    let (tails, slots) = (table.tails.view(), table.geometry.slots);
    // A bit for each key that is not in its full home, the first key's highest. A branch here would
    // be mispredicted.
    let mut crowded_out = 0u64;
    for (&home, &tag) in batch.homes[..len].iter().zip(&batch.tags) {
        let bucket = table.bucket(home);
        let slot = bucket.first_match(isa, tag).min(bucket.len());
        tails.prefetch(Place { bucket: home, slot });
        crowded_out = 2 * crowded_out + u64::from(slot == slots);
    }
    while crowded_out != 0 {
        let index = len - 1 - crowded_out.trailing_zeros() as usize;
        let away = table.scrambler.other_bucket(batch.homes[index], batch.tags[index]);
        prefetch_bucket(table, away);
        // Keys that had to leave home came late, so they are in the last slots.
        tails.prefetch(Place { bucket: away, slot: slots.saturating_sub(2) });
        crowded_out &= crowded_out - 1;
    }
}
