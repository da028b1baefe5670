//! Faults that users of similar libraries have met.

use flowtally::sketch::{Counters, Hash, Kind};
use flowtally::{ErrorKind, Sketch, Snapshot, Tally};

use crate::{named_counts, upper_bounds};

#[test]
fn no_counter_wraps() {
    for builder in upper_bounds() {
        for bits in [8, 16, 32] {
            let mut sketch = builder.memory_bytes(4096).build().unwrap();
            sketch.add(b"key", (1 << bits) - 1).unwrap();
            if bits == 32 && sketch.stats().counters == Counters::Fixed32 {
                assert_eq!(sketch.add(b"key", 1).unwrap_err().kind(), ErrorKind::Overflow);
                assert_eq!(sketch.get(b"key"), Ok(u32::MAX.into()));
                // It is the counter that is full, not the sketch.
                sketch.add(b"other", 1).unwrap();
                continue;
            }
            sketch.add(b"key", 1).unwrap();
            let before = sketch.save().unwrap();
            assert_eq!(sketch.add(b"key", u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
            assert!(sketch.get(b"key") == Ok(1 << bits) && sketch.save().unwrap() == before);
        }
    }
}

#[test]
fn a_count_sketch_refuses_what_its_signs_cannot_hold() {
    for (counters, most) in [(Counters::Adaptive, i64::MAX), (Counters::Fixed32, i32::MAX.into())] {
        let builder = Sketch::builder().kind(Kind::CountSketch).rows(9).counters(counters);
        let mut sketch = builder.memory_bytes(4096).build().unwrap();
        sketch.add(b"key", most as u64).unwrap();
        assert_eq!(sketch.add(b"key", 1).unwrap_err().kind(), ErrorKind::Overflow);
        assert_eq!(sketch.get_signed(b"key"), Ok(most));
    }
}

#[test]
fn rows_do_not_collide_together() {
    for hash in [Hash::Rapid, Hash::Tabulation { max_key_len: 8 }] {
        for seed in 0..8 {
            let builder = Sketch::builder().counters(Counters::Fixed32).hash(hash).seed(seed);
            let mut sketch = builder.memory_bytes(4 * 1024 * 4).build().unwrap();
            assert_eq!(sketch.stats().width, 1024);
            sketch.add(&0_u64.to_le_bytes(), 1).unwrap();
            let others: Vec<_> =
                (1..=100_000_u64).flat_map(|i| [i, i * 1024]).map(u64::to_le_bytes).collect();
            let mut counts = vec![1; others.len()];
            sketch.get_burst(&others, &mut counts).unwrap();
            assert!(counts.iter().all(|&count| count == 0));
        }
    }
}

#[test]
fn wild_settings_get_an_error_that_names_the_field() {
    let (bare, sized) = (Sketch::builder(), Sketch::builder().memory_bytes(4096));
    let mut cases = vec![
        (bare, "memory_bytes"),
        (bare.memory_bytes(1 << 62), "memory_bytes"),
        (bare.memory_bytes(255), "memory_bytes"),
        (sized.epsilon(0.1), "epsilon"),
        (sized.rows(0), "rows"),
        (sized.rows(33), "rows"),
        (sized.rows(2).delta(0.1), "delta"),
        (sized.top_k(u32::MAX), "top_k"),
        (sized.kind(Kind::Conservative).removable(true), "removable"),
        (sized.hash(Hash::Tabulation { max_key_len: 65 }), "max_key_len"),
        (sized.hash(Hash::Tabulation { max_key_len: 4 }).rows(9), "rows"),
    ];
    for wild in [0.0, 1.0, -0.5, f64::NAN, f64::INFINITY, 1e-320] {
        cases.extend([(bare.epsilon(wild), "epsilon"), (bare.epsilon(0.01).delta(wild), "delta")]);
    }
    for (builder, field) in cases {
        let error = builder.build().unwrap_err();
        assert!(
            error.kind() == ErrorKind::Invalid && error.to_string().contains(field),
            "{builder:?}: {error}"
        );
    }
}

#[test]
fn zero_and_empty_keys_are_ordinary() {
    let mut sketch = Sketch::builder().memory_bytes(4096).top_k(4).build().unwrap();
    sketch.add_burst(&[[0; 13]; 3], None).unwrap();
    sketch.add(&[], 2).unwrap();
    assert_eq!([&[0; 13][..], &[], &[0; 12]].map(|key| sketch.get(key).unwrap()), [3, 2, 0]);
    assert_eq!(sketch.add(&[0; 65], 1).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn the_lists_threshold_is_never_stale() {
    let mut sketch = Sketch::builder().memory_bytes(4096).top_k(2).build().unwrap();
    sketch.add_burst(&[*b"A", *b"B", *b"B", *b"C"], Some(&[5, 3, 10, 7])).unwrap();
    assert_eq!(named_counts(&sketch), [('B', 13), ('C', 7)]);
}

#[test]
fn a_key_that_merged_lists_miss_still_has_its_count() {
    let [mut ours, theirs] = [b"A", b"B"].map(|leader| {
        let mut sketch = Sketch::builder().memory_bytes(4096).top_k(1).build().unwrap();
        sketch.add_burst(&[*leader, *b"X"], Some(&[10, 9])).unwrap();
        sketch
    });
    ours.merge(&theirs).unwrap();
    assert_eq!((ours.get(b"X"), named_counts(&ours)), (Ok(18), vec![('A', 10)]));
}

/// After one key's removal, the other's counters could wrap unseen.
#[test]
fn a_snapshot_whose_total_covers_each_counter_but_not_their_row_is_refused() {
    let builder = Sketch::builder().memory_bytes(4096).counters(Counters::Fixed32).removable(true);
    let mut sketch = builder.build().unwrap();
    sketch.add_burst(&[*b"A", *b"B"], Some(&[1 << 31; 2])).unwrap();
    let mut bytes = sketch.save().unwrap();
    let total = &mut bytes[88..96];
    assert_eq!(total, sketch.total().to_le_bytes());
    total.copy_from_slice(&(1_u64 << 31).to_le_bytes());
    let (covered, checksum) = bytes.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(covered).to_le_bytes();
    assert!(Sketch::load(&bytes).unwrap_err().to_string().contains("than the total"));
}
