//! Making room in a bucket by moving keys to their other buckets.
//!
//! A breadth-first search finds the shortest *chain*: a key leaves the full bucket for its other
//! one, from which another key may have to leave in turn, until some bucket has room. A bucket can
//! lack words as well as slots, so a wide count may need several chains. Every move is planned
//! before the first is made, so a search that fails changes nothing.

use super::bucket::{KEY_WORDS, MAX_DIGITS, Place, WORDS};
use super::scramble::AWAY;
use super::table::Table;

/// The most buckets whose keys one search tries to move.
const MAX_VISITS: usize = 64;
/// The most moves in a chain.
const MAX_CHAIN: usize = 4;
/// Each chain takes one key out of the bucket, and a wide count may need several to leave.
const MAX_MOVES: usize = MAX_CHAIN * (KEY_WORDS + MAX_DIGITS).div_ceil(KEY_WORDS);

/// The room that is wanted.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub bucket: u32,
    pub words: usize,
    /// The slot of the key that wants the words, and stays. Without one, a slot is wanted too.
    pub grower: Option<usize>,
}

/// A key of `words` words goes from `slot` of bucket `from` to bucket `to`.
#[derive(Clone, Copy, Default)]
struct Move {
    from: u32,
    to: u32,
    slot: u8,
    words: u8,
}

impl Move {
    fn source(self) -> Place {
        Place { bucket: self.from, slot: self.slot.into() }
    }
}

/// A move into a full bucket, which some later move must make possible.
#[derive(Clone, Copy, Default)]
struct Visit {
    arrival: Move,
    /// The visit to the bucket that the key leaves.
    parent: u8,
    depth: u8,
}

/// Moves in the order in which they can be made.
#[derive(Default)]
struct MovePlan {
    moves: [Move; MAX_MOVES],
    len: usize,
}

impl MovePlan {
    fn moves(&self) -> &[Move] {
        &self.moves[..self.len]
    }

    fn push(&mut self, step: Move) {
        self.moves[self.len] = step;
        self.len += 1;
    }

    /// Whether `bucket` will have room for `keys` more keys and `words` more words.
    #[inline]
    fn leaves_room(&self, table: &Table, bucket: u32, keys: usize, words: usize) -> bool {
        let now = table.bucket(bucket);
        let (mut keys, mut words) = (now.len() + keys, now.used_words() + words);
        for step in self.moves() {
            if step.to == bucket {
                (keys, words) = (keys + 1, words + usize::from(step.words));
            } else if step.from == bucket {
                (keys, words) = (keys - 1, words - usize::from(step.words));
            }
        }
        keys <= table.geometry.slots && words <= WORDS
    }

    /// Appends the shortest chain that takes a key out of the bucket that needs room.
    fn add_chain(&mut self, table: &Table, need: Need) -> Option<()> {
        let mut visits = [Visit::default(); MAX_VISITS];
        visits[0].arrival.to = need.bucket;
        let (mut next, mut queued) = (0, 1);
        while next < queued {
            let Visit { arrival, depth, .. } = visits[next];
            let (from, bucket) = (arrival.to, table.bucket(arrival.to));
            // The latest keys go first: they tend to be light, and a key is slower away from home.
            for slot in (0..bucket.len()).rev() {
                let words = bucket.words_of(slot);
                let helps = match depth {
                    0 => need.grower != Some(slot),
                    _ => {
                        let growth = usize::from(arrival.words).saturating_sub(words);
                        self.leaves_room(table, from, 0, growth)
                    }
                };
                let to = table.scrambler.other_bucket(from, bucket.tag(slot));
                let step = Move { from, to, slot: slot as u8, words: words as u8 };
                if !helps
                    || self.moves().iter().any(|planned| planned.source() == step.source())
                    || path(&visits, next).any(|earlier| earlier.from == to)
                {
                    continue;
                }
                if self.leaves_room(table, to, 1, words) {
                    self.push(step);
                    path(&visits, next).for_each(|earlier| self.push(earlier));
                    return Some(());
                }
                if queued < MAX_VISITS && usize::from(depth) + 1 < MAX_CHAIN {
                    visits[queued] = Visit { arrival: step, parent: next as u8, depth: depth + 1 };
                    queued += 1;
                }
            }
            next += 1;
        }
        None
    }
}

/// The moves that lead to visit `index`, last first.
fn path(visits: &[Visit], index: usize) -> impl Iterator<Item = Move> {
    std::iter::successors(Some(visits[index]), |visit| Some(visits[usize::from(visit.parent)]))
        .take_while(|visit| visit.depth > 0)
        .map(|visit| visit.arrival)
}

impl Table {
    /// Meets `need`, if a bounded search can. Returns the slot that has the room: the grower's,
    /// which may have changed, or the first free one.
    pub(super) fn make_room(&mut self, need: Need) -> Option<usize> {
        let mut plan = MovePlan::default();
        while !plan.leaves_room(self, need.bucket, need.grower.is_none().into(), need.words) {
            plan.add_chain(self, need)?;
        }
        let mut grower = need.grower.map(|slot| Place { bucket: need.bucket, slot });
        for index in 0..plan.len {
            let step = plan.moves[index];
            let shifted = self.relocate(step.source(), step.to);
            for later in &mut plan.moves[index + 1..plan.len] {
                if later.source() == shifted {
                    later.slot = step.slot;
                }
            }
            if grower == Some(shifted) {
                grower = Some(step.source());
            }
        }
        Some(grower.map_or(self.bucket(need.bucket).len(), |place| place.slot))
    }

    /// Moves a key to its other bucket, and returns where the key that fills the gap came from.
    fn relocate(&mut self, from: Place, to: u32) -> Place {
        let (tag, count) = (self.bucket(from.bucket).tag(from.slot), self.count_at(from));
        if tag & AWAY == 0 {
            self.bucket_mut(from.bucket).mark_spilled();
        }
        let slot = self.bucket_mut(to).push(tag ^ AWAY, count);
        self.tails.copy(from, Place { bucket: to, slot });
        self.vacate(from)
    }
}
