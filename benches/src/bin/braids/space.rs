//! How small a plan is, and how often it fails.

use std::time::Instant;

use flowtally_bench::{c, ok, report};
use testkit::braids::pareto_sizes;
use testkit::{KEY_STREAMS, Rng, exact_counts, key_stream, packet_size};

use crate::handles::{Braids, Counter, keys, layers, plan};

/// Byte counts of flows whose packet counts follow the paper's distribution.
fn byte_sizes(flows: usize, seed: u64) -> Vec<u64> {
    let mut rng = Rng::with_seed(!seed);
    let bytes = |packets| (0..packets).map(|_| packet_size(&mut rng)).sum();
    pareto_sizes(flows, seed).into_iter().map(bytes).collect()
}

/// Whether the empty `braids` counts `sizes` and gives them back.
fn is_exact(mut braids: Braids, sizes: &[u64]) -> bool {
    let (keys, mut lower, mut upper) =
        (keys(sizes.len()), vec![0; sizes.len()], vec![0; sizes.len()]);
    let decoded = braids.try_add(&keys, Some(sizes)) == 0
        && braids.decode(&keys, &mut lower, &mut upper) == 0;
    assert!(!decoded || lower == sizes, "a wrong count was called exact");
    decoded
}

fn print_plan(name: &str, sizes: &[u64], sample: &[u64]) {
    let (flows, start) = (sizes.len() as f64, Instant::now());
    let config = plan(sizes.len(), sample, 0);
    let millis = start.elapsed().as_secs_f64() * 1e3;
    let describe = |(counters, bits)| format!("{:.4} x {bits}", counters as f64 / flows);
    let shape = layers(&config).map(describe).collect::<Vec<_>>().join(", ");
    let braids = Braids::new(&config);
    let bits = braids.memory_bytes() as f64 * 8.0 / flows;
    let exact = if is_exact(braids, sizes) { "yes" } else { "no" };
    println!("| {name} | {flows} | {shape} | {bits:.2} | {exact} | {millis:.1} |");
}

pub fn bits_per_flow() {
    report::section("Space", "Each braid is planned for its flows' sizes, and then decoded.");
    println!("\n| Sizes | Flows | Counters a flow x depth | Bits a flow | Exact | Planning, ms |");
    println!("|---|--:|---|--:|---|--:|");
    for flows in [1000, 10_000, 100_000, 1_000_000] {
        print_plan("x^-1.5", &pareto_sizes(flows, 1), &pareto_sizes(flows, 2));
    }
    print_plan(
        "x^-1.5, from a sample of 10,000",
        &pareto_sizes(1_000_000, 1),
        &pareto_sizes(10_000, 2),
    );
    print_plan("x^-1.5, in bytes", &byte_sizes(1_000_000, 1), &byte_sizes(1_000_000, 2));
    for (name, stream) in KEY_STREAMS.into_iter().filter_map(|name| Some((name, key_stream(name)?)))
    {
        let mut sizes: Vec<_> = exact_counts(&stream).into_values().collect();
        sizes.sort_unstable();
        print_plan(name, &sizes, &sizes);
    }
}

/// Each seed draws new traffic, a new sample of the same size and a new hash function.
pub fn failures_over_seeds() {
    report::section("Reliability", "How many hash seeds left some flow undecoded.");
    println!("\n| Sizes | Flows | Seeds | Not exact |\n|---|--:|--:|--:|");
    for (name, draw) in
        [("x^-1.5", pareto_sizes as fn(_, _) -> _), ("x^-1.5, in bytes", byte_sizes)]
    {
        for (flows, seeds) in [(1000, 1000), (10_000, 200), (100_000, 100), (1_000_000, 10)] {
            let fails = |&seed: &u64| {
                let config = plan(flows, &draw(flows, 2 * seed), seed);
                !is_exact(Braids::new(&config), &draw(flows, 2 * seed + 1))
            };
            println!("| {name} | {flows} | {seeds} | {} |", (0..seeds).filter(fails).count());
        }
    }
}

/// The paper's error curve: a plan loses the same share of its counters in every layer.
pub fn errors_below_the_threshold() {
    const FLOWS: usize = 1_000_000;
    let (labels, sizes) = (keys(FLOWS), pareto_sizes(FLOWS, 1));
    let planned = plan(FLOWS, &pareto_sizes(FLOWS, 2), 0);
    report::section("Too little memory", "The same flows in a braid that is smaller than planned.");
    println!("\n| Share of the plan | Bits a flow | Unresolved | Wrong | Mean error |");
    println!("|--:|--:|--:|--:|--:|");
    for share in [1.0, 0.99, 0.98, 0.96, 0.9, 0.8, 0.7, 0.6] {
        let mut config = planned;
        for layer in &mut config.layers {
            layer.counters = (layer.counters as f64 * share) as u64;
        }
        let (mut braids, mut lower, mut upper) =
            (Braids::new(&config), vec![0; FLOWS], vec![0; FLOWS]);
        ok(braids.try_add(&labels, Some(&sizes)));
        let status = braids.decode(&labels, &mut lower, &mut upper);
        assert!(status == 0 || status == c::FLOWTALLY_E_UNRESOLVED);

        let (mut unresolved, mut wrong, mut error) = (0, 0, 0);
        for ((&size, &lower), &upper) in sizes.iter().zip(&lower).zip(&upper) {
            assert!((lower..=upper).contains(&size), "a bound was false");
            unresolved += u64::from(lower < upper);
            wrong += u64::from(lower < size);
            error += size - lower;
        }
        let [bits, unresolved, wrong, error] =
            [braids.memory_bytes() as u64 * 8, 100 * unresolved, 100 * wrong, error]
                .map(|sum| sum as f64 / FLOWS as f64);
        println!("| {share:.2} | {bits:.2} | {unresolved:.1}% | {wrong:.1}% | {error:.3} |");
    }
}
