//! The inputs' updates in a temporary file, to be fed to one structure after another.
//!
//! Three of the structures are sized from the finished counts, and a pipe cannot be read twice.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use bytemuck::{cast_slice, cast_slice_mut};
use flowtally::Tally;
use flowtally::flow::{Burst, FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};

use crate::args::By;
use crate::save::temporary_failure as failure;

/// As many keys as a packet loop typically has at hand.
const BURST: usize = 32;
/// Enough updates that reading the clock costs nothing, and few enough to leave the caches alone.
const BLOCK: usize = 2048;

pub struct Replay {
    file: File,
    blocks: u64,
    pub updates: u64,
    ipv4: Updates<IPV4_KEY_LEN>,
    ipv6: Updates<IPV6_KEY_LEN>,
}

impl Replay {
    pub fn new() -> Result<Self> {
        let (file, ipv4, ipv6) =
            (tempfile::tempfile().with_context(failure)?, Updates::EMPTY, Updates::EMPTY);
        Ok(Self { file, blocks: 0, updates: 0, ipv4, ipv6 })
    }

    pub fn record_burst(&mut self, burst: &Burst, by: By) -> Result<()> {
        let (ipv4, ipv6) = (burst.ipv4(), burst.ipv6());
        let keys = ipv4.keys().iter().map(|&key| FlowKey::V4(key));
        let keys = keys.chain(ipv6.keys().iter().map(|&key| FlowKey::V6(key)));
        let mut updates = keys.zip(ipv4.bytes().iter().chain(ipv6.bytes()));
        updates.try_for_each(|(key, &bytes)| self.record(key, by.pick(1, bytes)))
    }

    pub fn record(&mut self, key: FlowKey, weight: u64) -> Result<()> {
        match key {
            FlowKey::V4(key) => self.ipv4.push(key, weight),
            FlowKey::V6(key) => self.ipv6.push(key, weight),
        }
        self.updates += 1;
        if self.updates.is_multiple_of(BLOCK as u64) { self.flush() } else { Ok(()) }
    }

    /// Must follow the last update.
    pub fn flush(&mut self) -> Result<()> {
        self.blocks += 1;
        let written = self.ipv4.move_to(&self.file).and_then(|()| self.ipv6.move_to(&self.file));
        written.with_context(failure)
    }

    /// Adds IPv4 flows to the first of `tables` and IPv6 flows to the last. Only that is timed.
    pub fn feed(&mut self, tables: &mut [impl Tally]) -> Result<Duration> {
        self.file.rewind().with_context(failure)?;
        let mut busy = Duration::ZERO;
        for _ in 0..self.blocks {
            let read = self.ipv4.read(&self.file).and_then(|()| self.ipv6.read(&self.file));
            read.with_context(failure)?;
            busy += self.ipv4.add_to(&mut tables[0])?;
            busy += self.ipv6.add_to(&mut tables[tables.len() - 1])?;
        }
        Ok(busy)
    }
}

struct Updates<const N: usize> {
    keys: Vec<[u8; N]>,
    weights: Vec<u64>,
}

impl<const N: usize> Updates<N> {
    const EMPTY: Self = Self { keys: Vec::new(), weights: Vec::new() };

    fn push(&mut self, key: [u8; N], weight: u64) {
        self.keys.push(key);
        self.weights.push(weight);
    }

    fn move_to(&mut self, mut file: &File) -> io::Result<()> {
        file.write_all(&self.keys.len().to_ne_bytes())?;
        file.write_all(self.keys.as_flattened())?;
        file.write_all(cast_slice(&self.weights))?;
        self.keys.clear();
        self.weights.clear();
        Ok(())
    }

    fn read(&mut self, mut file: &File) -> io::Result<()> {
        let mut len = [0_usize];
        file.read_exact(cast_slice_mut(&mut len))?;
        self.keys.resize(len[0], [0; N]);
        self.weights.resize(len[0], 0);
        file.read_exact(self.keys.as_flattened_mut())?;
        file.read_exact(cast_slice_mut(&mut self.weights))
    }

    fn add_to(&self, table: &mut impl Tally) -> flowtally::Result<Duration> {
        // A program that counts packets passes no weights.
        let is_weighted = self.weights.iter().any(|&weight| weight != 1);
        let start = Instant::now();
        for (keys, weights) in self.keys.chunks(BURST).zip(self.weights.chunks(BURST)) {
            table.add_burst(keys, is_weighted.then_some(weights))?;
        }
        Ok(start.elapsed())
    }
}
