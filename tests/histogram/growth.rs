//! Histograms that grow.

use flowtally::{Allocator, ErrorKind, Histogram, Result, Snapshot, Tally};
use testkit::{MeteredAllocator, key_of};

use crate::{fixed, growing, listed};

type Update<'a> = &'a dyn Fn(&mut Histogram) -> Result<()>;

fn filled(keys: u64, weight: u64) -> Histogram {
    let mut histogram = growing(13).build().unwrap();
    (0..keys).for_each(|id| histogram.add(&key_of::<13>(id), weight).unwrap());
    histogram
}

#[test]
fn a_failed_allocation_changes_nothing() {
    let other = filled(500, 1);
    let updates: [Update<'_>; 3] = [
        &|histogram| histogram.add(&key_of::<13>(64), 1),
        &|histogram| Ok(histogram.add_burst(&[key_of::<13>(64)], None)?),
        &|histogram| histogram.merge(&other),
    ];
    for update in updates {
        let meter = MeteredAllocator::leaked();
        let mut histogram =
            growing(13).capacity(64).allocator(Allocator::new(meter)).build().unwrap();
        histogram.merge(&filled(64, 7)).unwrap();
        let before = (histogram.save().unwrap(), meter.live_bytes());
        for successes in 0..2 {
            meter.fail_after(successes);
            assert_eq!(update(&mut histogram).unwrap_err().kind(), ErrorKind::NoMemory);
            assert!((histogram.save().unwrap(), meter.live_bytes()) == before);
        }
        update(&mut histogram).unwrap();
        assert_eq!(histogram.get(&key_of::<13>(64)), Ok(1));
        assert_eq!(histogram.memory_bytes(), meter.live_bytes() + size_of_val(&histogram));
    }
}

#[test]
fn refusals_take_no_memory_and_end_when_the_allocator_relents() {
    // The budgets end within the next table's first block, and within its second.
    for budget_in_tables in [1.2, 2.0, 2.7] {
        let meter = MeteredAllocator::leaked();
        let settings = growing(13).capacity(5000).allocator(Allocator::new(meter));
        let mut histogram = settings.build().unwrap();
        meter.set_budget((meter.live_bytes() as f64 * budget_in_tables) as usize);
        let mut add = |id| histogram.add(&key_of::<13>(id), 1).map_err(|error| error.kind());
        assert_eq!((0..).find(|&id| add(id).is_err()), Some(5000));

        let granted = meter.granted_bytes();
        assert!((5000..6000).all(|id| add(id) == Err(ErrorKind::NoMemory)));
        assert_eq!(meter.granted_bytes(), granted);
        meter.set_budget(usize::MAX);
        assert_eq!(add(5000), Ok(()));
    }
}

#[test]
fn memory_follows_the_content_in_few_steps() {
    let keys: Vec<_> = (0..70_000).map(key_of::<13>).collect();
    for weight in [1, 1500, 1 << 20, 1 << 44] {
        let meter = MeteredAllocator::leaked();
        let mut histogram = growing(13).allocator(Allocator::new(meter)).build().unwrap();
        // First the keys come, and then all their counts widen.
        histogram.add_burst(&keys, None).unwrap();
        histogram.add_burst(&keys, Some(&vec![weight; keys.len()])).unwrap();
        assert!(histogram.iter().all(|entry| entry.count == weight + 1));
        assert!(meter.calls() <= 2 * 24, "{} allocations", meter.calls());
        let stats = histogram.stats();
        let twice_as_large = fixed(13, 2 * stats.keys).expected_total(2 * stats.total);
        assert!(histogram.memory_bytes() <= twice_as_large.build().unwrap().memory_bytes());
    }
}

#[test]
fn a_merge_grows_once() {
    let (source, meter) = (filled(50_000, 1 << 20), MeteredAllocator::leaked());
    let mut histogram = growing(13).allocator(Allocator::new(meter)).build().unwrap();
    let blocks_of_a_table = meter.calls();
    histogram.merge(&source).unwrap();
    histogram.merge(&source).unwrap();
    assert_eq!(meter.calls(), 2 * blocks_of_a_table);
    assert_eq!(listed(&histogram), listed(&filled(50_000, 1 << 21)));
}

#[test]
fn keys_in_the_order_of_a_larger_table_do_not_crowd_a_smaller() {
    let source = filled(50_000, 1);
    let mut histogram = fixed(13, 5000).build().unwrap();
    for entry in source.iter().take(5000) {
        histogram.add(entry.key(), entry.count).unwrap();
    }
    assert_eq!(histogram.stats().keys, 5000);
}
