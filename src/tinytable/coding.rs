//! What the two modes have in common: a chain is a list of fingerprints and their counts.
//!
//! The list is sorted and each count has one spelling, so a table's bytes depend on what it holds
//! and not on how it came to hold it.

use super::geometry::Slot;
use super::store::{Chain, Store};
use crate::error::Result;
use crate::simd::{Isa, WordOps};

/// A fingerprint's cells, or the place where they would go.
#[derive(Clone, Copy)]
pub(super) struct ChainEntry {
    pub(super) chain: Chain,
    pub(super) fingerprint: u64,
    pub(super) at: usize,
    pub(super) cells: usize,
    pub(super) count: u64,
}

impl ChainEntry {
    pub(super) fn slot(&self) -> Slot {
        Slot { chain: self.chain.id, fingerprint: self.fingerprint }
    }
}

/// How a mode spells counts in cells.
pub(super) trait Coding {
    /// The cells that an entry with this count takes.
    fn cells_for(store: &Store, count: u64) -> u64;

    /// The entry that starts at cell `at` of `chain`. The cells need not be trusted.
    fn parse(store: &Store, chain: Chain, at: usize) -> Result<ChainEntry>;

    /// Finds a chain quickly, unless it is far from its bucket's start or crosses the seam, or the
    /// bucket's anchor is saturated.
    fn locate<I: Isa>(store: &Store, ops: WordOps<I>, id: usize) -> Option<Chain>;

    /// Finds an entry of a chain from [`locate`](Self::locate) quickly, unless it is a long one.
    fn search<I: Isa>(
        store: &Store,
        ops: WordOps<I>,
        chain: Chain,
        fingerprint: u64,
    ) -> Option<ChainEntry>;

    /// Finds any entry.
    fn find(store: &Store, slot: Slot) -> ChainEntry;

    #[inline(always)]
    fn find_quickly<I: Isa>(store: &Store, ops: WordOps<I>, slot: Slot) -> Option<ChainEntry> {
        Self::search(store, ops, Self::locate(store, ops, slot.chain)?, slot.fingerprint)
    }

    /// Raises the count by `weight`, above 0, unless the table lacks the cells.
    fn raise<I: Isa>(
        store: &mut Store,
        ops: WordOps<I>,
        entry: ChainEntry,
        weight: u64,
    ) -> Result<()>;

    /// Lowers the count by `weight`, from 1 to the count.
    fn lower<I: Isa>(store: &mut Store, ops: WordOps<I>, entry: ChainEntry, weight: u64);

    /// Visits every entry in order, up to the first error.
    fn try_for_each(store: &Store, mut visit: impl FnMut(ChainEntry) -> Result<()>) -> Result<()> {
        store.chains().try_for_each(|chain| {
            let mut at = chain.start;
            while at < chain.end() {
                let entry = Self::parse(store, chain, at)?;
                visit(entry)?;
                at += entry.cells;
            }
            Ok(())
        })
    }
}

/// `with_coding!(mode, |C| body)` evaluates `body` with `C` as the mode's [`Coding`].
macro_rules! with_coding {
    ($mode:expr, |$coding:ident| $body:expr) => {
        match $mode {
            $crate::tinytable::Mode::Set => {
                type $coding = $crate::tinytable::set::Set;
                $body
            }
            $crate::tinytable::Mode::Counting => {
                type $coding = $crate::tinytable::counting::Counting;
                $body
            }
        }
    };
}
pub(super) use with_coding;
