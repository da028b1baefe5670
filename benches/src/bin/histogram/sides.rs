//! The histogram and its peers, behind one interface.

use std::ffi::c_void;
use std::hash::{Hash, Hasher};
use std::ptr::{null, null_mut};

use flowtally_bench::{c, ok};

use flowtally_bench::memory::live_bytes;

/// Exact counts of `N`-byte keys.
pub trait Counter<const N: usize> {
    fn clear(&mut self);
    /// Adds 1 for each key.
    fn add(&mut self, keys: &[[u8; N]]);
    /// The sum of the keys' counts.
    fn sum(&self, keys: &[[u8; N]]) -> u64;
    fn memory_bytes(&self) -> usize;
}

/// The histogram, given `burst` keys a call.
pub struct Histogram {
    handle: *mut c::flowtally_histogram,
    burst: usize,
}

impl Histogram {
    pub const MAX_BURST: usize = 256;

    pub fn new(mut config: c::flowtally_histogram_config, burst: usize) -> Self {
        assert!(burst <= Self::MAX_BURST);
        config.struct_size = size_of_val(&config);
        let mut handle = null_mut();
        // SAFETY: the pointers are to live values.
        ok(unsafe { c::flowtally_histogram_new(&config, &mut handle, null_mut()) });
        Self { handle, burst }
    }

    pub fn add_weighted<const N: usize>(&mut self, keys: &[[u8; N]], weights: Option<&[u64]>) {
        assert!(weights.is_none_or(|weights| weights.len() == keys.len()));
        for (index, burst) in keys.chunks(self.burst).enumerate() {
            let weights = weights.map_or(null(), |weights| weights[index * self.burst..].as_ptr());
            let (handle, keys, n) = (self.handle, burst.as_ptr().cast(), burst.len());
            // SAFETY: the handle is live, and there are `n` keys and weights.
            ok(unsafe {
                match n {
                    1 => {
                        c::flowtally_histogram_add(handle, keys, N, *weights.as_ref().unwrap_or(&1))
                    }
                    _ => {
                        c::flowtally_histogram_add_burst(handle, keys, N, N, n, weights, null_mut())
                    }
                }
            });
        }
    }

    pub fn merge(&mut self, other: &Self) {
        // SAFETY: both handles are live.
        ok(unsafe { c::flowtally_histogram_merge(self.handle, other.handle) });
    }
}

impl<const N: usize> Counter<N> for Histogram {
    fn clear(&mut self) {
        // SAFETY: the handle is live.
        ok(unsafe { c::flowtally_histogram_clear(self.handle) });
    }

    fn add(&mut self, keys: &[[u8; N]]) {
        self.add_weighted(keys, None);
    }

    fn sum(&self, keys: &[[u8; N]]) -> u64 {
        let mut counts = [0; Self::MAX_BURST];
        let sum_of = |burst: &[[u8; N]]| {
            let (keys, n, out) = (burst.as_ptr().cast(), burst.len(), counts.as_mut_ptr());
            // SAFETY: the handle is live, and there are `n` keys and room for their counts.
            ok(unsafe {
                match n {
                    1 => c::flowtally_histogram_get(self.handle, keys, N, out),
                    _ => c::flowtally_histogram_get_burst(self.handle, keys, N, N, n, out),
                }
            });
            counts[..n].iter().sum::<u64>()
        };
        keys.chunks(self.burst).map(sum_of).sum()
    }

    fn memory_bytes(&self) -> usize {
        // SAFETY: the handle is live.
        unsafe { c::flowtally_histogram_memory_bytes(self.handle) }
    }
}

impl Drop for Histogram {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and not used again.
        unsafe { c::flowtally_histogram_free(self.handle) }
    }
}

/// A key that hashes as one integer, which foldhash does with one multiplication.
#[derive(PartialEq, Eq)]
struct Key<const N: usize>([u8; N]);

impl<const N: usize> Hash for Key<N> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match (self.0.first_chunk(), self.0.last_chunk()) {
            (Some(&first), Some(&last)) => {
                state.write_u64(u64::from_le_bytes(first));
                state.write_u64(u64::from_le_bytes(last));
            }
            _ => state.write_u32(u32::from_le_bytes(*self.0.first_chunk().expect("four bytes"))),
        }
    }
}

