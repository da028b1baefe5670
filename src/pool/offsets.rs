//! The table from a configuration to its counters' bits. A process holds one per shape in use.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::ladder::Level;
use super::shape::Shape;
use crate::error::{Error, Result};
use crate::memory::{Allocator, Buffer};

/// The first bit of a slot's counter, and the bit after its last.
pub(super) type Span = [u8; 2];

struct Shared {
    shape: Shape,
    users: usize,
    spans: Buffer<Span>,
}

fn in_use() -> MutexGuard<'static, Vec<Shared>> {
    static IN_USE: Mutex<Vec<Shared>> = Mutex::new(Vec::new());
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A counted reference to a shape's table. It is not an `Arc`, which cannot fail gracefully.
pub(crate) struct Offsets {
    shape: Shape,
    /// Valid until `self` is dropped, and never lent out for longer.
    spans: &'static [Span],
}

impl Offsets {
    /// The table for `levels`, which the first one's shape determines. It has a row per
    /// configuration, and then one of empty spans for a failed pool.
    pub(super) fn shared(levels: &[Level]) -> Result<Self> {
        let shape = levels[0].shape;
        let mut tables = in_use();
        let index = tables.iter().position(|table| table.shape == shape).unwrap_or(tables.len());
        if index == tables.len() {
            let spans = tabulate(levels)?;
            tables.try_reserve(1).map_err(|_| Error::NO_MEMORY)?;
            tables.push(Shared { shape, users: 0, spans });
        }
        tables[index].users += 1;
        // SAFETY: a buffer's items never move, and these stay unchanged while they have a user.
        let spans = unsafe { &*std::ptr::from_ref(&*tables[index].spans) };
        Ok(Self { shape, spans })
    }

    #[inline(always)]
    pub(super) fn spans(&self) -> &[Span] {
        self.spans
    }
}

impl Drop for Offsets {
    fn drop(&mut self) {
        self.spans = &[];
        let mut tables = in_use();
        tables.retain_mut(|table| {
            table.users -= usize::from(table.shape == self.shape);
            table.users > 0
        });
        if tables.is_empty() {
            *tables = Vec::new();
        }
    }
}

fn tabulate(levels: &[Level]) -> Result<Buffer<Span>> {
    let slots = levels[0].counters();
    let rows = levels[levels.len() - 1].end_config as usize + 1;
    let mut spans = Buffer::zeroed(rows * slots, Allocator::default())?;
    let mut rows = spans.chunks_exact_mut(slots);
    for level in levels {
        for (rank, row) in (0..level.shape.configurations()).zip(&mut rows) {
            let starts = level.shape.boundaries(rank);
            for (slot, span) in row.iter_mut().enumerate() {
                let counter = level.counter_of(slot);
                *span = [starts[counter], starts[counter + 1]];
            }
        }
    }
    Ok(spans)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_shared_and_goes_with_its_last_user() {
        let levels = Level::chain([(Shape::of(3, 5, 11), 0b111)]);
        let is_held = || in_use().iter().any(|table| table.shape == levels[0].shape);
        let (first, second) =
            (Offsets::shared(&levels).unwrap(), Offsets::shared(&levels).unwrap());
        assert_eq!(first.spans().as_ptr(), second.spans().as_ptr());
        drop(first);
        assert!(is_held());
        drop(second);
        assert!(!is_held());
    }
}
