//! The facts of one snapshot, in the same columns for every kind.

use std::path::Path;

use anyhow::{Result, bail};
use flowtally::monitor::View;
use flowtally::sketch::{self, Counters, Hash, OnFailure};
use flowtally::snapshot::{self, Kind};
use flowtally::tinytable::Mode;
use flowtally::{
    Braids, Histogram, Monitor, Pools, Ranges, Sketch, Snapshot, TinyTable, TopK, Unit,
};

use crate::args::By;
use crate::message::Counted;
use crate::readable;
use crate::report::Cell::{self, Absent, Boolean, Count, Text};
use crate::size::Size;

/// Those of CSV and JSON.
pub const COLUMNS: [&str; 13] = [
    "file", "kind", "version", "size", "name", "start", "end", "views", "unit", "total", "packets",
    "bytes", "settings",
];

/// Each is named after its field in the C config.
type Setting = (&'static str, Cell<'static>);

#[derive(Default)]
pub struct Summary {
    file: String,
    kind: &'static str,
    version: u32,
    size: u64,
    by: Option<By>,
    /// The sum of all weights. Pools keep none.
    total: Option<u64>,
    settings: Vec<Setting>,
    // Only a monitor has the rest.
    name: Option<String>,
    views: Option<String>,
    period_ns: Option<[u64; 2]>,
    packets_and_bytes: Option<[u64; 2]>,
}

impl Summary {
    /// It loads the whole snapshot, so that a damaged one is an error here as anywhere.
    pub fn of(path: &Path, bytes: &[u8]) -> Result<Self> {
        let header = snapshot::peek(bytes)?;
        let summary = match header.kind {
            Some(Kind::Monitor) => monitor(&Monitor::load(bytes)?)?,
            Some(Kind::TopK) => topk(&TopK::load(bytes)?),
            Some(Kind::Sketch) => sketch(&Sketch::load(bytes)?),
            Some(Kind::Ranges) => ranges(&Ranges::load(bytes)?),
            Some(Kind::Histogram) => histogram(&Histogram::load(bytes)?),
            Some(Kind::TinyTable) => tinytable(&TinyTable::load(bytes)?),
            Some(Kind::Braids) => braids(&Braids::load(bytes)?),
            Some(Kind::Pools) => pools(&Pools::load(bytes)?),
            _ => {
                // Any loader can tell damage from a later release's kind.
                Pools::load(bytes)?;
                bail!("the snapshot is of an unknown kind")
            }
        };
        let file = path.display().to_string();
        Ok(Self { file, version: header.version, size: header.len, ..summary })
    }

    fn new(kind: &'static str, unit: Unit, total: u64, settings: Vec<Setting>) -> Self {
        Self { kind, by: By::of(unit), total: Some(total), settings, ..Self::default() }
    }

    /// The cells under [`COLUMNS`].
    pub fn row(&self) -> [Cell<'_>; COLUMNS.len()] {
        let [name, views] = [&self.name, &self.views].map(|it| it.as_deref().map_or(Absent, Text));
        let [start, end] = self.period_ns.map_or([Absent; 2], |ends| ends.map(Cell::Time));
        let [packets, bytes] = self.packets_and_bytes.map_or([Absent; 2], |both| both.map(Count));
        [
            Text(&self.file),
            Text(self.kind),
            Count(self.version.into()),
            Count(self.size),
            name,
            start,
            end,
            views,
            self.by.map_or(Absent, |by| Text(by.plural())),
            self.total.map_or(Absent, Count),
            packets,
            bytes,
            Cell::Object(&self.settings),
        ]
    }

    /// The label and text of each fact that it has.
    pub fn lines(&self) -> impl Iterator<Item = (&'static str, String)> {
        let kind = format!("{}, format version {}, {}", self.kind, self.version, Size(self.size));
        let total = match self.packets_and_bytes {
            Some([packets, bytes]) => {
                Some(format!("{}, {}", Counted(packets, "packet"), Counted(bytes, "byte")))
            }
            None => self.total.map(|total| total.to_string()),
        };
        let lines = [
            ("file", Some(self.file.clone())),
            ("kind", Some(kind)),
            ("name", self.name.clone()),
            ("time", self.period_ns.map(|[start, end]| readable::period(start, end))),
            ("views", self.views.clone()),
            ("unit", self.by.map(|by| by.to_string())),
            ("total", total),
            ("settings", Some(Cell::Object(&self.settings).plain_text())),
        ];
        lines.into_iter().filter_map(|(label, text)| Some((label, text?)))
    }
}

