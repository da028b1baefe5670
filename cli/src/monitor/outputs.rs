//! Where each window goes: the snapshots, the metrics and the rows.
//!
//! One that fails does not stop the others, since a live capture cannot be read again.

use std::collections::HashSet;
use std::env;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use anyhow::{Context, Error, Result, anyhow};
use flowtally::Monitor;

use super::archive::Archive;
use super::live::Live;
use super::metrics::Exporter;
use super::table;
use super::window::{COLUMNS, Window};
use crate::input::{is_pipe, is_standard_stream, may_wait};
use crate::message::{self, Counted};
use crate::report::{Format, RowWriter};
use crate::size::Size;
use crate::{args, output};

pub struct Outputs {
    has_intervals: bool,
    archive: Option<Archive>,
    exporter: Option<Exporter>,
    printer: Option<Printer>,
    /// What has been warned of. A run may last for months, so each thing is said once.
    warned: HashSet<String>,
    /// Warnings that wait for the live view to end.
    held: Vec<String>,
    /// The first failure, which decides the exit code.
    failure: Option<Error>,
}

enum Printer {
    Rows(RowWriter<'static, BufWriter<Stdout>>),
    Tables { is_first: bool },
    Live(Live),
}

impl Outputs {
    pub fn new(args: &args::Monitor) -> Result<Self> {
        let save = args.common.save.as_deref();
        let is_live = !args.replay && args.common.inputs.iter().any(|path| may_wait(path));
        Ok(Self {
            has_intervals: args.interval.is_some(),
            archive: save.map(|pattern| Archive::new(pattern, is_live)).transpose()?,
            exporter: args.listen.as_deref().map(Exporter::new).transpose()?,
            printer: (!save.is_some_and(is_standard_stream))
                .then(|| Printer::new(args))
                .transpose()?,
            warned: HashSet::new(),
            held: Vec::new(),
            failure: None,
        })
    }

    pub fn draws_on_terminal(&self) -> bool {
        self.has_intervals && io::stdout().is_terminal()
    }

    /// `closed_ns` is the start of the interval that has closed, if there are intervals. It fails
    /// only when no output is left that works.
    pub fn publish(
        &mut self,
        monitor: &Monitor,
        window: Window,
        closed_ns: Option<u64>,
    ) -> Result<()> {
        let latest = u32::from(self.has_intervals);
        let interval = monitor.stats(latest)?;
        if interval.frames > 0 || !self.has_intervals {
            // A late snapshot widens the time covered, back to a name that may be taken.
            let start_ns = closed_ns.unwrap_or(interval.start_ns);
            self.save(|archive| archive.add(start_ns, &monitor.save_window(latest)?))?;
        }
        if let Some(exporter) = &mut self.exporter {
            exporter.publish(&interval, &window)?;
        }
        let threshold_warnings = threshold_warnings(&window, Size(monitor.settings().memory_bytes));
        self.print(window)?;
        // The live view shows these in its headings instead.
        if !matches!(self.printer, Some(Printer::Live(_))) {
            threshold_warnings.into_iter().for_each(|(view, text)| self.warn_once(view, text));
        }
        self.save_if_due()
    }

    pub fn save_if_due(&mut self) -> Result<()> {
        self.save(Archive::flush_if_due)
    }

    pub fn finish(&mut self) -> Result<()> {
        let saved = self.save(Archive::finish);
        let printed = self.printer.take().map_or(Ok(()), Printer::finish);
        self.held.drain(..).for_each(message::warn);
        self.failure.take().map_or(saved, Err)?;
        printed.context(CANNOT_PRINT)
    }

    fn save(&mut self, save: impl FnOnce(&mut Archive) -> Result<()>) -> Result<()> {
        let Some(archive) = &mut self.archive else { return Ok(()) };
        let saved = save(archive);
        std::mem::take(&mut archive.warnings).into_iter().for_each(|text| self.warn(text));
        match saved {
            Err(error) if self.printer.is_none() && output::is_closed_pipe(&error) => Err(error),
            Err(error) => {
                self.carry_on(error);
                Ok(())
            }
            Ok(()) => Ok(()),
        }
    }

    fn print(&mut self, window: Window) -> Result<()> {
        let printed = self.printer.as_mut().map_or(Ok(()), |printer| printer.print(window));
        let Err(error) = printed.context(CANNOT_PRINT) else { return Ok(()) };
        self.printer = None;
        if self.archive.is_none() && self.exporter.is_none() {
            return Err(error);
        }
        if !output::is_closed_pipe(&error) {
            self.carry_on(error);
        }
        Ok(())
    }

    fn carry_on(&mut self, error: Error) {
        if self.has_intervals {
            let cause = error.downcast_ref::<io::Error>().map(|cause| cause.kind());
            self.warn_once(format!("{cause:?}"), format!("{error:#}; counting goes on"));
        }
        // As text only, or a broken `--save` pipe would pass for a reader that has had enough.
        self.failure.get_or_insert(anyhow!("{error:#}"));
    }

    fn warn_once(&mut self, topic: String, text: String) {
        if self.warned.insert(topic) {
            self.warn(text);
        }
    }

    pub fn warn(&mut self, text: String) {
        if let Some(Printer::Live(live)) = &self.printer {
            live.warn(&text);
            self.held.push(text);
        } else {
            message::warn(text);
        }
    }
}

const CANNOT_PRINT: &str = "cannot print the rows";

/// The name of each view that has rows near its threshold, and a warning of that.
fn threshold_warnings(window: &Window, memory: Size) -> Vec<(String, String)> {
    let threshold_warnings = window.lists.iter().filter_map(|list| {
        let rows = Counted(list.rows_near_threshold(usize::MAX) as u64, "row");
        let text = || format!(
            "view '{}' has {rows} near its threshold of {}, so a group that is not shown may be \
             as heavy; raise --memory above {memory}",
            list.name,
            Counted(list.totals.threshold, list.by.noun()),
        );
        (rows.0 > 0).then(|| (list.name.clone(), text()))
    });
    threshold_warnings.collect()
}

impl Printer {
    fn new(args: &args::Monitor) -> io::Result<Self> {
        let is_live = args.interval.is_some()
            && args.common.inputs.iter().any(|path| is_pipe(path))
            && io::stdout().is_terminal()
            && env::var_os("TERM").is_none_or(|name| name != "dumb");
        Ok(match args.common.format {
            Format::Table if is_live => Self::Live(Live::new()?),
            Format::Table => Self::Tables { is_first: true },
            format => Self::Rows(RowWriter::new(BufWriter::new(io::stdout()), format, &COLUMNS)),
        })
    }

    fn print(&mut self, window: Window) -> io::Result<()> {
        match self {
            Self::Rows(writer) => writer.write(window.rows()).and_then(|()| writer.flush()),
            Self::Live(live) => live.show(window),
            Self::Tables { .. } if window.stats.frames == 0 => Ok(()),
            Self::Tables { is_first } => {
                let mut out = BufWriter::new(io::stdout().lock());
                out.write_all(if std::mem::take(is_first) { b"" } else { b"\n" })?;
                table::print(&mut out, &window).and_then(|()| out.flush())
            }
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Self::Rows(writer) => writer.finish(),
            Self::Tables { .. } => Ok(()),
            // Leaving the alternate screen erases the last window, so it is printed again.
            Self::Live(live) => {
                live.end()?.map_or(Ok(()), |last| Self::Tables { is_first: false }.print(last))
            }
        }
    }
}
