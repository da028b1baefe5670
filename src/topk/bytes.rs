//! Keys of any bytes in a tracker's list: one byte of length, then the key.

use super::list::{KEY, RecordLayout, SINCE};
use super::state::Saved;
use super::tracker::Items;
use crate::error::{Error, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::Keys;
use crate::snapshot::{BodyReader, BodyWriter};
use crate::tally::MAX_KEY_LEN;

#[derive(Clone, Copy)]
pub(super) struct ByteKeys {
    pub(super) hasher: KeyHasher,
    pub(super) max_key_len: usize,
}

impl ByteKeys {
    pub(super) fn new(seed: u64, max_key_len: u32) -> Result<Self> {
        ensure(
            (1..=MAX_KEY_LEN).contains(&(max_key_len as usize)),
            Error::invalid(c"max_key_len must be 1 to 64"),
        )?;
        Ok(Self { hasher: KeyHasher::new(seed), max_key_len: max_key_len as usize })
    }

    #[inline(always)]
    pub(super) fn check_len(&self, len: usize) -> Result<()> {
        ensure(len <= self.max_key_len, Error::invalid(c"the key is longer than max_key_len"))
    }
}

fn unpack(words: &[u64]) -> &[u8] {
    let bytes: &[u8] = bytemuck::cast_slice(words);
    &bytes[1..][..bytes[0].into()]
}

pub(super) fn key_of(record: &[u64]) -> &[u8] {
    unpack(&record[KEY..])
}

fn write_key(key: &[u8], record: &mut [u64]) {
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut record[KEY..]);
    bytes[0] = key.len() as u8;
    bytes[1..][..key.len()].copy_from_slice(key);
}

/// Whether there is a record at `offset`, and it has this key.
#[inline(always)]
pub(super) fn has_key(records: &[u64], offset: usize, key: &[u8]) -> bool {
    records.get(offset..offset + KEY + key.len() / 8 + 1).is_some_and(
        #[inline(always)]
        |record| {
            let bytes: &[u8] = bytemuck::cast_slice(&record[KEY..]);
            usize::from(bytes[0]) == key.len() && bytes[1..][..key.len()] == *key
        },
    )
}

impl RecordLayout for ByteKeys {
    #[inline(always)]
    fn key_words(&self) -> usize {
        self.max_key_len / 8 + 1
    }

    #[inline(always)]
    fn record_words(&self) -> usize {
        KEY + self.key_words()
    }

    fn hash(&self, key: &[u64]) -> u64 {
        self.hasher.hash(unpack(key))
    }
}

impl Saved for ByteKeys {
    fn write_member(&self, out: &mut BodyWriter<'_>, record: &[u64]) {
        out.short_bytes(key_of(record));
    }

    fn read_member(&self, input: &mut BodyReader<'_>, record: &mut [u64]) -> Result<()> {
        let key = input.short_bytes()?;
        self.check_len(key.len()).map(|()| write_key(key, record))
    }
}

/// For [`Weighted`], keys whose length is known only at run time.
pub(super) const ANY_LEN: usize = usize::MAX;

/// Keys of `LEN` bytes with their weights. A constant length makes hashing and comparing a few
/// instructions each.
#[derive(Clone, Copy)]
pub(super) struct Weighted<'a, const LEN: usize> {
    pub(super) keys: Keys<'a>,
    pub(super) weights: &'a [u64],
}

impl<const LEN: usize> Weighted<'_, LEN> {
    #[inline(always)]
    pub(super) fn key(&self, item: usize) -> &[u8] {
        if LEN == ANY_LEN { self.keys.at(item) } else { &self.keys.at(item)[..LEN] }
    }
}

impl<const LEN: usize> Items for Weighted<'_, LEN> {
    #[inline(always)]
    fn weight(&self, item: usize) -> u64 {
        self.weights[item]
    }

    #[inline(always)]
    fn credit(&self, item: usize, records: &mut [u64], offset: usize) -> bool {
        let is_ours = has_key(records, offset, self.key(item));
        if is_ours {
            records[offset + SINCE] += self.weight(item);
        }
        is_ours
    }

    fn write_key(&self, item: usize, record: &mut [u64]) {
        write_key(self.key(item), record);
    }
}
