//! TopK in C.

use std::ffi::{c_char, c_void};

use super::handle::{self, Opaque};
use super::status::flowtally_status;
use super::types::{self, EntryArray, flowtally_allocator, flowtally_entry};
use super::versioned::{self, Versioned};
use super::{args, verbs};
use crate::error::Result;
use crate::topk::{self, Builder, Stats, TopK};
use crate::unit::Unit;

/// The heaviest keys, in fixed memory and one cache line an update. On any input, no estimate is
/// too low, and the list holds every key whose count is above the threshold in its stats. Keys of
/// different lengths can share one.
pub struct flowtally_topk;

impl Opaque for flowtally_topk {
    type Value = TopK;
}

const _: () = assert!(handle::size_of_handle::<TopK>() <= topk::OVERHEAD);

/// The settings of a TopK.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_topk_config {
    /// sizeof(flowtally_topk_config).
    pub struct_size: usize,
    /// Everything, the list included, up to 32 GiB. Too little for k is E_INVALID. The default is
    /// 256 KiB.
    pub memory_bytes: u64,
    /// The seed of the hash. TopKs merge only under equal seeds.
    pub seed: u64,
    /// Where the memory comes from.
    pub allocator: *const flowtally_allocator,
    /// The list holds the k keys with the highest estimates, and up to as many again. It is at
    /// most 2^20, and the default is 128.
    pub k: u32,
    /// The longest key, 1 to 64 bytes. The default, 37, takes flow keys of both IP versions.
    pub max_key_len: u32,
    /// A FLOWTALLY_UNIT_. Bytes start from wider counters.
    pub unit: u32,
    /// Must be 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers and pointers with no padding.
unsafe impl Versioned for flowtally_topk_config {}

impl flowtally_topk_config {
    fn builder(&self) -> Result<Builder> {
        args::reserved(self.reserved)?;
        let mut builder = TopK::builder().seed(self.seed).unit(Unit::from_code(self.unit)?);
        if self.memory_bytes != 0 {
            builder = builder.memory_bytes(self.memory_bytes);
        }
        if self.k != 0 {
            builder = builder.k(self.k);
        }
        if self.max_key_len != 0 {
            builder = builder.max_key_len(self.max_key_len);
        }
        Ok(builder)
    }
}

/// A TopK's state and settings.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_topk_stats {
    /// sizeof(flowtally_topk_stats).
    pub struct_size: usize,
    /// The sum of all weights.
    pub total: u64,
    /// No key outside the list has a true count above this.
    pub threshold: u64,
    /// How many keys are in the list.
    pub listed: u64,
    /// As in the config, like the fields below.
    pub seed: u64,
    /// The least length of a full list.
    pub k: u32,
    /// The longest key.
    pub max_key_len: u32,
    /// A FLOWTALLY_UNIT_.
    pub unit: u32,
    /// 0.
    pub reserved: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_topk_stats {}

impl From<Stats> for flowtally_topk_stats {
    fn from(Stats { total, threshold, listed, seed, k, max_key_len, unit }: Stats) -> Self {
        let (struct_size, listed, unit) = (size_of::<Self>(), listed as u64, unit as u32);
        Self { struct_size, total, threshold, listed, seed, k, max_key_len, unit, reserved: 0 }
    }
}

/// Makes an empty TopK.
///
/// E_INVALID: a setting is out of range, and *why names it. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_new(
    config: *const flowtally_topk_config,
    out: *mut *mut flowtally_topk,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `config` is a versioned struct, and `out` and `why` are outputs.
    unsafe {
        handle::create(out, why, || {
            let config = versioned::read_struct(config)?;
            let allocator = types::allocator(config.allocator)?;
            Ok((config.builder()?.allocator(allocator).build()?, allocator))
        })
    }
}

/// Releases the handle. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_free(topk: *mut flowtally_topk) {
    // SAFETY: `topk` is an exclusive handle, which the caller gives up.
    unsafe { handle::free(topk) }
}

/// Adds `weight` to a key's count.
///
/// E_OVERFLOW: the total would pass 2^64 - 1. E_INVALID: the key is longer than max_key_len.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_add(
    topk: *mut flowtally_topk,
    key: *const c_void,
    key_len: usize,
    weight: u64,
) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle, and `key` is an input.
    unsafe { verbs::add(topk, key, key_len, weight) }
}

/// flowtally_topk_add for each of n keys. This is the fast path, best with multiples of 32 keys. It
/// keeps every guarantee, but its estimates can differ from those of single adds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_add_burst(
    topk: *mut flowtally_topk,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle, `keys` and `weights` are inputs, and `done` is an
    // output.
    unsafe { verbs::add_burst(topk, keys, key_len, stride, n, weights, done) }
}

