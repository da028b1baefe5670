//! The results pages, in Markdown.

use crate::Standings;

/// Starts a section with a sentence that says how to read its tables.
pub fn section(title: &str, legend: &str) {
    println!("\n## {title}\n\n{legend}");
}

/// Starts a table whose first column has names, and whose others have numbers.
pub fn table(corner: &str, columns: &[impl AsRef<str>]) {
    let names: Vec<_> = columns.iter().map(AsRef::as_ref).collect();
    println!("\n| {corner} | {} |\n|---|{}", names.join(" | "), "--:|".repeat(names.len()));
}

/// Prints a row for each side and a column for each race. A cell is the side's nanoseconds, and in
/// brackets that time as a multiple of the first row's.
pub fn times(corner: &str, races: &[(&str, Standings)]) {
    table(corner, &Vec::from_iter(races.iter().map(|(name, _)| name)));
    let sides: Vec<_> = races[0].1.sides().collect();
    for side in &sides {
        let cells: Vec<_> =
            races.iter().map(|(_, race)| race.time_beside(side, sides[0])).collect();
        println!("| {side} | {} |", cells.join(" | "));
    }
}

/// The median, the 99.9th percentile and the longest of sorted times, as cells.
pub fn percentiles(times: &[f64]) -> String {
    [500, 999, 1000]
        .map(|rank| format!("{:.1}", times[(times.len() - 1) * rank / 1000]))
        .join(" | ")
}
