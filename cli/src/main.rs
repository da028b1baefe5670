//! The `flowtally` command.

#![forbid(unsafe_code)]

mod args;
mod capture;
mod compare;
mod completions;
mod digits;
mod exact;
mod fallible;
mod flows;
mod groups;
mod help;
mod info;
mod input;
mod message;
mod mismatch;
mod monitor;
mod output;
mod readable;
mod report;
mod save;
mod size;
mod top;
mod tunnels;
mod values;

use std::process::ExitCode;

use args::{Command, Misuse};
use clap::Parser;

fn main() -> ExitCode {
    match run(&Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            message::say(format_args!("flowtally: {error:#}"));
            ExitCode::from(if error.is::<Misuse>() { 2 } else { 1 })
        }
    }
}

fn run(command: &Command) -> anyhow::Result<()> {
    if let Some(common) = command.common() {
        common.check_inner()?;
    }
    match command {
        Command::Monitor(args) => monitor::run(args),
        Command::Top(args) => top::run(args),
        Command::Flows(args) => flows::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Info(args) => info::run(args),
        Command::Completions { shell } => completions::run(*shell),
    }
}
