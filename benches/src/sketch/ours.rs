//! A sketch in the shared library.

use std::ptr::{self, null, null_mut};

use super::BURST;
use crate::{c, ok};

/// The default settings in `bytes` of counters.
pub fn config(bytes: usize) -> c::flowtally_sketch_config {
    c::flowtally_sketch_config {
        struct_size: size_of::<c::flowtally_sketch_config>(),
        memory_bytes: bytes as u64,
        ..Default::default()
    }
}

/// An owned handle.
pub struct Sketch(*mut c::flowtally_sketch);

impl Sketch {
    pub fn new(config: c::flowtally_sketch_config) -> Self {
        let mut handle = null_mut();
        // SAFETY: both pointers are to locals.
        ok(unsafe { c::flowtally_sketch_new(&config, &mut handle, null_mut()) });
        Self(handle)
    }

    pub fn as_ptr(&self) -> *mut c::flowtally_sketch {
        self.0
    }

    pub fn clear(&mut self) {
        // SAFETY: the handle is ours.
        ok(unsafe { c::flowtally_sketch_clear(self.0) });
    }

    #[inline]
    pub fn add(&mut self, key: &[u8], weight: u64) {
        // SAFETY: the handle is ours, and the key is a slice.
        ok(unsafe { c::flowtally_sketch_add(self.0, key.as_ptr().cast(), key.len(), weight) });
    }

    #[inline]
    pub fn get(&self, key: &[u8]) -> u64 {
        let mut count = 0;
        // SAFETY: the handle is ours, and the key is a slice.
        ok(unsafe { c::flowtally_sketch_get(self.0, key.as_ptr().cast(), key.len(), &mut count) });
        count
    }

    /// Adds `keys` with one call per [`BURST`].
    #[inline]
    pub fn add_bursts<const N: usize>(&mut self, keys: &[[u8; N]], weights: Option<&[u64]>) {
        self.add_bursts_of(BURST, keys, weights);
    }

    /// Adds `keys` with one call per `size`.
    #[inline]
    pub fn add_bursts_of<const N: usize>(
        &mut self,
        size: usize,
        keys: &[[u8; N]],
        weights: Option<&[u64]>,
    ) {
        for (i, burst) in keys.chunks(size).enumerate() {
            let (keys, n) = (burst.as_ptr().cast(), burst.len());
            let weights = weights.map_or(null(), |weights| weights[i * size..][..n].as_ptr());
            // SAFETY: the handle is ours, and there are `n` keys and weights.
            ok(unsafe {
                c::flowtally_sketch_add_burst(self.0, keys, N, N, n, weights, null_mut())
            });
        }
    }

    /// Like [`add_bursts`](Self::add_bursts), through an array of pointers.
    pub fn add_gathered<const N: usize>(&mut self, keys: &[[u8; N]]) {
        for burst in keys.as_chunks::<BURST>().0 {
            let pointers = burst.each_ref().map(|key| ptr::from_ref(key).cast());
            // SAFETY: the handle is ours, and each pointer is to a key.
            ok(unsafe {
                c::flowtally_sketch_add_gather(
                    self.0,
                    pointers.as_ptr(),
                    N,
                    BURST,
                    null(),
                    null_mut(),
                )
            });
        }
    }

    /// Asks for `keys` with one call per [`BURST`].
    pub fn get_bursts<const N: usize>(&self, keys: &[[u8; N]]) {
        let mut counts = [0; BURST];
        for burst in keys.chunks(BURST) {
            let (keys, n) = (burst.as_ptr().cast(), burst.len());
            // SAFETY: the handle is ours, and there is room for a burst's counts.
            ok(unsafe {
                c::flowtally_sketch_get_burst(self.0, keys, N, N, n, counts.as_mut_ptr())
            });
        }
    }
}

impl Drop for Sketch {
    fn drop(&mut self) {
        // SAFETY: the handle is ours, and is not used again.
        unsafe { c::flowtally_sketch_free(self.0) }
    }
}
