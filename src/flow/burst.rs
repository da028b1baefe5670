//! The keys of many frames, laid out for `add_burst`.

use std::fmt;

use super::ip;
use super::key::{IPV4_KEY_LEN, IPV6_KEY_LEN};
use super::layer::Packet;
use super::link::LinkType;
use super::parser::Parser;
use crate::error::{Error, ErrorKind, Result, ensure};

/// The flows of up to [`CAPACITY`](Self::CAPACITY) frames, split by IP version because the keys of
/// one `add_burst` are equally long. It holds no pointer into the frames. Reuse it: it is 17 KiB.
///
/// ```
/// use flowtally::flow::{Burst, LinkType};
///
/// let udp = [0x45, 0, 5, 220, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2, 0, 53, 0, 7];
/// let mut burst = Burst::new();
/// burst.push(LinkType::RawIp, b"not IP", 6)?;
/// burst.push(LinkType::RawIp, &udp, 1500)?;
/// assert_eq!(burst.ipv4().keys(), [[192, 0, 2, 1, 192, 0, 2, 2, 0, 53, 0, 7, 17]]);
/// assert_eq!(burst.ipv4().bytes(), [1500]);
/// assert_eq!(burst.ipv4().frames(), [1]);
/// # Ok::<(), flowtally::Error>(())
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // C's flowtally_flow_burst has the same fields.
pub struct Burst {
    /// Unused in Rust. A C caller keeps its `struct_size` here, so nothing may write it.
    struct_size: usize,
    frames: usize,
    ipv4: Batch<IPV4_KEY_LEN>,
    ipv6: Batch<IPV6_KEY_LEN>,
}

/// The part of a [`Burst`] whose keys are `N` bytes long, in the order of the frames.
#[derive(Clone)]
#[repr(C)]
pub struct Batch<const N: usize> {
    len: usize,
    bytes: [u64; Burst::CAPACITY],
    keys: [[u8; N]; Burst::CAPACITY],
    frames: [u16; Burst::CAPACITY],
}

impl Burst {
    /// The most frames that a burst takes.
    pub const CAPACITY: usize = 256;

    /// An empty burst.
    pub const fn new() -> Self {
        Self { struct_size: 0, frames: 0, ipv4: Batch::EMPTY, ipv6: Batch::EMPTY }
    }

    /// Takes the captured bytes of a frame that was `wire_len` bytes long. One without a flow is
    /// counted in [`len`](Self::len) only. Fails if the burst [`is_full`](Self::is_full).
    #[inline(always)]
    pub fn push(&mut self, link: LinkType, frame: &[u8], wire_len: u32) -> Result<()> {
        ensure(!self.is_full(), Error::new(ErrorKind::Full, c"a burst takes at most 256 frames"))?;
        self.fill(link, [(frame, wire_len)]);
        Ok(())
    }

    /// Like [`push`](Self::push) for each of `frames`, but faster. It stops drawing frames when the
    /// burst is full, and returns how many it took.
    #[inline(always)]
    pub fn fill<'a>(
        &mut self,
        link: LinkType,
        frames: impl IntoIterator<Item = (&'a [u8], u32)>,
    ) -> usize {
        // In locals the counts stay in registers, so no frame waits for the one before.
        let (first, mut ipv4_len) = (self.frames, self.ipv4.len);
        let mut next = first;
        for (frame, wire_len) in frames.into_iter().take(Self::CAPACITY - first) {
            if let Some(plain) = link.plain_ipv4(frame) {
                plain.write_key(self.ipv4.prepare(ipv4_len, wire_len, next));
                ipv4_len += 1;
            } else {
                self.ipv4.len = ipv4_len;
                match link.plain_packet(frame) {
                    Some(packet @ Packet::V6(_)) => self.append_packet(packet, wire_len, next),
                    _ => self.append_any(link, frame, wire_len, next),
                }
                ipv4_len = self.ipv4.len;
            }
            next += 1;
        }
        (self.frames, self.ipv4.len) = (next, ipv4_len);
        next - first
    }

