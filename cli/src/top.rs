//! `flowtally top`: the heaviest flows, from a sketch.

use anyhow::{Context, Result, ensure};
use flowtally::flow::{Burst, FlowKey};
use flowtally::sketch::{self, Stats};
use flowtally::{Entry, Sketch, Snapshot, Tally, Unit, snapshot};

use crate::args::{By, Top};
use crate::fallible::gather;
use crate::input::{self, Sink};
use crate::message::{self, Counted};
use crate::size::Size;
use crate::{output, report};

/// The library's limit for `top_k`.
pub const LONGEST_LIST: u32 = 1 << 20;
const DEFAULT_MEMORY: Size = Size(1 << 20);

pub fn run(args: &Top) -> Result<()> {
    let mut view = View::new(args)?;
    let totals = input::read_all(&args.common.inputs, &mut view)?;
    let (sketch, stats) = (&view.sketch, view.sketch.stats());

    let print = || {
        let mut entries = gather((0..stats.top_k).map(|_| Entry::default()))?;
        let len = sketch.top(&mut entries);
        let flows = entries[..len].iter().filter_map(|entry| {
            let key = FlowKey::from_bytes(entry.key()).ok()?;
            Some((key, [entry.count, entry.at_least], entry.count))
        });
        if let others @ 1.. = (len - flows.clone().count()) as u64 {
            message::warn(format_args!(
                "left out {} with no flow's length",
                Counted(others, "key")
            ));
        }
        let (names, flows) = (["estimate", "at_least"], flows.take(args.count as usize));
        let is_unsure = |(_, [estimate, at_least], _): &(_, [u64; 2], _)| *at_least < estimate / 2;
        if 2 * flows.clone().filter(is_unsure).count() > flows.clone().count() {
            message::warn("most estimates are over twice at_least; raise --memory or --count");
        }
        Ok(report::print_flows(args.common.format, names, stats.total, flows)?)
    };
    let (counted, memory) = (Counted(stats.total, view.by.noun()), Size(stats.counter_bytes));
    let summary = format!("{totals}\nCounted {counted} in {memory}.");
    output::finish(&args.common, |out| Ok(out.write_all(&sketch.save()?)?), print, summary)
}

/// The sketch of all inputs. The first snapshot decides every setting that no flag does.
struct View<'a> {
    args: &'a Top,
    sketch: Sketch,
    by: By,
    has_snapshot: bool,
}

impl<'a> View<'a> {
    fn new(args: &'a Top) -> Result<Self> {
        let (by, memory) =
            (args.common.by.unwrap_or_default(), args.memory.unwrap_or(DEFAULT_MEMORY));
        // A flow's `at_least` starts again each time it enters the list, and a merge can miss a flow
        // that no list holds. A long list makes both rare.
        let top_k = (8 * args.count).clamp(1024, LONGEST_LIST);
        let builder = Sketch::builder().memory_bytes(memory.0).kind(sketch::Kind::Conservative);
        let sketch = builder.top_k(top_k).seed(args.seed.unwrap_or(0)).unit(by.unit()).build();
        let sketch =
            sketch.with_context(|| format!("--memory {memory} with --count {}", args.count))?;
        Ok(Self { args, sketch, by, has_snapshot: false })
    }

    /// Takes over the first snapshot's settings. Where a flag disagrees, the merge will say so.
    fn adopt(&mut self, theirs: &Stats) -> Result<()> {
        let settings = Sketch::builder()
            .memory_bytes(self.args.memory.map_or(theirs.counter_bytes, |memory| memory.0))
            .unit(self.args.common.by.map_or(Unit::Unspecified, By::unit))
            .top_k(self.sketch.stats().top_k.max(theirs.top_k))
            .rows(theirs.rows)
            .seed(self.args.seed.unwrap_or(theirs.seed))
            .kind(theirs.kind)
            .counters(theirs.counters)
            .removable(theirs.removable)
            .hash(theirs.hash);
        self.sketch = settings.build()?;
        Ok(())
    }
}

impl Sink for View<'_> {
    fn snapshot(&mut self, kind: Option<snapshot::Kind>, bytes: &[u8]) -> Result<()> {
        let is_histogram = kind == Some(snapshot::Kind::Histogram);
        ensure!(!is_histogram, "it holds a histogram, which `flowtally flows` reads");
        let other = Sketch::load(bytes)?;
        let theirs = other.stats();
        ensure!(
            theirs.top_k > 0 || theirs.total == 0,
            "the sketch was made without top_k, so it cannot name its flows"
        );
        if theirs.total > 0 && theirs.top_k < self.args.count {
            let flows = Counted(theirs.top_k.into(), "flow");
            message::warn(format_args!("a snapshot lists at most {flows}, fewer than --count"));
        }
        if !std::mem::replace(&mut self.has_snapshot, true) {
            self.adopt(&theirs)?;
        }
        self.sketch.merge(&other).with_context(|| {
            let (theirs, ours) = (describe(&theirs), describe(&self.sketch.stats()));
            match theirs == ours {
                true => "cannot merge it".into(),
                false => format!("cannot merge {theirs} into {ours}"),
            }
        })
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        match By::of(self.sketch.stats().unit) {
            Some(by) => self.by = by,
            None => {
                message::warn("no snapshot states its unit; without --by it is taken as packets")
            }
        }
        Ok(())
    }

    fn burst(&mut self, burst: &Burst) -> Result<()> {
        let (ipv4, ipv6) = (burst.ipv4(), burst.ipv6());
        self.sketch.add_burst(ipv4.keys(), self.by.pick(None, Some(ipv4.bytes())))?;
        Ok(self.sketch.add_burst(ipv6.keys(), self.by.pick(None, Some(ipv6.bytes())))?)
    }
}

/// The two settings that most often differ.
fn describe(stats: &Stats) -> String {
    let noun = By::of(stats.unit).map_or("count", By::noun);
    format!("{noun}s in {}", Size(stats.counter_bytes))
}
