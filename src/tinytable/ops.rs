//! The operations on a hashed key, and their loops over bursts and other tables.

use super::coding::{Coding, Entry};
use super::geometry::Slot;
use super::store::with_ops;
use super::{FULL, TinyTable};
use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::simd::{Isa, WordOps};

/// How many keys are hashed, and their memory asked for, before the first is looked up.
const BATCH: usize = 32;

/// A change to one entry.
pub(super) trait Update {
    fn apply<C: Coding, I: Isa>(
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: Entry,
        weight: u64,
    ) -> Result<()>;
}

pub(super) struct Add;
pub(super) struct AddIfAbsent;
pub(super) struct Remove;

impl Update for Add {
    #[inline(always)]
    fn apply<C: Coding, I: Isa>(
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: Entry,
        weight: u64,
    ) -> Result<()> {
        if weight > 0 {
            let total = table.total.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
            C::raise(&mut table.store, ops, entry, weight)?;
            table.total = total;
            table.keys += u64::from(entry.count == 0);
        }
        Ok(())
    }
}

impl Update for AddIfAbsent {
    #[inline(always)]
    fn apply<C: Coding, I: Isa>(
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: Entry,
        weight: u64,
    ) -> Result<()> {
        if entry.count == 0 { Add::apply::<C, I>(table, ops, entry, weight) } else { Ok(()) }
    }
}

impl Update for Remove {
    #[inline(always)]
    fn apply<C: Coding, I: Isa>(
        table: &mut TinyTable,
        ops: WordOps<I>,
        entry: Entry,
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
    fn slot(&self, key: &[u8]) -> Slot {
        self.store.geometry.slot(self.hasher.hash(key))
    }

    #[inline(always)]
    pub(super) fn count<C: Coding>(&self, key: &[u8]) -> u64 {
        with_ops!(self.store, |ops| C::find(&self.store, ops, self.slot(key)).count)
    }

    pub(super) fn count_burst<C: Coding>(&self, keys: Keys<'_>, counts: &mut [u64]) {
        with_ops!(self.store, |ops| {
            for (start, batch) in keys.chunks(BATCH) {
                let counts = &mut counts[start..start + batch.len()];
                self.hash_and_prefetch(batch, counts);
                for count in counts {
                    *count = C::find(&self.store, ops, self.store.geometry.slot(*count)).count;
                }
            }
        });
    }

    /// Applies `U` to `key`, and returns the count that it had.
    #[inline(always)]
    pub(super) fn update<C: Coding, U: Update>(&mut self, key: &[u8], weight: u64) -> Result<u64> {
        with_ops!(self.store, |ops| self.update_slot::<C, U, _>(ops, self.slot(key), weight))
    }

    /// Applies `U` to each key, and writes the counts that they had to `previous` if it is given.
    pub(super) fn update_burst<C: Coding, U: Update>(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
        mut previous: Option<&mut [u64]>,
    ) -> Result<(), BurstError> {
        with_ops!(self.store, |ops| {
            let mut hashes = [0; BATCH];
            for (start, batch) in keys.chunks(BATCH) {
                let hashes = &mut hashes[..batch.len()];
                self.hash_and_prefetch(batch, hashes);
                for (i, &hash) in (start..).zip(&*hashes) {
                    let (slot, weight) =
                        (self.store.geometry.slot(hash), weights.map_or(1, |all| all[i]));
                    let count = self.update_slot::<C, U, _>(ops, slot, weight);
                    let count = count.map_err(|error| error.after(i))?;
                    if let Some(previous) = &mut previous {
                        previous[i] = count;
                    }
                }
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn update_slot<C: Coding, U: Update, I: Isa>(
        &mut self,
        ops: WordOps<I>,
        slot: Slot,
        weight: u64,
    ) -> Result<u64> {
        let entry = C::find(&self.store, ops, slot);
        U::apply::<C, I>(self, ops, entry, weight)?;
        Ok(entry.count)
    }

    #[inline(always)]
    fn hash_and_prefetch(&self, keys: Keys<'_>, hashes: &mut [u64]) {
        keys.for_each(
            #[inline(always)]
            |i, key| {
                hashes[i] = self.hasher.hash(key);
                self.store.prefetch(self.store.geometry.slot(hashes[i]));
            },
        );
    }

    /// Adds every entry of `other`, which has the same seed and geometry, or none.
    pub(super) fn absorb<C: Coding>(&mut self, other: &Self) -> Result<()> {
        self.total.checked_add(other.total).ok_or(Error::TOTAL_OVERFLOW)?;
        // Two counts never take more cells together than apart. So only tables that do not fit side
        // by side need a dry run.
        if other.store.used > self.store.free() {
            let mut free = self.store.free() as u64;
            C::try_for_each(&other.store, |theirs| {
                let ours = with_ops!(self.store, |ops| C::find(&self.store, ops, theirs.slot()));
                let cells = C::cells_for(&self.store, ours.count + theirs.count);
                free = free.checked_sub(cells - ours.cells as u64).ok_or(FULL)?;
                Ok(())
            })?;
        }
        C::try_for_each(&other.store, |theirs| {
            let (slot, weight) = (theirs.slot(), theirs.count);
            with_ops!(self.store, |ops| self.update_slot::<C, Add, _>(ops, slot, weight)).map(drop)
        })
    }
}