/// flowtally_topk_add_burst for keys behind pointers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_add_gather(
    topk: *mut flowtally_topk,
    keys: *const *const c_void,
    key_len: usize,
    n: usize,
    weights: *const u64,
    done: *mut usize,
) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle, `keys` (and each pointer in it) and `weights` are
    // inputs, and `done` is an output.
    unsafe { verbs::add_gather(topk, keys, key_len, n, weights, done) }
}

/// A key's estimate, which is never too low.
///
/// E_INVALID: the key is longer than max_key_len.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_get(
    topk: *const flowtally_topk,
    key: *const c_void,
    key_len: usize,
    count: *mut u64,
) -> flowtally_status {
    // SAFETY: `topk` is a shared handle, `key` is an input, and `count` is an output.
    unsafe { verbs::get(topk, key, key_len, count) }
}

/// flowtally_topk_get for each of n keys, into counts[0..n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_get_burst(
    topk: *const flowtally_topk,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    counts: *mut u64,
) -> flowtally_status {
    // SAFETY: `topk` is a shared handle, `keys` is an input, and `counts` is an output.
    unsafe { verbs::get_burst(topk, keys, key_len, stride, n, counts) }
}

/// Copies the heaviest keys of the list, heaviest first and `capacity` at most, and sets *n to how
/// many. A capacity of 2 * k takes the whole list. at_least is the weight added since the key last
/// entered the list.
///
/// E_INVALID: entry_size is less than sizeof(flowtally_entry).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_top(
    topk: *const flowtally_topk,
    entries: *mut flowtally_entry,
    entry_size: usize,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `topk` is a shared handle, and `entries` and `n` are outputs.
    unsafe {
        handle::read(topk, |topk| {
            let mut entries = EntryArray::new(entries, entry_size, capacity)?;
            args::write(n, topk.top_into(&mut entries))
        })
    }
}

/// Adds all that `other` counted, and keeps every guarantee. The sizes and k need not match.
///
/// E_MISMATCH: the seed or the unit differs, or `other` lists a key that is longer than
/// max_key_len. E_OVERFLOW. E_INVALID: `other` is the TopK itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_merge(
    topk: *mut flowtally_topk,
    other: *const flowtally_topk,
) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle, and `other` is a shared handle.
    unsafe { verbs::merge(topk, other) }
}

/// Says whether the two handles' settings let them merge, and changes neither.
///
/// E_MISMATCH: *why names a setting that differs. E_INVALID: they are one handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_check_merge(
    topk: *const flowtally_topk,
    other: *const flowtally_topk,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `topk` and `other` are shared handles, and `why` is an output.
    unsafe { handle::check_merge(topk, other, why, TopK::check_matches) }
}

/// Halves every count, rounding down, so that old traffic fades.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_halve(topk: *mut flowtally_topk) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle.
    unsafe { handle::change(topk, TopK::halve) }
}

/// Forgets every count and the list. The settings and the memory stay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_clear(topk: *mut flowtally_topk) -> flowtally_status {
    // SAFETY: `topk` is an exclusive handle.
    unsafe { verbs::clear(topk) }
}

/// Fills *stats, in constant time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_get_stats(
    topk: *const flowtally_topk,
    stats: *mut flowtally_topk_stats,
) -> flowtally_status {
    // SAFETY: `topk` is a shared handle, and `stats` is a versioned struct.
    unsafe { handle::read(topk, |topk| versioned::write_struct(stats, &topk.stats().into())) }
}

/// All the memory that the handle holds, which is at most the config's memory_bytes; 0 if it is
/// NULL or cannot take a call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_memory_bytes(topk: *const flowtally_topk) -> usize {
    // SAFETY: `topk` is a shared handle.
    unsafe { verbs::memory_bytes(topk) }
}

/// Writes a snapshot to `buffer`, and its size to *len.
///
/// E_TOO_SMALL: `capacity` is less than *len; pass 0 to learn the size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_save(
    topk: *const flowtally_topk,
    buffer: *mut c_void,
    capacity: usize,
    len: *mut usize,
) -> flowtally_status {
    // SAFETY: `topk` is a shared handle, and `buffer` and `len` are outputs.
    unsafe { verbs::save(topk, buffer, capacity, len) }
}

/// Makes a handle from exactly one snapshot, which need not be trusted. `allocator` may be NULL.
///
/// E_CORRUPT: cut short, damaged or of another kind. E_UNSUPPORTED: a newer format. E_NOMEM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_topk_load(
    buffer: *const c_void,
    len: usize,
    allocator: *const flowtally_allocator,
    out: *mut *mut flowtally_topk,
    why: *mut *const c_char,
) -> flowtally_status {
    // SAFETY: `buffer` is an input, `allocator` holds callbacks, and `out` and `why` are outputs.
    unsafe { verbs::load(buffer, len, allocator, out, why) }
}
