//! `--save`: a snapshot of each interval, named by its start.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use flowtally::{Monitor, Snapshot};

use super::clash::Clash;
use crate::{readable, save};

/// A replay closes thousands of intervals a second. A file that takes many is rewritten no more
/// often than this.
const REWRITE_PAUSE: Duration = Duration::from_millis(500);
/// How many names that were taken get a warning of their own.
const MOST_WARNINGS: u64 = 5;

pub struct Archive {
    pattern: PathBuf,
    /// Standard output, a pipe or a device, which takes the snapshots end to end.
    stream: Option<Box<dyn Write>>,
    file: Option<OpenFile>,
    /// Whether some input cannot be read again.
    is_live: bool,
    clashes: u64,
    /// For the caller to take and show.
    pub warnings: Vec<String>,
}

/// Intervals that get the same name are merged, so that none replaces another.
struct OpenFile {
    /// What the pattern gives, which is also the path unless there is a clash.
    name: PathBuf,
    path: PathBuf,
    clash: Option<Clash>,
    counts: Monitor,
    is_saved: bool,
    last_try: Instant,
}

impl Archive {
    /// Fails now, before the inputs are read, for a bad pattern or place.
    pub fn new(pattern: &Path, is_live: bool) -> Result<Self> {
        let path = expand(pattern, 0)?;
        if path.parent() == pattern.parent() {
            save::check(&path)?;
        }
        Ok(Self {
            pattern: pattern.into(),
            stream: save::open_stream(&path)?,
            file: None,
            is_live,
            clashes: 0,
            warnings: Vec::new(),
        })
    }

    pub fn add(&mut self, start_ns: u64, snapshot: &[u8]) -> Result<()> {
        if let Some(stream) = &mut self.stream {
            let written = stream.write_all(snapshot).and_then(|()| stream.flush());
            return written.with_context(|| save::failure(&self.pattern));
        }
        let (name, counts) = (expand(&self.pattern, start_ns)?, Monitor::load(snapshot)?);
        if let Some(file) = self.file.as_mut().filter(|file| file.name == name) {
            file.is_saved = false;
            return Ok(file.counts.merge(&counts)?);
        }
        let previous = self.close_file();
        // A name that was given in full is replaced, as by every command.
        let (path, clash) = if name == self.pattern {
            (name.clone(), None)
        } else {
            Clash::find(&name, self.is_live)
        };
        self.file =
            Some(OpenFile { name, path, clash, counts, is_saved: false, last_try: Instant::now() });
        previous.and(self.flush())
    }

    pub fn finish(&mut self) -> Result<()> {
        let closed = self.close_file();
        if self.clashes > MOST_WARNINGS {
            self.warnings.push(format!("{} names in all were taken already", self.clashes));
        }
        closed
    }

    fn close_file(&mut self) -> Result<()> {
        let saved = self.flush();
        if let Some(OpenFile { path, clash: Some(clash), counts, is_saved: true, .. }) =
            self.file.take()
            && let Some(warning) = clash.settle(&path, &counts)
        {
            self.clashes += 1;
            self.warnings.extend((self.clashes <= MOST_WARNINGS).then_some(warning));
        }
        saved
    }

    /// Like [`flush`](Self::flush), unless that was tried a moment ago.
    pub fn flush_if_due(&mut self) -> Result<()> {
        let is_due = self.file.as_ref().is_some_and(|file| file.last_try.elapsed() > REWRITE_PAUSE);
        if is_due { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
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
