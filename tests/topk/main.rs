//! TopK through its public API.

mod accuracy;
mod edges;
mod model;

use flowtally::{Entry, TopK};

/// The whole list, heaviest first.
fn list(topk: &TopK) -> Vec<Entry> {
    let mut entries = vec![Entry::default(); 2 * topk.stats().k as usize];
    let len = topk.top(&mut entries);
    assert_eq!(len, topk.stats().listed);
    entries.truncate(len);
    entries
}
