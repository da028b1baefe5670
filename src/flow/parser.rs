//! From one frame to its flow, or to the reason why it has none.

use super::key::{FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};
use super::layer::{NextLayer, Packet};
use super::link::LinkType;
use super::peel::peel;
use super::{NoFlow, ip, tunnel};

/// The most tunnels, one inside another, that a [`Parser`] enters.
pub const MAX_INNER: u32 = 8;

/// How to read frames: what they start with, and how many tunnels to enter.
///
/// ```
/// use flowtally::flow::{LinkType, Parser};
///
/// let ip_in_ip = [0x45, 0, 0, 44, 0, 0, 0, 0, 64, 4, 0, 0, 203, 0, 113, 1, 203, 0, 113, 2];
/// let udp = [0x45, 0, 0, 24, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2, 0, 53, 0, 7];
/// let frame = [&ip_in_ip[..], &udp].concat();
/// let parser = Parser::new(LinkType::RawIp);
/// assert_eq!(parser.parse(&frame)?.key.to_string(), "203.0.113.1:0 -> 203.0.113.2:0 4");
/// assert_eq!(parser.inner(1).parse(&frame)?.key.to_string(), "192.0.2.1:53 -> 192.0.2.2:7 udp");
/// # Ok::<(), flowtally::flow::NoFlow>(())
/// ```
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
    /// How many tunnels were entered to reach it.
    pub tunnels: u8,
}

impl Parser {
    /// A parser that finds the outermost flow.
    #[inline]
    pub const fn new(link: LinkType) -> Self {
        Self { link, inner: 0 }
    }

    /// Enters up to `depth` tunnels, and at most [`MAX_INNER`]: GRE, ERSPAN, VXLAN, Geneve, GTP-U,
    /// and IP, MPLS or Ethernet in IP.
    #[inline]
    #[must_use]
    pub const fn inner(self, depth: u32) -> Self {
        Self { inner: if depth < MAX_INNER { depth } else { MAX_INNER } as u8, ..self }
    }

    /// Reads a frame, which may be cut short.
    ///
    /// The flow is that of the innermost IP packet within the depth. So a tunnel that carries
    /// something else, or whose content is cut off, counts as the tunnel's own flow.
    #[inline]
    pub fn parse(self, frame: &[u8]) -> Result<Parsed, NoFlow> {
        let (packet, tunnels) = self.innermost(frame)?;
        let (key, payload) = read(packet)?;
        let tcp_flags = payload.get(13).filter(|_| key.protocol() == ip::TCP);
        Ok(Parsed { key, tcp_flags: tcp_flags.copied().unwrap_or(0), tunnels })
    }

    /// The packet whose flow counts, and how many tunnels lie around it. Only packets are passed
    /// along, since keys are slow to move.
    #[inline(always)]
    pub(super) fn innermost(self, frame: &[u8]) -> Result<(Packet<'_>, u8), NoFlow> {
        let (mut packet, mut tunnels) = (self.link.packet(frame)?, 0);
        while tunnels < self.inner
            && let Some(inside) = enter(packet)
        {
            (packet, tunnels) = (inside, tunnels + 1);
        }
        Ok((packet, tunnels))
    }

    /// The link type, if no tunnel is to be entered.
    #[inline(always)]
    pub(super) fn if_outermost(self) -> Option<LinkType> {
        (self.inner == 0).then_some(self.link)
    }
}

impl FlowKey {
    /// The outermost flow of a frame, which may be cut short. `None` unless it holds both IP
    /// addresses. A [`Parser`] says why not, and can enter tunnels.
    #[inline(always)]
    pub fn parse(link: LinkType, frame: &[u8]) -> Option<Self> {
        Self::parse_and_then(link, frame, |key| key)
    }

    /// Like `parse`, but hands the key to `then`, which is inlined once for each IP version. It
    /// thus knows the key's length; a key that may have either length is copied in pieces, slowly.
    #[inline(always)]
    pub(crate) fn parse_and_then<T>(
        link: LinkType,
        frame: &[u8],
        then: impl FnOnce(Self) -> T,
    ) -> Option<T> {
        if let Some(plain) = link.plain_ipv4(frame) {
            let mut key = [0; IPV4_KEY_LEN];
            plain.write_key(&mut key);
            return Some(then(Self::V4(key)));
        }
        match link.plain_packet(frame).or_else(|| peel(NextLayer::Link(link), frame).ok())? {
            Packet::V4(packet) => {
                let mut key = [0; IPV4_KEY_LEN];
                ip::ipv4_key(packet, &mut key).ok().map(|_| then(Self::V4(key)))
            }
            Packet::V6(packet) => {
                let mut key = [0; IPV6_KEY_LEN];
                ip::ipv6_key(packet, &mut key).ok().map(|_| then(Self::V6(key)))
            }
        }
    }
}

/// A packet's key, and the payload of the key's protocol.
#[inline(always)]
fn read(packet: Packet<'_>) -> Result<(FlowKey, &[u8]), NoFlow> {
    match packet {
        Packet::V4(packet) => {
            let mut key = [0; IPV4_KEY_LEN];
            ip::ipv4_key(packet, &mut key).map(|payload| (FlowKey::V4(key), payload))
        }
        Packet::V6(packet) => {
            let mut key = [0; IPV6_KEY_LEN];
            ip::ipv6_key(packet, &mut key).map(|payload| (FlowKey::V6(key), payload))
        }
    }
}

/// The packet that `outer` carries, if it has a key.
#[inline(never)]
fn enter(outer: Packet<'_>) -> Option<Packet<'_>> {
    let (protocol, payload) = read(outer).ok().map(|(key, payload)| (key.protocol(), payload))?;
    let (layer, bytes) = tunnel::step(protocol, payload).ok()?;
    peel(layer, bytes).ok().filter(|&packet| read(packet).is_ok())
}
