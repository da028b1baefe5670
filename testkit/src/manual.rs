//! The manual's Rust samples, as doctests.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {
        $(
            #[cfg(doctest)]
            #[doc = include_str!(concat!("../../", $path))]
            mod $name {}
        )*

        #[test]
        fn every_page_with_a_sample_is_listed() {
            let docs = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs")).unwrap();
            for page in docs.map(|entry| entry.unwrap().path()).filter(|page| page.is_file()) {
                let has_sample = std::fs::read_to_string(&page).unwrap().contains("\n```rust");
                assert!(!has_sample || [$($path),*].iter().any(|path| page.ends_with(path)), "{page:?}");
            }
        }
    };
}

pages! {
    braids: "docs/braids.md",
    flows: "docs/flows.md",
    histogram: "docs/histogram.md",
    ingest: "docs/ingest.md",
    monitor: "docs/monitor.md",
    ranges: "docs/ranges.md",
    sketch: "docs/sketch.md",
    tinytable: "docs/tinytable.md",
    topk: "docs/topk.md",
}