    /// Like [`fill`](Self::fill), with the flows that `parser` finds.
    #[inline(always)]
    pub fn fill_with<'a>(
        &mut self,
        parser: Parser,
        frames: impl IntoIterator<Item = (&'a [u8], u32)>,
    ) -> usize {
        if let Some(link) = parser.if_outermost() {
            return self.fill(link, frames);
        }
        let first = self.frames;
        for (frame, wire_len) in frames.into_iter().take(Self::CAPACITY - first) {
            self.append_inner(parser, frame, wire_len);
        }
        self.frames - first
    }

    #[inline(never)]
    fn append_inner(&mut self, parser: Parser, frame: &[u8], wire_len: u32) {
        if let Ok((packet, _)) = parser.innermost(frame) {
            self.append_packet(packet, wire_len, self.frames);
        }
        self.frames += 1;
    }

    /// Out of line, to leave the registers to the short cuts.
    #[inline(never)]
    fn append_any(&mut self, link: LinkType, frame: &[u8], wire_len: u32, position: usize) {
        if let Ok(packet) = link.packet(frame) {
            self.append_packet(packet, wire_len, position);
        }
    }

    #[inline(always)]
    fn append_packet(&mut self, packet: Packet<'_>, wire_len: u32, position: usize) {
        let Self { ipv4, ipv6, .. } = self;
        match packet {
            Packet::V4(packet) => {
                let filled = ip::ipv4_key(packet, ipv4.prepare(ipv4.len, wire_len, position));
                ipv4.len += usize::from(filled.is_ok());
            }
            Packet::V6(packet) => {
                let filled = ip::ipv6_key(packet, ipv6.prepare(ipv6.len, wire_len, position));
                ipv6.len += usize::from(filled.is_ok());
            }
        }
    }

    /// Forgets every frame.
    #[inline]
    pub fn clear(&mut self) {
        (self.frames, self.ipv4.len, self.ipv6.len) = (0, 0, 0);
    }

    /// How many frames it took, with a flow or without.
    #[inline]
    pub fn len(&self) -> usize {
        self.frames
    }

    /// Whether it took no frame.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.frames == 0
    }

    /// Whether it can take no more frames.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.frames >= Self::CAPACITY
    }

    /// The IPv4 flows.
    #[inline]
    pub fn ipv4(&self) -> &Batch<IPV4_KEY_LEN> {
        &self.ipv4
    }

    /// The IPv6 flows.
    #[inline]
    pub fn ipv6(&self) -> &Batch<IPV6_KEY_LEN> {
        &self.ipv6
    }
}

impl Default for Burst {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> Batch<N> {
    const EMPTY: Self = Self {
        len: 0,
        bytes: [0; Burst::CAPACITY],
        keys: [[0; N]; Burst::CAPACITY],
        frames: [0; Burst::CAPACITY],
    };

    /// Sets all of a slot but its key, which it returns.
    #[inline(always)]
    fn prepare(&mut self, slot: usize, wire_len: u32, position: usize) -> &mut [u8; N] {
        // The slot is already in range. Saying so this way is cheaper than a bounds check.
        let slot = slot % Burst::CAPACITY;
        self.bytes[slot] = wire_len.into();
        self.frames[slot] = position as u16;
        &mut self.keys[slot]
    }

    /// One packed key for each frame.
    #[inline]
    pub fn keys(&self) -> &[[u8; N]] {
        &self.keys[..self.len]
    }

    /// Each frame's length on the wire: the weights that count bytes.
    #[inline]
    pub fn bytes(&self) -> &[u64] {
        &self.bytes[..self.len]
    }

    /// Each frame's position in the burst, to get from a key's count back to its packet.
    #[inline]
    pub fn frames(&self) -> &[u16] {
        &self.frames[..self.len]
    }
}

impl<const N: usize> fmt::Debug for Batch<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("keys", &self.keys())
            .field("bytes", &self.bytes())
            .field("frames", &self.frames())
            .finish()
    }
}
