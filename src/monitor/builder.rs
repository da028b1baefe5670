//! A monitor's settings, and making one from them.

use std::sync::Mutex;
use std::time::Duration;

use arrayvec::ArrayVec;
use crossbeam_utils::CachePadded;

use super::clock::Clock;
use super::double_buffer::DoubleBuffer;
use super::groups::{self, OVERHEAD, ViewPlan};
use super::name::Name;
use super::tables::Tables;
use super::text::{self, TOO_MANY_VIEWS};
use super::view::View;
use super::window::{Closed, History, Sum};
use super::words::FLAGS_SHIFT;
use super::write::Side;
use super::{DEFAULT_VIEWS, MAX_VIEWS, Monitor};
use crate::error::{Error, Result, ensure};
use crate::flow::MAX_INNER;
use crate::memory::{Allocator, Buffer};
use crate::topk::{DEFAULT_K, DEFAULT_MEMORY_BYTES, Geometry};
use crate::unit::Unit;

/// What a [`Monitor`] was made with. [`Builder`] explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Settings {
    pub memory_bytes: u64,
    pub seed: u64,
    pub interval: Duration,
    pub k: u32,
    pub unit: Unit,
    pub writers: u32,
    pub intervals: u32,
    pub inner: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            memory_bytes: DEFAULT_MEMORY_BYTES,
            seed: 0,
            interval: Duration::ZERO,
            k: DEFAULT_K,
            unit: Unit::Packets,
            writers: 1,
            intervals: 1,
            inner: 0,
        }
    }
}

/// The settings of a [`Monitor`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Builder<'a> {
    views: Option<&'a [View]>,
    name: &'a str,
    settings: Settings,
    allocator: Allocator,
}

impl<'a> Builder<'a> {
    /// 1 to [`MAX_VIEWS`] views. The default is [`DEFAULT_VIEWS`].
    pub fn views(self, views: &'a [View]) -> Self {
        Self { views: Some(views), ..self }
    }

    /// Names the probe in its snapshots, so that whoever adds them up can tell a repeat from
    /// another probe's counts. It has up to 255 bytes and no control characters. The default is none.
    pub fn name(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    /// The memory of one view for one writer and one interval, its list included. The default is
    /// 256 KiB. Each writer has two such sets of tables, each closed interval one, and readers one.
    pub fn memory_bytes(mut self, bytes: u64) -> Self {
        self.settings.memory_bytes = bytes;
        self
    }

    /// Each view lists its `k` heaviest groups, and up to as many again. The default is 128.
    pub fn k(mut self, k: u32) -> Self {
        self.settings.k = k;
        self
    }

    /// The unit of views without `by=`. The default is packets.
    pub fn unit(mut self, unit: Unit) -> Self {
        self.settings.unit = if unit == Unit::Unspecified { Unit::Packets } else { unit };
        self
    }

    /// The seed of the hash. Monitors merge only under equal seeds. The default is 0.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// The length of an interval. The default, zero, is one interval that never closes.
    pub fn interval(mut self, interval: Duration) -> Self {
        self.settings.interval = interval;
        self
    }

    /// How many closed intervals are kept, 1 to 2^20. The default is 1.
    pub fn intervals(mut self, intervals: u32) -> Self {
        self.settings.intervals = intervals;
        self
    }

    /// How many threads add at once, 1 to 1,024. The default is 1.
    pub fn writers(mut self, writers: u32) -> Self {
        self.settings.writers = writers;
        self
    }

    /// Counts the flows inside up to this many tunnels, as [`Parser::inner`] does. The default is 0.
    ///
    /// [`Parser::inner`]: crate::flow::Parser::inner
    pub fn inner(mut self, depth: u32) -> Self {
        self.settings.inner = depth;
        self
    }

    /// Where the tables come from.
    pub fn allocator(self, allocator: Allocator) -> Self {
        Self { allocator, ..self }
    }

    /// An empty monitor.
    pub fn build(self) -> Result<Monitor> {
        self.views
            .map_or_else(|| self.build_from_text(DEFAULT_VIEWS), |views| self.build_with(views))
    }

    #[inline(never)]
    pub(crate) fn build_from_text(self, text: &str) -> Result<Monitor> {
        let mut views = ArrayVec::new();
        text::parse_into(text, &mut views)?;
        self.build_with(&views)
    }

    fn build_with(self, views: &[View]) -> Result<Monitor> {
        let Settings { memory_bytes, k, seed, .. } = self.settings;
        let mut plans = ArrayVec::<_, MAX_VIEWS>::new();
        for view in views {
            let geometry =
                Geometry::new(memory_bytes, k, &groups::layout(&view.rule, seed), OVERHEAD)?;
            plans.try_push(self.settings.plan(view, geometry)).map_err(|_| TOO_MANY_VIEWS)?;
        }
        Monitor::assemble(self.settings, self.name, views, &plans, self.allocator)
    }
}

impl Settings {
    pub(super) fn plan(&self, view: &View, geometry: Geometry) -> ViewPlan {
        let unit = if view.unit == Unit::Unspecified { self.unit } else { view.unit };
        ViewPlan { rule: view.rule, unit, geometry }
    }

