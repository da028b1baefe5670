//! TinyTable's size and speed, beside `qfilter` and `fastbloom`.
//!
//! Sections: `space`, `counting`, `600k`, `950k` (speed with that many keys), `slack`, `aging`.

mod filters;
mod space;
mod speed;

use flowtally_bench::wanted;

use filters::Key;

fn keys(ids: std::ops::Range<usize>) -> Vec<Key> {
    ids.map(|id| testkit::key_of(id as u64)).collect()
}

fn main() {
    let sections: [(&str, fn()); 6] = [
        ("space", space::set_mode),
        ("counting", space::counting_mode),
        ("600k", || speed::beside_peers(600_000, 7)),
        ("950k", || speed::beside_peers(950_000, 7)),
        ("slack", speed::by_slack),
        ("aging", speed::after_churn),
    ];
    sections.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, run)| run());
}
