//! The counters that bound every key outside the list.

use super::line::{self, Line};
use super::word::{SATURATED, Word};
use crate::error::{Error, Result, ensure};
use crate::memory::{Allocator, Buffer};
use crate::snapshot::{BodyReader, BodyWriter};
use crate::unit::Unit;

pub(super) struct CounterTable {
    lines: Buffer<Line>,
    blank: Word,
}

/// Which of `len` lines a key has. Its place within a line does not depend on `len`.
#[inline(always)]
pub(super) fn place(hash: u64, len: usize) -> usize {
    (((hash >> 32) * u64::from(len as u32)) >> 32) as usize
}

impl CounterTable {
    pub(super) fn new(lines: usize, unit: Unit, allocator: Allocator) -> Result<Self> {
        let blank = Word::blank(unit);
        Ok(Self { lines: Buffer::from_fn(lines, allocator, |_| Ok([blank.0; 8]))?, blank })
    }

    pub(super) fn set_unit(&mut self, unit: Unit) {
        let old = std::mem::replace(&mut self.blank, Word::blank(unit));
        if old != self.blank {
            let words = self.lines.as_flattened_mut().iter_mut();
            words.filter(|word| **word == old.0).for_each(|word| *word = self.blank.0);
        }
    }

    pub(super) fn size_bytes(&self) -> usize {
        self.lines.size_bytes()
    }

    #[inline(always)]
    pub(super) fn lines(&self) -> &[Line] {
        &self.lines
    }

    #[inline(always)]
    pub(super) fn lines_mut(&mut self) -> &mut [Line] {
        &mut self.lines
    }

    #[inline(always)]
    pub(super) fn line(&self, hash: u64) -> &Line {
        &self.lines[place(hash, self.lines.len())]
    }

    #[inline(always)]
    pub(super) fn line_mut(&mut self, hash: u64) -> &mut Line {
        let index = place(hash, self.lines.len());
        &mut self.lines[index]
    }

    /// The least of a key's counters, or `u64::MAX` if they are all too large to tell.
    #[inline(always)]
    pub(super) fn bound(&self, hash: u64) -> u64 {
        match line::least(self.line(hash), hash) {
            SATURATED => u64::MAX,
            least => least,
        }
    }

    pub(super) fn raise(&mut self, hash: u64, value: u64) {
        line::raise(self.line_mut(hash), hash, value);
    }

    pub(super) fn clear(&mut self) {
        self.lines.as_flattened_mut().fill(self.blank.0);
    }

    pub(super) fn halve(&mut self) {
        for word in self.lines.as_flattened_mut() {
            *word = Word(*word).halved(self.blank).0;
        }
    }

    /// Adds to each counter the most that its keys can have in `other`, which may be of any size.
    pub(super) fn add(&mut self, other: &Self) {
        fn combine(line: &mut Line, other: &Line, how: impl Fn(Word, Word) -> Word) {
            for (word, &other) in line.iter_mut().zip(other) {
                *word = how(Word(*word), Word(other)).0;
            }
        }
        let (ours, theirs) = (self.lines.len() as u64, other.lines.len() as u64);
        if ours == theirs {
            let pairs = self.lines.iter_mut().zip(other.lines.iter());
            return pairs.for_each(|(line, other)| combine(line, other, Word::sum));
        }
        for (index, line) in (0..).zip(self.lines.iter_mut()) {
            let (start, end) = (index * theirs / ours, ((index + 1) * theirs).div_ceil(ours));
            let mut largest = [other.blank.0; 8];
            for overlapping in &other.lines[start as usize..end as usize] {
                combine(&mut largest, overlapping, Word::max);
            }
            combine(line, &largest, Word::sum);
        }
    }

    /// Writes the lines that are not blank, after a bitmap of `bits` bits that names them.
    pub(super) fn write(&self, out: &mut BodyWriter<'_>, bits: usize) {
        let is_used = |&word: &u64| word != self.blank.0;
        out.sparse(
            &self.lines,
            bits,
            |line| line.iter().any(is_used),
            |out, line| {
                out.sparse(line, line.len(), is_used, |out, &word| out.u64(word));
            },
        );
    }

    /// Fills a blank table.
    pub(super) fn read(&mut self, input: &mut BodyReader<'_>, bits: usize) -> Result<()> {
        input.sparse(&mut self.lines, bits, |input, line| {
            input.sparse(line, 8, |input, word| {
                *word = input.u64()?;
                ensure(Word(*word).is_valid(), Error::corrupt(c"a pool's level does not exist"))
            })
        })
    }
}
