//! The table from a configuration to its counters' bits. A process holds one per shape in use.
//!
//! Nothing here waits for long on the list of tables: in a forked child its lock may belong to a
//! thread that no longer exists. Whoever cannot have the lock keeps a table of their own.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};

use super::level::PoolLevel;
use super::shape::Shape;
use crate::error::Result;
use crate::memory::{Allocator, Boxed, Buffer};

/// The first bit of a slot's counter, and the bit after its last.
pub(super) type CounterBits = [u8; 2];

/// The lock is held only to search or edit a short list, so this many tries nearly always get it.
const LOCK_TRIES: usize = 100;

struct OffsetTable {
    shape: Shape,
    /// While the table is listed, this rises only under the lock.
    users: AtomicUsize,
    bits: Buffer<CounterBits>,
}

static SHARED: Mutex<Vec<Boxed<OffsetTable>>> = Mutex::new(Vec::new());

fn shared_tables() -> Option<MutexGuard<'static, Vec<Boxed<OffsetTable>>>> {
    (0..LOCK_TRIES).find_map(|_| SHARED.try_lock().map_err(|_| std::thread::yield_now()).ok())
}

/// A counted reference to a shape's table. It is not an `Arc`, which cannot fail gracefully.
pub(crate) struct Offsets {
    /// Both are valid until `self` is dropped, and never lent out for longer.
    bits: &'static [CounterBits],
    users: *const AtomicUsize,
    /// The table, if it could not be listed.
    unlisted: Option<Boxed<OffsetTable>>,
}

// SAFETY: the pointer is to an atomic, which lives for as long as `self`.
unsafe impl Send for Offsets {}
// SAFETY: as for `Send`.
unsafe impl Sync for Offsets {}

impl Offsets {
    /// The table for `levels`, which the first one's shape determines. It has a row per
    /// configuration, and then one of empty counters for a failed pool.
    pub(super) fn shared(levels: &[PoolLevel]) -> Result<Self> {
        let shape = levels[0].shape;
        let find = |tables: &[Boxed<OffsetTable>]| {
            tables.iter().find(|table| table.shape == shape).map(|table| Self::using(table))
        };
        if let Some(offsets) = shared_tables().and_then(|tables| find(&tables)) {
            return Ok(offsets);
        }
        let table = OffsetTable { shape, users: AtomicUsize::new(0), bits: tabulate(levels)? };
        let table = Boxed::new(table, Allocator::default())?;
        let mut tables = shared_tables();
        // Another thread may have been quicker.
        if let Some(offsets) = tables.as_ref().and_then(|tables| find(tables)) {
            return Ok(offsets);
        }
        let mut offsets = Self::using(&table);
        match tables.as_mut().and_then(|tables| tables.try_reserve(1).is_ok().then_some(tables)) {
            Some(tables) => tables.push(table),
            None => offsets.unlisted = Some(table),
        }
        Ok(offsets)
    }

    fn using(table: &OffsetTable) -> Self {
        table.users.fetch_add(1, Ordering::Relaxed);
        // SAFETY: a buffer's items never move, and these stay unchanged while they have a user.
        let bits = unsafe { &*std::ptr::from_ref(&*table.bits) };
        Self { bits, users: &table.users, unlisted: None }
    }

    #[inline(always)]
    pub(super) fn bits(&self) -> &[CounterBits] {
        self.bits
    }
}

impl Drop for Offsets {
    fn drop(&mut self) {
        self.bits = &[];
        // SAFETY: a table is boxed, and is not freed before its last user has left.
        unsafe { &*self.users }.fetch_sub(1, Ordering::Release);
        // If the lock cannot be had, an unused table is freed by the next drop that gets it.
        if let Some(mut tables) = shared_tables() {
            tables.retain(|table| table.users.load(Ordering::Acquire) > 0);
            if tables.is_empty() {
                *tables = Vec::new();
            }
        }
    }
}

fn tabulate(levels: &[PoolLevel]) -> Result<Buffer<CounterBits>> {
    let slots = levels[0].counters();
    let rows = levels[levels.len() - 1].end_config as usize + 1;
    let mut bits = Buffer::zeroed(rows * slots, Allocator::default())?;
    let mut rows = bits.chunks_exact_mut(slots);
    for level in levels {
        for (rank, row) in (0..level.shape.configurations()).zip(&mut rows) {
            let starts = level.shape.boundaries(rank);
            for (slot, bits) in row.iter_mut().enumerate() {
                let counter = level.counter_of(slot);
                *bits = [starts[counter], starts[counter + 1]];
            }
        }
    }
    Ok(bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_shared_and_goes_with_its_last_user() {
        let levels = PoolLevel::chain([(Shape::of(3, 5, 11), 0b111)]);
        let is_held = || SHARED.lock().unwrap().iter().any(|table| table.shape == levels[0].shape);
        let (first, second) =
            (Offsets::shared(&levels).unwrap(), Offsets::shared(&levels).unwrap());
        assert_eq!(first.bits().as_ptr(), second.bits().as_ptr());
        drop(first);
        assert!(is_held());

        // This is what a child finds if it was forked at the wrong moment.
        let stuck = SHARED.lock().unwrap();
        let own = Offsets::shared(&levels).unwrap();
        assert!(own.bits() == second.bits() && own.bits().as_ptr() != second.bits().as_ptr());
        drop(own);
        drop(stuck);

        drop(second);
        assert!(!is_held());
    }
}
