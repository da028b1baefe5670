//! Choosing layers from a sample of flow sizes.
//!
//! Density evolution sizes a layer from how many flows it has and how many of those are above the
//! *floor*, the least count that the decoder assumes. For the upper layers both come from a scale
//! model: sizes drawn from the sample are thrown into counters, and each depth worth trying passes
//! its carries to a model of the next layer.

use arrayvec::ArrayVec;

use super::burst::CHUNK;
use super::layers::{DEGREE, Layer, Layers, MAX_BITS, MAX_LAYERS, MIN_BITS};
use super::threshold;
use crate::error::{Error, Result, ensure};
use crate::hash::{reduce, splitmix};
use crate::memory::{Allocator, Buffer};

/// The margin for chance, in standard deviations.
const SIGMAS: f64 = 3.0;
/// The margin over the threshold at any size. At the threshold itself decoding crawls.
const SLACK: f64 = 0.015;
/// The accepted chance of *twins*: two flows that share all their counters, which no decoder can
/// undo.
const TWIN_RISK: f64 = 1e-3;
/// There is room for one flow this many times as large as the sample's largest.
const GIANT: u64 = 100;
const MAX_MODEL_FLOWS: u64 = 1 << 18;
/// How many depths of each layer are modelled further.
const DEPTHS_TRIED: usize = 4;
/// A layer in which a larger share of the counters wrap saves nothing.
const MAX_WRAPPED_SHARE: f64 = 0.4;
/// What the time of one more counter update per unit of weight is worth, as a share of the memory.
const UPDATE_PRICE: f64 = 0.05;

/// Counters enough for `flows` flows, of which `above_floor` are above the floor.
fn counters_for(flows: f64, above_floor: f64) -> f64 {
    let per_flow = threshold::counters_per_flow(DEGREE, (above_floor / flows).min(1.0));
    // A finite layer fails within a window around the threshold, as wide as the square root of its
    // size.
    let counters = flows * per_flow;
    counters * (1.0 + SLACK) + 4.0 * counters.sqrt() + 12.0
}

/// Like [`counters_for`], with room against twins. They matter only in the first layer: higher up
/// they leave two loose counters, which the layer below can spare.
fn first_layer_counters(flows: f64, above_floor: f64) -> f64 {
    // Twins that are both at the floor do decode.
    let pairs = (flows.powi(2) - (flows - above_floor).max(0.0).powi(2)) / 2.0;
    counters_for(flows, above_floor).max((6.0 * pairs / TWIN_RISK).cbrt() + 1.0)
}

/// The default: any sizes decode, and a small second layer takes the carries of the very largest.
pub(super) fn for_any_sizes(flows: u64) -> Result<Layers> {
    let flows = flows as f64;
    let wrapped = DEGREE as f64 * (flows / 500.0 + 4.0);
    Layers::new(&[
        Layer::new(first_layer_counters(flows, flows).ceil() as u64, 32),
        Layer::new(counters_for(wrapped, wrapped).ceil() as u64, 34),
    ])
}

