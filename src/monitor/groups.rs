//! One view's counts, for one writer and one interval.

use super::distinct::{self, REGISTERS, Registers};
use super::member::{self, GroupKeys, Grouped, OTHER};
use super::packets::{Packets, Volume};
use super::view::{FieldMasks, Filter, Rule};
use super::words::{self, Words};
use crate::error::{Error, Result, ensure};
use crate::flow::{FlowKey, IPV4_KEY_LEN};
use crate::hash::KeyHasher;
use crate::memory::Allocator;
use crate::simd::{Isa, dispatch};
use crate::snapshot::{BodyReader, BodyWriter};
use crate::topk::{
    CHUNK, Chunk, Geometry, KEY, SINCE, Tracker, count_of, for_each_up_to, take_item,
};
use crate::unit::Unit;

/// What a view's `memory_bytes` sets aside for the struct.
pub(super) const OVERHEAD: usize = 1024;

const _: () = assert!(size_of::<Groups>() <= OVERHEAD);

/// A row of a view's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// In the view's unit. It is never too low.
    pub estimate: u64,
    /// Seen while the group was listed, and so never too high.
    pub packets: u64,
    /// Likewise.
    pub bytes: u64,
    /// About how many values of `distinct=` it had while it was listed, or else 0.
    pub distinct: u64,
    /// Zero outside the view's fields and prefixes.
    pub key: FlowKey,
}

impl Default for Group {
    fn default() -> Self {
        Self { estimate: 0, packets: 0, bytes: 0, distinct: 0, key: FlowKey::V4([0; IPV4_KEY_LEN]) }
    }
}

/// All that it takes to make a view's tables.
#[derive(Clone, Copy)]
pub(super) struct ViewPlan {
    pub(super) rule: Rule,
    pub(super) unit: Unit,
    pub(super) geometry: Geometry,
}

pub(super) fn layout(rule: &Rule, seed: u64) -> GroupKeys {
    GroupKeys { hasher: KeyHasher::new(seed), has_distinct: rule.distinct.is_some() }
}

pub(super) struct Groups {
    pub(super) tracker: Tracker<GroupKeys>,
    grouping: Grouping,
    /// All that the view selected.
    pub(super) volume: Volume,
    /// They count the groups.
    registers: Registers,
}

/// A view's rule in the form that packets need.
struct Grouping {
    hasher: KeyHasher,
    masks: FieldMasks,
    distinct_masks: FieldMasks,
    filter: Filter,
    is_both: bool,
    is_by_bytes: bool,
    /// Whether the view before this one has just hashed the values of `distinct=`, as its groups.
    inherits_values: bool,
}

/// What counting a chunk needs beside the packets. It is kept, to save zeroing it each time.
#[derive(Default)]
pub(super) struct ChunkScratch {
    oriented: [Words; CHUNK],
    values: [u64; CHUNK],
    chunk: Chunk,
}

impl Grouping {
    /// A mask of the packets that the view selects, and their volume.
    #[inline(always)]
    fn select(&self, packets: &Packets) -> (u32, Volume) {
        if self.filter.bits == 0 {
            return (packets.present, packets.volume);
        }
        let selects = |words: &Words| u32::from(self.filter.selects(words[0]));
        let selected = packets.keys.iter().rfold(0, |mask, words| mask << 1 | selects(words));
        let (mut rest, mut sum) = (selected & packets.present, Volume::default());
        while let Some(place) = take_item(&mut rest) {
            sum.packets += packets.packets[place];
            sum.bytes += packets.bytes[place];
        }
        (selected & packets.present, sum)
    }

    /// Copies the packets in `mask`, each with its lower end as the source.
    #[inline(never)]
    fn orient(&self, packets: &Packets, mask: u32, oriented: &mut [Words; CHUNK]) {
        for (is_ipv6, mut mask) in [(false, mask & !packets.ipv6), (true, mask & packets.ipv6)] {
            while let Some(place) = take_item(&mut mask) {
                oriented[place] = packets.keys[place];
                self.masks.orient(&mut oriented[place], is_ipv6);
            }
        }
    }

    /// Hashes every place as IPv4, in a loop without branches, and then redoes the IPv6 ones.
    #[inline(always)]
    fn hash(
        &self,
        masks: &FieldMasks,
        keys: &[Words; CHUNK],
        (mask, mut ipv6): (u32, u32),
        hashes: &mut [u64; CHUNK],
    ) {
        let (hasher, &[first, addresses, ..]) = (self.hasher, masks.of(false));
        for_each_up_to(
            mask,
            #[inline(always)]
            |place| {
                let words = &keys[place];
                hashes[place] = words::hash(&hasher, &[words[0] & first, words[1] & addresses]);
            },
        );
        ipv6 &= if masks.has_addresses() { mask } else { 0 };
        while let Some(place) = take_item(&mut ipv6) {
            let key = words::masked(&keys[place], masks.of(true));
            hashes[place] = words::hash(&hasher, &key);
        }
    }
}

