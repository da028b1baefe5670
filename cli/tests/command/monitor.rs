//! `flowtally monitor` over whole inputs, and `flowtally flows --view`.

use std::fs;

use testkit::{Flow, Packet};

use crate::groups::{VIEWS, assert_agree, groups, name_of, number, rows, sums};
use crate::harness::{Sandbox, Table, model, packets, parse_csv, pcap};

fn with_flood() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("flood", include_bytes!("../../../samples/flood.pcap"));
    sandbox
}

/// Checks both commands' answers for every view against the sums of `flows`.
fn assert_views_agree(sandbox: &Sandbox, input: &str, flows: &Table) {
    let views = VIEWS.map(|(view, _)| format!("--view '{view}'")).join(" ");
    let exact = rows(&sandbox.run(&format!("flows {views} -f json {input}")));
    let listed = rows(&sandbox.run(&format!("monitor {views} -m 4MiB -n 2000 -f json {input}")));
    for (view, grouping) in VIEWS {
        let [exact, listed] =
            [&exact, &listed].map(|all| all.iter().filter(|it| it["view"] == view));
        let (truth, unit) =
            (sums(flows, grouping), if view.ends_with("bytes") { "bytes" } else { "packets" });
        assert_eq!(groups(exact.clone()), truth, "{view}");
        assert_agree(&groups(listed.clone()), &truth);
        assert!(listed.clone().all(|row| row["estimate"] == row[unit]), "{view}");
        for rows in [exact, listed] {
            assert!(rows.is_sorted_by(|a, b| number(a, unit) >= number(b, unit)), "{view}");
        }
    }
}

#[test]
fn views_agree_with_the_expected_table_of_every_capture() {
    let Some(data) = testkit::data_dir() else { return };
    let captures: Vec<_> =
        fs::read_dir(data.join("captures")).unwrap().map(Result::unwrap).collect();
    assert!(!captures.is_empty());
    for capture in captures {
        let name = capture.file_name().into_string().unwrap();
        println!("{name}");
        let expected = fs::read_to_string(data.join(format!("expected/{name}.csv"))).unwrap();
        let (path, flows) = (capture.path(), parse_csv(&expected).into_iter().collect());
        assert_views_agree(&Sandbox::new(), &format!("'{}'", path.display()), &flows);
    }
}

#[test]
fn views_agree_with_a_plain_map() {
    let (sandbox, all) = (Sandbox::new(), packets(5000, 900, 1));
    assert_views_agree(sandbox.write("capture", pcap(&all)), "capture", &model(&all));
}

