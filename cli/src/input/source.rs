//! Opening one input, and telling from its content what it is.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flowtally::snapshot;
use indicatif::ProgressBar;

use super::pipe::{Pipe, Plain, retry_while_blocked};
use crate::capture::{Compression, FileFormat, Foreign, PeekReader, decompress};

/// How far to look for a checksum after compressed content has proved bad.
const CHECK_LEN: u64 = 32 << 20;
/// The buffer of a file that is read without holding a descriptor.
pub const SMALL_CHUNK: usize = 8 << 10;

pub type Stream = PeekReader<Source>;

pub enum Source {
    Direct(Plain),
    Pipe(Pipe),
}

pub enum Content {
    Snapshots,
    Capture(FileFormat),
    Empty,
    Foreign(Foreign),
    /// None of those, for this reason.
    Other(String),
}

impl Source {
    pub fn open(path: &Path, progress: &ProgressBar) -> io::Result<Stream> {
        let may_wait = may_wait(path);
        let (path, progress) = (path.to_owned(), progress.clone());
        let open = move || match is_standard_stream(&path) {
            true => decompress(progress.wrap_read(io::stdin())),
            false => decompress(progress.wrap_read(File::open(path)?)),
        };
        Ok(PeekReader::new(if may_wait {
            Self::Pipe(Pipe::start(open)?)
        } else {
            Self::Direct(open()?)
        }))
    }

    /// Opens a regular file anew for each read, with a small buffer, so that thousands can be read
    /// side by side.
    pub fn open_without_descriptor(path: &Path, progress: &ProgressBar) -> io::Result<Stream> {
        let file = Reopening { path: path.to_owned(), position: 0 };
        Ok(PeekReader::with_chunk(Self::Direct(decompress(progress.wrap_read(file))?), SMALL_CHUNK))
    }

    pub fn compression(&self) -> Option<Compression> {
        match self {
            Self::Direct((_, compression)) | Self::Pipe(Pipe { compression, .. }) => *compression,
        }
    }

    /// The real cause of `error`. Damage to a compressed stream shows first as nonsense in its
    /// content, and only later in its checksum.
    pub fn diagnose(&mut self, error: anyhow::Error) -> anyhow::Error {
        let is_of_source =
            error.downcast_ref().is_some_and(|io: &io::Error| io.kind() != ErrorKind::Other);
        if self.compression().is_none() || is_of_source {
            return error;
        }
        let mut rest = self.take(CHECK_LEN);
        let drain = || io::copy(&mut rest, &mut io::sink());
        match retry_while_blocked(drain, || anyhow::bail!("the pipe is quiet"))
            .map_err(|why| why.downcast::<io::Error>())
        {
            Err(Ok(damage)) if damage.kind() == ErrorKind::InvalidData => damage.into(),
            _ => error,
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Direct((plain, _)) => plain.read(buffer),
            Self::Pipe(pipe) => pipe.read(buffer),
        }
    }
}

impl Content {
    pub fn of(stream: &mut Stream) -> io::Result<Self> {
        if stream.peek(4)? == &snapshot::MAGIC[..4] {
            return Ok(Self::Snapshots);
        }
        if let Some(format) = FileFormat::of(stream)? {
            return Ok(Self::Capture(format));
        }
        stream.peek(Foreign::START_LEN)?;
        let start = stream.buffered();
        let cause = match (Foreign::of(start), Compression::of(start), stream.early_end()) {
            (Some(format), ..) => return Ok(Self::Foreign(format)),
            (_, Some(inner), _) => format!("it is compressed twice; undo the {inner} inside first"),
            (.., Some(cut_off)) if start.len() < 4 => cut_off.to_string(),
            _ if start.is_empty() => return Ok(Self::Empty),
            _ if start.len() < 4 => "it is too short to be a capture or a snapshot".into(),
            _ => "it is not a pcap, pcapng or ERF capture, nor a flowtally snapshot".into(),
        };
        Ok(Self::Other(cause))
    }
}

pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether it can be read only once, and may keep its reader waiting.
pub fn is_pipe(path: &Path) -> bool {
    is_standard_stream(path) || fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// Whether it is a pipe, and not just a file that the shell has made standard input.
pub fn may_wait(path: &Path) -> bool {
    is_pipe(path) && !(is_standard_stream(path) && Path::new("/dev/stdin").is_file())
}

pub fn is_capture(path: &Path) -> bool {
    let content =
        || Content::of(&mut Source::open_without_descriptor(path, &ProgressBar::hidden())?);
    matches!(content(), Ok(Content::Capture(_) | Content::Foreign(Foreign::Capture(_))))
}

pub fn name_of(path: &Path) -> String {
    if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() }
}

/// A file that is open only during each read.
struct Reopening {
    path: PathBuf,
    position: u64,
}

impl Read for Reopening {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&count| self.position += count as u64)
    }
}
