//! Builds the frames of a flow, to be parsed back.

use std::net::{IpAddr, SocketAddr};

/// One direction of traffic. Both addresses are of one IP version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    /// Where it comes from.
    pub source: SocketAddr,
    /// Where it goes.
    pub destination: SocketAddr,
    /// The IP protocol number.
    pub protocol: u8,
}

impl Flow {
    /// A flow between two `address:port` strings.
    pub fn new(source: &str, destination: &str, protocol: u8) -> Self {
        let parse = |endpoint: &str| endpoint.parse().expect("an address and a port");
        Self { source: parse(source), destination: parse(destination), protocol }
    }

    /// The EtherType of its IP version.
    pub fn ether_type(&self) -> [u8; 2] {
        if self.source.is_ipv4() { [0x08, 0x00] } else { [0x86, 0xdd] }
    }

    /// Both ports, as a transport header starts.
    pub fn ports(&self) -> Vec<u8> {
        [self.source.port().to_be_bytes(), self.destination.port().to_be_bytes()].concat()
    }

    /// A fixed IP header that announces `payload_len` bytes of `protocol`.
    pub fn ip_header(&self, protocol: u8, payload_len: u16) -> Vec<u8> {
        match (self.source.ip(), self.destination.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                let [high, low] = (payload_len + 20).to_be_bytes();
                let start = [0x45, 0, high, low, 0, 0, 0x40, 0, 64, protocol, 0, 0];
                let mut header = [&start[..], &from.octets(), &to.octets()].concat();
                let words =
                    header.chunks(2).map(|word| u32::from(word[0]) << 8 | u32::from(word[1]));
                let checksum = !((words.sum::<u32>() % 0xffff) as u16);
                header[10..12].copy_from_slice(&checksum.to_be_bytes());
                header
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                let [high, low] = payload_len.to_be_bytes();
                [&[0x60, 0, 0, 0, high, low, protocol, 64][..], &from.octets(), &to.octets()]
                    .concat()
            }
            _ => panic!("{self:?} mixes IP versions"),
        }
    }

    /// The headers of an IP packet with `data_len` bytes of data, which are left out.
    pub fn packet(&self, data_len: u16) -> Vec<u8> {
        let mut transport = self.ports();
        match self.protocol {
            6 => transport.extend([0, 0, 0, 1, 0, 0, 0, 1, 0x50, 0x10, 0xff, 0xff, 0, 0, 0, 0]),
            17 => transport.extend([(data_len + 8).to_be_bytes(), [0, 0]].concat()),
            _ => transport.extend([0; 4]),
        }
        [self.ip_header(self.protocol, transport.len() as u16 + data_len), transport].concat()
    }

    /// [`packet`](Self::packet) in an Ethernet frame.
    pub fn frame(&self, data_len: u16) -> Vec<u8> {
        [&MAC_ADDRESSES[..], &self.ether_type(), &self.packet(data_len)].concat()
    }
}

/// A destination and a source from the range that is reserved for documentation.
pub const MAC_ADDRESSES: [u8; 12] = [0, 0, 0x5e, 0, 0x53, 1, 0, 0, 0x5e, 0, 0x53, 2];
