//! `--inner` in every subcommand, and in its snapshots.

use testkit::{Flow, MAC_ADDRESSES, Packet};

use crate::harness::{Sandbox, pcap};

/// One packet from 192.0.2.1, in IP in IP from 192.0.2.2, in IP in IP from 192.0.2.3.
fn with_tunnel() -> Sandbox {
    let from = |host| Flow::new(&format!("192.0.2.{host}:1"), "198.51.100.1:2", 17);
    let wrap = |inner: Vec<u8>, host| [from(host).ip_header(4, inner.len() as u16), inner].concat();
    let packet = [2, 3].into_iter().fold(from(1).packet(0), wrap);
    let frame = [&MAC_ADDRESSES[..], &from(1).ether_type(), &packet].concat();
    let sandbox = Sandbox::new();
    sandbox.write("tunnel", pcap(&[Packet { flow: from(1), wire_len: 100, frame }]));
    sandbox
}

/// Each with the command that reads its snapshots.
const COMMANDS: [(&str, &str); 5] = [
    ("monitor --view flow", "monitor"),
    ("top -m 1k", "top"),
    ("flows", "flows"),
    ("flows --view src", "flows"),
    ("compare -m 1k", "flows"),
];

#[test]
fn a_snapshot_holds_the_flows_at_its_depth_and_passes_the_depth_on() {
    let sandbox = with_tunnel();
    for (command, reader) in COMMANDS {
        for (flag, host) in [("", 3), ("--inner=1", 2), ("--inner", 1)] {
            sandbox.run(&format!("{command} --save saved {flag} tunnel")).succeeded();
            sandbox.run(&format!("{command} --save saved tunnel saved")).succeeded();
            let run = sandbox.run(&format!("{reader} -f json saved"));
            let rows = crate::groups::rows(&run);
            let count = &rows[0][if reader == "top" { "estimate" } else { "packets" }];
            assert!(rows.len() == 1 && *count == 2, "{command} {flag}: {run:?}");
            assert_eq!(rows[0]["src"], format!("192.0.2.{host}"), "{command} {flag}");
        }
    }
}

#[test]
fn inner_and_outer_snapshots_are_never_mixed() {
    let sandbox = with_tunnel();
    for (command, _) in COMMANDS {
        sandbox.run(&format!("{command} --save outer tunnel")).succeeded();
        sandbox.run(&format!("{command} --inner --save inner tunnel")).succeeded();
        sandbox.write("joined", [sandbox.read("inner"), sandbox.read("outer")].concat());
        for inputs in ["outer inner", "inner outer", "joined", "--inner outer", "--inner=0 inner"] {
            let run = sandbox.run(&format!("{command} {inputs}"));
            run.failed(&["inner flows (--inner)", "outer flows (no --inner)"]);
        }
    }
}

#[test]
fn a_depth_without_its_equals_sign_is_explained() {
    let sandbox = with_tunnel();
    for (command, _) in COMMANDS {
        let run = sandbox.run(&format!("{command} --inner 2 tunnel"));
        assert!(run.stderr.contains("write --inner=2"), "{run:?}");
    }
    sandbox.write("2", sandbox.read("tunnel"));
    sandbox.run("flows --inner 2").succeeded();
}

#[test]
fn a_file_that_ends_after_its_mark_is_cut_short() {
    let sandbox = with_tunnel();
    for command in ["top", "flows"] {
        sandbox.run(&format!("{command} --inner --save whole tunnel")).succeeded();
        let whole = sandbox.read("whole");
        sandbox.write("cut", &whole[..flowtally::snapshot::peek(&whole).unwrap().len as usize]);
        sandbox.run(&format!("{command} cut")).failed(&["cut: ", "cut short"]);
    }
}
