//! Which of the choices to take.

use super::choice::{Choice, Outcome};
use crate::size::Size;

/// The smallest choice that is accurate enough, as C. That is often one that cannot name a flow,
/// so those that can are mentioned first.
pub fn in_c(outcomes: &[Outcome], max_error: f64) -> String {
    let smallest = |suits: fn(Choice) -> bool| {
        let is_good = |it: &&Outcome| suits(it.choice) && it.measured.mean_error <= max_error;
        outcomes.iter().filter(is_good).min_by_key(|it| it.measured.memory)
    };
    // Single precision hides the rounding of the product.
    let limit = format!("a mean error of at most {}%", (max_error * 100.0) as f32);
    let Some(best) = smallest(|_| true) else {
        return format!("/* No choice has {limit}. */");
    };
    let by_need = [
        ("To list the heaviest flows, with top_k", smallest(Choice::is_sketch)),
        ("To list every flow", smallest(|choice| matches!(choice, Choice::Histogram))),
    ];
    let others = by_need.into_iter().filter_map(|(need, outcome)| {
        let other = outcome.filter(|&other| !std::ptr::eq(other, best))?;
        Some(format!("/* {need}: {}. */\n", describe(other)))
    });
    format!(
        "{}/* The smallest with {limit}: {}.\n * {}\n * {NOTHING_TO_SPARE} */\n{}",
        others.collect::<String>(),
        describe(best),
        best.choice.caveat(),
        best.c_settings
    )
}

const NOTHING_TO_SPARE: &str =
    "It fits this traffic with nothing to spare: size it on your busiest.";

fn describe(Outcome { choice, measured, .. }: &Outcome) -> String {
    format!("{}, {}", choice.name(), Size(measured.memory))
}
