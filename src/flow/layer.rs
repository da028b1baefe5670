//! Peeling a frame's headers until IP is reached.
//!
//! Each kind of header is a function from its bytes to a [`Step`]. To add one, give it an arm in
//! [`LinkType::step`] or in [`ether::step`].

use super::NoFlow;
use super::ether;
use super::link::LinkType;

/// What some bytes start with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layer {
    Link(LinkType),
    /// What follows this EtherType.
    Typed(u16),
}

pub(super) const ETHERNET: Layer = Layer::Link(LinkType::Ethernet);
pub(super) const PPP: Layer = Layer::Link(LinkType::Ppp);
/// IP of either version.
pub(super) const IP: Layer = Layer::Link(LinkType::RawIp);
pub(super) const IPV4: Layer = Layer::Typed(ether::IPV4);
pub(super) const IPV6: Layer = Layer::Typed(ether::IPV6);
pub(super) const MPLS: Layer = Layer::Typed(ether::MPLS);

/// What follows a header, and the bytes from there on.
pub(super) type Step<'a> = Result<(Layer, &'a [u8]), NoFlow>;

/// The bytes from an IP header to the end of the frame.
#[derive(Clone, Copy)]
pub(super) enum Packet<'a> {
    V4(&'a [u8]),
    V6(&'a [u8]),
}

/// The first IP packet in `bytes`. Every step consumes some or names IP, so their length bounds
/// the work.
#[inline(never)]
pub(super) fn peel(mut layer: Layer, mut bytes: &[u8]) -> Result<Packet<'_>, NoFlow> {
    loop {
        (layer, bytes) = match layer {
            IPV4 => return Ok(Packet::V4(bytes)),
            IPV6 => return Ok(Packet::V6(bytes)),
            Layer::Typed(ether_type) => ether::step(ether_type, bytes)?,
            Layer::Link(link) => link.step(bytes)?,
        };
    }
}

/// The `N` bytes at `offset`.
#[inline(always)]
pub(super) fn field<const N: usize>(bytes: &[u8], offset: usize) -> Result<[u8; N], NoFlow> {
    after(bytes, offset)?.first_chunk().copied().ok_or(NoFlow::CutShort)
}

/// The 16-bit number at `offset`, in network byte order.
#[inline(always)]
pub(super) fn short(bytes: &[u8], offset: usize) -> Result<u16, NoFlow> {
    field(bytes, offset).map(u16::from_be_bytes)
}

#[inline(always)]
pub(super) fn after(bytes: &[u8], len: usize) -> Result<&[u8], NoFlow> {
    bytes.get(len..).ok_or(NoFlow::CutShort)
}

/// Steps over a header of `len` bytes that is always followed by `next`.
#[inline(always)]
pub(super) fn skip(bytes: &[u8], len: usize, next: Layer) -> Step<'_> {
    Ok((next, after(bytes, len)?))
}

/// Steps over `len` bytes and the EtherType after them.
#[inline(always)]
pub(super) fn typed(bytes: &[u8], len: usize) -> Step<'_> {
    skip(bytes, len + 2, Layer::Typed(short(bytes, len)?))
}

/// The length that a header states for itself, if that leaves room for its fixed fields.
pub(super) fn at_least(fixed_len: usize, stated_len: impl Into<usize>) -> Result<usize, NoFlow> {
    Some(stated_len.into()).filter(|&len| len >= fixed_len).ok_or(NoFlow::Malformed)
}
