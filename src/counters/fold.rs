//! How two counters become one, and how a signed count is stored.

/// What two counters become when they must share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    /// The larger. It still bounds each slot from above, and adds the least error.
    Max,
    /// The sum, from which either can later be removed.
    Sum,
    /// The sum of two [`zigzag`] numbers.
    SignedSum,
}

impl Fold {
    #[inline(always)]
    pub(super) fn share(self, a: u64, b: u64) -> u64 {
        if self == Self::Max { a.max(b) } else { self.sum(a, b) }
    }

    /// Callers rule overflow out; saturating keeps a forged snapshot from causing a panic.
    #[inline(always)]
    pub(crate) fn sum(self, a: u64, b: u64) -> u64 {
        match self {
            Self::SignedSum => zigzag(unzigzag(a).saturating_add(unzigzag(b))),
            Self::Max | Self::Sum => a.saturating_add(b),
        }
    }

    /// Half of `value`, rounded towards zero.
    pub(crate) fn half(self, value: u64) -> u64 {
        if self == Self::SignedSum { zigzag(unzigzag(value) / 2) } else { value / 2 }
    }
}

/// 0, -1, 1, -2, ... as 0, 1, 2, 3, ..., so that a small count of either sign needs few bits.
#[inline(always)]
pub(crate) const fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

#[inline(always)]
pub(crate) const fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}
