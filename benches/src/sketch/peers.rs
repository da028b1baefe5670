//! Published sketches.

use std::ffi::c_void;
use std::hash::{Hash, Hasher};
use std::hint::black_box;

use datasketches::countmin::CountMinSketch;

use super::Lap;

/// Hashes as its bytes alone, without the length that an array would add.
struct Bytes<'a>(&'a [u8; 13]);

impl Hash for Bytes<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write(self.0);
    }
}

pub(super) fn datasketches(keys: &[[u8; 13]], bytes: usize) -> Lap<'_> {
    Box::new(move || {
        let mut sketch = CountMinSketch::<u32>::new(4, bytes as u32 / 16).expect("a valid size");
        keys.iter().for_each(|key| sketch.update(Bytes(key)));
        black_box(sketch);
    })
}

unsafe extern "C" {
    safe fn dpdk_start() -> i32;
    fn dpdk_member_new(key_len: usize, bytes: usize, top_k: u32, byte_mode: i32) -> *mut c_void;
    fn dpdk_member_count(sketch: *mut c_void, keys: *const c_void, n: usize);
}

pub(super) fn rte_member(keys: &[[u8; 13]], bytes: usize, byte_mode: bool) -> Lap<'_> {
    assert_eq!(dpdk_start(), 0);
    // One short of ours: at a power of two its ring of free places is too small, and adds log errors.
    // SAFETY: DPDK has started.
    let sketch = unsafe { dpdk_member_new(13, bytes, 31, byte_mode.into()) };
    assert!(!sketch.is_null());
    // SAFETY: the sketch is never freed, and the keys have its length.
    Box::new(move || unsafe { dpdk_member_count(sketch, keys.as_ptr().cast(), keys.len()) })
}
