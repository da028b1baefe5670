//! Bits a key with everything counted, and the errors that go with them.

use std::collections::HashMap;
use std::time::Instant;

use testkit::Rng;

use crate::filters::{BURST, Bursts, Filter, Key, Tiny};
use crate::keys;

const RATES: [f64; 3] = [0.01, 0.001, 0.0001];
/// Table IV of the paper: a slack, and the bits an item at each rate.
const PAPER: [(f64, [f64; 3]); 3] =
    [(1.2, [10.1, 14.2, 18.2]), (1.1, [9.4, 13.2, 16.8]), (1.025, [9.1, 12.6, 16.0])];

pub fn bits_each(filter: &dyn Filter, keys: usize) -> f64 {
    8.0 * filter.bytes() as f64 / keys as f64
}

pub fn percent_present(filter: &dyn Filter, keys: &[Key]) -> f64 {
    100.0 * filter.count_present(keys) as f64 / keys.len() as f64
}

pub fn set_mode() {
    let strangers = keys(1_000_000..21_000_000);
    flowtally_bench::report::section("Space as a set", "The rates are of false positives.");
    println!("\n| Keys | Slack | Rate asked | Measured | Bits a key | Paper |");
    println!("|--:|--:|--:|--:|--:|--:|");
    for members in [keys(0..600_000), keys(0..950_000)] {
        for (slack, paper) in PAPER {
            for (rate, paper) in RATES.into_iter().zip(paper) {
                let (n, asked) = (members.len(), 100.0 * rate);
                let mut table = Bursts(Tiny::set(n, rate, slack));
                table.add_all(&members);
                let (measured, bits) = (percent_present(&table, &strangers), bits_each(&table, n));
                println!("| {n} | {slack} | {asked}% | {measured:.4}% | {bits:.2} | {paper:.1} |");
            }
        }
    }
}

pub fn counting_mode() {
    flowtally_bench::report::section("Space with counts", "Load is the share of cells in use.");
    println!(
        "\n| Stream | Weights | Rate | Slack | Bits a flow | Load | Flows too high | ns an add |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|");
    for name in testkit::KEY_STREAMS {
        let Some(ids) = testkit::key_stream(name) else { return };
        let stream: Vec<Key> = ids.into_iter().map(testkit::key_of).collect();
        let mut rng = Rng::with_seed(1);
        let sizes: Vec<_> = stream.iter().map(|_| testkit::packet_size(&mut rng)).collect();
        for (unit, weights) in [("packets", vec![1; stream.len()]), ("bytes", sizes)] {
            let mut truth = HashMap::<Key, u64>::new();
            stream
                .iter()
                .zip(&weights)
                .for_each(|(key, add)| *truth.entry(*key).or_default() += add);
            for (rate, slack) in RATES.map(|rate| (rate, 1.1)).into_iter().chain([(0.001, 1.01)]) {
                let table = Tiny::counting(truth.len(), weights.iter().sum(), rate, slack);
                let figures = count_stream(table, &stream, &weights, &truth);
                println!("| {name} | {unit} | {}% | {slack} | {figures} |", 100.0 * rate);
            }
        }
    }
}

fn count_stream(
    mut table: Tiny,
    stream: &[Key],
    weights: &[u64],
    truth: &HashMap<Key, u64>,
) -> String {
    let lap = |_| {
        table.clear();
        let start = Instant::now();
        for (keys, weights) in stream.chunks(BURST).zip(weights.chunks(BURST)) {
            table.add_burst(keys, Some(weights));
        }
        start.elapsed()
    };
    let mut laps: [_; 5] = std::array::from_fn(lap);
    laps.sort();
    let nanos = laps[2].as_secs_f64() * 1e9 / stream.len() as f64;
    let excess = |(key, &count)| table.get(key).checked_sub(count).expect("no undercount");
    let too_high = truth.iter().map(excess).filter(|&excess| excess > 0).count();
    let too_high = 100.0 * too_high as f64 / truth.len() as f64;
    let (bits, load) = (bits_each(&table, truth.len()), table.stats().load);
    format!("{bits:.1} | {load:.2} | {too_high:.3}% | {nanos:.1}")
}
