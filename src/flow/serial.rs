//! PPP and Cisco HDLC.

use super::NoFlow;
use super::layer::{ETHERNET, IPV4, IPV6, MPLS, Step, ether_type_at, field, skip};

/// Peers may agree to leave out the HDLC address and control bytes, and a protocol number's leading
/// zero (RFC 1661). Captures of serial lines mix in Cisco's framing.
pub(super) fn ppp(bytes: &[u8]) -> Step<'_> {
    let (protocol, payload) = match bytes.strip_prefix(&[0xff, 3]).unwrap_or(bytes) {
        [0x0f | 0x8f, 0, ..] => return cisco_hdlc(bytes),
        [low, payload @ ..] if low & 1 == 1 => (u16::from(*low), payload),
        [high, low, payload @ ..] => (u16::from_be_bytes([*high, *low]), payload),
        _ => return Err(NoFlow::CutShort),
    };
    match protocol {
        0x0021 => Ok((IPV4, payload)),
        0x0057 => Ok((IPV6, payload)),
        0x0281 | 0x0283 => Ok((MPLS, payload)),
        // Bridging (RFC 3518): flags, then the kind of frame.
        0x0031 if field(payload, 1)? == [1] => skip(payload, 2, ETHERNET),
        0x0053 | 0x0055 => Err(NoFlow::Encrypted),
        0x0023 => Err(NoFlow::NotIp("OSI")),
        0x8000.. => Err(NoFlow::NotIp("PPP control")),
        _ => Err(NoFlow::Unknown("PPP protocol")),
    }
}

pub(super) fn cisco_hdlc(bytes: &[u8]) -> Step<'_> {
    match field(bytes, 2)? {
        // Elsewhere this is RARP's number.
        [0x80, 0x35] => Err(NoFlow::NotIp("SLARP")),
        _ => ether_type_at(bytes, 2),
    }
}
