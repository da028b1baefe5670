//! From a burst of frames to keys that are ready for an `_add_burst`.

use std::ffi::c_void;
use std::slice;

use super::key::{FLOWTALLY_IPV4_KEY_LEN, FLOWTALLY_IPV6_KEY_LEN};
use super::parse::parser;
use crate::error::{Error, Result, ensure};
use crate::ffi::args;
use crate::ffi::frames::{check_offsets, lengths};
use crate::ffi::guard::guard;
use crate::ffi::status::{flowtally_status, status_of};
use crate::flow::{Burst, LinkType, Parser};
use crate::simd::prefetch;

/// The most frames that one call parses.
pub const FLOWTALLY_FLOW_BURST_MAX: usize = 256;

/// The IPv4 frames of a burst, in their order. The first `n` of each array are set.
#[repr(C)]
pub struct flowtally_ipv4_batch {
    /// How many there are.
    pub n: usize,
    /// Lengths on the wire: the `weights` of an _add_burst that counts bytes.
    pub bytes: [u64; FLOWTALLY_FLOW_BURST_MAX],
    /// The `keys` of an _add_burst, with FLOWTALLY_IPV4_KEY_LEN as `key_len` and `stride`.
    pub keys: [[u8; FLOWTALLY_IPV4_KEY_LEN]; FLOWTALLY_FLOW_BURST_MAX],
    /// Positions among the frames, to get from a key's count back to its packet.
    pub frames: [u16; FLOWTALLY_FLOW_BURST_MAX],
}

/// The IPv6 frames of a burst, in their order. The first `n` of each array are set.
#[repr(C)]
pub struct flowtally_ipv6_batch {
    /// How many there are.
    pub n: usize,
    /// Lengths on the wire: the `weights` of an _add_burst that counts bytes.
    pub bytes: [u64; FLOWTALLY_FLOW_BURST_MAX],
    /// The `keys` of an _add_burst, with FLOWTALLY_IPV6_KEY_LEN as `key_len` and `stride`.
    pub keys: [[u8; FLOWTALLY_IPV6_KEY_LEN]; FLOWTALLY_FLOW_BURST_MAX],
    /// Positions among the frames, to get from a key's count back to its packet.
    pub frames: [u16; FLOWTALLY_FLOW_BURST_MAX],
}

/// The flows of a burst of frames. Set `struct_size` once and reuse it; the rest needs no zeroing.
/// It holds no pointer into the frames.
#[repr(C)]
pub struct flowtally_flow_burst {
    /// sizeof(flowtally_flow_burst).
    pub struct_size: usize,
    /// How many frames were read. Those in neither batch have no flow.
    pub n: usize,
    /// The IPv4 flows.
    pub ipv4: flowtally_ipv4_batch,
    /// The IPv6 flows.
    pub ipv6: flowtally_ipv6_batch,
}

const _: () = {
    assert!(FLOWTALLY_FLOW_BURST_MAX == Burst::CAPACITY);
    assert!(size_of::<flowtally_flow_burst>() == size_of::<Burst>());
    assert!(align_of::<flowtally_flow_burst>() == align_of::<Burst>());
};

/// Larger than the struct will grow, so that an uninitialised size is caught.
const MAX_BURST_SIZE: usize = 1 << 20;

/// The caller's struct as an empty burst.
#[inline(always)]
unsafe fn emptied<'a>(out: *mut flowtally_flow_burst) -> Result<&'a mut Burst> {
    ensure(!out.is_null() && out.is_aligned(), Error::invalid(c"out is NULL or not aligned"))?;
    // SAFETY: the size is checked before the rest is touched. The struct has the fields
    // of a `Burst`: all integers, and none is read before it is written.
    let burst = unsafe {
        ensure(
            (size_of::<flowtally_flow_burst>()..=MAX_BURST_SIZE).contains(&(*out).struct_size),
            Error::invalid(c"struct_size must be sizeof(flowtally_flow_burst)"),
        )?;
        &mut *out.cast::<Burst>()
    };
    burst.clear();
    Ok(burst)
}

/// Fills `burst` from `n` frames. `start_of(i)` is where frame i lies, which is checked here.
#[inline(always)]
unsafe fn parse_frames(
    burst: &mut Burst,
    parser: Parser,
    start_of: impl Fn(usize) -> *const c_void,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
) -> Result<()> {
    ensure(n <= Burst::CAPACITY, Error::invalid(c"n must be at most FLOWTALLY_FLOW_BURST_MAX"))?;
    // SAFETY: `captured_lens` and `wire_lens` are inputs of `n`.
    let (captured_lens, wire_lens) = unsafe { lengths(captured_lens, wire_lens, n) }?;

    // All frames are prefetched first. Otherwise each mispredicted IP version would hold up the
    // loads of the frames after it.
    let all_present =
        (0..n).map(&start_of).inspect(|&start| prefetch(start)).all(|start| !start.is_null());
    if all_present {
        // SAFETY: each frame is an input of its captured length, and none is NULL.
        let frame =
            |i| unsafe { slice::from_raw_parts(start_of(i).cast(), captured_lens[i] as usize) };
        let frames = (0..n).map(|i| (frame(i), wire_lens[i]));
        // The commonest parser gets a loop of its own.
        if parser == Parser::new(LinkType::Ethernet) {
            burst.fill(LinkType::Ethernet, frames);
        } else {
            burst.fill_with(parser, frames);
        }
        return Ok(());
    }
    let push = |i| {
        // SAFETY: the frame is an input of its captured length.
        let frame = unsafe { args::bytes(start_of(i), captured_lens[i] as usize) }?;
        burst.fill_with(parser, [(frame, wire_lens[i])]);
        Ok(())
    };
    (0..n).try_for_each(push).inspect_err(|_| burst.clear())
}

