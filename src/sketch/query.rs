//! Estimates, for one key, a burst or the top-k list.

use super::grid::Spots;
use super::hashing::Digests;
use super::settings::Kind;
use super::{CHUNK, Sketch};
use crate::error::{Error, Result, ensure};
use crate::keys::Keys;
use crate::pool::with_fields;
use crate::simd::dispatch;
use crate::tally::{Entry, EntrySlots, keep_heaviest};

impl Sketch {
    pub(super) fn get_one(&self, key: &[u8]) -> Result<u64> {
        self.hashing.check_key_len(key.len())?;
        Ok(dispatch!(self.simd, |_| {
            let mut count = [0];
            self.estimate_chunk::<1>(&self.hashing.digest(Keys::single(key)), &mut count);
            count[0]
        }))
    }

    pub(super) fn get_many(&self, keys: Keys<'_>, counts: &mut [u64]) -> Result<()> {
        keys.check_results(counts)?;
        if !keys.is_empty() {
            self.hashing.check_key_len(keys.key_len())?;
        }
        dispatch!(self.simd, |_| {
            for (start, chunk) in keys.chunks(CHUNK) {
                let counts = &mut counts[start..][..chunk.len()];
                self.estimate_chunk::<CHUNK>(&self.hashing.digest(chunk), counts);
            }
        });
        Ok(())
    }

    /// A Count Sketch's unbiased estimate, which [`get`](crate::Tally::get) would raise to 0 if it
    /// is negative. Other kinds are [`Unsupported`](crate::ErrorKind::Unsupported).
    pub fn get_signed(&self, key: &[u8]) -> Result<i64> {
        ensure(
            self.settings.kind == Kind::CountSketch,
            Error::unsupported(c"only a Count Sketch has signed estimates"),
        )?;
        self.hashing.check_key_len(key.len())?;
        let (grid, mut spots) = (&self.grid, Spots::<1>::new());
        grid.locate(&self.lines, &self.hashing.digest(Keys::single(key)), 1, &mut spots);
        Ok(with_fields!(grid.ladder, |fields| grid.median(
            fields,
            &self.lines,
            &spots,
            0,
            self.total
        )))
    }

    /// Fills `entries` from the top-k list, heaviest first, and returns how many there are. A
    /// sketch without a list has none.
    ///
    /// Each `count` is a fresh estimate. `at_least` is the weight added since the key last entered
    /// the list.
    pub fn top(&self, entries: &mut [Entry]) -> usize {
        self.top_into(entries)
    }

    pub(crate) fn top_into(&self, slots: &mut (impl EntrySlots + ?Sized)) -> usize {
        let entries = self.top.members().iter().map(|member| {
            let count = self.estimate_key(member.key()).max(member.at_least);
            Entry::new(member.key(), count, member.at_least)
        });
        keep_heaviest(entries.filter(|entry| entry.count > 0), slots)
    }

    /// The estimate of a key whose length was checked, away from the fast path.
    pub(super) fn estimate_key(&self, key: &[u8]) -> u64 {
        self.estimate(&self.hashing.digest(Keys::single(key)))
    }

    #[inline(never)]
    pub(super) fn estimate(&self, digests: &Digests<1>) -> u64 {
        let mut count = [0];
        self.estimate_chunk(digests, &mut count);
        count[0]
    }

    #[inline(always)]
    fn estimate_chunk<const N: usize>(&self, digests: &Digests<N>, counts: &mut [u64]) {
        let (grid, lines, total) = (&self.grid, &*self.lines, self.total);
        let mut spots = Spots::new();
        grid.locate(lines, digests, counts.len(), &mut spots);
        with_fields!(grid.ladder, |fields| if self.settings.kind == Kind::CountSketch {
            for (i, count) in counts.iter_mut().enumerate() {
                *count = grid.median(fields, lines, &spots, i, total).max(0) as u64;
            }
        } else {
            for (i, count) in counts.iter_mut().enumerate() {
                *count = grid.minimum(fields, lines, &spots, i, total);
            }
        });
    }
}
