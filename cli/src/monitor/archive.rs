//! `--save`: a snapshot of each interval, named by its start.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use flowtally::{Monitor, Snapshot};

use crate::{readable, save};

/// A replay closes thousands of intervals a second. A file that takes many is rewritten no more
/// often than this.
const REWRITE_PAUSE: Duration = Duration::from_millis(500);

pub struct Archive {
    pattern: PathBuf,
    /// Standard output, a pipe or a device, which takes the snapshots end to end.
    stream: Option<Box<dyn Write>>,
    file: Option<OpenFile>,
}

/// Intervals that get the same name are merged, so that none replaces another.
struct OpenFile {
    path: PathBuf,
    counts: Monitor,
    is_saved: bool,
    last_try: Instant,
}

impl Archive {
    /// Fails now, before the inputs are read, for a bad pattern or place.
    pub fn new(pattern: &Path) -> Result<Self> {
        let path = expand(pattern, 0)?;
        if path.parent() == pattern.parent() {
            save::check(&path)?;
        }
        Ok(Self { pattern: pattern.into(), stream: save::open_stream(&path)?, file: None })
    }

    pub fn add(&mut self, start_ns: u64, snapshot: &[u8]) -> Result<()> {
        if let Some(stream) = &mut self.stream {
            let written = stream.write_all(snapshot).and_then(|()| stream.flush());
            return written.with_context(|| save::failure(&self.pattern));
        }
        let (path, counts) = (expand(&self.pattern, start_ns)?, Monitor::load(snapshot)?);
        if let Some(file) = self.file.as_mut().filter(|file| file.path == path) {
            file.is_saved = false;
            return Ok(file.counts.merge(&counts)?);
        }
        let previous = self.flush();
        self.file = Some(OpenFile { path, counts, is_saved: false, last_try: Instant::now() });
        previous.and(self.flush())
    }

    /// Like [`flush`](Self::flush), unless that was tried a moment ago.
    pub fn flush_if_due(&mut self) -> Result<()> {
        let is_due = self.file.as_ref().is_some_and(|file| file.last_try.elapsed() > REWRITE_PAUSE);
        if is_due { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        let Some(file) = self.file.as_mut().filter(|file| !file.is_saved) else { return Ok(()) };
        file.last_try = Instant::now();
        if let Some(directory) = file.path.parent().filter(|&it| Some(it) != self.pattern.parent())
        {
            fs::create_dir_all(directory).with_context(|| save::failure(&file.path))?;
        }
        save::check(&file.path)?;
        save::save(&file.path, |out| Ok(out.write_all(&file.counts.save()?)?))?;
        file.is_saved = true;
        Ok(())
    }
}

fn expand(pattern: &Path, time_ns: u64) -> Result<PathBuf> {
    let Some(text) = pattern.to_str().filter(|text| text.contains('%')) else {
        return Ok(pattern.into());
    };
    let name = readable::strftime(text, time_ns);
    Ok(name.with_context(|| format!("--save {text} is not a strftime pattern (%% is a %)"))?.into())
}
