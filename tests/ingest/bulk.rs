//! The bulk build leaves what one burst leaves.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use flowtally::ingest::Bulk;
use flowtally::sketch::Counters;
use flowtally::{Allocator, ErrorKind, Snapshot, Tally};
use testkit::MeteredAllocator;

use crate::{Stream, THREADS, every_sketch, small};

#[test]
fn every_sort_of_sketch_ends_as_after_one_burst() {
    let stream = Stream::new(10_007, 5000);
    for builder in every_sketch() {
        let alone = stream.alone(builder.build().unwrap()).save().unwrap();
        for threads in THREADS {
            let (mut sketch, bulk) =
                (builder.build().unwrap(), Bulk::default().threads(threads as u32));
            bulk.batch(1500).add(&mut sketch, &stream.keys, Some(&stream.weights)).unwrap();
            assert!(sketch.save().unwrap() == alone, "{threads} threads, {builder:?}");
        }
    }
}

#[test]
fn swapping_rows_with_a_slow_thread_keeps_every_step_and_their_order() {
    let stream = Stream::new(20_000, 5000);
    for (rows, fixed_split) in [(2, false), (5, false), (2, true)] {
        let builder = small().rows(rows).top_k(5);
        let (mut alone, mut sketch) = (builder.build().unwrap(), builder.build().unwrap());
        alone.add_burst(&stream.keys, None).unwrap();
        let all_steps = AtomicUsize::new(0);
        let dawdle = |thread, steps| {
            all_steps.fetch_add(steps, Relaxed);
            (0..thread as usize * steps * 50).for_each(|step| _ = std::hint::black_box(step));
        };
        let bulk = Bulk::default().threads(2).batch(256).fixed_split(fixed_split).on_work(&dawdle);
        bulk.add(&mut sketch, &stream.keys, None).unwrap();
        assert!(sketch.save() == alone.save());
        assert_eq!(all_steps.into_inner(), 20_000 * (1 + rows as usize));
    }
}

#[test]
fn it_stops_at_the_first_refused_key() {
    let mut sketch = small().counters(Counters::Fixed32).build().unwrap();
    let stopped = Bulk::default()
        .batch(100)
        .add(&mut sketch, &[[1]; 5000], Some(&[1 << 20; 5000]))
        .unwrap_err();
    assert_eq!((stopped.done, stopped.error.kind()), (4095, ErrorKind::Overflow));
    assert_eq!((sketch.get(&[1]), sketch.total()), (Ok(4095 << 20), 4095 << 20));
}

#[test]
fn bad_input_and_a_failed_allocation_change_nothing() {
    let meter = MeteredAllocator::leaked();
    let mut sketch = small().top_k(1).allocator(Allocator::new(meter)).build().unwrap();
    let (bulk, empty) = (Bulk::default(), sketch.save());
    let refusals = [
        (bulk.threads(0).add(&mut sketch, &[[1]], None), "threads"),
        (bulk.batch(u32::MAX).add(&mut sketch, &[[1]], None), "batch"),
        (bulk.add(&mut sketch, &[[1]], Some(&[])), "weights"),
        (bulk.add(&mut sketch, &[[1; 65]], None), "64 bytes"),
    ];
    assert!(refusals.iter().all(|(result, cause)| result.unwrap_err().to_string().contains(cause)));
    meter.fail_after(1);
    assert_eq!(bulk.add(&mut sketch, &[[1]], None).unwrap_err().error.kind(), ErrorKind::NoMemory);
    assert_eq!(bulk.add(&mut sketch, &[[1]; 0], None), Ok(()));
    assert!(sketch.save() == empty);
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    for culprit in 0..3 {
        let mut sketch = small().build().unwrap();
        let buggy = |thread, steps| {
            if thread == culprit && steps > 0 {
                resume_unwind(Box::new("a bug"))
            }
        };
        let bulk = Bulk::default().threads(3).batch(100).on_work(&buggy);
        assert!(
            catch_unwind(AssertUnwindSafe(|| bulk.add(&mut sketch, &[[1]; 1000], None))).is_err()
        );
    }
}
