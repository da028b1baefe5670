//! Saying why a snapshot cannot be merged.

use std::fmt::Display;

use anyhow::{Result, bail, ensure};
use flowtally::snapshot::Kind;

/// Fails with both values unless a snapshot's `setting` is ours: that of a flag, or else of the
/// snapshots before it.
pub fn check(setting: &str, theirs: impl Display, ours: impl Display) -> Result<()> {
    let (theirs, ours) = (theirs.to_string(), ours.to_string());
    ensure!(theirs == ours, "cannot merge it: it has {setting} {theirs}, not {ours}");
    Ok(())
}

/// Points to the command that reads a snapshot of another `kind`. If none does, loading it will say
/// what it holds.
pub fn check_kind(kind: Option<Kind>, wanted: Kind) -> Result<()> {
    match kind.filter(|&kind| kind != wanted) {
        Some(Kind::Sketch) => bail!("it holds a sketch, which `flowtally top` reads"),
        Some(Kind::Histogram) => bail!("it holds a histogram, which `flowtally flows` reads"),
        Some(Kind::Monitor) => bail!("it holds a monitor, which `flowtally monitor` reads"),
        _ => Ok(()),
    }
}
