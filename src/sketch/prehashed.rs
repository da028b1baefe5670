//! Hashing keys on one thread and adding them on another, as an ingest does.

use arrayvec::ArrayVec;

use super::grid::Grid;
use super::hashing::{Digests, Hashing};
use super::locate::{Spots, column};
use super::update::TOO_LONG_FOR_LIST;
use super::{CHUNK, Sketch};
use crate::counters::{Line, Spot};
use crate::error::{BurstError, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::{Keys, weight_at};
use crate::simd::{Isa, Simd, dispatch};
use crate::tally::MAX_KEY_LEN;

/// Tabulation gives a word for each of its rows.
pub(crate) const MAX_WORDS: usize = 8;

/// A copy of a sketch's hash function.
pub(crate) struct RowHasher {
    hashing: Hashing,
    rows: usize,
    has_list: bool,
    splits: bool,
}

impl RowHasher {
    /// How many words it makes of a key: one for all rows, or one for each.
    pub(crate) fn words(&self) -> usize {
        if self.as_key_hasher().is_some() { 1 } else { self.rows }
    }

    pub(crate) fn has_list(&self) -> bool {
        self.has_list
    }

    /// How many readings the list needs about a key.
    pub(crate) fn readings(&self) -> usize {
        if self.has_list && self.splits { self.rows } else { 0 }
    }

    pub(crate) fn table_bytes(&self) -> usize {
        self.hashing.table_bytes()
    }

    #[inline(always)]
    pub(crate) fn check_key_len(&self, len: usize) -> Result<()> {
        ensure(len <= MAX_KEY_LEN || !self.has_list, TOO_LONG_FOR_LIST)?;
        self.hashing.check_key_len(len)
    }

    /// The hash, if it is the one that the other structures use too.
    #[inline(always)]
    pub(crate) fn as_key_hasher(&self) -> Option<&KeyHasher> {
        match &self.hashing {
            Hashing::Rapid(hasher) => Some(hasher),
            Hashing::Tabulation(_) => None,
        }
    }

    /// Writes the keys' words for each row to its `column`.
    pub(crate) fn tabulate<'a>(&self, keys: Keys<'_>, column: impl FnMut(usize) -> &'a mut [u64]) {
        let mut columns: ArrayVec<_, MAX_WORDS> = (0..self.rows).map(column).collect();
        dispatch!(Simd::current(), |isa| for (start, chunk) in keys.chunks(CHUNK) {
            let mut digests = Digests::default();
            self.hashing.digest(isa, chunk, self.rows, &mut digests);
            for (row, column) in columns.iter_mut().enumerate() {
                match column[start..].first_chunk_mut() {
                    Some(whole) => *whole = *digests.row(row),
                    None => column[start..].copy_from_slice(&digests.row(row)[..chunk.len()]),
                }
            }
        });
    }
}

impl Sketch {
    pub(crate) fn row_hasher(&self) -> Result<RowHasher> {
        Ok(RowHasher {
            hashing: Hashing::new(self.settings.hash, self.settings.seed, self.table_allocator())?,
            rows: self.grid.rows,
            has_list: self.top.is_kept(),
            splits: self.safe_total().is_some(),
        })
    }

    /// `add_burst` for a sketch without a list, from a column for each word of a [`RowHasher`].
    pub(crate) fn add_hashed(
        &mut self,
        words: &[&[u64]],
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        dispatch!(self.grid.simd, |isa| {
            for start in (0..words[0].len()).step_by(CHUNK) {
                let (len, mut spots) = (CHUNK.min(words[0].len() - start), Spots::new());
                for row in 0..self.grid.rows {
                    let words = &words[row.min(words.len() - 1)][start..];
                    spots.push(Default::default());
                    self.grid.fetch(
                        isa,
                        &self.lines,
                        (row, row * self.grid.row_lines),
                        words,
                        &mut spots[row],
                    );
                }
                let weights = weights.map(|weights| &weights[start..][..len]);
                match self.total_if_surely_taken(len, weights) {
                    Some(total) => {
                        self.add_located(&spots, len, weights, &mut [0; CHUNK]);
                        self.total = total;
                    }
                    None => (0..len).try_for_each(|i| {
                        let added = self.add_if_it_fits(&spots, i, weight_at(weights, i));
                        added.map_err(|error| error.after(start + i))
                    })?,
                }
            }
            Ok(())
        })
    }

    #[inline(never)]
    fn add_if_it_fits(&mut self, spots: &Spots, key: usize, weight: u64) -> Result<()> {
        let total = self.total_after(weight)?;
        if !self.counters_surely_hold(total) {
            self.check_spots_hold(column(spots, key), weight, false)?;
        }
        // Collecting would put a second copy on the stack.
        let mut alone = Spots::new();
        alone.extend(column(spots, key).map(|&spot| [spot; CHUNK]));
        self.add_located(&alone, 1, Some(&[weight]), &mut [0; CHUNK]);
        self.total = total;
        Ok(())
    }
}

impl Grid {
    /// [`locate_in_row`](Self::locate_in_row) for the first chunk of `words`.
    #[inline(always)]
    pub(super) fn fetch(
        &self,
        isa: impl Isa,
        lines: &[Line],
        row: (usize, usize),
        words: &[u64],
        spots: &mut [Spot; CHUNK],
    ) {
        let mut room = None;
        self.locate_in_row(
            isa,
            lines,
            row,
            (first_chunk(words, &mut room), words.len().min(CHUNK)),
            spots,
        );
    }
}

/// The first chunk of `words`. A short one is filled up with zeros in `room`.
#[inline(always)]
pub(super) fn first_chunk<'a>(
    words: &'a [u64],
    room: &'a mut Option<[u64; CHUNK]>,
) -> &'a [u64; CHUNK] {
    words.first_chunk().unwrap_or_else(|| {
        let chunk = room.insert([0; CHUNK]);
        chunk[..words.len()].copy_from_slice(words);
        chunk
    })
}
