//! `flowtally info`.

use std::fs;

use flowtally::{Monitor, Snapshot};
use serde_json::json;

use crate::groups::rows;
use crate::harness::{Sandbox, gzip};
use crate::intervals::capture_at;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/stored");

/// `snap` has two snapshots, of two packets and of one.
fn with_snapshots() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("capture", capture_at([1000, 1500, 2100]));
    let flags = r#"--name 'a "b", c\é' --view 'src; dst/24' --seed 7 -b bytes -m 64k -i 1s"#;
    sandbox.run(&format!("monitor {flags} --save - capture > snap")).succeeded();
    sandbox
}

#[test]
fn each_format_is_as_documented() {
    let sandbox = with_snapshots();
    let listed = rows(&sandbox.run("info -f json snap"));
    let sizes: Vec<_> = listed.iter().map(|row| row["size"].as_u64().unwrap()).collect();
    assert_eq!(sizes.iter().sum::<u64>(), sandbox.read("snap").len() as u64);
    let expected = json!({
        "file": "snap", "kind": "monitor", "version": 1, "size": sizes[0], "name": r#"a "b", c\é"#,
        "start": 1, "end": 2, "views": "src; dst/24", "unit": "bytes", "total": 200, "packets": 2,
        "bytes": 200, "settings": {"memory_bytes": 65536, "k": 32, "inner": 0, "seed": 7},
    });
    assert_eq!((&listed[0], listed.len()), (&expected, 2));

    let (settings, size) = ("memory_bytes=65536 k=32 inner=0 seed=7", sizes[0]);
    let expected = format!(
        r#"file,kind,version,size,name,start,end,views,unit,total,packets,bytes,settings
snap,monitor,1,{size},"a ""b"", c\é",1,2,src; dst/24,bytes,200,2,200,{settings}
"#
    );
    let run = sandbox.run("info -f csv snap");
    assert!(run.succeeded().starts_with(&expected), "{run:?}");

    let expected = format!(
        r#"file      snap
kind      monitor, format version 1, {size} B
name      a "b", c\é
time      1970-01-01 00:00:01 to 00:00:02 UTC
views     src; dst/24
unit      bytes
total     2 packets, 200 bytes
settings  {settings}

file      snap
"#
    );
    let run = sandbox.shell("TZ=UTC flowtally info snap", &[]);
    assert!(run.succeeded().starts_with(&expected), "{run:?}");
}

#[test]
fn every_stored_snapshot_agrees_with_its_stored_answers() {
    let listed = rows(&Sandbox::new().run(&format!("info -f json '{STORED}'")));
    assert_eq!(2 * listed.len(), fs::read_dir(STORED).unwrap().count());
    for row in listed {
        let (file, kind) = (row["file"].as_str().unwrap(), row["kind"].as_str().unwrap());
        assert!(file.starts_with(&format!("{STORED}/{kind}-")), "{row}");
        assert_eq!(row["size"], fs::metadata(file).unwrap().len());
        let answers = fs::read_to_string(file.replace(".snapshot", ".answers")).unwrap();
        let mut compared = 0;
        for (name, answer) in answers.lines().filter_map(|line| line.split_once(": ")) {
            let of_row = row.get(name).filter(|_| ["total", "unit"].contains(&name));
            let ours = row["settings"].get(name).or(of_row);
            if let Some(ours) = ours.filter(|_| answer != "Unspecified") {
                let ours = ours.to_string().replace(['"', '-'], "");
                assert_eq!(ours, answer.to_lowercase(), "{name} of {file}");
                compared += 1;
            }
        }
        assert!(compared > 0 || ["monitor", "pools"].contains(&kind), "{file}");
    }
}

#[test]
fn what_a_snapshot_lacks_is_null() {
    let sandbox = Sandbox::new();
    sandbox.write("a\tb", Monitor::builder().build().unwrap().save().unwrap());
    let row = &rows(&sandbox.run("info -f json a?b"))[0];
    assert!(["name", "start", "end"].iter().all(|&column| row[column].is_null()), "{row}");
    assert_eq!(row["file"], "a\tb");
}

#[test]
fn compressed_files_and_pipes_are_read_and_copied() {
    let sandbox = with_snapshots();
    let plain = sandbox.read("snap");
    sandbox.write("packed", gzip(&plain));
    let run = sandbox.pipe("info -f json --save all - packed", &gzip(&plain));
    let files: Vec<_> = rows(&run).iter().map(|row| row["file"].clone()).collect();
    assert_eq!(files, ["-", "-", "packed", "packed"]);
    assert_eq!(sandbox.read("all"), plain.repeat(2));

    // Unlike the other commands, it passes over a directory's captures.
    let run = sandbox.run("info -f json .");
    assert!(rows(&run).len() == 8 && run.stderr.contains("such as ./capture"), "{run:?}");
}

#[test]
fn anything_else_is_an_error_and_nothing_is_printed_or_saved() {
    let sandbox = with_snapshots();
    let whole = sandbox.read("snap");
    let changed = |offset: usize| {
        let mut bytes = whole.clone();
        bytes[offset] ^= 0x40;
        bytes
    };
    for (bytes, cause) in [
        (sandbox.read("capture"), "it is a capture"),
        (b"some text".into(), "not a flowtally snapshot"),
        (Vec::new(), "empty"),
        (whole[..whole.len() - 1].into(), "cut short"),
        (changed(100), "checksum"),
        (changed(12), "checksum"),
    ] {
        let run = sandbox.write("bad", bytes).run("info --save copy snap bad");
        run.failed(&["bad: ", cause]);
        assert!(run.stdout.is_empty() && !sandbox.path("copy").exists());
    }
    sandbox.run("info missing").failed(&["missing: "]);
    sandbox.shell("mkdir none; flowtally info none", &[]).failed(&["none: ", "no snapshot"]);
}
