//! Adding and removing.
//!
//! A chunk of keys goes through phases: hash them all, locate them all in vector registers while
//! their lines load, update, and last tell the top-k list. A single add is a chunk of one.

use super::grid::{Grid, Spots};
use super::settings::{Counters, Kind, OnFailure};
use super::{CHUNK, Sketch};
use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::keys::Keys;
use crate::pool::{Fields, Fold, Line, Spot, with_fields, zigzag};
use crate::simd::dispatch;
use crate::tally::MAX_KEY_LEN;

pub(super) const COUNTER_OVERFLOW: Error =
    Error::new(ErrorKind::Overflow, c"a 32-bit counter would overflow");
pub(super) const TOO_LONG_FOR_LIST: Error =
    Error::invalid(c"a sketch with a top-k list takes keys of at most 64 bytes");

impl Sketch {
    pub(super) fn add_one(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check_added_key_len(key.len())?;
        let total = self.total_after(weight)?;
        if !self.counters_surely_hold(total) {
            self.check_counters_hold(key, weight, false)?;
        }
        dispatch!(self.simd, |_| self.add_chunk::<1>(Keys::single(key), Some(&[weight])));
        self.total = total;
        Ok(())
    }

    pub(super) fn add_many(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        if !keys.is_empty() {
            self.check_added_key_len(keys.key_len()).map_err(|error| error.after(0))?;
        }
        dispatch!(self.simd, |_| {
            for (start, chunk) in keys.chunks(CHUNK) {
                let weights = weights.map(|weights| &weights[start..][..chunk.len()]);
                let sum = weights.map_or(Some(chunk.len() as u64), quick_sum);
                match sum.and_then(|sum| self.total_after(sum).ok()) {
                    Some(total) if self.counters_surely_hold(total) => {
                        self.add_chunk::<CHUNK>(chunk, weights);
                        self.total = total;
                    }
                    // Some key may be refused, and the rows cannot stop halfway through a chunk.
                    _ => {
                        for (i, key) in chunk.iter().enumerate() {
                            self.add_one(key, weight_at(weights, i))
                                .map_err(|error| error.after(start + i))?;
                        }
                    }
                }
            }
            Ok(())
        })
    }

    /// Takes `weight` from the count of `key`.
    ///
    /// It is [`Unsupported`](ErrorKind::Unsupported) unless the sketch is a Count Sketch or was
    /// built [`removable`](super::Builder::removable), and [`NotFound`](ErrorKind::NotFound) if the
    /// sketch can tell that the weight is not there. It cannot always tell: removing what was never
    /// added makes other keys read too low.
    pub fn remove(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check_removal(key, weight)?;
        let (digests, mut spots) = (self.hashing.digest::<1>(Keys::single(key)), Spots::new());
        self.grid.locate(&self.lines, &digests, 1, &mut spots);
        with_fields!(self.grid.ladder, |fields| {
            for [spot] in &spots {
                self.grid.update(fields, &mut self.lines, spot, |count| match self.grid.fold {
                    Fold::SignedSum => add_signed(count, weight, !spot.is_negative()),
                    _ => count.saturating_sub(weight),
                });
            }
        });
        self.total -= weight;
        if self.top.is_kept() && weight > 0 {
            let estimate = self.estimate(&digests);
            self.top.withdraw(key, digests.tag(0), estimate, weight);
        }
        Ok(())
    }

