//! Every flow's packets and bytes, in a histogram for each unit and IP version.

use std::cmp::Reverse;
use std::fmt;
use std::io::Write;

use anyhow::{Context, Result, bail, ensure};
use flowtally::flow::{Batch, Burst, FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};
use flowtally::snapshot::Kind;
use flowtally::{Histogram, Snapshot, Tally};

use crate::args::By;
use crate::input::{BurstSink, Sink};
use crate::message::Counted;
use crate::tunnels::Depth;
use crate::{fallible, mismatch};

const TOO_MANY: &str = "cannot hold every flow (`flowtally top` works in fixed memory)";

pub struct Exact {
    ipv4: Pair<IPV4_KEY_LEN>,
    ipv6: Pair<IPV6_KEY_LEN>,
    depth: Depth,
}

impl Exact {
    pub fn new(inner: Option<u32>) -> Result<Self> {
        // A random seed keeps an attacker from forcing collisions, and does not hinder merging.
        let seed = flowtally::random_seed();
        Ok(Self { ipv4: Pair::new(seed)?, ipv6: Pair::new(seed)?, depth: Depth::new(inner) })
    }

    /// Counts one packet.
    pub fn add(&mut self, key: &FlowKey, bytes: u64) -> Result<()> {
        let [of_packets, of_bytes] = match key {
            FlowKey::V4(_) => [&mut self.ipv4.packets, &mut self.ipv4.bytes],
            FlowKey::V6(_) => [&mut self.ipv6.packets, &mut self.ipv6.bytes],
        };
        let key = key.as_bytes();
        of_packets.add(key, 1).and_then(|()| of_bytes.add(key, bytes)).context(TOO_MANY)
    }

    pub fn total(&self, by: By) -> u64 {
        self.ipv4.histogram(by).stats().total.saturating_add(self.ipv6.histogram(by).stats().total)
    }

    pub fn save(&self, out: &mut dyn Write) -> Result<()> {
        // Packets first, so that a file cut between snapshots has too few of bytes, and is refused.
        for by in [By::Packets, By::Bytes] {
            self.depth.save(self.ipv4.histogram(by), out)?;
            self.depth.save(self.ipv6.histogram(by), out)?;
        }
        Ok(())
    }

    pub fn rank(&self, by: By) -> Result<Ranking> {
        Ok(Ranking { by, ipv4: self.ipv4.rank(by)?, ipv6: self.ipv6.rank(by)? })
    }
}

impl Sink for Exact {
    fn snapshot(&mut self, kind: Option<Kind>, bytes: &[u8]) -> Result<()> {
        if !self.depth.admit(kind, bytes)? {
            return Ok(());
        }
        mismatch::check_kind(kind, Kind::Histogram)?;
        let histogram = Histogram::load(bytes)?;
        match histogram.stats().key_len {
            IPV4_KEY_LEN => self.ipv4.merge(&histogram),
            IPV6_KEY_LEN => self.ipv6.merge(&histogram),
            len => bail!("its keys are {len} bytes long, and flow keys are 13 or 37"),
        }
    }

    fn end_of_snapshots(&mut self) -> Result<()> {
        self.depth.end_of_snapshots()?;
        self.ipv4.check_merged()?;
        self.ipv6.check_merged()
    }

    fn inner(&self) -> u32 {
        self.depth.get()
    }
}

impl BurstSink for Exact {
    fn burst(&mut self, burst: &Burst) -> Result<()> {
        let added = self.ipv4.add(burst.ipv4()).and_then(|()| self.ipv6.add(burst.ipv6()));
        added.context(TOO_MANY)
    }
}

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let flows =
            Counted(self.ipv4.packets.stats().keys + self.ipv6.packets.stats().keys, "flow");
        let [packets, bytes] =
            [By::Packets, By::Bytes].map(|by| Counted(self.total(by), by.noun()));
        write!(f, "{flows}: {packets}, {bytes}.")
    }
}

/// The flows whose keys are `N` bytes long.
struct Pair<const N: usize> {
    packets: Histogram,
    bytes: Histogram,
    /// How many more snapshots of packets than of bytes were merged.
    unpaired: i64,
}

