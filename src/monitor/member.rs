//! A listed group's record: the tracker's two counts, the key, the count in the other unit, and
//! perhaps the registers of `distinct=`. Without those it is one cache line.

use super::distinct::{self, REGISTERS, Registers};
use super::view::FieldMasks;
use super::words::{self, IPV4_WORDS, IPV6_WORDS, Words};
use crate::error::{Error, Result, ensure};
use crate::flow::FlowKey;
use crate::hash::KeyHasher;
use crate::snapshot::{BodyReader, BodyWriter};
use crate::topk::{CHUNK, Items, KEY, MAX_RECORD_WORDS, RecordLayout, SINCE, Saved};

/// Bytes since it was listed, in a view by packets; otherwise packets.
pub(super) const OTHER: usize = KEY + IPV6_WORDS;
const PLAIN_WORDS: usize = OTHER + 1;
const DISTINCT_WORDS: usize = PLAIN_WORDS + REGISTERS / 8;

const _: () = assert!(DISTINCT_WORDS <= MAX_RECORD_WORDS);

pub(super) fn key_of(record: &[u64]) -> FlowKey {
    words::to_key(&record[KEY..OTHER])
}

pub(super) fn registers_of(record: &[u64]) -> Option<&Registers> {
    bytemuck::cast_slice(&record[PLAIN_WORDS..]).first_chunk()
}

#[inline(always)]
fn registers_mut(record: &mut [u64]) -> Option<&mut Registers> {
    bytemuck::cast_slice_mut(&mut record[PLAIN_WORDS..]).first_chunk_mut()
}

#[derive(Clone, Copy)]
pub(super) struct GroupKeys {
    pub(super) hasher: KeyHasher,
    pub(super) has_distinct: bool,
}

impl RecordLayout for GroupKeys {
    #[inline(always)]
    fn key_words(&self) -> usize {
        IPV6_WORDS
    }

    #[inline(always)]
    fn record_words(&self) -> usize {
        if self.has_distinct { DISTINCT_WORDS } else { PLAIN_WORDS }
    }

    fn hash(&self, key: &[u64]) -> u64 {
        words::hash(&self.hasher, if words::is_ipv6(key) { key } else { &key[..IPV4_WORDS] })
    }

    fn merge_extras(&self, record: &mut [u64], other: &[u64]) {
        record[OTHER] = record[OTHER].saturating_add(other[OTHER]);
        if let Some((registers, other)) = registers_mut(record).zip(registers_of(other)) {
            distinct::merge(registers, other);
        }
    }
}

impl Saved for GroupKeys {
    fn write_member(&self, out: &mut BodyWriter<'_>, record: &[u64]) {
        out.short_bytes(key_of(record).as_bytes());
        out.u64(record[OTHER]);
        if let Some(registers) = registers_of(record) {
            write_registers(out, registers);
        }
    }

    fn read_member(&self, input: &mut BodyReader<'_>, record: &mut [u64]) -> Result<()> {
        let key = FlowKey::from_bytes(input.short_bytes()?)?;
        record[KEY..OTHER].copy_from_slice(&words::from_key(&key, 0));
        record[OTHER] = input.u64()?;
        registers_mut(record).map_or(Ok(()), |registers| read_registers(input, registers))
    }
}

pub(super) fn write_registers(out: &mut BodyWriter<'_>, registers: &Registers) {
    out.sparse(
        registers,
        REGISTERS,
        |&register| register != 0,
        |out, &register| out.bytes(&[register]),
    );
}

pub(super) fn read_registers(input: &mut BodyReader<'_>, registers: &mut Registers) -> Result<()> {
    input.sparse(registers, REGISTERS, |input, register| {
        *register = input.bytes(1)?[0];
        ensure(distinct::is_valid(*register), Error::corrupt(c"a distinct count is impossible"))
    })
}

/// Packets as a view sees them. Keys are masked each time that they are needed, which costs less
/// than storing them.
#[derive(Clone, Copy)]
pub(super) struct Grouped<'a, const DISTINCT: bool> {
    pub(super) keys: &'a [Words; CHUNK],
    /// The counts in the view's unit, and in the other.
    pub(super) weights: &'a [u64; CHUNK],
    pub(super) others: &'a [u64; CHUNK],
    pub(super) masks: &'a FieldMasks,
    /// A mask of the packets whose groups have IPv6 addresses.
    pub(super) long_keys: u32,
    /// The hashes of the values that `distinct=` counts.
    pub(super) values: &'a [u64; CHUNK],
}

impl<const DISTINCT: bool> Grouped<'_, DISTINCT> {
    /// Adds the item to the record at `offset`, if there is one and its key starts with `key`.
    #[inline(always)]
    fn credit_if(&self, key: &[u64], item: usize, records: &mut [u64], offset: usize) -> bool {
        let words = if DISTINCT { DISTINCT_WORDS } else { PLAIN_WORDS };
        let Some(record) = records.get_mut(offset..offset + words) else { return false };
        // Word by word, which has a shorter latency than one comparison of vectors.
        if (0..key.len()).any(|word| key[word] != record[KEY + word]) {
            return false;
        }
        record[SINCE] += self.weights[item];
        record[OTHER] += self.others[item];
        if let Some(registers) = registers_mut(record) {
            distinct::insert(registers, self.values[item]);
        }
        true
    }
}

impl<const DISTINCT: bool> Items for Grouped<'_, DISTINCT> {
    #[inline(always)]
    fn weight(&self, item: usize) -> u64 {
        self.weights[item]
    }

    #[inline(always)]
    fn credit(&self, item: usize, records: &mut [u64], offset: usize) -> bool {
        self.credit_if(&self.masks.apply(&self.keys[item]), item, records, offset)
    }

    #[inline(always)]
    fn short_keys(&self) -> u32 {
        !self.long_keys
    }

    #[inline(always)]
    fn credit_short(&self, item: usize, records: &mut [u64], offset: usize) -> bool {
        let ([first, addresses, ..], mask) = (self.keys[item], self.masks.of(false));
        self.credit_if(&[first & mask[0], addresses & mask[1]], item, records, offset)
    }

    fn write_key(&self, item: usize, record: &mut [u64]) {
        record[KEY..OTHER].copy_from_slice(&self.masks.apply(&self.keys[item]));
    }
}
