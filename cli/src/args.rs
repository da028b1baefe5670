//! The command line.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use clap::builder::ArgPredicate::IsPresent;
use clap::{Args, Parser, ValueEnum, ValueHint, value_parser};
use flowtally::Unit;
use flowtally::flow::MAX_INNER;
use flowtally::monitor::View;

use crate::report::Format;
use crate::size::Size;
use crate::{help, values};

#[derive(Parser)]
#[command(name = "flowtally", version, about = help::ABOUT, long_about = help::DESCRIPTION)]
#[command(after_help = help::EXAMPLES)]
pub enum Command {
    /// The heaviest flows, hosts, networks and ports, in all or as time passes
    #[command(long_about = help::MONITOR, after_help = help::MONITOR_EXAMPLES)]
    Monitor(Monitor),
    /// The heaviest flows, from one sketch; monitor also shows hosts, ports and rates
    #[command(long_about = help::TOP, after_help = help::TOP_EXAMPLES)]
    Top(Top),
    /// Every flow, or every group of a view, with its exact packets and bytes
    #[command(after_help = help::FLOWS_EXAMPLES)]
    Flows(Flows),
    /// Each structure's memory, error and speed on this traffic, and the C settings of the smallest
    #[command(after_help = help::COMPARE_EXAMPLES)]
    Compare(Compare),
    /// What each snapshot holds: its kind, settings, views, time and totals
    #[command(after_help = help::INFO_EXAMPLES)]
    Info(Info),
    /// A script that lets a shell complete these commands and flags
    #[command(after_help = help::COMPLETIONS_EXAMPLES)]
    Completions {
        /// The shell that will read it
        #[arg(ignore_case = true)]
        shell: Shell,
    },
}

impl Command {
    pub fn common(&self) -> Option<&Common> {
        match self {
            Self::Monitor(Monitor { common, .. })
            | Self::Top(Top { common, .. })
            | Self::Flows(Flows { common, .. })
            | Self::Compare(Compare { common, .. }) => Some(common),
            Self::Info(_) | Self::Completions { .. } => None,
        }
    }
}

#[derive(Args)]
pub struct Common {
    /// pcap, pcapng or ERF captures, directories of them, and saved snapshots; compressed or not;
    /// - is standard input
    #[arg(value_name = "INPUT", required = true, value_hint = ValueHint::AnyPath)]
    pub inputs: Vec<PathBuf>,

    /// What makes a row heavy [default: packets, unless a snapshot decides]
    #[arg(short, long, value_name = "UNIT", ignore_case = true)]
    pub by: Option<By>,

    /// Count the flows inside tunnels, entering at most DEPTH of them [default: none, or as a
    /// snapshot did]
    #[arg(long, value_name = "DEPTH", num_args = 0..=1, require_equals = true)]
    #[arg(default_missing_value = INNERMOST.as_str())]
    #[arg(value_parser = value_parser!(u32).range(..=i64::from(MAX_INNER)))]
    pub inner: Option<u32>,

    /// How to print the rows
    #[arg(short, long, default_value = "table", ignore_case = true)]
    pub format: Format,

    /// Also save the counts as a snapshot; - sends it to standard output in place of the rows
    #[arg(short = 'w', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub save: Option<PathBuf>,
}

impl Common {
    /// The depth is optional, so the number in `--inner 2` is taken for an input.
    pub fn check_inner(&self) -> anyhow::Result<()> {
        let is_depth = |text: &&str| text.parse::<u8>().is_ok() && !Path::new(text).exists();
        if self.inner == Some(MAX_INNER)
            && let Some(depth) = self.inputs.iter().filter_map(|it| it.to_str()).find(is_depth)
        {
            let advice = format!("there is no file '{depth}'; for a depth, write --inner={depth}");
            anyhow::bail!(Misuse(advice));
        }
        Ok(())
    }
}

static INNERMOST: LazyLock<String> = LazyLock::new(|| MAX_INNER.to_string());

#[derive(Args)]
#[command(mut_arg("save", |arg| arg.help(help::MONITOR_SAVE)))]
pub struct Monitor {
    /// What to group by, such as src or 'dst/24 by=bytes'; may be repeated [default: 'flow; src;
    /// dst distinct=src; proto,dport', or a snapshot's]
    #[arg(long, value_name = "TEXT", value_parser = View::parse_list, long_help = help::VIEWS)]
    pub view: Vec<List<View>>,

