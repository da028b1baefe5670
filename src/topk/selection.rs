//! Choosing members to drop, so that the `k` heaviest stay and no add stalls.
//!
//! A round has three phases:
//!
//! 1. From a sample of the counts, pick a *cutoff* that about an eighth of the members are below.
//! 2. Count the members that reach it, to prove that at least `k` do.
//! 3. Drop those below it, and enough of those at it, for as long as `k` remain.
//!
//! Counts only rise, so the proof still holds when adds come between the phases. A long list
//! therefore starts a round before it is full, and visits a few members for each one that enters.
//! A short list is its own sample, and does the whole round at once.

use arrayvec::ArrayVec;

use crate::hash::{reduce, splitmix};

const SAMPLE: usize = 256;
/// A round drops one member in so many. Dropping fewer keeps the threshold lower and more counts
/// exact, but takes more rounds.
const DROP_ONE_IN: usize = 8;
/// Members to visit for each that enters. A round visits each twice, so it is over after a
/// sixteenth of the capacity has entered.
const PACE: usize = 32;

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    /// Members are visited from the last to the first, and `left` are still to come.
    Count {
        cutoff: u64,
        left: usize,
        reached: usize,
        lightest: u64,
    },
    Drop {
        cutoff: u64,
        left: usize,
        spare_ties: usize,
    },
}

#[derive(Default)]
pub(super) struct Selection {
    phase: Phase,
    rounds: u64,
}

impl Selection {
    /// How many members to visit before one more enters.
    pub(super) fn visits_due(&self, len: usize, capacity: usize) -> usize {
        let is_nearly_full = capacity > SAMPLE && len >= capacity - capacity / 12;
        match self.phase {
            _ if len == capacity => usize::MAX,
            Phase::Idle if !is_nearly_full => 0,
            // A list that was loaded or merged can start a round later than it should have.
            _ => PACE.max(2 * capacity / (capacity - len)),
        }
    }

    /// The next member to drop, or `None` when the round ends or `visits` are used up. The caller
    /// must move the last member into its place. A list has room for at least 1.5 `k`.
    pub(super) fn next_to_drop(
        &mut self,
        (len, k): (usize, usize),
        count_of: impl Fn(usize) -> u64,
        visits: &mut usize,
    ) -> Option<usize> {
        while *visits > 0 {
            match &mut self.phase {
                Phase::Idle => {
                    let cutoff = self.pick_cutoff(len, &count_of);
                    self.phase = Phase::Count { cutoff, left: len, reached: 0, lightest: u64::MAX };
                }
                &mut Phase::Count { cutoff, left: 0, reached, lightest } => {
                    let wanted = len.div_ceil(DROP_ONE_IN).saturating_sub(len - reached);
                    // After an unlucky sample only the lightest is sure to be spare.
                    let (cutoff, spare_ties) = (reached.checked_sub(k))
                        .map_or((lightest, 1), |spare| (cutoff, spare.min(wanted)));
                    self.phase = Phase::Drop { cutoff, left: len, spare_ties };
                }
                Phase::Count { cutoff, left, reached, lightest } => {
                    let next = left.saturating_sub(*visits);
                    for count in (next..*left).map(&count_of) {
                        *reached += usize::from(count >= *cutoff);
                        *lightest = count.min(*lightest);
                    }
                    (*visits, *left) = (*visits - (*left - next), next);
                }
                Phase::Drop { left: 0, .. } => {
                    self.phase = Phase::Idle;
                    break;
                }
                Phase::Drop { cutoff, left, spare_ties } => {
                    let is_spare = |count| count < *cutoff || (count == *cutoff && *spare_ties > 0);
                    let last = left.saturating_sub(*visits);
                    let spare = (last..*left).rev().find(|&member| is_spare(count_of(member)));
                    let next = spare.unwrap_or(last);
                    (*visits, *left) = (*visits - (*left - next), next);
                    if spare.is_some() {
                        *spare_ties -= usize::from(count_of(next) == *cutoff);
                        return spare;
                    }
                }
            }
        }
        None
    }

    fn pick_cutoff(&mut self, len: usize, count_of: impl Fn(usize) -> u64) -> u64 {
        self.rounds += 1;
        let draw = |i| reduce(splitmix(self.rounds, i as u64), len as u64) as usize;
        let members = (0..len.min(SAMPLE)).map(|i| if len <= SAMPLE { i } else { draw(i) });
        let mut sample: ArrayVec<u64, SAMPLE> = members.map(count_of).collect();
        let rank = sample.len().div_ceil(DROP_ONE_IN);
        *sample.select_nth_unstable(rank).1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_k_heaviest_stay_and_a_long_list_never_fills() {
        let mut rng = testkit::Rng::with_seed(1);
        for (k, spread) in [(1, 5), (100, 1), (100, 1000), (400, 1), (400, 3), (400, 1 << 20)] {
            let capacity = k + usize::div_ceil(k, 2);
            let (mut selection, mut counts) = (Selection::default(), Vec::<u64>::new());
            for turn in 0..4000 {
                let mut visits = selection.visits_due(counts.len(), capacity);
                assert!(capacity <= SAMPLE || visits <= 4 * PACE);
                while let Some(member) =
                    selection.next_to_drop((counts.len(), k), |i| counts[i], &mut visits)
                {
                    let dropped = counts.swap_remove(member);
                    assert!(counts.iter().filter(|&&count| count >= dropped).count() >= k);
                }
                assert!(counts.len() < capacity);
                counts.push(turn / 500 + rng.u64(..spread));
                let grown = rng.usize(..counts.len());
                counts[grown] += rng.u64(..spread);
            }
        }
    }
}
