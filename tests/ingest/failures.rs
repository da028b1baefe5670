//! Refusals, wild settings, failed allocations and panics.

use std::panic::{AssertUnwindSafe, catch_unwind};

use flowtally::sketch::{Counters, Hash, Kind};
use flowtally::{Allocator, ErrorKind, Histogram, Ingest, Result, Snapshot, Tally};
use testkit::MeteredAllocator;

use crate::{Stream, small};

#[test]
fn a_full_table_keeps_its_keys_and_tells_the_writer_that_was_refused() {
    let mut histogram = Histogram::builder().key_len(8).capacity(64).build().unwrap();
    let ingest = Ingest::builder(&mut histogram).batch(50).build().unwrap();
    let (mut greedy, mut modest) = (ingest.writer().unwrap(), ingest.writer().unwrap());
    for id in 1..=500_u64 {
        greedy.add(&id.to_le_bytes(), id).unwrap();
        greedy.add(&1_u64.to_le_bytes(), 1).unwrap();
    }
    modest.add(&1_u64.to_le_bytes(), 1).unwrap();
    assert_eq!(modest.close(), Ok(()));
    assert_eq!(greedy.flush().unwrap_err().kind(), ErrorKind::Full);
    assert_eq!(greedy.flush(), Ok(()));
    greedy.add(&[0xff; 8], 9).unwrap();
    assert_eq!(greedy.close().unwrap_err().kind(), ErrorKind::Full);

    let stats = ingest.stats().unwrap();
    drop(ingest);
    let held = histogram.stats();
    assert_eq!((stats.keys, stats.weight, stats.writers), (1002, 500 * 501 / 2 + 510, 0));
    assert_eq!(
        (stats.refused_keys, stats.refused_weight),
        (501 - held.keys, stats.weight - held.total)
    );
    assert_eq!(histogram.get(&1_u64.to_le_bytes()), Ok(502));
}

#[test]
fn near_a_limit_a_sketch_refuses_exactly_what_single_adds_would() {
    let mut rng = testkit::Rng::with_seed(4);
    for kind in [Kind::CountMin, Kind::Conservative, Kind::CountSketch] {
        for (counters, heavy) in [(Counters::Fixed32, 1 << 29), (Counters::Adaptive, 1 << 59)] {
            for builder in [0, 3].map(|k| small().kind(kind).counters(counters).top_k(k)) {
                let (mut alone, mut shared) = (builder.build().unwrap(), builder.build().unwrap());
                let ingest = Ingest::builder(&mut shared).batch(40).build().unwrap();
                let (mut writer, mut refused) = (ingest.writer().unwrap(), 0);
                for _ in 0..5000 {
                    let (key, weight) =
                        ([rng.u8(..9)], if rng.u8(..20) == 0 { rng.u64(..heavy) } else { 2 });
                    refused += u64::from(alone.add(&key, weight).is_err());
                    writer.add(&key, weight).unwrap();
                }
                assert_eq!(writer.close().unwrap_err().kind(), ErrorKind::Overflow, "{builder:?}");
                assert_eq!(ingest.stats().unwrap().refused_keys, refused);
                assert!(ingest.read(Snapshot::save) == alone.save(), "{builder:?}");
            }
        }
    }
}

#[test]
fn racing_writers_never_wrap_a_counter_or_lose_a_weight() {
    let mut sketch = small().counters(Counters::Fixed32).build().unwrap();
    let ingest = Ingest::builder(&mut sketch).batch(16).build().unwrap();
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope
                .spawn(|| ingest.writer().unwrap().add_burst(&[[0]; 4000], Some(&[1 << 20; 4000])));
        }
    });
    assert_eq!(ingest.get(&[0]), Ok(4095 << 20));
    assert_eq!(ingest.stats().unwrap().refused_weight, (12_000 - 4095) << 20);
}