    /// [`remove`](Self::remove) for each key, with its weight or with 1. It stops at the first
    /// that is refused.
    pub fn remove_burst<'k>(
        &mut self,
        keys: impl Into<Keys<'k>>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let keys = keys.into();
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        for (i, key) in keys.iter().enumerate() {
            self.remove(key, weight_at(weights, i)).map_err(|error| error.after(i))?;
        }
        Ok(())
    }

    pub(super) fn check_removal(&self, key: &[u8], weight: u64) -> Result<()> {
        ensure(
            self.settings.removable,
            Error::unsupported(c"only a removable Count-Min or a Count Sketch can remove"),
        )?;
        self.check_added_key_len(key.len())?;
        // A Count Sketch's estimate may be too low, so it proves nothing.
        let at_most = match self.settings.kind {
            Kind::CountSketch => self.total,
            _ => self.estimate(&self.hashing.digest(Keys::single(key))),
        };
        ensure(weight <= at_most, Error::NOT_FOUND)?;
        if self.settings.kind == Kind::CountSketch && !self.counters_surely_hold(self.total) {
            self.check_counters_hold(key, weight, true)?;
        }
        Ok(())
    }

    #[inline]
    pub(super) fn check_added_key_len(&self, len: usize) -> Result<()> {
        ensure(len <= MAX_KEY_LEN || !self.top.is_kept(), TOO_LONG_FOR_LIST)?;
        self.hashing.check_key_len(len)
    }

    #[inline]
    pub(super) fn total_after(&self, weight: u64) -> Result<u64> {
        let total = self.total.checked_add(weight).ok_or(Error::TOTAL_OVERFLOW)?;
        ensure(
            total <= i64::MAX as u64 || self.settings.kind != Kind::CountSketch,
            Error::new(ErrorKind::Overflow, c"a Count Sketch's total would pass 2^63 - 1"),
        )?;
        Ok(total)
    }

    /// No counter exceeds the total, except in a Count Sketch from which absent keys were removed.
    #[inline]
    pub(super) fn counters_surely_hold(&self, total: u64) -> bool {
        self.settings.counters != Counters::Fixed32
            || total <= u32::MAX.into() && self.settings.kind != Kind::CountSketch
    }

    /// Checks that a key's 32-bit counters can take an update.
    fn check_counters_hold(&self, key: &[u8], weight: u64, removing: bool) -> Result<()> {
        let mut spots = Spots::new();
        self.grid.locate(&self.lines, &self.hashing.digest::<1>(Keys::single(key)), 1, &mut spots);
        self.check_spots_hold(&spots, weight, removing)
    }

    pub(super) fn check_spots_hold(
        &self,
        spots: &Spots<1>,
        weight: u64,
        removing: bool,
    ) -> Result<()> {
        let mut holds = spots.iter().map(|[spot]| {
            let count =
                with_fields!(self.grid.ladder, |fields| fields.get(&self.lines[spot.line()], spot));
            u32::try_from(match self.settings.kind {
                Kind::CountSketch => add_signed(count, weight, spot.is_negative() != removing),
                _ => count.saturating_add(weight),
            })
            .is_ok()
        });
        // Conservative Update raises no counter above the least one's new value.
        let is_conservative = self.settings.kind == Kind::Conservative;
        ensure(
            if is_conservative { holds.any(|ok| ok) } else { holds.all(|ok| ok) },
            COUNTER_OVERFLOW,
        )
    }

    /// Adds at most `N` keys, none of which can be refused. The caller updates the total.
    #[inline(always)]
    fn add_chunk<const N: usize>(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) {
        let Self { grid, hashing, lines, top, total, settings, .. } = self;
        let (lines, len) = (&mut **lines, keys.len());
        let (digests, mut spots) = (hashing.digest::<N>(keys), Spots::new());
        grid.locate(lines, &digests, len, &mut spots);

        let mut estimates = [u64::MAX; N];
        let estimates = &mut estimates[..len];
        with_fields!(grid.ladder, |fields| match settings.kind {
            Kind::CountMin if top.is_kept() => {
                for row in &spots {
                    let note = |i: usize, count: u64| estimates[i] = estimates[i].min(count);
                    grid.add_to_row(fields, lines, &row[..len], weights, note);
                }
            }
            Kind::CountMin => {
                for row in &spots {
                    grid.add_to_row(fields, lines, &row[..len], weights, |_, _| ());
                }
            }
            Kind::Conservative => grid.raise(fields, lines, &spots, weights, *total, estimates),
            Kind::CountSketch => {
                let estimates = top.is_kept().then_some(&mut *estimates);
                grid.add_with_signs(fields, lines, &spots, weights, len, estimates);
            }
        });

        if top.is_kept() {
            if grid.on_failure == OnFailure::Ignore {
                let mut total = *total;
                for (i, estimate) in estimates.iter_mut().enumerate() {
                    total += weight_at(weights, i);
                    *estimate = total.min(*estimate);
                }
            }
            top.offer_chunk(keys, &digests, estimates, weights, settings.kind != Kind::CountSketch);
        }
    }
}

