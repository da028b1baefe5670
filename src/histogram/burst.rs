//! Operations on many keys, in order.

use super::bucket::Place;
use super::pipeline::Pipeline;
use super::probes::{CHUNK, Probes};
use super::table::Table;
use super::tails::{Form, with_form};
use crate::error::BurstError;
use crate::keys::Keys;
use crate::simd::{Isa, dispatch};

impl Table {
    /// From key `next` on, adds weights for as long as that only changes a low word in a home
    /// bucket. Returns the first key that needs more.
    #[inline(always)]
    fn add_run(
        &mut self,
        isa: impl Isa,
        form: Form,
        (keys, probes): (Keys<'_>, &Probes),
        weight: impl Fn(usize) -> u64,
        mut next: usize,
    ) -> usize {
        let (buckets, tails) = (&mut *self.buckets, self.tails.view());
        let mut total = self.content.total;
        // Each weight that the loop takes fits 16 bits. With room for a chunk of those, it need not
        // check the total.
        if total > u64::MAX - CHUNK as u64 * u64::from(u16::MAX) {
            return next;
        }
        while next < keys.len().min(CHUNK) {
            let probe = probes.probe(next);
            let bucket = &mut buckets[probe.home as usize];
            let slot = bucket.first_match(isa, probes.tags[next]);
            let added = slot < bucket.len()
                && tails.holds(form, Place { bucket: probe.home, slot }, probe, keys.at(next))
                && bucket.try_add_low(slot, weight(next));
            if !added {
                break;
            }
            total += weight(next);
            next += 1;
        }
        self.content.total = total;
        next
    }

    #[inline(always)]
    fn add_chunk(
        &mut self,
        isa: impl Isa,
        form: Form,
        (keys, probes): (Keys<'_>, &Probes),
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let mut next = 0;
        while next < keys.len() {
            next = match weights {
                None => self.add_run(isa, form, (keys, probes), |_| 1, next),
                Some(weights) => self.add_run(isa, form, (keys, probes), |i| weights[i], next),
            };
            if let Some(key) = keys.get(next) {
                let weight = weights.map_or(1, |weights| weights[next]);
                self.add_probed(isa, form, probes.probe(next), key, weight)
                    .map_err(|error| error.after(next))?;
                next += 1;
            }
        }
        Ok(())
    }

    pub(super) fn add_burst(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        dispatch!(self.simd, |isa| {
            let mut pipeline = Pipeline::new(keys);
            while let Some((start, keys, probes)) = pipeline.next(isa, self) {
                let weights = weights.map(|weights| &weights[start..][..keys.len()]);
                with_form!(self, |FORM| self.add_chunk(isa, FORM, (keys, probes), weights))
                    .map_err(|stop| stop.error.after(start + stop.done))?;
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
            let mut pipeline = Pipeline::new(keys);
            while let Some((start, keys, probes)) = pipeline.next(isa, self) {
                for (i, key) in keys.iter().enumerate() {
                    let weight = weights.map_or(1, |weights| weights[start + i]);
                    self.remove_probed(isa, probes.probe(i), key, weight)
                        .map_err(|error| error.after(start + i))?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn get_burst(&self, keys: Keys<'_>, counts: &mut [u64]) {
        dispatch!(self.simd, |isa| {
            let mut pipeline = Pipeline::new(keys);
            while let Some((start, keys, probes)) = pipeline.next(isa, self) {
                let counts = &mut counts[start..][..keys.len()];
                with_form!(self, |FORM| for (i, count) in counts.iter_mut().enumerate() {
                    let place = self.find(isa, FORM, probes.probe(i), keys.at(i));
                    *count = place.map_or(0, |place| self.count_at(place));
                });
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use crate::simd::Simd;
    use crate::{Histogram, Keys, Snapshot, Tally};

    #[test]
    fn every_level_gives_the_bytes_of_single_updates() {
        let ranks = testkit::zipf_stream(20_000, 5000, 0.8, 1);
        let weights: Vec<u64> = ranks.iter().map(|rank| 1 << (rank % 20)).collect();
        for key_len in [2, 3, 4, 6, 8, 13, 16, 37] {
            let key = |&rank| testkit::key_of::<64>(rank).into_iter().take(key_len);
            let bytes: Vec<u8> = ranks.iter().flat_map(key).collect();
            let keys = Keys::packed(&bytes, key_len).unwrap();
            let settings = Histogram::builder().key_len(key_len).grow(true);

            let mut single = settings.clone().build().unwrap();
            keys.iter().zip(&weights).for_each(|(key, &weight)| single.add(key, weight).unwrap());
            let expected: Vec<_> = keys.iter().map(|key| single.get(key).unwrap()).collect();
            for simd in Simd::available() {
                let mut burst = settings.clone().build().unwrap();
                burst.table.simd = simd;
                burst.add_burst(keys, Some(&weights)).unwrap();
                assert!(burst.save() == single.save(), "{simd:?}, {key_len} bytes");
                let mut counts = vec![0; keys.len()];
                burst.get_burst(keys, &mut counts).unwrap();
                assert_eq!(counts, expected);
            }
        }
    }
}
