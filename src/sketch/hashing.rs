//! From keys to one word per key and row.

use super::settings::Hash;
use crate::error::{Error, Result, ensure};
use crate::hash::{KeyHasher, splitmix};
use crate::keys::Keys;
use crate::memory::{Allocator, Buffer};

/// Eight rows' tabulation entries side by side, so that one vector XOR serves them all.
type Merged = [u32; 8];

pub(super) enum Hashing {
    Rapid(KeyHasher),
    /// An entry for each value of each key byte.
    Tabulation(Buffer<[Merged; 256]>),
}

/// The hashes of up to `N` keys. Those past the last key are 0.
pub(super) enum Digests<const N: usize> {
    /// One word serves every row.
    Shared([u64; N]),
    PerRow([Merged; N]),
}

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

    /// Hashes at most `N` keys whose length was checked.
    #[inline(always)]
    pub(super) fn digest<const N: usize>(&self, keys: Keys<'_>) -> Digests<N> {
        assert!(keys.len() <= N);
        match self {
            Self::Rapid(hasher) => {
                let mut words = [0; N];
                keys.for_each(
                    #[inline(always)]
                    |i, key| words[i] = hasher.hash(key),
                );
                Digests::Shared(words)
            }
            Self::Tabulation(tables) => {
                let mut words = [Merged::default(); N];
                keys.for_each(
                    #[inline(always)]
                    |i, key| words[i] = tabulate(tables, key),
                );
                Digests::PerRow(words)
            }
        }
    }
}

#[inline(always)]
fn tabulate(tables: &[[Merged; 256]], key: &[u8]) -> Merged {
    let mut sum = Merged::default();
    for (table, &byte) in tables[..key.len()].iter().zip(key) {
        for (sum, entry) in sum.iter_mut().zip(&table[usize::from(byte)]) {
            *sum ^= entry;
        }
    }
    sum
}

impl<const N: usize> Digests<N> {
    /// Each key's word for `row`.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> [u64; N] {
        match self {
            Self::Shared(words) => *words,
            Self::PerRow(words) => {
                let mut column = [0; N];
                for (word, merged) in column.iter_mut().zip(words) {
                    *word = merged[row].into();
                }
                column
            }
        }
    }

    /// The word by which the top-k list finds key `index`.
    #[inline(always)]
    pub(super) fn tag(&self, index: usize) -> u32 {
        match self {
            Self::Shared(words) => words[index] as u32,
            Self::PerRow(words) => words[index][0],
        }
    }
}
