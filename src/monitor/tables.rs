//! All that one writer counted in one interval, or the sum of several such.

use super::frames::Account;
use super::groups::{Groups, ViewPlan};
use crate::error::Result;
use crate::memory::{Allocator, Buffer};

/// A stretch of time in nanoseconds, or none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct TimeRange(pub(super) Option<(u64, u64)>);

impl TimeRange {
    /// The shortest range that covers both.
    pub(super) fn union(self, other: Self) -> Self {
        let both = self.0.zip(other.0).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
        Self(both.or(self.0).or(other.0))
    }

    /// The start and the end, which are 0 if there are none.
    pub(super) fn ends(self) -> (u64, u64) {
        self.0.unwrap_or_default()
    }
}

pub(super) struct Tables {
    pub(super) views: Buffer<Groups>,
    pub(super) account: Account,
    /// The time of what was loaded or merged in. The monitor's own time is its clock's.
    pub(super) time: TimeRange,
}

impl Tables {
    pub(super) fn new(plans: &[ViewPlan], seed: u64, allocator: Allocator) -> Result<Self> {
        let views = Buffer::from_fn(plans.len(), allocator, |i| {
            Groups::new(&plans[..=i], seed, allocator)
        })?;
        Ok(Self { views, account: Account::default(), time: TimeRange::default() })
    }

    pub(super) fn table_bytes(&self) -> usize {
        let tables = self.views.iter().map(|groups| groups.tracker.table_bytes());
        self.views.size_bytes() + tables.sum::<usize>()
    }

    pub(super) fn is_empty(&self) -> bool {
        (self.account, self.time) == Default::default()
    }

    pub(super) fn clear(&mut self) {
        if !self.is_empty() {
            self.views.iter_mut().for_each(Groups::clear);
            (self.account, self.time) = Default::default();
        }
    }

    /// Adds `other`'s account and time, and these of its views.
    pub(super) fn merge(&mut self, other: &Self, views: impl Iterator<Item = usize>) {
        self.account.add(&other.account);
        self.time = self.time.union(other.time);
        for view in views {
            self.views[view].merge(&other.views[view]);
        }
    }

    /// Moves all that `other` holds here.
    pub(super) fn drain(&mut self, other: &mut Self) {
        if self.is_empty() {
            std::mem::swap(self, other);
        } else if !other.is_empty() {
            self.merge(other, 0..other.views.len());
            other.clear();
        }
    }
}
