//! The limit on an add's work.

use flowtally::tinytable::Mode;
use flowtally::{ErrorKind, Snapshot, Tally, TinyTable};

use crate::{MODES, builder, key, keys, kind};

/// The cells from the first to the last that differ between two snapshots, the shorter way round.
fn span_of_changes(table: &TinyTable, before: &[u8], after: &[u8]) -> u64 {
    let stats = table.stats();
    let width = u64::from(stats.fingerprint_bits) + u64::from(stats.mode == Mode::Counting);
    // The cells come last, before the checksum.
    let start = before.len() - 4 - (stats.cells * width).div_ceil(8) as usize;
    let differs = |bit: u64| {
        let byte = start + bit as usize / 8;
        (before[byte] ^ after[byte]) >> (bit % 8) & 1 == 1
    };
    let changed: Vec<_> =
        (0..stats.cells).filter(|cell| (cell * width..(cell + 1) * width).any(differs)).collect();
    let next =
        changed.iter().skip(1).copied().chain(changed.first().map(|cell| cell + stats.cells));
    let widest_gap = changed.iter().zip(next).map(|(cell, next)| next - cell - 1).max();
    widest_gap.map_or(0, |gap| stats.cells - gap)
}

#[test]
fn an_add_is_refused_just_if_it_would_move_too_much() {
    const MAX_SHIFT: u64 = 100;
    for (mode, weight) in [(Mode::Set, 1), (Mode::Set, 3), (Mode::Counting, 1000)] {
        let mut table = builder(mode, 600).build().unwrap();
        table.set_max_shift(MAX_SHIFT);
        let (mut widest, mut crowded) = (0, 0);
        for id in 0..900 {
            let before = table.save().unwrap();
            let mut unlimited = TinyTable::load(&before).unwrap();
            if unlimited.add(&key(id), weight).is_err() {
                break;
            }
            let after = unlimited.save().unwrap();
            let span = span_of_changes(&table, &before, &after);
            match kind(table.add(&key(id), weight)) {
                Ok(()) => {
                    assert!(table.save().unwrap() == after);
                    widest = widest.max(span);
                }
                Err(kind) => {
                    assert!(kind == ErrorKind::Full && table.save().unwrap() == before);
                    // A cell at either end may get the value that it had.
                    assert!(span >= MAX_SHIFT - 1, "{mode:?} {span}");
                    crowded += 1;
                }
            }
        }
        assert!((MAX_SHIFT * 3 / 4..=MAX_SHIFT).contains(&widest) && crowded > 0, "{mode:?}");
    }
}

#[test]
fn the_advised_limit_is_reached_only_past_the_capacity() {
    let mut table = builder(Mode::Set, 300_000).build().unwrap();
    table.set_max_shift(8192);
    let stopped = table.add_burst(&keys(0..400_000), None).unwrap_err();
    assert!(stopped.done > 300_000 && table.stats().load < 0.99, "{:?}", table.stats());
    assert!(stopped.error.to_string().contains("max_shift"));
}

#[test]
fn a_merge_ignores_the_limit_and_keeps_it() {
    for mode in MODES {
        let [mut table, mut other] = [(); 2].map(|()| builder(mode, 1000).build().unwrap());
        other.add_burst(&keys(0..1000), None).unwrap();
        table.set_max_shift(1);
        table.merge(&other).unwrap();
        assert!(table.save() == other.save());
        assert_eq!(kind(table.add(&key(1000), 2)), Err(ErrorKind::Full));
        table.set_max_shift(0);
        assert_eq!(table.add(&key(1000), 2), Ok(()));
    }
}
