//! `flowtally info`: what each snapshot holds.

mod summary;

use std::io::{self, BufWriter, Seek, Write};

use anyhow::{Context, Result};

use crate::message::Counted;
use crate::report::{self, Format};
use crate::{args, input, output, save};
use summary::{COLUMNS, Summary};

pub fn run(args: &args::Info) -> Result<()> {
    let target = args.save.as_deref();
    output::check(target)?;
    // Copies wait in a file, so that a bad input leaves nothing half saved.
    let copies = target.map(|_| tempfile::tempfile()).transpose();
    let mut copies = copies.with_context(save::temporary_failure)?;
    let mut summaries = Vec::new();
    input::for_each_snapshot(&args.inputs, |path, bytes| {
        summaries.push(Summary::of(path, bytes)?);
        let copied = copies.as_mut().map_or(Ok(()), |file| file.write_all(bytes));
        copied.with_context(save::temporary_failure)
    })?;

    let write_copies = |out: &mut dyn Write| {
        if let Some(file) = &mut copies {
            file.rewind()?;
            io::copy(file, out)?;
        }
        Ok(())
    };
    let print = || match args.format {
        Format::Table => Ok(print_for_people(&summaries)?),
        format => Ok(report::print(format, &COLUMNS, summaries.iter().map(Summary::row))?),
    };
    let count = Counted(summaries.len() as u64, "snapshot");
    output::finish(target, write_copies, print, format_args!("Read {count}."))
}

/// A row would be too wide for a terminal, so each snapshot gets a table of its own.
fn print_for_people(summaries: &[Summary]) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    for (index, summary) in summaries.iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"\n" })?;
        for (label, text) in summary.lines() {
            writeln!(out, "{label:8}  {text}")?;
        }
    }
    out.flush()
}
