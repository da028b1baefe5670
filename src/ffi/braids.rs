//! Counter Braids in C.

use std::ffi::{c_char, c_void};

use super::guard::{guard, silence_own_panics};
use super::handle::{self, Opaque};
use super::status::{explained, flowtally_status};
use super::types::{self, flowtally_allocator};
use super::versioned::{self, Versioned};
use super::{args, verbs};
use crate::braids::{Braids, Builder, Label, Layer, MAX_LAYERS};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::unit::Unit;

/// The most layers that a braid can have.
pub const FLOWTALLY_BRAIDS_MAX_LAYERS: usize = 4;

/// Counter Braids: every count exact, in a few bits a flow. No key is stored; given the keys that
/// were counted (the labels), flowtally_braids_decode recovers each count.
pub struct flowtally_braids;

impl Opaque for flowtally_braids {
    type Value = Braids;
}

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
    unsafe fn builder(&self) -> Result<(Builder, Allocator)> {
        args::reserved(self.reserved)?;
        // SAFETY: the caller's config has an `allocator` that holds callbacks.
        let allocator = unsafe { types::allocator(self.allocator) }?;
        let builder = Braids::builder().flows(self.flows).seed(self.seed).allocator(allocator);
        Ok((builder.unit(Unit::from_code(self.unit)?), allocator))
    }

    fn with_layers(&self, builder: Builder) -> Result<Builder> {
        self.layers.iter().try_for_each(|layer| args::reserved(layer.reserved))?;
        let layers = self.layers.map(|layer| Layer::new(layer.counters, layer.bits));
        let last = layers.iter().rposition(|&layer| layer != Layer::default());
        Ok(last.map_or(builder, |last| builder.layers(&layers[..=last])))
    }
}

fn c_layers(layers: &[Layer]) -> [flowtally_braids_layer; MAX_LAYERS] {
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

/// Creates an empty braid.
///
/// E_INVALID: a setting is out of range. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_new(
    config: *const flowtally_braids_config,
    out: *mut *mut flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let (builder, allocator) = config.builder()?;
            Ok((config.with_layers(builder)?.build()?, allocator))
        })
    }
}

/// Frees a braid. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_free(braids: *mut flowtally_braids) {
    // SAFETY: `braids` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(braids) }
}

/// Adds `weight` to the count of a key of any length. A weight of 0 does not count the key.
///
/// E_OVERFLOW: a counter of the last layer would wrap, or the total would pass 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add(
    braids: *mut flowtally_braids,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(braids, key, key_len, weight) }
}

/// flowtally_braids_add for a burst of `n` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add_burst(
    braids: *mut flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(braids, keys, key_len, stride, n, weights, done) }
}

/// flowtally_braids_add for the keys behind `n` pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_add_gather(
    braids: *mut flowtally_braids,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(braids, keys, key_len, n, weights, done) }
}

/// A quick upper bound of a key's count, which needs no labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get(
    braids: *const flowtally_braids,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(braids, key, key_len, count) }
}

/// flowtally_braids_get for a burst of `n` keys.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get_burst(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(braids, keys, key_len, stride, n, counts) }
}

/// Recovers the counts of `n` labels: all the keys that were counted, in any order. A repeated
/// label gets its whole count each time. `lower` and `upper` are separate arrays of `n`. It borrows
/// about 60 bytes a label from the braid's allocator.
///
/// OK: lower == upper, and these counts were checked to reproduce every counter.
/// E_UNRESOLVED: the braid is overloaded. The bounds hold, provided that the labels are exactly
/// the flows counted; an overloaded braid cannot always tell when they are not.
/// E_MISMATCH: a label is missing, or was never counted. After this and E_NOMEM, lower is 0 and
/// upper is flowtally_braids_get, which hold whatever the labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_decode(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    lower: *mut u64,
    upper: *mut u64,
) -> flowtally_status {
    let (key_lens, may_be_zero) = (std::ptr::null(), std::ptr::null());
    // SAFETY: `braids` is a shared handle, `keys` is an input, and `lower` and `upper` are outputs.
    unsafe {
        flowtally_braids_decode_mixed(
            braids,
            keys,
            key_len,
            stride,
            n,
            key_lens,
            may_be_zero,
            lower,
            upper,
        )
    }
}

