//! Many threads leave what one thread leaves.

use flowtally::sketch::{Counters, Kind};
use flowtally::tinytable::Mode;
use flowtally::{Braids, Histogram, Ingest, Snapshot, Tally, TinyTable};

use crate::{Stream, THREADS, every_sketch, small};

#[test]
fn counters_that_ignore_order_equal_one_threads() {
    let stream = Stream::new(60_000, 5000);
    let builders = [
        small().counters(Counters::Fixed32),
        small().counters(Counters::Fixed64).rows(1),
        small().removable(true),
        small().removable(true).counters(Counters::Pools(Default::default(), Default::default())),
        small().kind(Kind::CountSketch).counters(Counters::Fixed64).rows(5),
    ];
    for builder in builders {
        let alone = stream.alone(builder.build().unwrap()).save().unwrap();
        for (threads, batch) in THREADS.into_iter().flat_map(|n| [(n, 7), (n, 1024)]) {
            let shared = stream.shared(builder.build().unwrap(), threads, batch);
            assert!(shared.save().unwrap() == alone, "{threads} threads, {builder:?}");
        }
    }
}

#[test]
fn one_writer_leaves_every_sort_of_sketch_and_its_list_as_bursts_do() {
    let stream = Stream::new(20_000, 5000);
    for builder in every_sketch() {
        let alone = stream.alone(builder.build().unwrap()).save().unwrap();
        let mut sketch = builder.build().unwrap();
        let ingest = Ingest::builder(&mut sketch).batch(100).build().unwrap();
        let mut writer = ingest.writer().unwrap();
        for (keys, weights) in stream.keys.chunks(333).zip(stream.weights.chunks(333)) {
            writer.add_burst(keys, Some(weights)).unwrap();
            ingest.get(&keys[0]).unwrap();
        }
        assert!(ingest.read(Snapshot::save).unwrap() == alone, "{builder:?}");
    }
}

#[test]
fn the_default_sketch_and_conservative_update_never_read_too_low() {
    let stream = Stream::new(60_000, 5000);
    for (kind, threads) in
        THREADS.into_iter().flat_map(|n| [(Kind::CountMin, n), (Kind::Conservative, n)])
    {
        let sketch = stream.shared(small().kind(kind).build().unwrap(), threads, 64);
        assert_eq!(sketch.total(), stream.weights.iter().sum::<u64>());
        assert!(stream.truth().iter().all(|(key, &count)| sketch.get(key).unwrap() >= count));
    }
}

#[test]
fn histograms_are_exact_fixed_or_growing() {
    let stream = Stream::new(60_000, 5000);
    let mut truth = stream.truth();
    truth.retain(|_, count| *count > 0);
    let sized = |capacity| Histogram::builder().key_len(13).capacity(capacity);
    for threads in THREADS {
        for builder in [sized(5000).expected_total(1 << 20), sized(10).grow(true)] {
            let histogram = stream.shared(builder.build().unwrap(), threads, 100);
            let listed =
                histogram.iter().map(|entry| (entry.key().try_into().unwrap(), entry.count));
            assert!(truth == listed.collect());
        }
    }
}

#[test]
fn braids_and_tinytables_equal_one_threads() {
    let stream = Stream::new(60_000, 5000);
    let sizes: Vec<u64> = stream.truth().into_values().filter(|&size| size > 0).collect();
    let braids = Braids::builder().flows(5000).plan(&sizes).unwrap();
    let table = TinyTable::builder().capacity(5000).mode(Mode::Counting).false_positive_rate(0.01);
    let alone = (stream.alone(braids.build().unwrap()), stream.alone(table.build().unwrap()));
    for threads in THREADS {
        let shared = stream.shared(braids.build().unwrap(), threads, 100);
        assert!(shared.save() == alone.0.save());
        let shared = stream.shared(table.build().unwrap(), threads, 100);
        assert!(stream.keys.iter().all(|key| shared.get(key) == alone.1.get(key)));
        assert_eq!(shared.stats().total, alone.1.stats().total);
    }
}

#[test]
fn keys_of_any_length_share_a_batch() {
    let mut rng = testkit::Rng::with_seed(5);
    for (builder, longest) in [(small().top_k(20), 64), (small().kind(Kind::Conservative), 300)] {
        let (mut alone, mut shared) = (builder.build().unwrap(), builder.build().unwrap());
        let ingest = Ingest::builder(&mut shared).batch(50).build().unwrap();
        for _ in 0..100 {
            // The next writer takes over a slot that is partly filled.
            let mut writer = ingest.writer().unwrap();
            for _ in 0..rng.usize(..80) {
                let key = vec![rng.u8(..3); [0, 13, 37, longest][rng.usize(..4)]];
                let weight = rng.u64(..4);
                alone.add(&key, weight).unwrap();
                writer.add(&key, weight).unwrap();
            }
        }
        drop(ingest);
        assert!(shared.save() == alone.save());
    }
}
