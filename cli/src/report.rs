//! Rows as an aligned table, CSV or JSON.

use std::fmt::Write as _;
use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use clap::ValueEnum;
use flowtally::flow::FlowKey;

use crate::size::Size;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// Comma-separated values under a header
    Csv,
    /// An array with an object for each row
    Json,
}

/// A value. The table shows it for people; CSV and JSON get plain numbers.
#[derive(Clone, Copy)]
pub enum Cell {
    /// One of our own words, which need no escaping.
    Word(&'static str),
    /// A config's field and its value.
    Setting(&'static str, f64),
    Address(IpAddr),
    Protocol(u8, Option<&'static str>),
    Count(u64),
    Memory(Size),
    Rate(u64),
    Real(f64),
    Fraction(f64),
    /// A part and its whole.
    Share(u64, u64),
}

impl Cell {
    fn is_text(self) -> bool {
        matches!(self, Self::Word(_) | Self::Setting(..) | Self::Address(_))
    }
}

/// Prints flows, each with two counts under `names` and, in a table, its part of `total`.
pub fn print_flows(
    format: Format,
    names: [&str; 2],
    total: u64,
    flows: impl Iterator<Item = (FlowKey, [u64; 2], u64)> + Clone,
) -> io::Result<()> {
    let columns = ["src", "dst", "sport", "dport", "proto", names[0], names[1], "share"];
    let rows = flows.map(move |(key, counts, part)| {
        let (from, to) = (key.source(), key.destination());
        [
            Cell::Address(from.ip()),
            Cell::Address(to.ip()),
            Cell::Count(from.port().into()),
            Cell::Count(to.port().into()),
            Cell::Protocol(key.protocol(), key.protocol_name()),
            Cell::Count(counts[0]),
            Cell::Count(counts[1]),
            Cell::Share(part, total),
        ]
    });
    print(format, &columns[..columns.len() - usize::from(format != Format::Table)], rows)
}

/// Prints a cell of each row for each of `columns`. A table walks the rows twice, for its widths.
pub fn print<const N: usize>(
    format: Format,
    columns: &[&str],
    rows: impl Iterator<Item = [Cell; N]> + Clone,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    match format {
        Format::Table => table(&mut out, columns, rows),
        Format::Csv => csv(&mut out, columns, rows),
        Format::Json => json(&mut out, columns, rows),
    }?;
    out.flush()
}

fn table<const N: usize>(
    out: &mut impl Write,
    columns: &[&str],
    rows: impl Iterator<Item = [Cell; N]> + Clone,
) -> io::Result<()> {
    let mut text = Text::default();
    let mut layout: Vec<_> = columns.iter().map(|name| (name.len(), false)).collect();
    for row in rows.clone() {
        for (cell, (width, is_left)) in row.into_iter().zip(&mut layout) {
            *width = text.of(cell, Format::Table).len().max(*width);
            *is_left = cell.is_text() || matches!(cell, Cell::Protocol(..));
        }
    }

    let mut line = Vec::new();
    let mut put = |column: usize, text: &str| {
        let (width, is_left) = layout[column];
        let start = line.len() + if is_left { 0 } else { width - text.len() };
        line.resize(line.len() + width + 2, b' ');
        line[start..][..text.len()].copy_from_slice(text.as_bytes());
        if column + 1 == layout.len() {
            out.write_all(line.trim_ascii_end())?;
            out.write_all(b"\n")?;
            line.clear();
        }
        io::Result::Ok(())
    };
    columns.iter().enumerate().try_for_each(|(column, name)| put(column, name))?;
    for row in rows {
        for (column, cell) in row.into_iter().take(columns.len()).enumerate() {
            put(column, text.of(cell, Format::Table))?;
        }
    }
    Ok(())
}

fn csv<const N: usize>(
    out: &mut impl Write,
    columns: &[&str],
    rows: impl Iterator<Item = [Cell; N]>,
) -> io::Result<()> {
    let mut text = Text::default();
    writeln!(out, "{}", columns.join(","))?;
    for row in rows {
        for (cell, number) in row.into_iter().zip(1..=columns.len()) {
            out.write_all(text.of(cell, Format::Csv).as_bytes())?;
            out.write_all(if number == columns.len() { b"\n" } else { b"," })?;
        }
    }
    Ok(())
}

fn json<const N: usize>(
    out: &mut impl Write,
    columns: &[&str],
    rows: impl Iterator<Item = [Cell; N]>,
) -> io::Result<()> {
    let mut text = Text::default();
    write!(out, "[")?;
    for (index, row) in rows.enumerate() {
        let mut separator = if index == 0 { "\n  {" } else { ",\n  {" };
        for (name, cell) in columns.iter().zip(row) {
            let quote = if cell.is_text() { "\"" } else { "" };
            let pieces = [separator, "\"", name, "\": ", quote, text.of(cell, Format::Json), quote];
            pieces.iter().try_for_each(|piece| out.write_all(piece.as_bytes()))?;
            separator = ", ";
        }
        write!(out, "}}")?;
    }
    writeln!(out, "\n]")
}

/// Room for one cell's text. Millions of rows make it worth avoiding `format!`.
#[derive(Default)]
struct Text {
    string: String,
    digits: itoa::Buffer,
}

impl Text {
    fn of(&mut self, cell: Cell, format: Format) -> &str {
        let Self { string, digits } = self;
        string.clear();
        let is_table = format == Format::Table;
        // Writing to a string cannot fail.
        let _ = match cell {
            Cell::Word(word) => return word,
            Cell::Protocol(_, Some(name)) if is_table => return name,
            Cell::Protocol(number, _) => return digits.format(number),
            Cell::Memory(size) if is_table => write!(string, "{size}"),
            Cell::Rate(rate) if is_table => write!(string, "{:.1} M", rate as f64 / 1e6),
            Cell::Count(count) | Cell::Memory(Size(count)) | Cell::Rate(count) => {
                return digits.format(count);
            }
            Cell::Address(IpAddr::V4(address)) => {
                for octet in address.octets() {
                    string.push('.');
                    string.push_str(digits.format(octet));
                }
                return &string[1..];
            }
            Cell::Address(address) => write!(string, "{address}"),
            Cell::Setting(name, value) => write!(string, "{name}={value}"),
            Cell::Real(value) => write!(string, "{value:.2}"),
            Cell::Fraction(value) if is_table => write!(string, "{:.3}%", value * 100.0),
            Cell::Fraction(value) => write!(string, "{value}"),
            Cell::Share(part, whole) => {
                let hundredths = (part as f64 / whole as f64 * 1e4 + 0.5) as u64;
                write!(string, "{}.{:02}%", hundredths / 100, hundredths % 100)
            }
        };
        string
    }
}
