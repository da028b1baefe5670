//! Views against plain maps, grouped by code that shares nothing with the library's.

use std::collections::{HashMap, HashSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use flowtally::monitor::Record;
use flowtally::{ErrorKind, Monitor, Unit};
use testkit::{Flow, Packet, Rng};

use crate::{add, build, key, list};

/// A packet, and its TCP flags.
pub type Sent = (Packet, u8);

pub const VIEWS: &str = "flow; src by=bytes; dst/28/124 distinct=src; proto,dport; flow both; \
    src/29,dst/29 both by=bytes distinct=sport; src flags=syn,!ack; sport,dst/0 proto=udp";

fn end(address: SocketAddr, (ipv4, ipv6): (u32, u32), has_port: bool) -> SocketAddr {
    let ip: IpAddr = match address.ip() {
        IpAddr::V4(ip) => Ipv4Addr::from(ip.to_bits() & !u32::MAX.unbounded_shr(ipv4)).into(),
        IpAddr::V6(ip) => Ipv6Addr::from(ip.to_bits() & !u128::MAX.unbounded_shr(ipv6)).into(),
    };
    SocketAddr::new(ip, if has_port { address.port() } else { 0 })
}

/// A packet's group in each of [`VIEWS`], and its distinct value.
fn group(view: usize, flow: Flow, flags: u8) -> Option<(Flow, Option<SocketAddr>)> {
    let Flow { source: from, destination: to, protocol } = flow;
    let flow = |source, destination, protocol| Flow { source, destination, protocol };
    let (whole, none) = ((32, 128), (0, 0));
    let nowhere = |port| SocketAddr::from(([0; 4], port));
    let sender = flow(end(from, whole, false), end(to, none, false), 0);
    let net = |address| end(address, (29, 58), false);
    Some(match view {
        0 => (flow(from, to, protocol), None),
        1 => (sender, None),
        2 => (
            flow(end(from, none, false), end(to, (28, 124), false), 0),
            Some(end(from, whole, false)),
        ),
        3 => (flow(nowhere(0), nowhere(to.port()), protocol), None),
        4 => (flow(from.min(to), from.max(to), protocol), None),
        5 => {
            let (low, high) = (from.min(to), from.max(to));
            (flow(net(low), net(high), 0), Some(nowhere(low.port())))
        }
        6 if protocol == 6 && flags & 0x12 == 0x02 => (sender, None),
        7 if protocol == 17 => (flow(end(from, none, true), end(to, none, false), 0), None),
        // Views that tests add after those, as "proto proto=200" and so on.
        8.. if usize::from(protocol) == 192 + view => {
            (flow(nowhere(0), nowhere(0), protocol), None)
        }
        _ => return None,
    })
}

/// Skewed traffic in both directions between a few hosts, of both versions and three protocols.
pub fn traffic(len: usize, seed: u64) -> Vec<Sent> {
    let rng = &mut Rng::with_seed(seed);
    let packet = |_| {
        let (is_ipv6, protocol) = (rng.u8(..4) == 0, [6, 6, 17, 1][rng.usize(..4)]);
        let [source, destination] = [(); 2].map(|()| {
            let host = rng.u8(..) >> rng.u8(..8);
            let ip = match is_ipv6 {
                false => IpAddr::from([192, 0, 2, host]),
                true => IpAddr::from([0x2001, 0xdb8, 0, host.into(), 0, 0, 0, host.into()]),
            };
            SocketAddr::new(
                ip,
                if protocol == 1 { 0 } else { 255 + (rng.u16(..32) >> rng.u8(..6)) },
            )
        });
        let packet = Packet::new(Flow { source, destination, protocol }, rng.u16(60..1500));
        let flags = if protocol == 6 { [0x02, 0x12, 0x10, 0xc2][rng.usize(..4)] } else { 0 };
        (if protocol == 6 { packet.with_tcp_flags(flags) } else { packet }, flags)
    };
    (0..len).map(packet).collect()
}

pub fn send(monitor: &Monitor, writer: u32, sent: &[Sent]) {
    add(monitor, writer, &sent.iter().map(|(packet, _)| packet.clone()).collect::<Vec<_>>());
}

#[derive(Default)]
struct Truth {
    packets: u64,
    bytes: u64,
    values: HashSet<SocketAddr>,
}

/// Checks every bound of a window of [`VIEWS`] that should hold just `sent`. Returns the highest
/// threshold: at 0 the answers had to be exact.
pub fn check<'a>(
    monitor: &Monitor,
    intervals: u32,
    sent: impl Iterator<Item = &'a Sent> + Clone,
) -> u64 {
    let mut highest = 0;
    for (index, view) in monitor.views().iter().enumerate() {
        let mut truths = HashMap::<_, Truth>::new();
        for (packet, flags) in sent.clone() {
            let grouped = group(index, packet.flow, *flags);
            let group_key = grouped.map(|(group, _)| key(&group));
            assert_eq!(view.group_of(&key(&packet.flow), *flags), group_key, "{view}");
            if let Some((group, value)) = grouped {
                let truth = truths.entry(key(&group)).or_default();
                truth.packets += 1;
                truth.bytes += u64::from(packet.wire_len);
                truth.values.extend(value);
            }
        }
        let totals = monitor.totals(index, intervals).unwrap();
        let sums = truths.values().fold((0, 0), |sum, t| (sum.0 + t.packets, sum.1 + t.bytes));
        assert_eq!((totals.packets, totals.bytes), sums, "{view}");
        assert!(
            totals.groups.abs_diff(truths.len() as u64) <= 1 + truths.len() as u64 / 5,
            "{view}"
        );

        let rows = list(monitor, index, intervals);
        assert!(rows.is_sorted_by_key(|row| (std::cmp::Reverse(row.estimate), row.key)));
        let listed: HashMap<_, _> = rows.iter().map(|row| (row.key, row)).collect();
        assert!(listed.len() == rows.len() && listed.keys().all(|key| truths.contains_key(key)));
        let is_by_bytes = monitor.unit_of(index) == Ok(Unit::Bytes);
        for (group, truth) in &truths {
            let count = if is_by_bytes { truth.bytes } else { truth.packets };
            assert!(monitor.get(index, intervals, group).unwrap() >= count, "{view}: {group}");
            let Some(row) = listed.get(group) else {
                assert!(count <= totals.threshold, "{view} misses {group}");
                continue;
            };
            assert!(
                row.estimate >= count && row.packets <= truth.packets && row.bytes <= truth.bytes
            );
            let values = truth.values.len() as u64;
            assert!(row.distinct <= values + values.div_ceil(5));
            if totals.threshold == 0 {
                assert_eq!(
                    (row.estimate, row.packets, row.bytes),
                    (count, truth.packets, truth.bytes)
                );
                assert!(row.distinct >= values - values.div_ceil(5), "{view}: {row:?} of {values}");
            }
        }
        highest = highest.max(totals.threshold);
    }
    highest
}

