//! Set mode: a count of n is n copies of the fingerprint.

use super::FULL;
use super::coding::{Coding, Entry};
use super::geometry::Slot;
use super::store::{Chain, Store};
use crate::error::{Result, ensure};
use crate::simd::{Isa, WordOps};

pub(super) struct Set;

impl Coding for Set {
    fn cells_for(_: &Store, count: u64) -> u64 {
        count
    }

    fn parse(store: &Store, chain: Chain, at: usize) -> Result<Entry> {
        let fingerprint = store.cell(at);
        let cells = (at..chain.end()).take_while(|&at| store.cell(at) == fingerprint).count();
        Ok(Entry { chain, fingerprint, at, cells, count: cells as u64 })
    }

    #[inline(always)]
    fn find<I: Isa>(store: &Store, ops: WordOps<I>, slot: Slot) -> Entry {
        let (chain, fingerprint) = (store.chain(ops, slot.chain), slot.fingerprint);
        let lanes = &store.lanes;
        let (at, cells) = if chain.len <= lanes.count {
            let (window, live) = (store.window(chain.start), lanes.first(chain.len));
            let before = (lanes.less(window, fingerprint) & live).count_ones();
            let copies = (lanes.equal(window, fingerprint) & live).count_ones();
            (chain.start + before as usize, copies as usize)
        } else {
            bisect(store, chain.start, chain.end(), fingerprint)
        };
        Entry { chain, fingerprint, at, cells, count: cells as u64 }
    }

    #[inline(always)]
    fn raise<I: Isa>(store: &mut Store, ops: WordOps<I>, entry: Entry, weight: u64) -> Result<()> {
        ensure(weight <= store.free() as u64, FULL)?;
        let at = entry.at + entry.cells;
        match weight {
            1 => store.insert_one(ops, entry.chain, at, entry.fingerprint),
            _ => store.insert_many(entry.chain, at, weight as usize, entry.fingerprint),
        }
        Ok(())
    }

    #[inline(always)]
    fn lower<I: Isa>(store: &mut Store, ops: WordOps<I>, entry: Entry, weight: u64) {
        let at = entry.at + entry.cells - weight as usize;
        match weight {
            1 => store.delete_one(ops, entry.chain, at),
            _ => store.delete_many(entry.chain, at, weight as usize),
        }
    }
}

/// The first copy of `fingerprint` in a chain longer than a window, and how many there are.
#[cold]
fn bisect(store: &Store, start: usize, end: usize, fingerprint: u64) -> (usize, usize) {
    let first_not_below = |bound: u64| {
        let (mut low, mut high) = (start, end);
        while low < high {
            let middle = low.midpoint(high);
            (low, high) =
                if store.cell(middle) < bound { (middle + 1, high) } else { (low, middle) };
        }
        low
    };
    let first = first_not_below(fingerprint);
    (first, first_not_below(fingerprint + 1) - first)
}
