//! CSV and JSON, written as the rows come.

use std::io::{self, Write};

use super::Format;
use super::cell::{Cell, Scratch};

pub struct Records<'c, W> {
    out: W,
    format: Format,
    columns: &'c [&'c str],
    scratch: Scratch,
    has_header: bool,
    has_rows: bool,
    /// A JSON row's line waits for the comma that another row would need.
    is_mid_line: bool,
}

impl<'c, W: Write> Records<'c, W> {
    /// Nothing is written yet, so that a bad input leaves no half document.
    pub fn new(out: W, format: Format, columns: &'c [&'c str]) -> Self {
        let scratch = Scratch::default();
        Self {
            out,
            format,
            columns,
            scratch,
            has_header: false,
            has_rows: false,
            is_mid_line: false,
        }
    }

    pub fn write<'a, const N: usize>(
        &mut self,
        mut rows: impl Iterator<Item = [Cell<'a>; N]>,
    ) -> io::Result<()> {
        self.header()?;
        match self.format {
            Format::Json => rows.try_for_each(|row| self.json(&row)),
            _ => rows.try_for_each(|row| self.csv(&row)),
        }
    }

    /// Sends what there is in whole lines, for readers that go by lines.
    pub fn flush(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_mid_line) {
            writeln!(self.out)?;
        }
        self.out.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.header()?;
        if self.format == Format::Json {
            self.out.write_all(if self.is_mid_line { b"\n]\n" } else { b"]\n" })?;
        }
        self.out.flush()
    }

    fn header(&mut self) -> io::Result<()> {
        match (std::mem::replace(&mut self.has_header, true), self.format) {
            (true, _) => Ok(()),
            (false, Format::Json) => writeln!(self.out, "["),
            (false, _) => writeln!(self.out, "{}", self.columns.join(",")),
        }
    }

    fn csv(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        for (&cell, number) in row.iter().zip(1..=self.columns.len()) {
            match cell {
                Cell::Text(text) if text.contains(',') => write!(self.out, "\"{text}\"")?,
                _ => self.out.write_all(self.scratch.text(cell, Format::Csv).as_bytes())?,
            }
            self.out.write_all(if number == self.columns.len() { b"\n" } else { b"," })?;
        }
        Ok(())
    }

    fn json(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        let mut separator = match (self.has_rows, self.is_mid_line) {
            (false, _) => "  {",
            (true, true) => ",\n  {",
            (true, false) => ", {",
        };
        (self.has_rows, self.is_mid_line) = (true, true);
        for (name, &cell) in self.columns.iter().zip(row) {
            let quote = if cell.is_text() { "\"" } else { "" };
            let text = self.scratch.text(cell, Format::Json);
            let pieces = [separator, "\"", name, "\": ", quote, text, quote];
            pieces.iter().try_for_each(|piece| self.out.write_all(piece.as_bytes()))?;
            separator = ", ";
        }
        self.out.write_all(b"}")
    }
}
