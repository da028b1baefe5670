//! Plain types that several handles use.

use std::ffi::c_void;

use super::{args, versioned};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::tally::{Entry, EntrySlots};

/// The weights' unit is not stated. It merges with any unit, and the result has that unit.
pub const FLOWTALLY_UNIT_UNSPECIFIED: u32 = 0;
/// The weights count packets.
pub const FLOWTALLY_UNIT_PACKETS: u32 = 1;
/// The weights count bytes. Merging them with packets is E_MISMATCH.
pub const FLOWTALLY_UNIT_BYTES: u32 = 2;

/// The longest key that a structure can store and give back.
pub const FLOWTALLY_MAX_KEY_LEN: usize = 64;

/// Where a handle and its tables come from. Without one they are aligned to cache lines, and large
/// ones ask for huge pages.
///
/// The struct is copied at creation; `context` must outlive the handle. The callbacks run on
/// whichever thread calls the library, and must not throw or longjmp.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_allocator {
    /// Passed to both callbacks.
    pub context: *mut c_void,
    /// Returns `size` bytes aligned to `align`, a power of two, or NULL. They need not be zeroed.
    pub allocate: Option<
        unsafe extern "C" fn(context: *mut c_void, size: usize, align: usize) -> *mut c_void,
    >,
    /// Takes a block back, with the size and alignment that it was asked for.
    pub release: Option<
        unsafe extern "C" fn(context: *mut c_void, block: *mut c_void, size: usize, align: usize),
    >,
}

/// The caller's allocator, or the default for NULL.
pub(super) unsafe fn allocator(from: *const flowtally_allocator) -> Result<Allocator> {
    if from.is_null() {
        return Ok(Allocator::default());
    }
    // SAFETY: `from` is an input, and is not NULL.
    match unsafe { from.read_unaligned() } {
        flowtally_allocator { context, allocate: Some(allocate), release: Some(release) } => {
            // SAFETY: what the contract asks of an allocator's callbacks is what `from_callbacks`
            // needs.
            Ok(unsafe { Allocator::from_callbacks(context, allocate, release) })
        }
        _ => Err(Error::invalid(c"allocator must have both allocate and release")),
    }
}

/// A key and its count, from a list of the heaviest.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_entry {
    /// The structure's answer for this key.
    pub count: u64,
    /// A sure lower bound of the true count.
    pub at_least: u64,
    /// How many bytes of `key` are used; the rest are zero.
    pub key_len: u64,
    /// A copy of the key.
    pub key: [u8; FLOWTALLY_MAX_KEY_LEN],
}

/// The caller's array of entries, which may be of a later and longer version.
pub(super) struct EntryArray<'a> {
    bytes: &'a mut [u8],
    entry_size: usize,
}

impl EntryArray<'_> {
    pub(super) unsafe fn new(
        entries: *mut flowtally_entry,
        entry_size: usize,
        capacity: usize,
    ) -> Result<Self> {
        ensure(
            entry_size >= size_of::<flowtally_entry>(),
            Error::invalid(c"entry_size must be sizeof(flowtally_entry)"),
        )?;
        // SAFETY: `entries` is an output of `capacity` entries of `entry_size`.
        let bytes =
            unsafe { args::array_mut(entries.cast(), entry_size.saturating_mul(capacity)) }?;
        Ok(Self { bytes, entry_size })
    }
}

impl EntrySlots for EntryArray<'_> {
    fn capacity(&self) -> usize {
        self.bytes.len() / self.entry_size
    }

    fn load(&self, index: usize) -> Entry {
        let slot = &self.bytes[index * self.entry_size..][..self.entry_size];
        // SAFETY: the slot is at least as long as an entry, which is all integers.
        let entry = unsafe { slot.as_ptr().cast::<flowtally_entry>().read_unaligned() };
        Entry::new(&entry.key[..entry.key_len as usize], entry.count, entry.at_least)
    }

    fn store(&mut self, index: usize, entry: &Entry) {
        let Entry { count, at_least, .. } = *entry;
        let key_len = entry.key().len();
        let mut key = [0; FLOWTALLY_MAX_KEY_LEN];
        key[..key_len].copy_from_slice(entry.key());
        let entry = flowtally_entry { count, at_least, key_len: key_len as u64, key };
        let slot = &mut self.bytes[index * self.entry_size..][..self.entry_size];
        // SAFETY: the slot is writable for its length.
        unsafe { versioned::write_resized(slot.as_mut_ptr(), slot.len(), &entry) };
    }
}

const _: () = assert!(FLOWTALLY_MAX_KEY_LEN == crate::MAX_KEY_LEN);
