//! The numbers that stand for a sketch's choices, in C and in snapshots alike.

use super::settings::{Counters, Hash, Kind, OnFailure};
use crate::counters::Shape;
use crate::error::{Error, Result, ensure};
use crate::tally::MAX_KEY_LEN;

impl Kind {
    pub(crate) fn from_code(code: u32) -> Result<Self> {
        match code {
            0 => Ok(Self::CountMin),
            1 => Ok(Self::Conservative),
            2 => Ok(Self::CountSketch),
            _ => {
                Err(Error::invalid(c"kind must be Count-Min, Conservative Update or Count Sketch"))
            }
        }
    }
}

impl Counters {
    /// From counters, per_pool, start_bits, step_bits and on_failure.
    pub(crate) fn from_codes([counters, k, s, i, on_failure]: [u32; 5]) -> Result<Self> {
        ensure(
            counters == 1 || [k, s, i, on_failure] == [0; 4],
            Error::invalid(
                c"per_pool, start_bits, step_bits and on_failure need counters to be pools",
            ),
        )?;
        let on_failure = match on_failure {
            0 => OnFailure::Merge,
            1 => OnFailure::Ignore,
            2 => OnFailure::Offload,
            _ => return Err(Error::invalid(c"on_failure must be merge, ignore or offload")),
        };
        match counters {
            0 => Ok(Self::Adaptive),
            1 => Ok(Self::Pools(Shape::or_default(k, s, i)?, on_failure)),
            2 => Ok(Self::Fixed32),
            3 => Ok(Self::Fixed64),
            _ => Err(Error::invalid(c"counters must be adaptive, pools, fixed32 or fixed64")),
        }
    }

    pub(crate) fn codes(self) -> [u32; 5] {
        match self {
            Self::Adaptive => [0; 5],
            Self::Pools(shape, on_failure) => {
                [1, shape.per_pool(), shape.start_bits(), shape.step_bits(), on_failure as u32]
            }
            Self::Fixed32 => [2, 0, 0, 0, 0],
            Self::Fixed64 => [3, 0, 0, 0, 0],
        }
    }
}

impl Hash {
    /// From hash and max_key_len.
    pub(crate) fn from_codes(codes: [u32; 2]) -> Result<Self> {
        match codes {
            [0, 0] => Ok(Self::Rapid),
            [0, _] => Err(Error::invalid(c"max_key_len needs hash to be tabulation")),
            [1, 0] => Ok(Self::Tabulation { max_key_len: MAX_KEY_LEN as u32 }),
            [1, max_key_len] => Ok(Self::Tabulation { max_key_len }),
            _ => Err(Error::invalid(c"hash must be rapid or tabulation")),
        }
    }

    pub(crate) fn codes(self) -> [u32; 2] {
        match self {
            Self::Rapid => [0, 0],
            Self::Tabulation { max_key_len } => [1, max_key_len],
        }
    }
}
