//! What a structure's weights count.

use crate::error::{Error, Result};

/// What the weights count. It travels in snapshots, so that a collector never adds packets to
/// bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unit {
    /// Not stated. It merges with any unit, and the result has that unit.
    #[default]
    Unspecified = 0,
    /// Packets.
    Packets = 1,
    /// Bytes.
    Bytes = 2,
}

impl Unit {
    /// The unit with this number in C and in snapshots.
    pub(crate) fn from_code(code: u32) -> Result<Self> {
        match code {
            0 => Ok(Self::Unspecified),
            1 => Ok(Self::Packets),
            2 => Ok(Self::Bytes),
            _ => Err(Error::invalid(c"unit must be unspecified, packets or bytes")),
        }
    }

    /// The unit of a merge's result.
    pub(crate) fn merged(self, other: Self) -> Result<Self> {
        match (self, other) {
            (Self::Unspecified, unit) | (unit, Self::Unspecified) => Ok(unit),
            _ if self == other => Ok(self),
            _ => Err(Error::mismatch(c"unit differs: one counts packets and the other bytes")),
        }
    }
}