#[test]
fn a_key_of_the_wrong_length_is_refused_at_once() {
    let mut histogram = Histogram::builder().key_len(4).capacity(9).build().unwrap();
    let mut listed = small().top_k(1).build().unwrap();
    let mut tabulated = small().hash(Hash::Tabulation { max_key_len: 4 }).build().unwrap();
    let histogram = Ingest::builder(&mut histogram).build().unwrap();
    let sketches =
        [&mut listed, &mut tabulated].map(|sketch| Ingest::builder(sketch).build().unwrap());
    for writer in [histogram.writer(), sketches[0].writer(), sketches[1].writer()] {
        let mut writer = writer.unwrap();
        assert_eq!(writer.add(&[0; 65], 1).unwrap_err().kind(), ErrorKind::Invalid);
        assert_eq!(writer.add_burst(&[[0; 65]; 2], None).unwrap_err().done, 0);
        assert_eq!(writer.add_burst(&[[0; 4]; 2], Some(&[1])).unwrap_err().done, 0);
        assert_eq!(writer.add_burst(&[[0; 65]; 0], None), Ok(()));
        assert_eq!(writer.close(), Ok(()));
    }
    assert_eq!(histogram.stats().unwrap().keys, 0);
}

#[test]
fn wild_settings_are_named_and_seats_are_reused() {
    let mut sketch = small().build().unwrap();
    for wild in [0, u32::MAX] {
        let refused = Ingest::builder(&mut sketch).batch(wild).build().unwrap_err();
        assert!(refused.to_string().contains("batch"));
        let refused = Ingest::builder(&mut sketch).max_writers(wild).build().unwrap_err();
        assert!(refused.to_string().contains("max_writers"));
    }
    let ingest = Ingest::builder(&mut sketch).max_writers(1).build().unwrap();
    let only = ingest.writer().unwrap();
    assert_eq!(ingest.writer().unwrap_err().kind(), ErrorKind::Full);
    drop(only);
    let mut leaked = ingest.writer().unwrap();
    leaked.add(b"key", 2).unwrap();
    std::mem::forget(leaked);
    drop(ingest);
    assert_eq!(sketch.get(b"key"), Ok(2));
}

#[test]
fn memory_comes_from_the_structures_allocator_and_any_request_may_fail() {
    let (meter, stream) = (MeteredAllocator::leaked(), Stream::new(10_000, 100));
    let builder = small().top_k(5).hash(Hash::Tabulation { max_key_len: 13 });
    let mut sketch = builder.allocator(Allocator::new(meter)).build().unwrap();
    let before = meter.live_bytes();
    let mut attempt = |successes| -> Result<()> {
        meter.fail_after(successes);
        let ingest = Ingest::builder(&mut sketch).build()?;
        let mut writer =
            ingest.writer().inspect_err(|_| assert_eq!(ingest.stats().unwrap().writers, 0))?;
        assert_eq!(meter.live_bytes() - before, ingest.memory_bytes() - size_of_val(&ingest));
        let calls = meter.calls();
        writer.add_burst(&stream.keys, Some(&stream.weights))?;
        writer.close().and(ingest.get(b"key"))?;
        assert_eq!(meter.calls(), calls);
        Ok(())
    };
    let failures = (0..).map_while(|successes| attempt(successes).err());
    let kinds: Vec<_> = failures.map(|error| error.kind()).collect();
    assert!(kinds.len() > 5 && kinds.iter().all(|&kind| kind == ErrorKind::NoMemory));
    assert_eq!(meter.live_bytes(), before);
}

#[test]
fn a_panic_poisons_the_ingest_and_ends_every_wait() {
    let mut sketch = small().build().unwrap();
    let ingest = Ingest::builder(&mut sketch).batch(4).build().unwrap();
    let mut writer = ingest.writer().unwrap();
    std::thread::scope(|scope| {
        let adding = scope.spawn(move || (0..).find_map(|_: u64| writer.add(b"key", 1).err()));
        let buggy = || ingest.read::<()>(|_| std::panic::resume_unwind(Box::new("a bug")));
        assert!(catch_unwind(AssertUnwindSafe(buggy)).is_err());
        assert_eq!(adding.join().unwrap().unwrap().kind(), ErrorKind::Internal);
    });
    assert_eq!(ingest.get(b"key").unwrap_err().kind(), ErrorKind::Internal);
    assert_eq!(ingest.writer().unwrap_err().kind(), ErrorKind::Internal);
}
