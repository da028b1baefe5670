//! TopK beside its peers: `topk [packets|bytes|recall|bursts]...`.

mod sides;

use std::cell::Cell;

use flowtally_bench::sketch::{BURST, SIZES};
use flowtally_bench::{Race, call_times, report, wanted};
use sides::{Job, Side, TopK};
use testkit::Weighted;

const PACKETS: usize = 4_000_000;

const OURS: [(&str, Side); 4] = [
    ("TopK", sides::BURSTS),
    ("TopK, bursts of 4", sides::topk::<4>),
    ("TopK, one key a call", sides::topk::<1>),
    ("flowtally's sketch with a list", sides::sketch),
];
const PEERS: [(&str, Side); 2] =
    [("`rte_member`", sides::rte_member), ("DataSketches' frequent items", sides::frequent_items)];
/// They decay a counter once for each unit of weight, so they are for packets only.
const HEAVYKEEPERS: [(&str, Side); 3] = [
    ("`heavykeeper`, `TopK`", sides::keeper_rows),
    ("`heavykeeper`, `BucketedTopK`", sides::keeper_bucketed),
    ("`heavykeeper`, `CuckooTopK`", sides::keeper_cuckoo),
];

fn peers(is_by_bytes: bool) -> impl Iterator<Item = (&'static str, Side)> {
    PEERS.into_iter().chain(HEAVYKEEPERS.into_iter().filter(move |_| !is_by_bytes))
}

fn unit_name(is_by_bytes: bool) -> &'static str {
    if is_by_bytes { "bytes" } else { "packets" }
}

fn speed(ids: &[u64], is_by_bytes: bool) {
    let stream = &Weighted::new(ids, is_by_bytes);
    let ranking = &stream.ranking();
    let sides: Vec<_> = OURS.into_iter().chain(peers(is_by_bytes)).collect();
    let mut rows: Vec<_> = sides.iter().map(|(name, _)| format!("| {name} |")).collect();
    for (_, bytes) in SIZES {
        let recalls = vec![Cell::new(0.0); sides.len()];
        let mut race = Race::new(PACKETS);
        for ((name, side), recall) in sides.iter().zip(&recalls) {
            race.self_timed_side(name, move || {
                let (time, list) = side(Job { stream, is_by_bytes, k: 128, bytes });
                recall.set(ranking.recall(100, list));
                time
            });
        }
        let standings = race.run(3);
        for (((name, _), recall), row) in sides.iter().zip(&recalls).zip(&mut rows) {
            *row += &format!(" {} | {:.2} |", standings.time_beside(name, "TopK"), recall.get());
        }
    }
    report::section(
        &format!("Speed by {}", unit_name(is_by_bytes)),
        "Recall is the share of the 100 truly heaviest keys that are among a side's first 100.",
    );
    let columns = SIZES.map(|(size, _)| [size.to_owned(), "Recall".to_owned()]);
    report::table("ns a key", columns.as_flattened());
    println!("{}", rows.join("\n"));
}

fn recall() {
    report::section("Recall in little memory", "The same measure, on five streams.");
    let streams: Vec<_> = testkit::recall_streams().collect();
    for (is_by_bytes, bytes) in [(false, 16 << 10), (true, 32 << 10)] {
        let weighted = streams.iter().map(|(_, ids)| Weighted::new(ids, is_by_bytes));
        let ranked: Vec<_> = weighted.map(|stream| (stream.ranking(), stream)).collect();
        let names: Vec<_> = streams.iter().map(|(name, _)| name.as_str()).collect();
        let title = format!("Top-100 recall by {} in {} KiB", unit_name(is_by_bytes), bytes >> 10);
        println!(
            "\n| {title} | {} | Mean |\n|---|{}",
            names.join(" | "),
            "--:|".repeat(names.len() + 1)
        );
        for (name, side) in [OURS[0], OURS[3]].into_iter().chain(peers(is_by_bytes)) {
            // `rte_member` lists one fewer than it is told.
            let k = if name == PEERS[0].0 { 101 } else { 100 };
            let recalls: Vec<_> = (ranked.iter())
                .map(|(ranking, stream)| {
                    ranking.recall(100, side(Job { stream, is_by_bytes, k, bytes }).1)
                })
                .collect();
            let cells: String = recalls.iter().map(|recall| format!(" {recall:.2} |")).collect();
            println!(
                "| {name} |{cells} {:.3} |",
                recalls.iter().sum::<f64>() / recalls.len() as f64
            );
        }
    }
}

fn worst_bursts(zipf: &[u64]) {
    report::section("The slowest bursts", "One call with 32 keys, by bytes.");
    report::table("µs", &["Median", "99.9%", "Worst"]);
    let all_new: Vec<_> = (0..PACKETS as u64).collect();
    for (workload, ids) in [("Zipf 1.0", zipf), ("all new", &all_new)] {
        let stream = &Weighted::new(ids, true);
        for (k, bytes) in
            [(128, 160 << 10), (128, 10 << 20), (32_768, 10 << 20), (1 << 20, 100 << 20)]
        {
            let job = Job { stream, is_by_bytes: true, k, bytes };
            let times = call_times(
                PACKETS / BURST,
                || TopK::new(job),
                |it, i| it.add(job, i * BURST, BURST),
            );
            println!(
                "| k = {k} in {} KiB, {workload} | {} |",
                bytes >> 10,
                report::percentiles(&times)
            );
        }
    }
}

fn main() {
    let zipf = testkit::zipf_stream(PACKETS, 500_000, 1.0, 1);
    [true, false].into_iter().filter(|&by| wanted(unit_name(by))).for_each(|by| speed(&zipf, by));
    if wanted("recall") {
        recall();
    }
    if wanted("bursts") {
        worst_bursts(&zipf);
    }
}
