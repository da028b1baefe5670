//! Limits, refusals and the faults that users of similar libraries reported.

use flowtally::{Allocator, ErrorKind, Snapshot, Tally, TopK, Unit};
use testkit::{MeteredAllocator, key_of};

use crate::list;

fn filled(k: u32, adds: &[(&str, u64)]) -> TopK {
    let mut topk = TopK::builder().memory_bytes(4096).k(k).build().unwrap();
    adds.iter().for_each(|(key, weight)| topk.add(key.as_bytes(), *weight).unwrap());
    topk
}

fn heaviest(topk: &TopK, n: usize) -> Vec<(String, u64)> {
    let list = list(topk);
    list[..n].iter().map(|e| (String::from_utf8_lossy(e.key()).into(), e.count)).collect()
}

#[test]
fn no_counter_wraps_in_the_list_or_in_the_table() {
    for bits in [5, 8, 15, 16, 30, 32, 59, 60] {
        // The first three fill the list, and raise the threshold above the rest.
        for others in [&[][..], &[("a", 1 << 61), ("b", 1 << 61), ("c", 1 << 61)]] {
            let mut topk = filled(1, &[others, &[("x", (1 << bits) - 1), ("x", 1)]].concat());
            let estimate = topk.get(b"x").unwrap();
            let is_saturated = bits == 60 && !others.is_empty();
            // A counter that reaches 2^60 - 1 reads as the threshold.
            assert_eq!(estimate, if is_saturated { topk.stats().threshold + 1 } else { 1 << bits });
            let before = topk.save().unwrap();
            assert_eq!(topk.add(b"x", u64::MAX).unwrap_err().kind(), ErrorKind::Overflow);
            assert_eq!(topk.save().unwrap(), before);
        }
    }
}

#[test]
fn a_list_is_never_stale() {
    let topk = filled(2, &[("A", 5), ("B", 3), ("B", 10), ("C", 7)]);
    assert_eq!(heaviest(&topk, 2), [("B".into(), 13), ("C".into(), 7)]);
}

#[test]
fn a_merged_list_finds_a_key_that_led_neither() {
    let mut topk = filled(1, &[("A", 10), ("X", 9)]);
    topk.merge(&filled(1, &[("B", 10), ("X", 9)])).unwrap();
    assert_eq!(heaviest(&topk, 1), [("X".into(), 18)]);
}

#[test]
fn zeros_and_lengths_tell_keys_apart() {
    let topk = filled(9, &[("", 1), ("\0", 2), ("\0\0", 3), ("\0\0", 1), ("never", 0)]);
    assert_eq!(
        list(&topk).iter().map(|e| (e.key().len(), e.count)).collect::<Vec<_>>(),
        [(2, 4), (1, 2), (0, 1)]
    );
}

#[test]
fn memory_bytes_covers_everything_and_a_member_costs_what_its_key_needs() {
    let least = |max_key_len| {
        let builder = TopK::builder().k(100).max_key_len(max_key_len);
        (0..).step_by(64).find(|&bytes| builder.memory_bytes(bytes).build().is_ok()).unwrap()
    };
    assert!(least(4) < least(13) && least(13) < 8000 && least(13) < least(37));
    for bytes in [least(37), 16 << 10, 1_000_003] {
        let meter = MeteredAllocator::leaked();
        let builder = TopK::builder().k(100).memory_bytes(bytes).allocator(Allocator::new(meter));
        let topk = builder.build().unwrap();
        assert_eq!(topk.memory_bytes(), meter.live_bytes() + size_of::<TopK>());
        assert!((bytes - 512..=bytes).contains(&(topk.memory_bytes() as u64)));
    }
}

#[test]
fn a_refused_merge_names_the_setting_and_changes_nothing() {
    let base = TopK::builder().unit(Unit::Bytes).max_key_len(4);
    let mut topk = base.build().unwrap();
    let before = topk.save().unwrap();
    let others = [
        (base.seed(1), "seed"),
        (base.unit(Unit::Packets), "unit"),
        (base.max_key_len(5), "max_key_len"),
    ];
    for (other, setting) in others {
        let mut other = other.build().unwrap();
        other.add(&[1; 5][..other.stats().max_key_len as usize], 1).unwrap();
        let error = topk.merge(&other).unwrap_err();
        assert!(error.kind() == ErrorKind::Mismatch && error.to_string().contains(setting));
        assert_eq!(topk.save().unwrap(), before);
    }
    let mut roomier = base.max_key_len(64).build().unwrap();
    roomier.add(b"ant", 3).unwrap();
    topk.merge(&roomier).unwrap();
    roomier.merge(&topk).unwrap();
    assert_eq!((topk.get(b"ant"), roomier.get(b"ant")), (Ok(3), Ok(6)));
    assert_eq!(topk.add(b"eagle", 1).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_loaded_topk_goes_on_as_the_saved_one_and_a_cleared_one_as_a_new_one() {
    let keys: Vec<[u8; 13]> =
        testkit::zipf_stream(9000, 2000, 0.9, 1).into_iter().map(key_of).collect();
    let mut topk = filled(10, &[]);
    let new = topk.save().unwrap();
    topk.add_burst(&keys, None).unwrap();
    let mut loaded = TopK::load(&topk.save().unwrap()).unwrap();
    topk.add_burst(&keys, None).unwrap();
    loaded.add_burst(&keys, None).unwrap();
    assert_eq!(loaded.save(), topk.save());
    topk.clear();
    assert_eq!(topk.save().unwrap(), new);
}
