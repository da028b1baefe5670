//! Adding frames and flow records.

use arrayvec::ArrayVec;

use super::frames::{Account, Frames, Reader};
use super::groups::Workspace;
use super::packets::{Packets, Volume};
use super::seat::Writing;
use super::tables::Tables;
use super::{Monitor, words};
use crate::error::{BurstError, Error, ErrorKind, Result};
use crate::flow::{FlowKey, LinkType};
use crate::memory::{Allocator, Boxed};
use crate::simd::prefetch;
use crate::topk::CHUNK;

/// A flow with its counts, as a NetFlow or sFlow collector has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    key: FlowKey,
    volume: Volume,
    tcp_flags: u8,
}

impl Record {
    /// A record with no TCP flags.
    #[inline]
    pub fn new(key: FlowKey, packets: u64, bytes: u64) -> Self {
        Self { key, volume: Volume { packets, bytes }, tcp_flags: 0 }
    }

    /// The byte of flags that `flags=` judges the whole record by. FIN is 1.
    #[inline]
    #[must_use]
    pub fn tcp_flags(self, tcp_flags: u8) -> Self {
        Self { tcp_flags, ..self }
    }
}

/// One side of a writer's seat.
pub(super) struct Side {
    pub(super) tables: Tables,
    /// Some KiB, which are too many to pass over the stack while a monitor is made.
    buffers: Boxed<Buffers>,
}

#[derive(Default)]
struct Buffers {
    packets: Packets,
    workspace: Workspace,
}

impl Side {
    pub(super) const BUFFER_BYTES: usize = Boxed::<Buffers>::SIZE;

    pub(super) fn new(tables: Tables, allocator: Allocator) -> Result<Self> {
        Ok(Self { tables, buffers: Boxed::new(Buffers::default(), allocator)? })
    }

    /// Counts the flow records that wait in the buffer, whose sums are known to fit.
    fn flush(&mut self) {
        let Buffers { packets, workspace } = &mut *self.buffers;
        let account = Account { all: packets.volume, ..Account::default() };
        self.tables.count(&account, packets, workspace);
        packets.clear();
    }
}

/// A writer's hold on its seat, for one call with frames.
pub(crate) struct FrameWriter<'a> {
    side: Writing<'a, Side>,
    reader: Reader,
}

impl FrameWriter<'_> {
    /// Counts 1 to [`CHUNK`] frames.
    #[inline(always)]
    pub(crate) fn add(&mut self, frames: &(impl Frames + ?Sized), len: usize) -> Result<()> {
        let Side { tables, buffers } = &mut *self.side;
        let Buffers { packets, workspace } = &mut **buffers;
        let account = self.reader.read(frames, len, packets);
        tables.account.all.checked_add(account.all)?;
        tables.count(&account, packets, workspace);
        Ok(())
    }
}

impl Monitor {
    #[inline(always)]
    fn side(&self, writer: u32) -> Result<Writing<'_, Side>> {
        let seat = self.seats.get(writer as usize);
        let seat = seat.ok_or(Error::invalid(c"writer must be below the number of writers"))?;
        seat.write().ok_or(Error::new(ErrorKind::Busy, c"another thread is using this writer"))
    }

    #[inline(always)]
    pub(crate) fn frame_writer(&self, writer: u32, link: LinkType) -> Result<FrameWriter<'_>> {
        let reader = Reader::new(link, self.settings.inner, self.needs_flags);
        Ok(FrameWriter { side: self.side(writer)?, reader })
    }

    /// Counts frames, each given as its captured bytes and its length on the wire. Bursts of 32 or
    /// more are fastest.
    ///
    /// It is [`Busy`](ErrorKind::Busy), and counts nothing, if another thread is using `writer`.
    /// Readers wait for a call to end, so `frames` must neither block nor call this monitor.
    pub fn add_frames<'a>(
        &self,
        writer: u32,
        link: LinkType,
        frames: impl IntoIterator<Item = (&'a [u8], u32)>,
    ) -> Result<()> {
        let mut frames = frames.into_iter().fuse();
        self.add_chunks(writer, link, &mut |chunk| {
            let next = frames.by_ref().take(CHUNK);
            chunk.extend(next.inspect(|(frame, _)| prefetch(frame.as_ptr())));
        })
    }

    /// Not generic, so that it is compiled once, and here.
    fn add_chunks<'a>(&self, writer: u32, link: LinkType, fill: Fill<'_, 'a>) -> Result<()> {
        let (mut writer, mut chunk) = (self.frame_writer(writer, link)?, ArrayVec::new());
        loop {
            fill(&mut chunk);
            if chunk.is_empty() {
                return Ok(());
            }
            writer.add(chunk.as_slice(), chunk.len())?;
            chunk.clear();
        }
    }

    /// Counts flow records, under the rules of [`add_frames`](Self::add_frames).
    ///
    /// It stops with [`Overflow`](ErrorKind::Overflow) at a record that would take the writer's
    /// packets or bytes in this interval past 2^64 - 1.
    pub fn add_flows(
        &self,
        writer: u32,
        records: impl IntoIterator<Item = Record>,
    ) -> Result<(), BurstError> {
        let side = &mut *self.side(writer).map_err(|error| error.after(0))?;
        side.buffers.packets.clear();
        let mut sum = side.tables.account.all;
        let result = records.into_iter().enumerate().try_for_each(|(index, record)| {
            let Record { key, volume, tcp_flags } = record;
            sum = sum.checked_add(volume).map_err(|error| error.after(index))?;
            let packets = &mut side.buffers.packets;
            if volume != Volume::default() {
                packets.push(words::from_key(&key, tcp_flags), [volume.packets, volume.bytes]);
                packets.volume = packets.volume.saturating_add(volume);
            }
            if packets.len() == CHUNK {
                side.flush();
            }
            Ok(())
        });
        side.flush();
        result
    }
}

type Fill<'f, 'a> = &'f mut dyn FnMut(&mut ArrayVec<(&'a [u8], u32), CHUNK>);
