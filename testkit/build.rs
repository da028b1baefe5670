//! Tells the tests which platforms Cargo is building on and for.

fn main() {
    for name in ["HOST", "TARGET"] {
        println!("cargo::rustc-env={name}={}", std::env::var(name).expect("Cargo sets it"));
    }
    println!("cargo::rerun-if-changed=build.rs");
}
