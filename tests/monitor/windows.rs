//! Intervals by the caller's clock, and answers over the last few.

use std::collections::BTreeMap;
use std::time::Duration;

use flowtally::monitor::Builder;
use flowtally::{ErrorKind, Monitor};
use testkit::Rng;

use crate::model::{Sent, VIEWS, check, send, traffic};
use crate::{build, list};

const SECOND: u64 = 1_000_000_000;

pub fn small(intervals: u32) -> Builder<'static> {
    Monitor::builder().k(8).memory_bytes(8192).interval(Duration::from_secs(1)).intervals(intervals)
}

fn span(monitor: &Monitor, intervals: u32) -> (u64, u64) {
    let (totals, stats) =
        (monitor.totals(0, intervals).unwrap(), monitor.stats(intervals).unwrap());
    assert_eq!((totals.start_ns, totals.end_ns), (stats.start_ns, stats.end_ns));
    (totals.start_ns, totals.end_ns)
}

#[test]
fn every_window_holds_its_own_packets_through_gaps_and_steps_back() {
    let (monitor, mut rng) = (build(small(4).writers(2), VIEWS), Rng::with_seed(1));
    let (mut latest, mut by_second) = (1000 * SECOND, BTreeMap::<u64, Vec<Sent>>::new());
    monitor.advance(latest).unwrap();
    for turn in 0..60 {
        let sent = traffic(rng.usize(..300), turn);
        send(&monitor, rng.u32(..2), &sent);
        by_second.entry(latest / SECOND).or_default().extend(sent);
        let now = latest - SECOND / 4 + (rng.u64(..7 * SECOND) >> rng.u32(..4));
        monitor.advance(now).unwrap();
        latest = latest.max(now);

        let (open, intervals) = (latest / SECOND, rng.u32(..=4));
        let first = (open - if intervals == 0 { 4 } else { intervals.into() }).max(1000);
        let seconds = first..open + u64::from(intervals == 0);
        check(&monitor, intervals, by_second.range(seconds.clone()).flat_map(|(_, sent)| sent));
        let end = if intervals == 0 { latest } else { open * SECOND };
        assert_eq!(
            span(&monitor, intervals),
            if seconds.is_empty() { (0, 0) } else { (first * SECOND, end) }
        );
    }
}

#[test]
fn the_clock_can_jump_to_the_end_of_time() {
    let monitor = build(small(3).interval(Duration::from_nanos(1)), VIEWS);
    let sent = traffic(50, 1);
    // Packets that come before any time belong to the first interval.
    send(&monitor, 0, &sent);
    assert_eq!((span(&monitor, 0), list(&monitor, 0, 1).len()), ((0, 0), 0));
    for now in [0, 3] {
        monitor.advance(now).unwrap();
    }
    check(&monitor, 3, sent.iter());
    check(&monitor, 2, [].iter());
    monitor.advance(u64::MAX).unwrap();
    check(&monitor, 0, [].iter());
    assert_eq!(span(&monitor, 3), (u64::MAX - 3, u64::MAX));
    assert_eq!(monitor.totals(0, 4).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn without_an_interval_nothing_closes_and_the_time_is_noted() {
    let (monitor, sent) = (build(small(1).interval(Duration::ZERO), VIEWS), traffic(50, 1));
    send(&monitor, 0, &sent);
    for now in [70, 5 * SECOND, 9] {
        monitor.advance(now).unwrap();
    }
    check(&monitor, 0, sent.iter());
    assert_eq!(span(&monitor, 0), (70, 5 * SECOND));
}

#[test]
fn a_long_window_is_as_tight_as_its_intervals_allow() {
    let monitor = build(small(6), VIEWS);
    for second in 0..=6 {
        monitor.advance(second * SECOND).unwrap();
        send(&monitor, 0, &traffic(500, second));
    }
    for view in 0..monitor.views().len() {
        for row in list(&monitor, view, 6) {
            assert_eq!(Ok(row.estimate), monitor.get(view, 6, &row.key));
        }
    }
}
