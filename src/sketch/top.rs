//! The list of the heaviest keys.
//!
//! It has k *members*, a heap that orders them by their estimates, and a hash index that finds one
//! by its key. Once it is full, another key enters only if its estimate passes the lightest
//! member's, and takes that member's place.
//!
//! Most packets cost one comparison with the *threshold*, a copy of the lightest estimate. A
//! member's packet also finds it in the index and stores its new estimate. The threshold is brought
//! up to date only when an outsider passes it, so until then it may be below every member's count.

use super::CHUNK;
use super::heap::Heap;
use crate::error::Result;
use crate::keys::{Keys, weight_at};
use crate::memory::{Allocator, Buffer};
use crate::tally::MAX_KEY_LEN;

#[derive(Clone, Copy)]
pub(super) struct Member {
    /// The weight seen since it entered.
    pub(super) at_least: u64,
    pub(super) tag: u32,
    key_len: u8,
    key: [u8; MAX_KEY_LEN],
}

impl Member {
    const VACANT: Self = Self { at_least: 0, tag: 0, key_len: 0, key: [0; MAX_KEY_LEN] };

    #[inline(always)]
    pub(super) fn key(&self) -> &[u8] {
        &self.key[..self.key_len.into()]
    }

    #[inline(always)]
    fn has_key(&self, key: &[u8]) -> bool {
        let ours = &self.key[..key.len()];
        // Flow keys are too short to pay for a call to memcmp.
        usize::from(self.key_len) == key.len()
            && match key.len() {
                8..=16 => {
                    (ours.first_chunk::<8>() == key.first_chunk())
                        & (ours.last_chunk::<8>() == key.last_chunk())
                }
                _ => ours == key,
            }
    }
}

pub(super) struct TopList {
    members: Buffer<Member>,
    /// Each member's estimate when it was last seen.
    heap: Heap,
    /// Member numbers plus one, by tag, with linear probing. 0 is empty.
    index: Buffer<u32>,
    /// An outsider whose estimate is not above this cannot enter.
    threshold: u64,
    /// Without removals, a member's estimate is above the threshold after any add.
    estimates_only_rise: bool,
}

impl TopList {
    pub(super) fn new(k: usize, estimates_only_rise: bool, allocator: Allocator) -> Result<Self> {
        // A sparse index makes the first probe decisive, and so the branch on it predictable.
        let index_len = if k == 0 { 0 } else { (4 * k).next_power_of_two().max(1024) };
        Ok(Self {
            members: Buffer::from_fn(k, allocator, |_| Ok(Member::VACANT))?,
            heap: Heap::new(k, allocator)?,
            index: Buffer::zeroed(index_len, allocator)?,
            threshold: 0,
            estimates_only_rise,
        })
    }

    #[inline(always)]
    pub(super) fn is_kept(&self) -> bool {
        !self.members.is_empty()
    }

    pub(super) fn members(&self) -> &[Member] {
        &self.members[..self.heap.len()]
    }

    /// The estimate of member `number` when it was last seen.
    pub(super) fn count(&self, number: usize) -> u64 {
        self.heap.count(number)
    }

    pub(super) fn table_bytes(&self) -> usize {
        self.members.size_bytes() + self.heap.size_bytes() + self.index.size_bytes()
    }

    pub(super) fn clear(&mut self) {
        self.index.zero();
        self.heap.clear();
        self.threshold = 0;
    }

    /// Whether a key that now reads `estimate` could be a member or become one.
    #[inline(always)]
    pub(super) fn cares(&self, estimate: u64) -> bool {
        (estimate > self.threshold) | !self.estimates_only_rise
    }

    /// Takes note of a chunk of keys that were just added. `words` are their first row's hashes.
    #[inline(always)]
    pub(super) fn offer_chunk(
        &mut self,
        keys: Keys<'_>,
        words: &[u64; CHUNK],
        estimates: &[u64; CHUNK],
        weights: Option<&[u64]>,
    ) {
        // A bit mask, since a branch for each key could not be predicted.
        let mut candidates = 0_u64;
        for (i, &estimate) in estimates.iter().enumerate() {
            candidates |= u64::from(self.cares(estimate)) << i;
        }
        candidates &= (1 << keys.len()) - 1;
        while candidates != 0 {
            let i = candidates.trailing_zeros() as usize;
            candidates &= candidates - 1;
            let weight = weight_at(weights, i);
            if weight > 0 {
                self.offer(keys.at(i), words[i] as u32, estimates[i], weight);
            }
        }
    }