    /// How many closed intervals need tables.
    fn closed(&self) -> u32 {
        if self.interval.is_zero() { 0 } else { self.intervals }
    }

    fn check(&self, views: usize) -> Result<()> {
        ensure((1..=MAX_VIEWS).contains(&views), TOO_MANY_VIEWS)?;
        ensure((1..=1024).contains(&self.writers), Error::invalid(c"writers must be 1 to 1,024"))?;
        ensure(
            (1..=1 << 20).contains(&self.intervals),
            Error::invalid(c"intervals must be 1 to 2^20"),
        )?;
        ensure(self.inner <= MAX_INNER, Error::invalid(c"inner must be 0 to 8"))?;
        // Each table alone would be granted, and the host killed when the pages ran out.
        let tables = views as u64 * u64::from(2 * self.writers + self.closed() + 1);
        ensure(
            self.memory_bytes.saturating_mul(tables) <= 128 << 30,
            Error::invalid(c"memory_bytes times the views, writers and intervals is over 128 GiB"),
        )
    }
}

impl Monitor {
    pub(super) fn assemble(
        settings: Settings,
        name: &str,
        views: &[View],
        plans: &[ViewPlan],
        allocator: Allocator,
    ) -> Result<Self> {
        settings.check(views.len())?;
        let name = Name::new(name, allocator)?;
        let interval_ns = u64::try_from(settings.interval.as_nanos())
            .map_err(|_| Error::invalid(c"interval must be less than 2^64 nanoseconds"))?;
        let tables = || Tables::new(plans, settings.seed, allocator);
        let longest_list = plans.iter().map(|plan| plan.geometry.capacity()).max().unwrap_or(0);
        let history = History {
            closed: Buffer::from_fn(settings.closed() as usize, allocator, |_| {
                Ok(Closed { number: 0, tables: tables()? })
            })?,
            sum: Sum::new(tables()?),
            order: Buffer::zeroed(longest_list, allocator)?,
        };
        let side = || Side::new(tables()?, allocator);
        let writers = settings.writers as usize;
        let double_buffers =
            Buffer::from_fn(writers, allocator, |_| Ok(DoubleBuffer::new([side()?, side()?])))?;
        let views = Buffer::from_fn(views.len(), allocator, |i| Ok(views[i]))?;
        let plans = Buffer::from_fn(plans.len(), allocator, |i| Ok(plans[i]))?;

        let table_sets = 2 * writers + history.closed.len() + 1;
        let table_bytes = table_sets * history.sum.tables.table_bytes()
            + 2 * writers * Side::BUFFER_BYTES
            + history.closed.size_bytes()
            + history.order.size_bytes()
            + double_buffers.size_bytes()
            + name.size_bytes()
            + views.size_bytes()
            + plans.size_bytes();
        Ok(Self {
            needs_flags: plans.iter().any(|plan| plan.rule.filter.bits >> FLAGS_SHIFT != 0),
            settings,
            views,
            plans,
            double_buffers,
            table_bytes,
            name,
            clock: CachePadded::new(Clock::new(interval_ns)),
            history: CachePadded::new(Mutex::new(history)),
        })
    }
}
