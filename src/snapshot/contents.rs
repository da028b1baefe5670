//! Putting a body in its envelope.

use super::{BodyWriter, CHECKSUM_LEN, HEADER_LEN, Kind, MAGIC, VERSION};
use crate::error::{Error, ErrorKind, Result};

/// A snapshot that has been measured, and is yet to be written.
pub struct Contents<'a> {
    kind: Kind,
    write_body: &'a dyn Fn(&mut BodyWriter<'_>),
    len: usize,
}

impl<'a> Contents<'a> {
    /// `write_body` writes the same each time.
    pub(crate) fn new(kind: Kind, write_body: &'a dyn Fn(&mut BodyWriter<'_>)) -> Self {
        let mut dry_run = BodyWriter::new(&mut []);
        write_body(&mut dry_run);
        Self { kind, write_body, len: HEADER_LEN + dry_run.len() + CHECKSUM_LEN }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn write_to(&self, buffer: &mut [u8]) -> Result<usize> {
        let too_small = Error::new(ErrorKind::TooSmall, c"the buffer is smaller than the snapshot");
        let snapshot = buffer.get_mut(..self.len).ok_or(too_small)?;
        let (covered, checksum) = snapshot.split_at_mut(self.len - CHECKSUM_LEN);
        let mut out = BodyWriter::new(covered);
        out.bytes(&MAGIC);
        out.u32(VERSION);
        out.u32(self.kind as u32);
        out.u64(self.len as u64);
        (self.write_body)(&mut out);
        checksum.copy_from_slice(&crc32fast::hash(covered).to_le_bytes());
        Ok(self.len)
    }

    pub(crate) fn to_vec(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(self.len).map_err(|_| Error::NO_MEMORY)?;
        bytes.resize(self.len, 0);
        self.write_to(&mut bytes)?;
        Ok(bytes)
    }
}
