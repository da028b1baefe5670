//! The contestants, behind one interface.

use std::hash::{BuildHasher, Hasher};
use std::ptr::{null, null_mut};

use flowtally_bench::{c, ok};

/// An IPv4 flow key.
pub type Key = [u8; 13];
/// A DPDK receive burst.
pub const BURST: usize = 32;

pub trait Filter {
    fn add(&mut self, key: &Key);
    fn remove(&mut self, key: &Key);
    fn contains(&self, key: &Key) -> bool;
    fn clear(&mut self);
    fn bytes(&self) -> usize;

    fn add_all(&mut self, keys: &[Key]) {
        keys.iter().for_each(|key| self.add(key));
    }

    fn remove_all(&mut self, keys: &[Key]) {
        keys.iter().for_each(|key| self.remove(key));
    }

    /// Puts each of `new` in the place of one of `old`.
    fn replace_all(&mut self, old: &[Key], new: &[Key]) {
        for (old, new) in old.iter().zip(new) {
            self.remove(old);
            self.add(new);
        }
    }

    fn count_present(&self, keys: &[Key]) -> usize {
        keys.iter().filter(|key| self.contains(key)).count()
    }
}

/// A TinyTable in the shared library, called once a key.
pub struct Tiny(*mut c::flowtally_tinytable);

impl Tiny {
    pub fn set(capacity: usize, rate: f64, slack: f64) -> Self {
        Self::new(c::FLOWTALLY_TINYTABLE_SET, capacity, 0, rate, slack)
    }

    pub fn counting(capacity: usize, total: u64, rate: f64, slack: f64) -> Self {
        Self::new(c::FLOWTALLY_TINYTABLE_COUNTING, capacity, total, rate, slack)
    }

    fn new(mode: u32, capacity: usize, expected_total: u64, rate: f64, slack: f64) -> Self {
        let config = c::flowtally_tinytable_config {
            struct_size: size_of::<c::flowtally_tinytable_config>(),
            capacity: capacity as u64,
            expected_total,
            false_positive_rate: rate,
            slack,
            mode,
            ..Default::default()
        };
        let mut table = null_mut();
        // SAFETY: the pointers are valid, or NULL where that is allowed.
        ok(unsafe { c::flowtally_tinytable_new(&config, &mut table, null_mut()) });
        Self(table)
    }

    pub fn stats(&self) -> c::flowtally_tinytable_stats {
        let struct_size = size_of::<c::flowtally_tinytable_stats>();
        let mut stats = c::flowtally_tinytable_stats { struct_size, ..Default::default() };
        // SAFETY: the handle is live, and the struct is as long as it says.
        ok(unsafe { c::flowtally_tinytable_get_stats(self.0, &mut stats) });
        stats
    }

    pub fn get(&self, key: &Key) -> u64 {
        let mut count = 0;
        // SAFETY: the handle is live, and the key is as long as stated.
        ok(unsafe {
            c::flowtally_tinytable_get(self.0, key.as_ptr().cast(), key.len(), &mut count)
        });
        count
    }

    pub fn add_burst(&mut self, keys: &[Key], weights: Option<&[u64]>) {
        assert!(weights.is_none_or(|weights| weights.len() == keys.len()));
        let (first, len, n) = (keys.as_ptr().cast(), size_of::<Key>(), keys.len());
        let weights = weights.map_or(null(), <[u64]>::as_ptr);
        // SAFETY: the handle is live, and both arrays have `n` items.
        ok(unsafe {
            c::flowtally_tinytable_add_burst(self.0, first, len, len, n, weights, null_mut())
        });
    }

    fn remove_burst(&mut self, keys: &[Key]) {
        let (first, len, n) = (keys.as_ptr().cast(), size_of::<Key>(), keys.len());
        // SAFETY: the handle is live, and there are `n` keys.
        ok(unsafe {
            c::flowtally_tinytable_remove_burst(self.0, first, len, len, n, null(), null_mut())
        });
    }

