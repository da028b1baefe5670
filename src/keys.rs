//! A burst of equally long keys, wherever they lie.

use std::marker::PhantomData;
use std::ops::Range;

use crate::error::{Error, Result, ensure};
use crate::hash::KeyHasher;
use crate::memory::CACHE_LINE;
use crate::simd::prefetch;

/// A borrowed burst of equally long keys: packed, inside larger records, or behind pointers.
///
/// ```
/// use flowtally::Keys;
///
/// let addresses = [[10, 0, 0, 1], [10, 0, 0, 2]];
/// assert_eq!(Keys::from(&addresses).get(1), Some(&[10, 0, 0, 2][..]));
///
/// let records = b"ab..cd..ef";
/// assert_eq!(Keys::strided(records, 2, 4, 3)?.get(2), Some(&b"ef"[..]));
/// # Ok::<(), flowtally::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Keys<'a> {
    /// For each `i < len`, `base + i * stride` is a key, or if `indirect` a pointer to one.
    base: *const u8,
    stride: usize,
    len: usize,
    key_len: usize,
    indirect: bool,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: it is a shared borrow of bytes.
unsafe impl Send for Keys<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Keys<'_> {}

impl<'a> Keys<'a> {
    /// Keys of `key_len` bytes that lie end to end and fill `bytes`.
    pub fn packed(bytes: &'a [u8], key_len: usize) -> Result<Self> {
        ensure(
            key_len > 0 && bytes.len().is_multiple_of(key_len),
            Error::invalid(c"key_len must be above 0 and divide the length of the keys"),
        )?;
        Self::strided(bytes, key_len, key_len, bytes.len() / key_len)
    }

    /// `len` keys of `key_len` bytes, the i-th at `bytes[i * stride]`.
    #[inline]
    pub fn strided(bytes: &'a [u8], key_len: usize, stride: usize, len: usize) -> Result<Self> {
        ensure(
            Self::span(key_len, stride, len).is_some_and(|span| span <= bytes.len()),
            Error::invalid(c"the last key ends beyond the buffer"),
        )?;
        let base = bytes.as_ptr();
        Ok(Self { base, stride, len, key_len, indirect: false, borrow: PhantomData })
    }

    /// Keys that lie anywhere, such as in packet buffers.
    pub fn gather<const N: usize>(keys: &'a [&'a [u8; N]]) -> Self {
        // SAFETY: a reference to an array is a pointer to its `N` bytes.
        unsafe { Self::from_pointers(keys.as_ptr().cast(), N, keys.len()) }
    }

    /// A burst of one.
    #[inline]
    pub(crate) fn single(key: &'a [u8]) -> Self {
        let (base, key_len) = (key.as_ptr(), key.len());
        Self { base, stride: 0, len: 1, key_len, indirect: false, borrow: PhantomData }
    }

    /// # Safety
    /// For `'a`, `pointers` is a readable array of `len` non-null pointers to `key_len` readable
    /// bytes each.
    #[inline]
    pub(crate) unsafe fn from_pointers(
        pointers: *const *const u8,
        key_len: usize,
        len: usize,
    ) -> Self {
        let (base, stride) = (pointers.cast(), size_of::<*const u8>());
        Self { base, stride, len, key_len, indirect: true, borrow: PhantomData }
    }

    /// The bytes from the start of the first strided key to the end of the last.
    #[inline]
    pub(crate) fn span(key_len: usize, stride: usize, len: usize) -> Option<usize> {
        match len.checked_sub(1) {
            None => Some(0),
            Some(last) => last.checked_mul(stride)?.checked_add(key_len),
        }
    }

    /// The number of keys.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no keys.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The length of each key in bytes.
    #[inline]
    pub fn key_len(&self) -> usize {
        self.key_len
    }

    /// Key `index`, if there is one.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&'a [u8]> {
        (index < self.len).then(|| self.at(index))
    }

    /// The keys in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &'a [u8]> + use<'a> {
        let keys = *self;
        (0..keys.len).map(move |index| keys.at(index))
    }

    /// All the keys' bytes, if they lie end to end.
    #[inline(always)]
    pub(crate) fn as_packed(&self) -> Option<&'a [u8]> {
        // SAFETY: with no gaps, every one of these bytes belongs to a key.
        (!self.indirect && self.stride == self.key_len)
            .then(|| unsafe { std::slice::from_raw_parts(self.base, self.len * self.key_len) })
    }

    /// Key `index`, which must exist.
    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> &'a [u8] {
        assert!(index < self.len);
        // SAFETY: the index is in range, so the invariant of `base` applies.
        unsafe {
            let place = self.base.add(index * self.stride);
            let key =
                if self.indirect { place.cast::<*const u8>().read_unaligned() } else { place };
            std::slice::from_raw_parts(key, self.key_len)
        }
    }

    #[inline(always)]
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        let base = self.base.wrapping_add(range.start.wrapping_mul(self.stride));
        Self { base, len: range.end - range.start, ..*self }
    }

    /// The burst in pieces of at most `size` keys, each with the index of its first.
    #[inline(always)]
    pub(crate) fn chunks(self, size: usize) -> impl Iterator<Item = (usize, Self)> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let start = next;
            next += size.min(self.len - start);
            (start < next).then(|| (start, self.slice(start..next)))
        })
    }

    /// Calls `visit(i, key)` for each key. The common lengths get loops of their own, in which an
    /// `#[inline(always)]` closure sees a constant length.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize, &'a [u8])) {
        macro_rules! with_len {
            ($key_len:expr) => {{
                let keys = Self { key_len: $key_len, ..*self };
                for index in 0..keys.len {
                    visit(index, keys.at(index));
                }
            }};
        }
        match self.key_len {
            4 => with_len!(4),
            8 => with_len!(8),
            13 if !self.indirect => with_len!(13),
            13 => with_len!(13),
            37 => with_len!(37),
            _ => with_len!(self.key_len),
        }
    }

    /// Starts loading what follows packed keys. A caller that walks a long array in short bursts
    /// would otherwise wait for each one's keys, since the hardware sees no steady stream.
    #[inline(always)]
    pub(crate) fn prefetch_following(&self) {
        if !self.indirect && self.stride == self.key_len {
            let span = self.len * self.stride;
            for line in 0..span.div_ceil(CACHE_LINE).min(32) {
                prefetch(self.base.wrapping_add(2 * span + line * CACHE_LINE));
            }
        }
    }

    /// Checks that there is one weight for each key.
    #[inline]
    pub(crate) fn check_weights(&self, weights: Option<&[u64]>) -> Result<()> {
        ensure(
            weights.is_none_or(|weights| weights.len() == self.len),
            Error::invalid(c"weights must be as many as the keys"),
        )
    }

    /// Checks that there is one result for each key.
    #[inline]
    pub(crate) fn check_results<T>(&self, results: &[T]) -> Result<()> {
        ensure(results.len() == self.len, Error::invalid(c"results must be as many as the keys"))
    }
}

