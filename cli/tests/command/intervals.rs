//! `flowtally monitor --interval` on files.

use std::collections::BTreeMap;
use std::time::Duration;

use flowtally::{Monitor, Snapshot};
use testkit::{Flow, Packet};

use crate::groups::{number, rows};
use crate::harness::{Run, Sandbox};

/// A capture with a packet of 100 bytes at each of these milliseconds.
pub fn capture_at(times: impl IntoIterator<Item = u64>) -> Vec<u8> {
    let packet = Packet::new(Flow::new("192.0.2.1:1", "198.51.100.1:2", 17), 100);
    let timed = times.into_iter().map(|time| (Duration::from_millis(time), packet.clone()));
    let mut bytes = Vec::new();
    testkit::write_timed_pcap(timed, &mut bytes).unwrap();
    bytes
}

/// Each row's start, end and packets.
fn timeline(run: &Run) -> String {
    let describe =
        |row: &serde_json::Value| format!("{}-{}:{}", row["start"], row["end"], row["packets"]);
    rows(run).iter().map(describe).collect::<Vec<_>>().join(" ")
}

const MONITOR: &str = "monitor --view proto -f json";

#[test]
fn each_second_has_the_totals_that_tshark_gives() {
    // Sums of `tshark -T fields -e frame.time_epoch -e frame.len`, from tshark 4.0.
    let expected = [
        [7138, 481_137],
        [21_841, 1_457_618],
        [24_559, 1_637_249],
        [14_044, 936_695],
        [7343, 489_330],
        [4976, 331_753],
        [2657, 176_984],
        [24, 1596],
    ];
    let Some(data) = testkit::data_dir() else { return };
    let capture = data.join("captures/echo-connections.pcap.gz");
    let mut seconds = BTreeMap::<u64, [u64; 2]>::new();
    for row in rows(&Sandbox::new().run(&format!("{MONITOR} -i 1s '{}'", capture.display()))) {
        let [packets, bytes] = seconds.entry(number(&row, "start")).or_default();
        (*packets, *bytes) = (*packets + number(&row, "packets"), *bytes + number(&row, "bytes"));
    }
    assert_eq!(seconds, (1_627_225_020..).zip(expected).collect());
}

#[test]
fn intervals_start_at_multiples_and_windows_slide_out_over_a_gap() {
    // The last packet comes a century later.
    let capture = capture_at([10_999, 11_000, 11_500, 12_000, 3_200_000_000_000]);
    for (flags, expected) in [
        ("", "10.999-3200000000:5"),
        ("-i 1s", "10-11:1 11-12:2 12-13:1 3200000000-3200000001:1"),
        ("-i 500ms", "10.5-11:1 11-11.5:1 11.5-12:1 12-12.5:1 3200000000-3200000000.5:1"),
        ("--window 2s", "10-11:1 10-12:3 11-13:3 12-14:1 3199999999-3200000001:1"),
    ] {
        let run = Sandbox::new().pipe(&format!("{MONITOR} {flags} -"), &capture);
        assert_eq!(timeline(&run), expected, "{flags}");
    }
}

