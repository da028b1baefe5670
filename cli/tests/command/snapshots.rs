//! Saving, and snapshots as inputs.

use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

use flowtally::flow::{FlowKey, LinkType};
use flowtally::sketch::{Counters, Hash, Kind, OnFailure};
use flowtally::{Sketch, Snapshot, Tally, Unit, snapshot};
use testkit::Packet;

use crate::harness::{Sandbox, as_exact_top, gzip, model, packets, pcap};

/// Three probes' captures, `a`, `b` and `c`, and all their packets.
fn probes() -> (Sandbox, Vec<Packet>) {
    let (sandbox, all) = (Sandbox::new(), packets(3000, 200, 1));
    for (name, part) in ["a", "b", "c"].into_iter().zip(all.chunks(1000)) {
        sandbox.write(name, pcap(part));
    }
    (sandbox, all)
}

fn key_of(packet: &Packet) -> FlowKey {
    FlowKey::parse(LinkType::Ethernet, &packet.frame).unwrap()
}

#[test]
fn flows_adds_up_snapshots_and_captures() {
    let (sandbox, all) = probes();
    sandbox.run("flows --save a.snap a").succeeded();
    sandbox.run("flows --by bytes --save b.snap b").succeeded();
    sandbox.write("b.snap", gzip(&sandbox.read("b.snap")));
    assert_eq!(sandbox.run("flows --format csv a.snap c b.snap").table(), model(&all));

    sandbox.run("flows --save a.snap a.snap b c").succeeded();
    assert_eq!(sandbox.run("flows --format csv a.snap").table(), model(&all));
}

#[test]
fn top_takes_its_settings_from_a_snapshot_wherever_it_stands() {
    let (sandbox, all) = probes();
    let script = "flowtally top --by bytes --memory 2MiB --save a.snap a >/dev/null &&
        flowtally top --by bytes --memory 2MiB --save - b |
        flowtally top --format csv --count 5000 c - a.snap";
    assert_eq!(sandbox.shell(script, &[]).table(), as_exact_top(&model(&all), 1));
}

#[test]
fn a_mismatch_names_the_file_and_the_difference() {
    let (sandbox, _) = probes();
    for args in
        ["top --save plain", "top --by bytes --save volume", "top --memory 64k --save small"]
    {
        sandbox.run(&format!("{args} a")).succeeded();
    }
    sandbox.run("flows --save exact a").succeeded();
    let seeded = Sketch::builder().memory_bytes(1 << 20).top_k(8).seed(7);
    let seeded = seeded.kind(Kind::Conservative).build().unwrap();
    sandbox.write("seeded", seeded.save().unwrap());

    sandbox.run("top plain volume").failed(&["volume: ", "packets", "bytes"]);
    sandbox.run("top --by packets volume").failed(&["volume: ", "packets", "bytes"]);
    sandbox.run("top plain small").failed(&["small: ", "memory", "64 KiB", "1 MiB"]);
    sandbox.run("top --memory 1MiB small").failed(&["small: ", "memory", "64 KiB", "1 MiB"]);
    sandbox.run("top plain seeded").failed(&["seeded: ", "seed 7, not 0"]);
    sandbox.run("top exact").failed(&["exact: ", "flowtally flows"]);
    sandbox.run("flows plain").failed(&["plain: ", "flowtally top"]);
}

#[test]
fn top_and_other_programs_read_each_other() {
    let (sandbox, all) = probes();
    sandbox.run("top --save ours a b c").succeeded();
    let ours = Sketch::load(&sandbox.read("ours")).unwrap();
    let count = all.iter().filter(|packet| packet.flow == all[0].flow).count() as u64;
    assert_eq!(ours.get(key_of(&all[0]).as_bytes()), Ok(count));
    assert_eq!(ours.stats().unit, Unit::Packets);

    // Other settings, no unit, a list too short for the capture, and a key that is no flow.
    let builder = || Sketch::builder().memory_bytes(3 << 20).rows(3).seed(9);
    let mut theirs = builder().top_k(2).build().unwrap();
    theirs.add(key_of(&all[0]).as_bytes(), 1).unwrap();
    theirs.add(b"a name", 1_000_000).unwrap();
    sandbox.write("theirs", theirs.save().unwrap());
    let run = sandbox.run("top --format csv --count 200 theirs a b c");
    assert_eq!(run.table(), as_exact_top(&model(all.iter().chain(&all[..1])), 0));
    assert!(run.stderr.contains("left out 1 key"), "{}", run.stderr);

    let mut listless = builder().build().unwrap();
    listless.add(key_of(&all[0]).as_bytes(), 1).unwrap();
    sandbox.write("listless", listless.save().unwrap());
    sandbox.run("top listless").failed(&["listless: ", "top_k"]);
}

