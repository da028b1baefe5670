//! A buffered reader that can look any distance ahead, so that records are parsed in its buffer.

use std::io::{self, ErrorKind, Read};

/// Small enough to stay in the second-level cache between the read and the parse.
const CHUNK: usize = 128 << 10;

pub struct PeekReader<R> {
    source: R,
    buffer: Vec<u8>,
    chunk: usize,
    /// Where the bytes that were taken last begin. They end at `start`.
    taken: usize,
    start: usize,
    end: usize,
    /// How many bytes of the stream came before the buffer's first.
    passed: u64,
    /// How many bytes were skipped before they arrived.
    unwanted: usize,
    ended: bool,
    early_end: Option<io::Error>,
}

impl<R: Read> PeekReader<R> {
    pub fn new(source: R) -> Self {
        Self::with_chunk(source, CHUNK)
    }

    /// It reads `chunk` bytes at a time, and holds no more unless a record is longer.
    pub fn with_chunk(source: R, chunk: usize) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            chunk,
            taken: 0,
            start: 0,
            end: 0,
            passed: 0,
            unwanted: 0,
            ended: false,
            early_end: None,
        }
    }

    /// The next `len` bytes, or fewer if the stream ends before.
    #[inline(always)]
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        if self.end - self.start < len {
            self.fill(len)?;
        }
        let available = self.buffered();
        Ok(&available[..len.min(available.len())])
    }

    /// Moves past the next `len` bytes and returns them, unless the stream ends before.
    #[inline(always)]
    pub fn take(&mut self, len: usize) -> io::Result<Option<&[u8]>> {
        if self.peek(len)?.len() < len {
            return Ok(None);
        }
        (self.taken, self.start) = (self.start, self.start + len);
        Ok(Some(self.taken()))
    }

    /// What [`take`](Self::take) returned, if that was the last call.
    #[inline(always)]
    pub fn taken(&self) -> &[u8] {
        &self.buffer[self.taken..self.start]
    }

    /// Moves past the next `len` bytes without holding them.
    pub fn skip(&mut self, len: usize) {
        let here = len.min(self.end - self.start);
        self.start += here;
        self.unwanted += len - here;
    }

    /// The next bytes that have arrived.
    #[inline(always)]
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Where the next byte lies in the stream.
    pub fn position(&self) -> u64 {
        self.passed + self.start as u64
    }

    /// What the source said if it stopped short of its own end mark, as a cut gzip file does.
    pub fn early_end(&self) -> Option<&io::Error> {
        self.early_end.as_ref()
    }

    pub fn source(&mut self) -> &mut R {
        &mut self.source
    }

    #[cold]
    fn fill(&mut self, len: usize) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.passed += self.start as u64;
        (self.taken, self.start, self.end) = (0, 0, self.end - self.start);
        while self.end < len && !self.ended {
            // Growth follows the bytes that arrive, never a length that the stream claims.
            if self.end == self.buffer.len() {
                let more = self.end.min(len - self.end).max(self.chunk);
                self.buffer.try_reserve_exact(more)?;
                self.buffer.resize(self.end + more, 0);
            }
            let room = &mut self.buffer[self.end..];
            let wanted = if self.unwanted > 0 { self.unwanted.min(room.len()) } else { room.len() };
            match self.source.read(&mut room[..wanted]) {
                Ok(0) => self.ended = true,
                Ok(count) if self.unwanted > 0 => {
                    self.unwanted -= count;
                    self.passed += count as u64;
                }
                Ok(count) => self.end += count,
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    ErrorKind::UnexpectedEof => (self.ended, self.early_end) = (true, Some(error)),
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }
}
