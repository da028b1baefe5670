//! Amounts and times for people.

use std::fmt;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::message::Counted;

/// Below this, a count is written out in full.
pub const LEAST_SCALED: u64 = 1_000_000;

/// Three digits and a decimal prefix, such as `1.50 M`.
#[derive(Clone, Copy)]
pub struct Scaled(pub f64);

impl Scaled {
    /// `1.50 M` or `150 `, for a unit to follow.
    pub fn before_unit(self) -> String {
        let (mut number, mut prefixes) = (self.0, ["k", "M", "G", "T", "P", "E"].into_iter());
        let mut prefix = "";
        while number >= 999.5
            && let Some(next) = prefixes.next()
        {
            (number, prefix) = (number / 1e3, next);
        }
        let is_whole = prefix.is_empty() && number.fract() == 0.0;
        let decimals =
            if is_whole { 0 } else { usize::from(number < 99.95) + usize::from(number < 9.995) };
        format!("{number:.decimals$} {prefix}")
    }
}

impl fmt::Display for Scaled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.before_unit().trim_end())
    }
}

/// `1 packet`, `5508 packets` or `1.50 M packets`.
pub fn counted(count: u64, noun: &'static str) -> String {
    match count {
        ..LEAST_SCALED => Counted(count, noun).to_string(),
        _ => format!("{} {noun}s", Scaled(count as f64)),
    }
}

/// A Unix time in the local zone, which `TZ` chooses.
pub fn strftime(pattern: &str, time_ns: u64) -> Result<String, jiff::Error> {
    let local = Timestamp::from_nanosecond(time_ns.into())?.to_zoned_datetime(TimeZone::system());
    jiff::fmt::strtime::format(pattern, &local)
}

pub fn time_of_day(time_ns: u64) -> String {
    strftime("%T%.f", time_ns).unwrap_or_default()
}

/// `2025-01-01 12:00:00 to 12:00:10 UTC`.
pub fn period(start_ns: u64, end_ns: u64) -> String {
    let show = |pattern, time_ns| strftime(pattern, time_ns).unwrap_or_default();
    let is_one_day = show("%F", start_ns) == show("%F", end_ns);
    let end = show(if is_one_day { "%T%.f %Z" } else { "%F %T%.f %Z" }, end_ns);
    format!("{} to {end}", show("%F %T%.f", start_ns))
}

#[cfg(test)]
mod tests {
    use super::Scaled;

    #[test]
    fn amounts_keep_three_digits() {
        for (amount, shown) in [
            (0.0, "0"),
            (0.25, "0.25"),
            (12.0, "12"),
            (12.34, "12.3"),
            (999.4, "999"),
            (999.6, "1.00 k"),
            (9_999.0, "10.0 k"),
            (1.5e6, "1.50 M"),
            (2e22, "20000 E"),
        ] {
            assert_eq!(Scaled(amount).to_string(), shown);
        }
    }
}
