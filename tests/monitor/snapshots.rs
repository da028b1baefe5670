//! Saving windows, and adding up a fleet.

use flowtally::{Allocator, ErrorKind, Monitor, Snapshot, Unit};
use testkit::MeteredAllocator;

use crate::model::{VIEWS, check, send, traffic};
use crate::windows::small;
use crate::{build, list};

const SECOND: u64 = 1_000_000_000;

#[test]
fn a_loaded_window_gives_the_same_answers_and_goes_on_counting() {
    let (monitor, sent) = (build(small(3).writers(2).seed(5).inner(1), VIEWS), traffic(4000, 1));
    for (second, part) in (7..).zip(sent.chunks(1000)) {
        monitor.advance(second * SECOND).unwrap();
        send(&monitor, second as u32 % 2, part);
    }
    for (intervals, covered) in [(1, 2000..3000), (3, 0..3000), (0, 0..4000)] {
        let loaded = Monitor::load(&monitor.save_window(intervals).unwrap()).unwrap();
        assert_eq!((loaded.views(), loaded.stats(0)), (monitor.views(), monitor.stats(intervals)));
        for view in 0..monitor.views().len() {
            assert_eq!(list(&loaded, view, 0), list(&monitor, view, intervals));
            assert_eq!(loaded.totals(view, 0), monitor.totals(view, intervals));
        }
        let settings = loaded.settings();
        assert_eq!((settings.seed, settings.inner, settings.k, settings.writers), (5, 1, 8, 1));
        send(&loaded, 0, &sent);
        check(&loaded, 0, sent[covered].iter().chain(&sent));
    }
}

#[test]
fn probes_of_any_sizes_add_up() {
    let (sum, sent) = (build(small(1), VIEWS), traffic(6000, 1));
    for (part, (k, memory_bytes, second)) in
        sent.chunks(2000).zip([(2, 3000, 9), (40, 90_000, 4), (8, 8192, 6)])
    {
        let probe = build(small(1).k(k).memory_bytes(memory_bytes), VIEWS);
        probe.advance(second * SECOND).unwrap();
        send(&probe, 0, part);
        probe.advance((second + 1) * SECOND).unwrap();
        sum.merge(&Monitor::load(&probe.save_window(1).unwrap()).unwrap()).unwrap();
    }
    check(&sum, 0, sent.iter());
    let stats = sum.stats(0).unwrap();
    assert_eq!((stats.frames, stats.start_ns, stats.end_ns), (6000, 4 * SECOND, 10 * SECOND));
}

#[test]
fn the_name_is_saved_and_a_merge_leaves_it() {
    let longest = "é".repeat(127) + "x";
    for name in ["", "edge 1", &longest] {
        let monitor = build(small(1).name(name), "dst");
        monitor.merge(&build(small(1).name("other"), "dst")).unwrap();
        assert_eq!(Monitor::load(&monitor.save().unwrap()).unwrap().name(), name);
    }
    for name in [&*(longest + "x"), "a\0b", "\x1b[2J"] {
        let error = small(1).name(name).build().unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains("name"));
    }
}

#[test]
fn a_refused_merge_names_the_setting() {
    let monitor = build(small(1), "dst/24");
    let others = [
        (small(1), "dst/25", "views"),
        (small(1), "dst/24; src", "views"),
        (small(1).unit(Unit::Bytes), "dst/24", "unit"),
        (small(1).seed(1), "dst/24", "seed"),
        (small(1).inner(1), "dst/24", "inner"),
    ];
    for (builder, views, setting) in others {
        let error = monitor.merge(&build(builder, views)).unwrap_err();
        assert!(error.kind() == ErrorKind::Mismatch && error.to_string().contains(setting));
    }
    monitor.merge(&build(small(1).unit(Unit::Bytes), "DST/24/48 by=packets")).unwrap();
}

#[test]
fn a_snapshot_is_small_when_little_was_counted() {
    let monitor = Monitor::builder().build().unwrap();
    assert!(monitor.snapshot_len() < 2600);
    send(&monitor, 0, &traffic(100, 1));
    assert!(monitor.snapshot_len() < 20_000);
}

#[test]
fn memory_bytes_covers_everything() {
    let meter = MeteredAllocator::leaked();
    let builder = small(5).memory_bytes(100_000).writers(2).allocator(Allocator::new(meter));
    let monitor = build(builder, "flow; dst distinct=src");
    assert_eq!(monitor.memory_bytes(), meter.live_bytes() + size_of::<Monitor>());
    // Two views, in two sets of tables for each writer, one for each interval and one for readers.
    assert!((1_990_000..2_030_000).contains(&monitor.memory_bytes()), "{}", monitor.memory_bytes());
}
