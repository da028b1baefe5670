//! Hiding the wait for memory, which is most of a burst's cost.
//!
//! A burst goes a chunk of keys at a time. A chunk's home buckets are prefetched while the chunk
//! before it is applied. Then, just before its own turn, those buckets are read to prefetch the
//! tails and other buckets that they point to. Both steps only prefetch, so no update can make them
//! wrong.

use super::bucket::Place;
use super::probes::{CHUNK, Probes};
use super::table::{CACHED_TAILS, Table};
use crate::keys::Keys;
use crate::simd::{Isa, prefetch};

pub(super) struct Pipeline<'a> {
    keys: Keys<'a>,
    /// Used in turn.
    probes: [Probes; 2],
    fetched: usize,
    delivered: usize,
}

impl<'a> Pipeline<'a> {
    #[inline(always)]
    pub(super) fn new(keys: Keys<'a>) -> Self {
        Self { keys, probes: [Probes::EMPTY; 2], fetched: 0, delivered: 0 }
    }

    #[inline(always)]
    fn chunk(&mut self, index: usize) -> (Keys<'a>, &mut Probes) {
        let keys = self.keys.slice(index * CHUNK..self.keys.len().min((index + 1) * CHUNK));
        (keys, &mut self.probes[index % 2])
    }

    /// The index of the next chunk's first key, its keys and their probes.
    #[inline(always)]
    pub(super) fn next(
        &mut self,
        isa: impl Isa,
        table: &Table,
    ) -> Option<(usize, Keys<'a>, &Probes)> {
        let (index, chunks) = (self.delivered, self.keys.len().div_ceil(CHUNK));
        if index == chunks {
            return None;
        }
        while self.fetched < chunks.min(index + 2) {
            let (keys, probes) = self.chunk(self.fetched);
            keys.prefetch_following();
            probes.fill(&table.scrambler, keys);
            probes.homes[..keys.len()].iter().for_each(|&home| prefetch_bucket(table, home));
            self.fetched += 1;
        }
        self.delivered += 1;
        let (keys, probes) = self.chunk(index);
        if table.tails.size_bytes() > CACHED_TAILS {
            prefetch_tails_and_others(isa, table, probes, keys.len());
        }
        Some((index * CHUNK, keys, probes))
    }
}

#[inline(always)]
fn prefetch_bucket(table: &Table, bucket: u32) {
    prefetch(table.buckets.as_ptr().wrapping_add(bucket as usize));
}

/// Reads the home buckets of a chunk's `len` keys, and asks for what they point to.
#[inline(always)]
fn prefetch_tails_and_others(isa: impl Isa, table: &Table, probes: &Probes, len: usize) {
    let (tails, slots) = (table.tails.view(), table.geometry.slots);
    // A bit for each key that is not in its full home, the first key's highest. A branch here would
    // be mispredicted.
    let mut crowded_out = 0u64;
    for (&home, &tag) in probes.homes[..len].iter().zip(&probes.tags) {
        let bucket = table.bucket(home);
        let slot = bucket.first_match(isa, tag).min(bucket.len());
        tails.prefetch(Place { bucket: home, slot });
        crowded_out = 2 * crowded_out + u64::from(slot == slots);
    }
    while crowded_out != 0 {
        let index = len - 1 - crowded_out.trailing_zeros() as usize;
        let away = table.scrambler.other_bucket(probes.homes[index], probes.tags[index]);
        prefetch_bucket(table, away);
        // Keys that had to leave home came late, so they are in the last slots.
        tails.prefetch(Place { bucket: away, slot: slots.saturating_sub(2) });
        crowded_out &= crowded_out - 1;
    }
}
