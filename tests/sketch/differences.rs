//! Count Sketches whose counts go below 0.

use flowtally::sketch::{Builder, Counters, Kind};
use flowtally::{ErrorKind, Sketch, Snapshot, Tally};
use testkit::{Rng, key_of};

use crate::{count_sketches, named_counts, top};

fn filled(builder: Builder, keys: &[[u8; 8]], weights: &[u64]) -> Sketch {
    let mut sketch = builder.build().unwrap();
    sketch.add_burst(keys, Some(weights)).unwrap();
    sketch
}

#[test]
fn a_difference_reads_each_change_within_its_bound() {
    let mut rng = Rng::with_seed(1);
    let keys: Vec<_> = (0..2000).map(key_of).collect();
    let earlier: Vec<_> = keys.iter().map(|_| rng.u64(1..1000)).collect();
    // The intervals are as heavy as each other, so the total says nothing.
    let mut later = earlier.clone();
    rng.shuffle(&mut later[..400]);
    for builder in count_sketches().into_iter().map(|builder| builder.memory_bytes(64 << 10)) {
        let [mut subtracted, mut removed] = [(); 2].map(|()| filled(builder, &keys, &later));
        subtracted.subtract(&filled(builder, &keys, &earlier)).unwrap();
        removed.remove_burst(&keys, Some(&earlier)).unwrap();
        for sketch in [subtracted, removed] {
            let sketch = Sketch::load(&sketch.save().unwrap()).unwrap();
            let stats = sketch.stats();
            let error = |i: usize| {
                sketch.get_signed(&keys[i]).unwrap().abs_diff(later[i] as i64 - earlier[i] as i64)
            };
            let misses = (0..keys.len()).filter(|&i| error(i) > stats.error_bound).count();
            assert!(misses as f64 <= stats.error_probability * keys.len() as f64, "{builder:?}");
            assert!(stats.total == 0 && (stats.error_bound < 1000 || stats.failed_pools > 0));
        }
    }
}

#[test]
fn a_merge_undoes_a_subtraction() {
    let keys: Vec<_> = (0..300).map(key_of).collect();
    let weights: Vec<_> = (0..300).map(|i| i * i * 99).collect();
    for builder in count_sketches().into_iter().map(|builder| builder.memory_bytes(4096)) {
        let (mut sketch, other) = (builder.build().unwrap(), filled(builder, &keys, &weights));
        sketch.subtract(&other).unwrap();
        if other.stats().failed_pools == 0 {
            assert!(
                keys.iter().all(|key| sketch.get_signed(key) == other.get_signed(key).map(|n| -n))
            );
        }
        sketch.merge(&other).unwrap();
        if sketch.stats().error_bound != u64::MAX {
            assert!(keys.iter().all(|key| sketch.get_signed(key) == Ok(0)), "{builder:?}");
        }
    }
}

#[test]
fn the_list_keeps_the_members_that_rose() {
    let builder = Sketch::builder().kind(Kind::CountSketch).memory_bytes(4096).top_k(3);
    let [mut later, mut earlier] = [(); 2].map(|()| builder.build().unwrap());
    later.add_burst(&[*b"A", *b"B", *b"C"], Some(&[100, 50, 20])).unwrap();
    earlier.add_burst(&[*b"A", *b"C"], Some(&[90, 30])).unwrap();
    later.subtract(&earlier).unwrap();
    assert_eq!((named_counts(&later), later.total()), (vec![('B', 50), ('A', 10)], 50));
    assert!(top(&later).iter().all(|entry| entry.at_least == 0));
}

#[test]
fn a_refused_subtraction_changes_nothing() {
    let unsigned = Sketch::builder().memory_bytes(4096).removable(true);
    let signed = unsigned.kind(Kind::CountSketch);
    let narrow = signed.counters(Counters::Fixed32);
    let keys = [key_of(1)];
    for (builder, weight, refusal) in [
        (unsigned, 1, ErrorKind::Unsupported),
        (signed, 3 << 61, ErrorKind::Overflow),
        (narrow, 3 << 29, ErrorKind::Overflow),
    ] {
        let (mut sketch, other) = (builder.build().unwrap(), filled(builder, &keys, &[weight]));
        // The first fits, if the kind can subtract at all.
        assert_eq!(sketch.subtract(&other).is_ok(), refusal == ErrorKind::Overflow);
        let before = sketch.save();
        assert_eq!(sketch.subtract(&other).unwrap_err().kind(), refusal);
        assert_eq!(sketch.save(), before);
    }
    let refused = signed.build().unwrap().subtract(&signed.seed(1).build().unwrap());
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Mismatch);
}
