//! A Rust program that links the C library shares our standard library, and must keep its panics.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

/// It makes a handle, and then panics in a file whose path is that of one of ours.
const HOST: &str = r#"
#[link(name = "flowtally", kind = "static")]
unsafe extern "C" {
    fn flowtally_pools_new(config: *const [u64; 2], out: *mut usize, why: usize) -> i32;
}

fn main() {
    assert_eq!(unsafe { flowtally_pools_new(&[16, 100], &mut 0, 0) }, 0);
    panic!("the host's own words");
}
"#;

#[test]
fn the_hosts_panics_are_untouched() {
    if testkit::TARGET != testkit::HOST {
        return testkit::say_skipped("the compiler does not run on the target");
    }
    let dir = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rust-host");
    fs::create_dir_all(dir.join("src")).unwrap();
    fs::write(dir.join("src/lib.rs"), HOST).unwrap();
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    // Cargo puts the archive beside the test binaries.
    rustc.arg("-L").arg(env::current_exe().unwrap().parent().unwrap());
    let built = rustc.args(["src/lib.rs", "-o", "host"]).current_dir(&dir).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));

    let ran = Command::new(dir.join("host")).env_remove("RUST_BACKTRACE").output().unwrap();
    let said = String::from_utf8_lossy(&ran.stderr);
    assert!(said.contains("src/lib.rs") && said.contains("the host's own words"), "{said:?}");
}
