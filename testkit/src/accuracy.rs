//! The two measures of a sketch's error.

use std::collections::HashMap;

/// A weighted stream with each item's true count so far, worked out once for many sketches.
pub struct Truth {
    /// Key, weight, and the key's count just after it.
    items: Vec<(u64, u64, u64)>,
    counts: HashMap<u64, u64>,
}

impl Truth {
    /// The truth about `stream`, whose items weigh what `weight` says.
    pub fn new(stream: &[u64], mut weight: impl FnMut() -> u64) -> Self {
        let mut counts = HashMap::new();
        let count_item = |&key: &u64| {
            let (count, weight) = (counts.entry(key).or_default(), weight());
            *count += weight;
            (key, weight, *count)
        };
        Self { items: stream.iter().map(count_item).collect(), counts }
    }

    /// The sum of the weights.
    pub fn total(&self) -> u64 {
        self.counts.values().sum()
    }

    /// The root mean squared error of asking for each key just after adding it.
    pub fn on_arrival_rmse(&self, mut add_then_get: impl FnMut(u64, u64) -> u64) -> f64 {
        let errors = self
            .items
            .iter()
            .map(|&(key, weight, count)| add_then_get(key, weight).abs_diff(count));
        (errors.map(|error| (error as f64).powi(2)).sum::<f64>() / self.items.len() as f64).sqrt()
    }

    /// The mean relative error of the keys with at least `share` of the total, or of the heaviest
    /// key if there are none.
    pub fn heavy_hitter_are(&self, share: f64, get: impl Fn(u64) -> u64) -> f64 {
        let heaviest = self.counts.values().copied().max().unwrap_or(0);
        let least = heaviest.min((share * self.total() as f64) as u64);
        let heavy = self.counts.iter().filter(|&(_, &count)| count >= least);
        let errors: Vec<_> =
            heavy.map(|(&key, &count)| get(key).abs_diff(count) as f64 / count as f64).collect();
        errors.iter().sum::<f64>() / errors.len() as f64
    }
}
