//! Adding and removing.
//!
//! A chunk of keys goes through phases: hash them all, locate them all in vector registers while
//! their lines load, update, and last tell the top-k list.
//! The usual settings have a shorter way, in `rules/plain.rs`.

use std::borrow::Borrow;

use super::grid::{Grid, KeySpots};
use super::hashing::{Digests, Hashing};
use super::locate::{Spots, column};
use super::rules::{cap_at_totals, quick_sum, signed_for};
use super::settings::{Counters, Kind};
use super::{CHUNK, Sketch};
use crate::counters::{BitFields, Fixed, with_fields};
use crate::error::{BurstError, Error, ErrorKind, Result, ensure};
use crate::keys::{Keys, hash_one, prefetch_following_weights, weight_at};
use crate::simd::{Isa, Portable, dispatch};
use crate::tally::MAX_KEY_LEN;

/// A burst of up to this many keys is quicker key by key than through the phases.
const ONE_BY_ONE: usize = 2;

pub(super) const COUNTER_OVERFLOW: Error =
    Error::new(ErrorKind::Overflow, c"a 32-bit counter would overflow");

pub(super) const TOO_LONG_FOR_LIST: Error =
    Error::invalid(c"a sketch with a top-k list takes keys of at most 64 bytes");

impl Sketch {
    #[inline(always)]
    pub(super) fn add_one(&mut self, key: &[u8], weight: u64) -> Result<()> {
        match (&self.hashing, self.total.checked_add(weight)) {
            (Hashing::Rapid(hasher), Some(total)) if self.grid.adds_plainly => {
                self.total = total;
                let hash = hash_one(hasher, key);
                self.grid.add_plainly(&mut self.lines, hash, weight);
                Ok(())
            }
            _ => self.add_in_general(key, weight),
        }
    }