#[test]
fn a_snapshot_that_is_cut_or_changed_is_refused() {
    let (sandbox, _) = probes();
    for command in ["top", "flows"] {
        sandbox.run(&format!("{command} --save whole a")).succeeded();
        let mut bytes = sandbox.read("whole");
        let mut cuts = vec![5, 24, bytes.len() / 2, bytes.len() - 1];
        let mut end = snapshot::peek(&bytes).unwrap().len as usize;
        while end < bytes.len() {
            cuts.push(end);
            end += snapshot::peek(&bytes[end..]).unwrap().len as usize;
        }
        for cut in cuts {
            let run = sandbox.write("bad", &bytes[..cut]).run(&format!("{command} bad"));
            run.failed(&["bad: ", "cut short"]);
        }
        bytes[100] ^= 1;
        sandbox.write("bad", bytes).run(&format!("{command} bad")).failed(&["bad: ", "checksum"]);
    }
}

#[test]
fn a_full_disk_spares_the_old_snapshot_and_the_rows() {
    let (sandbox, _) = probes();
    sandbox.write("old.snap", "precious");
    for command in ["top", "flows"] {
        // The file size limit fails a write as a full disk does.
        let script = format!("trap '' XFSZ; ulimit -f 1; flowtally {command} --save old.snap a");
        let run = sandbox.shell(&script, &[]);
        run.failed(&["old.snap: cannot save", "too large"]);
        assert!(run.stdout.lines().count() > 10);
        assert_eq!((sandbox.read("old.snap"), sandbox.file_count()), (b"precious".to_vec(), 4));
    }
}

#[test]
fn a_bad_place_to_save_is_refused_before_any_input_is_read() {
    let (sandbox, all) = probes();
    sandbox.run("top --save nowhere/x missing").failed(&["nowhere/x: ", "No such file"]);
    sandbox.run("top --save . missing").failed(&["directory"]);
    sandbox.run("flows --save a b").failed(&["a: ", "holds a capture"]);
    assert_eq!(sandbox.read("a"), pcap(&all[..1000]));
}

#[test]
fn saving_keeps_links_permissions_and_pipes() {
    let (sandbox, all) = probes();
    sandbox.write("target", "old");
    fs::set_permissions(sandbox.path("target"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("target", sandbox.path("link")).unwrap();
    sandbox.run("flows --save link a b c").succeeded();
    assert_eq!(sandbox.run("flows --format csv target").table(), model(&all));
    assert_eq!(fs::metadata(sandbox.path("target")).unwrap().permissions().mode() & 0o777, 0o640);

    let script = "mkfifo pipe; flowtally flows --save pipe a b c >/dev/null &
        flowtally flows --format csv pipe";
    assert_eq!(sandbox.shell(script, &[]).table(), model(&all));
    assert!(fs::metadata(sandbox.path("pipe")).unwrap().file_type().is_fifo());
}

#[test]
fn a_seed_is_saved_and_must_match() {
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&packets(1000, 100, 1)));
    let alone = sandbox.run("top --format csv --seed 7 --save seven capture").table();
    assert_eq!(sandbox.run("top --format csv seven").table(), alone);
    sandbox.run("top --seed 8 seven").failed(&["seven", "seed"]);
}

#[test]
fn saving_follows_a_link_to_a_file_that_is_not_there_yet() {
    let (sandbox, all) = (Sandbox::new(), packets(1000, 100, 1));
    let script = "mkdir d; ln -s ../real d/link; flowtally flows --save d/link -";
    sandbox.shell(script, &pcap(&all)).succeeded();
    assert!(sandbox.path("d/link").is_symlink());
    assert_eq!(sandbox.run("flows --format csv real").table(), model(&all));
}

#[test]
fn top_warns_of_a_snapshot_whose_list_is_too_short() {
    let sandbox = Sandbox::new();
    sandbox.pipe("top --save s -", &pcap(&packets(1000, 100, 1))).succeeded();
    for (count, warns) in [(1024, false), (1025, true)] {
        let run = sandbox.run(&format!("top --count {count} s"));
        assert_eq!((run.code, run.stderr.contains("lists at most")), (Some(0), warns), "{run:?}");
    }
}

#[test]
fn a_refused_merge_gives_both_values_of_any_setting() {
    let sandbox = Sandbox::new();
    let plain = Sketch::builder().memory_bytes(1 << 16).top_k(16).unit(Unit::Packets);
    sandbox.write("plain", plain.build().unwrap().save().unwrap());
    let shaped = Counters::Pools(Default::default(), OnFailure::Ignore);
    for (other, difference) in [
        (plain.kind(Kind::Conservative), "kind Conservative Update, not Count-Min"),
        (plain.counters(Counters::Fixed32), "counters fixed32, not adaptive"),
        (plain.counters(shaped), "shape [4, 0, 1] with on_failure ignore, not adaptive"),
        (plain.rows(2), "rows 2, not 4"),
        (plain.memory_bytes(65_792), "(65792 bytes), not 64 KiB (65536 bytes)"),
        (plain.hash(Hash::Tabulation { max_key_len: 37 }), "max_key_len 37, not rapid"),
        (plain.removable(true), "removable true, not false"),
        (plain.unit(Unit::Bytes), "unit bytes, not packets"),
    ] {
        sandbox.write("other", other.build().unwrap().save().unwrap());
        sandbox.run("top plain other").failed(&["other: ", difference]);
    }
}
