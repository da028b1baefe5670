//! The slowest single update and query of each structure, from empty to past full.
//!
//! Each history is played several times, and a call's time is the least of its tries. So an
//! interrupt is never taken for a stall, and a stall, which comes back each time, is never missed.

mod histories;
mod subject;

use std::time::Instant;

use flowtally_bench::{c, wanted};
use histories::{History, STRUCTURES};
use subject::Key;

const TRIES: usize = 3;
/// The queries and removals that follow the adds.
const PROBES: usize = 20_000;

/// The nanoseconds of each call of one kind, and whether it was refused.
#[derive(Default)]
struct Calls(Vec<(u128, bool)>);

impl Calls {
    fn time(
        &mut self,
        items: &[(Key, u64)],
        mut call: impl FnMut(&Key, u64) -> c::flowtally_status,
    ) {
        self.0.resize(items.len(), (u128::MAX, false));
        for ((key, weight), (least, is_refused)) in items.iter().zip(&mut self.0) {
            let start = Instant::now();
            let status = call(key, *weight);
            *least = start.elapsed().as_nanos().min(*least);
            *is_refused = status != 0;
        }
    }

    fn nanos(&self) -> impl Iterator<Item = u128> {
        self.0.iter().map(|call| call.0)
    }

    fn refused(&self) -> impl Iterator<Item = u128> {
        self.0.iter().filter(|call| call.1).map(|call| call.0)
    }
}

fn micros(nanos: Option<u128>) -> String {
    nanos.map_or_else(String::new, |nanos| format!("{:.2}", nanos as f64 / 1e3))
}

fn mean(nanos: impl Iterator<Item = u128>) -> Option<u128> {
    let (sum, calls) = nanos.fold((0, 0), |(sum, calls), nanos| (sum + nanos, calls + 1));
    sum.checked_div(calls)
}

fn play(history: &History) {
    let History { name, new, adds } = history;
    let probes: Vec<_> = adds.iter().step_by(adds.len().div_ceil(PROBES)).copied().collect();
    let [mut added, mut read, mut removed] = [(); 3].map(|()| Calls::default());
    for _ in 0..TRIES {
        let subject = new();
        added.time(adds, &subject.add);
        if let Some(get) = &subject.get {
            read.time(&probes, |key, _| get(key));
        }
        if let Some(remove) = &subject.remove {
            removed.time(&probes, remove);
        }
    }
    let times = [
        mean(added.nanos()),
        added.nanos().max(),
        mean(added.refused()),
        added.refused().max(),
        read.nanos().max(),
        removed.nanos().max(),
    ];
    let refused = added.refused().count();
    println!("| {name} | {} | {refused} | {} |", adds.len(), times.map(micros).join(" | "));
}

fn main() {
    for (structure, histories) in STRUCTURES.into_iter().filter(|(name, _)| wanted(name)) {
        println!(
            "\n| {structure}, in µs | Adds | Refused | Mean add | Worst add | Mean refusal \
             | Worst refusal | Worst get | Worst removal |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
        );
        // The usual size, and ten times that.
        [1, 10].into_iter().flat_map(histories).for_each(|history| play(&history));
    }
}
