//! Numbers whose digits are written in groups.

use std::borrow::Cow;

/// `1,024` or `1_024` as `1024`. Any other comma stays, so that `1,5` is refused and not read as 15.
pub fn without_separators(number: &str) -> Cow<'_, str> {
    let whole_part = number.split('.').next().unwrap_or_default();
    let mut groups = whole_part.split([',', '_', ' ']);
    let is_grouped = groups.next().is_some_and(|first| (1..=3).contains(&first.len()))
        && groups.all(|group| group.len() == 3);
    if is_grouped { number.replace([',', '_', ' '], "").into() } else { number.into() }
}
