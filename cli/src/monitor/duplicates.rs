//! Noticing that a probe's traffic has been given twice.
//!
//! A named snapshot with the time and totals of an earlier one of that name is a duplicate, even if
//! it was saved at another size. One that only overlaps in time may be the same traffic, as in a
//! minute and its hour, or other traffic, as after a restart. Nothing in it tells which, so it is
//! counted: to leave it out could lose counts.

use std::collections::{BTreeSet, HashMap};

use flowtally::monitor::Stats;

use crate::readable;

/// How many of each probe's latest snapshots [`Duplicates::forget_before`] always keeps.
const LEAST_KEPT: usize = 256;
/// How many duplicates, and how many probes with overlaps, get a warning of their own.
const MOST_WARNINGS: u64 = 5;

#[derive(Debug, PartialEq, Eq)]
enum Verdict {
    New,
    Duplicate,
    /// It is new, and the first of its probe's that shares time with another.
    FirstOverlap,
}

#[derive(Default)]
pub struct Duplicates {
    /// The snapshots that have been counted, by name.
    probes: HashMap<String, Probe>,
    left_out: u64,
    overlapping_probes: u64,
}

#[derive(Default)]
struct Probe {
    counted: BTreeSet<Coverage>,
    has_overlap: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Coverage {
    start_ns: u64,
    end_ns: u64,
    totals: [u64; 4],
}

impl Coverage {
    /// Two that only touch do not, unless both are the same instant.
    fn overlaps(&self, other: &Self) -> bool {
        (self.start_ns < other.end_ns && other.start_ns < self.end_ns)
            || (self.start_ns, self.end_ns) == (other.start_ns, other.end_ns)
    }
}

impl Duplicates {
    /// Whether to count a snapshot. It warns of traffic that is, or may be, given twice.
    pub fn admit(&mut self, name: &str, stats: &Stats, warn: impl FnOnce(String)) -> bool {
        let verdict = self.record(name, stats);
        let (count, what_happened) = match verdict {
            Verdict::New => return true,
            Verdict::Duplicate => (&mut self.left_out, "was given twice, and is counted once"),
            Verdict::FirstOverlap => (
                &mut self.overlapping_probes,
                "overlaps a different one of that probe; both are counted, so traffic that is in \
                 both counts twice",
            ),
        };
        *count += 1;
        if *count <= MOST_WARNINGS {
            let period = readable::period(stats.start_ns, stats.end_ns);
            warn(format!("the snapshot of '{name}' for {period} {what_happened}"));
        }
        verdict != Verdict::Duplicate
    }

    /// The totals, where there were too many for a warning each.
    pub fn last_warnings(&self) -> impl Iterator<Item = String> {
        let totals = [
            (self.left_out, "duplicate snapshots in all were left out"),
            (self.overlapping_probes, "probes in all have snapshots that overlap"),
        ];
        let unreported = totals.into_iter().filter(|&(count, _)| count > MOST_WARNINGS);
        unreported.map(|(count, what)| format!("{count} {what}"))
    }

    fn record(&mut self, name: &str, stats: &Stats) -> Verdict {
        // Without a time, equal totals may well be two intervals of steady traffic.
        if name.is_empty() || stats.end_ns == 0 {
            return Verdict::New;
        }
        let totals = [stats.frames, stats.bytes, stats.not_ip, stats.unreadable];
        let new = Coverage { start_ns: stats.start_ns, end_ns: stats.end_ns, totals };
        let Probe { counted, has_overlap } = self.probes.entry(name.into()).or_default();
        if counted.contains(&new) {
            return Verdict::Duplicate;
        }
        // Until the first overlap the others are disjoint, so only the neighbours can meet it.
        let neighbours = [counted.range(..new).next_back(), counted.range(new..).next()];
        let overlaps = neighbours.into_iter().flatten().any(|other| other.overlaps(&new));
        counted.insert(new);
        if overlaps && !std::mem::replace(has_overlap, true) {
            Verdict::FirstOverlap
        } else {
            Verdict::New
        }
    }

    /// Bounds the memory of a stream that never ends.
    pub fn forget_before(&mut self, name: &str, time_ns: u64) {
        let Some(Probe { counted, .. }) = self.probes.get_mut(name) else { return };
        while counted.len() > LEAST_KEPT && counted.first().is_some_and(|it| it.end_ns < time_ns) {
            counted.pop_first();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covering(start_ns: u64, end_ns: u64) -> Stats {
        let mut stats = Stats::default();
        (stats.start_ns, stats.end_ns) = (start_ns, end_ns);
        stats
    }

    #[test]
    fn an_overlap_is_found_in_any_order() {
        for (last, verdict) in [
            ([20, 30], Verdict::New),
            ([20, 20], Verdict::New),
            ([30, 40], Verdict::Duplicate),
            ([19, 30], Verdict::FirstOverlap),
            ([20, 31], Verdict::FirstOverlap),
            ([35, 35], Verdict::FirstOverlap),
            ([1, 99], Verdict::FirstOverlap),
        ] {
            let mut seen = Duplicates::default();
            for [start, end] in [[30, 40], [10, 20], [40, 50]] {
                assert_eq!(seen.record("east", &covering(start, end)), Verdict::New);
            }
            assert_eq!(seen.record("east", &covering(last[0], last[1])), verdict, "{last:?}");
        }
    }

    #[test]
    fn only_what_is_old_in_both_ways_is_forgotten() {
        let mut seen = Duplicates::default();
        for start in 0..1000 {
            seen.record("east", &covering(start, start + 1));
        }
        for (time_ns, oldest_kept) in [(101, 100), (5000, 1000 - LEAST_KEPT as u64)] {
            seen.forget_before("east", time_ns);
            assert_eq!(seen.probes["east"].counted.first().unwrap().start_ns, oldest_kept);
        }
    }
}
