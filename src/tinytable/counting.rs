//! Counting mode: a fingerprint is followed by the digits of its count, lowest first.
//!
//! A cell's top bit is set if it is a digit. The digits spell `count - 1` in bijective numeration,
//! where digit d is worth d + 1: a count of 1 needs none, and no string of digits is wasted.

use std::hint::select_unpredictable;

use super::coding::{ChainEntry, Coding};
use super::geometry::Slot;
use super::store::{Chain, Store};
use crate::error::{Error, Result, ensure};
use crate::simd::{Isa, WordOps, low_bits};

pub(super) struct Counting;

impl Coding for Counting {
    #[inline(always)]
    fn cells_for(store: &Store, count: u64) -> u64 {
        if count == 0 {
            0
        } else {
            1 + digits(count, store.geometry.fingerprint_bits).count() as u64
        }
    }

    fn parse(store: &Store, chain: Chain, at: usize) -> Result<ChainEntry> {
        let (fingerprint, bits) = (store.cell(at), store.geometry.fingerprint_bits);
        ensure(fingerprint >> bits == 0, Error::corrupt(c"a counter has no fingerprint"))?;
        let (cells, count) = read_count(store, at, chain.end())
            .ok_or(Error::corrupt(c"a count is above 2^64 - 1"))?;
        Ok(ChainEntry { chain, fingerprint, at, cells, count })
    }

    #[inline(always)]
    fn locate<I: Isa>(store: &Store, ops: WordOps<I>, id: usize) -> Option<Chain> {
        store.near_chain::<2, I>(ops, id)
    }

    #[inline(always)]
    fn search<I: Isa>(
        store: &Store,
        ops: WordOps<I>,
        chain: Chain,
        fingerprint: u64,
    ) -> Option<ChainEntry> {
        let (lanes, at) = (&store.lanes, first_not_below(store, chain, fingerprint));
        let window = store.window(at);
        let found = (at < chain.end()) & (window & low_bits(lanes.width) == fingerprint);
        // Whatever follows the last digit, a fingerprint or a free cell, has its top bit clear.
        let others = !window & lanes.tops & lanes.tops << lanes.width;
        let tops = window & lanes.tops & others.checked_sub(1)? & !others;
        let (places, ones) = digit_places(store, tops);
        let count = 1 + ops.extract(window, places) + ops.extract(ones, places);
        let cells = 1 + tops.count_ones() as usize;
        let (cells, count) = select_unpredictable(found, (cells, count), (0, 0));
        Some(ChainEntry { chain, fingerprint, at, cells, count })
    }

    fn find(store: &Store, slot: Slot) -> ChainEntry {
        let (chain, fingerprint) = (store.chain(slot.chain), slot.fingerprint);
        let not_below = fingerprint..1 << store.geometry.fingerprint_bits;
        let at = (chain.start..chain.end()).find(|&at| not_below.contains(&store.cell(at)));
        let found = at.filter(|&at| store.cell(at) == fingerprint);
        let (cells, count) =
            found.and_then(|at| read_count(store, at, chain.end())).unwrap_or((0, 0));
        ChainEntry { chain, fingerprint, at: at.unwrap_or(chain.end()), cells, count }
    }

