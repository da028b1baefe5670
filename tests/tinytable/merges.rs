//! Merging.

use flowtally::tinytable::{Builder, Mode};
use flowtally::{ErrorKind, Snapshot, Tally, TinyTable, Unit};
use testkit::Rng;

use crate::{MODES, builder, key, kind};

fn filled(settings: Builder, items: &[(u64, u64)]) -> Result<TinyTable, ErrorKind> {
    let mut table = settings.build().unwrap();
    kind(items.iter().try_for_each(|&(id, weight)| table.add(&key(id), weight)))?;
    Ok(table)
}

#[test]
fn a_merge_is_both_streams_in_one_table_or_changes_nothing() {
    let (mut merged, mut refused, mut overlapping) = (0, 0, 0);
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (mode, capacity) = (MODES[seed as usize % 2], rng.u64(3..600));
        let settings = builder(mode, capacity).false_positive_rate(0.02).seed(seed);
        let settings = settings.expected_total(2 * capacity);
        let mut stream = || -> Vec<_> {
            let len = rng.u64(..if mode == Mode::Set { capacity / 2 } else { 2 * capacity });
            (0..len).map(|_| (rng.u64(..capacity * 3 / 2), rng.u64(1..3))).collect()
        };
        let (first, second) = (stream(), stream());
        let (Ok(mut ours), Ok(theirs)) = (filled(settings, &first), filled(settings, &second))
        else {
            continue;
        };
        let (before, stats) = (ours.save(), ours.stats());
        let outcome = kind(ours.merge(&theirs));
        if let Ok(both) = filled(settings, &[first, second].concat()) {
            assert_eq!((outcome, ours.stats()), (Ok(()), both.stats()));
            assert!(ours.save() == both.save());
            merged += 1;
            overlapping += u32::from(stats.used_cells + theirs.stats().used_cells > stats.cells);
        } else {
            assert_eq!((outcome, ours.stats()), (Err(ErrorKind::Full), stats));
            assert!(ours.save() == before);
            refused += 1;
        }
    }
    assert!(merged > 50 && refused > 10 && overlapping > 3, "{merged} {refused} {overlapping}");
}

#[test]
fn other_settings_do_not_merge() {
    let settings = builder(Mode::Counting, 1000).unit(Unit::Bytes);
    let mut table = filled(settings, &[(1, 5)]).unwrap();
    let before = table.save();
    for (other, cause) in [
        (settings.seed(1), "seed"),
        (settings.mode(Mode::Set), "mode"),
        (settings.capacity(2000), "capacity"),
        (settings.false_positive_rate(0.01), "false_positive_rate"),
        (settings.slack(1.5), "slack"),
        (settings.unit(Unit::Packets), "unit"),
    ] {
        let error = table.merge(&filled(other, &[(2, 1)]).unwrap()).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Mismatch && error.to_string().contains(cause),
            "{error}"
        );
        assert_eq!(table.save(), before);
    }
}

#[test]
fn the_unit_is_taken_only_by_a_merge_that_succeeds() {
    let settings = builder(Mode::Counting, 100).expected_total(1000);
    let mut table = filled(settings, &[(1, 1 << 63)]).unwrap();
    let bytes = |weight| filled(settings.unit(Unit::Bytes), &[(0, 1), (2, weight)]).unwrap();
    let before = table.save();
    assert_eq!(kind(table.merge(&bytes(1 << 63))), Err(ErrorKind::Overflow));
    assert_eq!(table.save(), before);
    table.merge(&bytes(5)).unwrap();
    assert_eq!(table.stats().unit, Unit::Bytes);
}
