//! What is printed, and where.

use testkit::{Flow, Packet};

use crate::harness::{Sandbox, assert_bounds, model, packets, pcap};

/// Three small IPv4 packets, a large IPv6 one and a frame that is not IP.
fn small_capture() -> Sandbox {
    let small = Packet::new(Flow::new("192.0.2.1:443", "198.51.100.7:50000", 6), 100);
    let large = Packet::new(Flow::new("[2001:db8::1]:0", "[2001:db8::2]:0", 253), 900);
    let not_ip = Packet { frame: vec![0xff; 14], ..small.clone() };
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&[small.clone(), large, not_ip, small.clone(), small]));
    sandbox
}

#[test]
fn tables_are_aligned_and_totals_go_to_standard_error() {
    let run = small_capture().run("flows capture");
    let expected = "\
src          dst           sport  dport  proto  packets  bytes   share
192.0.2.1    198.51.100.7    443  50000  tcp          3    300  75.00%
2001:db8::1  2001:db8::2       0      0  253          1    900  25.00%
";
    assert_eq!(run.succeeded(), expected);
    assert_eq!(
        run.stderr,
        "Read 5 frames (1300 bytes); 1 not IP.\nNot counted: 1 reserved (EtherType 0xffff).\n\
         2 flows: 4 packets, 1200 bytes.\n"
    );

    let expected = "\
src          dst          sport  dport  proto  estimate  at_least   share
2001:db8::1  2001:db8::2      0      0  253         900       900  75.00%
";
    assert_eq!(small_capture().run("top --by bytes --count 1 capture").succeeded(), expected);
}

#[test]
fn csv_and_json_have_the_same_fields() {
    let sandbox = small_capture();
    for (command, names, counts) in
        [("flows", ["packets", "bytes"], [3, 300]), ("top", ["estimate", "at_least"], [3, 3])]
    {
        let csv = sandbox.run(&format!("{command} --format csv capture"));
        let header = format!("src,dst,sport,dport,proto,{}\n", names.join(","));
        assert!(csv.succeeded().starts_with(&header));
        assert_eq!(csv.rows()[0], ("192.0.2.1,198.51.100.7,443,50000,6".into(), counts));

        let json = sandbox.run(&format!("{command} --format json capture"));
        let rows: Vec<serde_json::Value> = serde_json::from_str(json.succeeded()).unwrap();
        let first = serde_json::json!({
            "src": "192.0.2.1", "dst": "198.51.100.7", "sport": 443, "dport": 50000, "proto": 6,
            names[0]: counts[0], names[1]: counts[1],
        });
        assert_eq!((rows.len(), &rows[0]), (2, &first));
    }
}

#[test]
fn a_capture_without_packets_has_no_rows() {
    for command in ["top", "flows"] {
        let run =
            |format| Sandbox::new().pipe(&format!("{command} --format {format} -"), &pcap(&[]));
        assert_eq!(run("table").succeeded().lines().count(), 1);
        assert_eq!(run("csv").rows(), []);
        assert_eq!(run("json").succeeded(), "[\n]\n");
    }
}

#[test]
fn a_closed_pipe_ends_quietly_after_saving() {
    let (sandbox, all) = (Sandbox::new(), packets(20_000, 20_000, 1));
    let run = sandbox.shell("(flowtally flows --save s -; echo $? >&2) | head -1", &pcap(&all));
    assert_eq!(run.stderr, "0\n");
    assert_eq!(sandbox.run("flows --format csv s").table(), model(&all));
}

#[test]
fn top_finds_the_heaviest_among_more_flows_than_it_lists() {
    let all = packets(100_000, 30_000, 1);
    let (truth, capture) = (model(&all), pcap(&all));
    for (column, by) in [(0, "packets"), (1, "bytes")] {
        let args = format!("top --format csv --memory 16KiB --by {by} -");
        let top = Sandbox::new().pipe(&args, &capture).table();
        assert_bounds(&top, &truth, column);
        let mut heaviest: Vec<_> = truth.iter().collect();
        heaviest.sort_by_key(|(_, counts)| std::cmp::Reverse(counts[column]));
        assert!(heaviest[..10].iter().all(|(flow, _)| top.contains_key(*flow)));
    }
}

#[test]
fn top_warns_when_its_rows_are_mostly_noise() {
    let flow = |port: u16| Flow::new(&format!("192.0.2.1:{port}"), "198.51.100.7:80", 6);
    let flat: Vec<_> = (0..20_000).map(|port| Packet::new(flow(port), 100)).collect();
    for (memory, warns) in [("256", true), ("8MiB", false)] {
        let run = Sandbox::new().pipe(&format!("top --memory {memory} -"), &pcap(&flat));
        assert_eq!((run.code, run.stderr.contains("raise --memory")), (Some(0), warns), "{run:?}");
    }
}

#[test]
fn ctrl_c_on_a_live_capture_still_prints_its_counts() {
    // More than a pipe holds, so the command is reading when `cat` ends.
    let (sandbox, all) = (Sandbox::new(), packets(50_000, 100, 1));
    sandbox.write("capture", pcap(&all));
    let script = "mkfifo live; (cat capture; kill -INT $$) > live & \
                  exec flowtally flows --format csv - < live";
    let run = sandbox.shell(script, &[]);
    assert!(run.table() == model(&all) && run.stderr.contains("interrupted"), "{}", run.stderr);
}
