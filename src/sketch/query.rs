//! Estimates, for one key, a burst or the top-k list.

use super::hashing::{Digests, Hashing};
use super::locate::{Spots, column};
use super::settings::Kind;
use super::{CHUNK, Sketch};
use crate::counters::with_fields;
use crate::error::{Error, Result, ensure};
use crate::keys::{Keys, hash_one};
use crate::simd::{Isa, Portable, dispatch};
use crate::tally::{Entry, EntrySlots, keep_heaviest};

impl Sketch {
    #[inline(always)]
    pub(super) fn get_one(&self, key: &[u8]) -> Result<u64> {
        match &self.hashing {
            Hashing::Rapid(hasher) if self.grid.reads_plainly => {
                let hash = hash_one(hasher, key);
                Ok(self.grid.read_plainly(&self.lines, hash, self.total))
            }
            hashing => hashing.check_key_len(key.len()).map(|()| self.estimate(key)),
        }
    }

    pub(super) fn get_many(&self, keys: Keys<'_>, counts: &mut [u64]) -> Result<()> {
        keys.check_results(counts)?;
        if self.grid.reads_plainly
            && self.grid.goes_key_by_key(keys.len(), false)
            && let Hashing::Rapid(hasher) = &self.hashing
        {
            self.grid.read_burst_plainly(&self.lines, self.total, hasher, keys, counts);
            return Ok(());
        }
        if !keys.is_empty() {
            self.hashing.check_key_len(keys.key_len())?;
        }
        dispatch!(self.grid.simd, |isa| {
            for (start, chunk) in keys.chunks(CHUNK) {
                let counts = &mut counts[start..][..chunk.len()];
                self.estimate_chunk(isa, chunk, counts);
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
        let (grid, digest) = (&self.grid, self.hashing.digest_one(Portable::TOKEN, key));
        Ok(with_fields!(grid.scheme, |fields| {
            let spots = grid.locate_one(fields, |row| digest.word(row));
            grid.median(fields, &self.lines, spots, self.total)
        }))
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
            let count = self.estimate(member.key()).max(member.at_least);
            Entry::new(member.key(), count, member.at_least)
        });
        keep_heaviest(entries.filter(|entry| entry.count > 0), slots)
    }

    /// The estimate of a key whose length was checked.
    #[inline(never)]
    pub(crate) fn estimate(&self, key: &[u8]) -> u64 {
        let (grid, lines, total) = (&self.grid, &*self.lines, self.total);
        let digest = self.hashing.digest_one(Portable::TOKEN, key);
        with_fields!(grid.scheme, |fields| {
            let spots = grid.locate_one(fields, |row| digest.word(row));
            match self.settings.kind {
                Kind::CountSketch => grid.median(fields, lines, spots, total).max(0) as u64,
                _ => grid.minimum(fields, lines, spots, total),
            }
        })
    }

    #[inline(always)]
    fn estimate_chunk(&self, isa: impl Isa, keys: Keys<'_>, counts: &mut [u64]) {
        let (grid, lines, total) = (&self.grid, &*self.lines, self.total);
        let (mut digests, mut spots) = (Digests::default(), Spots::new());
        self.hashing.digest(isa, keys, grid.rows, &mut digests);
        grid.locate(isa, lines, &digests, counts.len(), &mut spots);
        with_fields!(grid.scheme, |fields| if self.settings.kind == Kind::CountSketch {
            for (i, count) in counts.iter_mut().enumerate() {
                *count = grid.median(fields, lines, column(&spots, i), total).max(0) as u64;
            }
        } else {
            for (i, count) in counts.iter_mut().enumerate() {
                *count = grid.minimum(fields, lines, column(&spots, i), total);
            }
        });
    }
}
