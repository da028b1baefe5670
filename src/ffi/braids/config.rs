//! A braid's settings and stats as C sees them, and planning its layers.

use std::ffi::c_char;

use crate::braids::{Braids, Builder, Layer, MAX_LAYERS};
use crate::error::{Error, Result, ensure};
use crate::ffi::args;
use crate::ffi::guard::{guard, silence_own_panics};
use crate::ffi::status::{explained, flowtally_status};
use crate::ffi::types::{self, flowtally_allocator};
use crate::ffi::versioned::{self, Versioned};
use crate::memory::Allocator;
use crate::unit::Unit;

/// The most layers that a braid can have.
pub const FLOWTALLY_BRAIDS_MAX_LAYERS: usize = 4;

/// One layer of a braid. All zero: no such layer.
#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct flowtally_braids_layer {
    /// How many counters it has: 3 to 2^30.
    pub counters: u64,
    /// The depth of each: 2 to 56. Every layer but the last adds a status bit.
    pub bits: u32,
    /// Must be 0.
    pub reserved: u32,
}

/// The settings of a braid. Set `flows` and call flowtally_braids_plan, or set `layers`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_braids_config {
    /// sizeof(flowtally_braids_config).
    pub struct_size: usize,
    /// The most distinct keys that will be counted, from 1 to 2^28. With no layers, the braid takes
    /// about 41 bits a flow, and decodes any sizes as long as at most one flow in 1,000 reaches
    /// 2^29. With layers, only flowtally_braids_plan reads it.
    pub flows: u64,
    /// The seed of the hash functions. 0 is an ordinary seed.
    pub seed: u64,
    /// Where the braid, and the working memory of planning and decoding, come from. May be NULL.
    pub allocator: *const flowtally_allocator,
    /// A FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// Must be 0.
    pub reserved: u32,
    /// The layers, from the one that flows add to upwards. The unused ones come last.
    pub layers: [flowtally_braids_layer; FLOWTALLY_BRAIDS_MAX_LAYERS],
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_braids_config {}

/// A braid's settings and how full it is.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_braids_stats {
    /// sizeof(flowtally_braids_stats), set by the caller.
    pub struct_size: usize,
    /// The sum of all weights.
    pub total: u64,
    /// The seed.
    pub seed: u64,
    /// The largest counter of the last layer. Adds are refused that would take it to 2^bits.
    pub peak: u64,
    /// A FLOWTALLY_UNIT_ constant.
    pub unit: u32,
    /// How many of `layers` are used.
    pub layer_count: u32,
    /// The layers, as a config takes them.
    pub layers: [flowtally_braids_layer; FLOWTALLY_BRAIDS_MAX_LAYERS],
    /// How many counters of each layer have wrapped. They are the next layer's flows.
    pub wrapped: [u64; FLOWTALLY_BRAIDS_MAX_LAYERS],
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_braids_stats {}

const _: () = assert!(FLOWTALLY_BRAIDS_MAX_LAYERS == MAX_LAYERS);

impl flowtally_braids_config {
    /// Every setting but the layers.
    pub(super) unsafe fn builder(&self) -> Result<(Builder, Allocator)> {
        args::reserved(self.reserved)?;
        // SAFETY: the caller's config has an `allocator` that holds callbacks.
        let allocator = unsafe { types::allocator(self.allocator) }?;
        let builder = Braids::builder().flows(self.flows).seed(self.seed).allocator(allocator);
        Ok((builder.unit(Unit::from_code(self.unit)?), allocator))
    }

    pub(super) fn with_layers(&self, builder: Builder) -> Result<Builder> {
        self.layers.iter().try_for_each(|layer| args::reserved(layer.reserved))?;
        let layers = self.layers.map(|layer| Layer::new(layer.counters, layer.bits));
        let last = layers.iter().rposition(|&layer| layer != Layer::default());
        Ok(last.map_or(builder, |last| builder.layers(&layers[..=last])))
    }
}

pub(super) fn c_layers(layers: &[Layer]) -> [flowtally_braids_layer; MAX_LAYERS] {
    std::array::from_fn(|level| {
        let Layer { counters, bits } = layers.get(level).copied().unwrap_or_default();
        flowtally_braids_layer { counters, bits, reserved: 0 }
    })
}

/// Fills in config->layers: the smallest that decode config->flows flows whose sizes are spread
/// like the `n` in `sample`, such as the last interval's. The plan allows for chance in the sample
/// and in the traffic, and for one flow 100 times as large as the sample's largest. A 0 in the
/// sample plans for labels that may be 0. Braids merge only under equal layers, so plan once and
/// give the result to every probe. It borrows a few MiB from config->allocator.
///
/// E_INVALID: a setting is out of range, the sample is empty, or such flows would total more than
/// 2^64 - 1. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_plan(
    config: *mut flowtally_braids_config,
    sample: *const u64,
    n: usize,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct that is read and then written, `sample` is an input,
    // and `why` is an output.
    unsafe {
        let result = guard(|| {
            silence_own_panics();
            let mut planned = versioned::read_struct(config)?;
            ensure(
                planned.struct_size >= LAYERS_END,
                Error::invalid(c"struct_size must cover the layers"),
            )?;
            let builder = planned.builder()?.0.plan(args::array(sample, n)?)?;
            planned.layers = c_layers(&builder.chosen_layers()?);
            versioned::write_struct(config, &planned)
        });
        explained(result, why)
    }
}

const LAYERS_END: usize = std::mem::offset_of!(flowtally_braids_config, layers)
    + size_of::<[flowtally_braids_layer; MAX_LAYERS]>();
