//! Set mode: a count of n is n copies of the fingerprint.

use super::coding::{ChainEntry, Coding};
use super::geometry::Slot;
use super::store::{Chain, Store};
use crate::error::Result;
use crate::simd::{Isa, WordOps};

pub(super) struct Set;

impl Coding for Set {
    fn cells_for(_: &Store, count: u64) -> u64 {
        count
    }

    fn parse(store: &Store, chain: Chain, at: usize) -> Result<ChainEntry> {
        let fingerprint = store.cell(at);
        let cells = (at..chain.end()).take_while(|&at| store.cell(at) == fingerprint).count();
        Ok(ChainEntry { chain, fingerprint, at, cells, count: cells as u64 })
    }

    #[inline(always)]
    fn locate<I: Isa>(store: &Store, ops: WordOps<I>, id: usize) -> Option<Chain> {
        store.near_chain::<1, I>(ops, id)
    }

    #[inline(always)]
    fn search<I: Isa>(
        store: &Store,
        _: WordOps<I>,
        chain: Chain,
        fingerprint: u64,
    ) -> Option<ChainEntry> {
        let lanes = &store.lanes;
        if chain.len > lanes.count {
            return None;
        }
        let (window, live) = (store.window(chain.start), lanes.first(chain.len));
        let at = chain.start + (lanes.less(window, fingerprint) & live).count_ones() as usize;
        let cells = (lanes.equal(window, fingerprint) & live).count_ones() as usize;
        Some(ChainEntry { chain, fingerprint, at, cells, count: cells as u64 })
    }

    fn find(store: &Store, slot: Slot) -> ChainEntry {
        let (chain, fingerprint) = (store.chain(slot.chain), slot.fingerprint);
        let at = first_not_below(store, chain, fingerprint);
        let cells = first_not_below(store, chain, fingerprint + 1) - at;
        ChainEntry { chain, fingerprint, at, cells, count: cells as u64 }
    }

    #[inline(always)]
    fn raise<I: Isa>(
        store: &mut Store,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()> {
        let at = entry.at + entry.cells;
        store.check_room(entry.chain, at, weight)?;
        match weight {
            1 => store.insert_one(ops, entry.chain, at, entry.fingerprint),
            _ => store.insert_many(entry.chain, at, weight as usize, entry.fingerprint),
        }
        Ok(())
    }

    #[inline(always)]
    fn lower<I: Isa>(store: &mut Store, ops: WordOps<I>, entry: ChainEntry, weight: u64) {
        let at = entry.at + entry.cells - weight as usize;
        match weight {
            1 => store.delete_one(ops, entry.chain, at),
            _ => store.delete_many(entry.chain, at, weight as usize),
        }
    }
}

/// Bisects, since a key with a great weight makes its chain as long.
fn first_not_below(store: &Store, chain: Chain, bound: u64) -> usize {
    let (mut low, mut high) = (chain.start, chain.end());
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if store.cell(middle) < bound { (middle + 1, high) } else { (low, middle) };
    }
    low
}
