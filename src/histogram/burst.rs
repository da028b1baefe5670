//! Operations on many keys: first every home bucket is asked for, then each is used.

use super::scramble::Probe;
use super::table::Table;
use super::tails::Form;
use crate::error::BurstError;
use crate::keys::Keys;
use crate::simd::{dispatch, prefetch};

/// How many keys' buckets are fetched together.
pub(super) const CHUNK: usize = 64;

/// Evaluates `body` with `form` as a constant, so that each form of tail gets a loop of its own.
macro_rules! with_form {
    ($table:expr, |$form:ident| $body:expr) => {
        with_form!($table, $form, $body, Empty Remainder Short Long)
    };
    ($table:expr, $form:ident, $body:expr, $($variant:ident)*) => {
        match $table.tails.form() {
            $(Form::$variant => {
                let $form = Form::$variant;
                $body
            })*
        }
    };
}

impl Table {
    #[inline(always)]
    fn fetch(&self, chunk: Keys<'_>, probes: &mut [Probe; CHUNK]) {
        chunk.for_each(
            #[inline(always)]
            |i, key| {
                probes[i] = self.scrambler.probe(key);
                prefetch(self.buckets.as_ptr().wrapping_add(probes[i].home as usize));
            },
        );
    }

    pub(super) fn add_burst(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        dispatch!(self.simd, |isa| {
            let mut probes = [Probe::default(); CHUNK];
            for (start, chunk) in keys.chunks(CHUNK) {
                self.fetch(chunk, &mut probes);
                with_form!(
                    self,
                    |form| for (i, &probe) in probes[..chunk.len()].iter().enumerate() {
                        let weight = weights.map_or(1, |weights| weights[start + i]);
                        self.add_probed(isa, form, probe, chunk.at(i), weight)
                            .map_err(|error| error.after(start + i))?;
                    }
                );
            }
            Ok(())
        })
    }

    pub(super) fn remove_burst(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        dispatch!(self.simd, |isa| {
            let mut probes = [Probe::default(); CHUNK];
            for (start, chunk) in keys.chunks(CHUNK) {
                self.fetch(chunk, &mut probes);
                for (i, &probe) in probes[..chunk.len()].iter().enumerate() {
                    let weight = weights.map_or(1, |weights| weights[start + i]);
                    self.remove_probed(isa, probe, chunk.at(i), weight)
                        .map_err(|error| error.after(start + i))?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn get_burst(&self, keys: Keys<'_>, counts: &mut [u64]) {
        dispatch!(self.simd, |isa| {
            let mut probes = [Probe::default(); CHUNK];
            for ((_, chunk), counts) in keys.chunks(CHUNK).zip(counts.chunks_mut(CHUNK)) {
                self.fetch(chunk, &mut probes);
                with_form!(self, |form| for (i, count) in counts.iter_mut().enumerate() {
                    let place = self.find(isa, form, probes[i], chunk.at(i));
                    *count = place.map_or(0, |place| self.count_at(place));
                });
            }
        });
    }
}
