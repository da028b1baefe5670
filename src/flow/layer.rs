//! What a header's parser returns, and the checked reads that it is made of.
//!
//! Each kind of header is a function from its bytes to a [`Step`].

use super::NoFlow;
use super::ether_type;
use super::link::LinkType;

/// What some bytes start with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NextLayer {
    Link(LinkType),
    /// What follows this EtherType.
    EtherType(u16),
}

pub(super) const ETHERNET: NextLayer = NextLayer::Link(LinkType::Ethernet);
pub(super) const PPP: NextLayer = NextLayer::Link(LinkType::Ppp);
/// IP of either version.
pub(super) const IP: NextLayer = NextLayer::Link(LinkType::RawIp);
pub(super) const IPV4: NextLayer = NextLayer::EtherType(ether_type::IPV4);
pub(super) const IPV6: NextLayer = NextLayer::EtherType(ether_type::IPV6);
pub(super) const MPLS: NextLayer = NextLayer::EtherType(ether_type::MPLS);

/// What follows a header, and the bytes from there on.
pub(super) type Step<'a> = Result<(NextLayer, &'a [u8]), NoFlow>;

/// The bytes from an IP header to the end of the frame.
#[derive(Clone, Copy)]
pub(super) enum Packet<'a> {
    V4(&'a [u8]),
    V6(&'a [u8]),
}

/// The `N` bytes at `offset`.
#[inline(always)]
pub(super) fn field<const N: usize>(bytes: &[u8], offset: usize) -> Result<[u8; N], NoFlow> {
    after(bytes, offset)?.first_chunk().copied().ok_or(NoFlow::CutShort)
}

/// The 16-bit number at `offset`, in network byte order.
#[inline(always)]
pub(super) fn be16(bytes: &[u8], offset: usize) -> Result<u16, NoFlow> {
    field(bytes, offset).map(u16::from_be_bytes)
}

#[inline(always)]
pub(super) fn after(bytes: &[u8], len: usize) -> Result<&[u8], NoFlow> {
    bytes.get(len..).ok_or(NoFlow::CutShort)
}

/// Steps over a header of `len` bytes that is always followed by `next`.
#[inline(always)]
pub(super) fn skip(bytes: &[u8], len: usize, next: NextLayer) -> Step<'_> {
    Ok((next, after(bytes, len)?))
}

/// Steps over a header that ends with an EtherType at `offset`.
#[inline(always)]
pub(super) fn ether_type_at(bytes: &[u8], offset: usize) -> Step<'_> {
    skip(bytes, offset + 2, NextLayer::EtherType(be16(bytes, offset)?))
}

/// The length that a header states for itself, if that leaves room for its fixed fields.
pub(super) fn at_least(fixed_len: usize, stated_len: impl Into<usize>) -> Result<usize, NoFlow> {
    Some(stated_len.into()).filter(|&len| len >= fixed_len).ok_or(NoFlow::Malformed)
}
