//! Real captures against the tables that tshark gives for them.

use std::fs;
use std::path::PathBuf;

use crate::harness::{Sandbox, Table, as_exact_top, assert_bounds, parse_csv};

fn for_each_capture(check: impl Fn(&Sandbox, &Table)) {
    let Some(data) = testkit::data_dir() else { return };
    let mut checked = 0;
    for entry in fs::read_dir(data.join("captures")).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        let expected = fs::read_to_string(data.join(format!("expected/{name}.csv"))).unwrap();
        println!("{name}");
        let sandbox = Sandbox::new();
        std::os::unix::fs::symlink(entry.path(), sandbox.path("capture")).unwrap();
        check(&sandbox, &parse_csv(&expected).into_iter().collect());
        checked += 1;
    }
    assert!(checked > 0);
}

const MEASURES: [(usize, &str); 2] = [(0, "packets"), (1, "bytes")];

#[test]
fn flows_gives_every_row() {
    for_each_capture(|sandbox, expected| {
        for (column, by) in MEASURES {
            let run = sandbox.run(&format!("flows --format csv --by {by} capture"));
            assert_eq!(&run.table(), expected);
            assert!(run.rows().is_sorted_by(|a, b| a.1[column] >= b.1[column]));
            assert!(!run.stderr.contains("cut off"), "{}", run.stderr);
        }
    });
}

#[test]
fn top_is_exact_with_ample_memory() {
    for_each_capture(|sandbox, expected| {
        for (column, by) in MEASURES {
            let run = sandbox.run(&format!("top --format csv --by {by} --count 2000 capture"));
            assert_eq!(run.table(), as_exact_top(expected, column));
            assert!(run.rows().is_sorted_by(|a, b| a.1[0] >= b.1[0]));
        }
    });
}

#[test]
fn top_keeps_its_bounds_with_little_memory() {
    for_each_capture(|sandbox, expected| {
        for (column, by) in MEASURES {
            let top =
                sandbox.run(&format!("top --format csv --by {by} --memory 512 capture")).table();
            assert_eq!(top.len(), expected.len().min(10));
            assert_bounds(&top, expected, column);
        }
    });
}

/// The inputs in a folder of `as-saved`, without their tables.
fn as_saved(folder: &str, expected_count: usize) -> Vec<PathBuf> {
    let Some(data) = testkit::data_dir() else { return Vec::new() };
    let entries = fs::read_dir(data.join("as-saved").join(folder)).unwrap();
    let mut inputs: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    inputs.retain(|path| path.extension().is_none_or(|extension| extension != "csv"));
    assert!(inputs.len() >= expected_count);
    inputs
}

#[test]
fn captures_as_equipment_saves_them_give_their_tables() {
    for (folder, count, flags) in [("read", 43, ""), ("tunnels", 5, "--inner")] {
        for input in as_saved(folder, count) {
            let stem = input.file_name().unwrap().to_str().unwrap().split('.').next().unwrap();
            let expected = fs::read_to_string(input.with_file_name(format!("{stem}.csv"))).unwrap();
            let run =
                Sandbox::new().run(&format!("flows --format csv {flags} '{}'", input.display()));
            assert_eq!(run.table(), parse_csv(&expected).into_iter().collect(), "{stem}");
            assert!(run.stderr.contains("Read 4 frames"), "{stem}: {}", run.stderr);
        }
    }
}

#[test]
fn captures_of_other_tools_are_named() {
    for input in as_saved("name-the-format", 2) {
        let name = if input.ends_with("netmon.cap") { "NetMon" } else { "Solaris snoop" };
        Sandbox::new().run(&format!("flows '{}'", input.display())).failed(&[name, "editcap -F"]);
    }
}
