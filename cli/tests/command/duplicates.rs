//! `flowtally monitor --name`, and snapshots that are given twice.

use flowtally::monitor::View;
use flowtally::{Monitor, Snapshot};
use testkit::{Flow, Packet};

use crate::groups::{number, rows};
use crate::harness::Sandbox;
use crate::intervals::capture_at;

/// Saves a snapshot of a packet at each of these milliseconds.
fn save(sandbox: &Sandbox, file: &str, flags: &str, times: &[u64]) {
    let args = format!("monitor --view proto {flags} --save - - > {file}");
    sandbox.pipe(&args, &capture_at(times.iter().copied())).succeeded();
}

/// The packets that were counted, and the warnings.
fn merge(sandbox: &Sandbox, script: &str) -> (u64, Vec<String>) {
    let run = sandbox.shell(&format!("export TZ=UTC; {script} -f json"), &[]);
    let warnings = run.stderr.lines().filter_map(|line| line.strip_prefix("flowtally: warning: "));
    (rows(&run).iter().map(|row| number(row, "packets")).sum(), warnings.map(Into::into).collect())
}

#[test]
fn a_named_snapshot_is_counted_once_however_it_comes() {
    let sandbox = Sandbox::new();
    save(&sandbox, "east", "--name east -i 1s", &[1000, 1500]);
    save(&sandbox, "smaller", "--name east -i 1s -m 8KiB", &[1000, 1500]);
    for (script, file) in [
        ("flowtally monitor east east", "east"),
        ("flowtally monitor -i 1h east smaller", "smaller"),
        ("cat east east | flowtally monitor -i 1s -", "standard input"),
    ] {
        let warning = format!(
            "{file}: the snapshot of 'east' for 1970-01-01 00:00:01 to 00:00:02 UTC was given \
             twice, and is counted once"
        );
        assert_eq!(merge(&sandbox, script), (2, vec![warning]));
    }
}

#[test]
fn other_probes_other_times_and_unnamed_snapshots_are_added() {
    let sandbox = Sandbox::new();
    save(&sandbox, "east", "--name east -i 1s", &[1000, 2000]);
    save(&sandbox, "west", "--name west -i 1s", &[1000, 2000]);
    save(&sandbox, "unnamed", "-i 1s", &[1000]);
    assert_eq!(merge(&sandbox, "flowtally monitor east west unnamed unnamed"), (6, vec![]));
}

#[test]
fn snapshots_without_a_time_are_added() {
    let views = View::parse_list("proto").unwrap();
    let monitor = Monitor::builder().views(&views).name("east").build().unwrap();
    let packet = Packet::new(Flow::new("192.0.2.1:1", "198.51.100.1:2", 17), 100);
    monitor.add_frames(0, flowtally::flow::LinkType::Ethernet, [(&packet.frame[..], 100)]).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("east", monitor.save().unwrap());
    assert_eq!(merge(&sandbox, "flowtally monitor east east"), (2, vec![]));
}

#[test]
fn overlaps_lose_nothing_and_get_a_warning() {
    let sandbox = Sandbox::new();
    save(&sandbox, "before", "--name east -i 1min", &[61_000]);
    save(&sandbox, "restarted", "--name east -i 1min", &[62_000, 63_000]);
    save(&sandbox, "hour", "--name east -i 1h", &[61_000, 62_000, 63_000, 200_000]);
    for (files, packets) in [("before restarted", 3), ("hour before", 5), ("before hour", 5)] {
        let (counted, warnings) = merge(&sandbox, &format!("flowtally monitor {files}"));
        assert_eq!((counted, warnings.len()), (packets, 1), "{files}");
        assert!(warnings[0].contains("'east'") && warnings[0].contains("both are counted"));
    }
    assert_eq!(merge(&sandbox, "flowtally monitor before restarted before restarted").0, 3);
}

#[test]
fn many_duplicates_get_a_few_warnings_and_a_count() {
    let sandbox = Sandbox::new();
    let times: Vec<_> = (1..=300).map(|second| second * 1000).collect();
    save(&sandbox, "east", "--name east -i 1s -m 4KiB", &times);
    let (packets, warnings) = merge(&sandbox, "flowtally monitor -i 1s east east");
    assert_eq!((packets, warnings.len()), (300, 6));
    assert!(warnings[5].starts_with("300 duplicate"), "{warnings:?}");
}

#[test]
fn a_merged_snapshot_has_only_the_name_that_it_is_given() {
    let sandbox = Sandbox::new();
    save(&sandbox, "east", "--name east -i 1s", &[1000, 2000]);
    for (flags, name) in
        [("", None), ("--name all", Some("all")), ("--name all -i 1s", Some("all"))]
    {
        sandbox.run(&format!("monitor {flags} --save sum east")).succeeded();
        assert_eq!(rows(&sandbox.run("info -f json sum"))[0]["name"].as_str(), name);
    }
}

#[test]
fn a_bad_name_is_refused() {
    for name in ["", "a\tb", &"é".repeat(128)] {
        let run = Sandbox::new().run(&format!("monitor --name '{name}' -"));
        assert!(run.code == Some(2) && run.stderr.contains("1 to 255 bytes"), "{run:?}");
    }
}
