//! One view's counts, for one writer and one interval.

use super::Group;
use super::distinct::{self, REGISTERS, Registers};
use super::member::{self, GroupKeys, Grouped, OTHER};
use super::packets::{Batch, Packet, Packets, Volume};
use super::view::{Filter, Masks, Rule};
use super::words;
use crate::error::{Error, Result, ensure};
use crate::flow::FlowKey;
use crate::hash::KeyHasher;
use crate::memory::Allocator;
use crate::simd::{Isa, dispatch};
use crate::snapshot::{Reader, Writer};
use crate::topk::{CHUNK, Geometry, KEY, Pending, SINCE, Tracker, count_of};
use crate::unit::Unit;

/// What a view's `memory_bytes` sets aside for the struct.
pub(super) const OVERHEAD: usize = 1024;

const _: () = assert!(size_of::<Groups>() <= OVERHEAD);

/// All that it takes to make a view's tables.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub(super) rule: Rule,
    pub(super) unit: Unit,
    pub(super) geometry: Geometry,
}

pub(super) fn scheme(rule: &Rule, seed: u64) -> GroupKeys {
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
    masks: Masks,
    distinct_masks: Masks,
    filter: Filter,
    is_both: bool,
    is_by_bytes: bool,
}

/// What counting a chunk needs beside the packets. It is kept, to save zeroing it each time.
#[derive(Default)]
pub(super) struct Workspace {
    selected: Packets,
    pending: [Pending; 2],
}

impl Grouping {
    #[inline(always)]
    fn items<'a, const W: usize, const DISTINCT: bool>(
        &'a self,
        batch: &'a Batch<W>,
    ) -> Grouped<'a, W, DISTINCT> {
        let (mask, distinct_mask) = (self.masks.of(), self.distinct_masks.of());
        let (hasher, is_by_bytes) = (&self.hasher, self.is_by_bytes);
        Grouped { packets: batch.as_slice(), hasher, mask, distinct_mask, is_by_bytes }
    }

    /// Copies the packets that the view selects, each in the direction that it wants.
    #[inline(always)]
    fn select<const W: usize>(&self, all: &Batch<W>, selected: &mut Batch<W>) -> Volume {
        let (mut len, mut sum) = (0, Volume::default());
        for &Packet { mut words, volume } in all.as_slice() {
            if self.is_both {
                words = words::oriented(&words, self.masks.of());
            }
            selected.packets[len % CHUNK] = Packet { words, volume };
            let is_selected = self.filter.selects(words[0]);
            len += usize::from(is_selected);
            sum.packets += volume[0] * u64::from(is_selected);
            sum.bytes += volume[1] * u64::from(is_selected);
        }
        selected.len = len;
        sum
    }
}

impl Groups {
    pub(super) fn new(plan: &Plan, seed: u64, allocator: Allocator) -> Result<Self> {
        let Plan { rule, unit, geometry } = *plan;
        let scheme = scheme(&rule, seed);
        let grouping = Grouping {
            hasher: scheme.hasher,
            masks: rule.fields.masks(),
            distinct_masks: rule.distinct.unwrap_or_default().masks(),
            filter: rule.filter,
            is_both: rule.is_both,
            is_by_bytes: unit == Unit::Bytes,
        };
        let tracker = Tracker::new(scheme, geometry, unit, allocator)?;
        Ok(Self { tracker, grouping, volume: Volume::default(), registers: [0; REGISTERS] })
    }

    /// The sums with these packets fit, which the caller has checked for all views at once.
    #[inline]
    pub(super) fn count(&mut self, packets: &Packets, workspace: &mut Workspace) {
        let Workspace { selected, pending } = workspace;
        let packets = if self.grouping.is_both || self.grouping.filter.bits != 0 {
            self.select(packets, selected);
            selected
        } else {
            packets
        };
        if self.tracker.scheme().has_distinct {
            dispatch!(self.tracker.simd, |isa| self.count_selected::<true>(isa, packets, pending));
        } else {
            dispatch!(self.tracker.simd, |isa| self.count_selected::<false>(isa, packets, pending));
        }
    }

    #[inline(never)]
    fn select(&self, all: &Packets, selected: &mut Packets) {
        let ipv4 = self.grouping.select(&all.ipv4, &mut selected.ipv4);
        selected.volume = ipv4.saturating_add(self.grouping.select(&all.ipv6, &mut selected.ipv6));
    }

    #[inline(always)]
    fn count_selected<const DISTINCT: bool>(
        &mut self,
        isa: impl Isa,
        packets: &Packets,
        [pending_ipv4, pending_ipv6]: &mut [Pending; 2],
    ) {
        let Self { tracker, grouping, volume, registers } = self;
        *volume = volume.saturating_add(packets.volume);
        let Volume { packets: count, bytes } = packets.volume;
        tracker.expect_weight(if grouping.is_by_bytes { bytes } else { count });
        let ipv4 = grouping.items::<_, DISTINCT>(&packets.ipv4);
        let ipv6 = grouping.items::<_, DISTINCT>(&packets.ipv6);
        // Both begin before either finishes, so that all the lines are on their way together.
        tracker.begin(isa, &ipv6, pending_ipv6);
        tracker.begin(isa, &ipv4, pending_ipv4);
        tracker.finish(isa, &ipv6, pending_ipv6, |hash| distinct::insert(registers, hash));
        tracker.finish(isa, &ipv4, pending_ipv4, |hash| distinct::insert(registers, hash));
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
        // Each packet has one value, but a collector's record may state no packets.
        let distinct = distinct.min(packets.max(1));
        Group { estimate: count_of(record), packets, bytes, distinct, key: member::key_of(record) }
    }

    pub(super) fn write(&self, out: &mut Writer<'_>) {
        out.u64(self.volume.packets);
        out.u64(self.volume.bytes);
        member::write_registers(out, &self.registers);
        self.tracker.write(out);
    }

    /// Fills new tables. No view can have selected more than `all`.
    pub(super) fn read(&mut self, input: &mut Reader<'_>, rule: &Rule, all: Volume) -> Result<()> {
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
