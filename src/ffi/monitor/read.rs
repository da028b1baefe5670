//! A monitor's answers in C.

use std::ffi::{c_char, c_void};

use super::flowtally_monitor;
use crate::error::{Error, ensure};
use crate::ffi::status::flowtally_status;
use crate::ffi::versioned::{self, Versioned};
use crate::ffi::{args, handle};
use crate::flow::FlowKey;
use crate::monitor::{self, Fields, Group, Prefix, Settings, Stats, Totals, View};
use crate::unit::Unit;

/// A row of a view's list.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_group {
    /// In the view's unit. Never too low.
    pub estimate: u64,
    /// Seen while the group was listed. Never too high.
    pub packets: u64,
    /// Likewise.
    pub bytes: u64,
    /// Estimated distinct values while it was listed; 0 without distinct=.
    pub distinct: u64,
    /// 13 or 37. A view without addresses has only keys of 13.
    pub key_len: u64,
    /// A flow key, zero outside the view's fields and prefixes.
    pub key: [u8; 40],
}

impl From<Group> for flowtally_group {
    fn from(Group { estimate, packets, bytes, distinct, key: flow }: Group) -> Self {
        let (mut key, key_len) = ([0; 40], flow.as_bytes().len());
        key[..key_len].copy_from_slice(flow.as_bytes());
        Self { estimate, packets, bytes, distinct, key_len: key_len as u64, key }
    }
}

/// What a view saw in a window.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_view_totals {
    /// sizeof(flowtally_view_totals).
    pub struct_size: usize,
    /// All the packets that the view selected. Exact.
    pub packets: u64,
    /// Their bytes on the wire.
    pub bytes: u64,
    /// No group outside the list has a true count above this.
    pub threshold: u64,
    /// The estimated number of distinct groups.
    pub groups: u64,
    /// When the window starts; 0 if no time is known.
    pub start_ns: u64,
    /// When it ends. For an open interval, that is the latest time that was told.
    pub end_ns: u64,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_view_totals {}

/// What became of a window's frames, and the monitor's settings.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_monitor_stats {
    /// sizeof(flowtally_monitor_stats).
    pub struct_size: usize,
    /// All frames, and the packets of all flow records: counted + not_ip + unreadable.
    pub frames: u64,
    /// Their bytes on the wire.
    pub bytes: u64,
    /// Those with a flow, which every view was offered.
    pub counted: u64,
    /// Those that hold something other than IP.
    pub not_ip: u64,
    /// Those that may hold IP, but are cut short, malformed, encrypted or of an unknown kind.
    pub unreadable: u64,
    /// As in flowtally_view_totals.
    pub start_ns: u64,
    /// As in flowtally_view_totals.
    pub end_ns: u64,
    /// As in the config with its defaults filled in, like the fields down to `inner`.
    pub memory_bytes: u64,
    /// The seed of the hash.
    pub seed: u64,
    /// The length of an interval.
    pub interval_ns: u64,
    /// The least length of a full list.
    pub k: u32,
    /// The FLOWTALLY_UNIT_ of views without by=.
    pub unit: u32,
    /// Threads that may add at once.
    pub writers: u32,
    /// Closed intervals that are kept.
    pub intervals: u32,
    /// Tunnels that are entered.
    pub inner: u32,
    /// How many views there are.
    pub views: u32,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_monitor_stats {}

/// The source address, in a set of fields.
pub const FLOWTALLY_FIELD_SRC: u32 = 1;
/// The destination address.
pub const FLOWTALLY_FIELD_DST: u32 = 2;
/// The source port.
pub const FLOWTALLY_FIELD_SPORT: u32 = 4;
/// The destination port.
pub const FLOWTALLY_FIELD_DPORT: u32 = 8;
/// The IP protocol.
pub const FLOWTALLY_FIELD_PROTO: u32 = 16;
/// Enough for the text of any view or group, with its terminating NUL.
pub const FLOWTALLY_VIEW_TEXT_LEN: usize = 192;

