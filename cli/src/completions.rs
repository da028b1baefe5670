//! `flowtally completions`, and the test that writes its scripts and the man pages.
//!
//! Both are kept in the tree, so that a build for another processor can install them.

use std::io::{self, Write};

use anyhow::{Context, Result};

use crate::args::Shell;

pub fn run(shell: Shell) -> Result<()> {
    let script = match shell {
        Shell::Bash => include_str!("../completions/flowtally.bash"),
        Shell::Zsh => include_str!("../completions/_flowtally"),
        Shell::Fish => include_str!("../completions/flowtally.fish"),
    };
    io::stdout().write_all(script.as_bytes()).context("cannot print the script")
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::ffi::OsString;
    use std::path::Path;
    use std::{env, fs};

    use clap::CommandFactory;
    use clap_complete::Shell::{Bash, Fish, Zsh};
    use clap_mangen::Man;

    use crate::args::Command;

    fn files_in(directory: &Path) -> BTreeMap<OsString, Vec<u8>> {
        let entries = fs::read_dir(directory).unwrap().map(Result::unwrap);
        entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect()
    }

    fn assert_current(name: &str, generate: impl Fn(&Path)) {
        let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        if env::var_os("UPDATE_MANUAL").is_some() {
            generate(&kept);
        }
        let fresh = tempfile::tempdir().unwrap();
        generate(fresh.path());
        let is_current = files_in(&kept) == files_in(fresh.path());
        assert!(is_current, "run `UPDATE_MANUAL=1 cargo test --bin flowtally`");
    }

    #[test]
    fn the_scripts_are_current() {
        assert_current("completions", |directory| {
            for shell in [Bash, Zsh, Fish] {
                clap_complete::generate_to(shell, &mut Command::command(), "flowtally", directory)
                    .unwrap();
            }
        });
    }

    #[test]
    fn the_man_pages_are_current() {
        assert_current("man", |directory| {
            let mut root = Command::command().disable_help_subcommand(true);
            root.build();
            for command in root.get_subcommands().chain([&root]) {
                let (page, mut roff) = (Man::new(command.clone()).source("flowtally"), Vec::new());
                page.render(&mut roff).unwrap();
                // All that follows the flags in the help is examples, each on a line of its own.
                let roff = String::from_utf8(roff).unwrap();
                let roff = roff.replace(".SH EXTRA\nExamples:\n", ".SH EXAMPLES\n.nf\n");
                fs::write(directory.join(page.get_filename()), roff).unwrap();
            }
        });
    }
}
