//! TinyTable through its public API.

mod accuracy;
mod bursts;
mod histories;
mod limits;
mod max_shift;
mod merges;
mod model;
mod snapshots;

use flowtally::tinytable::{Builder, Mode};
use flowtally::{Error, ErrorKind, TinyTable};

const MODES: [Mode; 2] = [Mode::Set, Mode::Counting];

fn builder(mode: Mode, capacity: u64) -> Builder {
    TinyTable::builder().mode(mode).capacity(capacity)
}

fn key(id: u64) -> [u8; 13] {
    testkit::key_of(id)
}

fn keys(ids: impl IntoIterator<Item = u64>) -> Vec<[u8; 13]> {
    ids.into_iter().map(key).collect()
}

fn kind<T>(result: Result<T, impl Into<Error>>) -> Result<T, ErrorKind> {
    result.map_err(|error| error.into().kind())
}
