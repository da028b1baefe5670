//! Frames in memory, as a packet loop gets them.

use std::ffi::c_void;

use testkit::{Packet, Rng};

use crate::sketch::BURST;

/// Room for a frame's headers. Each packet has its own, so they come from memory, not the cache.
const SLOT: usize = 128;

pub struct Frames {
    _buffers: Vec<u8>,
    starts: Vec<*const c_void>,
    captured_lens: Vec<u32>,
    wire_lens: Vec<u32>,
}

// SAFETY: the pointers are into the struct's own buffers, which nothing changes.
unsafe impl Sync for Frames {}

/// The arguments of a `_gather` call for [`BURST`] frames.
#[derive(Clone, Copy)]
pub struct Burst {
    pub frames: *const *const c_void,
    pub captured_lens: *const u32,
    pub wire_lens: *const u32,
}

impl Frames {
    /// The packets one after another, as in a ring, or else scattered, as in a used pool of mbufs.
    pub fn new(len: usize, packets: impl Iterator<Item = Packet>, is_scattered: bool) -> Self {
        let (mut buffers, mut slots) = (vec![0; len * SLOT], Vec::from_iter(0..len));
        if is_scattered {
            Rng::with_seed(1).shuffle(&mut slots);
        }
        let (mut captured_lens, mut wire_lens) = (Vec::with_capacity(len), Vec::with_capacity(len));
        for (slot, packet) in slots.iter().zip(packets) {
            buffers[slot * SLOT..][..packet.frame.len()].copy_from_slice(&packet.frame);
            captured_lens.push(packet.frame.len() as u32);
            wire_lens.push(packet.wire_len);
        }
        let starts = slots.iter().map(|slot| buffers[slot * SLOT..].as_ptr().cast()).collect();
        Self { _buffers: buffers, starts, captured_lens, wire_lens }
    }

    pub fn burst_count(&self) -> usize {
        self.wire_lens.len() / BURST
    }

    #[inline]
    pub fn burst(&self, index: usize) -> Burst {
        let range = index * BURST..(index + 1) * BURST;
        Burst {
            frames: self.starts[range.clone()].as_ptr(),
            captured_lens: self.captured_lens[range.clone()].as_ptr(),
            wire_lens: self.wire_lens[range].as_ptr(),
        }
    }

    #[inline]
    pub fn bursts(&self) -> impl Iterator<Item = Burst> {
        (0..self.burst_count()).map(|index| self.burst(index))
    }
}
