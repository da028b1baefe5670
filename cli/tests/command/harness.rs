//! Running the command, and a plain map to check it against.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::{fs, thread};

use flate2::{Compression, write::GzEncoder};
use tempfile::TempDir;
use testkit::Packet;

pub const FLOWTALLY: &str = env!("CARGO_BIN_EXE_flowtally");

/// The first five CSV columns, and the last two.
pub type Table = BTreeMap<String, [u64; 2]>;

/// An empty directory in which the command runs.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(&self.0).unwrap().count()
    }

    pub fn run(&self, args: &str) -> Run {
        self.pipe(args, &[])
    }

    pub fn pipe(&self, args: &str, input: &[u8]) -> Run {
        self.shell(&format!("exec flowtally {args}"), input)
    }

    /// Runs a script in which each process may have 256 MiB.
    pub fn shell(&self, script: &str, input: &[u8]) -> Run {
        let directory = std::path::Path::new(FLOWTALLY).parent().unwrap().display();
        let cap = if cfg!(target_os = "linux") { "ulimit -v 262144" } else { ":" };
        let mut child = Command::new("sh")
            .args(["-c", &format!("PATH='{directory}':$PATH; {cap}; {script}")])
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let Output { status, stdout, stderr } = thread::scope(|scope| {
            // The command may refuse its input before it has read it all.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let [stdout, stderr] = [stdout, stderr].map(|text| String::from_utf8_lossy(&text).into());
        Run { code: status.code(), stdout, stderr }
    }
}

#[derive(Debug)]
#[must_use]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub fn succeeded(&self) -> &str {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        &self.stdout
    }

    /// The CSV rows in their order.
    #[track_caller]
    pub fn rows(&self) -> Vec<(String, [u64; 2])> {
        parse_csv(self.succeeded())
    }

    #[track_caller]
    pub fn table(&self) -> Table {
        let rows = self.rows();
        let table: Table = rows.iter().cloned().collect();
        assert_eq!(table.len(), rows.len(), "a flow has two rows");
        table
    }

    /// Checks for a failure with one line that mentions each of `words`.
    #[track_caller]
    pub fn failed(&self, words: &[&str]) {
        assert_eq!((self.code, self.stderr.lines().count()), (Some(1), 1), "{}", self.stderr);
        assert!(words.iter().all(|word| self.stderr.contains(word)), "{words:?}: {}", self.stderr);
    }
}

pub fn parse_csv(text: &str) -> Vec<(String, [u64; 2])> {
    let row = |line: &str| {
        let fields: Vec<_> = line.split(',').collect();
        assert_eq!(fields.len(), 7, "{line}");
        (fields[..5].join(","), [5, 6].map(|column| fields[column].parse().unwrap()))
    };
    text.lines().skip(1).map(row).collect()
}

/// The packets and bytes of each flow.
pub fn model<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Table {
    let mut table = Table::new();
    for Packet { flow, wire_len, .. } in packets {
        let (from, to, protocol) = (flow.source, flow.destination, flow.protocol);
        let name = format!("{},{},{},{},{protocol}", from.ip(), to.ip(), from.port(), to.port());
        let [packets, bytes] = table.entry(name).or_default();
        (*packets, *bytes) = (*packets + 1, *bytes + u64::from(*wire_len));
    }
    table
}

/// What `top` prints when it makes no error: one column of `table`, twice.
pub fn as_exact_top(table: &Table, column: usize) -> Table {
    table.iter().map(|(flow, counts)| (flow.clone(), [counts[column]; 2])).collect()
}

#[track_caller]
pub fn assert_bounds(top: &Table, truth: &Table, column: usize) {
    for (flow, &[estimate, at_least]) in top {
        let count = truth[flow][column];
        assert!((at_least..=estimate).contains(&count), "{flow}: {at_least}, {count}, {estimate}");
    }
}

pub fn packets(count: usize, flows: usize, seed: u64) -> Vec<Packet> {
    testkit::traffic(count, flows, seed).collect()
}

pub fn pcap(packets: &[Packet]) -> Vec<u8> {
    let mut bytes = Vec::new();
    testkit::write_pcap(packets.iter().cloned(), &mut bytes).unwrap();
    bytes
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
