//! The command as its users run it.

mod bad_input;
mod compare;
mod formats;
mod harness;
mod pcapng;
mod reference;
mod snapshots;
mod values;
mod views;
