//! A key with its count, and picking the heaviest of many without allocating.

use std::fmt;

/// The longest key that a structure can store and give back.
pub const MAX_KEY_LEN: usize = 64;

/// A key and its count, from a list of the heaviest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    /// The structure's answer for this key.
    pub count: u64,
    /// A sure lower bound of the true count.
    pub at_least: u64,
    key_len: usize,
    key: [u8; MAX_KEY_LEN],
}

impl Entry {
    /// `key` is at most [`MAX_KEY_LEN`] bytes long.
    pub(crate) fn new(key: &[u8], count: u64, at_least: u64) -> Self {
        let mut entry = Self { count, at_least, key_len: key.len(), ..Self::default() };
        entry.key[..key.len()].copy_from_slice(key);
        entry
    }

    /// The key.
    pub fn key(&self) -> &[u8] {
        &self.key[..self.key_len]
    }
}

impl Default for Entry {
    fn default() -> Self {
        Self { count: 0, at_least: 0, key_len: 0, key: [0; MAX_KEY_LEN] }
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Entry")
            .field("key", &self.key())
            .field("count", &self.count)
            .field("at_least", &self.at_least)
            .finish()
    }
}

/// Storage that [`keep_heaviest`] fills: Rust's entries, or the caller's array in C.
pub(crate) trait EntrySlots {
    fn capacity(&self) -> usize;
    fn load(&self, index: usize) -> Entry;
    fn store(&mut self, index: usize, entry: &Entry);
}

impl EntrySlots for [Entry] {
    fn capacity(&self) -> usize {
        self.len()
    }

    fn load(&self, index: usize) -> Entry {
        self[index]
    }

    fn store(&mut self, index: usize, entry: &Entry) {
        self[index] = *entry;
    }
}

/// Fills `slots` with the heaviest of `entries`, heaviest first and ties in key order, and returns
/// how many. The slots themselves serve as the heap, so nothing is allocated.
pub(crate) fn keep_heaviest<S: EntrySlots + ?Sized>(
    mut entries: impl Iterator<Item = Entry>,
    slots: &mut S,
) -> usize {
    let mut len = 0;
    for entry in entries.by_ref().take(slots.capacity()) {
        slots.store(len, &entry);
        len += 1;
    }
    if len == 0 {
        return 0;
    }
    for index in (0..len / 2).rev() {
        sift_down(slots, len, index, slots.load(index));
    }
    let mut lightest = slots.load(0);
    for entry in entries {
        if is_lighter(&lightest, &entry) {
            sift_down(slots, len, 0, entry);
            lightest = slots.load(0);
        }
    }
    for end in (1..len).rev() {
        let displaced = slots.load(end);
        slots.store(end, &slots.load(0));
        sift_down(slots, end, 0, displaced);
    }
    len
}

fn is_lighter(a: &Entry, b: &Entry) -> bool {
    (a.count, b.key()) < (b.count, a.key())
}

/// Puts `entry` in its place at or below `index`, in a heap of `len` with the lightest on top.
fn sift_down<S: EntrySlots + ?Sized>(slots: &mut S, len: usize, mut index: usize, entry: Entry) {
    loop {
        let children = (2 * index + 1..len).take(2).map(|child| (child, slots.load(child)));
        match children.reduce(|a, b| if is_lighter(&b.1, &a.1) { b } else { a }) {
            Some((child, lighter)) if is_lighter(&lighter, &entry) => {
                slots.store(index, &lighter);
                index = child;
            }
            _ => return slots.store(index, &entry),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeping_the_heaviest_agrees_with_a_sort() {
        let mut rng = testkit::Rng::with_seed(1);
        for _ in 0..200 {
            let mut entries: Vec<_> =
                (0..rng.u8(..40)).map(|key| Entry::new(&[key], rng.u64(..9), 0)).collect();
            rng.shuffle(&mut entries);
            let mut slots = vec![Entry::default(); rng.usize(..50)];
            let len = keep_heaviest(entries.iter().copied(), &mut slots[..]);
            entries.sort_by_key(|entry| (std::cmp::Reverse(entry.count), entry.key()[0]));
            entries.truncate(slots.len());
            assert_eq!(slots[..len], entries);
        }
    }
}
