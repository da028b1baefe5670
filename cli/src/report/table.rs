//! Aligned columns.

use std::io::{self, Write};

use super::Format;
use super::cell::{Cell, Scratch};

const GAP: usize = 2;
/// Text is never shortened to less than an IPv4 address takes.
const LEAST_TEXT_WIDTH: usize = 15;
/// Stands for the middle of a shortened text.
const ELISION: &str = "~";

struct Column {
    index: usize,
    width: usize,
    is_left: bool,
    is_absent: bool,
}

/// Writes the rows under `names`, in lines of at most `room` if it can. It walks the rows twice.
pub fn table<'a, const N: usize>(
    out: &mut impl Write,
    names: &[&str],
    rows: impl Iterator<Item = [Cell<'a>; N]> + Clone,
    room: usize,
) -> io::Result<()> {
    let (mut scratch, mut line) = (Scratch::default(), Vec::new());
    let new = |(index, name): (usize, &&str)| Column {
        index,
        width: name.len(),
        is_left: false,
        is_absent: false,
    };
    let mut columns: Vec<_> = names.iter().enumerate().map(new).collect();
    for row in rows.clone() {
        for (cell, column) in row.into_iter().zip(&mut columns) {
            column.width = scratch.text(cell, Format::Table).len().max(column.width);
            column.is_left = cell.is_text() || matches!(cell, Cell::Protocol(..));
            column.is_absent = matches!(cell, Cell::Absent);
        }
    }
    columns.retain(|column| !column.is_absent);
    fit(&mut columns, room);

    let mut end_line = |line: &mut Vec<u8>| {
        out.write_all(line.trim_ascii_end())?;
        line.clear();
        out.write_all(b"\n")
    };
    columns.iter().for_each(|column| column.put(names[column.index], &mut line));
    end_line(&mut line)?;
    for row in rows {
        for column in &columns {
            column.put(scratch.text(row[column.index], Format::Table), &mut line);
        }
        end_line(&mut line)?;
    }
    Ok(())
}

/// Narrows the widest texts, and then drops columns from the right.
fn fit(columns: &mut Vec<Column>, room: usize) {
    while columns.len() > 1 && columns.iter().map(|it| it.width + GAP).sum::<usize>() - GAP > room {
        let texts = columns.iter_mut().filter(|it| it.is_left && it.width > LEAST_TEXT_WIDTH);
        match texts.max_by_key(|it| it.width) {
            Some(widest) => widest.width -= 1,
            None => drop(columns.pop()),
        }
    }
}

impl Column {
    fn put(&self, text: &str, line: &mut Vec<u8>) {
        let end = line.len() + self.width;
        if text.len() > self.width {
            // Both ends of an address tell more than its middle.
            let (head, tail) =
                ((self.width - ELISION.len()).div_ceil(2), (self.width - ELISION.len()) / 2);
            line.extend([&text[..head], ELISION, &text[text.len() - tail..]].concat().bytes());
        } else {
            line.resize(if self.is_left { line.len() } else { end - text.len() }, b' ');
            line.extend_from_slice(text.as_bytes());
        }
        line.resize(end + GAP, b' ');
    }
}
