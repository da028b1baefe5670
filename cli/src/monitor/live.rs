//! The live view: the latest window, redrawn in place.

use std::io::{self, BufWriter, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use console::Term;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::table::{self, Style};
use super::window::Window;
use crate::message::{self, Counted};
use crate::readable;

/// To the alternate screen without a cursor, and back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l";
const LEAVE: &str = "\x1b[?25h\x1b[?1049l";
const BOLD: &str = "\x1b[1m";
const PLAIN: &str = "\x1b[m";
const ERASE_LINE: &str = "\x1b[2K";

/// Shared with the thread that answers signals.
#[derive(Default)]
pub struct Live(Arc<Mutex<Screen>>);

#[derive(Default)]
struct Screen {
    window: Option<Window>,
    /// The latest warning.
    notice: Option<String>,
    is_entered: bool,
    has_ended: bool,
}

impl Live {
    /// It draws nothing until the first window, since sudo may be asking for a password.
    pub fn new() -> io::Result<Self> {
        let mut signals = Signals::new([SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH])?;
        let live = Self::default();
        let shared = Self(Arc::clone(&live.0));
        thread::Builder::new().spawn(move || {
            // If the terminal has gone, the counting thread will find out and say so.
            signals.forever().for_each(|signal| drop(shared.screen().answer(signal)));
        })?;
        message::say("The live view starts when the first interval closes. Ctrl-C ends it.");
        Ok(live)
    }

    pub fn show(&self, window: Window) -> io::Result<()> {
        let mut screen = self.screen();
        screen.window = Some(window);
        screen.draw()
    }

    pub fn warn(&self, text: &str) {
        self.screen().notice = Some(text.into());
    }

    /// Restores the terminal, and returns the last window.
    pub fn end(&self) -> io::Result<Option<Window>> {
        let mut screen = self.screen();
        screen.has_ended = true;
        screen.leave().map(|()| screen.window.take())
    }

    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        drop(self.end());
    }
}

impl Screen {
    fn answer(&mut self, signal: i32) -> io::Result<()> {
        match signal {
            SIGWINCH => self.draw(),
            // The first such signal only ends the input, but a second kills. So restore it now.
            SIGINT | SIGTERM => {
                self.has_ended = true;
                self.leave()
            }
            _ => self.leave().and(emulate_default_handler(signal)),
        }
    }

    fn draw(&mut self) -> io::Result<()> {
        let Some(window) = self.window.as_ref().filter(|_| !self.has_ended) else { return Ok(()) };
        let (height, width) = Term::stdout().size();
        let lines = lay_out(window, self.notice.as_deref(), height.into(), width.into())?;

        // Line by line, since clearing the whole screen would flicker.
        let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
        if !std::mem::replace(&mut self.is_entered, true) {
            out.write_all(ENTER.as_bytes())?;
        }
        for row in 0..usize::from(height) {
            let line = lines.get(row).map_or("", String::as_str);
            let weight = if row == 0 || line.starts_with('[') { BOLD } else { "" };
            let line = console::truncate_str(line, width.into(), "");
            write!(out, "\x1b[{}H{ERASE_LINE}{weight}{line}{PLAIN}", row + 1)?;
        }
        out.flush()
    }

    fn leave(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_entered) {
            io::stdout().write_all(LEAVE.as_bytes())?;
        }
        io::stdout().flush()
    }
}

fn lay_out(
    window: &Window,
    notice: Option<&str>,
    height: usize,
    width: usize,
) -> io::Result<Vec<String>> {
    let (stats, mut text) = (&window.stats, Vec::new());
    let seconds = window.seconds().unwrap_or(1.0);
    let rates = table::rates(stats.frames, stats.bytes, seconds);
    write!(text, "{}, last {seconds} s: {rates}", readable::time_of_day(stats.end_ns))?;
    if window.late_frames > 0 {
        write!(text, "; {} so far", Counted(window.late_frames, "late packet"))?;
    }
    writeln!(text)?;
    notice.map_or(Ok(()), |notice| writeln!(text, "warning: {notice}"))?;

    // Each view has an equal part, whatever it holds now, so that none jumps as traffic changes.
    let part = height.saturating_sub(1 + usize::from(notice.is_some())) / window.lists.len();
    let has_gaps = part >= 6;
    let rows = part.saturating_sub(2 + usize::from(has_gaps)).max(1);
    let mut lines = lines_of(&text);
    for list in &window.lists {
        let (start, mut text) = (lines.len(), Vec::new());
        lines.extend(has_gaps.then(String::new));
        table::print_list(&mut text, window, list, rows, Style::Live(width))?;
        lines.extend(lines_of(&text));
        lines.resize(lines.len().max(start + part.min(window.count + 3)), String::new());
    }
    Ok(lines)
}

fn lines_of(text: &[u8]) -> Vec<String> {
    String::from_utf8_lossy(text).lines().map(String::from).collect()
}
