//! Each structure's handle in the shared library, behind the same three calls.

use std::alloc::Layout;
use std::cell::Cell;
use std::ffi::c_void;
use std::ptr::{null, null_mut};

use flowtally_bench::c::*;
use flowtally_bench::ok;

pub const KEY_LEN: usize = 13;
pub type Key = [u8; KEY_LEN];

type Update = Box<dyn Fn(&Key, u64) -> flowtally_status>;
type Query = Box<dyn Fn(&Key) -> flowtally_status>;

/// The calls on one handle, which lives for as long as this does.
pub struct Subject {
    pub add: Update,
    pub get: Option<Query>,
    pub remove: Option<Update>,
    free: Box<dyn Fn()>,
}

impl Drop for Subject {
    fn drop(&mut self) {
        (self.free)();
    }
}

/// A new handle with this config, whose size is filled in.
macro_rules! create {
    ($new:path, $config:expr) => {{
        let (mut config, mut handle) = ($config, null_mut());
        config.struct_size = size_of_val(&config);
        // SAFETY: both pointers are to locals.
        ok(unsafe { $new(&config, &mut handle, null_mut()) });
        handle
    }};
}

macro_rules! keyed_update {
    ($call:path, $handle:ident) => {
        // SAFETY: the subject's handle is live, and the key has this length.
        Box::new(move |key, weight| unsafe { $call($handle, key.as_ptr().cast(), KEY_LEN, weight) })
    };
}

macro_rules! keyed {
    ($handle:ident, $add:path, $get:path, $free:path, $remove:expr) => {
        Subject {
            add: keyed_update!($add, $handle),
            // SAFETY: the subject's handle is live, and the key has this length.
            get: Some(Box::new(move |key| unsafe {
                $get($handle, key.as_ptr().cast(), KEY_LEN, &mut 0)
            })),
            remove: $remove,
            // SAFETY: it is called once, after every other call.
            free: Box::new(move || unsafe { $free($handle) }),
        }
    };
}

pub fn sketch(config: flowtally_sketch_config) -> Subject {
    let it = create!(flowtally_sketch_new, config);
    let remove: Update = keyed_update!(flowtally_sketch_remove, it);
    let remove = (config.kind == FLOWTALLY_SKETCH_COUNT_SKETCH).then_some(remove);
    keyed!(it, flowtally_sketch_add, flowtally_sketch_get, flowtally_sketch_free, remove)
}

/// Its allocator allows `budget` bytes at once.
pub fn histogram(config: flowtally_histogram_config, budget: Option<usize>) -> Subject {
    let allocator = budget.map(|bytes| flowtally_allocator {
        context: Box::into_raw(Box::new(Cell::new(bytes))).cast(),
        allocate: Some(allocate),
        release: Some(release),
    });
    let allocator = allocator.as_ref().map_or(null(), std::ptr::from_ref);
    let config = flowtally_histogram_config { key_len: KEY_LEN as u32, allocator, ..config };
    let it = create!(flowtally_histogram_new, config);
    let remove: Option<Update> = Some(keyed_update!(flowtally_histogram_remove, it));
    keyed!(it, flowtally_histogram_add, flowtally_histogram_get, flowtally_histogram_free, remove)
}

unsafe extern "C" fn allocate(left: *mut c_void, size: usize, align: usize) -> *mut c_void {
    // SAFETY: the context is a leaked cell, and the library asks only for valid layouts.
    unsafe {
        let left = &*left.cast::<Cell<usize>>();
        let Some(rest) = left.get().checked_sub(size) else { return null_mut() };
        left.set(rest);
        std::alloc::alloc(Layout::from_size_align_unchecked(size, align)).cast()
    }
}

unsafe extern "C" fn release(left: *mut c_void, block: *mut c_void, size: usize, align: usize) {
    // SAFETY: as above, and the block came from `allocate`.
    unsafe {
        (*left.cast::<Cell<usize>>()).update(|left| left + size);
        std::alloc::dealloc(block.cast(), Layout::from_size_align_unchecked(size, align));
    }
}

