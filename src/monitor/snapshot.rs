//! A monitor's snapshot: one window, summed. docs/snapshots/monitor.md gives it byte by byte.

use arrayvec::ArrayVec;

use super::frames::Account;
use super::groups;
use super::packets::Volume;
use super::tables::{Tables, TimeRange};
use super::text::TOO_MANY_VIEWS;
use super::view::View;
use super::{MAX_VIEWS, Monitor, Settings};
use crate::error::{Error, Result, ensure};
use crate::memory::Allocator;
use crate::snapshot::{Body, BodyReader, BodyWriter, Contents, Kind};
use crate::topk::Geometry;
use crate::unit::Unit;

impl Monitor {
    /// A snapshot of the latest closed `intervals`. [`save`](crate::Snapshot::save) is this for 0:
    /// all that is kept, and the open interval too.
    ///
    /// Loading it gives a monitor with one writer and one interval, which holds all that was saved.
    pub fn save_window(&self, intervals: u32) -> Result<Vec<u8>> {
        self.with_window_contents(intervals, |contents| contents.to_vec())
    }

    pub(crate) fn with_window_contents<R>(
        &self,
        intervals: u32,
        save: impl FnOnce(Contents<'_>) -> Result<R>,
    ) -> Result<R> {
        self.with_window(intervals, |window, sum, _| {
            let tables = window.summed(0..self.views.len(), sum);
            let time = tables.time.union(window.time());
            save(Contents::new(Kind::Monitor, &|out| self.write_tables(out, tables, time)))
        })
    }

    fn write_tables(&self, out: &mut BodyWriter<'_>, tables: &Tables, time: TimeRange) {
        let Settings { seed, unit, inner, .. } = self.settings;
        out.u64(seed);
        for field in [unit as u32, inner, self.views.len() as u32, time.0.is_some().into()] {
            out.u32(field);
        }
        let (Account { all, not_ip, unreadable }, (start_ns, end_ns)) =
            (tables.account, time.ends());
        for field in [start_ns, end_ns, all.packets, all.bytes, not_ip, unreadable] {
            out.u64(field);
        }
        out.short_bytes(self.name().as_bytes());
        for (view, plan) in self.views.iter().zip(self.plans.iter()) {
            out.short_bytes(view.text.as_bytes());
            plan.geometry.write(out);
        }
        tables.views.iter().for_each(|groups| groups.write(out));
    }
}

impl Body for Monitor {
    const KIND: Kind = Kind::Monitor;

    fn write_body(&self, _: &mut BodyWriter<'_>) {
        unreachable!("`with_contents` holds a window still, and writes that");
    }

    fn with_contents<R>(&self, save: impl FnOnce(Contents<'_>) -> Result<R>) -> Result<R> {
        self.with_window_contents(0, save)
    }

    fn read_body(input: &mut BodyReader<'_>, allocator: Allocator) -> Result<Self> {
        let (seed, unit, inner) = (input.u64()?, Unit::from_code(input.u32()?)?, input.u32()?);
        let (view_count, has_time) = (input.u32()?, input.flag()?);
        let (start_ns, end_ns) = (input.u64()?, input.u64()?);
        let all = Volume { packets: input.u64()?, bytes: input.u64()? };
        let account = Account { all, not_ip: input.u64()?, unreadable: input.u64()? };
        let uncounted = account.not_ip.checked_add(account.unreadable);
        ensure(
            unit != Unit::Unspecified
                && start_ns <= end_ns
                && (has_time || end_ns == 0)
                && uncounted.is_some_and(|uncounted| uncounted <= all.packets),
            Error::corrupt(c"the monitor's unit, time or frames are impossible"),
        )?;
        let name = str::from_utf8(input.short_bytes()?);
        let name = name.map_err(|_| Error::corrupt(c"the name is not text"))?;

        let mut settings = Settings { seed, unit, inner, ..Settings::default() };
        let (mut views, mut plans) =
            (ArrayVec::<View, MAX_VIEWS>::new(), ArrayVec::<_, MAX_VIEWS>::new());
        for index in 0..view_count {
            let text = str::from_utf8(input.short_bytes()?);
            let view: View = text.map_err(|_| Error::corrupt(c"a view is not text"))?.parse()?;
            let geometry = Geometry::read(input, &groups::layout(&view.rule, seed))?;
            let size = (geometry.memory_bytes, geometry.k);
            ensure(
                index == 0 || size == (settings.memory_bytes, settings.k),
                Error::corrupt(c"the views differ in size"),
            )?;
            (settings.memory_bytes, settings.k) = size;
            views.try_push(view).map_err(|_| TOO_MANY_VIEWS)?;
            plans.push(settings.plan(&view, geometry));
        }
        let bitmaps = plans.iter().map(|plan| plan.geometry.least_state_len() as u64).sum::<u64>();
        ensure(
            bitmaps <= input.remaining() as u64,
            Error::corrupt(c"the views' tables are missing"),
        )?;

        let monitor = Self::assemble(settings, name, &views, &plans, allocator)?;
        monitor.add_to_first_writer(|tables| {
            (tables.account, tables.time) =
                (account, TimeRange(has_time.then_some((start_ns, end_ns))));
            let mut views = tables.views.iter_mut().zip(&plans);
            views.try_for_each(|(groups, plan)| groups.read(input, &plan.rule, all))
        })?;
        Ok(monitor)
    }
}