impl<const N: usize> Pair<N> {
    fn new(seed: u64) -> Result<Self> {
        let new =
            |by: By| Histogram::builder().key_len(N).grow(true).seed(seed).unit(by.unit()).build();
        Ok(Self { packets: new(By::Packets)?, bytes: new(By::Bytes)?, unpaired: 0 })
    }

    fn histogram(&self, by: By) -> &Histogram {
        by.pick(&self.packets, &self.bytes)
    }

    fn add(&mut self, batch: &Batch<N>) -> flowtally::Result<()> {
        self.packets.add_burst(batch.keys(), None)?;
        Ok(self.bytes.add_burst(batch.keys(), Some(batch.bytes()))?)
    }

    fn merge(&mut self, other: &Histogram) -> Result<()> {
        let by = By::of(other.stats().unit).context("its unit is neither packets nor bytes")?;
        self.unpaired += by.pick(1, -1);
        Ok(by.pick(&mut self.packets, &mut self.bytes).merge(other)?)
    }

    fn check_merged(&self) -> Result<()> {
        ensure!(
            self.unpaired == 0,
            "histograms of packets and of bytes must come in pairs: \
             one is missing, or a file is cut short"
        );
        let has_bytes = |key: &[u8]| self.bytes.get(key).is_ok_and(|bytes| bytes > 0);
        ensure!(
            self.packets.stats().keys == self.bytes.stats().keys
                && self.packets.iter().all(|entry| has_bytes(entry.key())),
            "the histograms of packets and of bytes hold different flows"
        );
        Ok(())
    }

    fn rank(&self, by: By) -> Result<Vec<RankedFlow<N>>> {
        const CHUNK: usize = 256;
        let mut entries = self.packets.iter();
        let mut rows = fallible::with_capacity(entries.len())?;
        while entries.len() > 0 {
            let (mut keys, mut packets, mut bytes) = ([[0; N]; CHUNK], [0; CHUNK], [0; CHUNK]);
            let len = entries.len().min(CHUNK);
            for (i, entry) in entries.by_ref().take(len).enumerate() {
                keys[i].copy_from_slice(entry.key());
                packets[i] = entry.count;
            }
            self.bytes.get_burst(&keys[..len], &mut bytes[..len])?;
            let counts = |i| by.pick((packets[i], bytes[i]), (bytes[i], packets[i]));
            rows.extend((0..len).map(|i| RankedFlow { counts: Reverse(counts(i)), key: keys[i] }));
        }
        rows.sort_unstable_by(|a, b| a.order().cmp(&b.order()).then_with(|| a.key.cmp(&b.key)));
        Ok(rows)
    }
}

#[derive(Clone, Copy)]
struct RankedFlow<const N: usize> {
    /// The count in the unit of `--by`, then the other count.
    counts: Reverse<(u64, u64)>,
    key: [u8; N],
}

impl<const N: usize> RankedFlow<N> {
    /// Most flows tie on their counts. Comparing the key's start as a number spares a `memcmp`.
    fn order(&self) -> impl Ord {
        (self.counts, self.key.first_chunk().copied().map(u64::from_be_bytes))
    }
}

/// The flows, heaviest first. IPv4 rows are kept apart because they take under 60% of the room.
pub struct Ranking {
    by: By,
    ipv4: Vec<RankedFlow<IPV4_KEY_LEN>>,
    ipv6: Vec<RankedFlow<IPV6_KEY_LEN>>,
}

impl Ranking {
    /// Each flow with its packets and bytes.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (FlowKey, [u64; 2])> + Clone {
        let (mut ipv4, mut ipv6) = (0, 0);
        (0..self.ipv4.len() + self.ipv6.len()).map(move |_| {
            let rival = self.ipv6.get(ipv6);
            let (key, Reverse((first, second))) = match self.ipv4.get(ipv4) {
                Some(row) if rival.is_none_or(|rival| row.counts <= rival.counts) => {
                    ipv4 += 1;
                    (FlowKey::V4(row.key), row.counts)
                }
                _ => {
                    let row = self.ipv6[ipv6];
                    ipv6 += 1;
                    (FlowKey::V6(row.key), row.counts)
                }
            };
            (key, self.by.pick([first, second], [second, first]))
        })
    }
}
