//! Reading, and closing intervals, while writers run.

use std::collections::HashMap;

use flowtally::ingest::Shareable;
use flowtally::sketch::{Counters, Kind};
use flowtally::{Entry, ErrorKind, Histogram, Ingest, Sketch, Snapshot, Tally, TinyTable};

use crate::{Key, Stream, THREADS, small};

/// Calls `read` again and again while `threads` feed the stream, and once afterwards.
fn under_load<T: Shareable>(
    stream: &Stream,
    ingest: &Ingest<'_, T>,
    threads: usize,
    mut read: impl FnMut(),
) {
    std::thread::scope(|scope| {
        let feeding = scope.spawn(|| stream.feed(ingest, threads));
        while !feeding.is_finished() {
            read();
            std::thread::yield_now();
        }
    });
    read();
}

#[test]
fn intervals_closed_under_load_add_up_exactly() {
    let stream = Stream::new(200_000, 3000);
    let builder = small().counters(Counters::Fixed32);
    let expected = stream.alone(builder.build().unwrap()).save().unwrap();
    for threads in THREADS {
        let (mut sketch, mut sum) = (builder.build().unwrap(), builder.build().unwrap());
        let ingest = Ingest::builder(&mut sketch).batch(64).build().unwrap();
        under_load(&stream, &ingest, threads, || {
            let snapshot = ingest.close_interval(Snapshot::save).unwrap();
            sum.merge(&Sketch::load(&snapshot).unwrap()).unwrap();
        });
        assert!(sum.save().unwrap() == expected, "{threads} threads");
    }
}

#[test]
fn a_histograms_intervals_add_up_exactly() {
    let stream = Stream::new(100_000, 300);
    let mut histogram = Histogram::builder().key_len(13).capacity(300).grow(true).build().unwrap();
    let (ingest, mut sum) =
        (Ingest::builder(&mut histogram).build().unwrap(), HashMap::<Key, u64>::new());
    under_load(&stream, &ingest, 3, || {
        for entry in ingest.close_interval(|histogram| Ok(Vec::from_iter(histogram))).unwrap() {
            *sum.entry(entry.key().try_into().unwrap()).or_default() += entry.count;
        }
    });
    assert_eq!(sum, stream.truth());
}

#[test]
fn every_row_of_a_read_has_the_same_keys() {
    let stream = Stream { keys: vec![[7; 13]; 300_000], weights: vec![1; 300_000] };
    let mut sketch = small().build().unwrap();
    let (ingest, mut last) = (Ingest::builder(&mut sketch).batch(16).build().unwrap(), 0);
    under_load(&stream, &ingest, 3, || {
        let (count, total) =
            ingest.read(|sketch| Ok((sketch.get(&[7; 13])?, sketch.total()))).unwrap();
        assert!(count == total && count >= last);
        last = count;
    });
    assert_eq!(last, 300_000);
}

#[test]
fn an_idle_writers_keys_land_in_the_interval_that_was_open_and_it_stalls_nobody() {
    let mut sketch = small().build().unwrap();
    let ingest = Ingest::builder(&mut sketch).batch(8).build().unwrap();
    let (mut idle, mut busy) = (ingest.writer().unwrap(), ingest.writer().unwrap());
    idle.add_burst(&[*b"idle"; 21], None).unwrap();
    busy.add_burst(&[*b"busy"; 10_000], None).unwrap();
    let both = |sketch: &Sketch| Ok([sketch.get(b"idle")?, sketch.get(b"busy")?]);
    assert_eq!(ingest.close_interval(both), Ok([21, 10_000]));
    idle.add(b"idle", 5).unwrap();
    assert_eq!(ingest.close_interval(both), Ok([5, 0]));
}

#[test]
fn a_buffer_that_is_too_small_leaves_the_interval_open() {
    let mut sketch = small().build().unwrap();
    let ingest = Ingest::builder(&mut sketch).build().unwrap();
    ingest.writer().unwrap().add(b"key", 3).unwrap();
    let refused = ingest.close_interval(|sketch| sketch.save_into(&mut [0; 100])).unwrap_err();
    assert_eq!((refused.kind(), ingest.get(b"key")), (ErrorKind::TooSmall, Ok(3)));
}

#[test]
fn the_list_brackets_the_truth_during_and_after() {
    let stream = Stream::new(100_000, 20_000);
    let truth = stream.truth();
    let mut heaviest: Vec<_> = truth.keys().collect();
    heaviest.sort_by_key(|&key| std::cmp::Reverse(truth[key]));
    for (kind, threads) in [(Kind::CountMin, 2), (Kind::CountMin, 8), (Kind::Conservative, 3)] {
        let mut sketch =
            Sketch::builder().memory_bytes(1 << 18).kind(kind).top_k(30).build().unwrap();
        let (ingest, mut top) =
            (Ingest::builder(&mut sketch).build().unwrap(), [Entry::default(); 30]);
        under_load(&stream, &ingest, threads, || {
            let len = ingest.top(&mut top).unwrap();
            assert!(top[..len].iter().all(|entry| entry.at_least <= truth[entry.key()]));
        });
        drop(ingest);
        assert_eq!(sketch.top(&mut top), 30);
        assert!(
            top.iter().all(|entry| (entry.at_least..=entry.count).contains(&truth[entry.key()]))
        );
        assert!(heaviest[..25].iter().all(|&key| top.iter().any(|entry| entry.key() == key)));
    }
}

#[test]
fn the_overall_leader_is_listed_though_it_leads_at_no_writer() {
    let mut sketch = small().top_k(1).build().unwrap();
    let (ingest, mut top) = (Ingest::builder(&mut sketch).build().unwrap(), [Entry::default()]);
    let mut writers = [(); 3].map(|()| ingest.writer().unwrap());
    for (own, writer) in (0..).zip(&mut writers) {
        writer.add_burst(&[[own], [99]], Some(&[10, 4])).unwrap();
    }
    assert_eq!(ingest.top(&mut top), Ok(1));
    assert_eq!((top[0].key(), top[0].count), (&[99][..], 12));
}

#[test]
fn structures_without_keys_have_no_list() {
    let mut table = TinyTable::builder().capacity(10).false_positive_rate(0.01).build().unwrap();
    let refused = Ingest::builder(&mut table).build().unwrap().top(&mut []).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Unsupported);
}
