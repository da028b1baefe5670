//! Which writer prefers which parts. It only affects speed: a part that stays with one writer
//! stays in one core's cache.

use std::ops::Range;

/// Shares the parts among the writers that have posted lately, so that idle ones get none.
#[derive(Default)]
pub(super) struct Affinity {
    /// A bit for each writer number, modulo 64, that posted in this round and in the one before.
    rounds: [u64; 2],
    posts: u32,
}

impl Affinity {
    /// A round lasts this many posts for each active writer.
    const ROUND: u32 = 8;

    /// Records a post from `writer`, and returns its share of `parts`.
    pub(super) fn share(&mut self, writer: usize, parts: usize) -> Range<usize> {
        let bit = 1 << (writer % 64);
        self.rounds[0] |= bit;
        let active = self.rounds[0] | self.rounds[1];
        self.posts += 1;
        if self.posts >= Self::ROUND * active.count_ones() {
            *self = Self { rounds: [0, self.rounds[0]], posts: 0 };
        }
        share((active & (bit - 1)).count_ones() as usize, active.count_ones() as usize, parts)
    }
}

/// The parts of the thread with this `rank` among `threads`.
pub(super) fn share(rank: usize, threads: usize, parts: usize) -> Range<usize> {
    rank * parts / threads..(rank + 1) * parts / threads
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_writers_parts_pass_to_the_others() {
        let mut affinity = Affinity::default();
        let mut last_of = |writers: &[usize]| {
            let rounds =
                (0..100).map(|_| writers.iter().map(|&writer| affinity.share(writer, 4)).collect());
            rounds.collect::<Vec<Vec<_>>>().pop().unwrap()
        };
        assert_eq!(last_of(&[0, 5, 9]), [0..1, 1..2, 2..4]);
        assert_eq!(last_of(&[0, 9]), [0..2, 2..4]);
        assert_eq!(last_of(&[5]).pop(), Some(0..4));
    }
}
