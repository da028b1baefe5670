//! The real seat on loom's atomics. Its sides are loom cells, so that any access that the hand-over
//! fails to order is reported as a race.

#![expect(clippy::duplicate_mod, reason = "the same source is compiled against loom")]

#[path = "seat.rs"]
mod seat;

mod sync {
    pub(super) use loom::sync::atomic::AtomicUsize;

    pub(super) struct Backoff;

    impl Backoff {
        pub(super) fn new() -> Self {
            Self
        }

        pub(super) fn snooze(&self) {
            loom::thread::yield_now();
        }
    }
}

use std::sync::Arc;

use loom::cell::Cell;
use loom::thread;

type Seat = seat::Seat<Cell<u32>>;

fn new_seat() -> Arc<Seat> {
    Arc::new(Seat::new([Cell::new(0), Cell::new(0)]))
}

/// Adds a packet, unless the seat is busy.
fn add(seat: &Seat) -> bool {
    seat.write().map(|side| side.set(side.get() + 1)).is_some()
}

fn close(seat: &Seat) -> u32 {
    let mut keeper = seat.keep();
    let aside = keeper.idle().take();
    keeper.turn();
    aside + keeper.idle().take()
}

fn read(seat: &Seat) -> u32 {
    let mut keeper = seat.keep();
    let aside = keeper.idle().get();
    keeper.turn();
    let main = keeper.idle().get();
    keeper.turn();
    aside + main
}

#[test]
fn every_packet_lands_in_one_interval_and_the_writer_is_never_refused() {
    loom::model(|| {
        let seat = new_seat();
        let theirs = Arc::clone(&seat);
        let writer = thread::spawn(move || assert!(add(&theirs) && add(&theirs)));
        let (seen, closed) = (read(&seat), close(&seat));
        writer.join().unwrap();
        assert!(seen <= closed);
        assert_eq!(closed + close(&seat), 2);
    });
}

#[test]
fn of_two_threads_in_one_seat_each_is_counted_or_refused() {
    loom::model(|| {
        let seat = new_seat();
        let writers = [(); 2].map(|()| {
            let seat = Arc::clone(&seat);
            thread::spawn(move || u32::from(add(&seat)))
        });
        let closed = close(&seat);
        let accepted: u32 = writers.into_iter().map(|writer| writer.join().unwrap()).sum();
        assert!(accepted >= 1);
        assert_eq!(closed + close(&seat), accepted);
    });
}