const _: () = assert!(FLOWTALLY_VIEW_TEXT_LEN > monitor::MAX_TEXT_LEN);

/// One of a monitor's views.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_view {
    /// sizeof(flowtally_view).
    pub struct_size: usize,
    /// As it was written, in lower case and without extra spaces.
    pub text: [c_char; FLOWTALLY_VIEW_TEXT_LEN],
    /// The FLOWTALLY_UNIT_ of its estimates and its threshold.
    pub unit: u32,
    /// The FLOWTALLY_FIELD_ bits of a group.
    pub fields: u32,
    /// Those of distinct=, or 0.
    pub distinct_fields: u32,
    /// 1 if the two directions are one group.
    pub both: u32,
    /// A group's prefix length in an IPv4 source: 32 for a whole address, and 0 without the field.
    pub src_ipv4_prefix_len: u16,
    /// Likewise in an IPv6 source.
    pub src_ipv6_prefix_len: u16,
    /// Likewise in an IPv4 destination.
    pub dst_ipv4_prefix_len: u16,
    /// Likewise in an IPv6 destination.
    pub dst_ipv6_prefix_len: u16,
}

// SAFETY: it is `repr(C)`, starts with its size, and is numbers with no padding.
unsafe impl Versioned for flowtally_view {}

impl flowtally_view {
    fn new(view: &View, unit: Unit) -> Self {
        let bits = |Fields { src, dst, sport, dport, proto }| {
            let has = [src.is_some(), dst.is_some(), sport, dport, proto];
            has.iter().rfold(0, |bits, &has| bits << 1 | u32::from(has))
        };
        let mut text = [0; FLOWTALLY_VIEW_TEXT_LEN];
        text.iter_mut().zip(view.text().bytes()).for_each(|(to, byte)| *to = byte as c_char);
        let Fields { src, dst, .. } = view.fields();
        let [src, dst] = [src, dst].map(|end| end.unwrap_or(Prefix { ipv4: 0, ipv6: 0 }));
        Self {
            struct_size: size_of::<Self>(),
            text,
            unit: unit as u32,
            fields: bits(view.fields()),
            distinct_fields: view.distinct().map_or(0, bits),
            both: view.is_both().into(),
            src_ipv4_prefix_len: src.ipv4.into(),
            src_ipv6_prefix_len: src.ipv6.into(),
            dst_ipv4_prefix_len: dst.ipv4.into(),
            dst_ipv6_prefix_len: dst.ipv6.into(),
        }
    }
}

/// Copies a view's heaviest groups, heaviest first and `capacity` at most, and sets *n to how many.
/// A capacity of 2 * k takes the whole list.
///
/// Here and in the calls below, `view` counts from 0. `intervals` is how many of the latest closed
/// intervals to cover; 0 is all that is kept and the open one too. Sums over writers and intervals
/// stop at 2^64 - 1.
///
/// E_INVALID: there is no such view, `intervals` is above config.intervals, or group_size is less
/// than sizeof(flowtally_group).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_top(
    monitor: *const flowtally_monitor,
    view: u32,
    intervals: u32,
    groups: *mut flowtally_group,
    group_size: usize,
    capacity: usize,
    n: *mut usize,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, and `groups` and `n` are outputs. `group_size` is
    // checked to hold a group.
    unsafe {
        handle::read(monitor, |monitor| {
            ensure(
                group_size >= size_of::<flowtally_group>(),
                Error::invalid(c"group_size must be sizeof(flowtally_group)"),
            )?;
            let bytes = args::array_mut(groups.cast::<u8>(), group_size.saturating_mul(capacity))?;
            let listed = monitor.list(view as usize, intervals, capacity, &mut |rank, group| {
                let place = bytes[rank * group_size..][..group_size].as_mut_ptr();
                versioned::write_resized(place, group_size, &flowtally_group::from(group));
            })?;
            args::write(n, listed)
        })
    }
}

