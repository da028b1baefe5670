//! One envelope for every structure's saved form. docs/snapshots.md gives it byte by byte.
//!
//! A snapshot states its own length, so several can share a file; [`peek`] finds where each ends.

mod codec;
mod contents;

use crate::error::{Error, ErrorKind, Result, ensure};
use crate::memory::Allocator;
pub(crate) use codec::{BodyReader, BodyWriter};
pub(crate) use contents::Contents;
pub(crate) use sealed::Body;

/// The first bytes of every snapshot.
pub const MAGIC: [u8; 8] = *b"\x89FTALLY\n";
/// How many bytes [`peek`] needs.
pub const HEADER_LEN: usize = 24;
const CHECKSUM_LEN: usize = 4;
const VERSION: u32 = 1;

const CUT_SHORT: Error = Error::corrupt(c"the snapshot is cut short");

/// The structure that a snapshot holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// An array of exact counters.
    Pools = 1,
    /// A sketch.
    Sketch = 2,
    /// A range sketch.
    Ranges = 3,
    /// An exact histogram.
    Histogram = 4,
    /// A TinyTable.
    TinyTable = 5,
    /// Counter Braids.
    Braids = 6,
    /// A TopK.
    TopK = 7,
    /// A monitor.
    Monitor = 8,
}

impl Kind {
    fn from_code(code: u32) -> Option<Self> {
        use Kind::*;
        [Pools, Sketch, Ranges, Histogram, TinyTable, Braids, TopK, Monitor]
            .into_iter()
            .find(|&kind| kind as u32 == code)
    }

    /// The error for offering a snapshot of this kind to another kind's loader.
    fn misplaced(self) -> Error {
        Error::corrupt(match self {
            Self::Pools => c"the snapshot is of another kind: it holds pools",
            Self::Sketch => c"the snapshot is of another kind: it holds a sketch",
            Self::Ranges => c"the snapshot is of another kind: it holds a range sketch",
            Self::Histogram => c"the snapshot is of another kind: it holds a histogram",
            Self::TinyTable => c"the snapshot is of another kind: it holds a TinyTable",
            Self::Braids => c"the snapshot is of another kind: it holds braids",
            Self::TopK => c"the snapshot is of another kind: it holds a TopK",
            Self::Monitor => c"the snapshot is of another kind: it holds a monitor",
        })
    }
}

/// What a snapshot's first bytes claim. Only loading verifies it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The format version.
    pub version: u32,
    /// The structure, unless it is one that this library does not know.
    pub kind: Option<Kind>,
    /// The length of the whole snapshot in bytes.
    pub len: u64,
}

/// Reads the header from the first [`HEADER_LEN`] bytes of a snapshot.
pub fn peek(bytes: &[u8]) -> Result<Header> {
    ensure(
        bytes.iter().zip(MAGIC).all(|(&byte, expected)| byte == expected),
        Error::corrupt(c"not a flowtally snapshot: the magic number is missing"),
    )?;
    let mut fields = BodyReader::new(bytes.get(MAGIC.len()..HEADER_LEN).ok_or(CUT_SHORT)?);
    let (version, kind, len) = (fields.u32()?, Kind::from_code(fields.u32()?), fields.u64()?);
    ensure(
        len >= (HEADER_LEN + CHECKSUM_LEN) as u64,
        Error::corrupt(c"the snapshot is damaged: its length is impossible"),
    )?;
    Ok(Header { version, kind, len })
}

/// Verifies the envelope and returns what it holds.
fn open(bytes: &[u8], expected: Kind) -> Result<&[u8]> {
    let header = peek(bytes)?;
    ensure(bytes.len() as u64 >= header.len, CUT_SHORT)?;
    ensure(
        bytes.len() as u64 == header.len,
        Error::corrupt(c"the snapshot is followed by other bytes"),
    )?;
    // The checksum comes first, so that damage is never mistaken for a newer format.
    let (covered, checksum) = bytes.split_at(bytes.len() - CHECKSUM_LEN);
    ensure(
        crc32fast::hash(covered).to_le_bytes() == checksum,
        Error::corrupt(c"the snapshot is damaged: its checksum does not match"),
    )?;
    ensure(header.version > 0, Error::corrupt(c"the snapshot's format version is 0"))?;
    ensure(
        header.version <= VERSION,
        Error::unsupported(c"the snapshot's format version is newer than this library"),
    )?;
    match header.kind {
        Some(kind) if kind == expected => Ok(&covered[HEADER_LEN..]),
        Some(kind) => Err(kind.misplaced()),
        None => Err(Error::corrupt(c"the snapshot is of another kind, unknown to this library")),
    }
}

mod sealed {
    use super::{Allocator, BodyReader, BodyWriter, Contents, Kind, Result};

    /// A structure's part of a snapshot: its settings, then its state.
    pub trait Body: Sized {
        #[doc(hidden)]
        const KIND: Kind;

        #[doc(hidden)]
        fn write_body(&self, out: &mut BodyWriter<'_>);

        /// A structure that other threads change must hold its contents still meanwhile.
        #[doc(hidden)]
        fn with_contents<R>(&self, save: impl FnOnce(Contents<'_>) -> Result<R>) -> Result<R> {
            save(Contents::new(Self::KIND, &|out| self.write_body(out)))
        }

        /// Must check lengths before it allocates, and every invariant that later calls rely on.
        #[doc(hidden)]
        fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self>;
    }
}

/// A structure that can be saved, and opened on any machine by this or any later version.
///
/// The trait is sealed.
pub trait Snapshot: Body {
    /// The size of the snapshot in bytes.
    fn snapshot_len(&self) -> usize {
        self.with_contents(|contents| Ok(contents.len())).unwrap_or(0)
    }

    /// Writes the snapshot to the start of `buffer` and returns its length.
    fn save_into(&self, buffer: &mut [u8]) -> Result<usize> {
        self.with_contents(|contents| contents.write_to(buffer))
    }

    /// The snapshot in a new vector.
    fn save(&self) -> Result<Vec<u8>> {
        self.with_contents(|contents| contents.to_vec())
    }

    /// Opens exactly one snapshot. The bytes need not be trusted.
    fn load(bytes: &[u8]) -> Result<Self> {
        Self::load_in(bytes, Allocator::default())
    }

    /// Like [`load`](Self::load), with the tables taken from `allocator`.
    fn load_in(bytes: &[u8], allocator: Allocator) -> Result<Self> {
        let mut input = BodyReader::new(open(bytes, Self::KIND)?);
        // Loaders check settings with their constructors' code, but here a bad one means damage.
        let loaded =
            Self::read_body(&mut input, allocator).map_err(|error| match error.kind() {
                ErrorKind::NoMemory | ErrorKind::Unsupported => error,
                _ => Error::corrupt(error.why()),
            })?;
        ensure(
            input.remaining() == 0,
            Error::corrupt(c"the snapshot holds more than its settings allow"),
        )?;
        Ok(loaded)
    }
}

impl<T: Body> Snapshot for T {}
