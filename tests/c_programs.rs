//! Builds each program in c-tests/ against the real shared library, and runs it on every
//! instruction set. `C_TEST=name` picks one.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const LEVELS: &[&str] = if cfg!(target_arch = "aarch64") {
    &["portable", "neon"]
} else {
    &["portable", "avx2", "avx512"]
};

fn run(command: &mut Command) {
    let program = command.get_program().to_owned();
    let output = command.output().unwrap_or_else(|error| panic!("{program:?}: {error}"));
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{program:?}: {}\n{said}", output.status);
}

fn build(source: &Path) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    // Cargo puts the shared library beside the test binaries.
    let library_dir = env::current_exe().unwrap().parent().unwrap().to_owned();
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(source.file_stem().unwrap());
    let mut build = cc::Build::new();
    build.target(testkit::TARGET).host(testkit::HOST).opt_level(1).cargo_metadata(false);
    run(build
        .get_compiler()
        .to_command()
        .args(["-std=c11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-g", "-pthread", "-I"])
        .arg(root.join("include"))
        .arg(source)
        .arg("-o")
        .arg(&program)
        .arg("-L")
        .arg(&library_dir)
        .arg(format!("-Wl,-rpath,{}", library_dir.display()))
        .args(["-lflowtally", "-lm"]));
    program
}

/// Cargo's runner for this target, such as an emulator, also runs the C programs.
fn launcher(program: &Path) -> Command {
    let target = testkit::TARGET.to_uppercase().replace('-', "_");
    let runner = env::var(format!("CARGO_TARGET_{target}_RUNNER")).unwrap_or_default();
    let mut words = runner.split_whitespace().map(Path::new).chain([program]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}

#[test]
fn every_c_program_passes() {
    let only = env::var_os("C_TEST");
    let sources: Vec<_> = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("c-tests"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "c"))
        .filter(|path| only.is_none() || path.file_stem() == only.as_deref())
        .collect();
    assert!(!sources.is_empty(), "no C program was found");
    for source in sources {
        let program = build(&source);
        // A level that this processor lacks gives its best one.
        for level in LEVELS {
            // Cargo's search path could find the library of an older `cargo build` first.
            run(launcher(&program).env("FLOWTALLY_SIMD", level).env_remove("LD_LIBRARY_PATH"));
        }
    }
}

/// The samples in docs/embedding and docs/tasks.md need more than a C compiler, so the scripts in
/// .ci build those.
#[test]
fn every_c_sample_in_the_manual_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| !path.ends_with("tasks.md"));
    let mut samples = 0;
    for page in pages.chain([root.join("README.md")]).filter(|path| path.is_file()) {
        for block in fs::read_to_string(&page).unwrap().split("\n```c\n").skip(1) {
            let mut code = block.split("```").next().unwrap().to_owned();
            if !code.contains("int main(") {
                code += "int main(void) { return 0; }\n";
            }
            samples += 1;
            let name = format!("{}-{samples}.c", page.file_stem().unwrap().display());
            let source = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
            fs::write(&source, code).unwrap();
            run(launcher(&build(&source)).env_remove("LD_LIBRARY_PATH"));
        }
    }
    assert!(samples > 0, "no sample was found");
}
