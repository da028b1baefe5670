//! Building a flow key, taking one apart and printing it.

use std::ffi::{c_char, c_void};
use std::net::{IpAddr, SocketAddr};

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::args;
use crate::ffi::guard::guard;
use crate::ffi::status::{flowtally_status, status_of};
use crate::flow::{self, FlowKey};

/// The length of an IPv4 flow's key. A key is the source address, destination address, source
/// port, destination port and protocol, packed in that order and in network byte order.
pub const FLOWTALLY_IPV4_KEY_LEN: usize = 13;
/// The length of an IPv6 flow's key, and so enough for any flow's.
pub const FLOWTALLY_IPV6_KEY_LEN: usize = 37;
/// Enough for the text of any flow, with its terminating NUL.
pub const FLOWTALLY_FLOW_TEXT_LEN: usize = 128;

const _: () = {
    assert!(FLOWTALLY_IPV4_KEY_LEN == flow::IPV4_KEY_LEN);
    assert!(FLOWTALLY_IPV6_KEY_LEN == flow::IPV6_KEY_LEN);
};

/// Copies a key to the caller's buffer, and reports its length even if it does not fit.
#[inline(always)]
pub(super) unsafe fn write_key(
    bytes: &[u8],
    key: *mut c_void,
    capacity: usize,
    key_len: *mut usize,
) -> Result<()> {
    // SAFETY: `key` and `key_len` are outputs.
    let buffer = unsafe {
        args::write(key_len, bytes.len())?;
        args::array_mut(key.cast::<u8>(), capacity)?
    };
    let too_small = Error::new(ErrorKind::TooSmall, c"the buffer is smaller than the key");
    buffer.get_mut(..bytes.len()).ok_or(too_small)?.copy_from_slice(bytes);
    Ok(())
}

/// The parts of a flow key. It is not a key itself: count the result of flowtally_flow_pack.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct flowtally_flow {
    /// The source address, as inet_pton writes it. IPv4 uses the first 4 bytes.
    pub src: [u8; 16],
    /// The destination address, likewise.
    pub dst: [u8; 16],
    /// The source port, in host byte order.
    pub src_port: u16,
    /// The destination port, in host byte order.
    pub dst_port: u16,
    /// The IP protocol number.
    pub protocol: u8,
    /// 4 or 6.
    pub ip_version: u8,
}

/// Writes the key with the parts in *flow to `key`, and its length to *key_len. Unused address
/// bytes are ignored.
///
/// E_INVALID: ip_version is neither 4 nor 6.
/// E_TOO_SMALL: `capacity` is less than *key_len. FLOWTALLY_IPV6_KEY_LEN always suffices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_pack(
    flow: *const flowtally_flow,
    key: *mut c_void,
    capacity: usize,
    key_len: *mut usize,
) -> flowtally_status {
    // SAFETY: `flow` is an input, and `key` and `key_len` are outputs.
    status_of(guard(|| unsafe {
        let flow = &args::array(flow, 1)?[0];
        let endpoint = |address: &[u8; 16], port| match flow.ip_version {
            4 => Ok(SocketAddr::from((address.as_chunks::<4>().0[0], port))),
            6 => Ok(SocketAddr::from((*address, port))),
            _ => Err(Error::invalid(c"ip_version must be 4 or 6")),
        };
        let (from, to) = (endpoint(&flow.src, flow.src_port)?, endpoint(&flow.dst, flow.dst_port)?);
        write_key(FlowKey::new(from, to, flow.protocol)?.as_bytes(), key, capacity, key_len)
    }))
}

/// Takes a key apart. Unused address bytes become zero.
///
/// E_INVALID: `key_len` is neither 13 nor 37.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_unpack(
    key: *const c_void,
    key_len: usize,
    flow: *mut flowtally_flow,
) -> flowtally_status {
    let octets = |endpoint: SocketAddr| match endpoint.ip() {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96).to_be_bytes(),
        IpAddr::V6(address) => address.octets(),
    };
    // SAFETY: `key` is an input, and `flow` is an output.
    status_of(guard(|| unsafe {
        let key = FlowKey::from_bytes(args::bytes(key, key_len)?)?;
        let (from, to) = (key.source(), key.destination());
        let parts = flowtally_flow {
            src: octets(from),
            dst: octets(to),
            src_port: from.port(),
            dst_port: to.port(),
            protocol: key.protocol(),
            ip_version: if from.is_ipv4() { 4 } else { 6 },
        };
        args::write(flow, parts)
    }))
}

/// Writes a key as a string for people to read, such as
/// "192.0.2.1:443 -> 198.51.100.7:50000 tcp". After an error `text` is empty, if it has any room.
///
/// E_INVALID: `key_len` is neither 13 nor 37.
/// E_TOO_SMALL: the string does not fit. FLOWTALLY_FLOW_TEXT_LEN always suffices.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn flowtally_flow_format(
    key: *const c_void,
    key_len: usize,
    text: *mut c_char,
    capacity: usize,
) -> flowtally_status {
    // SAFETY: `key` is an input, and `text` is an output.
    status_of(guard(|| unsafe {
        args::write_text(text, capacity, || FlowKey::from_bytes(args::bytes(key, key_len)?))
    }))
}