    fn get_burst(&self, keys: &[Key], counts: &mut [u64]) {
        let (first, len, n) = (keys.as_ptr().cast(), size_of::<Key>(), keys.len());
        // SAFETY: the handle is live, and both arrays have `n` items.
        ok(unsafe {
            c::flowtally_tinytable_get_burst(self.0, first, len, len, n, counts[..n].as_mut_ptr())
        });
    }
}

impl Drop for Tiny {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is freed once.
        unsafe { c::flowtally_tinytable_free(self.0) }
    }
}

impl Filter for Tiny {
    fn add(&mut self, key: &Key) {
        // SAFETY: the handle is live, and the key is as long as stated.
        ok(unsafe { c::flowtally_tinytable_add(self.0, key.as_ptr().cast(), key.len(), 1) });
    }

    fn remove(&mut self, key: &Key) {
        // SAFETY: the handle is live, and the key is as long as stated.
        ok(unsafe { c::flowtally_tinytable_remove(self.0, key.as_ptr().cast(), key.len(), 1) });
    }

    fn contains(&self, key: &Key) -> bool {
        self.get(key) > 0
    }

    fn clear(&mut self) {
        // SAFETY: the handle is live.
        ok(unsafe { c::flowtally_tinytable_clear(self.0) });
    }

    fn bytes(&self) -> usize {
        // SAFETY: the handle is live.
        unsafe { c::flowtally_tinytable_memory_bytes(self.0) }
    }
}

/// A TinyTable called once for [`BURST`] keys.
pub struct Bursts(pub Tiny);

impl Filter for Bursts {
    fn add(&mut self, key: &Key) {
        self.0.add(key);
    }

    fn remove(&mut self, key: &Key) {
        self.0.remove(key);
    }

    fn contains(&self, key: &Key) -> bool {
        self.0.contains(key)
    }

    fn clear(&mut self) {
        self.0.clear();
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn add_all(&mut self, keys: &[Key]) {
        keys.chunks(BURST).for_each(|burst| self.0.add_burst(burst, None));
    }

    fn remove_all(&mut self, keys: &[Key]) {
        keys.chunks(BURST).for_each(|burst| self.0.remove_burst(burst));
    }

    fn replace_all(&mut self, old: &[Key], new: &[Key]) {
        for (old, new) in old.chunks(BURST).zip(new.chunks(BURST)) {
            self.0.remove_burst(old);
            self.0.add_burst(new, None);
        }
    }

    fn count_present(&self, keys: &[Key]) -> usize {
        let mut counts = [0; BURST];
        let present = |burst: &[Key]| {
            self.0.get_burst(burst, &mut counts);
            counts[..burst.len()].iter().filter(|&&count| count > 0).count()
        };
        keys.chunks(BURST).map(present).sum()
    }
}

/// The peers take ready hashes, so they get a quicker one than either's default: one multiplication,
/// inlined for the key's length.
#[inline(always)]
fn quick_hash(key: &Key) -> u64 {
    let mut hasher = foldhash::fast::FixedState::with_seed(1).build_hasher();
    hasher.write(key);
    hasher.finish()
}

impl Filter for qfilter::Filter {
    #[inline]
    fn add(&mut self, key: &Key) {
        // With duplicates, like set mode: otherwise a removal could hide another key.
        self.insert_fingerprint(true, quick_hash(key)).expect("room");
    }

    #[inline]
    fn remove(&mut self, key: &Key) {
        assert!(self.remove_fingerprint(quick_hash(key)));
    }

    #[inline]
    fn contains(&self, key: &Key) -> bool {
        self.contains_fingerprint(quick_hash(key))
    }

    fn clear(&mut self) {
        self.clear();
    }

    fn bytes(&self) -> usize {
        self.memory_usage()
    }
}

impl Filter for fastbloom::BloomFilter {
    #[inline]
    fn add(&mut self, key: &Key) {
        self.insert_hash(quick_hash(key));
    }

    fn remove(&mut self, _: &Key) {
        unreachable!("a Bloom filter is left out of the races that remove");
    }

    #[inline]
    fn contains(&self, key: &Key) -> bool {
        self.contains_hash(quick_hash(key))
    }

    fn clear(&mut self) {
        self.clear();
    }

    fn bytes(&self) -> usize {
        self.num_bits() / 8
    }
}
