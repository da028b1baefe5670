//! A short cut through the ordinary records that are wholly in the buffer.
//!
//! It reads no times and changes no state. Whatever else it meets, it leaves to
//! [`Reader::advance`](super::Reader::advance).

use super::{FileFormat, MAX_RECORD_LEN};

/// A record's frame and the length that it states for the wire, and the bytes after the record.
pub(super) type Split<'a> = (&'a [u8], u32, &'a [u8]);

/// Frames of one link type, each with its length on the wire.
#[derive(Clone)]
pub struct Run<'a> {
    format: &'a FileFormat,
    link_type: u16,
    len: usize,
    rest: &'a [u8],
}

impl<'a> Run<'a> {
    #[inline(always)]
    pub(super) fn new(format: &'a FileFormat, link_type: u16, buffered: &'a [u8]) -> Self {
        // A record that is too long cannot lie within this.
        let rest = &buffered[..buffered.len().min(MAX_RECORD_LEN)];
        Self { format, link_type, len: rest.len(), rest }
    }

    /// How many bytes of the stream its frames have taken so far.
    pub fn passed(&self) -> usize {
        self.len - self.rest.len()
    }
}

impl<'a> Iterator for Run<'a> {
    type Item = (&'a [u8], u32);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (captured, stated_len, rest) = match self.format {
            FileFormat::Pcap(file) => file.split_ordinary(self.rest),
            FileFormat::Pcapng(section) => section.split_ordinary(self.rest, self.link_type),
            FileFormat::Erf => None,
        }?;
        self.rest = rest;
        Some((captured, stated_len.max(captured.len() as u32)))
    }
}