    #[inline(never)]
    fn add_in_general(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.check_added_key_len(key.len())?;
        let total = self.total_after(weight)?;
        if !self.counters_surely_hold(total) {
            self.check_counters_hold(key, weight, false)?;
        }
        let Self { grid, hashing, lines, top, settings, .. } = self;
        let before = std::mem::replace(&mut self.total, total);
        let (lines, digest) = (&mut **lines, hashing.digest_one(Portable::TOKEN, key));
        let estimate = with_fields!(grid.scheme, |fields| {
            let spots = grid.locate_one(fields, |row| digest.word(row));
            match settings.kind {
                Kind::CountMin => grid.add(fields, lines, spots, weight).min(total),
                Kind::Conservative => grid.raise_one(fields, lines, spots, weight, before),
                Kind::CountSketch => {
                    grid.add_with_signs(fields, lines, spots.clone(), weight.cast_signed());
                    let median = top.is_kept().then(|| grid.median(fields, lines, spots, total));
                    total.min(median.unwrap_or(0).max(0) as u64)
                }
            }
        });
        if top.is_kept() && weight > 0 && top.cares(estimate) {
            top.offer(key, digest.tag(), estimate, weight);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn add_many(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        let mut done = 0;
        if self.grid.adds_plainly
            && self.grid.goes_key_by_key(keys.len(), weights.is_some())
            && let Hashing::Rapid(hasher) = &self.hashing
        {
            done = self.grid.add_burst_plainly(
                &mut self.lines,
                &mut self.total,
                hasher,
                keys,
                weights,
            );
        }
        if done == keys.len() {
            return Ok(());
        }
        let rest = self.add_chunks(keys.slice(done..keys.len()), weights.map(|all| &all[done..]));
        rest.map_err(|stopped| stopped.error.after(done + stopped.done))
    }

    /// Adds a burst that is not empty, under any settings.
    #[inline(never)]
    fn add_chunks(&mut self, keys: Keys<'_>, weights: Option<&[u64]>) -> Result<(), BurstError> {
        if keys.len() <= ONE_BY_ONE {
            return self.add_one_by_one(keys, weights);
        }
        self.check_added_key_len(keys.key_len()).map_err(|error| error.after(0))?;
        dispatch!(self.grid.simd, |isa| {
            for (start, chunk) in keys.chunks(CHUNK) {
                let weights = weights.map(|weights| &weights[start..][..chunk.len()]);
                prefetch_following_weights(weights.unwrap_or_default());
                match self.total_if_surely_taken(chunk.len(), weights) {
                    Some(total) => {
                        self.add_chunk(isa, chunk, weights);
                        self.total = total;
                    }
                    // Some key may be refused, and the rows cannot stop halfway through a chunk.
                    None => self
                        .add_one_by_one(chunk, weights)
                        .map_err(|stopped| stopped.error.after(start + stopped.done))?,
                }
            }
            Ok(())
        })
    }

    #[inline(never)]
    fn add_one_by_one(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        keys.iter().enumerate().try_for_each(|(i, key)| {
            self.add_one(key, weight_at(weights, i)).map_err(|error| error.after(i))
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
        let (grid, lines) = (&self.grid, &mut *self.lines);
        let digest = self.hashing.digest_one(Portable::TOKEN, key);
        with_fields!(grid.scheme, |fields| {
            let spots = grid.locate_one(fields, |row| digest.word(row));
            match self.settings.kind {
                Kind::CountSketch => {
                    grid.add_with_signs(fields, lines, spots, -weight.cast_signed())
                }
                _ => grid.subtract(fields, lines, spots, weight),
            }
        });
        self.total -= weight;
        if self.top.is_kept() && weight > 0 {
            let estimate = self.estimate(key);
            self.top.withdraw(key, digest.tag(), estimate, weight);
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

    fn check_removal(&self, key: &[u8], weight: u64) -> Result<()> {
        ensure(
            self.settings.removable,
            Error::unsupported(c"only a removable Count-Min or a Count Sketch can remove"),
        )?;
        self.check_added_key_len(key.len())?;
        // A Count Sketch's estimate may be too low, so it proves nothing.
        let at_most = match self.settings.kind {
            Kind::CountSketch => self.total,
            _ => self.estimate(key),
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

    /// The total after a chunk of `len` keys, if it is plain that none will be refused.
    #[inline(always)]
    pub(super) fn total_if_surely_taken(&self, len: usize, weights: Option<&[u64]>) -> Option<u64> {
        let total = self.total_after(weights.map_or(Some(len as u64), quick_sum)?).ok()?;
        self.counters_surely_hold(total).then_some(total)
    }

    /// No counter exceeds the total, except in a Count Sketch from which absent keys were removed.
    #[inline]
    pub(super) fn counters_surely_hold(&self, total: u64) -> bool {
        self.settings.counters != Counters::Fixed32
            || total <= u32::MAX.into() && self.settings.kind != Kind::CountSketch
    }

    /// Checks that a key's 32-bit counters can take an update.
    fn check_counters_hold(&self, key: &[u8], weight: u64, removing: bool) -> Result<()> {
        let digest = self.hashing.digest_one(Portable::TOKEN, key);
        let spots = self.grid.locate_one(Fixed::<u32>::default(), |row| digest.word(row));
        self.check_spots_hold(spots, weight, removing)
    }

    pub(super) fn check_spots_hold(
        &self,
        spots: impl KeySpots,
        weight: u64,
        removing: bool,
    ) -> Result<()> {
        let mut holds = spots.map(|spot| {
            let spot = spot.borrow();
            let count = with_fields!(self.grid.scheme, |fields| fields
                .get(spot.line_in(&self.lines), spot));
            let change = match self.settings.kind {
                Kind::CountSketch if removing => signed_for(spot, -weight.cast_signed()),
                Kind::CountSketch => signed_for(spot, weight.cast_signed()),
                _ => weight,
            };
            u32::try_from(self.grid.fold.sum(count, change)).is_ok()
        });
        // Conservative Update raises no counter above the least one's new value.
        let is_conservative = self.settings.kind == Kind::Conservative;
        ensure(
            if is_conservative { holds.any(|ok| ok) } else { holds.all(|ok| ok) },
            COUNTER_OVERFLOW,
        )
    }

    /// Adds a chunk of keys, none of which can be refused. The caller updates the total.
    #[inline(always)]
    fn add_chunk(&mut self, isa: impl Isa, keys: Keys<'_>, weights: Option<&[u64]>) {
        let (mut digests, mut spots) = (Digests::default(), Spots::new());
        self.hashing.digest(isa, keys, self.grid.rows, &mut digests);
        self.grid.locate(isa, &self.lines, &digests, keys.len(), &mut spots);
        let mut estimates = [u64::MAX; CHUNK];
        self.add_located(&spots, keys.len(), weights, &mut estimates);
        if self.top.is_kept() {
            cap_at_totals(&self.grid, &mut estimates[..keys.len()], weights, self.total);
            self.top.offer_chunk(keys, digests.row(0), &estimates, weights);
        }
    }

    /// Updates the counters of `len` keys. If there is a list, it lowers `estimates` to what each
    /// key read just after its update.
    #[inline(always)]
    pub(super) fn add_located(
        &mut self,
        spots: &Spots,
        len: usize,
        weights: Option<&[u64]>,
        estimates: &mut [u64; CHUNK],
    ) {
        let Self { grid, top, settings, .. } = self;
        let (lines, mut total) = (&mut *self.lines, self.total);
        with_fields!(grid.scheme, |fields| match settings.kind {
            Kind::CountMin if top.is_kept() =>
                grid.add_to_rows::<true>(fields, lines, (spots, len), weights, estimates),
            Kind::CountMin =>
                grid.add_to_rows::<false>(fields, lines, (spots, len), weights, estimates),
            Kind::Conservative => {
                for (i, estimate) in estimates[..len].iter_mut().enumerate() {
                    let weight = weight_at(weights, i);
                    *estimate = if let [a, b, c, d] = &spots[..]
                        && let four = [&a[i], &b[i], &c[i], &d[i]]
                        && let Some(new) = Grid::try_raise_four(fields, lines, four, weight, total)
                    {
                        new
                    } else {
                        grid.raise(fields, lines, column(spots, i), weight, total)
                    };
                    total += weight;
                }
            }
            Kind::CountSketch => {
                for (i, estimate) in estimates[..len].iter_mut().enumerate() {
                    grid.add_with_signs(
                        fields,
                        lines,
                        column(spots, i),
                        weight_at(weights, i).cast_signed(),
                    );
                    total += weight_at(weights, i);
                    if top.is_kept() {
                        *estimate =
                            grid.median(fields, lines, column(spots, i), total).max(0) as u64;
                    }
                }
            }
        });
    }
}
