//! The traffic that is hardest for each structure, short of keys that are crafted to collide.

use flowtally_bench::c::*;
use testkit::{Rng, key_of, zipf_stream};

use crate::subject::{self, Key, Subject};

/// A way to make a structure, and the keys and weights that it is given.
pub struct History {
    pub name: String,
    pub new: Box<dyn Fn() -> Subject>,
    pub adds: Vec<(Key, u64)>,
}

/// The histories for a structure that is so many times its usual size.
type Histories = fn(u64) -> Vec<History>;

pub const STRUCTURES: [(&str, Histories); 7] = [
    ("sketch", sketch),
    ("ranges", ranges),
    ("pools", pools),
    ("histogram", histogram),
    ("tinytable", tinytable),
    ("braids", braids),
    ("ingest", ingest),
];

const USUAL_FLOWS: u64 = 100_000;
const USUAL_KIB: u64 = 256;

fn history(name: String, adds: Vec<(Key, u64)>, new: impl Fn() -> Subject + 'static) -> History {
    History { name, new: Box::new(new), adds }
}

fn distinct(keys: u64) -> Vec<(Key, u64)> {
    (0..keys).map(|id| (key_of(id), 1)).collect()
}

/// Skewed keys whose weights grow from 1 to about 2^`bits`, so that counters pass every width.
fn swelling(adds: u64, flows: u64, bits: u64) -> Vec<(Key, u64)> {
    let (ids, mut rng) = (zipf_stream(adds as usize, flows as usize, 0.6, 1), Rng::with_seed(1));
    (0..adds).zip(ids).map(|(i, id)| (key_of(id), rng.u64(1..=1 << (i * bits / adds)))).collect()
}

fn sketch_of(kib: u64) -> flowtally_sketch_config {
    flowtally_sketch_config { memory_bytes: kib << 10, top_k: 100, ..Default::default() }
}

fn sketch(scale: u64) -> Vec<History> {
    let (kib, flows) = (scale * USUAL_KIB, scale * USUAL_FLOWS);
    let variants = [
        ("Count-Min", FLOWTALLY_SKETCH_COUNT_MIN, FLOWTALLY_COUNTERS_ADAPTIVE),
        ("Conservative Update", FLOWTALLY_SKETCH_CONSERVATIVE, FLOWTALLY_COUNTERS_ADAPTIVE),
        ("Count Sketch", FLOWTALLY_SKETCH_COUNT_SKETCH, FLOWTALLY_COUNTERS_ADAPTIVE),
        ("Pools of one shape", FLOWTALLY_SKETCH_COUNT_MIN, FLOWTALLY_COUNTERS_POOLS),
    ];
    let variants = variants.map(|(name, kind, counters)| {
        let config = flowtally_sketch_config { kind, counters, ..sketch_of(kib) };
        let adds = swelling(flows, flows, 40);
        history(format!("{name}, {kib} KiB"), adds, move || subject::sketch(config))
    });

    // The list fills, every member grows, and then outsiders come.
    let members = scale << 15;
    let config = flowtally_sketch_config { top_k: members as u32, ..sketch_of(8 * kib) };
    let grown = (0..members).map(|id| (key_of(id), 100));
    let outsiders = (members..members + 1000).map(|id| (key_of(id), 1000));
    let adds = distinct(members).into_iter().chain(grown).chain(outsiders).collect();
    let list = history(format!("A list of {members}"), adds, move || subject::sketch(config));
    variants.into_iter().chain([list]).collect()
}

fn ranges(scale: u64) -> Vec<History> {
    let adds = swelling(USUAL_FLOWS, scale * USUAL_FLOWS, 40);
    vec![history(format!("32 bits, {scale} MiB"), adds, move || subject::ranges(scale << 20))]
}

fn pools(scale: u64) -> Vec<History> {
    let counters = scale * USUAL_FLOWS;
    let adds = swelling(2 * counters, counters, 30);
    vec![history(format!("{counters} counters"), adds, move || subject::pools(counters))]
}

fn histogram(scale: u64) -> Vec<History> {
    let capacity = scale * USUAL_FLOWS;
    let fixed = flowtally_histogram_config { capacity, ..Default::default() };
    let growing = flowtally_histogram_config { grow: 1, ..Default::default() };
    let (too_many, budget) = (distinct(2 * capacity), 7 * scale as usize);
    let too_heavy = [distinct(capacity), swelling(capacity, capacity, 40)].concat();
    vec![
        history(format!("Fixed, {capacity}, too many keys"), too_many, move || {
            subject::histogram(fixed, None)
        }),
        history(format!("Fixed, {capacity}, counts too large"), too_heavy, move || {
            subject::histogram(fixed, None)
        }),
        history(format!("Growing to {capacity}"), distinct(capacity), move || {
            subject::histogram(growing, None)
        }),
        history(format!("Growing within {budget} MiB"), distinct(3 * capacity), move || {
            subject::histogram(growing, Some(budget << 20))
        }),
    ]
}

fn tinytable(scale: u64) -> Vec<History> {
    let capacity = scale * USUAL_FLOWS;
    let set = flowtally_tinytable_config { capacity, ..Default::default() };
    let counting = flowtally_tinytable_config { mode: FLOWTALLY_TINYTABLE_COUNTING, ..set };
    // The default slack gives a tenth more cells.
    let (to_the_last_cell, flood) = (distinct(capacity * 11 / 10 + 1000), distinct(2 * capacity));
    let swelling = swelling(2 * capacity, 4 * capacity, 40);
    vec![
        history(format!("{capacity}, to its capacity"), distinct(capacity), move || {
            subject::tinytable(set, 0)
        }),
        history(format!("{capacity}, to its last cell"), to_the_last_cell, move || {
            subject::tinytable(set, 0)
        }),
        history(format!("{capacity}, flooded, max_shift 8192"), flood, move || {
            subject::tinytable(set, 8192)
        }),
        history(format!("{capacity}, counting, max_shift 8192"), swelling, move || {
            subject::tinytable(counting, 8192)
        }),
    ]
}

fn braids(scale: u64) -> Vec<History> {
    let flows = scale * USUAL_FLOWS;
    let sample: Vec<_> = (1..=10_000).map(|rank| 10_000 / rank).collect();
    let adds = swelling(2 * flows, 2 * flows, 30);
    vec![history(format!("Planned for {flows}"), adds, move || subject::braids(flows, &sample))]
}

fn ingest(scale: u64) -> Vec<History> {
    let (kib, flows) = (scale * USUAL_KIB, scale * USUAL_FLOWS);
    let name = format!("One writer into a sketch of {kib} KiB");
    vec![history(name, swelling(flows, flows, 40), move || subject::writer(sketch_of(kib)))]
}
