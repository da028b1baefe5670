//! A listed group's record: the tracker's two counts, the key, the count in the other unit, and
//! perhaps the registers of `distinct=`. Without those it is one cache line.

use super::distinct::{self, REGISTERS, Registers};
use super::packets::Packet;
use super::words::{self, IPV6_WORDS};
use crate::error::{Error, Result, ensure};
use crate::flow::FlowKey;
use crate::hash::KeyHasher;
use crate::snapshot::{Reader, Writer};
use crate::topk::{Items, KEY, MAX_RECORD_WORDS, SINCE, Saved, Scheme};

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

impl Scheme for GroupKeys {
    #[inline(always)]
    fn key_words(&self) -> usize {
        IPV6_WORDS
    }

    #[inline(always)]
    fn record_words(&self) -> usize {
        if self.has_distinct { DISTINCT_WORDS } else { PLAIN_WORDS }
    }

    fn hash(&self, key: &[u64]) -> u64 {
        words::hash::<IPV6_WORDS>(&self.hasher, key.first_chunk().expect("a whole key"))
    }

    fn merge_extras(&self, record: &mut [u64], other: &[u64]) {
        record[OTHER] = record[OTHER].saturating_add(other[OTHER]);
        if let Some((registers, other)) = registers_mut(record).zip(registers_of(other)) {
            distinct::merge(registers, other);
        }
    }
}

impl Saved for GroupKeys {
    fn write_member(&self, out: &mut Writer<'_>, record: &[u64]) {
        out.short_bytes(key_of(record).as_bytes());
        out.u64(record[OTHER]);
        if let Some(registers) = registers_of(record) {
            write_registers(out, registers);
        }
    }

    fn read_member(&self, input: &mut Reader<'_>, record: &mut [u64]) -> Result<()> {
        let key = FlowKey::from_bytes(input.short_bytes()?)?;
        record[KEY..OTHER].copy_from_slice(&words::from_key(&key, 0));
        record[OTHER] = input.u64()?;
        registers_mut(record).map_or(Ok(()), |registers| read_registers(input, registers))
    }
}

pub(super) fn write_registers(out: &mut Writer<'_>, registers: &Registers) {
    out.sparse(
        registers,
        REGISTERS,
        |&register| register != 0,
        |out, &register| out.bytes(&[register]),
    );
}

pub(super) fn read_registers(input: &mut Reader<'_>, registers: &mut Registers) -> Result<()> {
    input.sparse(registers, REGISTERS, |input, register| {
        *register = input.bytes(1)?[0];
        ensure(distinct::is_valid(*register), Error::corrupt(c"a distinct count is impossible"))
    })
}

/// Packets of one IP version as a view sees them. Keys are masked each time that they are needed,
/// which costs less than storing them.
#[derive(Clone, Copy)]
pub(super) struct Grouped<'a, const W: usize, const DISTINCT: bool> {
    pub(super) packets: &'a [Packet<W>],
    pub(super) hasher: &'a KeyHasher,
    pub(super) mask: &'a [u64; W],
    pub(super) distinct_mask: &'a [u64; W],
    pub(super) is_by_bytes: bool,
}

impl<const W: usize, const DISTINCT: bool> Items for Grouped<'_, W, DISTINCT> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.packets.len()
    }

    #[inline(always)]
    fn hash(&self, item: usize) -> u64 {
        words::hash(self.hasher, &words::masked(&self.packets[item].words, self.mask))
    }

    #[inline(always)]
    fn weight(&self, item: usize) -> u64 {
        self.packets[item].volume[usize::from(self.is_by_bytes)]
    }

    #[inline(always)]
    fn credit(&self, item: usize, records: &mut [u64]) -> bool {
        let Some(record) = records.get_mut(..if DISTINCT { DISTINCT_WORDS } else { PLAIN_WORDS })
        else {
            return false;
        };
        let packet = &self.packets[item];
        let mut differences = 0;
        for (word, key) in words::masked(&packet.words, self.mask).iter().enumerate() {
            differences |= key ^ record[KEY + word];
        }
        if differences != 0 {
            return false;
        }
        record[SINCE] += self.weight(item);
        record[OTHER] += packet.volume[usize::from(!self.is_by_bytes)];
        if let Some(registers) = registers_mut(record) {
            let value = words::masked(&packet.words, self.distinct_mask);
            distinct::insert(registers, words::hash(self.hasher, &value));
        }
        true
    }

    fn write_key(&self, item: usize, record: &mut [u64]) {
        record[KEY..][..W].copy_from_slice(&words::masked(&self.packets[item].words, self.mask));
    }
}
