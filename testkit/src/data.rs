//! Public reference data, read in place. The project holds no copy.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::{env, fs::File};

use flate2::read::GzDecoder;

/// The names of the real request streams.
pub const KEY_STREAMS: [&str; 2] = ["scarab-recs", "orm-busy"];

/// The folder with `captures/`, `expected/` and `keys/`: `$FLOWTALLY_DATA`, or `../shared/data`
/// beside the checkout. Where it is absent this says so and returns `None`, unless
/// `FLOWTALLY_REQUIRE_DATA` is set, as it is by the project's own checks.
pub fn data_dir() -> Option<PathBuf> {
    let beside_checkout = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data");
    let dir = env::var_os("FLOWTALLY_DATA").map_or_else(beside_checkout, PathBuf::from);
    if dir.is_dir() {
        return Some(dir);
    }
    let reason = format!("no reference data in {}", dir.display());
    assert!(env::var_os("FLOWTALLY_REQUIRE_DATA").is_none(), "{reason}");
    say_skipped(&reason);
    None
}

/// Tells whoever runs the tests that the current one leaves something out, and why.
pub fn say_skipped(reason: &str) {
    let test = std::thread::current();
    // Not `eprintln!`, which the test harness would swallow.
    let line = format!("skipped in {}: {reason}\n", test.name().unwrap_or("a test"));
    let _ = std::io::stderr().write_all(line.as_bytes());
}

/// One of [`KEY_STREAMS`], if the data is there.
pub fn key_stream(name: &str) -> Option<Vec<u64>> {
    let file = File::open(data_dir()?.join(format!("keys/{name}.txt.gz"))).expect("a key stream");
    let parse = |line: String| line.parse().or_else(|_| line.parse().map(i64::cast_unsigned));
    let lines = BufReader::new(GzDecoder::new(file)).lines();
    Some(lines.map(|line| parse(line.expect("a line")).expect("a decimal key")).collect())
}
