//! `flowtally compare`.

use std::process::Command;

use flowtally::flow::{FlowKey, LinkType};
use flowtally::{Sketch, Tally};
use serde_json::Value;
use testkit::{Packet, exact_counts};

use crate::harness::{Run, Sandbox, model, packets, pcap};

fn rows(run: &Run) -> Vec<Value> {
    serde_json::from_str(run.succeeded()).unwrap()
}

fn figure(row: &Value, name: &str) -> f64 {
    row[name].as_f64().unwrap()
}

fn named<'a>(rows: &'a [Value], structure: &str) -> Vec<&'a Value> {
    rows.iter().filter(|row| row["structure"] == structure).collect()
}

#[test]
fn the_errors_are_those_of_the_structures() {
    let (sandbox, all) = (Sandbox::new(), packets(6000, 1500, 1));
    // With one IP version the replay's order is the capture's.
    let all: Vec<_> = all.into_iter().filter(|packet| packet.flow.source.is_ipv4()).collect();
    let args = "compare --format json --memory 16k,1k --save exact --plot plot.svg -";
    let rows = rows(&sandbox.pipe(args, &pcap(&all)));

    let key = |packet: &Packet| FlowKey::parse(LinkType::Ethernet, &packet.frame).unwrap();
    let keys: Vec<_> = all.iter().map(key).collect();
    let counts = exact_counts(&keys);
    for (row, bytes) in named(&rows, "sketch-adaptive").into_iter().zip([1 << 10, 16 << 10]) {
        let mut sketch = Sketch::builder().memory_bytes(bytes).build().unwrap();
        keys.iter().for_each(|key| sketch.add(key.as_bytes(), 1).unwrap());
        let error = |(key, &count): (&FlowKey, &u64)| {
            (sketch.get(key.as_bytes()).unwrap() - count) as f64 / count as f64
        };
        let mean = counts.iter().map(error).sum::<f64>() / counts.len() as f64;
        assert!(mean > 0.0 && (figure(row, "mean_error") / mean - 1.0).abs() < 1e-9, "{row}");
        assert_eq!(row["memory"], sketch.memory_bytes());
        assert_eq!(row["setting"], format!("memory_bytes={bytes}"));
    }

    let svg = String::from_utf8(sandbox.read("plot.svg")).unwrap();
    for (structure, len, is_exact) in [
        ("sketch-adaptive", 2, false),
        ("sketch-conservative", 2, false),
        ("sketch-fixed32", 2, false),
        ("histogram", 1, true),
        ("tinytable", 3, false),
        ("braids", 1, true),
    ] {
        let rows = named(&rows, structure);
        assert_eq!(
            (rows.len(), figure(rows[0], "wrong_flows") == 0.0),
            (len, is_exact),
            "{rows:?}"
        );
        assert!(figure(rows[0], "updates_per_second") > 0.0 && svg.contains(structure));
    }
    assert_eq!(sandbox.run("flows --format csv exact").table(), model(&all));
}

#[test]
fn the_advice_is_the_smallest_that_is_accurate_enough_and_compiles() {
    let sandbox = Sandbox::new();
    sandbox.write("capture", pcap(&packets(2000, 1000, 1)));
    for (by, max_error) in [("packets", 0.0), ("bytes", 0.01), ("bytes", 1e6)] {
        let args =
            format!("--by {by} --max-error {max_error} --memory 512,64k --format json capture");
        let run = sandbox.run(&format!("compare {args}"));
        let mut rows = rows(&run);
        rows.retain(|row| figure(row, "mean_error") <= max_error);
        let best = rows.iter().min_by_key(|row| row["memory"].as_u64()).unwrap();
        let advice = &run.stderr[run.stderr.find("/*").unwrap()..run.stderr.find("Read ").unwrap()];
        let best = format!("%: {}, ", best["structure"].as_str().unwrap());
        assert!(advice.contains(&best) && advice.contains("every flow: histogram"), "{advice}");

        sandbox.write("advice.c", format!("#include <flowtally.h>\n{advice}"));
        let mut compiler = Command::new("cc");
        compiler.args(["-std=c11", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-I../include"]);
        assert!(compiler.arg(sandbox.path("advice.c")).status().unwrap().success(), "{advice}");
    }
}

#[test]
fn listing_the_heaviest_is_judged_by_the_list() {
    let (sandbox, all) = (Sandbox::new(), packets(60_000, 20_000, 1));
    let run = sandbox.pipe("compare -f json --memory 1k,64k,1M --max-error 2% -", &pcap(&all));
    let rows = rows(&run);
    let topk = named(&rows, "topk");
    assert!(topk.len() == 2 && figure(topk[0], "mean_error") > 0.02, "{topk:?}");
    for words in ["left out topk", "heaviest flows: topk, 6", "flowtally_topk_config heaviest"] {
        assert!(run.stderr.contains(words), "{words}: {}", run.stderr);
    }

    // Where every flow has one packet, so little memory lists only collisions.
    let run = sandbox.pipe("compare --memory 32k -", &pcap(&packets(60_000, 60_000, 1)));
    assert!(run.succeeded().contains("No topk lists the heaviest flows"), "{run:?}");
}

#[test]
fn snapshots_are_replayed_and_a_structure_that_overflows_is_left_out() {
    let sandbox = Sandbox::new();
    let huge = Packet { wire_len: u32::MAX, ..packets(1, 1, 1).remove(0) };
    sandbox.pipe("flows --save exact -", &pcap(&[huge.clone(), huge])).succeeded();
    let run = sandbox.run("compare --by bytes --memory 1k --format json exact");
    assert_eq!(figure(named(&rows(&run), "sketch-adaptive")[0], "mean_error"), 0.0);
    assert!(named(&rows(&run), "sketch-fixed32").is_empty());
    assert!(run.stderr.contains("left out sketch-fixed32"), "{}", run.stderr);

    sandbox.pipe("compare -", &pcap(&[])).failed(&["no IP flows"]);
}
