//! TopK and its peers behind one face, each sized to the same memory.

use std::ffi::c_void;
use std::hash::{Hash, Hasher};
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use datasketches::frequencies::{ErrorType, FrequentItemsSketch};
use flowtally_bench::sketch::{self, BURST, Sketch};
use flowtally_bench::{c, ok};
use testkit::Weighted;

pub type Key = [u8; 13];

/// What every side is asked to do.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub stream: &'a Weighted,
    pub is_by_bytes: bool,
    pub k: usize,
    pub bytes: usize,
}

/// Counts the stream from empty. It returns the time that took, and the list, heaviest first.
pub type Side = fn(Job<'_>) -> (Duration, Vec<Key>);

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

impl Job<'_> {
    fn weights(&self) -> Option<&[u64]> {
        self.is_by_bytes.then_some(&self.stream.weights)
    }

    fn unit(&self) -> u32 {
        if self.is_by_bytes { c::FLOWTALLY_UNIT_BYTES } else { c::FLOWTALLY_UNIT_PACKETS }
    }

    fn each(&self, mut add: impl FnMut(Bytes, u64)) -> Duration {
        let keys = self.stream.keys.iter().map(|&key| Bytes(key));
        timed(|| match self.weights() {
            Some(weights) => keys.zip(weights).for_each(|(key, &weight)| add(key, weight)),
            None => keys.for_each(|key| add(key, 1)),
        })
    }
}

fn listed(
    k: usize,
    top: impl FnOnce(*mut c::flowtally_entry, usize, &mut usize) -> i32,
) -> Vec<Key> {
    let (mut entries, mut len) = (vec![c::flowtally_entry::default(); k], 0);
    ok(top(entries.as_mut_ptr(), size_of::<c::flowtally_entry>(), &mut len));
    entries[..len].iter().map(|entry| *entry.key.first_chunk().expect("a key")).collect()
}

pub struct TopK(*mut c::flowtally_topk);

impl TopK {
    pub fn new(job: Job<'_>) -> Self {
        let config = c::flowtally_topk_config {
            struct_size: size_of::<c::flowtally_topk_config>(),
            memory_bytes: job.bytes as u64,
            k: job.k as u32,
            max_key_len: 13,
            unit: job.unit(),
            ..Default::default()
        };
        let mut handle = null_mut();
        // SAFETY: both pointers are to locals.
        ok(unsafe { c::flowtally_topk_new(&config, &mut handle, null_mut()) });
        Self(handle)
    }

    /// Adds the `len` keys from `start` on, in one call.
    #[inline]
    pub fn add(&mut self, job: Job<'_>, start: usize, len: usize) {
        let keys = job.stream.keys[start..start + len].as_ptr().cast();
        let weights = job.weights().map_or(null(), |weights| weights[start..start + len].as_ptr());
        // SAFETY: the handle is ours, and there are `len` keys and weights.
        ok(unsafe {
            match len {
                1 => c::flowtally_topk_add(self.0, keys, 13, job.stream.weights[start]),
                _ => c::flowtally_topk_add_burst(self.0, keys, 13, 13, len, weights, null_mut()),
            }
        });
    }
}

impl Drop for TopK {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { c::flowtally_topk_free(self.0) }
    }
}

pub fn topk<const LEN: usize>(job: Job<'_>) -> (Duration, Vec<Key>) {
    let mut topk = TopK::new(job);
    let time = timed(|| (0..job.stream.keys.len() / LEN).for_each(|i| topk.add(job, i * LEN, LEN)));
    // SAFETY: the handle is live, and there is room for `k` entries.
    (
        time,
        listed(job.k, |to, size, len| unsafe {
            c::flowtally_topk_top(topk.0, to, size, job.k, len)
        }),
    )
}

pub const BURSTS: Side = topk::<BURST>;

