//! Adding all of one table's keys to another, which is how histograms both merge and grow.

use super::Histogram;
use super::bucket::{MAX_DIGITS, digits_of};
use super::geometry::{Content, Geometry, MAX_CAPACITY};
use super::probes::CHUNK;
use super::table::Table;
use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::keys::Keys;
use crate::memory::Buffer;
use crate::tally::MAX_KEY_LEN;

const CANNOT_GROW: Error = Error::new(ErrorKind::Full, c"the histogram can grow no further");

/// A rebuilt table has room to spare and scrambles afresh, so even a second try is all but unknown.
const MAX_REBUILDS: usize = 8;
/// How often [`Histogram::new_table`] asks for a table's two blocks separately although the
/// allocator keeps refusing. A fragmented heap may have room for both, but not for one block of
/// their sum.
const REFUSALS_PER_FULL_TRY: u32 = 1024;

impl Table {
    /// Hands the first `limit` keys and their counts to `take`, a burst at a time. A failure says
    /// how many keys were taken in all.
    fn for_each_burst(
        &self,
        limit: usize,
        mut take: impl FnMut(Keys<'_>, &[u64]) -> Result<(), BurstError>,
    ) -> Result<(), BurstError> {
        let (mut keys, mut counts) = ([0; CHUNK * MAX_KEY_LEN], [0; CHUNK]);
        let (key_len, mut cursor, mut taken) = (self.geometry.key_len, 0, 0);
        loop {
            let len = self.list(&mut cursor, &mut keys, &mut counts[..CHUNK.min(limit - taken)]);
            if len == 0 {
                return Ok(());
            }
            let keys = Keys::packed(&keys[..len * key_len], key_len).expect("whole keys");
            take(keys, &counts[..len]).map_err(|stop| stop.error.after(taken + stop.done))?;
            taken += len;
        }
    }

    /// Adds all of `other`, or nothing.
    fn add_all(&mut self, other: &Self) -> Result<()> {
        other.for_each_burst(usize::MAX, |keys, counts| self.add_burst(keys, Some(counts))).or_else(
            |stop| {
                other.for_each_burst(stop.done, |keys, counts| {
                    self.remove_burst(keys, Some(counts))
                })?;
                Err(stop.error)
            },
        )
    }

    /// What this table would hold with `other` added. If the two would fit even with no key in
    /// common, that upper bound is the answer. Otherwise the shared keys are looked up, and it is
    /// exact.
    fn content_with(&self, other: &Self) -> Result<Content> {
        let (ours, theirs) = (self.content, other.content);
        let total = ours.total.checked_add(theirs.total).ok_or(Error::TOTAL_OVERFLOW)?;
        // A shared key may gain a digit by a carry, but that is less than a second slot takes.
        let apart =
            Content { keys: ours.keys + theirs.keys, digits: ours.digits + theirs.digits, total };
        if ours.keys == 0 || self.geometry.admits(apart) {
            return Ok(apart);
        }
        let mut merged = Content { total, ..ours };
        other.for_each_burst(usize::MAX, |keys, counts| {
            let held = &mut [0; CHUNK][..keys.len()];
            self.get_burst(keys, held);
            for (&held, &added) in held.iter().zip(counts) {
                merged.keys += u64::from(held == 0);
                merged.digits += (digits_of(held + added) - digits_of(held)) as u64;
            }
            Ok(())
        })?;
        Ok(merged)
    }
}

impl Histogram {
    /// Adds `other`'s keys. The size is settled first, so no key is moved more than once.
    pub(super) fn merge_table(&mut self, other: &Table) -> Result<()> {
        let merged = self.table.content_with(other)?;
        match self.table.admit(merged).and_then(|()| self.table.add_all(other)) {
            Err(error) if self.grows_after(error) => self.rebuild(merged, |new| new.add_all(other)),
            result => result,
        }
    }

    pub(super) fn grows_after(&self, error: Error) -> bool {
        self.grow && error.kind() == ErrorKind::Full
    }

    /// Grows, and adds the key that there was no room for.
    #[cold]
    pub(super) fn grow_and_add(&mut self, key: &[u8], weight: u64) -> Result<()> {
        let Content { keys, digits, total } = self.table.content;
        let keys = keys + u64::from(self.table.get(key) == 0);
        let needed = Content { keys, digits: digits + MAX_DIGITS as u64, total: total + weight };
        self.rebuild(needed, |new| new.add(key, weight))
    }

    /// Builds a larger table with room for `needed`, and keeps it only if `update` succeeds on it.
    ///
    /// The size follows from the content, not from the old size, so keys that are crafted to
    /// collide cannot make the table double again and again.
    fn rebuild(
        &mut self,
        needed: Content,
        update: impl Fn(&mut Table) -> Result<()>,
    ) -> Result<()> {
        ensure(needed.keys <= MAX_CAPACITY, CANNOT_GROW)?;
        let mut geometry = self.table.geometry;
        let capacity = if needed.keys > geometry.capacity {
            needed.keys.max(2 * geometry.capacity).min(MAX_CAPACITY)
        } else {
            geometry.capacity
        };
        let promised = Content::worst_case(capacity, self.expected_total);
        let room = Content {
            keys: capacity,
            digits: promised.digits.max(2 * needed.digits),
            total: promised.total.max(needed.total),
        };
        for _ in 0..MAX_REBUILDS {
            geometry = Geometry::holding(geometry.key_len, room, u64::from(geometry.buckets) + 1)?;
            let mut new = self.new_table(geometry)?;
            new.simd = self.table.simd;
            if new.add_all(&self.table).and_then(|()| update(&mut new)).is_ok() {
                self.table = new;
                return Ok(());
            }
        }
        Err(CANNOT_GROW)
    }

    /// An empty table, unless the allocator refuses.
    ///
    /// An allocator near its budget may grant a table's first block and refuse its second, for one
    /// new key after another. Taking and returning that block is slow, so after a refusal it is
    /// first asked for both in one piece, which it can refuse at once.
    fn new_table(&mut self, geometry: Geometry) -> Result<Table> {
        let allocator = self.table.buckets.allocator();
        let asks_for_one_piece = self.refusals > 0;
        self.refusals = (self.refusals + 1) % REFUSALS_PER_FULL_TRY;
        if asks_for_one_piece {
            let bytes = geometry.bytes().try_into().unwrap_or(usize::MAX);
            drop(Buffer::<u8>::with_room(bytes, allocator)?);
        }
        let table = Table::new(geometry, self.seed, allocator)?;
        self.refusals = 0;
        Ok(table)
    }
}
