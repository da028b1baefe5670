//! The C calls that this benchmark makes, behind safe types.

use std::ptr::{null, null_mut};

use flowtally_bench::{c, ok};

pub const KEY_LEN: usize = 13;
pub type Key = [u8; KEY_LEN];

pub fn keys(flows: usize) -> Vec<Key> {
    (0..flows as u64).map(testkit::key_of).collect()
}

pub fn plan(flows: usize, sample: &[u64], seed: u64) -> c::flowtally_braids_config {
    let struct_size = size_of::<c::flowtally_braids_config>();
    let mut config =
        c::flowtally_braids_config { struct_size, flows: flows as u64, seed, ..Default::default() };
    // SAFETY: the config and the sample are live.
    ok(unsafe { c::flowtally_braids_plan(&mut config, sample.as_ptr(), sample.len(), null_mut()) });
    config
}

/// Each layer's counters and depth.
pub fn layers(config: &c::flowtally_braids_config) -> impl Iterator<Item = (u64, u32)> {
    config.layers.iter().map(|layer| (layer.counters, layer.bits)).filter(|&(_, bits)| bits > 0)
}

/// A structure that can race at updates.
pub trait Counter {
    fn try_add(&mut self, keys: &[Key], weights: Option<&[u64]>) -> c::flowtally_status;
    fn clear(&mut self);
}

macro_rules! counter {
    ($name:ident, $add_burst:path, $clear:path, $free:path) => {
        impl Counter for $name {
            fn try_add(&mut self, keys: &[Key], weights: Option<&[u64]>) -> c::flowtally_status {
                let weights = weights.map_or(null(), |weights| weights[..keys.len()].as_ptr());
                // SAFETY: the handle is live, and there is a weight for each key.
                unsafe {
                    $add_burst(
                        self.0,
                        keys.as_ptr().cast(),
                        KEY_LEN,
                        KEY_LEN,
                        keys.len(),
                        weights,
                        null_mut(),
                    )
                }
            }

            fn clear(&mut self) {
                // SAFETY: the handle is live.
                ok(unsafe { $clear(self.0) });
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: the handle is live, and not used again.
                unsafe { $free(self.0) }
            }
        }
    };
}

pub struct Braids(*mut c::flowtally_braids);
counter!(
    Braids,
    c::flowtally_braids_add_burst,
    c::flowtally_braids_clear,
    c::flowtally_braids_free
);

impl Braids {
    pub fn new(config: &c::flowtally_braids_config) -> Self {
        let mut braids = null_mut();
        // SAFETY: both pointers are live.
        ok(unsafe { c::flowtally_braids_new(config, &mut braids, null_mut()) });
        Self(braids)
    }

    pub fn memory_bytes(&self) -> usize {
        // SAFETY: the handle is live.
        unsafe { c::flowtally_braids_memory_bytes(self.0) }
    }

    pub fn decode(
        &self,
        labels: &[Key],
        lower: &mut [u64],
        upper: &mut [u64],
    ) -> c::flowtally_status {
        let (keys, n) = (labels.as_ptr().cast(), labels.len());
        let (lower, upper) = (lower[..n].as_mut_ptr(), upper[..n].as_mut_ptr());
        // SAFETY: the handle is live, and each array holds `n` items.
        unsafe { c::flowtally_braids_decode(self.0, keys, KEY_LEN, KEY_LEN, n, lower, upper) }
    }
}

pub struct Sketch(*mut c::flowtally_sketch);
counter!(
    Sketch,
    c::flowtally_sketch_add_burst,
    c::flowtally_sketch_clear,
    c::flowtally_sketch_free
);

impl Sketch {
    /// The default sketch, in `memory_bytes`.
    pub fn new(memory_bytes: usize) -> Self {
        let config = c::flowtally_sketch_config {
            struct_size: size_of::<c::flowtally_sketch_config>(),
            memory_bytes: memory_bytes as u64,
            ..Default::default()
        };
        let mut sketch = null_mut();
        // SAFETY: both pointers are live.
        ok(unsafe { c::flowtally_sketch_new(&config, &mut sketch, null_mut()) });
        Self(sketch)
    }
}
