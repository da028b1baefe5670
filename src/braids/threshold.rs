//! Density evolution: how many counters a layer with very many flows needs.
//!
//! In a large random layer, the share of the decoder's messages that are still wrong after a round
//! depends only on that share before it. With enough counters per flow it falls to 0, and with
//! fewer it gets stuck. The *threshold* between the two is found by bisection.

/// The fewest counters per flow that decode, when each flow adds to `degree` counters and the
/// share `above_floor` of the flows are larger than the least that the decoder assumes.
pub(super) fn counters_per_flow(degree: usize, above_floor: f64) -> f64 {
    let (mut too_few, mut enough) = (1e-5_f64, 4.0_f64);
    while enough > too_few * 1.0002 {
        let middle = (too_few * enough).sqrt();
        if decodes(degree, above_floor, middle) {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    enough
}

/// Two rounds of message passing take the share of wrong messages from x to f(x). It falls to 0
/// if f(x) < x everywhere, which is quicker to check than to iterate.
fn decodes(degree: usize, above_floor: f64, counters_per_flow: f64) -> bool {
    let flows_per_counter = degree as f64 / counters_per_flow;
    let round = |wrong: f64| (1.0 - (-flows_per_counter * wrong).exp()).powi(degree as i32 - 1);
    // With more than 8 wrong messages a counter, f is flat; with under 2^-10, it is a plain power.
    let start = above_floor.min(8.0 / flows_per_counter);
    std::iter::successors(Some(start), |wrong| Some(wrong * 0.96))
        .take_while(|wrong| wrong * flows_per_counter > 1.0 / 1024.0)
        .all(|wrong| above_floor * round(round(wrong)) < wrong)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thresholds_match_the_known_values() {
        let pareto = 2_f64.powf(-1.5);
        let by_degree = (2..).zip([1.189, 0.709, 0.739, 0.805, 0.879, 0.956]);
        let by_degree = by_degree.map(|(degree, expected)| (degree, pareto, expected));
        for (degree, share, expected) in by_degree.chain([(3, 0.89, 1.152), (3, 1.0, 1.222)]) {
            let found = counters_per_flow(degree, share);
            assert!((found - expected).abs() < 0.001, "k = {degree}, {share}: {found}");
        }
    }

    #[test]
    fn the_recursion_itself_turns_at_the_threshold() {
        let settles_at = |share: f64, counters_per_flow: f64| {
            let rho = |x: f64| (-3.0 / counters_per_flow * (1.0 - x)).exp();
            (0..5000)
                .fold(1.0, |x, _| share * (1.0 - rho(1.0 - (1.0 - rho(1.0 - x)).powi(2))).powi(2))
        };
        for share in [1e-6, 1e-4, 0.01, 0.2, 0.52, 1.0] {
            let threshold = counters_per_flow(3, share);
            assert!(settles_at(share, threshold * 1.005) < share * 1e-9, "{share}");
            assert!(settles_at(share, threshold * 0.995) > share * 0.01, "{share}");
        }
    }
}
