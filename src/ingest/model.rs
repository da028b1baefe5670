//! The real lock and sequencer, on loom's atomics. Keys and rows are loom cells, so that any access
//! that the protocol fails to order is reported as a race.

#![expect(clippy::duplicate_mod, reason = "the same source is compiled against loom")]
#![allow(dead_code, reason = "the models use only the protocol")]

#[path = "lock.rs"]
mod lock;
#[path = "sequencer.rs"]
mod sequencer;

mod sync {
    pub(super) use loom::sync::atomic::{AtomicBool, AtomicU64};

    #[derive(Default)]
    pub(super) struct Backoff(());

    impl Backoff {
        pub(super) fn snooze(&self) {
            loom::thread::yield_now();
        }
    }
}

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread;
use sequencer::{Partition, Work};

use super::span::{SLOTS, Span};
use super::{affinity, span};

type Sequencer = sequencer::Sequencer<Logs>;

/// A key that the parts may not take one by one.
const HEAVY: u8 = 99;

/// Each part logs the keys that it is given.
struct Logs {
    batch: usize,
    leaders: usize,
    rings: Vec<UnsafeCell<u8>>,
    parts: Vec<UnsafeCell<Vec<u8>>>,
    /// Written by each leader and read by the followers, for each key.
    readings: Vec<Vec<UnsafeCell<u8>>>,
}

// SAFETY: loom checks every access.
unsafe impl Sync for Logs {}

fn read<T: Clone>(cell: &UnsafeCell<T>) -> T {
    // SAFETY: loom checks every access.
    cell.with(|value| unsafe { (*value).clone() })
}

fn change<T, R>(cell: &UnsafeCell<T>, change: impl FnOnce(&mut T) -> R) -> R {
    // SAFETY: loom checks every access.
    cell.with_mut(|value| change(unsafe { &mut *value }))
}

impl Logs {
    fn places(&self, span: Span) -> impl Iterator<Item = usize> {
        ((span.writer * SLOTS + span.slot) * self.batch + span.start..).take(span.len)
    }
}

impl Work for Logs {
    type Admitted = UnsafeCell<usize>;

    fn admit(&self, posted: &mut Self::Admitted, span: Span) -> bool {
        change(posted, |posted| *posted += span.len);
        self.places(span).all(|place| read(&self.rings[place]) != HEAVY)
    }

    unsafe fn apply(&self, part: usize, span: Span) {
        for place in self.places(span) {
            let key = read(&self.rings[place]);
            change(&self.parts[part], |log| log.push(key));
            if part < self.leaders {
                change(&self.readings[part][place], |reading| *reading = key);
            } else {
                assert!(self.readings.iter().all(|readings| read(&readings[place]) == key));
            }
        }
    }

    unsafe fn apply_whole(&self, _: &mut Self::Admitted, span: Span) {
        // SAFETY: the caller's promise.
        (0..self.parts.len()).for_each(|part| unsafe { self.apply(part, span) });
    }
}

fn sequencer(parts: Partition, batch: usize) -> Arc<Sequencer> {
    let ring = || (0..2 * SLOTS * batch).map(|_| UnsafeCell::new(0)).collect();
    let logs = Logs {
        batch,
        leaders: parts.leaders,
        rings: ring(),
        parts: (0..parts.count).map(|_| UnsafeCell::default()).collect(),
        readings: (0..parts.leaders).map(|_| ring()).collect(),
    };
    Arc::new(Sequencer::new(logs, UnsafeCell::new(0), parts, 2, batch, Default::default()).unwrap())
}

fn add(sequencer: &Sequencer, writer: usize, keys: impl IntoIterator<Item = u8>) {
    for key in keys {
        let place = sequencer.work.places(sequencer.room(writer).unwrap()).next().unwrap();
        change(&sequencer.work.rings[place], |old| *old = key);
        sequencer.publish(writer, 1);
    }
}

