//! The structures and settings that are compared, each beside its C form.

use anyhow::Result;
use flowtally::braids::Label;
use flowtally::flow::{FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};
use flowtally::sketch::{Counters, Kind};
use flowtally::tinytable::Mode;
use flowtally::{Braids, Entry, ErrorKind, Histogram, Sketch, TinyTable, TopK};

use super::trial::{HEAVIEST, Measurement, Traffic, look_up};
use crate::args::By;
use crate::fallible::gather;
use crate::size::Size;

#[derive(Clone, Copy)]
pub enum Choice {
    Adaptive(Size),
    Conservative(Size),
    Fixed32(Size),
    TopK(Size),
    Histogram,
    /// With its false-positive rate.
    TinyTable(f64),
    Braids,
}

pub struct Outcome {
    pub choice: Choice,
    pub measured: Measurement,
    /// C declarations of the configs that were used.
    pub c_settings: String,
}

impl Choice {
    pub fn all(sizes: &[Size], list_sizes: &[Size]) -> Vec<Self> {
        let sketches = [Self::Adaptive, Self::Conservative, Self::Fixed32];
        (sketches.into_iter().flat_map(|sketch| sizes.iter().copied().map(sketch)))
            .chain([Self::Histogram])
            .chain([1e-2, 1e-3, 1e-4].map(Self::TinyTable))
            .chain([Self::Braids])
            .chain(list_sizes.iter().copied().map(Self::TopK))
            .collect()
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Adaptive(_) => "sketch-adaptive",
            Self::Conservative(_) => "sketch-conservative",
            Self::Fixed32(_) => "sketch-fixed32",
            Self::TopK(_) => "topk",
            Self::Histogram => "histogram",
            Self::TinyTable(_) => "tinytable",
            Self::Braids => "braids",
        }
    }

    /// The field that tells this choice from others of its name.
    pub fn setting(self) -> Option<(&'static str, f64)> {
        match self {
            Self::Adaptive(size)
            | Self::Conservative(size)
            | Self::Fixed32(size)
            | Self::TopK(size) => Some(("memory_bytes", size.0 as f64)),
            Self::TinyTable(rate) => Some(("false_positive_rate", rate)),
            Self::Histogram | Self::Braids => None,
        }
    }

    /// A limit of this structure that its measurements do not show.
    pub fn caveat(self) -> &'static str {
        match self {
            Self::Adaptive(_) | Self::Conservative(_) | Self::Fixed32(_) => {
                "A sketch stores no keys."
            }
            Self::TopK(_) => "TopK stores the keys of the heaviest flows only.",
            Self::Histogram => {
                "A histogram holds one key length, and refuses flows once it is full."
            }
            Self::TinyTable(_) => "TinyTable stores no keys, and refuses flows once it is full.",
            Self::Braids => "Braids store no keys, and decoding needs all of them.",
        }
    }

    pub fn run(self, traffic: &mut Traffic, by: By) -> Result<Outcome> {
        let count_min = (Kind::CountMin, "FLOWTALLY_SKETCH_COUNT_MIN");
        let conservative = (Kind::Conservative, "FLOWTALLY_SKETCH_CONSERVATIVE");
        let adaptive = (Counters::Adaptive, "FLOWTALLY_COUNTERS_ADAPTIVE");
        let fixed = (Counters::Fixed32, "FLOWTALLY_COUNTERS_FIXED32");
        let (measured, c_settings) = match self {
            Self::Adaptive(size) => sketch(traffic, by, size, count_min, adaptive),
            Self::Conservative(size) => sketch(traffic, by, size, conservative, adaptive),
            Self::Fixed32(size) => sketch(traffic, by, size, count_min, fixed),
            Self::TopK(size) => topk(traffic, by, size),
            Self::Histogram => histograms(traffic, by),
            Self::TinyTable(rate) => tinytable(traffic, by, rate),
            Self::Braids => braids(traffic, by),
        }?;
        Ok(Outcome { choice: self, measured, c_settings })
    }
}

fn sketch(
    traffic: &mut Traffic,
    by: By,
    Size(bytes): Size,
    (kind, c_kind): (Kind, &str),
    (counters, c_counters): (Counters, &str),
) -> Result<(Measurement, String)> {
    let builder = Sketch::builder().memory_bytes(bytes).kind(kind).counters(counters);
    let fields = [
        format!("memory_bytes = {bytes}"),
        format!("kind = {c_kind}"),
        format!("counters = {c_counters}"),
    ];
    let measured = traffic.measure(&mut [builder.unit(by.unit()).build()?], look_up)?;
    Ok((measured, c_config("sketch", "config", &fields, by)))
}