pub struct Hashbrown<const N: usize>(hashbrown::HashMap<Key<N>, u32, foldhash::fast::FixedState>);

impl<const N: usize> Hashbrown<N> {
    pub fn new(capacity: usize) -> Self {
        Self(hashbrown::HashMap::with_capacity_and_hasher(capacity, Default::default()))
    }
}

impl<const N: usize> Counter<N> for Hashbrown<N> {
    fn clear(&mut self) {
        self.0.clear();
    }

    fn add(&mut self, keys: &[[u8; N]]) {
        for &key in keys {
            *self.0.entry(Key(key)).or_insert(0) += 1;
        }
    }

    fn sum(&self, keys: &[[u8; N]]) -> u64 {
        keys.iter().map(|&key| self.0.get(&Key(key)).map_or(0, |&count| u64::from(count))).sum()
    }

    fn memory_bytes(&self) -> usize {
        self.0.allocation_size()
    }
}

unsafe extern "C" {
    safe fn boost_map_new(key_len: usize, capacity: usize) -> *mut c_void;
    fn boost_map_free(map: *mut c_void);
    fn boost_map_clear(map: *mut c_void);
    fn boost_map_add(map: *mut c_void, keys: *const c_void, n: usize);
    fn boost_map_sum(map: *mut c_void, keys: *const c_void, n: usize) -> u64;

    safe fn dpdk_start() -> i32;
    fn dpdk_allocated_bytes() -> usize;
    fn dpdk_hash_new(key_len: usize, capacity: usize) -> *mut c_void;
    fn dpdk_hash_free(map: *mut c_void);
    fn dpdk_hash_clear(map: *mut c_void);
    fn dpdk_hash_add(map: *mut c_void, keys: *const c_void, n: usize);
    fn dpdk_hash_sum(map: *mut c_void, keys: *const c_void, n: usize) -> u64;
}

/// A map from peers/, made for `N`-byte keys, and the functions that belong to it.
pub struct Foreign<const N: usize> {
    map: *mut c_void,
    bytes: usize,
    free: unsafe extern "C" fn(*mut c_void),
    clear: unsafe extern "C" fn(*mut c_void),
    add: unsafe extern "C" fn(*mut c_void, *const c_void, usize),
    sum: unsafe extern "C" fn(*mut c_void, *const c_void, usize) -> u64,
}

impl<const N: usize> Foreign<N> {
    pub fn boost(capacity: usize) -> Self {
        let before = live_bytes();
        let map = boost_map_new(N, capacity);
        assert!(!map.is_null());
        Self {
            map,
            bytes: live_bytes() - before,
            free: boost_map_free,
            clear: boost_map_clear,
            add: boost_map_add,
            sum: boost_map_sum,
        }
    }

    pub fn dpdk(capacity: usize) -> Self {
        assert_eq!(dpdk_start(), 0, "DPDK did not start");
        // SAFETY: DPDK has started.
        let (before, map, after) =
            unsafe { (dpdk_allocated_bytes(), dpdk_hash_new(N, capacity), dpdk_allocated_bytes()) };
        assert!(!map.is_null());
        Self {
            map,
            bytes: after - before,
            free: dpdk_hash_free,
            clear: dpdk_hash_clear,
            add: dpdk_hash_add,
            sum: dpdk_hash_sum,
        }
    }
}

impl<const N: usize> Counter<N> for Foreign<N> {
    fn clear(&mut self) {
        // SAFETY: the map is live, and the function is its own.
        unsafe { (self.clear)(self.map) }
    }

    fn add(&mut self, keys: &[[u8; N]]) {
        // SAFETY: as in `clear`, and the keys have the map's length.
        unsafe { (self.add)(self.map, keys.as_ptr().cast(), keys.len()) }
    }

    fn sum(&self, keys: &[[u8; N]]) -> u64 {
        // SAFETY: as in `add`.
        unsafe { (self.sum)(self.map, keys.as_ptr().cast(), keys.len()) }
    }

    fn memory_bytes(&self) -> usize {
        self.bytes
    }
}

impl<const N: usize> Drop for Foreign<N> {
    fn drop(&mut self) {
        // SAFETY: the map is live, and not used again.
        unsafe { (self.free)(self.map) }
    }
}
