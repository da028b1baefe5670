//! From frames to flow keys.
//!
//! A flow is one direction of traffic: the outermost IP header's source and destination, the first
//! protocol after any IPv6 extension headers or AH, and the ports of TCP, UDP or SCTP. Ports are 0
//! for other protocols, for later fragments, and where the capture cut them off.
//!
//! [`FlowKey::parse`] reads one frame. A [`Parser`] also says why a frame has no flow, and can find
//! the flow inside a tunnel. A [`Burst`] gathers many, ready for
//! [`Tally::add_burst`](crate::Tally::add_burst). None of them allocates.

// `peel` gets from a frame to its IP packet, through the headers in `ether`, `mpls`, `pseudo`,
// `serial` and `wifi`. `ip` makes that packet's key, and `tunnel` finds what it carries.

mod burst;
mod ether;
mod ether_type;
mod ip;
mod key;
mod layer;
mod link;
mod mpls;
mod no_flow;
mod parser;
mod peel;
mod pseudo;
mod serial;
mod tunnel;
mod wifi;

pub use burst::{Batch, Burst};
pub use key::{FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};
pub use link::LinkType;
pub use no_flow::NoFlow;
pub use parser::{MAX_INNER, Parsed, Parser};
