//! Giving a monitor frames, flow records and the time from C.

use std::ffi::c_void;
use std::slice;

use super::flowtally_monitor;
use crate::error::{Result, ensure};
use crate::ffi::flow::link;
use crate::ffi::frames::{check_offsets, lengths};
use crate::ffi::status::flowtally_status;
use crate::ffi::{args, handle};
use crate::flow::FlowKey;
use crate::monitor::{Frames, Monitor, Record};
use crate::simd::prefetch;
use crate::topk::CHUNK;

/// A chunk of the caller's frames, each of which was checked to be readable.
struct Checked<'a, P, F> {
    places: &'a [P],
    start_of: F,
    captured_lens: &'a [u32],
    wire_lens: &'a [u32],
}

impl<P: Copy, F: Fn(P) -> *const c_void> Frames for Checked<'_, P, F> {
    #[inline(always)]
    fn get(&self, index: usize) -> (&[u8], u32) {
        let (start, len) = ((self.start_of)(self.places[index]), self.captured_lens[index]);
        let frame = match len {
            // An empty frame may be NULL.
            0 => &[],
            // SAFETY: `add_frames` lets only readable frames get here.
            _ => unsafe { slice::from_raw_parts(start.cast(), len as usize) },
        };
        (frame, self.wire_lens[index])
    }

    #[inline(always)]
    fn prefetch(&self, first: usize) {
        let (fours, rest) = self.places[first..].as_chunks::<4>();
        let fetch = |&place| prefetch((self.start_of)(place));
        fours.iter().for_each(|four| four.iter().for_each(fetch));
        rest.iter().for_each(fetch);
    }
}

/// Counts the frames at `places`, or none if `check` refuses one.
///
/// # Safety
/// A frame that `check` accepts with its length is readable from `start_of` its place.
#[inline(always)]
unsafe fn add_frames<P: Copy>(
    monitor: &Monitor,
    (writer, link_type): (u32, u32),
    places: &[P],
    (captured_lens, wire_lens): (*const u32, *const u32),
    start_of: impl Fn(P) -> *const c_void + Copy,
    check: impl Fn(&[P], &[u32]) -> Result<()>,
) -> Result<()> {
    let (link, n) = (link(link_type)?, places.len());
    // SAFETY: `captured_lens` and `wire_lens` are inputs of `n`.
    let (captured_lens, wire_lens) = unsafe { lengths(captured_lens, wire_lens, n) }?;
    // The lengths are read only after the frames, but they may miss the cache too.
    for lens in [captured_lens, wire_lens] {
        [0, CHUNK / 2, CHUNK - 1].into_iter().for_each(|i| prefetch(lens.as_ptr().wrapping_add(i)));
    }
    check(places, captured_lens)?;

    let mut writer = monitor.frame_writer(writer, link)?;
    for start in (0..n).step_by(CHUNK) {
        let end = n.min(start + CHUNK);
        let (captured_lens, wire_lens) = (&captured_lens[start..end], &wire_lens[start..end]);
        let frames = Checked { places: &places[start..end], start_of, captured_lens, wire_lens };
        writer.add(&frames, end - start)?;
    }
    Ok(())
}

/// Counts `n` frames. Frame i is the captured_lens[i] bytes at frames[i], and was wire_lens[i]
/// bytes long on the wire. NULL `wire_lens` means that the frames are whole. `n` has no limit, and
/// 32 or more is fastest. A frame without a flow is no error: the stats account for it.
///
/// E_BUSY: another thread is using `writer`. E_INVALID: `writer` is not below config.writers.
/// E_UNSUPPORTED: the link type is unknown. After these nothing was counted.
/// E_OVERFLOW: the writer's bytes in this interval would pass 2^64 - 1, which takes flow records
/// or merges. The stats say how many frames were counted first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_add_gather(
    monitor: *mut flowtally_monitor,
    writer: u32,
    link_type: u32,
    frames: *const *const c_void,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
) -> flowtally_status {
    let check = |frames: &[*const c_void], lens: &[u32]| {
        let has_null = frames.iter().fold(false, |has_null, frame| has_null | frame.is_null());
        let is_sound = |(frame, &len): (&*const c_void, &u32)| !frame.is_null() || len == 0;
        ensure(!has_null || frames.iter().zip(lens).all(is_sound), args::NULL)
    };
    // SAFETY: `monitor` is a shared handle, and `frames` (and each pointer in it), `captured_lens`
    // and `wire_lens` are inputs. `check` refuses a NULL frame that has bytes.
    unsafe {
        handle::read(monitor, |monitor| {
            let (frames, lens) = (args::array(frames, n)?, (captured_lens, wire_lens));
            add_frames(monitor, (writer, link_type), frames, lens, |frame| frame, check)
        })
    }
}

