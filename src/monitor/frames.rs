//! From frames to words.
//!
//! Nearly every frame is Ethernet with at most one VLAN tag, then IP with no options, then TCP or
//! UDP. Those are read here, and the [`Parser`] has the last word on all others. The first loop
//! writes every frame as IPv4 and only then decides whether to keep it, since a branch on the IP
//! version would often be guessed wrong.

use super::packets::{Packets, Volume};
use super::words::{self, FLAGS_SHIFT, IPV4_WORDS, IS_IPV6, PROTO_SHIFT, TCP, Words};
use crate::flow::{LinkType, Parser};
use crate::simd::prefetch;
use crate::topk::{CHUNK, first_items, take_item};

const UDP: u8 = 17;
const VLAN: [u8; 2] = [0x81, 0x00];
/// Where the flags lie in a TCP header.
const FLAGS_AT: usize = 13;

/// Frames by their numbers, wherever they lie.
pub(crate) trait Frames {
    /// The captured bytes and the length on the wire.
    fn get(&self, index: usize) -> (&[u8], u32);

    /// Starts loading the frames from number `first` on.
    fn prefetch(&self, first: usize);
}

impl Frames for [(&[u8], u32)] {
    #[inline(always)]
    fn get(&self, index: usize) -> (&[u8], u32) {
        self[index]
    }

    #[inline(always)]
    fn prefetch(&self, first: usize) {
        self[first..].iter().for_each(|(frame, _)| prefetch(frame.as_ptr()));
    }
}

/// What became of some frames. Those that are not accounted for here had a flow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Account {
    pub(super) all: Volume,
    pub(super) not_ip: u64,
    pub(super) unreadable: u64,
}

impl Account {
    #[inline(always)]
    pub(super) fn add(&mut self, other: &Self) {
        self.all = self.all.saturating_add(other.all);
        self.not_ip = self.not_ip.saturating_add(other.not_ip);
        self.unreadable =
            self.unreadable.saturating_add(other.unreadable).min(self.all.packets - self.not_ip);
    }
}

#[derive(Clone, Copy)]
pub(super) struct FrameReader {
    parser: Parser,
    is_ethernet: bool,
    needs_flags: bool,
    /// The protocols that take the short cut. UDP may be a tunnel, and so cannot always.
    plain: &'static [bool; 256],
}

const fn protocols(first: u8, second: u8) -> [bool; 256] {
    let mut table = [false; 256];
    (table[first as usize], table[second as usize]) = (true, true);
    table
}

#[inline(always)]
fn field<const N: usize>(bytes: &[u8], offset: usize) -> [u8; N] {
    *bytes[offset..].first_chunk().expect("a field of the header")
}

/// The length of the VLAN tag in a frame of at least 14 bytes.
#[inline(always)]
fn tag_len(frame: &[u8]) -> usize {
    4 * usize::from(field(frame, 12) == VLAN)
}

/// The TCP flags in their place in word 0, and whether the captured packet reaches them.
#[inline(always)]
fn flags(frame: &[u8], transport_at: usize, stated_len: u16) -> (u64, bool) {
    let at = transport_at + FLAGS_AT;
    let flags = u64::from(frame[at.min(frame.len() - 1)]) << FLAGS_SHIFT;
    (flags, (at < frame.len()) & (usize::from(stated_len) > FLAGS_AT))
}

impl FrameReader {
    #[inline(always)]
    pub(super) fn new(link: LinkType, inner: u32, needs_flags: bool) -> Self {
        let plain = if inner == 0 {
            &const { protocols(TCP, UDP) }
        } else {
            &const { protocols(TCP, TCP) }
        };
        let parser = Parser::new(link).inner(inner);
        Self { parser, is_ethernet: link == LinkType::Ethernet, needs_flags, plain }
    }

    /// Replaces `packets` with the flows of 1 to [`CHUNK`] frames.
    #[inline(always)]
    pub(super) fn read(
        &self,
        frames: &(impl Frames + ?Sized),
        len: usize,
        packets: &mut Packets,
    ) -> Account {
        assert!((1..=CHUNK).contains(&len));
        let mut bytes = 0;
        for place in 0..len {
            packets.bytes[place] = frames.get(place).1.into();
            bytes += packets.bytes[place];
        }
        packets.packets = [1; CHUNK];
        let ipv4 = match (self.is_ethernet, self.needs_flags) {
            (true, false) => self.read_plain_ipv4::<false>(frames, &mut packets.keys[..len]),
            (true, true) => self.read_plain_ipv4::<true>(frames, &mut packets.keys[..len]),
            (false, _) => 0,
        };
        let all = Volume { packets: len as u64, bytes };
        let mut account = Account { all, ..Account::default() };
        (packets.present, packets.ipv6, packets.volume) = (ipv4, 0, all);
        let mut rest = first_items(len) & !ipv4;
        while let Some(place) = take_item(&mut rest) {
            let (frame, wire_len) = frames.get(place);
            match self.plain_ipv6(frame) {
                Some(words) => packets.set(place, words),
                None => read_any(self.parser, (frame, wire_len), place, packets, &mut account),
            }
        }
        account
    }

