//! Binds the committed header and links the shared library of the root workspace's release build.

use std::{env, path::Path};

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the checkout");
    let header = root.join("include/flowtally.h");
    println!("cargo::rerun-if-changed={}", header.display());
    bindgen::builder()
        .header(header.to_string_lossy())
        .allowlist_item("(flowtally|FLOWTALLY)_.*")
        .generate_comments(false)
        .derive_default(true)
        .generate()
        .expect("bindings for the header")
        .write_to_file(Path::new(&env::var("OUT_DIR").expect("Cargo sets it")).join("flowtally.rs"))
        .expect("a writable OUT_DIR");

    let library_dir = root.join("target/release");
    println!("cargo::rustc-link-search=native={}", library_dir.display());
    println!("cargo::rustc-link-lib=dylib=flowtally");
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", library_dir.display());
}
