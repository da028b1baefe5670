//! How two threads of unequal speed divide their rows.
//!
//! Whole rows are too coarse a share when one thread is, say, three times as fast. So the two split
//! a pair of rows by keys. The fast thread adds the first 3/4 of the batch to one row, while the
//! slow one adds the first 1/4 to the other. Then they swap rows, and each finishes what the other
//! left. Both end together, and each row still sees its keys in order. A swap carries cache lines
//! between cores, so any further rows are dealt out whole.

use std::ops::Range;

/// Below this gain, a swap costs more than it saves.
const WORTH_A_SWAP: f64 = 1.1;

/// What one thread does with a batch.
#[derive(Debug, PartialEq)]
pub(super) struct Share {
    pub(super) whole_rows: Range<usize>,
    pub(super) swap: Option<Swap>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Swap {
    /// The row of which it does the first `keys` keys.
    pub(super) opens: usize,
    /// The row of which it then does the last `keys` keys.
    pub(super) finishes: usize,
    pub(super) keys: usize,
}

/// Divides two or more `rows` for a batch of `len`, given each thread's time for an update.
pub(super) fn divide(rows: Range<usize>, len: usize, costs: [f64; 2]) -> [Share; 2] {
    let count = rows.len() as f64;
    // Each keeps enough work for its speed to be measured.
    let fair = count * (costs[1] / (costs[0] + costs[1])).clamp(0.05, 0.95);
    let whole = fair.round().clamp(1.0, count - 1.0);
    let cut = rows.start + whole as usize;
    if (whole / fair).max((count - whole) / (count - fair)) < WORTH_A_SWAP {
        return [rows.start..cut, cut..rows.end].map(|whole_rows| Share { whole_rows, swap: None });
    }
    let keys = ((fair - whole + 1.0) / 2.0 * len as f64) as usize;
    let swap = |opens, finishes, keys| Some(Swap { opens, finishes, keys });
    [
        Share { whole_rows: rows.start..cut - 1, swap: swap(cut - 1, cut, keys) },
        Share { whole_rows: cut + 1..rows.end, swap: swap(cut, cut - 1, len - keys) },
    ]
}

/// A thread's time for an update, after a new `sample`. One long interruption moves it little.
pub(super) fn smoothed(cost: Option<f64>, sample: f64) -> f64 {
    cost.map_or(sample, |cost| cost + (sample.min(2.0 * cost) - cost) / 8.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_three_times_as_fast_does_three_quarters_of_two_rows() {
        let [fast, slow] = divide(4..6, 1024, [1.0, 3.0]);
        assert_eq!(fast.swap, Some(Swap { opens: 4, finishes: 5, keys: 768 }));
        assert_eq!(slow.swap, Some(Swap { opens: 5, finishes: 4, keys: 256 }));
    }

    #[test]
    fn every_update_is_done_once_and_both_finish_together() {
        let mut rng = testkit::Rng::with_seed(1);
        for _ in 0..1000 {
            let (rows, costs) = (3..rng.usize(5..12), [(); 2].map(|()| 1.0 + 9.0 * rng.f64()));
            let (shares, mut updates, mut times) =
                (divide(rows.clone(), 1000, costs), [0; 12], costs);
            for (Share { whole_rows, swap }, time) in shares.into_iter().zip(&mut times) {
                let swapped =
                    swap.into_iter().flat_map(|s| [(s.opens, s.keys), (s.finishes, s.keys)]);
                let work = whole_rows.map(|row| (row, 1000)).chain(swapped);
                *time *= work
                    .map(|(row, keys)| {
                        updates[row] += keys;
                        keys as f64
                    })
                    .sum::<f64>();
            }
            assert!((0..12).all(|row| updates[row] == if rows.contains(&row) { 1000 } else { 0 }));
            let ideal = 1000.0 * rows.len() as f64 / (1.0 / costs[0] + 1.0 / costs[1]);
            assert!(times[0].max(times[1]) < 1.11 * ideal);
        }
    }
}
