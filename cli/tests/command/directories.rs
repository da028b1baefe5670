//! Directories, and empty files.

use std::fs;

use crate::harness::{Sandbox, gzip, model, packets, pcap};

fn with_directory() -> Sandbox {
    let sandbox = Sandbox::new();
    fs::create_dir_all(sandbox.path("day/old")).unwrap();
    sandbox
}

#[test]
fn a_directory_is_its_captures_in_natural_order() {
    let (sandbox, all) = (with_directory(), packets(50, 10, 1));
    let names = ["cap", "cap1", "cap02.gz", "cap9", "cap10"].map(|name| format!("day/{name}"));
    for (name, part) in names.iter().zip(all.chunks(10)) {
        // A stray byte earns a warning, which shows the order.
        let file = [pcap(part), vec![1]].concat();
        sandbox.write(name, if name.ends_with("gz") { gzip(&file) } else { file });
    }
    sandbox.write("day/README", "Notes").write("day/.hidden", pcap(&all)).write("day/cap11", "");
    sandbox.write("day/old/cap", pcap(&all)).write("day/sun", "snoop\0\0\0");
    sandbox.run("flows --save day/saved day").succeeded();

    let run = sandbox.run("flows --format csv day");
    assert_eq!(run.table(), model(&all));
    let places = names.map(|name| run.stderr.find(&format!("{name}: the capture is cut")).unwrap());
    assert!(places.is_sorted(), "{}", run.stderr);
    for words in ["passed over 3 names", "cap11: it is empty", "editcap -F pcapng day/sun"] {
        assert!(run.stderr.contains(words), "{}", run.stderr);
    }
}

#[test]
fn a_directory_without_captures_is_its_snapshots() {
    let (sandbox, all) = (with_directory(), packets(50, 10, 1));
    for (index, part) in all.chunks(25).enumerate() {
        sandbox.pipe(&format!("flows --save day/{index} -"), &pcap(part)).succeeded();
    }
    assert_eq!(sandbox.run("flows --format csv day").table(), model(&all));
}

#[test]
fn an_empty_file_is_an_error_only_when_there_is_nothing_else() {
    let (sandbox, all) = (Sandbox::new(), packets(5, 2, 1));
    sandbox.write("full", pcap(&all)).write("empty", "").write("empty.gz", gzip(&[]));
    let run = sandbox.run("flows --format csv empty full empty.gz -");
    assert_eq!(run.table(), model(&all));
    assert_eq!(run.stderr.matches("it is empty").count(), 3, "{}", run.stderr);
    sandbox.run("flows empty empty.gz").failed(&["empty: it is empty"]);
}

#[test]
fn the_root_of_a_tree_points_to_its_subdirectories() {
    for command in ["monitor", "info"] {
        with_directory()
            .run(&format!("{command} day"))
            .failed(&["subdirectories, such as day/old"]);
    }
}
