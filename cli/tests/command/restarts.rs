//! `flowtally monitor --save PATTERN` where an earlier run has left files.

use crate::groups::{number, rows};
use crate::harness::Sandbox;
use crate::intervals::capture_at;

/// Runs each script in turn, with `save` as the command. Gives their warnings, the files that are
/// left and the packets in them.
fn after(scripts: &[&str]) -> (Vec<String>, String, u64) {
    let sandbox = Sandbox::new();
    sandbox.write("early", capture_at([1000, 61_000, 62_000]));
    sandbox.write("late", capture_at([62_500, 63_000, 63_500, 121_000]));
    sandbox.write("last", capture_at([64_000]));
    let save = "save() { TZ=UTC flowtally monitor --view proto --save out/%M.snap \"$@\"; }";
    let run = sandbox.shell(&format!("set -e; mkdir out; {save}; {}", scripts.join("; ")), &[]);
    run.succeeded();
    let warnings = run.stderr.lines().filter_map(|line| line.strip_prefix("flowtally: warning: "));
    let files = sandbox.shell("cd out; export LC_ALL=C; echo $(ls -A)", &[]).stdout;
    let packets = number(&rows(&sandbox.run("monitor -f json out"))[0], "packets");
    (warnings.map(Into::into).collect(), files.trim().into(), packets)
}

#[test]
fn a_restarted_probe_saves_beside_its_earlier_file() {
    for interval in ["1min", "1s"] {
        let runs = ["early", "late", "last"].map(|it| format!("cat {it} | save -i {interval} -"));
        let (warnings, files, packets) = after(&runs.each_ref().map(String::as_str));
        assert_eq!((files.as_str(), packets), ("00.snap 01.1.snap 01.2.snap 01.snap 02.snap", 8));
        assert_eq!(warnings.len(), 2, "{warnings:?}");
        assert!(warnings[0].starts_with("out/01.snap") && warnings[0].contains("out/01.1.snap"));
    }
}

#[test]
fn the_same_capture_again_changes_nothing() {
    for (script, warned) in [
        ("save -i 1min early", 0),
        ("save -i 1s early", 0),
        ("cat early | save -i 1min -", 2),
        ("cat early | save -i 1s -", 2),
    ] {
        let (warnings, files, packets) = after(&[script; 2]);
        assert_eq!((warnings.len(), files.as_str(), packets), (warned, "00.snap 01.snap", 3));
        assert!(warnings.iter().all(|text| text.contains("kept once")), "{warnings:?}");
    }
    let resized = after(&["save -i 1s early", "save -i 1min -m 8k early"]);
    assert_eq!(resized, (vec![], "00.snap 01.snap".into(), 3));
}

#[test]
fn a_stored_capture_replaces_other_counts_with_a_warning() {
    for script in [
        "save -i 1s early last",
        "save -i 1s early - <last",
        "cat last | save -i 1s --replay early -",
    ] {
        let (warnings, files, packets) = after(&["save -i 1s early", script]);
        assert_eq!((warnings.len(), files.as_str(), packets), (1, "00.snap 01.snap", 4));
        assert!(warnings[0].starts_with("out/01.snap: replaced"), "{warnings:?}");
    }
}