    #[inline(always)]
    fn raise<I: Isa>(
        store: &mut Store,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()> {
        let count = entry.count.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
        if recount_in_place(store, ops, entry, count) {
            return Ok(());
        }
        let cells = Self::cells_for(store, count) as usize;
        store.check_room(entry.chain, entry.at, (cells - entry.cells) as u64)?;
        let mut chain = entry.chain;
        for _ in entry.cells..cells {
            // The first copy is the fingerprint, and digits overwrite the others.
            store.insert_one(ops, chain, entry.at, entry.fingerprint);
            chain.len += 1;
        }
        write_digits(store, entry.at, count);
        Ok(())
    }

    #[inline(always)]
    fn lower<I: Isa>(store: &mut Store, ops: WordOps<I>, entry: ChainEntry, weight: u64) {
        let count = entry.count - weight;
        if recount_in_place(store, ops, entry, count) {
            return;
        }
        let (mut chain, cells) = (entry.chain, Self::cells_for(store, count) as usize);
        for _ in cells..entry.cells {
            store.delete_one(ops, chain, entry.at + cells);
            chain.len -= 1;
        }
        if count > 0 {
            write_digits(store, entry.at, count);
        }
    }
}

/// The first fingerprint of `chain` that is not below `fingerprint`, or the chain's end.
#[inline(always)]
fn first_not_below(store: &Store, chain: Chain, fingerprint: u64) -> usize {
    let (lanes, mut at) = (&store.lanes, chain.start);
    loop {
        let window = store.window(at);
        let stops = !(window | lanes.less(window, fingerprint)) & lanes.tops;
        let passed = (stops.wrapping_sub(1) & !stops & lanes.tops).count_ones() as usize;
        at = chain.end().min(at + passed);
        // Either condition alone could not be predicted. Joined in one test, they nearly always
        // hold.
        if stops | u64::from(at == chain.end()) != 0 {
            return at;
        }
    }
}

/// For the digit cells with these top bits: the mask of their digits, and a 1 in each.
#[inline(always)]
fn digit_places(store: &Store, tops: u64) -> (u64, u64) {
    let ones = tops >> store.geometry.fingerprint_bits;
    (tops - ones, ones)
}

/// Stores `count` if it has as many digits as the entry, and they lie within a window.
#[inline(always)]
fn recount_in_place<I: Isa>(
    store: &mut Store,
    ops: WordOps<I>,
    entry: ChainEntry,
    count: u64,
) -> bool {
    let lanes = store.lanes;
    if !(2..=lanes.count).contains(&entry.cells) {
        return false;
    }
    let tops = lanes.first(entry.cells - 1);
    let (places, ones) = digit_places(store, tops);
    let plain = count.checked_sub(1 + ops.extract(ones, places));
    let Some(plain) = plain.filter(|plain| plain >> places.count_ones() == 0) else {
        return false;
    };
    let bits = store.bits(entry.at + 1..entry.at + entry.cells);
    store.cells.write(bits.start, bits.len(), ops.deposit(plain, places) | tops);
    true
}

/// The digits of `count`, which is above 0.
#[inline(always)]
fn digits(count: u64, bits: u32) -> impl Iterator<Item = u64> {
    let mut rest = count - 1;
    std::iter::from_fn(move || {
        let lowered = rest.checked_sub(1)?;
        rest = lowered >> bits;
        Some(lowered & low_bits(bits as usize))
    })
}

#[inline(always)]
fn write_digits(store: &mut Store, fingerprint_at: usize, count: u64) {
    let bits = store.geometry.fingerprint_bits;
    for (at, digit) in (fingerprint_at + 1..).zip(digits(count, bits)) {
        store.set_cell(at, 1 << bits | digit);
    }
}

/// The cells and count of the entry at `at`, read a cell at a time. `None` if it overflows.
fn read_count(store: &Store, at: usize, end: usize) -> Option<(usize, u64)> {
    let bits = store.geometry.fingerprint_bits;
    let (mut cells, mut count) = (1, 1_u64);
    while at + cells < end {
        let Some(digit) = store.cell(at + cells).checked_sub(1 << bits) else { break };
        let place = 1_u64.checked_shl((cells as u32 - 1) * bits)?;
        count = count.checked_add((digit + 1).checked_mul(place)?)?;
        cells += 1;
    }
    Some((cells, count))
}

/// The most cells that `keys` keys can take if their counts add up to `total`.
///
/// A key's first digit costs 1 of the total, its second 2^bits, its third 2^(2 bits). So the worst
/// case gives every key a digit before it gives any key another.
pub(super) fn most_cells(keys: u64, total: u64, bits: u32) -> u64 {
    let (mut cells, mut spare) = (keys, total.saturating_sub(keys));
    for shift in (0..64).step_by(bits as usize) {
        let digits = keys.min(spare >> shift);
        cells += digits;
        spare -= digits << shift;
    }
    cells
}
