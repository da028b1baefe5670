//! The operations on a hashed key, and their loops over bursts and other tables.

use std::hint::select_unpredictable;

use super::coding::{ChainEntry, Coding};
use super::geometry::Slot;
use super::store::{Chain, Store, with_ops};
use super::{FULL, TinyTable};
use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::simd::{Isa, WordOps};

/// How many keys are hashed, and their memory asked for, before the first is looked up.
pub(super) const CHUNK: usize = 32;

/// A change to one entry.
pub(super) trait Update: Copy {
    fn apply<C: Coding, I: Isa>(
        self,
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Add {
    Always,
    IfAbsent,
}

#[derive(Clone, Copy)]
pub(super) struct Remove;

impl Update for Add {
    #[inline(always)]
    fn apply<C: Coding, I: Isa>(
        self,
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()> {
        if weight > 0 && (self == Self::Always) | (entry.count == 0) {
            let total = table.total.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
            C::raise(&mut table.store, ops, entry, weight)?;
            table.total = total;
            table.keys += u64::from(entry.count == 0);
        }
        Ok(())
    }
}

impl Update for Remove {
    #[inline(always)]
    fn apply<C: Coding, I: Isa>(
        self,
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()> {
        ensure(weight <= entry.count, Error::NOT_FOUND)?;
        if weight > 0 {
            C::lower(&mut table.store, ops, entry, weight);
            table.total -= weight;
            table.keys -= u64::from(entry.count == weight);
        }
        Ok(())
    }
}

impl TinyTable {
    #[inline(always)]
    pub(super) fn slot(&self, key: &[u8]) -> Slot {
        self.store.geometry.slot(self.hasher.hash(key))
    }

    #[inline(always)]
    pub(super) fn count<C: Coding>(&self, slot: Slot) -> u64 {
        let store = &self.store;
        store.prefetch_cells(slot.bucket());
        with_ops!(store, |ops| {
            let entry = C::locate(store, ops, slot.chain).and_then(
                #[inline(always)]
                |chain| {
                    // An empty chain's cells do not matter. Reading those at 0, which are cached,
                    // avoids both a branch and a miss.
                    let start = select_unpredictable(chain.len == 0, 0, chain.start);
                    C::search(store, ops, Chain { start, ..chain }, slot.fingerprint)
                },
            );
            entry.map_or_else(|| count_slowly::<C>(store, slot), |entry| entry.count)
        })
    }

    /// A look-up is a series of loads, each at an address that the one before gives. So a chunk
    /// goes through them in passes, and each pass prefetches for the next. Most absent keys have an
    /// empty chain, and drop out after the index.
    pub(super) fn count_burst<C: Coding>(&self, keys: Keys<'_>, counts: &mut [u64]) {
        let store = &self.store;
        with_ops!(store, |ops| {
            let (mut slots, mut chains) = ([Slot::default(); CHUNK], [(0, 0); CHUNK]);
            for (first, chunk) in keys.chunks(CHUNK) {
                let counts = &mut counts[first..first + chunk.len()];
                self.hash_chunk(chunk, &mut slots, Store::prefetch_index);

                let (mut occupied, mut len) = ([0_u8; CHUNK], 0);
                for (i, (count, slot)) in counts.iter_mut().zip(&slots).enumerate() {
                    (*count, occupied[len % CHUNK]) = (0, i as u8);
                    len += usize::from(store.is_occupied(slot.chain));
                }
                let occupied = occupied[..len].iter().map(|&i| usize::from(i) % CHUNK);

                for (i, place) in occupied.clone().zip(&mut chains) {
                    // These chains have cells, so an empty one stands for one that was not found.
                    let chain = C::locate(store, ops, slots[i].chain).unwrap_or_default();
                    store.cells.prefetch(chain.start * store.lanes.width, 1);
                    *place = (chain.start, chain.len);
                }
                for (i, &(start, len)) in occupied.zip(&chains) {
                    let (slot, chain) = (slots[i], Chain { id: slots[i].chain, start, len });
                    counts[i] = match C::search(store, ops, chain, slot.fingerprint) {
                        Some(entry) if len > 0 => entry.count,
                        _ => count_slowly::<C>(store, slot),
                    };
                }
            }
        });
    }

    /// Applies `update` to `slot`, and returns the count that it had.
    #[inline(always)]
    pub(super) fn update<C: Coding>(
        &mut self,
        update: impl Update,
        slot: Slot,
        weight: u64,
    ) -> Result<u64> {
        self.store.prefetch_cells(slot.bucket());
        with_ops!(self.store, |ops| self.update_with::<C, _>(ops, update, slot, weight))
    }

    /// Applies `update` to each key, and writes the counts that they had to any `previous`.
    pub(super) fn update_burst<C: Coding>(
        &mut self,
        update: impl Update,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
        mut previous: Option<&mut [u64]>,
    ) -> Result<(), BurstError> {
        with_ops!(self.store, |ops| {
            let (mut slots, mut unwanted) = ([Slot::default(); CHUNK], [0; CHUNK]);
            for (first, chunk) in keys.chunks(CHUNK) {
                self.hash_chunk(chunk, &mut slots, |store, bucket| {
                    store.prefetch_index(bucket);
                    store.prefetch_cells(bucket);
                });
                let weights = weights.map_or(&[1; CHUNK][..], |all| &all[first..]);
                let previous = previous.as_mut().map_or(&mut unwanted[..], |all| &mut all[first..]);
                let work = slots[..chunk.len()].iter().zip(weights).zip(previous);
                for (i, ((&slot, &weight), previous)) in work.enumerate() {
                    let count = self.update_with::<C, _>(ops, update, slot, weight);
                    *previous = count.map_err(|error| error.after(first + i))?;
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    pub(super) fn update_with<C: Coding, I: Isa>(
        &mut self,
        ops: WordOps<I>,
        update: impl Update,
        slot: Slot,
        weight: u64,
    ) -> Result<u64> {
        match C::find_quickly(&self.store, ops, slot) {
            Some(entry) => update.apply::<C, I>(self, ops, entry, weight).map(|()| entry.count),
            None => self.update_slowly::<C>(update, slot, weight),
        }
    }

    #[cold]
    #[inline(never)]
    fn update_slowly<C: Coding>(
        &mut self,
        update: impl Update,
        slot: Slot,
        weight: u64,
    ) -> Result<u64> {
        let entry = C::find(&self.store, slot);
        with_ops!(self.store, |ops| update.apply::<C, _>(self, ops, entry, weight))?;
        Ok(entry.count)
    }

    /// Hashes at most a chunk of keys, and starts loading their buckets.
    #[inline(always)]
    fn hash_chunk(
        &self,
        keys: Keys<'_>,
        slots: &mut [Slot; CHUNK],
        prefetch: impl Fn(&Store, usize),
    ) {
        keys.prefetch_following();
        keys.for_each(
            #[inline(always)]
            |i, key| {
                let slot = self.slot(key);
                prefetch(&self.store, slot.bucket());
                slots[i % CHUNK] = slot;
            },
        );
    }

    /// Adds every entry of `other`, which has the same seed and geometry, or none.
    pub(super) fn add_all<C: Coding>(&mut self, other: &Self) -> Result<()> {
        self.total.checked_add(other.total).ok_or(Error::TOTAL_OVERFLOW)?;
        // Two counts never take more cells together than apart. So only tables that do not fit side
        // by side need a dry run.
        if other.store.used > self.store.free() {
            let mut free = self.store.free() as u64;
            C::try_for_each(&other.store, |theirs| {
                let cells_for = |count| C::cells_for(&self.store, count);
                let ours = self.count::<C>(theirs.slot());
                free = free
                    .checked_sub(cells_for(ours + theirs.count) - cells_for(ours))
                    .ok_or(FULL)?;
                Ok(())
            })?;
        }
        C::try_for_each(&other.store, |theirs| {
            self.update::<C>(Add::Always, theirs.slot(), theirs.count).map(drop)
        })
    }
}

#[cold]
#[inline(never)]
fn count_slowly<C: Coding>(store: &Store, slot: Slot) -> u64 {
    C::find(store, slot).count
}
