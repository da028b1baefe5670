//! From frames to flow keys.
//!
//! A flow is one direction of traffic: the outermost IP header's source and destination, the first
//! protocol after any IPv6 extension headers or AH, and the ports of TCP, UDP or SCTP. Ports are 0
//! for other protocols, for later fragments, and where the capture cut them off.
//!
//! [`FlowKey::parse`] reads one frame. A [`Burst`] gathers many, ready for
//! [`Tally::add_burst`](crate::Tally::add_burst). Neither allocates.

mod burst;
mod ip;
mod key;
mod link;
mod parser;

pub use burst::{Batch, Burst};
pub use key::{FlowKey, IPV4_KEY_LEN, IPV6_KEY_LEN};
pub use link::LinkType;
pub use parser::{MAX_INNER, NoFlow, Parsed, Parser};