/// Replaces the contents of *out with the flows of `n` frames, as flowtally_flow_parse finds them.
/// Frame i is the captured_lens[i] bytes at frames[i], and was wire_lens[i] bytes long on the wire.
/// NULL `wire_lens` means that the frames are whole. After an error a valid *out is empty.
///
/// E_INVALID: `n` is above FLOWTALLY_FLOW_BURST_MAX, or out->struct_size is not set.
/// E_UNSUPPORTED: the link type is unknown.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse_gather(
    link_type: u32,
    frames: *const *const c_void,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> flowtally_status {
    // SAFETY: `out` is a versioned struct, and `frames` (and each pointer in it), `captured_lens`
    // and `wire_lens` are inputs.
    status_of(guard(|| unsafe {
        parse_gather(link_type, 0, frames, captured_lens, wire_lens, n, out)
    }))
}

/// Inlined, so that a call without tunnels pays nothing for them.
#[inline(always)]
unsafe fn parse_gather(
    link_type: u32,
    inner: u32,
    frames: *const *const c_void,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> Result<()> {
    // SAFETY: `out` is a versioned struct, and `frames` (and each pointer in it), `captured_lens`
    // and `wire_lens` are inputs.
    unsafe {
        let (burst, frames) = (emptied(out)?, args::array(frames, n)?);
        parse_frames(burst, parser(link_type, inner)?, |i| frames[i], captured_lens, wire_lens, n)
    }
}

/// Like flowtally_flow_parse_gather, for frames in one buffer, such as a packet ring: frame i
/// starts at buffer + offsets[i].
///
/// E_INVALID also: a frame ends beyond `buffer_len`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse_burst(
    link_type: u32,
    buffer: *const c_void,
    buffer_len: usize,
    offsets: *const usize,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> flowtally_status {
    // SAFETY: `out` is a versioned struct, and `buffer`, `offsets`, `captured_lens` and `wire_lens`
    // are inputs.
    status_of(guard(|| unsafe {
        parse_burst(link_type, 0, buffer, buffer_len, offsets, captured_lens, wire_lens, n, out)
    }))
}

#[inline(always)]
#[allow(clippy::too_many_arguments)]
unsafe fn parse_burst(
    link_type: u32,
    inner: u32,
    buffer: *const c_void,
    buffer_len: usize,
    offsets: *const usize,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> Result<()> {
    // SAFETY: `out` is a versioned struct, and `buffer`, `offsets`, `captured_lens` and `wire_lens`
    // are inputs. Every frame is checked to lie in the buffer.
    unsafe {
        let burst = emptied(out)?;
        let (offsets, lens) = (args::array(offsets, n)?, args::array(captured_lens, n)?);
        check_offsets(buffer, buffer_len, &offsets[..n.min(Burst::CAPACITY)], lens)?;
        let start_of = |i: usize| buffer.wrapping_byte_add(offsets[i]);
        parse_frames(burst, parser(link_type, inner)?, start_of, captured_lens, wire_lens, n)
    }
}

/// Like flowtally_flow_parse_gather, with the flows that flowtally_flow_parse_inner finds. Their
/// bytes are still those of the whole frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse_gather_inner(
    link_type: u32,
    inner: u32,
    frames: *const *const c_void,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> flowtally_status {
    // SAFETY: `out` is a versioned struct, and `frames` (and each pointer in it), `captured_lens`
    // and `wire_lens` are inputs.
    status_of(guard(|| unsafe {
        parse_gather(link_type, inner, frames, captured_lens, wire_lens, n, out)
    }))
}

/// Like flowtally_flow_parse_burst, with the flows that flowtally_flow_parse_inner finds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse_burst_inner(
    link_type: u32,
    inner: u32,
    buffer: *const c_void,
    buffer_len: usize,
    offsets: *const usize,
    captured_lens: *const u32,
    wire_lens: *const u32,
    n: usize,
    out: *mut flowtally_flow_burst,
) -> flowtally_status {
    // SAFETY: `out` is a versioned struct, and `buffer`, `offsets`, `captured_lens` and `wire_lens`
    // are inputs.
    status_of(guard(|| unsafe {
        parse_burst(link_type, inner, buffer, buffer_len, offsets, captured_lens, wire_lens, n, out)
    }))
}