    /// How many groups to show of each view
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = values::list_len)]
    pub count: u32,

    /// Memory for one view and one interval [default: 256KiB or a snapshot's, and more for a large
    /// --count]
    #[arg(short, long, value_name = "SIZE")]
    pub memory: Option<Size>,

    #[arg(long, value_name = "N", value_parser = values::seed, help = SEED_HELP)]
    pub seed: Option<u64>,

    /// Show rows for each stretch of this length, such as 1s or 5min [default: 1s with --window or
    /// --listen, or else none]
    #[arg(short, long, value_name = "TIME", value_parser = values::duration)]
    #[arg(default_value_ifs = [("window", IsPresent, "1s"), ("listen", IsPresent, "1s")])]
    pub interval: Option<Duration>,

    /// Let each interval's rows cover this much, a multiple of the interval [default: one interval]
    #[arg(long, value_name = "TIME", value_parser = values::duration)]
    pub window: Option<Duration>,

    /// Serve the last window as Prometheus metrics, such as on 127.0.0.1:9464
    #[arg(short, long, value_name = "ADDRESS", value_parser = values::listen_address)]
    pub listen: Option<String>,

    /// Name the probe in the snapshots that are saved, so that one given twice is counted once
    #[arg(long, value_name = "TEXT", value_parser = values::probe_name)]
    pub name: Option<String>,

    /// The pipe carries a stored capture, so let no pause in it close an interval
    #[arg(long)]
    pub replay: bool,

    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Top {
    /// Memory for the sketch's counters, such as 256KiB [default: 1MiB, or a snapshot's]
    #[arg(short, long, value_name = "SIZE")]
    pub memory: Option<Size>,

    /// How many flows to show
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = values::list_len)]
    pub count: u32,

    #[arg(long, value_name = "N", value_parser = values::seed, help = SEED_HELP)]
    pub seed: Option<u64>,

    #[command(flatten)]
    pub common: Common,
}

const SEED_HELP: &str = "Seeds the hash: a number, or random. Keep it secret if traffic may be \
                         hostile [default: 0, or a snapshot's]";

#[derive(Args)]
pub struct Flows {
    /// Count groups in place of flows, such as src or 'dst/24 by=bytes'; may be repeated
    #[arg(long, value_name = "TEXT", value_parser = View::parse_list, long_help = help::VIEWS)]
    pub view: Vec<List<View>>,

    /// How many rows to show [default: all]
    #[arg(short = 'n', long, value_name = "N", value_parser = values::count)]
    pub count: Option<usize>,

    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Compare {
    /// Sizes to try for the sketches and TopK, such as 64KiB,1MiB [default: some that suit the flows]
    #[arg(short, long, value_name = "SIZES", value_parser = values::sizes)]
    pub memory: Vec<List<Size>>,

    /// The mean relative error that the recommended choice may have, such as 0.001 or 0.1%
    #[arg(long, value_name = "ERROR", default_value = "1%", value_parser = values::fraction)]
    pub max_error: f64,

    /// Draw error against memory
    #[arg(long, value_name = "FILE.svg", value_parser = values::svg_path)]
    #[arg(value_hint = ValueHint::FilePath)]
    pub plot: Option<PathBuf>,

    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Info {
    /// Snapshots of any kind, and directories of them; compressed or not; - is standard input
    #[arg(value_name = "FILE", required = true, value_hint = ValueHint::AnyPath)]
    pub inputs: Vec<PathBuf>,

    /// How to print the rows
    #[arg(short, long, default_value = "table", ignore_case = true)]
    pub format: Format,

    /// Also copy the snapshots to one file, uncompressed and end to end; - sends them to standard
    /// output in place of the rows
    #[arg(short = 'w', long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub save: Option<PathBuf>,
}

/// clap's derive reads `Vec<Vec<T>>` as several values for each use of a flag. Behind this alias
/// the inner list is one value, which the flag's own parser splits.
type List<T> = Vec<T>;

/// The views of every `--view`, without repeats: their rows would be doubled, and Prometheus would
/// refuse them.
pub fn unique_views(lists: &[List<View>]) -> Vec<View> {
    let (mut views, mut texts) = (lists.concat(), HashSet::new());
    views.retain(|view| texts.insert(view.to_string()));
    views
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum By {
    /// The number of frames
    #[default]
    Packets,
    /// The frames' lengths on the wire
    Bytes,
}

impl By {
    pub fn of(unit: Unit) -> Option<Self> {
        [Self::Packets, Self::Bytes].into_iter().find(|by| by.unit() == unit)
    }

    pub fn unit(self) -> Unit {
        self.pick(Unit::Packets, Unit::Bytes)
    }

    /// The singular.
    pub fn noun(self) -> &'static str {
        self.pick("packet", "byte")
    }

    pub fn plural(self) -> &'static str {
        self.pick("packets", "bytes")
    }

    pub fn pick<T>(self, packets: T, bytes: T) -> T {
        match self {
            Self::Packets => packets,
            Self::Bytes => bytes,
        }
    }
}

impl fmt::Display for By {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.plural())
    }
}

/// Flags that are each valid, but do not go together.
#[derive(Debug)]
pub struct Misuse(pub String);

impl fmt::Display for Misuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
