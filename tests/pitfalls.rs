//! Faults that users of similar libraries have met, for the structures whose own tests lack them.

use flowtally::sketch::{Counters, Kind};
use flowtally::tinytable::Mode;
use flowtally::{
    Braids, Entry, ErrorKind, Histogram, Pools, Ranges, Sketch, Snapshot, Tally, TinyTable,
};

fn pools() -> Pools {
    Pools::builder().counters(64).build().unwrap()
}

fn ranges() -> Ranges {
    Ranges::builder().key_bits(32).memory_bytes(1 << 20).removable(true).build().unwrap()
}

fn histogram() -> Histogram {
    Histogram::builder().key_len(1).capacity(8).build().unwrap()
}

#[test]
fn pools_and_ranges_do_not_wrap() {
    for bits in [8, 16, 32] {
        let (mut pools, mut ranges) = (pools(), ranges());
        for weight in [(1 << bits) - 1, 1] {
            pools.add(5, weight).and(ranges.add(5, weight)).unwrap();
        }
        let before = (pools.save(), ranges.save());
        assert_eq!(pools.add(5, u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
        assert_eq!(ranges.add(5, u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
        assert_eq!([pools.get(5), ranges.sum(5..=5)], [Ok(1 << bits); 2]);
        assert!(before == (pools.save(), ranges.save()));
    }
}

#[test]
fn the_levels_of_a_range_sketch_do_not_collide_together() {
    let mut ranges = ranges();
    ranges.add(0, 1).unwrap();
    for stride in [1, 1024] {
        assert!((1..=100_000).all(|i| ranges.sum(i * stride..=i * stride) == Ok(0)));
    }
}

#[test]
fn neighbours_in_a_range_sketch_do_not_leak() {
    let mut ranges = Ranges::builder().key_bits(2).memory_bytes(512).build().unwrap();
    let counts = |ranges: &Ranges| [0, 1, 2, 3].map(|key| ranges.sum(key..=key).unwrap());
    ranges.add_burst(&[0, 1, 2, 3, 1], Some(&[1, 255, 1, 3, 1])).unwrap();
    assert_eq!(counts(&ranges), [1, 256, 1, 3]);
    ranges.halve();
    assert_eq!(counts(&ranges), [0, 128, 0, 1]);
}

/// Adds i with weight i until 100 adds were refused, and returns those that were accepted.
fn overfill(mut add: impl FnMut(u64) -> bool) -> Vec<u64> {
    let mut refusals = 0;
    let outcomes = (1..).map(|i| (i, add(i))).take_while(|&(_, accepted)| {
        refusals += u32::from(!accepted);
        refusals < 100
    });
    outcomes.filter_map(|(i, accepted)| accepted.then_some(i)).collect()
}

#[test]
fn a_refused_add_drops_no_earlier_count() {
    let (mut pools, mut model) = (pools(), [0; 64]);
    for i in overfill(|i| pools.add(i % 64, i).is_ok()) {
        model[i as usize % 64] += i;
    }
    assert!((0..64).all(|index| pools.get(index) == Ok(model[index as usize])));

    for mode in [Mode::Set, Mode::Counting] {
        let builder = TinyTable::builder().capacity(64).false_positive_rate(1e-9).mode(mode);
        let mut table = builder.build().unwrap();
        let accepted = overfill(|i| table.add(&i.to_le_bytes(), i).is_ok());
        assert!(accepted.len() >= 10 && table.stats().load > 0.9);
        assert!(accepted.iter().all(|&i| table.get(&i.to_le_bytes()) == Ok(i)));
    }
}

#[test]
fn zero_does_not_mean_empty() {
    let (mut pools, mut ranges) = (pools(), ranges());
    let mut braids = Braids::builder().flows(10).build().unwrap();
    pools.add_burst(&[0; 3], None).and(ranges.add_burst(&[0; 3], None)).unwrap();
    braids.add_burst(&[[0; 13]; 3], None).unwrap();
    let (mut lower, mut upper) = ([0], [0]);
    braids.decode(&[[0; 13]], &mut lower, &mut upper).unwrap();
    assert_eq!([pools.get(0), ranges.sum(0..=0), Ok(lower[0]), Ok(upper[0])], [Ok(3); 4]);
}

#[test]
fn removing_one_key_hides_no_other_in_a_crowded_sketch() {
    let (even, odd) = ((2..=2000_u64).step_by(2), (1..2000_u64).step_by(2));
    for counters in [Counters::Adaptive, Counters::Fixed32, Counters::Fixed64] {
        let builder = Sketch::builder().memory_bytes(256).counters(counters).removable(true);
        let mut sketch = builder.build().unwrap();
        (1..=2000_u64).try_for_each(|i| sketch.add(&i.to_le_bytes(), i)).unwrap();
        even.clone().try_for_each(|i| sketch.remove(&i.to_le_bytes(), i)).unwrap();
        assert!(odd.clone().all(|i| sketch.get(&i.to_le_bytes()).unwrap() >= i));
    }
    let mut ranges = ranges();
    (1..=2000).try_for_each(|i| ranges.add(i, i)).unwrap();
    even.clone().try_for_each(|i| ranges.remove(i, i)).unwrap();
    assert!(odd.clone().all(|i| ranges.sum(i..=i).unwrap() >= i));
}

#[test]
fn a_merged_histogram_lists_the_key_that_led_in_neither() {
    let (mut one, mut other) = (histogram(), histogram());
    one.add_burst(&[*b"A", *b"X"], Some(&[10, 9])).unwrap();
    other.add_burst(&[*b"B", *b"X"], Some(&[10, 9])).unwrap();
    one.merge(&other).unwrap();
    let mut top = [Entry::default()];
    assert_eq!((one.top(&mut top), top[0].key(), top[0].count), (1, &b"X"[..], 18));
}

#[test]
fn no_kind_of_sketch_keeps_a_stale_threshold() {
    for kind in [Kind::CountMin, Kind::Conservative, Kind::CountSketch] {
        let mut sketch = Sketch::builder().memory_bytes(4096).kind(kind).top_k(2).build().unwrap();
        sketch.add_burst(&[*b"A", *b"B", *b"B", *b"C"], Some(&[5, 3, 10, 7])).unwrap();
        let mut top = [Entry::default(); 2];
        sketch.top(&mut top);
        assert_eq!(top.map(|entry| (entry.key()[0], entry.count)), [(b'B', 13), (b'C', 7)]);
    }
}
