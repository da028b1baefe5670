//! A table as docs/snapshots/tinytable.md describes it, kept in a map and laid out from scratch.

use std::collections::BTreeMap;

use flowtally::snapshot::HEADER_LEN;
use flowtally::tinytable::{Mode, Stats};
use flowtally::{ErrorKind, Snapshot, TinyTable};
use rapidhash::v3::{RapidSecrets, rapidhash_v3_seeded};

/// Where a snapshot's settings end and its index starts.
pub const INDEX_OFFSET: usize = HEADER_LEN + 40;

pub struct Model {
    settings: Stats,
    pitch: u64,
    secrets: RapidSecrets,
    /// By chain and fingerprint.
    counts: BTreeMap<(u64, u64), u64>,
    pub used: u64,
    pub total: u64,
}

impl Model {
    /// An empty model with `table`'s dimensions.
    pub fn like(table: &TinyTable) -> Self {
        let settings = table.stats();
        let pitch = table.save().unwrap()[HEADER_LEN + 24..][..4].try_into().unwrap();
        let mut state = settings.seed;
        let mut splitmix = || {
            state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let z = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            z ^ z >> 31
        };
        let secrets = RapidSecrets { seed: splitmix(), secrets: [(); 7].map(|()| splitmix()) };
        let pitch = u32::from_le_bytes(pitch).into();
        Self { settings, pitch, secrets, counts: BTreeMap::new(), used: 0, total: 0 }
    }

    pub fn slot(&self, key: &[u8]) -> (u64, u64) {
        let hash = rapidhash_v3_seeded(key, &self.secrets);
        let chain = (u128::from(hash) * u128::from(64 * self.settings.buckets)) >> 64;
        (chain as u64, hash % (1 << self.settings.fingerprint_bits))
    }

    pub fn get(&self, key: &[u8]) -> u64 {
        self.counts.get(&self.slot(key)).copied().unwrap_or(0)
    }

    pub fn add(&mut self, key: &[u8], weight: u64) -> Result<u64, ErrorKind> {
        let (old, total) = (self.get(key), self.total.checked_add(weight));
        let total = total.ok_or(ErrorKind::Overflow)?;
        if self.cells(old + weight) - self.cells(old) > self.settings.cells - self.used {
            return Err(ErrorKind::Full);
        }
        self.total = total;
        self.set(key, old, old + weight);
        Ok(old)
    }

    pub fn remove(&mut self, key: &[u8], weight: u64) -> Result<(), ErrorKind> {
        let old = self.get(key);
        self.set(key, old, old.checked_sub(weight).ok_or(ErrorKind::NotFound)?);
        self.total -= weight;
        Ok(())
    }

    fn set(&mut self, key: &[u8], old: u64, new: u64) {
        self.used = self.used - self.cells(old) + self.cells(new);
        match new {
            0 => self.counts.remove(&self.slot(key)),
            _ => self.counts.insert(self.slot(key), new),
        };
    }

    fn cells(&self, count: u64) -> u64 {
        if self.settings.mode == Mode::Set { count } else { self.spell(0, count).len() as u64 }
    }

    fn spell(&self, fingerprint: u64, count: u64) -> Vec<u64> {
        if self.settings.mode == Mode::Set || count == 0 {
            return vec![fingerprint; count as usize];
        }
        let (base, mut rest, mut cells) =
            (1 << self.settings.fingerprint_bits, count - 1, vec![fingerprint]);
        while rest > 0 {
            cells.push(base + (rest - 1) % base);
            rest = (rest - 1) / base;
        }
        cells
    }

    /// The index, anchors, ends and cells.
    fn layout(&self) -> Vec<u8> {
        let (buckets, cells) = (self.settings.buckets as usize, self.settings.cells as usize);
        let mut chains = vec![Vec::new(); buckets * 64];
        for (&(chain, fingerprint), &count) in &self.counts {
            chains[chain as usize].extend(self.spell(fingerprint, count));
        }
        let (mut anchors, mut ring) = (vec![0; buckets], vec![(0, false); cells]);
        // The first lap only finds how far the last bucket pushes the first.
        let mut at = 0;
        for lap in 0..2 {
            ring.fill((0, false));
            for (bucket, chains) in chains.chunks(64).enumerate() {
                let home = lap * cells + bucket * self.pitch as usize / 256;
                at = at.max(home);
                anchors[bucket] = (at - home).min(255) as u8;
                for chain in chains {
                    for (i, &cell) in chain.iter().enumerate() {
                        ring[at % cells] = (cell, i + 1 == chain.len());
                        at += 1;
                    }
                }
            }
        }
        let width = self.settings.fingerprint_bits + u32::from(self.settings.mode != Mode::Set);
        let cell_bits = |&(cell, _): &(u64, bool)| (0..width).map(move |bit| cell >> bit & 1 == 1);
        [
            pack(chains.iter().map(|chain| !chain.is_empty())),
            anchors,
            pack(ring.iter().map(|&(_, is_end)| is_end)),
            pack(ring.iter().flat_map(cell_bits)),
        ]
        .concat()
    }

    /// Compares every byte of `table`, and its stats, also after a save and a load.
    #[track_caller]
    pub fn check(&self, table: &TinyTable) {
        let (stats, saved) = (table.stats(), table.save().unwrap());
        let expected = (self.counts.len() as u64, self.total, self.used);
        assert_eq!((stats.keys, stats.total, stats.used_cells), expected);
        assert!(saved[INDEX_OFFSET..saved.len() - 4] == self.layout(), "{table:?}");
        assert_eq!(TinyTable::load(&saved).unwrap().stats(), stats);
    }
}

fn pack(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    let byte = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
}

pub fn anchors(table: &TinyTable) -> Vec<u8> {
    let buckets = table.stats().buckets as usize;
    table.save().unwrap()[INDEX_OFFSET + 8 * buckets..][..buckets].to_vec()
}
