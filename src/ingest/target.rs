//! What an ingest needs from a structure.

use super::key_format::{BufferedKeys, KeyFormat};
use crate::error::{BurstError, Error, Result};
use crate::memory::Allocator;
use crate::sketch::Split;
use crate::tally::{EntrySlots, Tally};
use crate::{Braids, Histogram, Sketch, TinyTable};

/// A structure that an [`Ingest`](super::Ingest) can share between threads. The trait is sealed.
#[expect(private_bounds, reason = "that is the seal")]
pub trait Shareable: Tally + Target {}

impl Shareable for Sketch {}
impl Shareable for Histogram {}
impl Shareable for TinyTable {}
impl Shareable for Braids {}

pub(crate) trait Target: Send + 'static {
    fn allocator(&self) -> Allocator;

    /// What writers must keep of each key.
    fn format(&self) -> Result<KeyFormat>;

    /// Like [`Tally::add_burst`], for keys in that format.
    fn add_batch(&mut self, batch: &BufferedKeys<'_>) -> Result<(), BurstError>;

    /// The structure in parts that threads can update at once, if it has such.
    fn split(&mut self) -> Option<Split<'_>> {
        None
    }

    fn heaviest(&self, _slots: &mut (impl EntrySlots + ?Sized)) -> Result<usize>
    where
        Self: Sized,
    {
        Err(Error::unsupported(c"only a sketch or a histogram can list its heaviest keys"))
    }
}

impl Target for Sketch {
    fn allocator(&self) -> Allocator {
        self.table_allocator()
    }

    fn format(&self) -> Result<KeyFormat> {
        self.row_hasher().map(KeyFormat::Rows)
    }

    fn add_batch(&mut self, batch: &BufferedKeys<'_>) -> Result<(), BurstError> {
        match batch.keys {
            Some(keys) => self.add_burst(keys, batch.weights),
            None => self.add_hashed(&batch.words, batch.weights),
        }
    }

    fn split(&mut self) -> Option<Split<'_>> {
        self.split_by_rows()
    }

    fn heaviest(&self, slots: &mut (impl EntrySlots + ?Sized)) -> Result<usize> {
        Ok(self.top_into(slots))
    }
}

impl Target for Histogram {
    fn allocator(&self) -> Allocator {
        self.table_allocator()
    }

    fn format(&self) -> Result<KeyFormat> {
        Ok(KeyFormat::Key { len: self.stats().key_len })
    }

    fn add_batch(&mut self, batch: &BufferedKeys<'_>) -> Result<(), BurstError> {
        self.add_burst(batch.keys.expect("the format keeps keys"), batch.weights)
    }

    fn heaviest(&self, slots: &mut (impl EntrySlots + ?Sized)) -> Result<usize> {
        Ok(self.top_into(slots))
    }
}

impl Target for TinyTable {
    fn allocator(&self) -> Allocator {
        self.table_allocator()
    }

    fn format(&self) -> Result<KeyFormat> {
        Ok(KeyFormat::Hash(self.key_hasher()))
    }

    fn add_batch(&mut self, batch: &BufferedKeys<'_>) -> Result<(), BurstError> {
        self.add_hashed(batch.words[0], batch.weights)
    }
}

impl Target for Braids {
    fn allocator(&self) -> Allocator {
        self.table_allocator()
    }

    fn format(&self) -> Result<KeyFormat> {
        Ok(KeyFormat::Hash(self.key_hasher()))
    }

    fn add_batch(&mut self, batch: &BufferedKeys<'_>) -> Result<(), BurstError> {
        self.add_hashed(batch.words[0], batch.weights)
    }
}
