//! A flow's key and its parts.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use crate::error::{Error, Result};

/// The length of an IPv4 flow's key.
pub const IPV4_KEY_LEN: usize = 13;
/// The length of an IPv6 flow's key.
pub const IPV6_KEY_LEN: usize = 37;

/// Source address, destination address, source port, destination port and protocol, packed in that
/// order and in network byte order.
///
/// ```
/// use flowtally::flow::FlowKey;
///
/// let key = FlowKey::new("192.0.2.1:443".parse()?, "198.51.100.7:50000".parse()?, 6)?;
/// assert_eq!(key.as_bytes(), [192, 0, 2, 1, 198, 51, 100, 7, 1, 187, 195, 80, 6]);
/// assert_eq!(key.to_string(), "192.0.2.1:443 -> 198.51.100.7:50000 tcp");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FlowKey {
    /// An IPv4 flow.
    V4([u8; IPV4_KEY_LEN]),
    /// An IPv6 flow.
    V6([u8; IPV6_KEY_LEN]),
}

impl FlowKey {
    /// The key with these parts. Both addresses must be of one IP version.
    pub fn new(source: SocketAddr, destination: SocketAddr, protocol: u8) -> Result<Self> {
        let ports = [source.port().to_be_bytes(), destination.port().to_be_bytes()];
        let ports = ports.as_flattened();
        match (source.ip(), destination.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                Ok(Self::V4(join([&from.octets(), &to.octets(), ports, &[protocol]])))
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                Ok(Self::V6(join([&from.octets(), &to.octets(), ports, &[protocol]])))
            }
            _ => Err(Error::invalid(c"source and destination must be of one IP version")),
        }
    }

    /// The key with these packed bytes, as a structure lists them.
    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        (bytes.try_into().map(Self::V4))
            .or_else(|_| bytes.try_into().map(Self::V6))
            .map_err(|_| Error::invalid(c"a flow key is 13 or 37 bytes long"))
    }

    /// The packed bytes, as a structure counts them.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::V4(bytes) => bytes,
            Self::V6(bytes) => bytes,
        }
    }

    /// The source address and port.
    #[inline]
    pub fn source(&self) -> SocketAddr {
        self.endpoint(0)
    }

    /// The destination address and port.
    #[inline]
    pub fn destination(&self) -> SocketAddr {
        self.endpoint(1)
    }

    /// The IP protocol number.
    #[inline]
    pub fn protocol(&self) -> u8 {
        let (Self::V4([.., protocol]) | Self::V6([.., protocol])) = *self;
        protocol
    }

    /// The protocol's usual name in lower case, if it is a common one.
    pub fn protocol_name(&self) -> Option<&'static str> {
        Some(match self.protocol() {
            1 => "icmp",
            2 => "igmp",
            6 => "tcp",
            17 => "udp",
            47 => "gre",
            50 => "esp",
            58 => "icmpv6",
            89 => "ospf",
            132 => "sctp",
            _ => return None,
        })
    }

    #[inline]
    fn endpoint(&self, side: usize) -> SocketAddr {
        let (address, ports) = match self {
            Self::V4(key) => (IpAddr::from(key.as_chunks::<4>().0[side]), &key[8..]),
            Self::V6(key) => (IpAddr::from(key.as_chunks::<16>().0[side]), &key[32..]),
        };
        SocketAddr::new(address, u16::from_be_bytes(ports.as_chunks().0[side]))
    }
}

fn join<const N: usize>(parts: [&[u8]; 4]) -> [u8; N] {
    let mut joined = [0; N];
    joined.iter_mut().zip(parts.into_iter().flatten()).for_each(|(to, from)| *to = *from);
    joined
}

impl AsRef<[u8]> for FlowKey {
    fn as_ref(&self) -> &[u8] {
        self.as_bytes()
    }
}

impl fmt::Display for FlowKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {} ", self.source(), self.destination())?;
        match self.protocol_name() {
            Some(name) => f.write_str(name),
            None => write!(f, "{}", self.protocol()),
        }
    }
}

impl fmt::Debug for FlowKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "FlowKey({self})")
    }
}
