//! The queries, each of which walks down the tree of prefixes from its root.

use std::cmp::Reverse;

use super::Ranges;
use crate::error::{Error, ErrorKind, Result, ensure};

/// The keys that start with the same bits, and the estimated sum of their counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub struct Prefix {
    /// The first of the keys: for 10.1.0.0/16, `0x0a01_0000`.
    pub first: u64,
    /// The estimate, which is never too low.
    pub count: u64,
}

/// A node of the tree: the keys `first..=last`, which share their first `len` bits.
#[derive(Clone, Copy)]
pub(super) struct PrefixNode {
    len: usize,
    first: u64,
    last: u64,
    count: u64,
}

impl Ranges {
    /// The least key such that it and the keys below it hold `share`, from 0 to 1, of the total.
    /// Since sums are never too low, the answer errs towards lower keys.
    ///
    /// An empty sketch is [`NotFound`](ErrorKind::NotFound).
    pub fn quantile(&self, share: f64) -> Result<u64> {
        ensure((0.0..=1.0).contains(&share), Error::invalid(c"share must be from 0 to 1"))?;
        ensure(self.total > 0, Error::new(ErrorKind::NotFound, c"the range sketch is empty"))?;
        let mut rank = rank_of(share, self.total);
        let mut node = self.root();
        while node.len < self.levels.len() {
            let [low, high] = self.halves(node);
            // Halving rounds each level on its own, so a rank can exceed what both halves hold.
            if rank <= low.count || high.count == 0 {
                node = low;
            } else {
                (node, rank) = (high, rank - low.count);
            }
        }
        Ok(node.first)
    }

    /// Finds every prefix of `prefix_len` bits whose estimate is at least `min_count`, and returns
    /// how many there are. If they fit in `prefixes` they are there, heaviest first. None whose
    /// true count reaches `min_count` is missed.
    ///
    /// A `min_count` so far inside the sketch's error that the search would not end is
    /// [`Invalid`](ErrorKind::Invalid).
    pub fn heavy_prefixes(
        &self,
        prefix_len: u32,
        min_count: u64,
        prefixes: &mut [Prefix],
    ) -> Result<usize> {
        ensure(
            prefix_len as usize <= self.levels.len(),
            Error::invalid(c"prefix_len must be at most key_bits"),
        )?;
        ensure(min_count > 0, Error::invalid(c"min_count must be above 0"))?;
        // The sketch has fewer counters than bytes, so a search that visits more nodes than that is
        // following noise.
        let (mut visits_left, mut found) = (self.memory_bytes(), 0);
        let mut pending = arrayvec::ArrayVec::<PrefixNode, 65>::from_iter([self.root()]);
        while let Some(node) = pending.pop() {
            if node.count < min_count {
                continue;
            }
            visits_left = visits_left.checked_sub(1).ok_or(Error::invalid(
                c"min_count is within the sketch's error: too many prefixes reach it",
            ))?;
            if node.len < prefix_len as usize {
                pending.extend(self.halves(node));
            } else {
                if let Some(place) = prefixes.get_mut(found) {
                    *place = Prefix { first: node.first, count: node.count };
                }
                found += 1;
            }
        }
        if let Some(prefixes) = prefixes.get_mut(..found) {
            prefixes.sort_unstable_by_key(|prefix| (Reverse(prefix.count), prefix.first));
        }
        Ok(found)
    }

    pub(super) fn root(&self) -> PrefixNode {
        PrefixNode {
            len: 0,
            first: 0,
            last: u64::MAX >> (64 - self.levels.len()),
            count: self.total,
        }
    }

    /// The sum of the keys of `node` that lie in `first..=last`.
    pub(super) fn sum_within(&self, node: PrefixNode, first: u64, last: u64) -> u64 {
        if node.count == 0 || node.last < first || last < node.first {
            return 0;
        }
        if first <= node.first && node.last <= last {
            return node.count;
        }
        let [low, high] = self.halves(node).map(|half| self.sum_within(half, first, last));
        low.saturating_add(high).min(node.count)
    }

    /// A node's two children. Neither can hold more than their parent, which often trims the error.
    fn halves(&self, node: PrefixNode) -> [PrefixNode; 2] {
        let (len, middle) = (node.len + 1, node.first.midpoint(node.last));
        [(node.first, middle), (middle + 1, node.last)].map(|(first, last)| {
            let count = self.levels[node.len].get(first >> (self.levels.len() - len));
            PrefixNode { len, first, last, count: count.min(node.count) }
        })
    }
}

/// The least weight, from 1 to `total`, that is `share` of it.
///
/// A product would round the wrong way: 0.07 * 100.0 is above 7. But 7.0 / 100.0 is just what 0.07
/// stands for, so this bisects on the quotient.
fn rank_of(share: f64, total: u64) -> u64 {
    // Beyond 2^53, ranks short of the total have a quotient of 1 too.
    let (mut low, mut high) = (if share == 1.0 { total } else { 1 }, total);
    while low < high {
        let middle = low.midpoint(high);
        let is_enough = middle as f64 / total as f64 >= share;
        (low, high) = if is_enough { (low, middle) } else { (middle + 1, high) };
    }
    low
}
