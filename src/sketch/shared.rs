//! A sketch taken apart, so that hashing, each row and the list can be on different threads.
//!
//! If all parts get the same keys in the same order, they end exactly as `add_burst` would leave
//! them. The list needs each key's estimate just after its update, so each row notes its counter.

use arrayvec::ArrayVec;

use super::grid::{Grid, median};
use super::hashing::{Digests, Hashing};
use super::locate::{Spots, column};
use super::rules::cap_at_totals;
pub(crate) use super::settings::MAX_ROWS;
use super::settings::{Counters, Kind};
use super::top::TopList;
use super::update::TOO_LONG_FOR_LIST;
use super::{CHUNK, Sketch};
use crate::counters::{BitFields, Fold, Line, Spot, with_fields};
use crate::error::{BurstError, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::{Keys, weight_at};
use crate::memory::Allocator;
use crate::simd::{Isa, Simd, dispatch};
use crate::tally::MAX_KEY_LEN;

/// Tabulation gives a word for each of its rows.
pub(crate) const MAX_WORDS: usize = 8;

/// A Count Sketch's note for a pool that has failed. No counter is this far below 0.
const IGNORED: u64 = i64::MIN.cast_unsigned();

/// A copy of a sketch's hash function.
pub(crate) struct RowHasher {
    hashing: Hashing,
    rows: usize,
    has_list: bool,
    splits: bool,
}

pub(crate) struct Split<'a> {
    pub(crate) rows: ArrayVec<Row<'a>, MAX_ROWS>,
    pub(crate) list: Option<List<'a>>,
    pub(crate) budget: Budget<'a>,
}

pub(crate) struct Row<'a> {
    grid: &'a Grid,
    lines: &'a mut [Line],
    index: usize,
}

pub(crate) struct List<'a> {
    grid: &'a Grid,
    top: &'a mut TopList,
    /// The sketch's total after the last key offered.
    total: u64,
}

/// The sketch's total, and how far it can rise before a key might be refused.
pub(crate) struct Budget<'a> {
    total: &'a mut u64,
    limit: u64,
}

impl Sketch {
    pub(crate) fn table_allocator(&self) -> Allocator {
        self.lines.allocator()
    }

    pub(crate) fn row_hasher(&self) -> Result<RowHasher> {
        Ok(RowHasher {
            hashing: Hashing::new(self.settings.hash, self.settings.seed, self.table_allocator())?,
            rows: self.grid.rows,
            has_list: self.top.is_kept(),
            splits: self.safe_total().is_some(),
        })
    }

    /// The total up to which rows can take keys without looking at each other, if they ever can.
    fn safe_total(&self) -> Option<u64> {
        match (self.settings.kind, self.settings.counters) {
            (Kind::Conservative, _) | (Kind::CountSketch, Counters::Fixed32) => None,
            (Kind::CountSketch, _) => Some(i64::MAX as u64),
            (Kind::CountMin, Counters::Fixed32) => Some(u32::MAX.into()),
            (Kind::CountMin, _) => Some(u64::MAX),
        }
    }

