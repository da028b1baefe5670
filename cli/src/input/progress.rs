//! The progress bar, and warnings that are printed above it.

use std::fmt::Display;
use std::path::Path;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::source::name_of;
use crate::message;

pub struct Progress {
    pub bar: ProgressBar,
}

impl Progress {
    /// It draws only if it is `wanted` and standard error is a terminal.
    pub fn new(wanted: bool) -> Self {
        let bar = if wanted { ProgressBar::no_length() } else { ProgressBar::hidden() };
        let bar = bar.with_style(style("{spinner} {bytes}, {bytes_per_sec}"));
        Self { bar: bar.with_finish(ProgressFinish::AndClear) }
    }

    /// Shows how much is left, if the length of every input is known.
    pub fn expect(&self, lens: impl Iterator<Item = Option<u64>>) {
        if let Some(total) = lens.sum() {
            self.bar.set_style(style("{wide_bar} {bytes}/{total_bytes}, {eta} left"));
            self.bar.set_length(total);
        }
    }

    pub fn warn(&self, path: &Path, text: impl Display) {
        self.bar.suspend(|| message::warn(format_args!("{}: {text}", name_of(path))));
    }
}

impl Drop for Progress {
    /// The thread of a pipe may still hold the bar.
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("a valid template")
}
