//! From one frame to its flow's key.

use std::ffi::c_void;

use super::key::write_key;
use super::link;
use crate::error::{Error, Result, ensure};
use crate::ffi::args;
use crate::ffi::guard::guard;
use crate::ffi::status::{flowtally_status, status_of};
use crate::flow::{self, FlowKey, Parser};

/// Writes the key of one frame's flow to `key`, and its length to *key_len. That is 0 if the frame
/// has no flow: it is not IP, or was cut off before the end of its addresses.
///
/// A flow is one direction of traffic: the outermost IP header's source and destination, the first
/// protocol after any IPv6 extension headers or AH, and the ports of TCP, UDP or SCTP. Ports are 0
/// for other protocols, for later fragments, and where the capture cut them off.
///
/// The flowtally_flow_ calls keep no state, so any thread may call them at any time. Frames need no
/// alignment and may hold any bytes; nothing past `captured_len` is read.
///
/// E_UNSUPPORTED: the link type is unknown.
/// E_TOO_SMALL: `capacity` is less than *key_len. FLOWTALLY_IPV6_KEY_LEN always suffices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_parse(
    link_type: u32,
    frame: *const c_void,
    captured_len: usize,
    key: *mut c_void,
    capacity: usize,
    key_len: *mut usize,
) -> flowtally_status {
    // SAFETY: `frame` is an input, and `key` and `key_len` are outputs.
    status_of(guard(|| unsafe {
        args::write(key_len, 0)?;
        let (link, frame) = (link(link_type)?, args::bytes(frame, captured_len)?);
        let written = FlowKey::parse_and_then(
            link,
            frame,
            #[inline(always)]
            |flow| write_key(flow.as_bytes(), key, capacity, key_len),
        );
        written.unwrap_or_else(|| write_key(&[], key, capacity, key_len))
    }))
}

/// The most tunnels, one inside another, that a frame is followed into.
pub const FLOWTALLY_MAX_INNER: u32 = 8;

const _: () = assert!(FLOWTALLY_MAX_INNER == flow::MAX_INNER);

#[inline(always)]
pub(super) fn parser(link_type: u32, inner: u32) -> Result<Parser> {
    ensure(inner <= flow::MAX_INNER, Error::invalid(c"inner must be at most FLOWTALLY_MAX_INNER"))?;
    Ok(Parser::new(link(link_type)?).inner(inner))
}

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
    // SAFETY: `frame` is an input, and `key` and `key_len` are outputs.
    status_of(guard(|| unsafe {
        args::write(key_len, 0)?;
        let parsed = parser(link_type, inner)?.parse(args::bytes(frame, captured_len)?);
        let bytes = parsed.as_ref().map(|parsed| parsed.key.as_bytes());
        write_key(bytes.unwrap_or_default(), key, capacity, key_len)
    }))
}
