//! The real double buffer on loom's atomics. Its sides are loom cells, so that any access that the
//! hand-over fails to order is reported as a race.

#![expect(clippy::duplicate_mod, reason = "the same source is compiled against loom")]

#[path = "double_buffer.rs"]
mod double_buffer;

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

type DoubleBuffer = double_buffer::DoubleBuffer<Cell<u32>>;

fn new_buffer() -> Arc<DoubleBuffer> {
    Arc::new(DoubleBuffer::new([Cell::new(0), Cell::new(0)]))
}

/// Adds a packet, unless another writer is in.
fn add(buffer: &DoubleBuffer) -> bool {
    buffer.write().map(|side| side.set(side.get() + 1)).is_some()
}

fn close(buffer: &DoubleBuffer) -> u32 {
    let mut guard = buffer.lock_standby();
    let aside = guard.standby().take();
    guard.swap();
    aside + guard.standby().take()
}

fn read(buffer: &DoubleBuffer) -> u32 {
    let mut guard = buffer.lock_standby();
    let aside = guard.standby().get();
    guard.swap();
    let main = guard.standby().get();
    guard.swap();
    aside + main
}

#[test]
fn every_packet_lands_in_one_interval_and_the_writer_is_never_refused() {
    loom::model(|| {
        let buffer = new_buffer();
        let theirs = Arc::clone(&buffer);
        let writer = thread::spawn(move || assert!(add(&theirs) && add(&theirs)));
        let (seen, closed) = (read(&buffer), close(&buffer));
        writer.join().unwrap();
        assert!(seen <= closed);
        assert_eq!(closed + close(&buffer), 2);
    });
}

#[test]
fn of_two_threads_on_one_writer_each_is_counted_or_refused() {
    loom::model(|| {
        let buffer = new_buffer();
        let writers = [(); 2].map(|()| {
            let buffer = Arc::clone(&buffer);
            thread::spawn(move || u32::from(add(&buffer)))
        });
        let closed = close(&buffer);
        let accepted: u32 = writers.into_iter().map(|writer| writer.join().unwrap()).sum();
        assert!(accepted >= 1);
        assert_eq!(closed + close(&buffer), accepted);
    });
}
