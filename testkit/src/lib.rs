//! Seeded workloads and reference data for flowtally's tests and benchmarks.

mod accuracy;
mod allocator;
pub mod braids;
mod data;
mod flood;
mod frame;
mod layers;
mod manual;
mod recall;
mod traffic;
mod tunnels;
mod workload;

pub use accuracy::Truth;
pub use allocator::MeteredAllocator;
pub use data::{KEY_STREAMS, data_dir, key_stream, say_skipped};
pub use fastrand::Rng;
pub use flood::flood_traffic;
pub use frame::{Flow, MAC_ADDRESSES};
pub use layers::{Framed, every_framing};
pub use recall::{Ranking, Weighted, recall_streams};
pub use traffic::{Packet, flow_of, sample_traffic, traffic, write_pcap, write_timed_pcap};
pub use tunnels::{Tunnelled, every_tunnel};
pub use workload::{Zipf, exact_counts, key_of, packet_size, random_bytes, zipf_stream};

/// The platform that runs the compiler.
pub const HOST: &str = env!("HOST");
/// The platform that runs the tests.
pub const TARGET: &str = env!("TARGET");
