//! What sharing a histogram between threads needs of it.

use super::Histogram;
use crate::memory::Allocator;

impl Histogram {
    pub(crate) fn table_allocator(&self) -> Allocator {
        self.table.buckets.allocator()
    }
}