impl Grid {
    /// Count-Min on one row. Each row sees the keys in order, so going row by row leaves what going
    /// key by key would. `note` hears each key's counter just after its update.
    #[inline(always)]
    pub(super) fn add_to_row(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: &[Spot],
        weights: Option<&[u64]>,
        mut note: impl FnMut(usize, u64),
    ) {
        match weights {
            None => {
                for (i, spot) in spots.iter().enumerate() {
                    let count = fields.try_increment(&mut lines[spot.line()], spot);
                    note(i, count.unwrap_or_else(|| self.add_slowly(lines, spot, 1)));
                }
            }
            Some(weights) => {
                for (i, (spot, &weight)) in spots.iter().zip(weights).enumerate() {
                    let count = fields.try_add(&mut lines[spot.line()], spot, weight);
                    note(i, count.unwrap_or_else(|| self.add_slowly(lines, spot, weight)));
                }
            }
        }
    }

    #[cold]
    #[inline(never)]
    fn add_slowly(&self, lines: &mut [Line], spot: &Spot, weight: u64) -> u64 {
        self.update_slowly(lines, spot, &|count| count.saturating_add(weight))
    }

    /// Conservative Update, key by key. `total` is the total before the first.
    #[inline(always)]
    pub(super) fn raise<const N: usize>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: &Spots<N>,
        weights: Option<&[u64]>,
        mut total: u64,
        estimates: &mut [u64],
    ) {
        for (i, estimate) in estimates.iter_mut().enumerate() {
            let weight = weight_at(weights, i);
            *estimate = self.minimum(fields, lines, spots, i, total) + weight;
            total += weight;
            let target = *estimate;
            for row in spots {
                self.update(fields, lines, &row[i], move |count| count.max(target));
            }
        }
    }

    /// Count Sketch, key by key.
    #[inline(always)]
    fn add_with_signs<const N: usize>(
        &self,
        fields: impl Fields,
        lines: &mut [Line],
        spots: &Spots<N>,
        weights: Option<&[u64]>,
        len: usize,
        mut estimates: Option<&mut [u64]>,
    ) {
        for i in 0..len {
            let weight = weight_at(weights, i);
            for spot in spots.iter().map(|row| &row[i]) {
                let negative = spot.is_negative();
                self.update(fields, lines, spot, move |count| add_signed(count, weight, negative));
            }
            if let Some(estimates) = &mut estimates {
                estimates[i] = self.median(fields, lines, spots, i, i64::MAX as u64).max(0) as u64;
            }
        }
    }
}

/// `weight` is below 2^63, since it is part of a Count Sketch's total.
#[inline(always)]
pub(super) fn add_signed(count: u64, weight: u64, negative: bool) -> u64 {
    let weight = weight.cast_signed();
    Fold::SignedSum.sum(count, zigzag(if negative { -weight } else { weight }))
}

#[inline(always)]
pub(super) fn weight_at(weights: Option<&[u64]>, index: usize) -> u64 {
    weights.map_or(1, |weights| weights[index])
}

/// The sum of a chunk's weights, if they are small enough to add without checking each.
#[inline(always)]
fn quick_sum(weights: &[u64]) -> Option<u64> {
    let (sum, bits) =
        weights.iter().fold((0_u64, 0), |(sum, bits), &w| (sum.wrapping_add(w), bits | w));
    (bits <= u64::MAX / CHUNK as u64).then_some(sum)
}