#[test]
fn late_packets_count_in_the_open_interval_but_files_are_merged_by_time() {
    let sandbox = Sandbox::new();
    let run = sandbox.pipe(&format!("{MONITOR} -i 1s -"), &capture_at([1000, 2900, 1999, 2100]));
    assert_eq!(timeline(&run), "1-2:1 2-3:3");
    assert!(run.stderr.contains("warning: 1 late packet "), "{}", run.stderr);

    sandbox.write("a", capture_at([2000, 4000])).write("b", capture_at([1000, 2500, 3000]));
    let run = sandbox.run(&format!("{MONITOR} -i 1s a b"));
    assert_eq!(timeline(&run), "1-2:1 2-3:2 3-4:1 4-5:1");
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn each_interval_is_saved_once_and_goes_back_to_its_time() {
    let sandbox = Sandbox::new();
    sandbox.write("a", capture_at([1000, 2000, 2500, 61_000])).write("b", capture_at([2000, 3000]));
    let script = "export TZ=EST5
        flowtally monitor --view proto --window 5s --save 'a-%H%M/%S.snap' a >/dev/null &&
        flowtally monitor --view proto -i 1s --save - b >b.snap && echo a-*/*";
    let names = "a-1900/01.snap a-1900/02.snap a-1901/01.snap\n";
    assert_eq!(sandbox.shell(script, &[]).succeeded(), names);
    for (args, expected) in [
        ("a-1900/02.snap", "2-3:2"),
        ("a-*/* b.snap", "1-62:6"),
        ("-i 1s b.snap a-*/*", "1-2:1 2-3:3 3-4:1 61-62:1"),
        ("-i 1min b a-*/*", "0-60:5 60-120:1"),
        ("-i 1s - <b.snap", "2-3:1 3-4:1"),
    ] {
        let run = sandbox.run(&format!("monitor -f json {args}"));
        assert_eq!(timeline(&run), expected, "{args}");
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
}

#[test]
fn intervals_that_get_one_name_are_merged() {
    let sandbox = Sandbox::new();
    sandbox.write("a", capture_at([1000, 2000, 2500, 61_000, 63_000]));
    let script =
        "for name in all %M; do TZ=UTC flowtally monitor --view src -i 1s -w $name a; done";
    sandbox.shell(script, &[]).succeeded();
    for (name, expected) in [("all", "1-64:5"), ("00", "1-3:3"), ("01", "61-64:2")] {
        assert_eq!(timeline(&sandbox.run(&format!("monitor -f json {name}"))), expected);
    }
}

#[test]
fn a_full_disk_is_reported_and_counting_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.write("a", capture_at([1000, 2000, 3000])).write("2", "precious");
    // The file size limit fails a write as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 0; flowtally {MONITOR} -i 1s --save %s a");
    let run = sandbox.shell(&script, &[]);
    assert_eq!((run.code, run.stderr.matches("counting goes on").count()), (Some(1), 1), "{run:?}");
    assert!(run.stderr.contains("1: cannot save: File too large"), "{}", run.stderr);
    assert_eq!(timeline(&Run { code: Some(0), ..run }), "1-2:1 2-3:1 3-4:1");
    assert_eq!((sandbox.read("2"), sandbox.file_count()), (b"precious".to_vec(), 2));
}

#[test]
fn a_reader_that_leaves_ends_the_run_quietly_but_not_the_saving() {
    let sandbox = Sandbox::new();
    sandbox.write("a", capture_at((0..3000).map(|second| second * 1000)));
    for save in ["", "--save all"] {
        let script = format!("(flowtally {MONITOR} -m 8k -i 1s {save} a; echo $? >&2) | head -1");
        let said = sandbox.shell(&script, &[]).stderr;
        assert!(said.ends_with("0\n") && !said.contains("flowtally:"), "{said}");
    }
    assert_eq!(timeline(&sandbox.run("monitor -f json all")), "0-3000:3000");
}

#[test]
fn damage_ends_the_run_with_what_came_before_it() {
    let damaged = [capture_at([1000, 2000]), vec![0xff; 64]].concat();
    let run = Sandbox::new().pipe(&format!("{MONITOR} -i 1s -"), &damaged);
    run.failed(&["damaged"]);
    assert_eq!(timeline(&Run { code: Some(0), ..run }), "1-2:1 2-3:1");
}

#[test]
fn a_late_snapshot_replaces_no_earlier_file() {
    let sandbox = Sandbox::new();
    sandbox.write("in.pcap", capture_at([0, 1000, 2000]));
    sandbox.run("monitor -i 1s --save part-%s in.pcap").succeeded();
    let parts = ["part-0", "part-1", "part-2", "part-0"].map(|name| sandbox.read(name)).concat();
    sandbox.pipe("monitor -i 1s --save sum-%s -", &parts).succeeded();
    let frames = ["sum-0", "sum-1", "sum-2"]
        .map(|name| Monitor::load(&sandbox.read(name)).unwrap().stats(0).unwrap().frames);
    assert_eq!(frames, [1, 1, 2]);
}

#[test]
fn a_save_into_a_closed_pipe_fails_the_run() {
    // The capture is sent only once the pipe's reader has come and gone.
    let script = "mkfifo gone; (: <gone; cat) | flowtally monitor --save gone -";
    let run = Sandbox::new().shell(script, &capture_at([0]));
    assert!(run.code == Some(1) && run.stderr.contains("gone"), "{}", run.stderr);
}