fn topk(traffic: &mut Traffic, by: By, Size(bytes): Size) -> Result<(Measurement, String)> {
    let (k, longest_key) = (128, traffic.keys.iter().map(|key| key.as_bytes().len()).max());
    let max_key_len = longest_key.unwrap_or(IPV6_KEY_LEN) as u32;
    let builder = TopK::builder().memory_bytes(bytes).k(k).max_key_len(max_key_len);
    let mut tables = [builder.unit(by.unit()).build()?];
    let mut measured = traffic.measure(&mut tables, look_up)?;
    let mut list = [Entry::default(); HEAVIEST];
    let len = tables[0].top(&mut list);
    measured.list_error = Some(traffic.list_error(&list[..len]));
    let fields = [
        format!("memory_bytes = {bytes}"),
        format!("k = {k}"),
        format!("max_key_len = {max_key_len}"),
    ];
    Ok((measured, c_config("topk", "heaviest", &fields, by)))
}

fn histograms(traffic: &mut Traffic, by: By) -> Result<(Measurement, String)> {
    let (mut tables, mut configs) = (Vec::new(), Vec::new());
    for (name, key_len) in [("ipv4", IPV4_KEY_LEN), ("ipv6", IPV6_KEY_LEN)] {
        let (capacity, total) = size_of_flows(traffic, |key| key.as_bytes().len() == key_len);
        if capacity > 0 {
            let builder = Histogram::builder().key_len(key_len).capacity(capacity);
            tables.push(builder.expected_total(total).unit(by.unit()).build()?);
            let fields = [
                format!("capacity = {capacity}"),
                format!("expected_total = {total}"),
                format!("key_len = {key_len}"),
            ];
            configs.push(c_config("histogram", name, &fields, by));
        }
    }
    Ok((traffic.measure(&mut tables, look_up)?, configs.join("\n")))
}

fn tinytable(traffic: &mut Traffic, by: By, rate: f64) -> Result<(Measurement, String)> {
    let (capacity, total) = size_of_flows(traffic, |_| true);
    let builder = TinyTable::builder().mode(Mode::Counting).capacity(capacity);
    let table = builder.expected_total(total).false_positive_rate(rate).unit(by.unit()).build()?;
    let fields = [
        format!("capacity = {capacity}"),
        format!("expected_total = {total}"),
        format!("false_positive_rate = {rate}"),
        "mode = FLOWTALLY_TINYTABLE_COUNTING".into(),
    ];
    Ok((traffic.measure(&mut [table], look_up)?, c_config("tinytable", "config", &fields, by)))
}

fn braids(traffic: &mut Traffic, by: By) -> Result<(Measurement, String)> {
    let flows = traffic.keys.len() as u64;
    let builder = Braids::builder().flows(flows).unit(by.unit()).plan(&traffic.counts)?;
    let layers = builder.chosen_layers()?;
    let layers: Vec<_> =
        layers.iter().map(|layer| format!("{{{}, {}, 0}}", layer.counters, layer.bits)).collect();
    let fields = [format!("flows = {flows}"), format!("layers = {{{}}}", layers.join(", "))];
    let measured =
        traffic.measure(&mut [builder.build()?], |tables, keys| decode(&tables[0], keys))?;
    Ok((measured, c_config("braids", "config", &fields, by)))
}

/// A flow that stays unresolved is answered with its upper bound.
fn decode(braids: &Braids, keys: &[FlowKey]) -> Result<Vec<u64>> {
    let labels = gather(keys.iter().map(|key| Label::new(key.as_bytes())))?;
    let zeros = || gather(keys.iter().map(|_| 0));
    let (mut lower, mut upper) = (zeros()?, zeros()?);
    match braids.decode_mixed(&labels, &mut lower, &mut upper) {
        Err(error) if error.kind() != ErrorKind::Unresolved => Err(error.into()),
        _ => Ok(upper),
    }
}

/// How many flows are `wanted`, and the sum of their counts.
fn size_of_flows(traffic: &Traffic, wanted: impl Fn(&FlowKey) -> bool) -> (u64, u64) {
    let flows = traffic.keys.iter().zip(&traffic.counts).filter(|(key, _)| wanted(key));
    flows.fold((0, 0), |(flows, total), (_, &count)| (flows + 1, count.saturating_add(total)))
}

fn c_config(structure: &str, name: &str, fields: &[String], by: By) -> String {
    let unit = by.pick("FLOWTALLY_UNIT_PACKETS", "FLOWTALLY_UNIT_BYTES");
    let fields = fields.join(",\n    .");
    format!(
        "flowtally_{structure}_config {name} = {{\n    .struct_size = sizeof {name},\n    \
         .{fields},\n    .unit = {unit},\n}};"
    )
}
