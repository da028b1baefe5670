//! A cache line of eight [`Word`]s, in which a key has four counters.
//!
//! Row `r` takes byte `r` of the hash as its spot. The byte's lowest bit picks word `r` or word
//! `r + 4`, so one blend of the line's halves puts the key's four words in one vector.

#[cfg(target_arch = "aarch64")]
#[allow(unsafe_code)]
mod neon;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86;

use super::word::Word;
use crate::simd::Isa;

pub(super) type Line = [u64; 8];

/// Each row's word and spot.
#[inline(always)]
fn rows(hash: u64) -> [(usize, u8); 4] {
    let spots = hash.to_le_bytes();
    std::array::from_fn(|row| (row + 4 * usize::from(spots[row] & 1), spots[row]))
}

/// The least of a key's counters.
#[inline(always)]
pub(super) fn least(line: &Line, hash: u64) -> u64 {
    rows(hash).iter().fold(u64::MAX, |least, &(word, spot)| least.min(Word(line[word]).get(spot)))
}

/// Raises each of a key's counters to at least `value`.
pub(super) fn raise(line: &mut Line, hash: u64, value: u64) {
    for (word, spot) in rows(hash) {
        line[word] = Word(line[word]).raised(spot, value).0;
    }
}

/// The usual update: raises a key's counters to their least plus `weight`. It declines, and changes
/// nothing, if that is above `threshold` or needs a wider counter. Both numbers are below 2^60.
#[inline(always)]
pub(super) fn try_add<I: Isa>(
    _: I,
    line: &mut Line,
    hash: u64,
    weight: u64,
    threshold: u64,
) -> bool {
    #[allow(unsafe_code)]
    match I::LEVEL {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level.
        crate::simd::Level::Avx512 => unsafe {
            x86::try_add::<x86::Avx512>(line, hash, weight, threshold)
        },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the token proves the level.
        crate::simd::Level::Avx2 => unsafe {
            x86::try_add::<x86::Avx2>(line, hash, weight, threshold)
        },
        #[cfg(target_arch = "aarch64")]
        // SAFETY: the token proves the level.
        crate::simd::Level::Neon => unsafe { neon::try_add(line, hash, weight, threshold) },
        _ => try_add_portably(line, hash, weight, threshold),
    }
}

#[inline(always)]
fn try_add_portably(line: &mut Line, hash: u64, weight: u64, threshold: u64) -> bool {
    let rows = rows(hash).map(|(index, spot)| (index, spot, Word(line[index])));
    let estimate = least(line, hash) + weight;
    if estimate > rows.iter().fold(threshold, |limit, (.., word)| limit.min(word.limit())) {
        return false;
    }
    for (index, spot, word) in rows {
        line[index] += estimate.saturating_sub(word.get(spot)) << word.shift(spot);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::super::word::{SATURATED, tests::random_word};
    use super::*;
    use crate::simd::{Simd, dispatch};

    #[test]
    fn every_instruction_set_adds_as_the_slow_path_would() {
        let mut rng = testkit::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let line: Line = std::array::from_fn(|_| random_word(&mut rng).0);
            let (hash, weight) = (rng.u64(..), rng.u64(..SATURATED) >> rng.u32(..90).min(59));
            let estimate = least(&line, hash) + weight;
            let threshold = [estimate.saturating_sub(1), estimate, u64::MAX][rng.usize(..3)];
            let threshold = threshold.min(SATURATED);

            let mut raised = line;
            raise(&mut raised, hash, estimate);
            let is_widened = line.iter().zip(raised).any(|(old, new)| old >> 60 != new >> 60);
            let is_usual = estimate <= threshold && !is_widened;
            accepted += usize::from(is_usual);
            for simd in Simd::available() {
                let mut ours = line;
                let added = dispatch!(simd, |isa| try_add(isa, &mut ours, hash, weight, threshold));
                assert_eq!((added, ours), (is_usual, if is_usual { raised } else { line }));
            }
        }
        assert!((5_000..45_000).contains(&accepted), "{accepted}");
    }
}
