//! Settings.

use super::layers::{Layer, Layers, MAX_LAYERS};
use super::mapping::Mapping;
use super::table::{BraidTable, Geometry};
use super::{Braids, plan};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::unit::Unit;

const MAX_FLOWS: u64 = 1 << 28;

/// The settings of a braid. Give it [`flows`](Self::flows) or [`layers`](Self::layers).
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder {
    flows: u64,
    layers: Option<Result<Layers>>,
    seed: u64,
    unit: Unit,
    allocator: Allocator,
}

impl Builder {
    /// The most distinct keys that will be counted, from 1 to 2^28.
    ///
    /// With no [`plan`](Self::plan) and no [`layers`](Self::layers), the braid takes about 41 bits
    /// a flow. It then decodes any sizes, as long as at most one flow in 1,000 reaches 2^29.
    pub fn flows(self, flows: u64) -> Self {
        Self { flows, ..self }
    }

    /// One to four layers, from the one that flows add to upwards. They replace any plan.
    pub fn layers(self, layers: &[Layer]) -> Self {
        Self { layers: Some(Layers::new(layers)), ..self }
    }

    /// The seed of the hash functions. 0, the default, is an ordinary seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// What the weights count.
    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// Where the table, and the working memory of planning and decoding, come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// Picks the smallest layers that decode [`flows`](Self::flows) flows, which must be set
    /// first, whose sizes are spread like those in `sample`.
    ///
    /// The plan allows for chance in the sample and in the traffic, and for one flow 100 times as
    /// large as the sample's largest. A 0 in the sample plans for labels that may be 0.
    pub fn plan(self, sample: &[u64]) -> Result<Self> {
        let layers = plan::from_sample(self.checked_flows()?, sample, self.allocator)?;
        Ok(Self { layers: Some(Ok(layers)), ..self })
    }

    /// The layers that [`build`](Self::build) would use: given, planned or the default.
    pub fn chosen_layers(&self) -> Result<Layers> {
        self.layers.unwrap_or_else(|| plan::for_any_sizes(self.checked_flows()?))
    }

    /// An empty braid.
    pub fn build(self) -> Result<Braids> {
        let layers = self.chosen_layers()?;
        let mut blocks = [0; MAX_LAYERS];
        for (blocks, layer) in blocks.iter_mut().zip(layers.iter()) {
            *blocks = Mapping::blocks_for(layer.counters);
        }
        let table = BraidTable::new(Geometry::new(&layers, blocks, self.seed), self.allocator)?;
        Ok(Braids::around(table, self.seed, self.unit))
    }

    fn checked_flows(&self) -> Result<u64> {
        let in_range = (1..=MAX_FLOWS).contains(&self.flows);
        ensure(in_range, Error::invalid(c"flows must be from 1 to 2^28"))?;
        Ok(self.flows)
    }
}
