//! Amounts of memory, as people write them.

use std::fmt;
use std::str::FromStr;

use crate::digits::without_separators;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str = "expected a size such as 65536, 256KiB or 1.5MiB";
        let text = text.trim();
        let number = text.trim_end_matches(char::is_alphabetic);
        let unit: u64 = match text[number.len()..].to_ascii_lowercase().as_str() {
            "" | "b" => 1,
            "k" | "kib" => 1 << 10,
            "m" | "mib" => 1 << 20,
            "g" | "gib" => 1 << 30,
            "kb" => 1_000,
            "mb" => 1_000_000,
            "gb" => 1_000_000_000,
            _ => return Err(EXPECTED),
        };
        let number = without_separators(number.trim()).parse::<f64>().map_err(|_| EXPECTED)?;
        let bytes = number * unit as f64;
        let suits_a_sketch = (256..=32 << 30).contains(&(bytes as u64));
        suits_a_sketch.then_some(Self(bytes as u64)).ok_or("a sketch takes 256 bytes to 32GiB")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
        let (unit, name) = units.into_iter().find(|&(unit, _)| self.0 >= unit).unwrap_or((1, "B"));
        let decimals = usize::from(!self.0.is_multiple_of(unit));
        write!(f, "{:.decimals$} {name}", self.0 as f64 / unit as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::Size;

    #[test]
    fn sizes_are_read_and_written() {
        for (text, bytes, shown) in [
            ("640", 640, "640 B"),
            ("1,024", 1024, "1 KiB"),
            ("64k", 65536, "64 KiB"),
            ("1.5 MiB", 3 << 19, "1.5 MiB"),
            ("2MB", 2_000_000, "1.9 MiB"),
        ] {
            assert_eq!(text.parse(), Ok(Size(bytes)));
            assert_eq!(Size(bytes).to_string(), shown);
        }
        for text in ["", "0", "255", "33GiB", "-1", "MiB", "1 parsec", "NaN", "inf", "1e30", "1é"]
        {
            assert!(text.parse::<Size>().is_err(), "{text}");
        }
    }
}
