//! Adding frames and flow records.

use arrayvec::ArrayVec;

use super::double_buffer::WriteGuard;
use super::frames::{FrameReader, Frames};
use super::groups::ChunkScratch;
use super::packets::{Packets, Volume};
use super::tables::Tables;
use super::{Monitor, words};
use crate::error::{BurstError, Error, ErrorKind, Result};
use crate::flow::{FlowKey, LinkType};
use crate::memory::{Allocator, Boxed};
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

/// One side of a writer's double buffer.
///
/// A chunk of frames is parsed and accounted for at once, but its packets wait for the views until
/// the next chunk comes, or a reader. That gives a writer something to do while its next frames are
/// on their way from memory.
pub(super) struct Side {
    tables: Tables,
    // Some KiB each, which are too many to pass over the stack together while a monitor is made.
    waiting: Boxed<Packets>,
    scratch: Boxed<ChunkScratch>,
}

#[inline(never)]
fn boxed_default<T: Default>(allocator: Allocator) -> Result<Boxed<T>> {
    Boxed::new(T::default(), allocator)
}

impl Side {
    pub(super) const BUFFER_BYTES: usize = Boxed::<Packets>::SIZE + Boxed::<ChunkScratch>::SIZE;

    pub(super) fn new(tables: Tables, allocator: Allocator) -> Result<Self> {
        Ok(Self { tables, waiting: boxed_default(allocator)?, scratch: boxed_default(allocator)? })
    }

    /// The tables, once they have the packets that were waiting.
    #[inline(always)]
    pub(super) fn flush(&mut self) -> &mut Tables {
        let (waiting, scratch) = (&mut *self.waiting, &mut *self.scratch);
        if waiting.present != 0 {
            self.tables.views.iter_mut().for_each(|groups| groups.count(waiting, scratch));
            waiting.clear();
        }
        &mut self.tables
    }

    #[inline(always)]
    fn add_record(&mut self, Record { key, volume, tcp_flags }: Record) -> Result<()> {
        self.tables.account.all = self.tables.account.all.checked_add(volume)?;
        if volume != Volume::default() {
            if self.waiting.present == u32::MAX {
                self.flush();
            }
            let waiting = &mut *self.waiting;
            let place = waiting.present.trailing_ones() as usize;
            waiting.set(place, words::from_key(&key, tcp_flags));
            (waiting.packets[place], waiting.bytes[place]) = (volume.packets, volume.bytes);
            waiting.volume = waiting.volume.saturating_add(volume);
        }
        Ok(())
    }
}

/// A writer's hold on its active side, for one call with frames.
pub(crate) struct FrameWriter<'a> {
    side: WriteGuard<'a, Side>,
    reader: FrameReader,
}

impl FrameWriter<'_> {
    /// Counts 1 to [`CHUNK`] frames.
    #[inline(always)]
    pub(crate) fn add(&mut self, frames: &(impl Frames + ?Sized), len: usize) -> Result<()> {
        let side = &mut *self.side;
        frames.prefetch(0);
        side.flush();
        // A processor drops the hints that it has no room for, which are the later ones.
        frames.prefetch(len / 2);
        let waiting = &mut *side.waiting;
        let account = self.reader.read(frames, len, waiting);
        // No view's sums are above the account's, so this check serves them all.
        side.tables.account.all.checked_add(account.all).inspect_err(|_| waiting.clear())?;
        side.tables.account.add(&account);
        Ok(())
    }
}

impl Monitor {
    #[inline(always)]
    fn side(&self, writer: u32) -> Result<WriteGuard<'_, Side>> {
        let buffer = self.double_buffers.get(writer as usize);
        let buffer = buffer.ok_or(Error::invalid(c"writer must be below the number of writers"))?;
        buffer.write().ok_or(Error::new(ErrorKind::Busy, c"another thread is using this writer"))
    }

    #[inline(always)]
    pub(crate) fn frame_writer(&self, writer: u32, link: LinkType) -> Result<FrameWriter<'_>> {
        let reader = FrameReader::new(link, self.settings.inner, self.needs_flags);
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
        self.add_chunks(writer, link, &mut |chunk| chunk.extend(frames.by_ref().take(CHUNK)))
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
        let mut records = records.into_iter().enumerate();
        records.try_for_each(|(index, record)| side.add_record(record).map_err(|e| e.after(index)))
    }
}

type Fill<'f, 'a> = &'f mut dyn FnMut(&mut ArrayVec<(&'a [u8], u32), CHUNK>);
