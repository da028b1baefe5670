//! The top-k list's members in order of their counts, with the lightest on top.
//!
//! The heap is always in order, so no update costs more than one walk along its height. Yet most
//! cost one comparison: each member knows how far it can grow before it must sink, and the heavy
//! ones, which get most updates, are leaves that never must.

use crate::error::Result;
use crate::memory::{Allocator, Buffer};

#[derive(Clone, Copy, Default)]
struct HeapNode {
    count: u64,
    /// No child's count is below this. It is 0 if that is not known.
    ceiling: u64,
    position: u32,
}

/// A count for each of the members `0..len`. Ties go by number, so that who is the lightest depends
/// only on what a snapshot holds.
pub(super) struct Heap {
    /// By number.
    nodes: Buffer<HeapNode>,
    /// Numbers, by position.
    order: Buffer<u32>,
    len: usize,
}

impl Heap {
    pub(super) fn new(capacity: usize, allocator: Allocator) -> Result<Self> {
        let nodes = Buffer::with_room(capacity, allocator)?.filled(HeapNode::default());
        Ok(Self { nodes, order: Buffer::zeroed(capacity, allocator)?, len: 0 })
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.nodes.size_bytes() + self.order.size_bytes()
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub(super) fn count(&self, number: usize) -> u64 {
        self.nodes[number].count
    }

    pub(super) fn lightest(&self) -> usize {
        self.order[0] as usize
    }

    /// Adds the member whose number is `len`.
    pub(super) fn push(&mut self, count: u64) {
        let number = self.len;
        self.len += 1;
        self.place(number, number);
        self.lower(number, count);
    }

    /// Gives a member a count that is no less than it had.
    #[inline(always)]
    pub(super) fn raise(&mut self, number: usize, count: u64) {
        let node = &mut self.nodes[number];
        node.count = count;
        if count >= node.ceiling {
            self.sink(number);
        }
    }

    /// Gives a member a count that is no more than its children's.
    pub(super) fn lower(&mut self, number: usize, count: u64) {
        self.nodes[number].count = count;
        let mut position = self.nodes[number].position as usize;
        while position > 0 {
            let above = (position - 1) / 2;
            let parent = self.order[above] as usize;
            if self.rank(parent) < self.rank(number) {
                self.nodes[parent].ceiling = 0;
                break;
            }
            self.place(parent, position);
            position = above;
        }
        self.place(number, position);
    }

    #[inline(never)]
    fn sink(&mut self, number: usize) {
        let mut position = self.nodes[number].position as usize;
        let ceiling = loop {
            let below = (2 * position + 1..self.len).take(2);
            match below.map(|at| (self.rank(self.order[at] as usize), at)).min() {
                Some((rank @ (_, child), at)) if rank < self.rank(number) => {
                    self.place(child, position);
                    position = at;
                }
                Some(((count, _), _)) => break count,
                None => break u64::MAX,
            }
        };
        self.place(number, position);
        self.nodes[number].ceiling = ceiling;
    }

    fn rank(&self, number: usize) -> (u64, usize) {
        (self.count(number), number)
    }

    fn place(&mut self, number: usize, position: usize) {
        self.order[position] = number as u32;
        self.nodes[number] =
            HeapNode { ceiling: 0, position: position as u32, ..self.nodes[number] };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This is what bounds an add: no work is ever left for a later one.
    #[test]
    fn the_heap_is_in_order_after_every_change() {
        let mut rng = testkit::Rng::with_seed(1);
        let mut heap = Heap::new(100, Allocator::default()).unwrap();
        heap.push(0);
        for _ in 0..20_000 {
            let (number, step) = (rng.usize(..heap.len), rng.u64(..20));
            let count = heap.count(number);
            match rng.u8(..100) {
                0 if heap.len < 100 => heap.push(count),
                1..20 => heap.lower(number, count.saturating_sub(step)),
                _ => heap.raise(number, count + step),
            }
            let rank_at = |position: usize| heap.rank(heap.order[position] as usize);
            assert!((1..heap.len).all(|at| rank_at((at - 1) / 2) < rank_at(at)));
        }
    }
}