/// The weight of key `index` of a burst. Without `weights`, each key has 1.
#[inline(always)]
pub(crate) fn weight_at(weights: Option<&[u64]>, index: usize) -> u64 {
    weights.map_or(1, |weights| weights[index])
}

/// Starts loading what follows a chunk of weights, as [`Keys::prefetch_following`] does for keys.
#[inline(always)]
pub(crate) fn prefetch_following_weights(weights: &[u64]) {
    for line in 0..size_of_val(weights).div_ceil(CACHE_LINE) {
        prefetch(weights.as_ptr().wrapping_byte_add(2 * size_of_val(weights) + line * CACHE_LINE));
    }
}

/// The hash of a key that comes alone. Lengths of 8 to 16 bytes, the commonest, are hashed inline
/// after one test. All others take a call.
#[inline(always)]
pub(crate) fn hash_one(hasher: &KeyHasher, key: &[u8]) -> u64 {
    #[inline(never)]
    fn hash_any(hasher: &KeyHasher, key: &[u8]) -> u64 {
        hasher.hash(key)
    }
    if (8..=16).contains(&key.len()) { hasher.hash(key) } else { hash_any(hasher, key) }
}

impl<'a, const N: usize> From<&'a [[u8; N]]> for Keys<'a> {
    #[inline]
    fn from(keys: &'a [[u8; N]]) -> Self {
        let (base, len) = (keys.as_ptr().cast(), keys.len());
        Self { base, stride: N, len, key_len: N, indirect: false, borrow: PhantomData }
    }
}

impl<'a, const N: usize, const LEN: usize> From<&'a [[u8; N]; LEN]> for Keys<'a> {
    #[inline]
    fn from(keys: &'a [[u8; N]; LEN]) -> Self {
        keys.as_slice().into()
    }
}

impl<'a, const N: usize> From<&'a Vec<[u8; N]>> for Keys<'a> {
    #[inline]
    fn from(keys: &'a Vec<[u8; N]>) -> Self {
        keys.as_slice().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn collect(keys: Keys<'_>) -> Vec<&[u8]> {
        let mut seen = Vec::new();
        for (start, chunk) in keys.chunks(2) {
            chunk.for_each(|i, key| {
                assert_eq!(start + i, seen.len());
                seen.push(key);
            });
        }
        seen
    }

    #[test]
    fn every_layout_gives_the_same_keys() {
        let expected: [&[u8]; 3] = [b"ab", b"cd", b"ef"];
        assert_eq!(collect(Keys::packed(b"abcdef", 2).unwrap()), expected);
        assert_eq!(collect(Keys::strided(b"ab.cd.ef", 2, 3, 3).unwrap()), expected);
        assert_eq!(collect(Keys::gather(&[b"ab", b"cd", b"ef"])), expected);
        assert_eq!(collect(Keys::from(&[*b"ab", *b"cd", *b"ef"])), expected);
    }

    #[test]
    fn keys_beyond_the_buffer_are_refused() {
        assert!(Keys::packed(b"abc", 2).is_err());
        assert!(Keys::packed(b"", 0).is_err());
        assert!(Keys::strided(b"ab.cd.e", 2, 3, 3).is_err());
        assert!(Keys::strided(b"ab", 2, usize::MAX, 3).is_err());
    }
}
