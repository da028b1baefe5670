//! A chunk of packets, parsed once for every view.

use super::words::{self, Words};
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

/// Packets stay in the places of their frames, and masks say which places are in use. A place can
/// also hold a collector's record of many packets.
#[derive(Default)]
pub(super) struct Packets {
    /// An IPv4 key's last three words are left as they were. Every mask clears them.
    pub(super) keys: [Words; CHUNK],
    pub(super) packets: [u64; CHUNK],
    pub(super) bytes: [u64; CHUNK],
    pub(super) present: u32,
    pub(super) ipv6: u32,
    /// Of those that are present.
    pub(super) volume: Volume,
}

impl Packets {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        (self.present, self.ipv6, self.volume) = (0, 0, Volume::default());
    }

    /// Puts a key in a free place, and leaves its counts to the caller.
    #[inline(always)]
    pub(super) fn set(&mut self, place: usize, words: Words) {
        self.keys[place] = words;
        self.present |= 1 << place;
        self.ipv6 |= u32::from(words::is_ipv6(&words)) << place;
    }
}
