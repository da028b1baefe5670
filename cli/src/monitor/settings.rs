//! The monitor's settings. Flags decide, then the first snapshot, then the defaults.

use std::cell::OnceCell;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use flowtally::Monitor;
use flowtally::monitor::{DEFAULT_VIEWS, MAX_VIEWS, View};

use crate::args::{self, By, Misuse};
use crate::mismatch;
use crate::size::Size;
use crate::values::LONGEST_LIST;

const DEFAULT_MEMORY: u64 = 256 << 10;
/// The default memory grows with `--count`, but people also give a huge one to mean all rows.
const LARGEST_DEFAULT_MEMORY: u64 = 8 << 20;
/// What a row of `--count` needs at the least, and with `distinct=`.
const MEMORY_PER_ROW: u64 = 256;
const MEMORY_PER_DISTINCT_ROW: u64 = 1 << 10;
/// What each group of the list gets when `--count` asks for fewer.
const MEMORY_PER_MEMBER: u64 = 2 << 10;
/// `--window 1d` alone would ask for more than most machines have, and get the process killed.
const LARGEST_UNASKED_WINDOW: Size = Size(1 << 30);
/// The library's limit.
const MOST_INTERVALS: u32 = 1 << 20;

/// A monitor that is built on first use, because flags that are too much for the default settings
/// may suit a snapshot's.
pub struct LazyMonitor<'a> {
    args: &'a args::Monitor,
    built: OnceCell<Monitor>,
}

impl<'a> LazyMonitor<'a> {
    /// Fails now, before the inputs are read, for flags that no snapshot could put right.
    pub fn new(args: &'a args::Monitor) -> Result<Self> {
        asked_views(args)?;
        intervals_in_window(args)?;
        Ok(Self { args, built: OnceCell::new() })
    }

    #[inline]
    pub fn get(&self) -> Result<&Monitor> {
        self.get_like(None)
    }

    /// If this is the first use, `snapshot` supplies the settings that no flag does.
    #[inline]
    pub fn get_like(&self, snapshot: Option<&Monitor>) -> Result<&Monitor> {
        match self.built.get() {
            Some(monitor) => Ok(monitor),
            None => build(self.args, snapshot).map(|monitor| self.built.get_or_init(|| monitor)),
        }
    }
}

fn build(args: &args::Monitor, snapshot: Option<&Monitor>) -> Result<Monitor> {
    let theirs = snapshot.map(Monitor::settings);
    let views = match (asked_views(args)?, snapshot) {
        (asked, _) if !asked.is_empty() => asked,
        (_, Some(snapshot)) => snapshot.views().to_vec(),
        (_, None) => View::parse_list(DEFAULT_VIEWS)?,
    };
    let usual = theirs.map_or(DEFAULT_MEMORY, |theirs| theirs.memory_bytes);
    let ample =
        usual.max(LARGEST_DEFAULT_MEMORY.min(u64::from(args.count) * MEMORY_PER_DISTINCT_ROW));
    let memory = args.memory.unwrap_or(Size(ample));
    let by = args.common.by.or(theirs.and_then(|theirs| By::of(theirs.unit)));
    let intervals = intervals_in_window(args)?;
    let window = Size(memory.0.saturating_mul(views.len() as u64 * u64::from(intervals)));
    ensure!(
        window <= LARGEST_UNASKED_WINDOW || intervals == 1 || args.memory.is_some(),
        "a --window of {intervals} intervals would take {window}; lengthen --interval, or give --memory"
    );

    let monitor = Monitor::builder()
        .views(&views)
        // Never a snapshot's name: a sum would pass for one of its parts.
        .name(args.name.as_deref().unwrap_or_default())
        .memory_bytes(memory.0)
        .k(list_len(memory, args.count, &views))
        .unit(by.unwrap_or_default().unit())
        .seed(args.seed.or(theirs.map(|theirs| theirs.seed)).unwrap_or(0))
        .interval(args.interval.unwrap_or(Duration::ZERO))
        .intervals(intervals)
        .inner(args.common.inner.or(theirs.map(|theirs| theirs.inner)).unwrap_or(0))
        .build();
    // The library's advice is to change `k`, which has no flag.
    if monitor.as_ref().is_err_and(|error| error.to_string().contains("too little")) {
        bail!("--memory {memory} is too little for these views; raise it");
    }
    monitor.with_context(|| {
        let window = format!(" with a --window of {intervals} intervals");
        let window = if intervals > 1 { &window } else { "" };
        format!("--memory {memory}{window}")
    })
}

/// The list holds `count` rows if they fit. It also grows with the memory, so that `--memory` alone
/// cures a high threshold, whether the table or the list causes it.
fn list_len(Size(memory): Size, count: u32, views: &[View]) -> u32 {
    let has_distinct = views.iter().any(|view| view.distinct().is_some());
    let room = memory / if has_distinct { MEMORY_PER_DISTINCT_ROW } else { MEMORY_PER_ROW };
    room.min(count.into()).max(memory / MEMORY_PER_MEMBER).clamp(1, LONGEST_LIST.into()) as u32
}

fn asked_views(args: &args::Monitor) -> Result<Vec<View>> {
    let views = args::unique_views(&args.view);
    ensure!(views.len() <= MAX_VIEWS, Misuse(format!("there may be at most {MAX_VIEWS} views")));
    Ok(views)
}

fn intervals_in_window(args: &args::Monitor) -> Result<u32> {
    let (Some(window), Some(interval)) = (args.window, args.interval) else { return Ok(1) };
    ensure!(
        window.as_nanos().is_multiple_of(interval.as_nanos()),
        Misuse(format!("--window {window:?} is not a multiple of --interval {interval:?}"))
    );
    let intervals = window.as_nanos() / interval.as_nanos();
    ensure!(
        intervals <= MOST_INTERVALS.into(),
        "a --window may have at most {MOST_INTERVALS} intervals, not {intervals}; lengthen --interval"
    );
    Ok(intervals as u32)
}

/// Fails with both values at the first setting that would refuse a merge.
pub fn compare(theirs: &Monitor, ours: &Monitor) -> Result<()> {
    // A unit may come from the text or from `--by`, so it is compared apart.
    let [their_views, our_views] = [theirs, ours].map(|monitor| {
        let texts = monitor.views().iter().map(View::to_string).collect::<Vec<_>>();
        texts.join("; ").replace(" by=packets", "").replace(" by=bytes", "")
    });
    // Compared as views, since `src,dst` and `dst,src` are the same.
    if View::parse_list(&their_views)? != View::parse_list(&our_views)? {
        mismatch::check("views", format!("'{their_views}'"), format!("'{our_views}'"))?;
    }
    for (index, view) in ours.views().iter().enumerate() {
        let (theirs, ours) = (unit_of(theirs, index)?, unit_of(ours, index)?);
        mismatch::check(&format!("view '{view}' by"), theirs, ours)?;
    }
    mismatch::check("seed", theirs.settings().seed, ours.settings().seed)
}

pub fn unit_of(monitor: &Monitor, view: usize) -> Result<By> {
    Ok(By::of(monitor.unit_of(view)?).unwrap_or_default())
}
