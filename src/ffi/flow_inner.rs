//! The flows inside tunnels.

use std::ffi::c_void;

use super::args;
use super::flow::{flowtally_flow_burst, parse_burst, parse_gather, parser, write_key};
use super::guard::guard;
use super::status::{flowtally_status, status_of};

/// The most tunnels, one inside another, that a frame is followed into.
pub const FLOWTALLY_MAX_INNER: u32 = 8;

const _: () = assert!(FLOWTALLY_MAX_INNER == crate::flow::MAX_INNER);

/// Like flowtally_flow_parse, but enters up to `inner` tunnels: GRE, ERSPAN, VXLAN, Geneve, GTP-U,
/// and IP, MPLS or Ethernet in IP. The flow is that of the innermost IP packet within that depth,
/// so a tunnel that carries something else, or whose content is cut off, gives its own flow.
///
/// E_INVALID: `inner` is above FLOWTALLY_MAX_INNER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse_inner(
    link_type: u32,
    inner: u32,
    frame: *const c_void,
    captured_len: usize,
    key: *mut c_void,
    capacity: usize,
    key_len: *mut usize,
) -> flowtally_status {
    // SAFETY: the header's contract.
    status_of(guard(|| unsafe {
        args::write(key_len, 0)?;
        let parsed = parser(link_type, inner)?.parse(args::bytes(frame, captured_len)?);
        let bytes = parsed.as_ref().map(|parsed| parsed.key.as_bytes());
        write_key(bytes.unwrap_or_default(), key, capacity, key_len)
    }))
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
    // SAFETY: the header's contract.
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
    // SAFETY: the header's contract.
    status_of(guard(|| unsafe {
        parse_burst(link_type, inner, buffer, buffer_len, offsets, captured_lens, wire_lens, n, out)
    }))
}
