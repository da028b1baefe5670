//! Interleaved timing. Machines drift, so the sides take turns and ratios are taken round by round.

use std::time::{Duration, Instant};

type Lap<'a> = Box<dyn FnMut() -> Duration + 'a>;

/// Several ways to do the same number of operations.
pub struct Race<'a> {
    operations: usize,
    sides: Vec<(String, Lap<'a>)>,
}

impl<'a> Race<'a> {
    /// A race in which each lap of each side does `operations` operations.
    pub fn new(operations: usize) -> Self {
        Self { operations, sides: Vec::new() }
    }

    /// Adds a side whose whole lap is timed.
    pub fn side(&mut self, name: &str, mut lap: impl FnMut() + 'a) -> &mut Self {
        self.self_timed_side(name, move || {
            let start = Instant::now();
            lap();
            start.elapsed()
        })
    }

    /// Adds a side that times its own lap, to leave out its setting up.
    pub fn self_timed_side(&mut self, name: &str, lap: impl FnMut() -> Duration + 'a) -> &mut Self {
        self.sides.push((name.to_owned(), Box::new(lap)));
        self
    }

    /// Runs one round to warm up, then `rounds` that count.
    pub fn run(&mut self, rounds: usize) -> Standings {
        let mut nanos: Vec<_> =
            self.sides.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
        for round in 0..=rounds {
            for ((_, lap), (_, laps)) in self.sides.iter_mut().zip(&mut nanos) {
                let per_operation = lap().as_secs_f64() * 1e9 / self.operations as f64;
                if round > 0 {
                    laps.push(per_operation);
                }
            }
        }
        Standings { nanos }
    }
}

/// Each side's nanoseconds per operation in each round.
pub struct Standings {
    nanos: Vec<(String, Vec<f64>)>,
}

impl Standings {
    fn laps(&self, side: &str) -> &[f64] {
        &self.nanos.iter().find(|(name, _)| name == side).expect("a side of this race").1
    }

    /// The median nanoseconds per operation of `side`.
    pub fn nanos(&self, side: &str) -> f64 {
        median(self.laps(side).to_vec())
    }

    /// How many times as fast as `other` `side` was: the median over the rounds.
    pub fn speedup(&self, side: &str, other: &str) -> f64 {
        median(
            self.laps(side)
                .iter()
                .zip(self.laps(other))
                .map(|(ours, theirs)| theirs / ours)
                .collect(),
        )
    }

    /// The sides' names, in the order in which they were added.
    pub fn sides(&self) -> impl Iterator<Item = &str> {
        self.nanos.iter().map(|(name, _)| name.as_str())
    }

    /// Such as "18.9 (2.8×)": the nanoseconds of `side`, and its time as a multiple of `base`'s.
    pub fn time_beside(&self, side: &str, base: &str) -> String {
        let nanos = self.nanos(side);
        match side == base {
            true => format!("{nanos:.1}"),
            false => format!("{nanos:.1} ({:.2}×)", self.speedup(base, side)),
        }
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The microseconds of each of `calls` calls on something that `new` makes, shortest first. Each is
/// the least of three tries, so an interrupt is not taken for a stall, and a stall is not missed.
pub fn call_times<T>(calls: usize, new: impl Fn() -> T, call: impl Fn(&mut T, usize)) -> Vec<f64> {
    let mut micros = vec![f64::MAX; calls];
    for _ in 0..3 {
        let mut subject = new();
        for (index, least) in micros.iter_mut().enumerate() {
            let start = Instant::now();
            call(&mut subject, index);
            *least = least.min(start.elapsed().as_secs_f64() * 1e6);
        }
    }
    micros.sort_by(f64::total_cmp);
    micros
}