/// Empties the parts, which must hold exactly the posted keys, all in one order.
fn close_interval(sequencer: &Sequencer) -> Vec<u8> {
    let close = |posted: &mut UnsafeCell<usize>| {
        let mut logs = sequencer.work.parts.iter().map(|log| change(log, std::mem::take));
        let first = logs.next().unwrap();
        assert!(logs.all(|log| log == first) && first.len() == change(posted, std::mem::take));
        Ok(first)
    };
    sequencer.pause(close).unwrap()
}

fn spawn(
    sequencer: &Arc<Sequencer>,
    work: impl FnOnce(&Sequencer) + Send + 'static,
) -> thread::JoinHandle<()> {
    let sequencer = Arc::clone(sequencer);
    thread::spawn(move || work(&sequencer))
}

/// Tries every schedule with two preemptions, or with `LOOM_MAX_PREEMPTIONS`.
fn check(model: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = 20_000;
    builder.check(model);
}

fn sorted(mut keys: Vec<u8>) -> Vec<u8> {
    keys.sort_unstable();
    keys
}

#[test]
fn two_writers_give_every_part_the_same_order() {
    check(|| {
        let sequencer = sequencer(Partition { count: 2, leaders: 2 }, 1);
        let other = spawn(&sequencer, |sequencer| add(sequencer, 1, [3, 4]));
        add(&sequencer, 0, [1, 2]);
        other.join().unwrap();
        assert_eq!(sorted(close_interval(&sequencer)), [1, 2, 3, 4]);
    });
}

#[test]
fn a_flush_leaves_nothing_behind_and_the_list_follows_the_rows() {
    check(|| {
        let sequencer = sequencer(Partition { count: 2, leaders: 1 }, 1);
        let other = spawn(&sequencer, |sequencer| {
            add(sequencer, 1, [2]);
            sequencer.flush(1).unwrap();
        });
        add(&sequencer, 0, [1]);
        sequencer.flush(0).unwrap();
        // Only the flush orders this read after the other thread's work on our key.
        assert_eq!(read(&sequencer.work.readings[0][0]), 1);
        other.join().unwrap();
        assert!(sequencer.work.parts.iter().all(|log| sorted(read(log)) == [1, 2]));
    });
}

#[test]
fn a_ring_wraps_while_the_other_writer_goes_idle() {
    check(|| {
        let sequencer = sequencer(Partition { count: 2, leaders: 2 }, 1);
        add(&sequencer, 1, [10]);
        add(&sequencer, 0, 1..SLOTS as u8);
        let other = spawn(&sequencer, |sequencer| add(sequencer, 1, [11]));
        add(&sequencer, 0, SLOTS as u8..=SLOTS as u8 + 2);
        other.join().unwrap();
        let (ours, theirs): (Vec<_>, Vec<_>) =
            close_interval(&sequencer).iter().partition(|&&key| key < 10);
        assert_eq!((ours, theirs), ((1..=SLOTS as u8 + 2).collect(), vec![10, 11]));
    });
}

#[test]
fn each_key_lands_in_one_interval_and_no_later_than_its_own() {
    check(|| {
        let sequencer = sequencer(Partition { count: 2, leaders: 2 }, 2);
        add(&sequencer, 0, [1]);
        let writer = spawn(&sequencer, |sequencer| add(sequencer, 0, [2, 3]));
        let first = close_interval(&sequencer);
        writer.join().unwrap();
        assert_eq!(first.first(), Some(&1));
        assert_eq!([first, close_interval(&sequencer)].concat(), [1, 2, 3]);
    });
}

#[test]
fn a_key_that_needs_the_whole_table_gets_it_alone() {
    check(|| {
        let sequencer = sequencer(Partition { count: 2, leaders: 2 }, 1);
        let other = spawn(&sequencer, |sequencer| add(sequencer, 1, [HEAVY, 3]));
        add(&sequencer, 0, [1, 2]);
        other.join().unwrap();
        assert_eq!(sorted(close_interval(&sequencer)), [1, 2, 3, HEAVY]);
    });
}
