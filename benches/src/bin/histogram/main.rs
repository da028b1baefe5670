//! The exact histogram beside hashbrown, boost::unordered_flat_map and DPDK's rte_hash.
//!
//! Sections: `4-large`, `13-large` (key bytes, 2M flows), `4-small`, `13-small` (0.4M flows),
//! `bytes` and `growth`.

mod sides;

use std::hint::black_box;
use std::time::{Duration, Instant};

use flowtally_bench::{Race, c, report, wanted};
use sides::{Counter, Foreign, Hashbrown, Histogram};
use testkit::{Rng, key_of, packet_size};

const PACKETS: usize = 24_000_000;
const LARGE: usize = 2_000_000;
const SMALL: usize = 400_000;
/// Look-ups are timed on the start of the stream.
const LOOKUPS: usize = PACKETS / 12;
const ROUNDS: usize = 3;

/// `PACKETS` keys in random order. Every flow has one, and shares in the rest by Zipf's law with
/// exponent 1.0; plain draws would leave a fifth of 2M flows out.
fn stream<const N: usize>(flows: usize) -> Vec<[u8; N]> {
    let share = |flow: usize| 1.0 / (flow + 1) as f64;
    let scale = (PACKETS - flows) as f64 / (0..flows).map(share).sum::<f64>();
    let (mut keys, mut due) = (Vec::with_capacity(PACKETS), 0.0);
    for flow in 0..flows {
        due += 1.0 + scale * share(flow);
        keys.resize(due.round() as usize, key_of(flow as u64));
    }
    assert_eq!(keys.len(), PACKETS);
    Rng::with_seed(1).shuffle(&mut keys);
    keys
}

fn config(key_len: usize, flows: usize, total: u64) -> c::flowtally_histogram_config {
    c::flowtally_histogram_config {
        key_len: key_len as u32,
        capacity: flows as u64,
        expected_total: total,
        ..Default::default()
    }
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Each lap counts the whole stream into an empty, reserved table.
fn beside_peers<const N: usize>(flows: usize) {
    let keys = &stream::<N>(flows)[..];
    let ours = |burst| Box::new(Histogram::new(config(N, flows, PACKETS as u64), burst));
    let mut sides: [(_, Box<dyn Counter<N>>); _] = [
        ("flowtally, bursts of 32", ours(32)),
        ("flowtally, bursts of 256", ours(256)),
        ("flowtally, one key a call", ours(1)),
        ("hashbrown", Box::new(Hashbrown::new(flows))),
        ("boost::unordered_flat_map", Box::new(Foreign::boost(flows))),
        ("rte_hash, bulks of 64", Box::new(Foreign::dpdk(flows))),
    ];

    let mut race = Race::new(PACKETS);
    for (name, side) in &mut sides {
        race.self_timed_side(name, move || {
            side.clear();
            timed(|| side.add(keys))
        });
    }
    let updates = race.run(ROUNDS);
    drop(race);

    let mut race = Race::new(LOOKUPS);
    let expected = sides[0].1.sum(&keys[..LOOKUPS]);
    for (name, side) in &sides {
        race.side(name, move || assert_eq!(side.sum(black_box(&keys[..LOOKUPS])), expected));
    }
    let lookups = race.run(ROUNDS);

    let title = format!("{N}-byte keys, {flows} flows");
    report::table(&title, &["Bytes a flow", "Update, ns", "Look-up, ns"]);
    for (name, side) in &sides {
        let bytes = side.memory_bytes() as f64 / flows as f64;
        let update = updates.time_beside(name, sides[0].0);
        println!("| {name} | {bytes:.2} | {update} | {:.1} |", lookups.nanos(name));
    }
}

/// Packet sizes as weights, which carry into the pooled digits far more often.
fn byte_weights() {
    report::section("By bytes", "In bursts of 256.");
    let keys = stream::<13>(LARGE);
    let mut rng = Rng::with_seed(2);
    let sizes: Vec<_> = keys.iter().map(|_| packet_size(&mut rng)).collect();
    let mut table = Histogram::new(config(13, LARGE, sizes.iter().sum()), 256);
    let bytes = Counter::<13>::memory_bytes(&table) as f64 / LARGE as f64;
    let lap = || {
        Counter::<13>::clear(&mut table);
        timed(|| table.add_weighted(&keys, Some(&sizes)))
    };
    let nanos = Race::new(PACKETS).self_timed_side("bytes", lap).run(ROUNDS).nanos("bytes");
    println!("\n| 13-byte keys, {LARGE} flows | Bytes a flow | Update, ns |\n|---|--:|--:|");
    println!("| Packet sizes as weights | {bytes:.2} | {nanos:.2} |");
}

/// Distinct keys into a table that starts at the default size, then all of it into another.
fn growth() {
    report::section("Growing and merging", "The table starts at the default size.");
    println!("\n| 13-byte keys | Bytes a flow | Growing, ns a key | Merging, ns a key |");
    println!("|--:|--:|--:|--:|");
    for flows in [1_000_000, 10_000_000, 30_000_000] {
        let keys: Vec<_> = (0..flows).map(key_of::<13>).collect();
        let growing = c::flowtally_histogram_config { grow: 1, ..config(13, 0, 0) };
        let (mut table, mut merged) = (Histogram::new(growing, 256), Histogram::new(growing, 256));
        let times = [timed(|| table.add(&keys)), timed(|| merged.merge(&table))];
        assert_eq!(merged.sum(&keys), flows);
        let [growing, merging] = times.map(|time| time.as_nanos() as f64 / flows as f64);
        let bytes = Counter::<13>::memory_bytes(&table) as f64 / flows as f64;
        println!("| {flows} | {bytes:.1} | {growing:.0} | {merging:.0} |");
    }
}

fn main() {
    let sections: [(_, fn()); _] = [
        ("4-large", || beside_peers::<4>(LARGE)),
        ("13-large", || beside_peers::<13>(LARGE)),
        ("4-small", || beside_peers::<4>(SMALL)),
        ("13-small", || beside_peers::<13>(SMALL)),
        ("bytes", byte_weights),
        ("growth", growth),
    ];
    sections.into_iter().filter(|(name, _)| wanted(name)).for_each(|(_, run)| run());
}
