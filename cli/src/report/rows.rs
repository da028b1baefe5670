//! CSV and JSON, written as the rows come.

use std::io::{self, Write};

use super::Format;
use super::cell::{Cell, Scratch};

pub struct RowWriter<'c, W> {
    out: W,
    format: Format,
    columns: &'c [&'c str],
    scratch: Scratch,
    has_header: bool,
    has_rows: bool,
    /// A JSON row's line waits for the comma that another row would need.
    is_mid_line: bool,
}

impl<'c, W: Write> RowWriter<'c, W> {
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
                Cell::Text(text) if text.contains([',', '"', '\n', '\r']) => {
                    write!(self.out, "\"{}\"", text.replace('"', "\"\""))?
                }
                _ => self.out.write_all(self.scratch.text(cell, Format::Csv).as_bytes())?,
            }
            self.out.write_all(if number == self.columns.len() { b"\n" } else { b"," })?;
        }
        Ok(())
    }

    fn json(&mut self, row: &[Cell<'_>]) -> io::Result<()> {
        self.out.write_all(match (self.has_rows, self.is_mid_line) {
            (false, _) => b"  ",
            (true, true) => b",\n  ",
            (true, false) => b", ",
        })?;
        (self.has_rows, self.is_mid_line) = (true, true);
        self.json_object(&mut self.columns.iter().copied().zip(row.iter().copied()))
    }

    fn json_object<'a>(
        &mut self,
        members: &mut dyn Iterator<Item = (&'a str, Cell<'a>)>,
    ) -> io::Result<()> {
        self.out.write_all(b"{")?;
        for (index, (name, cell)) in members.enumerate() {
            write_all(&mut self.out, [if index == 0 { "\"" } else { ", \"" }, name, "\": "])?;
            match cell {
                Cell::Object(members) => self.json_object(&mut members.iter().copied())?,
                Cell::Text(text) => self.json_string(text)?,
                _ => {
                    let quote = if cell.is_text() { "\"" } else { "" };
                    let text = self.scratch.text(cell, Format::Json);
                    write_all(&mut self.out, [quote, text, quote])?;
                }
            }
        }
        self.out.write_all(b"}")
    }

    fn json_string(&mut self, text: &str) -> io::Result<()> {
        self.out.write_all(b"\"")?;
        for byte in text.bytes() {
            match byte {
                b'"' | b'\\' => self.out.write_all(&[b'\\', byte])?,
                ..b' ' => write!(self.out, "\\u{byte:04x}")?,
                _ => self.out.write_all(&[byte])?,
            }
        }
        self.out.write_all(b"\"")
    }
}

/// Faster than `write!`, which matters over millions of rows.
fn write_all(out: &mut impl Write, pieces: [&str; 3]) -> io::Result<()> {
    pieces.iter().try_for_each(|piece| out.write_all(piece.as_bytes()))
}
