//! The ingest and the bulk build, against one thread and a plain map.

mod bulk;
mod equality;
mod failures;
mod reading;

use flowtally::ingest::Shareable;
use flowtally::sketch::{Builder, Counters};
use flowtally::{Ingest, Sketch, Tally};

type Key = [u8; 13];

const THREADS: [usize; 4] = [1, 2, 3, 8];

struct Stream {
    keys: Vec<Key>,
    weights: Vec<u64>,
}

impl Stream {
    fn new(len: usize, flows: usize) -> Self {
        let mut rng = testkit::Rng::with_seed(1);
        let keys = testkit::zipf_stream(len, flows, 1.0, 2).into_iter().map(testkit::key_of);
        // Stretches of 1, so that bursts with and without weights share batches.
        let weights = (0..len).map(|i| if i / 300 % 3 == 0 { rng.u64(..40) } else { 1 });
        Self { keys: keys.collect(), weights: weights.collect() }
    }

    fn truth(&self) -> std::collections::HashMap<Key, u64> {
        let mut counts = std::collections::HashMap::new();
        for (&key, weight) in self.keys.iter().zip(&self.weights) {
            *counts.entry(key).or_default() += weight;
        }
        counts
    }

    fn alone<T: Tally>(&self, mut structure: T) -> T {
        structure.add_burst(&self.keys, Some(&self.weights)).unwrap();
        structure
    }

    /// Each thread adds a share, in single adds and in bursts of any length.
    fn feed<T: Shareable>(&self, ingest: &Ingest<'_, T>, threads: usize) {
        let share = self.keys.len().div_ceil(threads);
        std::thread::scope(|scope| {
            for (mut keys, mut weights) in self.keys.chunks(share).zip(self.weights.chunks(share)) {
                scope.spawn(move || {
                    let (mut writer, mut rng) =
                        (ingest.writer().unwrap(), testkit::Rng::with_seed(3));
                    while !keys.is_empty() {
                        let len =
                            [1, rng.usize(..70), rng.usize(..700)][rng.usize(..3)].min(keys.len());
                        let (burst, some) =
                            (keys.split_off(..len).unwrap(), weights.split_off(..len));
                        match some.filter(|some| some.iter().any(|&weight| weight != 1)) {
                            weights if len == 1 => {
                                writer.add(&burst[0], weights.map_or(1, |w| w[0])).unwrap()
                            }
                            weights => writer.add_burst(burst, weights).unwrap(),
                        }
                        match rng.u8(..60) {
                            0 => writer.flush().unwrap(),
                            1 => std::mem::replace(&mut writer, ingest.writer().unwrap())
                                .close()
                                .unwrap(),
                            _ => {}
                        }
                    }
                    writer.close().unwrap();
                });
            }
        });
    }

    fn shared<T: Shareable>(&self, mut structure: T, threads: usize, batch: u32) -> T {
        self.feed(&Ingest::builder(&mut structure).batch(batch).build().unwrap(), threads);
        structure
    }
}

/// Small enough for its pools to merge.
fn small() -> Builder {
    Sketch::builder().memory_bytes(4096)
}

/// Every sort of sketch.
fn every_sketch() -> Vec<Builder> {
    use flowtally::sketch::{Hash, Kind, OnFailure};
    let pools = [OnFailure::Merge, OnFailure::Ignore, OnFailure::Offload];
    let pools = pools.map(|on_failure| {
        Counters::Pools(flowtally::pools::Shape::new(8, 0, 8).unwrap(), on_failure)
    });
    let mut builders = Vec::new();
    for kind in [Kind::CountMin, Kind::Conservative, Kind::CountSketch] {
        for counters in
            [Counters::Adaptive, Counters::Fixed32, Counters::Fixed64].into_iter().chain(pools)
        {
            let builder = small().kind(kind).counters(counters);
            let tabulated = builder.hash(Hash::Tabulation { max_key_len: 13 });
            builders.extend([
                builder,
                builder.rows(3).top_k(9),
                tabulated.rows(8),
                tabulated.top_k(9),
            ]);
        }
    }
    builders
}