    pub(crate) fn split_by_rows(&mut self) -> Option<Split<'_>> {
        let (limit, grid) = (self.safe_total()?, &self.grid);
        let rows = self.lines.chunks_mut(grid.row_lines).enumerate();
        let (top, total) = (&mut self.top, self.total);
        Some(Split {
            rows: rows.map(|(index, lines)| Row { grid, lines, index }).collect(),
            list: top.is_kept().then_some(List { grid, top, total }),
            budget: Budget { total: &mut self.total, limit },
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
    fn fetch(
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

    /// Count-Min or Count Sketch on one row, for at most a chunk.
    #[inline(always)]
    fn add_and_note(
        &self,
        fields: impl BitFields,
        lines: &mut [Line],
        (spots, len): (&[Spot; CHUNK], usize),
        weights: Option<&[u64]>,
        mut notes: Option<&mut [u64]>,
    ) {
        if self.fold != Fold::SignedSum {
            let (row, mut counts) = ((std::slice::from_ref(spots), len), [u64::MAX; CHUNK]);
            let Some(notes) = notes else {
                return self.add_to_rows::<false>(fields, lines, row, weights, &mut counts);
            };
            self.add_to_rows::<true>(fields, lines, row, weights, &mut counts);
            return notes.copy_from_slice(&counts[..len]);
        }
        for (i, spot) in spots[..len].iter().enumerate() {
            self.add_with_signs(
                fields,
                lines,
                [spot].into_iter(),
                weight_at(weights, i).cast_signed(),
            );
            if let Some(notes) = &mut notes {
                notes[i] =
                    self.read_signed(fields, lines, spot).map_or(IGNORED, i64::cast_unsigned);
            }
        }
    }
}

/// The first chunk of `words`. A short one is filled up with zeros in `room`.
#[inline(always)]
fn first_chunk<'a>(words: &'a [u64], room: &'a mut Option<[u64; CHUNK]>) -> &'a [u64; CHUNK] {
    words.first_chunk().unwrap_or_else(|| {
        let chunk = room.insert([0; CHUNK]);
        chunk[..words.len()].copy_from_slice(words);
        chunk
    })
}

impl RowHasher {
    /// How many words it makes of a key: one for all rows, or one for each.
    pub(crate) fn words(&self) -> usize {
        if self.as_key_hasher().is_some() { 1 } else { self.rows }
    }

    pub(crate) fn has_list(&self) -> bool {
        self.has_list
    }

    /// How many notes the list needs about a key.
    pub(crate) fn notes(&self) -> usize {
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

impl Row<'_> {
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    /// Adds the keys with these words for this row. Their weight was spent from the [`Budget`].
    pub(crate) fn add(
        &mut self,
        words: &[u64],
        weights: Option<&[u64]>,
        mut notes: Option<&mut [u64]>,
    ) {
        let (grid, lines, row) = (self.grid, &mut *self.lines, self.index);
        dispatch!(grid.simd, |isa| with_fields!(grid.scheme, |fields| {
            // Each chunk's lines load while the one before it is added.
            let mut spots = [[Spot::default(); CHUNK]; 2];
            grid.fetch(isa, lines, (row, 0), words, &mut spots[0]);
            for (turn, start) in (0..words.len()).step_by(CHUNK).enumerate() {
                let end = words.len().min(start + CHUNK);
                if end < words.len() {
                    grid.fetch(isa, lines, (row, 0), &words[end..], &mut spots[(turn + 1) % 2]);
                }
                let weights = weights.map(|weights| &weights[start..end]);
                let notes = notes.as_deref_mut().map(|notes| &mut notes[start..end]);
                grid.add_and_note(fields, lines, (&spots[turn % 2], end - start), weights, notes);
            }
        }));
    }
}

impl List<'_> {
    /// Takes note of keys that every row has added. `words` are those for the first row.
    pub(crate) fn offer(
        &mut self,
        keys: Keys<'_>,
        words: &[u64],
        weights: Option<&[u64]>,
        notes: &[&[u64]],
    ) {
        let is_signed = self.grid.fold == Fold::SignedSum;
        dispatch!(self.grid.simd, |_| for (start, chunk) in keys.chunks(CHUNK) {
            let weights = weights.map(|weights| &weights[start..][..chunk.len()]);
            let mut estimates = [u64::MAX; CHUNK];
            if is_signed {
                for (i, estimate) in estimates[..chunk.len()].iter_mut().enumerate() {
                    let counts =
                        notes.iter().map(|row| row[start + i]).filter(|&note| note != IGNORED);
                    *estimate =
                        median(counts.map(u64::cast_signed)).unwrap_or(i64::MAX).max(0) as u64;
                }
            } else {
                for row in notes {
                    for (estimate, &count) in estimates.iter_mut().zip(&row[start..]) {
                        *estimate = count.min(*estimate);
                    }
                }
            }
            cap_at_totals(self.grid, &mut estimates[..chunk.len()], weights, self.total);
            self.total += weights.map_or(chunk.len() as u64, |weights| weights.iter().sum());
            let mut room = None;
            self.top.offer_chunk(
                chunk,
                first_chunk(&words[start..], &mut room),
                &estimates,
                weights,
            );
        });
    }
}

impl Budget<'_> {
    /// Adds `weight` to the total, if no row could refuse it.
    pub(crate) fn spend(&mut self, weight: u128) -> bool {
        let total = u128::from(*self.total) + weight;
        let fits = total <= self.limit.into();
        if fits {
            *self.total = total as u64;
        }
        fits
    }
}
