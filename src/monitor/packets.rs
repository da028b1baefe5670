//! A chunk of packets, parsed once for every view.

use super::words::{self, IPV4_WORDS, IPV6_WORDS, Words};
use crate::error::{Error, ErrorKind, Result};
use crate::topk::CHUNK;

/// Packets and bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Volume {
    pub(super) packets: u64,
    pub(super) bytes: u64,
}

impl Volume {
    #[inline(always)]
    pub(super) fn checked_add(self, other: Self) -> Result<Self> {
        let sums = self.packets.checked_add(other.packets).zip(self.bytes.checked_add(other.bytes));
        let overflow = Error::new(ErrorKind::Overflow, c"the packets or bytes would pass 2^64 - 1");
        sums.map(|(packets, bytes)| Self { packets, bytes }).ok_or(overflow)
    }

    #[inline(always)]
    pub(super) fn saturating_add(self, other: Self) -> Self {
        let packets = self.packets.saturating_add(other.packets);
        Self { packets, bytes: self.bytes.saturating_add(other.bytes) }
    }
}

/// A frame, or a collector's record of many.
#[derive(Clone, Copy)]
pub(super) struct Packet<const W: usize> {
    pub(super) words: [u64; W],
    /// Packets, then bytes, so that a view can pick its weight by an index.
    pub(super) volume: [u64; 2],
}

/// The packets of one IP version.
pub(super) struct Batch<const W: usize> {
    pub(super) packets: [Packet<W>; CHUNK],
    pub(super) len: usize,
}

impl<const W: usize> Default for Batch<W> {
    fn default() -> Self {
        Self { packets: [Packet { words: [0; W], volume: [0; 2] }; CHUNK], len: 0 }
    }
}

impl<const W: usize> Batch<W> {
    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[Packet<W>] {
        &self.packets[..self.len]
    }

    #[inline(always)]
    pub(super) fn push(&mut self, packet: Packet<W>) {
        self.packets[self.len] = packet;
        self.len += 1;
    }
}

#[derive(Default)]
pub(super) struct Packets {
    pub(super) ipv4: Batch<IPV4_WORDS>,
    pub(super) ipv6: Batch<IPV6_WORDS>,
    /// Of both batches.
    pub(super) volume: Volume,
}

impl Packets {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        (self.ipv4.len, self.ipv6.len, self.volume) = (0, 0, Volume::default());
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.ipv4.len + self.ipv6.len
    }

    /// Leaves `volume` to the caller.
    #[inline(always)]
    pub(super) fn push(&mut self, words: Words, volume: [u64; 2]) {
        if words::is_ipv6(&words) {
            self.ipv6.push(Packet { words, volume });
        } else {
            self.ipv4.push(Packet { words: [words[0], words[1]], volume });
        }
    }
}
