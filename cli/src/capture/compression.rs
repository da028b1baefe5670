//! Undoing compression, one member after another.

use std::cell::Cell;
use std::io::{self, BufRead, Cursor, ErrorKind, Read};
use std::rc::Rc;
use std::{fmt, mem};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lz4_flex::frame::FrameDecoder as Lz4Decoder;
use lzma_rust2::XzReader;

use super::zstd::ZstdDecoder;
use super::{MAX_HISTORY, PeekReader};

const MAGIC_LEN: usize = 4;
/// An lz4 frame of the old kind has no end mark.
const LZ4_LEGACY_MAGIC: [u8; 4] = [0x02, 0x21, 0x4c, 0x18];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
    Lz4,
}

impl Compression {
    pub fn of(start: &[u8]) -> Option<Self> {
        Some(match start {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            [0xfd, b'7', b'z', b'X', ..] => Self::Xz,
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Bzip2,
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::Lz4,
            _ if start.starts_with(&LZ4_LEGACY_MAGIC) => Self::Lz4,
            _ if is_skippable(start) => Self::Zstd,
            _ => return None,
        })
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Whether a "skippable frame" of zstd or lz4 starts here. Those hold only metadata.
fn is_skippable(start: &[u8]) -> bool {
    matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

/// The content of `raw`, and its compression if it has one.
///
/// The reader fails with `UnexpectedEof` where the stream is cut off, and with `InvalidData` where
/// it is damaged.
pub fn decompress<'a>(
    mut raw: impl Read + 'a,
) -> io::Result<(Box<dyn Read + 'a>, Option<Compression>)> {
    let mut start = Vec::new();
    raw.by_ref().take(MAGIC_LEN as u64).read_to_end(&mut start)?;
    let compression = Compression::of(&start);
    let whole = Cursor::new(start).chain(raw);
    let Some(current) = compression else { return Ok((Box::new(whole), None)) };
    let ran_out = Rc::default();
    let input = Compressed {
        reader: PeekReader::with_chunk(whole, 32 << 10),
        ran_out: Rc::clone(&ran_out),
    };
    let members = Members { state: State::Between(input), current, ran_out, has_end_mark: true };
    Ok((Box::new(members), compression))
}

/// The compressed bytes. The decoders differ in how they report an early end, so it notes one.
struct Compressed<R> {
    reader: PeekReader<R>,
    ran_out: Rc<Cell<bool>>,
}

impl<R: Read> Read for Compressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        if count == 0 && !buffer.is_empty() {
            self.ran_out.set(true);
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(count)
    }
}

impl<R: Read> BufRead for Compressed<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.reader.peek(1)?;
        Ok(self.reader.buffered())
    }

    fn consume(&mut self, len: usize) {
        self.reader.skip(len);
    }
}

enum State<R: Read> {
    Between(Compressed<R>),
    Gzip(Box<GzDecoder<Compressed<R>>>),
    Zstd(Box<ZstdDecoder<Compressed<R>>>),
    Xz(Box<XzReader<Compressed<R>>>),
    Bzip2(BzDecoder<Compressed<R>>),
    Lz4(Box<Lz4Decoder<Compressed<R>>>),
    Ended,
}

struct Members<R: Read> {
    state: State<R>,
    current: Compression,
    has_end_mark: bool,
    ran_out: Rc<Cell<bool>>,
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read = match &mut self.state {
                State::Ended => return Ok(0),
                _ if buffer.is_empty() => return Ok(0),
                State::Between(_) => Ok(0),
                State::Gzip(decoder) => decoder.read(buffer),
                State::Zstd(decoder) => decoder.read(buffer),
                State::Xz(decoder) => decoder.read(buffer),
                State::Bzip2(decoder) => decoder.read(buffer),
                State::Lz4(decoder) => decoder.read(buffer),
            };
            let next = match read {
                Ok(0) => self.next_member(),
                Ok(count) => return Ok(count),
                Err(error) => Err(error),
            };
            // A decoder that has failed is not asked again.
            self.state = State::Ended;
            self.state = next.map_err(|error| self.explain(error))?;
        }
    }
}

impl<R: Read> Members<R> {
    fn next_member(&mut self) -> io::Result<State<R>> {
        if self.ran_out.get() && self.has_end_mark {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        let mut input = match mem::replace(&mut self.state, State::Ended) {
            State::Between(input) => input,
            State::Gzip(decoder) => decoder.into_inner(),
            State::Zstd(decoder) => decoder.into_inner(),
            State::Xz(decoder) => decoder.into_inner(),
            State::Bzip2(decoder) => decoder.into_inner(),
            State::Lz4(decoder) => decoder.into_inner(),
            State::Ended => return Ok(State::Ended),
        };
        // Tapes, block devices and xz itself pad with zeros.
        while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            input.consume(zeros);
        }
        let start = input.reader.peek(MAGIC_LEN)?;
        if is_skippable(start) {
            let mut header = [[0; 4]; 2];
            input.read_exact(header.as_flattened_mut())?;
            io::copy(
                &mut input.by_ref().take(u32::from_le_bytes(header[1]).into()),
                &mut io::sink(),
            )?;
            return Ok(State::Between(input));
        }
        self.has_end_mark = start != LZ4_LEGACY_MAGIC;
        self.current = match (Compression::of(start), start.len()) {
            (Some(compression), _) => compression,
            (None, 0) => return Ok(State::Ended),
            (None, ..MAGIC_LEN) => return Err(ErrorKind::UnexpectedEof.into()),
            (None, _) => return Err(io::Error::other("something else follows it")),
        };
        Ok(match self.current {
            Compression::Gzip => State::Gzip(Box::new(GzDecoder::new(input))),
            Compression::Zstd => State::Zstd(Box::new(ZstdDecoder::new(input)?)),
            Compression::Xz => {
                // The limit is in KiB, and covers the decoder's tables too.
                let limit = (MAX_HISTORY >> 10) + 1024;
                State::Xz(Box::new(XzReader::new_mem_limit(input, false, limit)))
            }
            Compression::Bzip2 => State::Bzip2(BzDecoder::new(input)),
            Compression::Lz4 => State::Lz4(Box::new(Lz4Decoder::new(input))),
        })
    }

    fn explain(&self, error: io::Error) -> io::Error {
        let (kind, cause) = match error.kind() {
            _ if error.raw_os_error().is_some() => return error,
            kind if kind == ErrorKind::UnexpectedEof || self.ran_out.get() => {
                (ErrorKind::UnexpectedEof, "is cut off".into())
            }
            ErrorKind::OutOfMemory => {
                let limit = MAX_HISTORY >> 20;
                let advice = "decompress it in a pipe";
                (
                    error.kind(),
                    format!("needs too much memory (the limit is {limit} MiB); {advice}"),
                )
            }
            _ => (ErrorKind::InvalidData, format!("is damaged ({error})")),
        };
        io::Error::new(kind, format!("the {} stream {cause}", self.current))
    }
}
