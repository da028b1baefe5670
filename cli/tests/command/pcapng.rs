//! Writes pcapng blocks as the specification draws them.

use testkit::Packet;

/// A section's byte order.
#[derive(Clone, Copy)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn longs(self, values: &[u32]) -> Vec<u8> {
        let bytes = if matches!(self, Self::Big) { u32::to_be_bytes } else { u32::to_le_bytes };
        values.iter().copied().flat_map(bytes).collect()
    }

    pub fn shorts(self, values: [u16; 2]) -> Vec<u8> {
        let bytes = if matches!(self, Self::Big) { u16::to_be_bytes } else { u16::to_le_bytes };
        values.map(bytes).concat()
    }

    /// Each part of the body is padded to 32 bits, with bytes that would make a wrong port.
    pub fn block(self, block_type: u32, parts: &[&[u8]]) -> Vec<u8> {
        let mut body = Vec::new();
        for part in parts {
            body.extend(*part);
            body.resize(body.len().next_multiple_of(4), 0xee);
        }
        let len = body.len() as u32 + 12;
        [self.longs(&[block_type, len]), body, self.longs(&[len])].concat()
    }

    pub fn section(self) -> Vec<u8> {
        self.block(0x0a0d_0d0a, &[&self.longs(&[0x1a2b_3c4d]), &self.shorts([1, 0]), &[0xff; 8]])
    }

    pub fn interface(self, link_type: u16, snap_len: u32) -> Vec<u8> {
        self.block(1, &[&self.shorts([link_type, 0]), &self.longs(&[snap_len])])
    }

    /// An Ethernet interface with a name, a time resolution and an offset in seconds.
    pub fn clock(self, resolution: u8, offset: i64) -> Vec<u8> {
        let offset =
            if matches!(self, Self::Big) { offset.to_be_bytes() } else { offset.to_le_bytes() };
        let [start, name, first, second] =
            [[1, 0], [2, 5], [9, 1], [14, 8]].map(|pair| self.shorts(pair));
        self.block(1, &[&start, &[0; 4], &name, b"wlan0", &first, &[resolution], &second, &offset])
    }

    pub fn enhanced(self, interface: u32, packet: &Packet) -> Vec<u8> {
        self.timed(interface, 0, packet)
    }

    pub fn timed(
        self,
        interface: u32,
        ticks: u64,
        Packet { frame, wire_len, .. }: &Packet,
    ) -> Vec<u8> {
        let (high, low) = ((ticks >> 32) as u32, ticks as u32);
        let fields = self.longs(&[interface, high, low, frame.len() as u32, *wire_len]);
        self.block(6, &[&fields, frame, &self.shorts([1, 9]), b"a comment", &[0; 4]])
    }

    pub fn obsolete(self, interface: u16, Packet { frame, wire_len, .. }: &Packet) -> Vec<u8> {
        let fields = self.longs(&[0, 0, frame.len() as u32, *wire_len]);
        self.block(2, &[&self.shorts([interface, 0xffff]), &fields, frame])
    }

    pub fn simple(self, Packet { frame, wire_len, .. }: &Packet) -> Vec<u8> {
        self.block(3, &[&self.longs(&[*wire_len]), frame])
    }
}