fn monitor(monitor: &Monitor) -> Result<Summary> {
    let (stats, settings) = (monitor.stats(0)?, monitor.settings());
    let total = By::of(settings.unit).unwrap_or_default().pick(stats.frames, stats.bytes);
    let listed = vec![
        ("memory_bytes", Count(settings.memory_bytes)),
        ("k", Count(settings.k.into())),
        ("inner", Count(settings.inner.into())),
        ("seed", Count(settings.seed)),
    ];
    Ok(Summary {
        name: Some(monitor.name().to_owned()).filter(|name| !name.is_empty()),
        views: Some(monitor.views().iter().map(View::to_string).collect::<Vec<_>>().join("; ")),
        period_ns: (stats.end_ns > 0).then_some([stats.start_ns, stats.end_ns]),
        packets_and_bytes: Some([stats.frames, stats.bytes]),
        ..Summary::new("monitor", settings.unit, total, listed)
    })
}

fn topk(topk: &TopK) -> Summary {
    let stats = topk.stats();
    let settings = vec![
        ("k", Count(stats.k.into())),
        ("max_key_len", Count(stats.max_key_len.into())),
        ("seed", Count(stats.seed)),
    ];
    Summary::new("topk", stats.unit, stats.total, settings)
}

fn sketch(sketch: &Sketch) -> Summary {
    let stats = sketch.stats();
    let kind = match stats.kind {
        sketch::Kind::CountMin => "count-min",
        sketch::Kind::Conservative => "conservative",
        sketch::Kind::CountSketch => "count-sketch",
        _ => "other",
    };
    let mut settings = vec![
        ("kind", Text(kind)),
        ("memory_bytes", Count(stats.counter_bytes)),
        ("rows", Count(stats.rows.into())),
        ("top_k", Count(stats.top_k.into())),
        ("removable", Boolean(stats.removable)),
    ];
    settings.extend(counters(stats.counters));
    settings.extend(match stats.hash {
        Hash::Rapid => vec![("hash", Text("rapid"))],
        Hash::Tabulation { max_key_len } => {
            vec![("hash", Text("tabulation")), ("max_key_len", Count(max_key_len.into()))]
        }
        _ => vec![("hash", Text("other"))],
    });
    settings.push(("seed", Count(stats.seed)));
    Summary::new("sketch", stats.unit, stats.total, settings)
}

fn counters(counters: Counters) -> Vec<Setting> {
    let named = |name| vec![("counters", Text(name))];
    match counters {
        Counters::Adaptive => named("adaptive"),
        Counters::Fixed32 => named("fixed32"),
        Counters::Fixed64 => named("fixed64"),
        Counters::Pools(its_shape, on_failure) => {
            let on_failure = match on_failure {
                OnFailure::Merge => "merge",
                OnFailure::Ignore => "ignore",
                OnFailure::Offload => "offload",
                _ => "other",
            };
            [named("pools"), shape(its_shape), vec![("on_failure", Text(on_failure))]].concat()
        }
        _ => named("other"),
    }
}

fn shape(shape: flowtally::pools::Shape) -> Vec<Setting> {
    vec![
        ("per_pool", Count(shape.per_pool().into())),
        ("start_bits", Count(shape.start_bits().into())),
        ("step_bits", Count(shape.step_bits().into())),
    ]
}

fn ranges(ranges: &Ranges) -> Summary {
    let stats = ranges.stats();
    let settings = vec![
        ("key_bits", Count(stats.key_bits.into())),
        ("removable", Boolean(stats.removable)),
        ("seed", Count(stats.seed)),
    ];
    Summary::new("ranges", stats.unit, stats.total, settings)
}

fn histogram(histogram: &Histogram) -> Summary {
    let stats = histogram.stats();
    let settings = vec![
        ("key_len", Count(stats.key_len as u64)),
        ("capacity", Count(stats.capacity)),
        ("grow", Boolean(stats.grow)),
        ("seed", Count(stats.seed)),
    ];
    Summary::new("histogram", stats.unit, stats.total, settings)
}

fn tinytable(table: &TinyTable) -> Summary {
    let stats = table.stats();
    let settings = vec![
        ("mode", Text(if stats.mode == Mode::Set { "set" } else { "counting" })),
        ("capacity", Count(stats.capacity)),
        ("fingerprint_bits", Count(stats.fingerprint_bits.into())),
        ("seed", Count(stats.seed)),
    ];
    Summary::new("tinytable", stats.unit, stats.total, settings)
}

fn braids(braids: &Braids) -> Summary {
    let stats = braids.stats();
    let settings = vec![
        ("layers", Count(stats.layers.len() as u64)),
        ("counters", Count(stats.layers.iter().map(|layer| layer.counters).sum())),
        ("seed", Count(stats.seed)),
    ];
    Summary::new("braids", stats.unit, stats.total, settings)
}

fn pools(pools: &Pools) -> Summary {
    let stats = pools.stats();
    let settings = [vec![("counters", Count(stats.counters))], shape(stats.shape)].concat();
    Summary { kind: "pools", settings, ..Summary::default() }
}
