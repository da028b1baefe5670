//! Rows as an aligned table, CSV or JSON.

mod cell;
mod rows;
mod table;

use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use flowtally::flow::FlowKey;

pub use cell::{Cell, FIELDS, group_cells};
pub use rows::RowWriter;
pub use table::table;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// Aligned columns, for people
    Table,
    /// Comma-separated values under a header
    Csv,
    /// An array with an object for each row
    Json,
}

/// Prints flows, each with two counts under `names` and, in a table, its part of `total`.
pub fn print_flows(
    format: Format,
    names: [&str; 2],
    total: u64,
    flows: impl Iterator<Item = (FlowKey, [u64; 2], u64)> + Clone,
) -> io::Result<()> {
    let columns = [&FIELDS[..], &names, &["share"]].concat();
    let rows = flows.map(move |(key, counts, part)| {
        let [src, dst, sport, dport, proto] = cell::flow_cells(&key);
        let [first, second] = counts.map(Cell::Count);
        [src, dst, sport, dport, proto, first, second, Cell::Share(part, total)]
    });
    print(format, &columns[..columns.len() - usize::from(format != Format::Table)], rows)
}

/// Prints a cell of each row for each of `columns`.
pub fn print<'a, const N: usize>(
    format: Format,
    columns: &[&str],
    rows: impl Iterator<Item = [Cell<'a>; N]> + Clone,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    if format == Format::Table {
        table(&mut out, columns, rows, usize::MAX)?;
        return out.flush();
    }
    let mut writer = RowWriter::new(out, format, columns);
    writer.write(rows)?;
    writer.finish()
}