/// flowtally_braids_decode for labels that differ in length, such as IPv4 and IPv6 flows, or that
/// may have count 0. Label i is the first key_lens[i] of the `key_len` bytes at keys + i * stride,
/// or all of them if `key_lens` is NULL. It may have count 0 if `may_be_zero` is not NULL and
/// may_be_zero[i] is not 0. The decoder leans on knowing that many counts are 1, so a braid
/// resolves fewer such labels than others: plan for them with a 0 in the sample.
///
/// E_INVALID: one of `key_lens` is above `key_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_decode_mixed(
    braids: *const flowtally_braids,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    key_lens: *const usize,
    may_be_zero: *const u8,
    lower: *mut u64,
    upper: *mut u64,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, `keys`, `key_lens` and `may_be_zero` are inputs, and
    // `lower` and `upper` are outputs. The outputs are checked not to overlap.
    unsafe {
        handle::read(braids, |braids| {
            let keys = args::strided(keys, key_len, stride, n)?;
            let key_lens = args::array(key_lens, if key_lens.is_null() { 0 } else { n })?;
            let may_be_zero = args::array(may_be_zero, if may_be_zero.is_null() { 0 } else { n })?;
            ensure(
                key_lens.iter().all(|&len| len <= key_len),
                Error::invalid(c"key_lens must each be at most key_len"),
            )?;
            ensure(
                lower.addr().abs_diff(upper.addr()) / size_of::<u64>() >= n,
                Error::invalid(c"lower and upper must not overlap"),
            )?;
            let label = |index| {
                let key = &keys.at(index)[..key_lens.get(index).map_or(key_len, |&len| len)];
                Label::new(key).may_be_zero(may_be_zero.get(index).is_some_and(|&flag| flag != 0))
            };
            braids.decode_with(n, &label, args::array_mut(lower, n)?, args::array_mut(upper, n)?)
        })
    }
}

/// Adds all that `other` counted, as if this braid had seen its keys too.
///
/// E_MISMATCH: the seed, layers or unit differ. E_OVERFLOW: as for flowtally_braids_add.
/// E_INVALID: `other` is this braid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_merge(
    braids: *mut flowtally_braids,
    other: *const flowtally_braids,
) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(braids, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_check_merge(
    braids: *const flowtally_braids,
    other: *const flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `braids` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(braids, other, why, Braids::check_matches) }
}

/// Forgets every count, and keeps the settings and the memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_clear(braids: *mut flowtally_braids) -> flowtally_status {
    // SAFETY: `braids` is an exclusive handle.
    unsafe { verbs::clear(braids) }
}

/// All the memory that the braid holds, or 0 if it is NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_memory_bytes(braids: *const flowtally_braids) -> usize {
    // SAFETY: `braids` is a shared handle.
    unsafe { verbs::memory_bytes(braids) }
}

/// Fills `*out`, whose struct_size must be set. It reads the whole table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_get_stats(
    braids: *const flowtally_braids,
    out: *mut flowtally_braids_stats,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, and `out` is a versioned struct.
    unsafe {
        handle::read(braids, |braids| {
            let stats = braids.stats();
            let stats = flowtally_braids_stats {
                struct_size: 0,
                total: stats.total,
                seed: stats.seed,
                peak: stats.peak,
                unit: stats.unit as u32,
                layer_count: stats.layers.len() as u32,
                layers: c_layers(&stats.layers),
                wrapped: stats.wrapped,
            };
            versioned::write_struct(out, &stats)
        })
    }
}

/// Writes a snapshot to `buffer`, and its size to `*len`.
///
/// E_TOO_SMALL: `capacity` is less than `*len`. Pass 0 to ask for the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_save(
    braids: *const flowtally_braids,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `braids` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(braids, buffer, capacity, len) }
}

/// Creates a braid from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: not a whole snapshot of a braid. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_braids_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_braids,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