/// Like flowtally_monitor_add_gather, for frames in one buffer, such as a packet ring: frame i
/// starts at buffer + offsets[i].
///
/// E_INVALID also: a frame ends beyond `buffer_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_add_burst(
    monitor: *mut flowtally_monitor,
    writer: u32,
    link_type: u32,
    buffer: *const c_void,
    buffer_len: usize,
    offsets: *const usize,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
) -> flowtally_status {
    let check = |offsets: &[usize], lens: &[u32]| check_offsets(buffer, buffer_len, offsets, lens);
    // SAFETY: `monitor` is a shared handle, and `buffer`, `offsets`, `captured_lens` and
    // `wire_lens` are inputs. Every frame is checked to lie in the buffer.
    unsafe {
        handle::read(monitor, |monitor| {
            let (offsets, lens) = (args::array(offsets, n)?, (captured_lens, wire_lens));
            let start_of = |offset| buffer.wrapping_byte_add(offset);
            add_frames(monitor, (writer, link_type), offsets, lens, start_of, check)
        })
    }
}

/// Counts `n` flow records, as a NetFlow or sFlow collector has them. Record i has the flow key at
/// keys + i * stride, packets[i] packets and bytes[i] bytes, and views with flags= judge it by
/// tcp_flags[i], in which FIN is 1. NULL `packets` are 1 each; NULL `bytes` and `tcp_flags` are 0.
///
/// E_BUSY and E_INVALID as for frames; E_INVALID also if `key_len` is neither 13 nor 37.
/// E_OVERFLOW: a record would take the writer's packets or bytes in this interval past 2^64 - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_add_flows(
    monitor: *mut flowtally_monitor,
    writer: u32,
    keys: *const c_void,
    key_len: usize,
    stride: usize,
    n: usize,
    packets: *const u64,
    bytes: *const u64,
    tcp_flags: *const u8,
    done: *mut usize,
) -> flowtally_status {
    let mut applied = 0;
    // SAFETY: `monitor` is a shared handle, `keys`, `packets`, `bytes` and `tcp_flags` are inputs,
    // and `done` is an output.
    unsafe {
        let status = handle::read(monitor, |monitor| {
            let keys = args::strided(keys, key_len, stride, n)?;
            keys.get(0).map(FlowKey::from_bytes).transpose()?;
            let (packets, bytes) = (args::weights(packets, n)?, args::weights(bytes, n)?);
            let tcp_flags =
                (!tcp_flags.is_null()).then(|| args::array(tcp_flags, n)).transpose()?;
            let records = keys.iter().flat_map(FlowKey::from_bytes).enumerate().map(|(i, key)| {
                Record::new(key, packets.map_or(1, |all| all[i]), bytes.map_or(0, |all| all[i]))
                    .tcp_flags(tcp_flags.map_or(0, |all| all[i]))
            });
            let result = monitor.add_flows(writer, records);
            applied = result.map_or_else(|stopped| stopped.done, |()| n);
            Ok(result?)
        });
        args::write_optional(done, applied);
        status
    }
}

/// Tells the time, and closes the intervals that have ended. Intervals start at multiples of
/// interval_ns; the first call opens the first. An earlier time than the last changes nothing.
/// Without interval_ns, the monitor only notes the time that it covers.
///
/// A call that closes nothing costs a few nanoseconds. One that does waits for any reader and
/// clears a set of tables, so a loop that must never stall leaves it to another thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_monitor_advance(
    monitor: *mut flowtally_monitor,
    now_ns: u64,
) -> flowtally_status {
    // SAFETY: `monitor` is a shared handle.
    unsafe { handle::read(monitor, |monitor| monitor.advance(now_ns)) }
}
