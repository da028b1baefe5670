//! The `flowtally` command on generated captures. It needs `cargo build --release` at the root,
//! GNU time and tshark. The captures, under 2 GB, are kept in benches/target.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use flowtally_bench::wanted;

const FLOWTALLY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/release/flowtally");
const MILLION: usize = 1_000_000;

/// The path of a capture, which is written only once.
fn kept(name: &str, write: impl FnOnce(File) -> io::Result<()>) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target").join(name);
    if !path.exists() {
        let unfinished = path.with_extension("part");
        let file = File::create(&unfinished).expect("a writable directory");
        write(file).expect("room on the disk");
        fs::rename(unfinished, &path).expect("a writable directory");
    }
    path
}

fn capture(packets: usize, flows: usize) -> PathBuf {
    let name = format!("{packets}-packets-{flows}-flows.pcap");
    kept(&name, |file| testkit::write_pcap(testkit::traffic(packets, flows, 1), file))
}

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    peak_bytes: f64,
}

/// The run of median time, with the output discarded.
fn measure(runs: usize, command: &[&str], capture: &Path) -> Cost {
    let run = |_| {
        let start = Instant::now();
        let mut timed = Command::new("time");
        timed.args(["-f", "%M"]).args(command).arg(capture).stdout(Stdio::null());
        let output = timed.output().expect("GNU time");
        let (seconds, said) =
            (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success(), "{command:?}: {said}");
        let kib: f64 = said.lines().last().and_then(|line| line.parse().ok()).expect("a size");
        Cost { seconds, peak_bytes: kib * 1024.0 }
    };
    let mut costs: Vec<_> = (0..runs).map(run).collect();
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    costs[runs / 2]
}

fn beside_tshark(capture: &Path) {
    // Every generated segment has the same sequence number, whose analysis takes quadratic time.
    let tshark = "tshark -n -q -z conv,tcp -z conv,udp \
                  -o tcp.analyze_sequence_numbers:false -o tcp.desegment_tcp_streams:false -r";
    let peer = measure(3, &tshark.split(' ').collect::<Vec<_>>(), capture);
    println!("\n| 1M packets, 10,000 flows | Seconds | Peak MiB | Speed over tshark's |");
    println!("|---|--:|--:|--:|");
    for (name, cost) in [
        ("flowtally monitor", measure(5, &[FLOWTALLY, "monitor"], capture)),
        ("flowtally flows", measure(5, &[FLOWTALLY, "flows"], capture)),
        ("flowtally top", measure(5, &[FLOWTALLY, "top"], capture)),
        ("tshark -n -q -z conv,tcp -z conv,udp", peer),
    ] {
        let (mib, speedup) = (cost.peak_bytes / f64::from(1 << 20), peer.seconds / cost.seconds);
        println!("| `{name}` | {:.3} | {mib:.0} | {speedup:.0} |", cost.seconds);
    }
}

fn growth(flow_counts: [usize; 2]) {
    println!("\n| Flows of one packet each | Seconds | Peak MiB | ns per flow | Bytes per flow |");
    println!("|--:|--:|--:|--:|--:|");
    for flows in flow_counts {
        let Cost { seconds, peak_bytes } =
            measure(3, &[FLOWTALLY, "flows", "--format", "csv"], &capture(flows, flows));
        let (mib, count) = (peak_bytes / f64::from(1 << 20), flows as f64);
        let (nanos, bytes) = (seconds * 1e9 / count, peak_bytes / count);
        println!("| {flows} | {seconds:.2} | {mib:.0} | {nanos:.0} | {bytes:.0} |");
    }
}

/// `flowtally monitor --interval 1s`, with the default views, on 100 packets a second.
fn replay() {
    println!("\n| Replayed in intervals of 1 s | Window | Seconds | Peak MiB | µs per interval |");
    println!("|---|--:|--:|--:|--:|");
    for (name, intervals, window) in
        [("An hour", 3600, "1s"), ("A day", 86_400, "1s"), ("An hour", 3600, "10s")]
    {
        let times = (0..).map(|tick| Duration::from_millis(10 * tick));
        let packets = times.zip(testkit::traffic(100 * intervals, 10_000, 1));
        let name_on_disk = format!("{intervals}-seconds.pcap");
        let capture = kept(&name_on_disk, |file| testkit::write_timed_pcap(packets, file));
        let command = [FLOWTALLY, "monitor", "--window", window, "--format", "csv"];
        let Cost { seconds, peak_bytes } = measure(1, &command, &capture);
        let (mib, micros) = (peak_bytes / f64::from(1 << 20), seconds * 1e6 / intervals as f64);
        println!("| {name} | {window} | {seconds:.2} | {mib:.1} | {micros:.0} |");
    }
}

fn main() {
    let flow_counts = [MILLION, 10 * MILLION];
    if wanted("tshark") {
        beside_tshark(&capture(MILLION, MILLION / 100));
    }
    if wanted("growth") {
        growth(flow_counts);
    }
    if wanted("replay") {
        replay();
    }
}
