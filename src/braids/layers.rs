//! The shape of a braid, as its user states it.

use std::fmt;
use std::ops::Deref;

use crate::error::{Error, Result, ensure};

/// The most layers that a braid can have.
pub const MAX_LAYERS: usize = 4;

/// How many counters a flow, or a carry, adds to.
pub(super) const DEGREE: usize = 3;
pub(super) const MAX_COUNTERS: u64 = 1 << 30;
/// With one bit, the three copies of a carry would outweigh the counter that they came from.
pub(super) const MIN_BITS: u32 = 2;
/// A counter and its status bit fit in eight bytes at any bit offset.
pub(super) const MAX_BITS: u32 = 56;

/// One layer of a braid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Layer {
    /// How many counters it has: 3 to 2^30.
    pub counters: u64,
    /// The depth of each: 2 to 56. Every layer but the last adds a status bit.
    pub bits: u32,
}

impl Layer {
    /// A layer of `counters` counters, each `bits` deep.
    pub const fn new(counters: u64, bits: u32) -> Self {
        Self { counters, bits }
    }
}

/// A valid list of layers, from the one that flows add to upwards. It reads as a slice.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Layers {
    items: [Layer; MAX_LAYERS],
    len: usize,
}

impl Layers {
    pub(super) const BAD_COUNT: Error = Error::invalid(c"layers must number from 1 to 4");

    pub(super) fn new(layers: &[Layer]) -> Result<Self> {
        ensure((1..=MAX_LAYERS).contains(&layers.len()), Self::BAD_COUNT)?;
        for layer in layers {
            ensure(
                (DEGREE as u64..=MAX_COUNTERS).contains(&layer.counters),
                Error::invalid(c"counters must be from 3 to 2^30 in each of the layers"),
            )?;
            ensure(
                (MIN_BITS..=MAX_BITS).contains(&layer.bits),
                Error::invalid(c"bits must be from 2 to 56 in each of the layers"),
            )?;
        }
        let mut items = [Layer::default(); MAX_LAYERS];
        items[..layers.len()].copy_from_slice(layers);
        Ok(Self { items, len: layers.len() })
    }
}

impl Deref for Layers {
    type Target = [Layer];

    fn deref(&self) -> &[Layer] {
        &self.items[..self.len]
    }
}

impl fmt::Debug for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