    /// Returns a mask of the frames that were plain IPv4.
    #[inline(always)]
    fn read_plain_ipv4<const FLAGS: bool>(
        &self,
        frames: &(impl Frames + ?Sized),
        keys: &mut [Words],
    ) -> u32 {
        let mut plain = 0;
        for (place, key) in keys.iter_mut().enumerate() {
            let frame = frames.get(place).0;
            if frame.len() >= 42 {
                let is_plain;
                ([key[0], key[1]], is_plain) = self.as_ipv4::<FLAGS>(frame);
                plain |= u32::from(is_plain) << place;
            }
        }
        plain
    }

    /// The words of a frame of at least 42 bytes if it were plain IPv4, and whether it is.
    #[inline(always)]
    fn as_ipv4<const FLAGS: bool>(&self, frame: &[u8]) -> ([u64; IPV4_WORDS], bool) {
        // From the EtherType to the ports.
        let tag_len = tag_len(frame);
        let header: &[u8; 26] = frame[..42][12 + tag_len..].first_chunk().expect("42 bytes");
        let type_and_version = u32::from_le_bytes(field(header, 0)) & 0x00ff_ffff;
        let fragment_offset = u16::from_le_bytes(field(header, 8)) & 0x1fff_u16.swap_bytes();
        let oddities = (type_and_version ^ u32::from_le_bytes([0x08, 0x00, 0x45, 0]))
            | u32::from(fragment_offset);
        let (total_len, protocol) = (u16::from_be_bytes(field(header, 4)), header[11]);
        let mut is_plain = (oddities == 0) & (total_len >= 24) & self.plain[usize::from(protocol)];

        let ports = u32::from_le_bytes(field(header, 22));
        let mut first = u64::from(ports) | u64::from(protocol) << PROTO_SHIFT;
        if FLAGS {
            let (flags, has_flags) = flags(frame, 34 + tag_len, total_len.wrapping_sub(20));
            first |= flags;
            is_plain &= has_flags | (protocol != TCP);
        }
        ([first, u64::from_le_bytes(field(header, 14))], is_plain)
    }

    #[inline(always)]
    fn plain_ipv6(&self, frame: &[u8]) -> Option<Words> {
        let tag_len = tag_len(frame.first_chunk::<14>().filter(|_| self.is_ethernet)?);
        let header: &[u8; 46] = frame.get(12 + tag_len..)?.first_chunk()?;
        let type_and_version = u32::from_le_bytes(field(header, 0)) & 0x00f0_ffff;
        let (payload_len, protocol) = (u16::from_be_bytes(field(header, 6)), header[8]);
        let mut is_plain = (type_and_version == u32::from_le_bytes([0x86, 0xdd, 0x60, 0]))
            & (payload_len >= 4)
            & self.plain[usize::from(protocol)];

        let ports = u32::from_le_bytes(field(header, 42));
        let mut first = u64::from(ports) | u64::from(protocol) << PROTO_SHIFT | IS_IPV6;
        if self.needs_flags {
            let (flags, has_flags) = flags(frame, 54 + tag_len, payload_len);
            first |= flags;
            is_plain &= has_flags | (protocol != TCP);
        }
        let address = |word: usize| u64::from_le_bytes(field(header, 10 + 8 * word));
        is_plain.then(|| [first, address(0), address(1), address(2), address(3)])
    }
}

/// Out of line, to leave the registers to the short cuts.
#[inline(never)]
fn read_any(
    parser: Parser,
    (frame, wire_len): (&[u8], u32),
    place: usize,
    packets: &mut Packets,
    account: &mut Account,
) {
    match parser.parse(frame) {
        Ok(parsed) => {
            packets.set(place, words::from_key(&parsed.key, parsed.tcp_flags));
        }
        Err(why) => {
            *(if why.may_hide_ip() { &mut account.unreadable } else { &mut account.not_ip }) += 1;
            packets.volume.packets -= 1;
            packets.volume.bytes -= u64::from(wire_len);
        }
    }
}
