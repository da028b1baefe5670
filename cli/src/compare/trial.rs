//! Running one structure on the traffic, and judging its answers.

use std::time::Duration;

use anyhow::Result;
use flowtally::flow::FlowKey;
use flowtally::{Entry, Tally};

use super::replay::Replay;
use crate::fallible::gather;

/// How many flows `top_error` and `list_error` are taken over.
pub const HEAVIEST: usize = 100;
/// A short capture is replayed until it has been timed for this long.
const LEAST_TIME: Duration = Duration::from_millis(20);
const MOST_LAPS: u32 = 100;

/// The traffic, and the right answers.
pub struct Traffic {
    pub replay: Replay,
    /// Heaviest first.
    pub keys: Vec<FlowKey>,
    pub counts: Vec<u64>,
}

pub struct Measurement {
    pub memory: u64,
    /// The mean relative error over all flows.
    pub mean_error: f64,
    /// The same over the heaviest.
    pub top_error: f64,
    /// See [`Traffic::list_error`]. Only TopK has one.
    pub list_error: Option<f64>,
    /// The share of flows with any error.
    pub wrong: f64,
    pub updates_per_second: f64,
}

impl Traffic {
    /// Counts the traffic in `tables`, then judges the `answers` that they give for the keys.
    pub fn measure<T: Tally>(
        &mut self,
        tables: &mut [T],
        answers: impl FnOnce(&[T], &[FlowKey]) -> Result<Vec<u64>>,
    ) -> Result<Measurement> {
        let (mut busy, mut laps) = (Duration::ZERO, 0);
        while busy < LEAST_TIME && laps < MOST_LAPS {
            tables.iter_mut().for_each(T::clear);
            busy += self.replay.feed(tables)?;
            laps += 1;
        }

        let answers = answers(tables, &self.keys)?;
        let errors = answers.iter().zip(&self.counts);
        let errors = errors.map(|(answer, &count)| answer.abs_diff(count) as f64 / count as f64);
        Ok(Measurement {
            memory: tables.iter().map(|table| table.memory_bytes() as u64).sum(),
            mean_error: mean(errors.clone()),
            top_error: mean(errors.clone().take(HEAVIEST)),
            list_error: None,
            wrong: mean(errors.map(|error| f64::from(error > 0.0))),
            updates_per_second: self.replay.updates as f64 * f64::from(laps) / busy.as_secs_f64(),
        })
    }

    /// The mean relative error of a `list` of the heaviest flows. A place that is empty, or holds a
    /// flow that is not among them, is wrong by 100%. Any flow that ties for last place is right.
    pub fn list_error(&self, list: &[Entry]) -> f64 {
        let places = HEAVIEST.min(self.keys.len());
        let flows = self.keys.iter().zip(&self.counts);
        let heaviest = flows.take_while(|&(_, &count)| count >= self.counts[places - 1]);
        let error = |entry: &Entry| {
            let (_, &count) = heaviest.clone().find(|(key, _)| key.as_bytes() == entry.key())?;
            Some(entry.count.abs_diff(count) as f64 / count as f64)
        };
        mean((0..places).map(|place| list.get(place).and_then(error).unwrap_or(1.0)))
    }
}

/// The answers of `get`, from the first table for IPv4 and from the last for IPv6.
pub fn look_up<T: Tally>(tables: &[T], keys: &[FlowKey]) -> Result<Vec<u64>> {
    let mut answers = gather(keys.iter().map(|_| 0))?;
    for (answer, key) in answers.iter_mut().zip(keys) {
        let table = if matches!(key, FlowKey::V4(_)) { 0 } else { tables.len() - 1 };
        *answer = tables[table].get(key.as_bytes())?;
    }
    Ok(answers)
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let len = values.len() as f64;
    values.sum::<f64>() / len
}