    /// Takes note that `key` gained `weight` and now reads `estimate`.
    #[inline(always)]
    pub(super) fn offer(&mut self, key: &[u8], tag: u32, estimate: u64, weight: u64) {
        match self.find(key, tag) {
            Some(number) => {
                let at_least = self.members[number].at_least.saturating_add(weight);
                self.revise(number, estimate, at_least);
            }
            None if estimate > self.threshold => self.admit(key, tag, estimate, weight),
            None => {}
        }
    }

    /// Takes note that `key` lost `weight` and now reads `estimate`.
    pub(super) fn withdraw(&mut self, key: &[u8], tag: u32, estimate: u64, weight: u64) {
        if let Some(number) = self.find(key, tag) {
            self.revise(number, estimate, self.members[number].at_least.saturating_sub(weight));
        }
    }

    /// Gives member `number` new counts.
    #[inline(always)]
    pub(super) fn revise(&mut self, number: usize, count: u64, at_least: u64) {
        self.members[number].at_least = at_least;
        if count >= self.heap.count(number) {
            self.heap.raise(number, count);
        } else {
            self.lower(number, count);
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, key: &[u8], tag: u32) -> Option<usize> {
        let mut probe = tag as usize;
        loop {
            let number = (self.index[self.wrap(probe)] as usize).checked_sub(1)?;
            if self.members[number].has_key(key) {
                return Some(number);
            }
            probe = probe.wrapping_add(1);
        }
    }

    /// Lets an outsider in if there is room, or if it outweighs the lightest member.
    #[inline(never)]
    pub(super) fn admit(&mut self, key: &[u8], tag: u32, count: u64, at_least: u64) {
        let has_room = self.heap.len() < self.members.len();
        let number = if has_room { self.heap.len() } else { self.heap.lightest() };
        if has_room || count > self.heap.count(number) {
            if has_room {
                self.heap.push(count);
            } else {
                self.unindex(number);
                self.heap.raise(number, count);
            }
            let member = &mut self.members[number];
            (member.at_least, member.tag, member.key_len) = (at_least, tag, key.len() as u8);
            member.key[..key.len()].copy_from_slice(key);
            let free = self.probe_for(0, tag);
            self.index[free] = number as u32 + 1;
        }
        self.update_threshold();
    }

    #[inline(always)]
    fn wrap(&self, probe: usize) -> usize {
        probe & (self.index.len() - 1)
    }

    /// The first place from `tag`'s on that holds `entry`. The index is never full.
    fn probe_for(&self, entry: u32, tag: u32) -> usize {
        let mut place = self.wrap(tag as usize);
        while self.index[place] != entry {
            place = self.wrap(place + 1);
        }
        place
    }

    /// Removes a member from the index, and closes the gap so that no probe stops short.
    fn unindex(&mut self, number: usize) {
        let mut gap = self.probe_for(number as u32 + 1, self.members[number].tag);
        let mut place = self.wrap(gap + 1);
        while let Some(next) = (self.index[place] as usize).checked_sub(1) {
            let home = self.members[next].tag as usize;
            if self.wrap(place.wrapping_sub(home)) >= self.wrap(place.wrapping_sub(gap)) {
                self.index[gap] = self.index[place];
                gap = place;
            }
            place = self.wrap(place + 1);
        }
        self.index[gap] = 0;
    }

    #[cold]
    fn lower(&mut self, number: usize, count: u64) {
        self.heap.lower(number, count);
        self.update_threshold();
    }

    fn update_threshold(&mut self) {
        let is_full = self.heap.len() == self.members.len();
        self.threshold = if is_full { self.heap.count(self.heap.lightest()) } else { 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_list_agrees_with_a_plain_one_even_when_tags_collide() {
        let mut rng = testkit::Rng::with_seed(3);
        for k in [1, 2, 7, 30] {
            let mut list = TopList::new(k, false, Allocator::default()).unwrap();
            let mut plain: Vec<(u8, u64, u64)> = Vec::new();
            for step in 0..20_000 {
                let (key, estimate, weight) =
                    (rng.u8(..80), rng.u64(1..50 + step / 9), rng.u64(1..4));
                // Few tags, and at the end of the index, so that probes run long and wrap.
                list.offer(&[key], 1020 + u32::from(key % 7), estimate, weight);
                if let Some(member) = plain.iter_mut().find(|member| member.0 == key) {
                    *member = (key, estimate, member.2 + weight);
                } else if plain.len() < k {
                    plain.push((key, estimate, weight));
                } else if let Some(lightest) = plain.iter_mut().min_by_key(|member| member.1)
                    && estimate > lightest.1
                {
                    *lightest = (key, estimate, weight);
                }
                let members = list.members().iter().enumerate();
                let members = members.map(|(i, it)| (it.key()[0], list.count(i), it.at_least));
                assert!(members.eq(plain.iter().copied()));
            }
        }
    }
}
