//! Decoding beside the paper's message passing, and updates beside the default sketch.

use std::time::{Duration, Instant};

use flowtally_bench::{Race, ok, report};
use testkit::braids::{Model, pareto_sizes};
use testkit::{Rng, key_of, packet_size, zipf_stream};

use crate::handles::{Braids, Counter, Key, Sketch, keys, layers, plan};

const MILLION: usize = 1_000_000;

/// A lap that decodes `flows` flows, and gives its time per million of them.
fn decoding_lap(flows: usize) -> impl FnMut() -> Duration {
    let (labels, sizes) = (keys(flows), pareto_sizes(flows, 1));
    let mut braids = Braids::new(&plan(flows, &pareto_sizes(MILLION, 2), 0));
    ok(braids.try_add(&labels, Some(&sizes)));
    let (mut lower, mut upper) = (vec![0; flows], vec![0; flows]);
    move || {
        let start = Instant::now();
        ok(braids.decode(&labels, &mut lower, &mut upper));
        let elapsed = start.elapsed();
        assert!(lower == sizes);
        elapsed / (flows / MILLION) as u32
    }
}

pub fn decoding_beside_the_paper() {
    let (labels, sizes) = (keys(MILLION), pareto_sizes(MILLION, 1));
    let mut model = Model::new(layers(&plan(MILLION, &pareto_sizes(MILLION, 2), 0)), 0);
    assert!(labels.iter().zip(&sizes).all(|(key, &size)| model.add(key, size)));
    let message_passing = || {
        let start = Instant::now();
        let bounds = model.decode(&labels).expect("the upper layers are resolved");
        let elapsed = start.elapsed();
        assert!(bounds.into_iter().eq(sizes.iter().map(|&size| (size, size))));
        elapsed
    };
    let race = Race::new(MILLION)
        .self_timed_side("flowtally, 1M flows", decoding_lap(MILLION))
        .self_timed_side("flowtally, 10M flows", decoding_lap(10 * MILLION))
        .self_timed_side("The paper's message passing, 1M flows", message_passing)
        .run(3);
    report::section("Decoding", "Every flow comes out exact.");
    report::times("Decoder", &[("ns a flow", race)]);
}

/// An interval's packets, and what they add up to.
struct Interval {
    keys: Vec<Key>,
    weights: Option<Vec<u64>>,
    sizes: Vec<u64>,
}

impl Interval {
    fn new(flow_of_packet: &[u64], in_bytes: bool) -> Self {
        let mut rng = Rng::with_seed(3);
        let weight = |_| if in_bytes { packet_size(&mut rng) } else { 1 };
        let weights: Vec<_> = flow_of_packet.iter().map(weight).collect();
        let mut sizes = vec![0; MILLION];
        flow_of_packet
            .iter()
            .zip(&weights)
            .for_each(|(&flow, weight)| sizes[flow as usize] += weight);
        sizes.retain(|&size| size > 0);
        let keys = flow_of_packet.iter().map(|&flow| key_of(flow)).collect();
        Self { keys, weights: in_bytes.then_some(weights), sizes }
    }

    /// Times counting it in bursts. Keys reach the cache beforehand, as if they were just parsed.
    fn count(&self, counter: &mut impl Counter, burst: usize) -> Duration {
        const STAGED: usize = 2048;
        counter.clear();
        let mut elapsed = Duration::ZERO;
        for (i, keys) in self.keys.chunks(STAGED).enumerate() {
            let weights = self.weights.as_ref().map(|all| all[i * STAGED..][..keys.len()].to_vec());
            let (keys, start) = (keys.to_vec(), Instant::now());
            for (i, keys) in keys.chunks(burst).enumerate() {
                ok(counter.try_add(keys, weights.as_ref().map(|weights| &weights[i * burst..])));
            }
            elapsed += start.elapsed();
        }
        elapsed
    }
}

pub fn updates_beside_the_sketch() {
    let packets_of = |(flow, packets)| std::iter::repeat_n(flow, packets as usize);
    let mut pareto: Vec<u64> = (0..).zip(pareto_sizes(MILLION, 1)).flat_map(packets_of).collect();
    Rng::with_seed(2).shuffle(&mut pareto);
    let zipf = zipf_stream(2 * MILLION, MILLION, 1.0, 1);

    report::section("Updates", "The sketch gets as much memory as the braids.");
    report::table("Stream", &["Burst", "KiB", "Braids, ns a key", "The sketch, ns a key"]);
    for (name, stream, in_bytes) in [
        ("1M flows, x^-1.5", &pareto, false),
        ("the same, in bytes", &pareto, true),
        ("2M packets, Zipf 1.0", &zipf, false),
    ] {
        let interval = Interval::new(stream, in_bytes);
        let mut braids = Braids::new(&plan(interval.sizes.len(), &interval.sizes, 0));
        let (mut sketch, kib) = (Sketch::new(braids.memory_bytes()), braids.memory_bytes() / 1024);
        for burst in [32, 256] {
            let times = Race::new(stream.len())
                .self_timed_side("braids", || interval.count(&mut braids, burst))
                .self_timed_side("sketch", || interval.count(&mut sketch, burst))
                .run(5);
            let [ours, theirs] = ["braids", "sketch"].map(|side| times.time_beside(side, "braids"));
            println!("| {name} | {burst} | {kib} | {ours} | {theirs} |");
        }
    }
}
