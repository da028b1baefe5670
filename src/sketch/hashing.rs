//! From keys to one word per key and row.

use arrayvec::ArrayVec;

use super::CHUNK;
use super::settings::Hash;
use crate::error::{Error, Result, ensure};
use crate::hash::{KeyHasher, splitmix};
use crate::keys::Keys;
use crate::memory::{Allocator, Buffer};
use crate::simd::{Isa, xor_all};

/// Eight rows' tabulation entries side by side, so that one vector XOR serves them all.
type Merged = [u32; 8];

pub(super) enum Hashing {
    Rapid(KeyHasher),
    /// An entry for each value of each key byte.
    Tabulation(Buffer<[Merged; 256]>),
}

/// The hashes of a chunk of keys: a word for each key and row, or one row's if they serve all.
/// Callers own it and lend it out, because moving it would cost as much as filling it.
#[derive(Default)]
pub(super) struct Digests(ArrayVec<[u64; CHUNK], 8>);

impl Hashing {
    pub(super) fn new(hash: Hash, seed: u64, allocator: Allocator) -> Result<Self> {
        let Hash::Tabulation { max_key_len } = hash else {
            return Ok(Self::Rapid(KeyHasher::new(seed)));
        };
        let mut tables = Buffer::<[Merged; 256]>::zeroed(max_key_len as usize, allocator)?;
        for (index, entry) in (0..).zip(tables.as_flattened_mut().as_flattened_mut()) {
            *entry = (splitmix(seed, index) >> 32) as u32;
        }
        Ok(Self::Tabulation(tables))
    }

    pub(super) fn table_bytes(&self) -> usize {
        match self {
            Self::Rapid(_) => 0,
            Self::Tabulation(tables) => tables.size_bytes(),
        }
    }

    #[inline]
    pub(super) fn check_key_len(&self, len: usize) -> Result<()> {
        ensure(
            !matches!(self, Self::Tabulation(tables) if len > tables.len()),
            Error::invalid(c"the key is longer than max_key_len"),
        )
    }

    /// Hashes at most a chunk of keys, whose length was checked, into empty `digests`.
    #[inline(always)]
    pub(super) fn digest(&self, isa: impl Isa, keys: Keys<'_>, rows: usize, digests: &mut Digests) {
        keys.prefetch_following();
        match self {
            Self::Rapid(hasher) => {
                let (hasher, words) = (*hasher, &mut digests.push_row()[..keys.len()]);
                keys.for_each(
                    #[inline(always)]
                    |i, key| words[i] = hasher.hash(key),
                );
            }
            Self::Tabulation(tables) => {
                let mut merged = [Merged::default(); CHUNK];
                keys.for_each(
                    #[inline(always)]
                    |i, key| merged[i] = tabulate(isa, tables, key),
                );
                for row in 0..rows {
                    for (word, merged) in digests.push_row().iter_mut().zip(&merged) {
                        *word = merged[row].into();
                    }
                }
            }
        }
    }

    /// The words of one key whose length was checked.
    #[inline(always)]
    pub(super) fn digest_one(&self, isa: impl Isa, key: &[u8]) -> Digest {
        match self {
            Self::Rapid(hasher) => Digest([hasher.hash(key); 8]),
            Self::Tabulation(tables) => Digest(tabulate(isa, tables, key).map(u64::from)),
        }
    }
}

#[inline(always)]
fn tabulate(isa: impl Isa, tables: &[[Merged; 256]], key: &[u8]) -> Merged {
    xor_all(
        isa,
        tables[..key.len()].iter().zip(key).map(|(table, &byte)| &table[usize::from(byte)]),
    )
}

impl Digests {
    #[inline(always)]
    pub(super) fn push_row(&mut self) -> &mut [u64; CHUNK] {
        let row = self.0.len();
        self.0.push([0; CHUNK]);
        &mut self.0[row]
    }

    /// Each key's word for `row`. The top-k list finds a key by the low half of its first.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[u64; CHUNK] {
        &self.0[row.min(self.0.len() - 1)]
    }
}

/// One key's word for each of eight rows. Any later rows repeat them.
pub(super) struct Digest([u64; 8]);

impl Digest {
    #[inline(always)]
    pub(super) fn word(&self, row: usize) -> u64 {
        self.0[row % self.0.len()]
    }

    /// The word by which the top-k list finds the key.
    #[inline(always)]
    pub(super) fn tag(&self) -> u32 {
        self.0[0] as u32
    }
}