pub(super) fn from_sample(flows: u64, sample: &[u64], allocator: Allocator) -> Result<Layers> {
    ensure(!sample.is_empty(), Error::invalid(c"sample must hold at least one flow size"))?;
    let sum: u128 = sample.iter().map(|&size| u128::from(size)).sum();
    ensure(
        sum / sample.len() as u128 * u128::from(flows) <= u64::MAX.into(),
        Error::invalid(c"flows of the sizes in sample would total more than 2^64 - 1"),
    )?;
    let floor = u64::from(!sample.contains(&0));
    let above_floor = sample.iter().filter(|&&size| size > floor).count() as f64;
    let largest = sample.iter().fold(1, |largest, &size| size.max(largest));
    let model_flows = (flows * 16).clamp(1 << 12, MAX_MODEL_FLOWS);

    let (flows, sampled) = (flows as f64, sample.len() as f64);
    let share = above_floor / sampled;
    // The traffic's own chance is within the margin of `counters_for`; this is the sample's.
    let doubt = SIGMAS * (share * (1.0 - share) / sampled).sqrt() + SIGMAS.powi(2) / sampled;
    let counters = first_layer_counters(flows, flows * (share + doubt).min(1.0));

    let mut search = Search {
        scale: flows / model_flows as f64,
        dispersion: 1.0 + flows / sampled + flows / model_flows as f64,
        giant: largest.saturating_mul(GIANT),
        allocator,
        best: None,
    };
    let draw = |i| sample[reduce(splitmix(0, i), sample.len() as u64) as usize];
    search.try_layer(Partial::default(), counters, &mut (0..model_flows).map(draw))?;
    Layers::new(search.best.as_ref().map_or(&[], |best| &best.layers[..best.len]))
}

/// The lower layers of a plan.
#[derive(Clone, Copy, Default)]
struct Partial {
    layers: [Layer; MAX_LAYERS],
    len: usize,
    table_bits: f64,
    /// Counter updates above the first layer, per unit of weight.
    carry_updates: f64,
}

impl Partial {
    fn with_last(mut self, counters: f64, bits: u32) -> Self {
        self.layers[self.len] = Layer::new(counters.ceil() as u64, bits);
        self.len += 1;
        self.table_bits += counters * f64::from(bits);
        self
    }

    /// With one more layer that has status bits and carries.
    fn with_lower(self, counters: f64, bits: u32) -> Self {
        let mut plan = self.with_last(counters, bits);
        plan.table_bits += counters;
        plan.carry_updates +=
            (DEGREE as u64 * plan.fan_out()) as f64 / f64::from(plan.depth()).exp2();
        plan
    }

    fn depth(&self) -> u32 {
        self.layers.iter().map(|layer| layer.bits).sum()
    }

    /// How many counters of the highest layer so far a large flow reaches.
    fn fan_out(&self) -> u64 {
        (DEGREE as u64).pow(self.len as u32)
    }

    fn cost(&self) -> f64 {
        self.table_bits * (1.0 + UPDATE_PRICE * self.carry_updates)
    }
}

/// One choice of depth for a layer that is not the last.
#[derive(Clone, Copy)]
struct Depth {
    plan: Partial,
    /// The next layer's flows, and those of them above the floor, with margins.
    wrapped: f64,
    wrapped_twice: f64,
    /// A guess at the finished plan's cost, good enough to pick the depths worth modelling.
    rough_cost: f64,
}

/// For each i, how many of `values` are at least 2^i.
fn count_reaching(values: &[u64]) -> [f64; 64] {
    let mut by_length = [0_u32; 65];
    values.iter().for_each(|value| by_length[64 - value.leading_zeros() as usize] += 1);
    std::array::from_fn(|i| by_length[i + 1..].iter().sum::<u32>().into())
}

struct Search {
    /// Real flows per flow of the model.
    scale: f64,
    /// The variance of a predicted count over its mean: the traffic, sample and model each add.
    dispersion: f64,
    giant: u64,
    allocator: Allocator,
    best: Option<Partial>,
}

