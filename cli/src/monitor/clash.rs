//! What `--save PATTERN` does with a name that is taken.
//!
//! Nothing in a snapshot shows whether it saw the same packets as another, so the two are never
//! merged. The inputs decide instead. A live capture cannot be read again, so a restarted probe
//! saves beside its earlier file. A stored one is probably being counted anew, and to keep both
//! files would double it.

use std::fs;
use std::path::{Path, PathBuf};

use flowtally::{Monitor, Snapshot};

pub enum Clash {
    /// These files stay, and the new one has the next free name.
    Kept(Vec<PathBuf>),
    /// The new file replaces a snapshot of this traffic.
    Replaced(Traffic),
}

/// Frames and bytes, which depend on no setting.
type Traffic = [u64; 2];

impl Clash {
    /// Where to save what should be called `name`, and what is in the way.
    pub fn find(name: &Path, is_live: bool) -> (PathBuf, Option<Self>) {
        if !name.is_file() {
            return (name.into(), None);
        }
        if !is_live {
            let old = fs::read(name).ok().and_then(|bytes| Monitor::load(&bytes).ok());
            return (name.into(), old.as_ref().and_then(traffic).map(Self::Replaced));
        }
        let others = (1..).map(|number| numbered(name, number)).take_while(|path| path.exists());
        let taken: Vec<_> = [name.to_owned()].into_iter().chain(others).collect();
        (numbered(name, taken.len()), Some(Self::Kept(taken)))
    }

    /// Follows the last save of `counts` in `path`, since only then can a repeated run be told.
    /// Returns what to warn of.
    pub fn settle(self, path: &Path, counts: &Monitor) -> Option<String> {
        let shown = path.display();
        match self {
            Self::Replaced(old) => (Some(old) != traffic(counts)).then(|| {
                format!(
                    "{shown}: replaced a snapshot of other traffic; to add up captures, give them \
                     to one run"
                )
            }),
            Self::Kept(earlier) => {
                let is_copy = fs::read(path).is_ok_and(|new| {
                    earlier.iter().any(|path| fs::read(path).is_ok_and(|old| old == new))
                });
                let name = earlier[0].display();
                // Not silently: a quiet link can give the same counts before and after a restart.
                if is_copy && fs::remove_file(path).is_ok() {
                    return Some(format!(
                        "{name}: the same counts were saved before, and are kept once"
                    ));
                }
                Some(format!(
                    "{name} was there already, so the new counts are in {shown}; delete one \
                     if both saw the same packets"
                ))
            }
        }
    }
}

fn traffic(monitor: &Monitor) -> Option<Traffic> {
    monitor.stats(0).ok().map(|stats| [stats.frames, stats.bytes])
}

/// `1200.snap` becomes `1200.1.snap`, which `*.snap` still finds.
fn numbered(name: &Path, number: usize) -> PathBuf {
    let mut extension = std::ffi::OsString::from(number.to_string());
    if let Some(old) = name.extension() {
        extension.extend([".".as_ref(), old]);
    }
    name.with_extension(extension)
}
