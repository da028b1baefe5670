//! Frames in, top talkers out.
//!
//! A monitor parses each burst once, and counts it under several [`View`]s. Each keeps a list as a
//! [`TopK`](crate::TopK) does: no estimate is too low, and no group above the threshold is missing.
//!
//! ```
//! use flowtally::Monitor;
//! use flowtally::flow::LinkType;
//! use flowtally::monitor::{Group, View};
//!
//! let views = View::parse_list("flow; dst/24 by=bytes")?;
//! let monitor = Monitor::builder().views(&views).build()?;
//! let udp = [0x45, 0, 5, 220, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2, 0, 53, 0, 7];
//! monitor.add_frames(0, LinkType::RawIp, [(&udp[..], 1500); 2])?;
//!
//! let mut top = [Group::default(); 10];
//! assert_eq!(monitor.top(1, 0, &mut top)?, 1);
//! assert_eq!(views[1].format(&top[0].key).to_string(), "dst 192.0.2.0/24");
//! assert_eq!((top[0].estimate, top[0].packets), (3000, 2));
//! # Ok::<(), flowtally::Error>(())
//! ```

// What to count.
mod text;
mod view;
mod words;

// The path of a packet.
mod distinct;
mod frames;
mod groups;
mod member;
mod packets;
mod tables;
mod write;

// Threads and time.
mod clock;
#[allow(unsafe_code)]
mod double_buffer;
#[cfg(test)]
#[allow(unsafe_code)]
mod model;
mod window;

mod builder;
mod name;
mod read;
mod snapshot;

/// What the hand-over is built from. The loom tests put their own in its place.
mod sync {
    pub(super) use std::sync::atomic::AtomicUsize;

    pub(super) use crossbeam_utils::Backoff;
}

use std::ffi::CStr;
use std::fmt;
use std::sync::Mutex;

pub use builder::{Builder, Settings};
use crossbeam_utils::CachePadded;
pub(crate) use frames::Frames;
pub use groups::Group;
pub use read::{Stats, Totals};
pub(crate) use view::MAX_TEXT_LEN;
pub use view::{Fields, Prefix, View};
pub use write::Record;

use crate::error::Result;
use crate::memory::Buffer;
use crate::unit::Unit;

/// The views of a monitor that was given none: top flows, senders, receivers with their number of
/// sources, and services.
pub const DEFAULT_VIEWS: &str = "flow; src; dst distinct=src; proto,dport";
/// The most views in one monitor.
pub const MAX_VIEWS: usize = 16;

/// The heaviest groups of several views, over the intervals of the caller's clock.
///
/// Threads share it by reference. Each writer has tables of its own and never waits, while others
/// read or close intervals. After it is made, only saving to a vector allocates.
pub struct Monitor {
    settings: Settings,
    /// Whether a view selects by TCP flags.
    needs_flags: bool,
    views: Buffer<View>,
    plans: Buffer<groups::ViewPlan>,
    double_buffers: Buffer<double_buffer::DoubleBuffer<write::Side>>,
    table_bytes: usize,
    name: name::Name,
    // These change, and so stay off the lines that every writer reads.
    clock: CachePadded<clock::Clock>,
    history: CachePadded<Mutex<window::History>>,
}

impl Monitor {
    /// The default settings.
    pub fn builder() -> Builder<'static> {
        Builder::default()
    }

    /// The views, in the order of their numbers.
    pub fn views(&self) -> &[View] {
        &self.views
    }

    /// What a view's estimates count: its own unit, or else the monitor's.
    pub fn unit_of(&self, view: usize) -> Result<Unit> {
        self.check_view(view).map(|()| self.plans[view].unit)
    }

    /// The [probe's name](Builder::name), which is empty if it has none.
    pub fn name(&self) -> &str {
        self.name.as_str()
    }

    pub(crate) fn c_name(&self) -> &CStr {
        self.name.as_c_str()
    }

    /// The settings.
    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// All the memory that this monitor holds, itself included.
    pub fn memory_bytes(&self) -> usize {
        size_of::<Self>() + self.table_bytes
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor")
            .field("name", &self.name())
            .field("views", &self.views())
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Snapshot;
    use crate::flow::LinkType;
    use crate::simd::Simd;

    #[test]
    fn every_instruction_set_gives_the_same_bytes() {
        let packets: Vec<_> = testkit::traffic(10_000, 2000, 1).collect();
        let mut snapshots = Simd::available().map(|simd| {
            let monitor = Monitor::builder().k(10).memory_bytes(8192).build().unwrap();
            let mut side = monitor.double_buffers[0].write().unwrap();
            side.flush().views.iter_mut().for_each(|groups| groups.tracker.simd = simd);
            drop(side);
            let frames = packets.iter().map(|packet| (&packet.frame[..], packet.wire_len));
            monitor.add_frames(0, LinkType::Ethernet, frames).unwrap();
            monitor.save().unwrap()
        });
        let portable = snapshots.next().unwrap();
        assert!(snapshots.all(|snapshot| snapshot == portable));
    }
}