#[test]
fn the_default_views_name_the_victim_and_the_scanner() {
    let run = with_flood().run("monitor -n 1 -f json flood");
    let rows = rows(&run);
    let first: Vec<_> = rows.iter().map(|row| (name_of(row), number(row, "estimate"))).collect();
    assert_eq!(first[1..3], [("203.0.113.66,,,,".into(), 508), (",192.0.2.80,,,".into(), 3000)]);
    assert_eq!(first[3], (",,,443,6".into(), 3000));
    assert!((2400..3600).contains(&number(&rows[2], "distinct")), "{}", rows[2]);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn tcp_flags_select_packets_but_not_saved_flows() {
    let (sandbox, view) = (with_flood(), "--view 'proto flags=syn,!ack' -f json");
    for command in ["monitor", "flows --save all"] {
        let rows = rows(&sandbox.run(&format!("{command} {view} flood")));
        assert_eq!(groups(&rows), [(",,,,6".into(), [3508, 3508 * 60, 0])].into());
    }
    sandbox.run(&format!("flows {view} all")).failed(&["all: ", "TCP flags"]);
    for view in ["", "--view 'dst/16 distinct=sport'"] {
        let [saved, direct] = ["all", "flood"].map(|it| sandbox.run(&format!("flows {view} {it}")));
        assert_eq!(saved.succeeded(), direct.succeeded());
    }
}

#[test]
fn each_format_is_as_documented() {
    let sandbox = with_flood();
    let run = |args: &str| {
        let views = "--view 'dst/24 by=bytes proto=udp' --view 'proto,dport distinct=proto'";
        let run = sandbox.shell(&format!("TZ=UTC flowtally {args} {views} -n 1 flood"), &[]);
        run.succeeded().to_owned()
    };
    let expected = "\
view,start,end,src,dst,sport,dport,proto,estimate,packets,bytes,distinct
dst/24 by=bytes proto=udp,1735732800,1735732809.995,,198.51.100.0/24,,,,243430,332,243430,
\"proto,dport distinct=proto\",1735732800,1735732809.995,,,,443,6,3000,3000,180000,1
";
    assert_eq!(run("monitor -f csv"), expected);
    let expected = "\
2025-01-01 12:00:00 to 12:00:09.995 UTC: 5508 packets, 1.76 MB; 551 pps, 1.41 Mbit/s

[dst/24 by=bytes proto=udp] top 1 of about 2 groups, by bytes
dst              packets   bytes   pps  bit/s   share
198.51.100.0/24      332  243 kB  33.2  195 k  79.30%

[proto,dport distinct=proto] top 1 of about 153 groups, by packets
dport  proto  packets   bytes  pps  bit/s  distinct   share
  443  tcp       3000  180 kB  300  144 k         1  54.47%
";
    assert_eq!(run("monitor"), expected);
    let expected = "\
src,dst,sport,dport,proto,packets,bytes,distinct,view
,198.51.100.0/24,,,,332,243430,,dst/24 by=bytes proto=udp
,,,443,6,3000,180000,1,\"proto,dport distinct=proto\"
";
    assert_eq!(run("flows -f csv"), expected);
    let expected = "\
[dst/24 by=bytes proto=udp]
dst              packets   bytes   share
198.51.100.0/24      332  243430  79.30%

[proto,dport distinct=proto]
dport  proto  packets   bytes  distinct   share
  443  tcp       3000  180000         1  54.47%
";
    assert_eq!(run("flows"), expected);
}

#[test]
fn rows_near_the_threshold_get_a_warning_whose_advice_works() {
    let flow = |port: u16| Flow::new(&format!("192.0.2.1:{port}"), "198.51.100.7:80", 6);
    let flat: Vec<_> = (0..3000).map(|port| Packet::new(flow(port), 100)).collect();
    for (memory, warns) in [("256KiB", true), ("8MiB", false)] {
        let run =
            Sandbox::new().pipe(&format!("monitor --view 'flow; dst' -m {memory} -"), &pcap(&flat));
        let warnings: Vec<_> = run.stderr.lines().filter(|line| line.contains("warning")).collect();
        assert_eq!((run.code, warnings.len()), (Some(0), usize::from(warns)), "{run:?}");
        assert!(warnings.iter().all(|it| it.contains("'flow'") && it.contains("raise --memory")));
    }
}

#[test]
fn a_count_that_the_memory_cannot_hold_gives_the_rows_that_it_can() {
    let sandbox = with_flood();
    for (flags, least) in [
        ("--view flow", 3658),
        ("--view flow -m 8KiB", 32),
        ("--view flow -m 25KiB --by bytes", 100),
        ("--view 'src distinct=dst' -m 8KiB", 8),
    ] {
        let rows = rows(&sandbox.run(&format!("monitor -n 1,000,000 -f json {flags} flood")));
        assert!((least..=2 * least).contains(&rows.len()), "{flags}: {}", rows.len());
    }
}

#[test]
fn snapshots_add_up_and_supply_the_settings() {
    let (sandbox, all) = (Sandbox::new(), packets(3000, 60, 1));
    for (name, part) in ["a", "b", "c"].into_iter().zip(all.chunks(1000)) {
        sandbox.write(name, pcap(part));
    }
    let script = "save() { flowtally monitor --view src --by bytes --seed 7 --save - $@; }
        (save a; save -m 150KiB b) | flowtally monitor -n 100 -f json c -";
    let rows = rows(&sandbox.shell(script, &[]));
    assert_eq!(groups(&rows), sums(&model(&all), VIEWS[1].1));
    assert!(rows.iter().all(|row| row["estimate"] == row["bytes"]));
}

#[test]
fn a_mismatch_gives_both_values() {
    let sandbox = with_flood();
    sandbox.run("monitor --view src --save ours flood").succeeded();
    for (flags, difference) in [
        ("--view dst", "views 'src', not 'dst'"),
        ("--view src --by bytes", "'src' by packets, not bytes"),
        ("--view src --seed 7", "seed 0, not 7"),
        ("--view src --inner=2", "outer flows (no --inner), not inner flows (--inner=2)"),
    ] {
        sandbox.run(&format!("monitor {flags} ours")).failed(&["ours: ", difference]);
        sandbox.run(&format!("monitor {flags} --save theirs flood")).succeeded();
        sandbox.run("monitor theirs ours").failed(&["ours: ", difference]);
    }
    sandbox.run("top ours").failed(&["`flowtally monitor`"]);
    sandbox.run("top --inner --save sketch flood").succeeded();
    sandbox.run("monitor sketch").failed(&["`flowtally top`"]);
}

#[test]
fn a_bad_input_or_setting_prints_nothing() {
    let sandbox = with_flood();
    for (args, code, cause) in [
        ("-f json flood missing", 1, "missing: "),
        ("-f json -i 1s missing", 1, "missing: "),
        ("--view dst/33 flood", 2, "prefix"),
        ("--memory 256 flood", 1, "--memory 256 B"),
        ("--interval 2s --window 5s flood", 2, "not a multiple"),
        ("--interval 1ms --window 1d flood", 1, "--window"),
        ("--listen :9464 flood", 2, "a host and a port"),
        ("--save 100% flood", 1, "strftime"),
        ("--save new/ flood", 1, "add a file's name"),
        ("--save %F/ -i 1s flood", 1, "add a file's name"),
        ("--window 20d -m 4KiB flood", 1, "lengthen --interval"),
        ("--save flood flood", 1, "holds a capture"),
    ] {
        let run = sandbox.run(&format!("monitor {args}"));
        assert!(
            run.code == Some(code) && run.stdout.is_empty() && run.stderr.contains(cause),
            "{run:?}"
        );
    }
}

#[test]
fn limits_are_checked_against_a_snapshots_settings() {
    let sandbox = with_flood();
    sandbox.run("monitor --view proto -m 2KiB --save small flood").succeeded();
    for (flags, refusal) in
        [("-m 2KiB", "--memory 2 KiB is too little"), ("--window 1d -i 1min", "--window")]
    {
        for inputs in ["small", "flood small", "- <small"] {
            let run = sandbox.run(&format!("monitor {flags} -f json {inputs}"));
            assert_eq!(rows(&run)[0]["view"], "proto");
        }
        sandbox.run(&format!("monitor {flags} flood")).failed(&[refusal]);
    }
}

#[test]
fn a_view_that_is_given_twice_has_its_rows_once() {
    for command in ["monitor", "flows"] {
        let run =
            with_flood().run(&format!("{command} --view 'src;SRC' --view src -n 1 -f json flood"));
        assert_eq!(rows(&run).len(), 1, "{command}");
    }
}
