//! Values on the command line, as people type them.
//!
//! One that is valid but probably not what was meant gets a warning as it is read.

use std::path::PathBuf;
use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

use crate::digits::without_separators;
use crate::message;
use crate::size::Size;

/// The library's limit for the length of a list.
pub const LONGEST_LIST: u32 = 1 << 20;

fn integer(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(&digits.replace('_', ""), 16).ok(),
        None => without_separators(&text).parse().ok(),
    }
}

/// A number of rows.
pub fn count(text: &str) -> Result<usize, &'static str> {
    let count = integer(text).and_then(|count| count.try_into().ok());
    count.filter(|&count| count > 0).ok_or("expected a whole number above 0")
}

/// A number of rows that a list must hold.
pub fn list_len(text: &str) -> Result<u32, String> {
    let len = count(text).ok().filter(|&len| len <= LONGEST_LIST as usize);
    len.map(|len| len as u32).ok_or(format!("expected a whole number from 1 to {LONGEST_LIST}"))
}

pub fn seed(text: &str) -> Result<u64, &'static str> {
    if text.trim().eq_ignore_ascii_case("random") {
        let seed = flowtally::random_seed();
        message::say(format_args!("Using --seed {seed}"));
        return Ok(seed);
    }
    integer(text).ok_or("expected a number below 2^64, such as 7 or 0xdead, or the word random")
}

pub fn fraction(text: &str) -> Result<f64, &'static str> {
    let text = text.trim();
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let number = number.trim_end().parse::<f64>().ok();
    let number = number.filter(|number| number.is_finite() && *number >= 0.0);
    let number = number.ok_or("expected a fraction such as 0.01, or a percentage such as 1%")?;
    if whole == 1.0 && number >= 1.0 {
        let percent = number * 100.0;
        message::warn(format_args!("--max-error {text} means {percent}%; did you mean {text}%?"));
    }
    Ok(number / whole)
}

/// Sizes between commas, or else one size with commas in it.
pub fn sizes(text: &str) -> Result<Vec<Size>, &'static str> {
    let list = match text.split(',').map(str::parse).collect::<Result<Vec<Size>, _>>() {
        Ok(list) => list,
        Err(error) => return text.parse().map(|size| vec![size]).map_err(|_| error),
    };
    let is_small_and_bare = |part: &&str| part.trim().parse::<u64>().is_ok_and(|size| size < 1000);
    if let Some(bare) = text.split(',').rev().skip(1).find(is_small_and_bare) {
        message::warn(format_args!(
            "--memory {text} is a list, in which {bare} means {bare} bytes; give each size its unit"
        ));
    }
    Ok(list)
}

/// Such as `90s`, `5min` or `1h30m`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, &'static str> {
    const LONGEST: Duration = Duration::from_secs(3650 * 24 * 60 * 60);
    let mut text = text.trim().to_ascii_lowercase();
    if text.parse::<f64>().is_ok() {
        text.push('s');
    }
    let span = text.parse::<Span>();
    let signed = span.and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()));
    let signed = signed.map_err(|_| "expected a length of time such as 500ms, 90s, 5min or 1h")?;
    let duration = Duration::try_from(signed).ok().filter(|it| !it.is_zero() && *it <= LONGEST);
    duration.ok_or("it must be above 0 and at most 3650 days")
}

/// A port alone is refused, since guessing the host might show the traffic to a whole network.
pub fn listen_address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("expected a host and a port, such as 127.0.0.1:9464, or 0.0.0.0:9464 for all"),
    }
}

/// An empty one is refused, since it is probably a shell variable that was not set.
pub fn probe_name(text: &str) -> Result<String, &'static str> {
    let is_valid = (1..=255).contains(&text.len()) && !text.contains(char::is_control);
    is_valid.then(|| text.into()).ok_or("expected 1 to 255 bytes without control characters")
}

pub fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_ascii_lowercase().ends_with(".svg");
    is_svg.then(|| text.into()).ok_or("the plot is SVG, so its name must end in .svg")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_may_be_grouped_or_hexadecimal() {
        for text in ["57005", "57,005", "57_005", " 57 005 ", "+57005", "0xdead", "0XDE_AD"] {
            assert_eq!(integer(text), Some(0xdead), "{text}");
        }
        for text in ["", "0x", "1,5", "1,0240", ",024", "1000,000", "1.5", "-1", "dead"] {
            assert_eq!(integer(text), None, "{text}");
        }
    }

    #[test]
    fn durations_take_the_usual_units() {
        for text in ["90", "90s", "90 S", "90 seconds", "1.5min", "1m30s", "90000ms", "0.025h"] {
            assert_eq!(duration(text), Ok(Duration::from_secs(90)), "{text}");
        }
        assert_eq!(duration("1d"), duration("24h"));
        for text in ["", "0", "0s", "-1s", "s", "1 parsec", "1 month", "inf", "9999d"] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_comma_parts_sizes_where_it_can() {
        assert_eq!(sizes("64k, 1MiB"), Ok(vec![Size(64 << 10), Size(1 << 20)]));
        assert_eq!(sizes("1,048,576"), Ok(vec![Size(1 << 20)]));
        assert_eq!(sizes("1,024 KiB"), Ok(vec![Size(1 << 20)]));
        assert!(sizes("1,5MiB").is_err());
    }
}
