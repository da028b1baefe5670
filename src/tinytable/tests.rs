//! What the public API cannot reach: the choice of instruction set.

use super::*;
use crate::Snapshot;
use crate::simd::Simd;

/// Every answer of a history that fills the table and drains it, and the bytes at each turn.
fn history(simd: Simd, mode: Mode, rate: f64) -> (Vec<Result<u64>>, Vec<Vec<u8>>) {
    let settings = TinyTable::builder().mode(mode).capacity(2000).false_positive_rate(rate);
    let mut table = settings.expected_total(20_000).build().unwrap();
    table.store.simd = simd;
    let keys: Vec<[u8; 4]> = (0..3000).map(testkit::key_of).collect();
    let (mut rng, mut answers, mut snapshots) = (testkit::Rng::with_seed(1), vec![], vec![]);
    for add_percent in [95, 50, 5] {
        for _ in 0..6000 {
            let (key, weight) =
                (&keys[rng.usize(..keys.len())], 1 + (rng.u64(..9000) >> rng.u8(..64)));
            answers.push(match rng.u8(..100) < add_percent {
                true => table.fetch_add(key, weight),
                false => table.remove(key, weight).and_then(|()| table.get(key)),
            });
        }
        let mut counts = vec![0; keys.len()];
        table.get_burst(&keys, &mut counts).unwrap();
        answers.extend(counts.into_iter().map(Ok));
        snapshots.push(table.save().unwrap());
    }
    (answers, snapshots)
}

#[test]
fn every_level_gives_the_same_answers_and_bytes() {
    for mode in [Mode::Set, Mode::Counting] {
        for rate in [0.3, 0.001, 1e-8] {
            let mut histories = Simd::available().map(|simd| history(simd, mode, rate));
            let portable = histories.next().unwrap();
            assert!(portable.0.contains(&Err(FULL)), "{mode:?} at {rate} should fill up");
            assert!(histories.all(|other| other == portable), "{mode:?} at {rate}");
        }
    }
}
