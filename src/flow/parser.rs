//! From one frame to its flow, or to the reason why it has none.

use super::ip;
use super::key::FlowKey;
use super::link::{LinkType, Packet};

/// The most tunnels, one inside another, that a [`Parser`] enters.
pub const MAX_INNER: u32 = 8;

/// How to read frames: what they start with, and how many tunnels to enter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Parser {
    link: LinkType,
    inner: u8,
}

/// What a frame holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parsed {
    /// Its flow.
    pub key: FlowKey,
    /// The TCP header's byte of flags, in which FIN is 1. It is 0 unless that byte was captured.
    pub tcp_flags: u8,
}

/// Why a frame has no flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NoFlow {
    /// A header says that something else follows.
    NotIp,
    /// The frame ends before the IP addresses do.
    CutShort,
    /// A header contradicts its specification.
    Malformed,
}

impl NoFlow {
    /// Whether there may be an IP packet in the frame all the same.
    pub fn may_hide_ip(self) -> bool {
        self != Self::NotIp
    }
}

impl Parser {
    /// A parser that finds the outermost flow.
    #[inline]
    pub const fn new(link: LinkType) -> Self {
        Self { link, inner: 0 }
    }

    /// Enters up to `depth` tunnels, and at most [`MAX_INNER`].
    #[inline]
    #[must_use]
    pub const fn inner(self, depth: u32) -> Self {
        Self { inner: if depth < MAX_INNER { depth } else { MAX_INNER } as u8, ..self }
    }

    /// Reads a frame, which may be cut short.
    pub fn parse(self, frame: &[u8]) -> Result<Parsed, NoFlow> {
        let (packet, header_len, fixed_len) = match self.link.packet(frame).ok_or(NoFlow::NotIp)? {
            Packet::V4(packet) => (packet, packet.first().map_or(0, |byte| byte & 0xf) * 4, 20),
            Packet::V6(packet) => (packet, 40, 40),
        };
        let why = if packet.len() < fixed_len { NoFlow::CutShort } else { NoFlow::Malformed };
        let key = FlowKey::parse(self.link, frame).ok_or(why)?;
        let flags = packet.get(usize::from(header_len) + 13).filter(|_| key.protocol() == ip::TCP);
        Ok(Parsed { key, tcp_flags: flags.copied().unwrap_or(0) })
    }
}
