//! Opening one input, and telling from its content what it is.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use anyhow::{Result, bail};
use flate2::read::MultiGzDecoder;
use flowtally::snapshot;
use indicatif::ProgressBar;

use crate::capture::{self, Window};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// How far to look for a gzip checksum after the content has proved bad.
const GZIP_CHECK_LEN: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    Snapshots,
    Capture,
}

/// An open input, with any compression undone.
pub struct Source {
    pub stream: Window<Box<dyn Read>>,
    is_gzip: bool,
}

impl Source {
    pub fn open(path: &Path, progress: &ProgressBar) -> Result<Self> {
        let mut raw: Box<dyn Read> = if is_standard_stream(path) {
            Box::new(progress.wrap_read(io::stdin()))
        } else if path.is_dir() {
            bail!("it is a directory");
        } else {
            Box::new(progress.wrap_read(File::open(path)?))
        };
        let mut start = Vec::new();
        raw.by_ref().take(GZIP_MAGIC.len() as u64).read_to_end(&mut start)?;
        let is_gzip = start == GZIP_MAGIC;
        let whole = Cursor::new(start).chain(raw);
        let plain: Box<dyn Read> =
            if is_gzip { Box::new(Gunzip(MultiGzDecoder::new(whole))) } else { Box::new(whole) };
        Ok(Self { stream: Window::new(plain), is_gzip })
    }

    pub fn content(&mut self) -> Result<Content> {
        let cause = match self.stream.peek(4)? {
            start if capture::is_magic(start) => return Ok(Content::Capture),
            start if start == &snapshot::MAGIC[..4] => return Ok(Content::Snapshots),
            [0x28, 0xb5, 0x2f, 0xfd] | [0xfd, b'7', b'z', b'X'] | [b'B', b'Z', b'h', _] => {
                "only gzip is decompressed here; pipe the capture in and name the input -"
            }
            [_, _, _, _] => "it is not a pcap or pcapng capture, nor a flowtally snapshot",
            [] => "it is empty",
            _ => "it is too short to be a capture or a snapshot",
        };
        bail!(if self.stream.ended_early() { "the gzip stream is cut off" } else { cause })
    }

    /// The real cause of `error`. Damage to a gzip stream shows first as nonsense in its content,
    /// and only later in its checksum.
    pub fn diagnose(self, error: anyhow::Error) -> anyhow::Error {
        if !self.is_gzip || error.is::<io::Error>() {
            return error;
        }
        match io::copy(&mut self.stream.into_source().take(GZIP_CHECK_LEN), &mut io::sink()) {
            Err(damage) if damage.kind() == ErrorKind::InvalidData => damage.into(),
            _ => error,
        }
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A decoder whose errors say that they are about gzip.
struct Gunzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                let message = format!("the gzip stream is damaged ({error})");
                io::Error::new(ErrorKind::InvalidData, message)
            }
            _ => error,
        })
    }
}
