//! Keeping counts of the flows inside tunnels apart from counts of the tunnels themselves.
//!
//! Sketches and histograms have no field for that. So each one that was counted with `--inner` is
//! saved behind a mark: a snapshot of pools whose one counter is the depth.

use std::io::Write;

use anyhow::{Result, ensure};
use flowtally::flow::MAX_INNER;
use flowtally::snapshot::Kind;
use flowtally::{Pools, Snapshot};

/// How many tunnels are entered. `--inner` decides, or else the first snapshot.
pub struct Depth {
    decided: Option<u32>,
    /// That of the snapshot that comes next.
    marked: Option<u32>,
}

impl Depth {
    pub fn new(flag: Option<u32>) -> Self {
        Self { decided: flag, marked: None }
    }

    pub fn get(&self) -> u32 {
        self.decided.unwrap_or(0)
    }

    /// Fails unless a snapshot that was counted at depth `theirs` may be merged.
    pub fn agree(&mut self, theirs: u32) -> Result<()> {
        let describe = |depth| match depth {
            0 => "outer flows (no --inner)".into(),
            MAX_INNER => "inner flows (--inner)".into(),
            _ => format!("inner flows (--inner={depth})"),
        };
        let ours = *self.decided.get_or_insert(theirs);
        crate::mismatch::check("counted", describe(theirs), describe(ours))
    }

    /// Sees every snapshot in turn. It is true for those that hold counts, and false for marks.
    pub fn admit(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<bool> {
        if kind != Some(Kind::Pools) {
            let theirs = self.marked.take().unwrap_or(0);
            return self.agree(theirs).map(|()| true);
        }
        let mark = Pools::load(bytes)?;
        let depth = mark.get(0)?;
        let is_mark = mark.stats().counters == 1 && (1..=MAX_INNER.into()).contains(&depth);
        ensure!(is_mark && self.marked.is_none(), "it holds pools, which name no flows");
        self.marked = Some(depth as u32);
        Ok(false)
    }

    pub fn end_of_snapshots(&self) -> Result<()> {
        ensure!(self.marked.is_none(), "the snapshot is cut short");
        Ok(())
    }

    pub fn save(&self, counts: &impl Snapshot, out: &mut dyn Write) -> Result<()> {
        if self.get() > 0 {
            let mut mark = Pools::builder().counters(1).build()?;
            mark.set(0, self.get().into())?;
            out.write_all(&mark.save()?)?;
        }
        Ok(out.write_all(&counts.save()?)?)
    }
}
