//! The monitor's rows, and a plain map to check them against.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use serde_json::Value;

use crate::harness::{Run, Table};

/// Each group's five fields, and its packets, bytes and distinct values.
pub type Groups = BTreeMap<String, [u64; 3]>;

pub fn rows(run: &Run) -> Vec<Value> {
    serde_json::from_str(run.succeeded()).unwrap()
}

pub fn number(row: &Value, name: &str) -> u64 {
    row[name].as_u64().unwrap_or(0)
}

/// The fields as in CSV.
pub fn name_of(row: &Value) -> String {
    let fields = ["src", "dst", "sport", "dport", "proto"].map(|name| row[name].to_string());
    fields.join(",").replace('"', "").replace("null", "")
}

pub fn groups<'a>(rows: impl IntoIterator<Item = &'a Value>) -> Groups {
    let mut groups = Groups::new();
    for row in rows {
        let counts = ["packets", "bytes", "distinct"].map(|name| number(row, name));
        assert_eq!(groups.insert(name_of(row), counts), None, "a group has two rows: {row}");
    }
    groups
}

/// From a flow's five fields, its group and what `distinct=` counts. `None` if it is not selected.
pub type Grouping = fn([&str; 5]) -> Option<(String, Option<String>)>;

/// Views of every kind, each beside its meaning.
pub const VIEWS: [(&str, Grouping); 7] = [
    ("flow", |flow| Some((flow.join(","), None))),
    ("src by=bytes", |[src, ..]| Some((format!("{src},,,,"), None))),
    ("dst distinct=src", |[src, dst, ..]| Some((format!(",{dst},,,"), Some(src.into())))),
    ("proto,dport", |[.., dport, proto]| Some((format!(",,,{dport},{proto}"), None))),
    ("src/24,dst/9/61", |[src, dst, ..]| {
        Some((format!("{},{},,,", network(src, 24, 48), network(dst, 9, 61)), None))
    }),
    ("sport proto=udp", |[_, _, sport, _, proto]| {
        (proto == "17").then(|| (format!(",,{sport},,"), None))
    }),
    ("src,dst both", |[src, dst, ..]| {
        let [src, dst] = [src, dst].map(|text| text.parse::<IpAddr>().unwrap());
        Some((format!("{},{},,,", src.min(dst), src.max(dst)), None))
    }),
];

fn network(address: &str, ipv4: u32, ipv6: u32) -> String {
    match address.parse().unwrap() {
        IpAddr::V4(it) => format!("{}/{ipv4}", it & Ipv4Addr::from_bits(!0 << (32 - ipv4))),
        IpAddr::V6(it) => format!("{}/{ipv6}", it & Ipv6Addr::from_bits(!0 << (128 - ipv6))),
    }
}

/// The sums of a table of flows.
pub fn sums(flows: &Table, grouping: Grouping) -> Groups {
    let (mut sums, mut seen) = (Groups::new(), BTreeSet::new());
    for (flow, &[packets, bytes]) in flows {
        let fields: Vec<_> = flow.split(',').collect();
        let Some((group, value)) = grouping(fields.try_into().unwrap()) else { continue };
        let is_new = value.is_some_and(|value| seen.insert((group.clone(), value)));
        let sum = sums.entry(group).or_default();
        *sum = [sum[0] + packets, sum[1] + bytes, sum[2] + u64::from(is_new)];
    }
    sums
}

/// Packets and bytes must be equal, and distinct counts within a fifth or one.
#[track_caller]
pub fn assert_agree(ours: &Groups, truth: &Groups) {
    assert!(ours.keys().eq(truth.keys()), "{:?}\n{:?}", ours.keys(), truth.keys());
    for ((group, ours), truth) in ours.iter().zip(truth.values()) {
        let is_close = ours[2].abs_diff(truth[2]) <= (truth[2] / 5).max(1);
        assert!(ours[..2] == truth[..2] && is_close, "{group}: {ours:?}, not {truth:?}");
    }
}
