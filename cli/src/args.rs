//! The command line.

use std::path::{Path, PathBuf};

use clap::{Args, Parser, ValueEnum, value_parser};
use flowtally::Unit;

use crate::report::Format;
use crate::size::Size;
use crate::top::LONGEST_LIST;

const EXAMPLES: &str = "\
Examples:
  flowtally top --by bytes capture.pcap
  tcpdump -i eth0 -w - | flowtally top -
  flowtally flows --format csv monday.pcap.gz tuesday.pcapng
  flowtally compare --max-error 0.1% capture.pcap";

/// Counts packets and bytes per flow in packet captures, and merges saved counts.
#[derive(Parser)]
#[command(name = "flowtally", version, after_help = EXAMPLES)]
pub enum Command {
    /// The heaviest flows, estimated in fixed memory
    #[command(after_help = "A flow's true count lies between its at_least and its estimate.")]
    Top(Top),
    /// Every flow, with its exact packets and bytes
    Flows(Common),
    /// Each structure's memory, error and speed on this traffic, and the C settings of the smallest
    Compare(Compare),
}

impl Command {
    /// The files that it will write.
    pub fn outputs(&self) -> impl Iterator<Item = &Path> {
        let (common, plot) = match self {
            Self::Top(Top { common, .. }) | Self::Flows(common) => (common, None),
            Self::Compare(Compare { common, plot, .. }) => (common, plot.as_deref()),
        };
        common.save.as_deref().into_iter().chain(plot)
    }
}

#[derive(Args)]
pub struct Common {
    /// pcap or pcapng captures and saved snapshots, gzipped or not; - is standard input
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,

    /// What makes a flow heavy [default: packets, unless a snapshot decides]
    #[arg(long)]
    pub by: Option<By>,

    /// How to print the rows
    #[arg(long, default_value = "table")]
    pub format: Format,

    /// Also save the counts as a snapshot; - sends it to standard output in place of the rows
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
}

#[derive(Args)]
pub struct Top {
    /// Memory for the sketch's counters, such as 256KiB [default: 1MiB, or a snapshot's]
    #[arg(long, value_name = "SIZE")]
    pub memory: Option<Size>,

    /// How many flows to show
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = value_parser!(u32).range(1..=i64::from(LONGEST_LIST)))]
    pub count: u32,

    /// Seeds the hash; keep it secret if traffic may be hostile [default: 0, or a snapshot's]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,

    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
pub struct Compare {
    /// Sizes to try for the sketches, such as 64KiB,1MiB [default: four that suit the flows]
    #[arg(long, value_name = "SIZES", value_delimiter = ',')]
    pub memory: Vec<Size>,

    /// The mean relative error that the recommended choice may have, such as 0.001 or 0.1%
    #[arg(long, value_name = "ERROR", default_value = "1%", value_parser = fraction)]
    pub max_error: f64,

    /// Draw error against memory
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub plot: Option<PathBuf>,

    #[command(flatten)]
    pub common: Common,
}

fn fraction(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let fraction = number.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0);
    Ok(fraction.ok_or("expected a fraction such as 0.01, or a percentage such as 1%")? / whole)
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = text.to_ascii_lowercase().ends_with(".svg");
    is_svg.then(|| text.into()).ok_or("the plot is SVG, so its name must end in .svg")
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

    pub fn pick<T>(self, packets: T, bytes: T) -> T {
        match self {
            Self::Packets => packets,
            Self::Bytes => bytes,
        }
    }
}
