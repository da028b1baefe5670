//! A sliding view of a stream, so that records are parsed where they were read.

use std::io::{self, ErrorKind, Read};

/// Small enough to stay in the second-level cache between the read and the parse.
const CHUNK: usize = 128 << 10;

pub struct Window<R> {
    source: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// How many bytes of the stream came before the buffer's first.
    passed: u64,
    ended: bool,
    ended_early: bool,
}

impl<R: Read> Window<R> {
    pub fn new(source: R) -> Self {
        let buffer = Vec::new();
        Self { source, buffer, start: 0, end: 0, passed: 0, ended: false, ended_early: false }
    }

    /// The next `len` bytes, or fewer if the stream ends before.
    #[inline]
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        if self.end - self.start < len {
            self.fill(len)?;
        }
        let available = &self.buffer[self.start..self.end];
        Ok(&available[..len.min(available.len())])
    }

    /// Moves past the next `len` bytes and returns them, unless the stream ends before.
    #[inline]
    pub fn take(&mut self, len: usize) -> io::Result<Option<&[u8]>> {
        if self.peek(len)?.len() < len {
            return Ok(None);
        }
        self.start += len;
        Ok(Some(&self.buffer[self.start - len..self.start]))
    }

    /// Where the next byte lies in the stream.
    pub fn position(&self) -> u64 {
        self.passed + self.start as u64
    }

    /// Whether the stream stopped short of its own end mark, as a gzip file that is cut off does.
    pub fn ended_early(&self) -> bool {
        self.ended_early
    }

    pub fn into_source(self) -> R {
        self.source
    }

    #[cold]
    fn fill(&mut self, len: usize) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.passed += self.start as u64;
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < len && !self.ended {
            // Growth follows the bytes that arrive, never a length that the stream claims.
            if self.end == self.buffer.len() {
                let more = self.end.min(len - self.end).max(CHUNK);
                self.buffer.try_reserve_exact(more)?;
                self.buffer.resize(self.end + more, 0);
            }
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(count) => self.end += count,
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    ErrorKind::UnexpectedEof => (self.ended, self.ended_early) = (true, true),
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }
}
