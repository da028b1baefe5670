//! Which of the choices to take.

use super::choice::{Choice, Outcome};
use super::trial::HEAVIEST;
use crate::size::Size;

/// The smallest choices that are accurate enough, as C: one to list the heaviest flows, which is
/// judged by its list, and one to count them all.
pub fn in_c(outcomes: &[Outcome], max_error: f64) -> String {
    let smallest = |error: fn(&Outcome) -> Option<f64>| {
        let is_good = |it: &&Outcome| error(it).is_some_and(|error| error <= max_error);
        outcomes.iter().filter(is_good).min_by_key(|it| it.measured.memory)
    };
    // As an f64, 0.07 * 100 would print as 7.000000000000001.
    let limit = format!("error of at most {}%", (max_error * 100.0) as f32);

    let lister = smallest(|it| it.measured.list_error);
    let mut advice = vec![match lister {
        Some(lister) => format!(
            "/* To list the heaviest flows: {}.\n * Its first {HEAVIEST} have a mean {limit}. */\n{}\n",
            describe(lister),
            lister.c_settings
        ),
        None => format!(
            "/* No topk lists the heaviest flows with a mean {limit}; try more --memory. */"
        ),
    }];
    let Some(best) = smallest(|it| Some(it.measured.mean_error)) else {
        return format!("{}\n/* No choice has a mean {limit}. */", advice[0]);
    };
    let is_other = |other: &&Outcome| !std::ptr::eq(*other, best);
    let histogram =
        outcomes.iter().filter(is_other).find(|it| matches!(it.choice, Choice::Histogram));
    advice.extend(histogram.map(|it| format!("/* To list every flow: {}. */", describe(it))));
    advice.push(format!(
        "/* The smallest with a mean {limit}: {}.\n * {}\n * {NOTHING_TO_SPARE} */",
        describe(best),
        best.choice.caveat(),
    ));
    if lister.is_none_or(|lister| is_other(&lister)) {
        // If both choices are TopKs, their C variables need different names.
        advice.push(best.c_settings.replace("heaviest", "config"));
    }
    advice.join("\n")
}

const NOTHING_TO_SPARE: &str =
    "It fits this traffic with nothing to spare: size it on your busiest.";

fn describe(Outcome { choice, measured, .. }: &Outcome) -> String {
    format!("{}, {}", choice.name(), Size(measured.memory))
}