/// Its list comes on top of the memory, which favours it.
pub fn sketch(job: Job<'_>) -> (Duration, Vec<Key>) {
    let (top_k, unit) = (job.k as u32, job.unit());
    let mut sketch =
        Sketch::new(c::flowtally_sketch_config { top_k, unit, ..sketch::config(job.bytes) });
    let time = timed(|| sketch.add_bursts(&job.stream.keys, job.weights()));
    let handle = sketch.as_ptr();
    // SAFETY: the handle is live, and there is room for `k` entries.
    (
        time,
        listed(job.k, |to, size, len| unsafe {
            c::flowtally_sketch_top(handle, to, size, job.k, len)
        }),
    )
}

/// Hashes as its bytes alone, without the length that an array would add.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bytes(Key);

impl Hash for Bytes {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(&self.0);
    }
}

/// One of the crate's three sketches, with the depth and decay of its README. Its width is the
/// power of two, which it indexes fastest, that comes nearest to the memory without falling short.
macro_rules! heavykeeper {
    ($name:ident, $kind:ident) => {
        pub fn $name(job: Job<'_>) -> (Duration, Vec<Key>) {
            let new = |bits: u32| heavykeeper::$kind::<Bytes>::new(job.k, 1 << bits, 4, 0.9);
            let fitting = (1..).map(new).find(|it| it.mem_bytes(|_| 0) * 4 >= job.bytes * 3);
            let mut keeper = fitting.expect("a width");
            let time = job.each(|key, weight| keeper.add(&key, weight));
            (time, keeper.list().into_iter().map(|node| node.item.0).collect())
        }
    };
}
heavykeeper!(keeper_rows, TopK);
heavykeeper!(keeper_bucketed, BucketedTopK);
heavykeeper!(keeper_cuckoo, CuckooTopK);

/// A slot of its map takes 24 bytes: a key with its tag, a count and a state.
pub fn frequent_items(job: Job<'_>) -> (Duration, Vec<Key>) {
    let slots = (job.bytes * 3 / 4 / 24).next_power_of_two();
    let mut items = FrequentItemsSketch::new(slots).expect("a power of two");
    let time = job.each(|key, weight| items.update_with_weight(key, weight));
    let rows = items.frequent_items_with_threshold(ErrorType::NoFalseNegatives, 0);
    (time, rows.iter().map(|row| row.item().0).collect())
}

unsafe extern "C" {
    safe fn dpdk_start() -> i32;
    fn dpdk_member_new(key_len: usize, bytes: usize, top_k: u32, byte_mode: i32) -> *mut c_void;
    fn dpdk_member_count(sketch: *mut c_void, keys: *const Key, n: usize);
    fn dpdk_member_weigh(sketch: *mut c_void, keys: *const Key, weights: *const u64, n: usize);
    fn rte_member_report_heavyhitter(
        sketch: *mut c_void,
        keys: *mut *const Key,
        counts: *mut u64,
    ) -> i32;
    fn rte_member_free(sketch: *mut c_void);
}

pub fn rte_member(job: Job<'_>) -> (Duration, Vec<Key>) {
    assert_eq!(dpdk_start(), 0);
    let (keys, mut top, mut counts) = (&job.stream.keys, vec![null(); job.k], vec![0; job.k]);
    // SAFETY: DPDK has started, there is a weight for each key and room for `k` answers, and the
    // listed keys are copied before the sketch is freed.
    unsafe {
        // One short of ours: at a power of two its ring of free places is too small.
        let sketch = dpdk_member_new(13, job.bytes, job.k as u32 - 1, job.is_by_bytes.into());
        assert!(!sketch.is_null());
        let time = timed(|| match job.weights() {
            Some(weights) => dpdk_member_weigh(sketch, keys.as_ptr(), weights.as_ptr(), keys.len()),
            None => dpdk_member_count(sketch, keys.as_ptr(), keys.len()),
        });
        let len = rte_member_report_heavyhitter(sketch, top.as_mut_ptr(), counts.as_mut_ptr());
        let list = top[..len as usize].iter().map(|&key| *key).collect();
        rte_member_free(sketch);
        (time, list)
    }
}