#[test]
fn with_room_for_every_group_all_answers_are_exact() {
    let sent = traffic(3000, 1);
    let monitor = build(Monitor::builder().k(3000).memory_bytes(2 << 20), VIEWS);
    send(&monitor, 0, &sent);
    assert_eq!(check(&monitor, 0, sent.iter()), 0);
}

#[test]
fn in_little_memory_every_bound_holds_for_frames_and_records_in_any_bursts() {
    for (seed, k) in [(1, 1), (2, 3), (3, 10), (4, 200)] {
        let (sent, mut rng) = (traffic(6000, seed), Rng::with_seed(seed));
        let monitor = build(Monitor::builder().k(k).memory_bytes(2048 + 520 * u64::from(k)), VIEWS);
        let mut rest = &sent[..];
        while !rest.is_empty() {
            let burst = rest.split_off(..rng.usize(..=rest.len().min(99))).unwrap();
            let record = |(packet, flags): &Sent| {
                Record::new(key(&packet.flow), 1, packet.wire_len.into()).tcp_flags(*flags)
            };
            match rng.bool() {
                true => send(&monitor, 0, burst),
                false => monitor.add_flows(0, burst.iter().map(record)).unwrap(),
            }
            if rng.u8(..20) == 0 {
                assert_eq!(monitor.stats(0).unwrap().counted, (sent.len() - rest.len()) as u64);
            }
        }
        assert!(check(&monitor, 0, sent.iter()) > 0);
    }
}

#[test]
fn records_count_up_to_overflow_and_no_further() {
    let monitor = build(Monitor::builder().k(1).writers(2), "flow; dst by=bytes");
    let record = |id, count| Record::new(key(&testkit::flow_of(id)), count, count);
    let stop = monitor.add_flows(0, (0..70).map(|id| record(id, 1 << 58))).unwrap_err();
    assert_eq!((stop.done, stop.error.kind()), (63, ErrorKind::Overflow));
    monitor.add_flows(0, [record(5, (1 << 58) - 1)]).unwrap();
    let frame = testkit::flow_of(5).frame(0);
    let refused = monitor.add_frames(0, Default::default(), [(&frame[..], 60)]).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Overflow);
    for view in 0..2 {
        assert_eq!(monitor.totals(view, 0).unwrap().bytes, u64::MAX);
        let estimate = |id| monitor.get(view, 0, &key(&testkit::flow_of(id))).unwrap();
        assert!((0..63).all(|id| estimate(id) >= 1 << 58) && estimate(5) >= (1 << 59) - 1);
    }
    // Another writer has sums of its own, and the two together stop at the largest number.
    monitor.add_flows(1, [record(5, u64::MAX)]).unwrap();
    assert_eq!(list(&monitor, 0, 0)[0].estimate, u64::MAX);
    assert_eq!(monitor.stats(0).unwrap().frames, u64::MAX);
}

#[test]
fn a_view_answers_the_same_whatever_view_comes_before_it() {
    let sent = traffic(5000, 1);
    let rows = |views: &str| {
        let monitor = build(Monitor::builder(), views);
        send(&monitor, 0, &sent);
        list(&monitor, monitor.views().len() - 1, 0)
    };
    for view in ["dst distinct=src", "dst distinct=src proto=tcp", "src/8,dst/8 distinct=src both"]
    {
        for before in ["src", "src by=bytes", "src/24", "src proto=udp", "src distinct=dst"] {
            assert_eq!(rows(&format!("{before}; {view}")), rows(view), "{before}; {view}");
        }
    }
}
