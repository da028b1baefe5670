//! The probes of a burst's next keys, made in short loops that the compiler turns into vector code.

use super::scramble::{Probe, Scrambler};
use crate::keys::Keys;

/// How many keys' buckets are fetched together.
pub(super) const CHUNK: usize = 64;
/// The keys that are scrambled in one step.
const LANES: usize = 16;

#[repr(align(64))]
pub(super) struct Probes {
    /// First each key's first word, then its fraction.
    words: [u64; CHUNK],
    lasts: [u64; CHUNK],
    pub homes: [u32; CHUNK],
    pub tags: [u16; CHUNK],
}

impl Probes {
    pub(super) const EMPTY: Self =
        Self { words: [0; _], lasts: [0; _], homes: [0; _], tags: [0; _] };

    #[inline(always)]
    pub(super) fn probe(&self, index: usize) -> Probe {
        Probe { home: self.homes[index], fraction: self.words[index], last: self.lasts[index] }
    }

    /// Takes in up to [`CHUNK`] keys.
    #[inline(always)]
    pub(super) fn fill(&mut self, scrambler: &Scrambler, keys: Keys<'_>) {
        // Packed integers can be read with plain vector loads.
        match (keys.as_packed(), keys.key_len()) {
            (Some(bytes), 4) => self.read_packed::<4>(scrambler, bytes),
            (Some(bytes), 8) => self.read_packed::<8>(scrambler, bytes),
            _ => keys.for_each(
                #[inline(always)]
                |i, key| (self.words[i % CHUNK], self.lasts[i % CHUNK]) = scrambler.read(key),
            ),
        }
        // The arms differ in what the compiler knows of the length.
        match keys.key_len() {
            4 => self.scramble(scrambler, 4, keys.len()),
            key_len @ ..=8 => self.scramble(scrambler, key_len, keys.len()),
            key_len @ 9..=16 => self.scramble(scrambler, key_len, keys.len()),
            key_len => self.scramble(scrambler, key_len, keys.len()),
        }
    }

    #[inline(always)]
    fn read_packed<const N: usize>(&mut self, scrambler: &Scrambler, bytes: &[u8]) {
        let keys = bytes.as_chunks::<N>().0;
        for ((word, last), key) in self.words.iter_mut().zip(&mut self.lasts).zip(keys) {
            (*word, *last) = scrambler.read(key);
        }
    }

    #[inline(always)]
    fn scramble(&mut self, scrambler: &Scrambler, key_len: usize, len: usize) {
        for i in 0..len.next_multiple_of(LANES).min(CHUNK) {
            let probe = scrambler.scramble(key_len, self.words[i], self.lasts[i]);
            (self.homes[i], self.words[i], self.tags[i]) =
                (probe.home, probe.fraction, probe.tag());
        }
    }
}
