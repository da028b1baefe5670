//! How every command ends: the snapshot, the rows, then the totals.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anyhow::{Context, Result};

use crate::input::is_standard_stream;
use crate::{message, save};

/// Fails now, before the inputs are read, if the snapshot could not be saved.
pub fn check(save_to: Option<&Path>) -> Result<()> {
    save_to.map_or(Ok(()), save::check)
}

/// Saving comes first, so that a reader who stops early does not cost the snapshot. If it fails the
/// rows are still printed: the input may have been a pipe that cannot be read again.
pub fn finish(
    save_to: Option<&Path>,
    write_snapshot: impl FnOnce(&mut dyn Write) -> Result<()>,
    print_rows: impl FnOnce() -> Result<()>,
    summary: impl Display,
) -> Result<()> {
    let saved = save_to.map_or(Ok(()), |path| save::save(path, write_snapshot));
    let printed = if save_to.is_some_and(is_standard_stream) {
        saved
    } else {
        let printed = print_rows().context("cannot print the rows");
        saved?;
        printed
    };
    match printed {
        Ok(()) => message::say(summary),
        Err(error) if is_closed_pipe(&error) => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}
