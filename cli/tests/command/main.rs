//! The command as its users run it.

mod bad_input;
mod compare;
mod compression;
mod directories;
mod encoders;
mod formats;
mod harness;
mod layers;
mod pcapng;
mod reference;
mod signals;
mod snapshots;
mod values;
mod views;
