//! Threads that share one sketch, beside one thread, a table each, and atomic adds.
//!
//! Sections: `writers`, `variants`, `batch`, `tabulation`, `pairing`.

mod paper;
mod sketch;
mod writers;

use flowtally_bench::wanted;

fn main() {
    let sections: [(&str, fn()); 5] = [
        ("writers", writers::beside_the_alternatives),
        ("variants", writers::by_sketch),
        ("batch", writers::by_batch),
        ("tabulation", paper::tabulation),
        ("pairing", paper::pairing),
    ];
    sections.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, run)| run());
}
