//! The committed header is what cbindgen makes of src/ffi, put in reading order.
//!
//! cbindgen writes all constants, then all types, then all calls. This regroups its declarations
//! into [`SECTIONS`]. Each starts with its handle, and goes on in the order of its source files.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fs};

/// Each section's title, and its files in src/ffi.
const SECTIONS: &[(&str, &[&str])] = &[
    ("Statuses", &["status"]),
    ("Units, allocators and entries", &["types"]),
    ("Monitor", &["monitor/mod", "monitor/add", "monitor/read", "monitor/snapshot"]),
    ("Frames and flow keys", &["flow/key", "flow/link", "flow/parse", "flow/burst"]),
    ("TopK", &["topk"]),
    ("Sketch", &["sketch/config", "sketch/mod", "sketch/bulk"]),
    ("Histogram", &["histogram/mod", "histogram/sweep"]),
    ("TinyTable", &["tinytable/mod", "tinytable/fetch"]),
    ("Braids", &["braids/config", "braids/mod"]),
    ("Pools", &["pools"]),
    ("Ranges", &["ranges"]),
    ("Ingest", &["ingest/config", "ingest/mod"]),
    ("Writers of an ingest", &["ingest/writer"]),
    ("Snapshots", &["snapshot"]),
    ("Version, instruction set and seeds", &["library"]),
];

const WIDTH: usize = 100;
const HEADER: &str = "include/flowtally.h";

const OPENING: &str = r#"
#ifndef FLOWTALLY_H
#define FLOWTALLY_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
"#;

const CLOSING: &str = r#"
#ifdef __cplusplus
} /* extern "C" */
#endif

#endif /* FLOWTALLY_H */
"#;

fn path(from_root: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(from_root)
}

fn read(from_root: &str) -> String {
    fs::read_to_string(path(from_root)).unwrap()
}

/// The library's names in `code`, in order.
fn names(code: &str) -> impl Iterator<Item = &str> {
    let words = code.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| word.to_lowercase().starts_with("flowtally_"))
}

/// The names that a source file exports, in order.
fn exports(file: &str) -> Vec<String> {
    let source = read(&format!("src/ffi/{file}.rs"));
    let items = source.lines().filter(|line| line.starts_with("pub "));
    items.filter_map(|line| names(line).next()).map(String::from).collect()
}

/// The name that a C declaration declares.
fn declared(declaration: &str) -> &str {
    let line = declaration.lines().find(|line| !line.starts_with(['/', ' '])).unwrap();
    let is_call = line.contains('(') && !line.starts_with(['#', 't']);
    let name =
        if is_call { names(line.split('(').next().unwrap()).last() } else { names(line).next() };
    name.unwrap()
}

fn is_handle(declaration: &str) -> bool {
    declaration.contains("typedef struct") && !declaration.contains('{')
}

/// Puts each comment that fits on one line there. cbindgen gives every comment three or more.
fn compact(declaration: &str) -> String {
    let lines: Vec<&str> = declaration.lines().collect();
    let (mut rest, mut text) = (&lines[..], String::new());
    while let [line, after @ ..] = rest {
        rest = after;
        text += line;
        if let [sentence, end, after @ ..] = after
            && (line.trim(), end.trim()) == ("/**", "*/")
            && sentence.len() + "/** */".len() - " *".len() <= WIDTH
        {
            rest = after;
            text += &format!("{} */", &sentence.trim()[1..]);
        }
        text += "\n";
    }
    text
}

fn heading(title: &str) -> String {
    format!("/* {:=<1$} */", format!("==== {title} "), WIDTH - "/*  */".len())
}

fn generate() -> String {
    let mut config = cbindgen::Config::from_file(path("cbindgen.toml")).unwrap();
    let mut header = config.header.take().unwrap() + "\n" + OPENING;
    let builder = cbindgen::Builder::new().with_config(config).with_src(path("src/ffi/mod.rs"));
    let mut unordered = Vec::new();
    builder.generate().unwrap().write(&mut unordered);
    let unordered = String::from_utf8(unordered).unwrap();
    let mut unplaced: BTreeMap<_, _> =
        unordered.trim().split("\n\n").map(|text| (declared(text), text)).collect();

    for (title, files) in SECTIONS {
        let names = files.iter().flat_map(|file| exports(file));
        let mut declarations: Vec<_> =
            names.map(|name| unplaced.remove(name.as_str()).expect(&name)).collect();
        declarations.sort_by_key(|declaration| !is_handle(declaration));
        header += &format!("\n{}\n", heading(title));
        header.extend(declarations.iter().map(|text| format!("\n{}", compact(text))));
    }
    assert!(unplaced.is_empty(), "add the files of {:?} to SECTIONS", unplaced.keys());
    header + CLOSING
}

#[test]
fn the_committed_header_is_current() {
    let fresh = generate();
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(path(HEADER), &fresh).unwrap();
    }
    assert!(
        read(HEADER) == fresh,
        "{HEADER} is stale: run `UPDATE_HEADER=1 cargo test --test header`"
    );
}

#[test]
fn statuses_come_first_then_the_monitor_and_each_handle_is_in_one_piece() {
    let header = generate();
    let sections: Vec<Vec<&str>> =
        (header.strip_suffix(CLOSING).unwrap().split("/* ==== ").skip(1))
            .map(|section| section.trim().split("\n\n").skip(1).collect())
            .collect();
    assert_eq!(declared(sections[0][1]), "FLOWTALLY_OK");

    let handles: Vec<_> = sections.iter().filter(|section| is_handle(section[0])).collect();
    assert_eq!(declared(handles[0][0]), "flowtally_monitor");
    for section in handles {
        let prefix = format!("{}_", declared(section[0]));
        let strays = (sections.iter().filter(|&other| other != section).flatten())
            .map(|declaration| declared(declaration).to_lowercase())
            // A call that makes an ingest or a writer stands with what it makes.
            .filter(|name| !name.ends_with("_ingest") && !name.ends_with("_writer"))
            .filter(|name| name.starts_with(&prefix));
        assert_eq!(strays.collect::<Vec<_>>(), [""; 0]);
    }
}
