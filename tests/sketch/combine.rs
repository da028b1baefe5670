//! Merging, halving and the inner product.

use flowtally::sketch::{Counters, Hash, Kind};
use flowtally::{ErrorKind, Sketch, Snapshot, Tally, Unit};
use testkit::{exact_counts, key_of, zipf_stream};

use crate::{count_sketches, named_counts, top, upper_bounds};

#[test]
fn a_mismatch_names_the_setting_and_changes_nothing() {
    let builder = Sketch::builder().memory_bytes(4096).unit(Unit::Packets);
    let mut sketch = builder.build().unwrap();
    sketch.add(b"a", 1).unwrap();
    let before = sketch.save().unwrap();
    for (other, setting) in [
        (builder.seed(1), "seed"),
        (builder.memory_bytes(8192), "memory"),
        (builder.rows(2), "rows"),
        (builder.kind(Kind::Conservative), "kind"),
        (builder.counters(Counters::Fixed64), "counters"),
        (builder.removable(true), "removable"),
        (builder.hash(Hash::Tabulation { max_key_len: 4 }), "hash"),
        (builder.unit(Unit::Bytes), "unit"),
    ] {
        let error = sketch.merge(&other.build().unwrap()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Mismatch && error.to_string().contains(setting),
            "{error}"
        );
    }
    assert_eq!(sketch.save().unwrap(), before);
}

#[test]
fn sketches_that_sum_merge_to_exactly_what_one_would_count() {
    let keys: Vec<[u8; 8]> = zipf_stream(30_000, 2000, 1.0, 1).into_iter().map(key_of).collect();
    let weights: Vec<_> = (0..30_000).map(|i| if i < 20_000 { 3 } else { 700 }).collect();
    for builder in count_sketches().into_iter().take(3).chain([Sketch::builder().removable(true)]) {
        let [mut whole, mut ours, mut theirs] =
            [0; 3].map(|_| builder.memory_bytes(1 << 20).build().unwrap());
        whole.add_burst(&keys, Some(&weights)).unwrap();
        ours.add_burst(&keys[..20_000], Some(&weights[..20_000])).unwrap();
        theirs.add_burst(&keys[20_000..], Some(&weights[20_000..])).unwrap();
        ours.merge(&theirs).unwrap();
        assert!(keys.iter().all(|key| ours.get(key) == whole.get(key)), "{builder:?}");
    }
}

#[test]
fn merged_lists_add_their_lower_bounds() {
    let [mut ours, mut theirs] =
        [2, 3].map(|k| Sketch::builder().memory_bytes(4096).top_k(k).build().unwrap());
    ours.add_burst(&[*b"A", *b"B"], Some(&[5, 4])).unwrap();
    theirs.add_burst(&[*b"C", *b"B", *b"D"], Some(&[8, 3, 1])).unwrap();
    ours.merge(&theirs).unwrap();
    assert_eq!(named_counts(&ours), [('C', 8), ('B', 7)]);
    assert!(top(&ours).iter().all(|entry| entry.at_least == entry.count));
}

#[test]
fn halving_lets_pools_and_the_list_recover() {
    let mut sketch = Sketch::builder().memory_bytes(4096).top_k(1).build().unwrap();
    sketch.add(b"A", 1 << 40).unwrap();
    let fresh = Sketch::builder().memory_bytes(4096).build().unwrap().stats().pools_at_level;
    assert_ne!(sketch.stats().pools_at_level, fresh);
    (0..37).for_each(|_| sketch.halve());
    assert_eq!((sketch.total(), sketch.stats().pools_at_level), (8, fresh));
    sketch.add(b"B", 9).unwrap();
    assert_eq!(named_counts(&sketch), [('B', 9)]);
}

#[test]
fn a_removal_makes_room_in_the_list() {
    let mut sketch = Sketch::builder().memory_bytes(4096).top_k(2).removable(true).build().unwrap();
    sketch.add_burst(&[*b"A", *b"B"], Some(&[50, 40])).unwrap();
    sketch.remove(b"A", 48).unwrap();
    sketch.add(b"C", 3).unwrap();
    assert_eq!(named_counts(&sketch), [('B', 40), ('C', 3)]);
}

#[test]
fn the_inner_product_is_close_and_count_mins_never_low() {
    let [left, right] = [1, 2].map(|seed| zipf_stream(20_000, 1000, 1.0, seed));
    let (left_counts, right_counts) = (exact_counts(&left), exact_counts(&right));
    for (bytes, weight) in [(3000, 3000), (1 << 17, 1)] {
        let pairs =
            left_counts.iter().map(|(key, count)| count * right_counts.get(key).unwrap_or(&0));
        let exact = (pairs.sum::<u64>() * weight) as f64;
        for builder in upper_bounds().into_iter().chain(count_sketches()) {
            let [ours, theirs] =
                [(&left_counts, weight), (&right_counts, 1)].map(|(counts, weight)| {
                    let mut sketch = builder.memory_bytes(bytes).build().unwrap();
                    counts.iter().for_each(|(key, count)| {
                        sketch.add(&key.to_le_bytes(), count * weight).unwrap()
                    });
                    sketch
                });
            let (product, stats) = (ours.inner_product(&theirs), ours.stats());
            match stats.kind {
                Kind::Conservative => {
                    assert_eq!(product.unwrap_err().kind(), ErrorKind::Unsupported)
                }
                Kind::CountMin => assert!(product.unwrap() >= exact, "{builder:?}"),
                _ => {}
            }
            if stats.kind != Kind::Conservative && weight == 1 && stats.failed_pools == 0 {
                assert!((product.unwrap() / exact - 1.0).abs() < 0.05, "{builder:?}");
            }
        }
    }
}

#[test]
fn a_removal_lets_no_outsider_in_until_it_is_added_to() {
    let mut sketch = Sketch::builder().memory_bytes(4096).top_k(2).removable(true).build().unwrap();
    sketch.add_burst(&[*b"A", *b"B", *b"C"], Some(&[100, 90, 80])).unwrap();
    sketch.remove(b"A", 100).unwrap();
    assert_eq!(named_counts(&sketch), [('B', 90)]);
    sketch.add(b"C", 1).unwrap();
    assert_eq!(named_counts(&sketch), [('B', 90), ('C', 81)]);
}