/// The estimate for the group of a flow, or for a group's own key. It is never too low.
///
/// E_INVALID also: `key_len` is neither 13 nor 37.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_get(
    monitor: *const flowtally_monitor,
    view: u32,
    intervals: u32,
    flow_key: *const c_void,
    key_len: usize,
    estimate: *mut u64,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, `flow_key` is an input, and `estimate` is an output.
    unsafe {
        handle::read(monitor, |monitor| {
            let key = FlowKey::from_bytes(args::bytes(flow_key, key_len)?)?;
            args::write(estimate, monitor.get(view as usize, intervals, &key)?)
        })
    }
}

/// Fills *totals with a view's sums and threshold, and the time that they cover.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_get_totals(
    monitor: *const flowtally_monitor,
    view: u32,
    intervals: u32,
    totals: *mut flowtally_view_totals,
) -> flowtally_status {
    let struct_size = size_of::<flowtally_view_totals>();
    // SAFETY: `monitor` is a shared handle, and `totals` is a versioned struct.
    unsafe {
        handle::read(monitor, |monitor| {
            let Totals { packets, bytes, threshold, groups, start_ns, end_ns } =
                monitor.totals(view as usize, intervals)?;
            let ours = flowtally_view_totals {
                struct_size,
                packets,
                bytes,
                threshold,
                groups,
                start_ns,
                end_ns,
            };
            versioned::write_struct(totals, &ours)
        })
    }
}

/// Fills *stats with the account of a window's frames, and the settings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_get_stats(
    monitor: *const flowtally_monitor,
    intervals: u32,
    stats: *mut flowtally_monitor_stats,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, and `stats` is a versioned struct.
    unsafe {
        handle::read(monitor, |monitor| {
            let Stats { frames, bytes, counted, not_ip, unreadable, start_ns, end_ns } =
                monitor.stats(intervals)?;
            let Settings { memory_bytes, seed, interval, k, unit, writers, intervals, inner } =
                monitor.settings();
            let ours = flowtally_monitor_stats {
                struct_size: size_of::<flowtally_monitor_stats>(),
                frames,
                bytes,
                counted,
                not_ip,
                unreadable,
                start_ns,
                end_ns,
                memory_bytes,
                seed,
                interval_ns: interval.as_nanos() as u64,
                k,
                unit: unit as u32,
                writers,
                intervals,
                inner,
                views: monitor.views().len() as u32,
            };
            versioned::write_struct(stats, &ours)
        })
    }
}

/// Describes a view, such as one of a loaded monitor's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_get_view(
    monitor: *const flowtally_monitor,
    view: u32,
    out: *mut flowtally_view,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, and `out` is a versioned struct.
    unsafe {
        handle::read(monitor, |monitor| {
            let unit = monitor.unit_of(view as usize)?;
            versioned::write_struct(
                out,
                &flowtally_view::new(&monitor.views()[view as usize], unit),
            )
        })
    }
}

/// Writes a key's group in a view as a string for people to read, such as "dst 192.0.2.0/24". A
/// whole flow reads as in flowtally_flow_format. After an error `text` is empty, if it has any
/// room.
///
/// E_INVALID also: `key_len` is neither 13 nor 37.
/// E_TOO_SMALL: the string does not fit. FLOWTALLY_VIEW_TEXT_LEN always suffices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_format(
    monitor: *const flowtally_monitor,
    view: u32,
    key: *const c_void,
    key_len: usize,
    text: *mut c_char,
    capacity: usize,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle, `key` is an input, and `text` is an output.
    unsafe {
        handle::read(monitor, |monitor| {
            args::write_text(text, capacity, || {
                monitor.check_view(view as usize)?;
                let key = FlowKey::from_bytes(args::bytes(key, key_len)?)?;
                Ok(monitor.views()[view as usize].format(&key))
            })
        })
    }
}
