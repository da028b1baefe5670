//! `flowtally top`: the heaviest flows, from a sketch.

use anyhow::{Context, Result, ensure};
use flowtally::flow::{Burst, FlowKey};
use flowtally::sketch::{self, Counters, Hash, Stats};
use flowtally::{Entry, Sketch, Snapshot, Tally, Unit, snapshot};

use crate::args::{By, Top};
use crate::fallible::gather;
use crate::input::{self, BurstSink, Sink};
use crate::message::{self, Counted};
use crate::size::Size;
use crate::tunnels::Depth;
use crate::values::LONGEST_LIST;
use crate::{mismatch, output, report};

const DEFAULT_MEMORY: Size = Size(1 << 20);

pub fn run(args: &Top) -> Result<()> {
    output::check(args.common.save.as_deref())?;
    let mut heaviest = Heaviest::new(args)?;
    let totals = input::read(&args.common.inputs, &mut heaviest)?;
    let (sketch, stats) = (&heaviest.sketch, heaviest.sketch.stats());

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
    let (counted, memory) = (Counted(stats.total, heaviest.by.noun()), Size(stats.counter_bytes));
    let summary = format!("{totals}\nCounted {counted} in {memory}.");
    output::finish(
        args.common.save.as_deref(),
        |out| heaviest.depth.save(sketch, out),
        print,
        summary,
    )
}

/// The sketch of all inputs. The first snapshot decides every setting that no flag does.
struct Heaviest<'a> {
    args: &'a Top,
    sketch: Sketch,
    by: By,
    depth: Depth,
    has_snapshot: bool,
}

impl<'a> Heaviest<'a> {
    fn new(args: &'a Top) -> Result<Self> {
        let (by, memory) =
            (args.common.by.unwrap_or_default(), args.memory.unwrap_or(DEFAULT_MEMORY));
        // The list is far longer than the rows shown. A flow that drops out of it loses its
        // `at_least`, and a merge misses a flow that is on no snapshot's list.
        let top_k = (8 * args.count).clamp(1024, LONGEST_LIST);
        let builder = Sketch::builder().memory_bytes(memory.0).kind(sketch::Kind::Conservative);
        let sketch = builder.top_k(top_k).seed(args.seed.unwrap_or(0)).unit(by.unit()).build();
        let sketch =
            sketch.with_context(|| format!("--memory {memory} with --count {}", args.count))?;
        Ok(Self { args, sketch, by, depth: Depth::new(args.common.inner), has_snapshot: false })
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

impl Sink for Heaviest<'_> {
    fn snapshot(&mut self, kind: Option<snapshot::Kind>, bytes: &[u8]) -> Result<()> {
        if !self.depth.admit(kind, bytes)? {
            return Ok(());
        }
        mismatch::check_kind(kind, snapshot::Kind::Sketch)?;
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
        self.sketch.merge(&other).or_else(|refusal| {
            compare_settings(&theirs, &self.sketch.stats())?;
            Err(refusal).context("cannot merge it")
        })
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.depth.end_of_snapshots()?;
        match By::of(self.sketch.stats().unit) {
            Some(by) => self.by = by,
            None => {
                message::warn("no snapshot states its unit; without --by it is taken as packets")
            }
        }
        Ok(())
    }

    fn inner(&self) -> u32 {
        self.depth.get()
    }
}

impl BurstSink for Heaviest<'_> {
    fn burst(&mut self, burst: &Burst) -> Result<()> {
        let (ipv4, ipv6) = (burst.ipv4(), burst.ipv6());
        self.sketch.add_burst(ipv4.keys(), self.by.pick(None, Some(ipv4.bytes())))?;
        Ok(self.sketch.add_burst(ipv6.keys(), self.by.pick(None, Some(ipv6.bytes())))?)
    }
}

/// Fails at the first setting that differs.
fn compare_settings(theirs: &Stats, ours: &Stats) -> Result<()> {
    let [theirs, ours] = [theirs, ours].map(|stats| {
        // A sketch without a unit merges with any.
        let by = By::of(stats.unit).or(By::of(theirs.unit)).or(By::of(ours.unit));
        [
            ("kind", describe_kind(stats.kind)),
            ("counters", describe_counters(stats.counters)),
            ("rows", stats.rows.to_string()),
            ("memory", format!("{} ({} bytes)", Size(stats.counter_bytes), stats.counter_bytes)),
            ("seed", stats.seed.to_string()),
            ("hash", describe_hash(stats.hash)),
            ("removable", stats.removable.to_string()),
            ("unit", by.unwrap_or_default().to_string()),
        ]
    });
    let mut pairs = theirs.into_iter().zip(ours);
    pairs.try_for_each(|((setting, theirs), (_, ours))| mismatch::check(setting, theirs, ours))
}

fn describe_kind(kind: sketch::Kind) -> String {
    match kind {
        sketch::Kind::CountMin => "Count-Min".into(),
        sketch::Kind::Conservative => "Conservative Update".into(),
        sketch::Kind::CountSketch => "Count Sketch".into(),
        other => format!("{other:?}"),
    }
}

fn describe_counters(counters: Counters) -> String {
    match counters {
        Counters::Pools(shape, on_failure) => {
            let shape = [shape.per_pool(), shape.start_bits(), shape.step_bits()];
            format!("pools of shape {shape:?} with on_failure {on_failure:?}")
        }
        other => format!("{other:?}"),
    }
    .to_lowercase()
}

fn describe_hash(hash: Hash) -> String {
    match hash {
        Hash::Tabulation { max_key_len } => format!("tabulation with max_key_len {max_key_len}"),
        other => format!("{other:?}").to_lowercase(),
    }
}
