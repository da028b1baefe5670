//! Public reference data, read in place. The project holds no copy.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::{env, fs::File};

use flate2::read::GzDecoder;

/// The names of the real request streams.
pub const KEY_STREAMS: [&str; 2] = ["scarab-recs", "orm-busy"];

/// The folder with `captures/`, `expected/` and `keys/`: `$FLOWTALLY_DATA`, or `../shared/data`
/// beside the checkout. Where it is absent this says so and returns `None`, except in CI.
pub fn data_dir() -> Option<PathBuf> {
    let beside_checkout = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    let dir = env::var_os("FLOWTALLY_DATA").map_or_else(beside_checkout, PathBuf::from);
    if dir.is_dir() {
        return Some(dir);
    }
    assert!(env::var_os("CI").is_none(), "CI needs the reference data in {}", dir.display());
    // Not `eprintln!`, which the test harness would swallow.
    let _ = writeln!(std::io::stderr(), "skipped: no reference data in {}", dir.display());
    None
}

/// One of [`KEY_STREAMS`], if the data is there.
pub fn key_stream(name: &str) -> Option<Vec<u64>> {
    let file = File::open(data_dir()?.join(format!("keys/{name}.txt.gz"))).expect("a key stream");
    let parse = |line: String| line.parse().or_else(|_| line.parse().map(i64::cast_unsigned));
    let lines = BufReader::new(GzDecoder::new(file)).lines();
    Some(lines.map(|line| parse(line.expect("a line")).expect("a decimal key")).collect())
}
