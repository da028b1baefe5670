//! TopK's adds and gets.

use super::TopK;
use super::bytes::{ANY_LEN, Weighted, has_key};
use super::chunk::{CHUNK, Chunk, first_items};
use super::list::count_of;
use crate::error::{BurstError, Error, Result, ensure};
use crate::keys::Keys;
use crate::simd::{Isa, dispatch, prefetch};

/// `by_len!(len, |LEN| body)` gives the common key lengths code of their own.
macro_rules! by_len {
    ($len:expr, |$constant:ident| $body:expr) => {
        by_len!($len, $constant, $body, 4, 8, 13, 16, 37)
    };
    ($len:expr, $constant:ident, $body:expr, $($common:literal),*) => {
        match $len {
            $($common => {
                const $constant: usize = $common;
                $body
            })*
            _ => {
                const $constant: usize = ANY_LEN;
                $body
            }
        }
    };
}

impl TopK {
    #[inline]
    pub(super) fn add_one(&mut self, key: &[u8], weight: u64) -> Result<()> {
        self.tracker.layout().check_len(key.len())?;
        ensure(weight <= u64::MAX - self.tracker.total(), Error::TOTAL_OVERFLOW)?;
        self.tracker.expect_weight(weight);
        by_len!(key.len(), |LEN| dispatch!(self.tracker.simd, |isa| {
            let weights = std::slice::from_ref(&weight);
            let items = Weighted::<LEN> { keys: Keys::single(key), weights };
            let hash = self.tracker.layout().hasher.hash(items.key(0));
            if let Some(candidate) = self.tracker.add(isa, &items, 0, hash) {
                self.tracker.admit(candidate, &{ items }, 0);
            }
        }));
        Ok(())
    }

    pub(super) fn add_many(
        &mut self,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        keys.check_weights(weights).map_err(|error| error.after(0))?;
        if !keys.is_empty() {
            self.tracker.layout().check_len(keys.key_len()).map_err(|error| error.after(0))?;
        }
        by_len!(keys.key_len(), |LEN| dispatch!(self.tracker.simd, |isa| {
            self.add_chunks::<LEN>(isa, keys, weights)
        }))
    }

    #[inline(always)]
    fn add_chunks<const LEN: usize>(
        &mut self,
        isa: impl Isa,
        keys: Keys<'_>,
        weights: Option<&[u64]>,
    ) -> Result<(), BurstError> {
        let mut chunk = Chunk::default();
        for (start, keys) in keys.chunks(CHUNK) {
            let weights = &weights.map_or(&[1; CHUNK][..], |all| &all[start..])[..keys.len()];
            // So few small weights cannot wrap, and a plain sum is vectorised.
            let (sum, bits) = (weights.iter())
                .fold((0_u64, 0), |(sum, bits), &weight| (sum.wrapping_add(weight), bits | weight));
            if bits > u64::MAX / CHUNK as u64 || sum > u64::MAX - self.tracker.total() {
                self.add_near_overflow(keys, weights, start)?;
                continue;
            }
            keys.prefetch_following();
            self.tracker.expect_weight(sum);
            let (items, hasher) = (Weighted::<LEN> { keys, weights }, self.tracker.layout().hasher);
            for (item, hash) in chunk.hashes[..keys.len()].iter_mut().enumerate() {
                *hash = hasher.hash(items.key(item));
            }
            self.tracker.add_chunk(isa, &items, first_items(keys.len()), &mut chunk, |_| ());
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn add_near_overflow(
        &mut self,
        keys: Keys<'_>,
        weights: &[u64],
        start: usize,
    ) -> Result<(), BurstError> {
        (start..).zip(keys.iter().zip(weights)).try_for_each(|(index, (key, &weight))| {
            self.add_one(key, weight).map_err(|error| error.after(index))
        })
    }

    #[inline]
    pub(super) fn get_one(&self, key: &[u8]) -> Result<u64> {
        self.tracker.layout().check_len(key.len())?;
        Ok(by_len!(key.len(), |LEN| dispatch!(self.tracker.simd, |isa| {
            let key = if LEN == ANY_LEN { key } else { &key[..LEN] };
            self.estimate(isa, key, self.tracker.layout().hasher.hash(key))
        })))
    }

    pub(super) fn get_many(&self, keys: Keys<'_>, counts: &mut [u64]) -> Result<()> {
        keys.check_results(counts)?;
        if !keys.is_empty() {
            self.tracker.layout().check_len(keys.key_len())?;
        }
        let hasher = self.tracker.layout().hasher;
        dispatch!(self.tracker.simd, |isa| {
            let mut hashes = [0; CHUNK];
            for (start, keys) in keys.chunks(CHUNK) {
                keys.for_each(
                    #[inline(always)]
                    |i, key| {
                        hashes[i] = hasher.hash(key);
                        prefetch(self.tracker.table.line(hashes[i]));
                    },
                );
                keys.for_each(
                    #[inline(always)]
                    |i, key| counts[start + i] = self.estimate(isa, key, hashes[i]),
                );
            }
        });
        Ok(())
    }

    #[inline(always)]
    fn estimate(&self, isa: impl Isa, key: &[u8], hash: u64) -> u64 {
        match self.tracker.list.find_by(isa, hash, |records, at| has_key(records, at, key)) {
            Some((_, record)) => count_of(record),
            None => self.tracker.bound(hash),
        }
    }
}
