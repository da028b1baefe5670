//! Snapshots that wait for their interval.
//!
//! Several probes' files come in no order, and a day of them would not fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result};

use crate::{fallible, save};

#[derive(Default)]
pub struct Backlog {
    file: Option<File>,
    waiting: BinaryHeap<Reverse<Place>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    start_ns: u64,
    offset: u64,
    len: usize,
}

impl Backlog {
    pub fn push(&mut self, start_ns: u64, snapshot: &[u8]) -> Result<()> {
        let mut append = || {
            let file = self.file()?;
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(snapshot).map(|()| offset)
        };
        let offset = append().with_context(save::temporary_failure)?;
        self.waiting.push(Reverse(Place { start_ns, offset, len: snapshot.len() }));
        Ok(())
    }

    /// The earliest snapshot, if it starts by `until`.
    #[inline]
    pub fn pop(&mut self, until: u64) -> Result<Option<Vec<u8>>> {
        match self.waiting.peek() {
            Some(&Reverse(Place { start_ns, offset, len })) if start_ns <= until => {
                self.waiting.pop();
                self.read(offset, len).map(Some).with_context(save::temporary_failure)
            }
            _ => Ok(None),
        }
    }

    fn read(&mut self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let (file, mut snapshot) = (self.file()?, fallible::with_capacity(len)?);
        file.seek(SeekFrom::Start(offset))?;
        file.take(len as u64).read_to_end(&mut snapshot)?;
        Ok(snapshot)
    }

    fn file(&mut self) -> io::Result<&mut File> {
        let file = self.file.take().map_or_else(tempfile::tempfile, Ok)?;
        Ok(self.file.insert(file))
    }
}
