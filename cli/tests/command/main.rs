//! The command as its users run it.

mod bad_input;
mod compare;
mod compression;
mod directories;
mod duplicates;
mod encoders;
mod formats;
mod groups;
mod harness;
mod info;
mod inner;
mod intervals;
mod layers;
#[cfg(target_os = "linux")]
mod live;
mod monitor;
mod pcapng;
mod probe;
mod reference;
mod restarts;
mod signals;
mod snapshots;
mod values;
mod views;
