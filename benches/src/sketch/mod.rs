//! The sketch and its peers on one workload, for the interleaved report and for criterion.

mod ours;
mod peers;
mod plain;

pub use ours::{Sketch, config};

use crate::c;

/// The sizes: inside L2, just outside it, and well outside.
pub const SIZES: [(&str, usize); 3] =
    [("160 KiB", 160 << 10), ("2.5 MiB", 5 << 19), ("10 MiB", 10 << 20)];
/// The keys in a call.
pub const BURST: usize = 32;

/// Counts a whole stream, starting from empty.
pub type Lap<'a> = Box<dyn FnMut() + 'a>;

/// 4M keys, Zipf 1.0 over 2.5M flows.
pub fn stream<const N: usize>() -> Vec<[u8; N]> {
    testkit::zipf_stream(4_000_000, 2_500_000, 1.0, 1).into_iter().map(testkit::key_of).collect()
}

/// Ours, in bursts.
pub fn lap<'a, const N: usize>(
    config: c::flowtally_sketch_config,
    keys: &'a [[u8; N]],
    weights: Option<&'a [u64]>,
) -> Lap<'a> {
    let mut sketch = Sketch::new(config);
    Box::new(move || {
        sketch.clear();
        sketch.add_bursts(keys, weights);
    })
}

/// The default sketch, then its peers in the same memory.
pub fn without_list(keys: &[[u8; 13]], bytes: usize) -> Vec<(&'static str, Lap<'_>)> {
    vec![
        ("flowtally", lap(config(bytes), keys, None)),
        ("Peer: plain 32-bit counters", plain::lap::<false>(keys, bytes)),
        ("Peer: the same, prefetching", plain::lap::<true>(keys, bytes)),
        ("Peer: `datasketches`", peers::datasketches(keys, bytes)),
    ]
}

/// The same with a top-32 list.
pub fn with_list(keys: &[[u8; 13]], bytes: usize) -> Vec<(&'static str, Lap<'_>)> {
    vec![
        ("flowtally", lap(c::flowtally_sketch_config { top_k: 32, ..config(bytes) }, keys, None)),
        ("`rte_member`, packet mode", peers::rte_member(keys, bytes, false)),
        ("`rte_member`, byte mode", peers::rte_member(keys, bytes, true)),
    ]
}
