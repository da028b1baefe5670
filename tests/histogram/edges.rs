//! Extreme counts, odd keys and wrong arguments.

use flowtally::{Entry, ErrorKind, Keys, Snapshot, Tally, Unit};
use testkit::key_of;

use crate::{fixed, growing, listed};

#[test]
fn no_count_wraps() {
    for bits in [8, 16, 28, 32, 40, 52, 63] {
        let mut histogram = fixed(4, 1).build().unwrap();
        histogram.add(b"flow", (1 << bits) - 1).unwrap();
        histogram.add_burst(&[*b"flow"], None).unwrap();
        assert_eq!(histogram.add(b"flow", u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
        assert_eq!(histogram.get(b"flow"), Ok(1 << bits));
        histogram.remove(b"flow", 1).unwrap();
        assert_eq!(histogram.get(b"flow"), Ok((1 << bits) - 1));
    }
}

#[test]
fn the_total_reaches_its_largest_value_and_no_further() {
    let mut histogram = growing(4).build().unwrap();
    histogram.add(b"huge", u64::MAX - 100).unwrap();
    let stop = histogram.add_burst(&[*b"tiny"; 200], None).unwrap_err();
    assert_eq!((stop.done, stop.error.kind()), (100, ErrorKind::Overflow));

    let mut other = growing(4).build().unwrap();
    other.add(b"more", 1).unwrap();
    assert_eq!(histogram.merge(&other).unwrap_err().kind(), ErrorKind::Overflow);
    histogram.remove(b"tiny", 100).unwrap();
    histogram.add(b"huge", 100).unwrap();
    assert_eq!(listed(&histogram), [(b"huge".into(), u64::MAX)].into());
}

#[test]
fn the_all_zero_key_is_ordinary() {
    for key_len in 1..=64 {
        let (mut histogram, key) = (fixed(key_len, 10).build().unwrap(), vec![0; key_len]);
        assert_eq!(histogram.get(&key), Ok(0));
        (0..3).for_each(|_| histogram.add(&key, 1).unwrap());
        assert_eq!(listed(&histogram), [(key, 3)].into());
    }
}

#[test]
fn keys_that_differ_in_any_one_bit_are_told_apart() {
    for key_len in 1..=64 {
        let mut histogram = fixed(key_len, 8 * key_len as u64).build().unwrap();
        let key = |bit: usize| (0..key_len).map(|i| u8::from(i == bit / 8) << (bit % 8)).collect();
        let expected: crate::Counts =
            (0..8 * key_len).map(|bit| (key(bit), bit as u64 + 1)).collect();
        expected.iter().for_each(|(key, &count)| histogram.add(key, count).unwrap());
        assert_eq!(listed(&histogram), expected);
    }
}

#[test]
fn removing_keys_hides_no_other() {
    let mut histogram = fixed(4, 2000).build().unwrap();
    (1..=2000u32).for_each(|i| histogram.add(&i.to_le_bytes(), 1).unwrap());
    (2..=2000u32).step_by(2).for_each(|i| histogram.remove(&i.to_le_bytes(), 1).unwrap());
    for i in 1..=100_000u32 {
        assert_eq!(histogram.get(&i.to_le_bytes()), Ok(u64::from(i <= 2000 && i % 2 == 1)));
    }
}

#[test]
fn the_heaviest_are_those_of_the_final_counts() {
    let mut histogram = fixed(1, 3).build().unwrap();
    histogram.add_burst(&[*b"A", *b"B", *b"B", *b"C"], Some(&[5, 3, 10, 7])).unwrap();
    let mut top = [Entry::default(); 2];
    assert_eq!(histogram.top(&mut top), 2);
    assert_eq!(top.map(|entry| (entry.key()[0], entry.count)), [(b'B', 13), (b'C', 7)]);
}

#[test]
fn keys_count_alike_wherever_they_lie() {
    let keys: Vec<_> = (0..300).map(|id| key_of::<13>(id % 170)).collect();
    let records: Vec<u8> = keys.iter().flat_map(|key| key.iter().chain(b"pad")).copied().collect();
    let pointers: Vec<_> = keys.iter().collect();
    let mut histogram = fixed(13, 170).build().unwrap();
    for burst in
        [Keys::from(&keys), Keys::strided(&records, 13, 16, 300).unwrap(), Keys::gather(&pointers)]
    {
        histogram.add_burst(burst, None).unwrap();
    }
    let expected = testkit::exact_counts(&keys).into_iter().map(|(key, n)| (key.into(), 3 * n));
    assert_eq!(listed(&histogram), expected.collect());
}

#[test]
fn emptied_tables_keep_no_trace_of_their_keys() {
    let mut histogram = fixed(37, 1000).build().unwrap();
    let empty = histogram.save().unwrap();
    let keys: Vec<_> = (0..1000).map(key_of::<37>).collect();
    histogram.add_burst(&keys[..100], None).unwrap();
    histogram.remove_burst(&keys[..100], None).unwrap();
    assert!(histogram.save().unwrap() == empty);
    histogram.add_burst(&keys, None).unwrap();
    histogram.clear();
    assert!(histogram.save().unwrap() == empty);
}

#[test]
fn wild_settings_are_named() {
    for (settings, field) in [
        (fixed(0, 10), "key_len"),
        (fixed(65, 10), "key_len"),
        (fixed(4, 0), "capacity"),
        (fixed(8, 1 << 62), "capacity"),
        (fixed(8, u64::MAX).grow(true), "capacity"),
    ] {
        let error = settings.build().unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(field), "{error}");
    }
    let generous = fixed(1, 1 << 34).expected_total(u64::MAX).build().unwrap();
    assert!(generous.memory_bytes() < 10_000);
}

#[test]
fn wrong_lengths_are_invalid() {
    let mut histogram = fixed(4, 10).build().unwrap();
    let errors = [
        histogram.add(b"abc", 1).unwrap_err(),
        histogram.remove(b"abcde", 1).unwrap_err(),
        histogram.get(b"").unwrap_err(),
        histogram.add_burst(&[*b"abc"], None).unwrap_err().error,
        histogram.add_burst(&[*b"abcd"], Some(&[1, 2])).unwrap_err().error,
        histogram.remove_burst(&[*b"abc"], None).unwrap_err().error,
        histogram.get_burst(&[*b"abcd"], &mut []).unwrap_err(),
    ];
    assert_eq!(errors.map(|error| error.kind()), [ErrorKind::Invalid; 7]);
    assert_eq!(histogram.stats().total, 0);
}

#[test]
fn a_merge_needs_the_same_key_length_and_unit() {
    let with_unit = |unit| fixed(4, 10).unit(unit).build().unwrap();
    let mut histogram = with_unit(Unit::Unspecified);
    histogram.merge(&with_unit(Unit::Bytes)).unwrap();
    assert_eq!(histogram.stats().unit, Unit::Bytes);
    for other in [with_unit(Unit::Packets), fixed(5, 10).build().unwrap()] {
        assert_eq!(histogram.merge(&other).unwrap_err().kind(), ErrorKind::Mismatch);
    }
}

#[test]
fn a_merge_is_refused_by_distinct_keys_alone() {
    let filled = |ids: std::ops::Range<u64>, unit| {
        let mut histogram = fixed(4, 100).seed(ids.end).unit(unit).build().unwrap();
        ids.for_each(|id| histogram.add(&key_of::<4>(id), 1).unwrap());
        histogram
    };
    let mut histogram = filled(0..80, Unit::Unspecified);
    let before = histogram.save().unwrap();
    assert_eq!(histogram.merge(&filled(20..101, Unit::Bytes)).unwrap_err().kind(), ErrorKind::Full);
    assert!(histogram.save().unwrap() == before);
    histogram.merge(&filled(20..100, Unit::Bytes)).unwrap();
    assert_eq!((histogram.stats().keys, histogram.stats().total), (100, 160));
}