impl Search {
    /// Tries the promising depths for a layer of `counters` on top of `below`, whose model carries
    /// `sizes`.
    fn try_layer(
        &mut self,
        below: Partial,
        counters: f64,
        sizes: &mut dyn Iterator<Item = u64>,
    ) -> Result<()> {
        let model = self.model_layer(counters, sizes, below.len)?;
        let largest = model.iter().fold(0, |largest, &value| value.max(largest));
        let last_bits = self.last_layer_bits(&below, largest);
        let whole = below.with_last(counters, last_bits);
        if last_bits <= MAX_BITS && self.could_win(&whole) {
            self.best = Some(whole);
        }
        if whole.len == MAX_LAYERS {
            return Ok(());
        }

        let reaching = count_reaching(&model);
        let depth = |search: &Self, bits| {
            search.option(below.with_lower(counters, bits), &reaching[bits as usize..])
        };
        // This function recurses, so it keeps only each depth's cost and not its whole plan.
        let mut costs: ArrayVec<_, { MAX_BITS as usize }> = (MIN_BITS..last_bits.min(MAX_BITS + 1))
            .filter(|&bits| {
                reaching[bits as usize] <= MAX_WRAPPED_SHARE * model.len() as f64
                    || bits == MAX_BITS
            })
            .map(|bits| (depth(self, bits).rough_cost, bits))
            .collect();
        costs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));

        for &(_, bits) in costs.iter().take(DEPTHS_TRIED) {
            let Depth { plan, wrapped, wrapped_twice, .. } = depth(self, bits);
            let next = counters_for(wrapped, wrapped_twice);
            if self.could_win(&plan.with_lower(next, MIN_BITS)) {
                self.try_layer(
                    plan,
                    next,
                    &mut model.iter().map(|value| value >> bits).filter(|&carry| carry > 0),
                )?;
            }
        }
        Ok(())
    }

    /// What `plan` leaves to the layers above, if `reaching[i]` model counters carry 2^i or more.
    fn option(&self, plan: Partial, reaching: &[f64]) -> Depth {
        let wrapped = self.at_most(&plan, reaching[0]);
        let wrapped_twice = self.at_most(&plan, reaching[1]);
        // The threshold is near 1.2 times the root of the share above the floor, and a counter
        // needs about five bits more than the mean carry has.
        let counters = 1.2 * (wrapped * wrapped_twice).sqrt();
        let bits = 5.0 + reaching.iter().sum::<f64>() / reaching[0].max(1.0);
        let rough_cost = Partial { table_bits: plan.table_bits + counters * bits, ..plan }.cost();
        Depth { plan, wrapped, wrapped_twice, rough_cost }
    }

    /// The full values of a layer's counters, at the model's scale.
    fn model_layer(
        &self,
        counters: f64,
        sizes: &mut dyn Iterator<Item = u64>,
        level: usize,
    ) -> Result<Buffer<u64>> {
        let len = ((counters / self.scale) as u64).clamp(1, 2 * MAX_MODEL_FLOWS);
        let mut model = Buffer::<u64>::zeroed(len as usize, self.allocator)?;
        let mut throws = 0;
        for size in sizes {
            for _ in 0..DEGREE {
                let value = &mut model[reduce(splitmix(1 + level as u64, throws), len) as usize];
                *value = value.saturating_add(size);
                throws += 1;
            }
        }
        Ok(model)
    }

    /// How many counters of the highest layer of `plan` may do what `in_model` of the model's did.
    fn at_most(&self, plan: &Partial, in_model: f64) -> f64 {
        // One large flow wraps a whole cluster of counters, so they vary more than lone events.
        let (expected, cluster) = (in_model * self.scale, plan.fan_out() as f64);
        let spread = cluster * self.dispersion;
        let bound = expected + SIGMAS * (expected * spread).sqrt() + SIGMAS * spread + cluster;
        bound.min(plan.layers[plan.len - 1].counters as f64)
    }

    /// The depth of a last layer on top of `below`, whose model holds up to `largest`.
    fn last_layer_bits(&self, below: &Partial, largest: u64) -> u32 {
        // Every path from the giant may end in one counter. The rest keeps bursts on the fast path.
        let giant = self.giant.checked_shr(below.depth()).unwrap_or(0);
        let per_path = u128::from(giant) + 4 * CHUNK as u128;
        let needed = 2 * u128::from(largest) + per_path * u128::from(below.fan_out());
        needed.ilog2() + 1
    }

    fn could_win(&self, plan: &Partial) -> bool {
        self.best.is_none_or(|best| plan.cost() < best.cost())
    }
}
