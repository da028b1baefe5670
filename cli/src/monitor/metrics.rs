//! `--listen`: the last window as Prometheus metrics.

use anyhow::{Context, Result};
use flowtally::monitor::{Group, Stats};
use prometheus::proto::{Counter, Gauge, LabelPair, Metric, MetricFamily, MetricType};
use prometheus::{TEXT_FORMAT, TextEncoder};

use super::server::Server;
use super::window::{TopList, Window};
use crate::message;
use crate::report::{self, Cell};

/// A metric's name, its help, and where its value comes from.
type Definition<Of> = (&'static str, &'static str, Of);
type OfView = fn(&TopList) -> u64;
type OfGroup = fn(&TopList, &Group) -> Option<u64>;

const OF_A_VIEW: [Definition<OfView>; 4] = [
    ("view_packets", "Packets that the view selected in the window.", |it| it.totals.packets),
    ("view_bytes", "Bytes that the view selected in the window.", |it| it.totals.bytes),
    ("view_groups", "Estimated number of groups in the window.", |it| it.totals.groups),
    ("view_threshold", "No unlisted group is heavier, in the view's unit.", |it| {
        it.totals.threshold
    }),
];

const OF_A_GROUP: [Definition<OfGroup>; 4] = [
    ("group_estimate", "A group's count in the view's unit. Never too low.", |_, it| {
        Some(it.estimate)
    }),
    ("group_packets", "A group's packets in the window. Never too high.", |_, it| Some(it.packets)),
    ("group_bytes", "A group's bytes in the window. Never too high.", |_, it| Some(it.bytes)),
    ("group_distinct", "Estimated number of a group's distinct values.", |list, it| {
        list.view.distinct().map(|_| it.distinct)
    }),
];

pub struct Exporter {
    server: Server,
    /// In all closed intervals: counted, not IP and unreadable.
    frames: [u64; 3],
    bytes: u64,
}

impl Exporter {
    pub fn new(address: &str) -> Result<Self> {
        let server = Server::start(address, TEXT_FORMAT);
        let server = server.with_context(|| format!("cannot listen on {address}"))?;
        let exporter = Self { server, frames: [0; 3], bytes: 0 };
        exporter.serve(exporter.counters(0))?;
        message::say(format_args!("Serving http://{}/metrics", exporter.server.address));
        Ok(exporter)
    }

    /// Takes the `interval` that has just closed, and the window that ends with it.
    pub fn publish(&mut self, interval: &Stats, window: &Window) -> Result<()> {
        let frames = [interval.counted, interval.not_ip, interval.unreadable];
        self.frames.iter_mut().zip(frames).for_each(|(sum, more)| *sum = sum.saturating_add(more));
        self.bytes = self.bytes.saturating_add(interval.bytes);
        self.serve(self.counters(window.late_frames).into_iter().chain(gauges(window)))
    }

    fn serve(&self, families: impl IntoIterator<Item = MetricFamily>) -> Result<()> {
        let has_series = |family: &MetricFamily| !family.get_metric().is_empty();
        let families: Vec<_> = families.into_iter().filter(has_series).collect();
        self.server.set_page(TextEncoder::new().encode_to_string(&families)?);
        Ok(())
    }

    fn counters(&self, late: u64) -> [MetricFamily; 3] {
        let outcomes = ["counted", "not_ip", "unreadable"].map(|it| vec![label("outcome", it)]);
        let frames = outcomes.into_iter().zip(self.frames.map(|frames| frames as f64));
        [
            family("frames_total", "Frames in all closed intervals.", frames),
            family("bytes_total", "Their bytes on the wire.", [(vec![], self.bytes as f64)]),
            family(
                "late_frames_total",
                "Frames whose interval had closed.",
                [(vec![], late as f64)],
            ),
        ]
    }
}

fn gauges(window: &Window) -> impl Iterator<Item = MetricFamily> {
    let (seconds, end) = (window.seconds().unwrap_or(0.0), window.stats.end_ns as f64 / 1e9);
    let of_the_window = [
        family("window_seconds", "The length of the window.", [(vec![], seconds)]),
        family("window_end_timestamp_seconds", "Its end, by the capture's clock.", [(vec![], end)]),
    ];
    let of_views = OF_A_VIEW.map(|(name, help, value)| {
        let series = |list: &TopList| (vec![label("view", &list.name)], value(list) as f64);
        family(name, help, window.lists.iter().map(series))
    });
    let of_groups = OF_A_GROUP.map(|(name, help, value)| {
        let groups =
            window.lists.iter().flat_map(|list| list.groups.iter().map(move |it| (list, it)));
        let series = |(list, group)| Some((labels(list, group), value(list, group)? as f64));
        family(name, help, groups.filter_map(series))
    });
    of_the_window.into_iter().chain(of_views).chain(of_groups)
}

/// The view and the group's fields, named and written as in CSV.
fn labels(list: &TopList, group: &Group) -> Vec<LabelPair> {
    let fields = report::FIELDS.into_iter().zip(report::group_cells(list.view, &group.key));
    let fields = fields.filter(|(_, cell)| !matches!(cell, Cell::Absent));
    let fields = fields.map(|(name, cell)| label(name, &cell.plain_text()));
    [label("view", &list.name)].into_iter().chain(fields).collect()
}

fn label(name: &str, value: &str) -> LabelPair {
    let mut label = LabelPair::default();
    label.set_name(name.into());
    label.set_value(value.into());
    label
}

/// As is Prometheus's custom, a name that ends in `_total` is a counter's.
fn family(
    name: &str,
    help: &str,
    series: impl IntoIterator<Item = (Vec<LabelPair>, f64)>,
) -> MetricFamily {
    let is_counter = name.ends_with("_total");
    let metric = |(labels, value)| {
        let mut metric = Metric::from_label(labels);
        if is_counter {
            let mut counter = Counter::default();
            counter.set_value(value);
            metric.set_counter(counter);
        } else {
            let mut gauge = Gauge::default();
            gauge.set_value(value);
            metric.set_gauge(gauge);
        }
        metric
    };
    let mut family = MetricFamily::default();
    family.set_name(format!("flowtally_{name}"));
    family.set_help(help.into());
    family.set_field_type(if is_counter { MetricType::COUNTER } else { MetricType::GAUGE });
    family.set_metric(series.into_iter().map(metric).collect());
    family
}