pub fn tinytable(config: flowtally_tinytable_config, max_shift: u64) -> Subject {
    let it = create!(flowtally_tinytable_new, config);
    // SAFETY: the handle is live.
    ok(unsafe { flowtally_tinytable_set_max_shift(it, max_shift) });
    let remove: Option<Update> = Some(keyed_update!(flowtally_tinytable_remove, it));
    keyed!(it, flowtally_tinytable_add, flowtally_tinytable_get, flowtally_tinytable_free, remove)
}

/// Braids that are planned for `flows` flows with the sizes of `sample`.
pub fn braids(flows: u64, sample: &[u64]) -> Subject {
    let struct_size = size_of::<flowtally_braids_config>();
    let mut config = flowtally_braids_config { struct_size, flows, ..Default::default() };
    // SAFETY: the config and the sample are live.
    ok(unsafe { flowtally_braids_plan(&mut config, sample.as_ptr(), sample.len(), null_mut()) });
    let it = create!(flowtally_braids_new, config);
    keyed!(it, flowtally_braids_add, flowtally_braids_get, flowtally_braids_free, None)
}

/// The one writer of an ingest with the default settings, into a sketch.
pub fn writer(config: flowtally_sketch_config) -> Subject {
    let sketch = create!(flowtally_sketch_new, config);
    let struct_size = size_of::<flowtally_ingest_config>();
    let sharing = flowtally_ingest_config { struct_size, ..Default::default() };
    let (mut ingest, mut writer) = (null_mut(), null_mut());
    // SAFETY: each handle is live from its making until `free`, which is called once.
    unsafe {
        ok(flowtally_sketch_ingest(sketch, &sharing, &mut ingest, null_mut()));
        ok(flowtally_ingest_writer(ingest, &mut writer));
    }
    // SAFETY: as above.
    let free = Box::new(move || unsafe {
        ok(flowtally_writer_free(writer));
        ok(flowtally_ingest_free(ingest));
        flowtally_sketch_free(sketch);
    });
    Subject { add: keyed_update!(flowtally_writer_add, writer), get: None, remove: None, free }
}

/// The integer below `range` that stands for a key.
fn number(key: &Key, range: u64) -> u64 {
    let word = u32::from_le_bytes(*key.first_chunk().expect("a key has four bytes"));
    (u64::from(word) * range) >> 32
}

pub fn pools(counters: u64) -> Subject {
    let it =
        create!(flowtally_pools_new, flowtally_pools_config { counters, ..Default::default() });
    let index = move |key: &Key| number(key, counters);
    // SAFETY: the handle is live until `free`, which is called once.
    unsafe {
        Subject {
            add: Box::new(move |key, weight| flowtally_pools_add(it, index(key), weight)),
            get: Some(Box::new(move |key| flowtally_pools_get(it, index(key), &mut 0))),
            remove: Some(Box::new(move |key, n| flowtally_pools_remove(it, index(key), n))),
            free: Box::new(move || flowtally_pools_free(it)),
        }
    }
}

/// Its query is the sum of the upper addresses, from the key's on.
pub fn ranges(memory_bytes: u64) -> Subject {
    let config = flowtally_ranges_config { memory_bytes, removable: 1, ..Default::default() };
    let it = create!(flowtally_ranges_new, config);
    let (address, last) = (|key: &Key| number(key, 1 << 32), u32::MAX.into());
    // SAFETY: the handle is live until `free`, which is called once.
    unsafe {
        Subject {
            add: Box::new(move |key, weight| flowtally_ranges_add(it, address(key), weight)),
            get: Some(Box::new(move |key| flowtally_ranges_sum(it, address(key), last, &mut 0))),
            remove: Some(Box::new(move |key, n| flowtally_ranges_remove(it, address(key), n))),
            free: Box::new(move || flowtally_ranges_free(it)),
        }
    }
}
