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

    build_peers();
}

/// Compiles peers/, with every instruction this machine has. It needs Boost 1.81 and DPDK.
fn build_peers() {
    println!("cargo::rerun-if-changed=peers");
    let mut base = cc::Build::new();
    base.opt_level(3).flag("-march=native").define("NDEBUG", None).warnings_into_errors(true);
    base.clone().cpp(true).std("c++17").file("peers/boost_map.cpp").compile("boost_peers");

    let dpdk = pkg_config::Config::new().cargo_metadata(false).probe("libdpdk");
    for dir in dpdk.expect("DPDK's development files").include_paths {
        base.flag("-isystem").flag(dir);
    }
    base.define("_GNU_SOURCE", None).flag("-includerte_config.h").files([
        "peers/dpdk_eal.c",
        "peers/dpdk_flows.c",
        "peers/dpdk_hash.c",
        "peers/dpdk_member.c",
    ]);
    base.compile("dpdk_peers");
    for library in ["rte_hash", "rte_member", "rte_eal"] {
        println!("cargo::rustc-link-lib={library}");
    }
}
