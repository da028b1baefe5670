//! Why a frame has no flow.

use std::{error, fmt};

use super::ether_type;

/// Why a frame has no flow. The texts are for people, and may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NoFlow {
    /// It has this EtherType, which is neither IP nor a header that the parser steps over.
    EtherType(u16),
    /// It has this link type, which the parser does not know.
    LinkType(u32),
    /// It holds the protocol named here, which has no EtherType and carries no IP.
    NotIp(&'static str),
    /// The part named here is of a kind that the parser cannot follow.
    Unknown(&'static str),
    /// Its link encrypted it.
    Encrypted,
    /// It ends before the IP addresses do.
    CutShort,
    /// A header contradicts its specification.
    Malformed,
}

impl NoFlow {
    /// Whether there may be an IP packet in the frame all the same.
    pub fn may_hide_ip(self) -> bool {
        match self {
            Self::EtherType(ether_type) => ether_type::name_if_not_ip(ether_type).is_none(),
            Self::NotIp(_) => false,
            _ => true,
        }
    }
}

impl fmt::Display for NoFlow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::EtherType(number) => match ether_type::name_if_not_ip(number) {
                Some(name) => write!(f, "{name} (EtherType {number:#06x})"),
                None => write!(f, "unknown EtherType {number:#06x}"),
            },
            Self::LinkType(number) => write!(f, "unknown link type {number}"),
            Self::NotIp(name) => f.write_str(name),
            Self::Unknown(part) => write!(f, "unknown {part}"),
            Self::Encrypted => f.write_str("encrypted"),
            Self::CutShort => f.write_str("cut short"),
            Self::Malformed => f.write_str("malformed"),
        }
    }
}

impl error::Error for NoFlow {}