impl Groups {
    /// The tables of the last of `plans`. Each chunk is counted by the views in that order.
    pub(super) fn new(plans: &[ViewPlan], seed: u64, allocator: Allocator) -> Result<Self> {
        let (&ViewPlan { rule, unit, geometry }, earlier) = plans.split_last().expect("a view");
        let by_values = rule.distinct.map(|fields| Rule { fields, ..Rule::default() });
        let layout = layout(&rule, seed);
        let grouping = Grouping {
            hasher: layout.hasher,
            masks: rule.fields.masks(),
            distinct_masks: rule.distinct.unwrap_or_default().masks(),
            filter: rule.filter,
            is_both: rule.is_both,
            is_by_bytes: unit == Unit::Bytes,
            inherits_values: !rule.is_both
                && earlier.last().is_some_and(|previous| Some(previous.rule) == by_values),
        };
        let tracker = Tracker::new(layout, geometry, unit, allocator)?;
        Ok(Self { tracker, grouping, volume: Volume::default(), registers: [0; REGISTERS] })
    }

    /// The sums with these packets fit, which the caller has checked for all views at once.
    #[inline]
    pub(super) fn count(&mut self, packets: &Packets, scratch: &mut ChunkScratch) {
        if self.tracker.layout().has_distinct {
            dispatch!(self.tracker.simd, |isa| self.count_with::<true>(isa, packets, scratch));
        } else {
            dispatch!(self.tracker.simd, |isa| self.count_with::<false>(isa, packets, scratch));
        }
    }

    #[inline(always)]
    fn count_with<const DISTINCT: bool>(
        &mut self,
        isa: impl Isa,
        all: &Packets,
        ChunkScratch { oriented, values, chunk }: &mut ChunkScratch,
    ) {
        let Self { tracker, grouping, volume, registers } = self;
        let Grouping { ref masks, ref distinct_masks, is_by_bytes, .. } = *grouping;
        let (selected, added) = grouping.select(all);
        volume.packets += added.packets;
        volume.bytes += added.bytes;
        tracker.expect_weight(if is_by_bytes { added.bytes } else { added.packets });

        let keys = if grouping.is_both {
            grouping.orient(all, selected, oriented);
            &*oriented
        } else {
            &all.keys
        };
        if DISTINCT && grouping.inherits_values {
            *values = chunk.hashes;
        } else if DISTINCT {
            grouping.hash(distinct_masks, keys, (selected, all.ipv6), values);
        }
        grouping.hash(masks, keys, (selected, all.ipv6), &mut chunk.hashes);
        let (weights, others) =
            if is_by_bytes { (&all.bytes, &all.packets) } else { (&all.packets, &all.bytes) };
        let long_keys = if masks.has_addresses() { all.ipv6 } else { 0 };
        let items = Grouped::<DISTINCT> { keys, weights, others, masks, long_keys, values };
        tracker.add_chunk(isa, &items, selected, chunk, |hash| distinct::insert(registers, hash));
    }

    pub(super) fn clear(&mut self) {
        self.tracker.clear();
        (self.volume, self.registers) = (Volume::default(), [0; REGISTERS]);
    }

    /// The views are alike, but their sizes need not be.
    pub(super) fn merge(&mut self, other: &Self) {
        self.tracker.merge(&other.tracker);
        self.volume = self.volume.saturating_add(other.volume);
        distinct::merge(&mut self.registers, &other.registers);
    }

    /// About how many groups there were.
    pub(super) fn group_count(&self) -> u64 {
        let listed = self.tracker.records().len() as u64;
        match self.tracker.threshold() {
            0 => listed,
            _ => distinct::estimate(&self.registers).max(listed),
        }
    }

    /// What sorts members heaviest first, and ties in key order.
    pub(super) fn compare(&self, a: usize, b: usize) -> std::cmp::Ordering {
        let (a, b) = (self.tracker.record(a), self.tracker.record(b));
        count_of(b).cmp(&count_of(a)).then_with(|| member::key_of(a).cmp(&member::key_of(b)))
    }

    pub(super) fn group(&self, member: usize) -> Group {
        let record = self.tracker.record(member);
        let (since, other) = (record[SINCE], record[OTHER]);
        let (packets, bytes) =
            if self.grouping.is_by_bytes { (other, since) } else { (since, other) };
        let distinct = member::registers_of(record).map_or(0, distinct::estimate);
        // Each packet has one value, but a collector's records may state only bytes.
        let distinct = if packets > 0 { distinct.min(packets) } else { distinct };
        Group { estimate: count_of(record), packets, bytes, distinct, key: member::key_of(record) }
    }

    pub(super) fn write(&self, out: &mut BodyWriter<'_>) {
        out.u64(self.volume.packets);
        out.u64(self.volume.bytes);
        member::write_registers(out, &self.registers);
        self.tracker.write(out);
    }

    /// Fills new tables. No view can have selected more than `all`.
    pub(super) fn read(
        &mut self,
        input: &mut BodyReader<'_>,
        rule: &Rule,
        all: Volume,
    ) -> Result<()> {
        self.volume = Volume { packets: input.u64()?, bytes: input.u64()? };
        member::read_registers(input, &mut self.registers)?;
        self.tracker.read(input)?;
        let Volume { packets, bytes } = self.volume;
        let (total, other) =
            if self.grouping.is_by_bytes { (bytes, packets) } else { (packets, bytes) };
        let is_group = |key: FlowKey, words: &[u64]| rule.group(&key) == words;
        ensure(
            packets <= all.packets && bytes <= all.bytes && total == self.tracker.total(),
            Error::corrupt(c"a view's totals disagree"),
        )?;
        ensure(
            self.tracker.records().all(|record| {
                record[OTHER] <= other && is_group(member::key_of(record), &record[KEY..OTHER])
            }),
            Error::corrupt(c"a listed group does not fit its view"),
        )
    }
}
