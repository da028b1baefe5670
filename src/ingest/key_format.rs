//! What a writer keeps of a key. It can work this out while others change the table.

use arrayvec::ArrayVec;

use crate::error::{Error, Result, ensure};
use crate::hash::KeyHasher;
use crate::keys::Keys;
use crate::sketch::{MAX_WORDS, RowHasher};
use crate::tally::MAX_KEY_LEN;

pub(crate) enum KeyFormat {
    /// The key itself, which has this length.
    Key { len: usize },
    /// Its hash.
    Hash(KeyHasher),
    /// Its words for a sketch's rows, and the key too if there is a list.
    Rows(RowHasher),
}

/// Keys as a [`KeyFormat`] keeps them.
pub(crate) struct BufferedKeys<'a> {
    /// A column for each word of a key.
    pub(super) words: ArrayVec<&'a [u64], MAX_WORDS>,
    pub(super) keys: Option<Keys<'a>>,
    pub(super) weights: Option<&'a [u64]>,
}

impl KeyFormat {
    /// The words for each key.
    pub(super) fn words(&self) -> usize {
        match self {
            Self::Key { .. } => 0,
            Self::Hash(_) => 1,
            Self::Rows(hasher) => hasher.words(),
        }
    }

    /// The bytes to set aside for each key itself.
    pub(super) fn key_room(&self) -> usize {
        match self {
            Self::Key { len } => *len,
            Self::Rows(hasher) if hasher.has_list() => MAX_KEY_LEN,
            _ => 0,
        }
    }

    /// How many readings the rows leave for a sketch's list, for each key.
    pub(super) fn readings(&self) -> usize {
        match self {
            Self::Rows(hasher) => hasher.readings(),
            _ => 0,
        }
    }

    pub(super) fn table_bytes(&self) -> usize {
        match self {
            Self::Rows(hasher) => hasher.table_bytes(),
            _ => 0,
        }
    }

    #[inline(always)]
    pub(super) fn check_key_len(&self, key_len: usize) -> Result<()> {
        match self {
            Self::Key { len } => {
                ensure(key_len == *len, Error::invalid(c"key_len must be the histogram's"))
            }
            Self::Hash(_) => Ok(()),
            Self::Rows(hasher) => hasher.check_key_len(key_len),
        }
    }

    /// Writes each word of the keys to its `column`.
    #[inline(always)]
    pub(super) fn hash<'a>(&self, keys: Keys<'_>, mut column: impl FnMut(usize) -> &'a mut [u64]) {
        let hasher = match self {
            Self::Key { .. } => return,
            Self::Hash(hasher) => hasher,
            Self::Rows(hasher) => match hasher.as_key_hasher() {
                Some(hasher) => hasher,
                None => return hasher.tabulate(keys, &mut column),
            },
        };
        keys.prefetch_following();
        let (hasher, hashes) = (*hasher, &mut column(0)[..keys.len()]);
        keys.for_each(
            #[inline(always)]
            |i, key| hashes[i] = hasher.hash(key),
        );
    }
}

impl BufferedKeys<'_> {
    /// Key `index` alone.
    pub(super) fn single(&self, index: usize) -> Self {
        Self {
            words: self.words.iter().map(|column| &column[index..=index]).collect(),
            keys: self.keys.map(|keys| keys.slice(index..index + 1)),
            weights: self.weights.map(|weights| &weights[index..=index]),
        }
    }

    pub(super) fn weight(&self, index: usize) -> u64 {
        self.weights.map_or(1, |weights| weights[index])
    }
}

/// The sum of the weights of at most 2^32 keys.
pub(super) fn weight_of(len: usize, weights: Option<&[u64]>) -> u128 {
    let Some(weights) = weights else { return len as u128 };
    // A 128-bit sum would not be vectorised. So the weights' high and low 32 bits are summed apart,
    // and neither sum can overflow 64 bits.
    let (high, low) = weights
        .iter()
        .fold((0_u64, 0_u64), |(high, low), &w| (high + (w >> 32), low + (w & 0xffff_ffff)));
    (u128::from(high) << 32) + u128::from(low)
}
