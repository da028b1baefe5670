//! Sketches through the public API, against a plain map.

mod accuracy;
mod bounds;
mod combine;
mod differences;
mod error_bound;
mod format;
mod pitfalls;
mod ranges;

use flowtally::pools::Shape;
use flowtally::sketch::{Builder, Counters, Hash, Kind, OnFailure};
use flowtally::{Entry, Sketch};

fn every_counters() -> Vec<Counters> {
    let mut all = vec![Counters::Adaptive, Counters::Fixed32, Counters::Fixed64];
    for (k, s, i) in [(4, 0, 1), (5, 8, 4), (6, 7, 4), (1, 0, 1), (16, 3, 4)] {
        let policies = [OnFailure::Merge, OnFailure::Ignore, OnFailure::Offload];
        all.extend(policies.map(|policy| Counters::Pools(Shape::new(k, s, i).unwrap(), policy)));
    }
    all
}

/// Every variant that promises never to read too low, lacking only a size.
fn upper_bounds() -> Vec<Builder> {
    let variants = |counters| {
        let builder = Sketch::builder().counters(counters);
        let tabulated = builder.hash(Hash::Tabulation { max_key_len: 13 }).rows(3);
        [builder, builder.removable(true), builder.kind(Kind::Conservative), tabulated]
    };
    every_counters().into_iter().flat_map(variants).collect()
}

fn count_sketches() -> Vec<Builder> {
    let builder = Sketch::builder().kind(Kind::CountSketch).rows(5);
    every_counters().into_iter().map(|counters| builder.counters(counters)).collect()
}

fn top(sketch: &Sketch) -> Vec<Entry> {
    let mut entries = vec![Entry::default(); 100];
    let len = sketch.top(&mut entries);
    entries[..len].to_vec()
}

fn named_counts(sketch: &Sketch) -> Vec<(char, u64)> {
    top(sketch).iter().map(|entry| (entry.key()[0].into(), entry.count)).collect()
}
