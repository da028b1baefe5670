//! A sketch's error against its memory, for every type of counter.
//!
//! Sections: `packets`, `bytes`. The first also draws docs/results/accuracy.svg.

use std::error::Error;

use flowtally_bench::c::{self, flowtally_sketch_config as Config};
use flowtally_bench::sketch::{Sketch, config};
use flowtally_bench::wanted;
use plotters::prelude::*;
use testkit::{KEY_STREAMS, Rng, Truth, key_stream, packet_size, zipf_stream};

const KIB: [usize; 4] = [16, 64, 256, 512];
const HEAVY_SHARE: f64 = 1e-4;

const DEFAULT: &str = "**flowtally's default**";
const CONSERVATIVE: &str = "Conservative Update";
const PLAIN: &str = "Plain 32-bit counters";

const INTRODUCTION: &str = "
Each cell is a sketch's typical overcount of a key, in packets or in bytes, so lower is better. That
is the root mean squared error of asking for each key just after adding it. In brackets is the mean
error of the heavy keys at the end, as a share of their counts. A key is heavy from 0.01% of the total.

\"Pools\" are [of one shape](../sketch.md#counters), with the policy for those that fail.

![The first three rows of three of the tables](accuracy.svg)";

/// The errors of one sketch on one stream.
#[derive(Clone, Copy)]
struct Errors {
    /// The root mean squared error on arrival, in the stream's unit.
    typical: f64,
    /// The mean relative error of the heavy keys.
    of_heavy: f64,
}

/// A sketch's name, and its errors at each of [`KIB`].
type Curve = (String, [Errors; KIB.len()]);

fn contenders(in_bytes: bool) -> Vec<(String, Config)> {
    let with = |counters| Config { counters, ..config(0) };
    let mut all = vec![
        (DEFAULT.to_owned(), with(c::FLOWTALLY_COUNTERS_ADAPTIVE)),
        (CONSERVATIVE.to_owned(), Config { kind: c::FLOWTALLY_SKETCH_CONSERVATIVE, ..config(0) }),
        (PLAIN.to_owned(), with(c::FLOWTALLY_COUNTERS_FIXED32)),
    ];
    if in_bytes {
        let config = Config { unit: c::FLOWTALLY_UNIT_BYTES, ..config(0) };
        all.push(("The default, with `unit` bytes".to_owned(), config));
    }
    let merge = ("Merge", c::FLOWTALLY_ON_FAILURE_MERGE);
    let every = [
        merge,
        ("Ignore", c::FLOWTALLY_ON_FAILURE_IGNORE),
        ("Offload", c::FLOWTALLY_ON_FAILURE_OFFLOAD),
    ];
    for ((per_pool, start_bits, step_bits), policies) in [
        ((4, 0, 1), &every[..]),
        ((5, 8, 4), &every),
        ((4, 12, 2), &[merge]),
        ((6, 7, 4), &[merge]),
    ] {
        for &(policy, on_failure) in policies {
            let config = Config {
                per_pool,
                start_bits,
                step_bits,
                on_failure,
                ..with(c::FLOWTALLY_COUNTERS_POOLS)
            };
            all.push((format!("Pools (64,{per_pool},{start_bits},{step_bits}), {policy}"), config));
        }
    }
    all
}

fn measure(truth: &Truth, config: Config) -> Errors {
    let mut sketch = Sketch::new(config);
    let typical = truth.on_arrival_rmse(|key, weight| {
        sketch.add(&key.to_le_bytes(), weight);
        sketch.get(&key.to_le_bytes())
    });
    let of_heavy = truth.heavy_hitter_are(HEAVY_SHARE, |key| sketch.get(&key.to_le_bytes()));
    Errors { typical, of_heavy }
}

/// About three digits of a number.
fn rounded(number: f64) -> String {
    match number {
        1e6.. => format!("{:.1}M", number / 1e6),
        1e4.. => format!("{:.0}k", number / 1e3),
        1e2.. => format!("{number:.0}"),
        1e1.. => format!("{number:.1}"),
        _ => format!("{number:.2}"),
    }
}

fn compare(truth: &Truth, in_bytes: bool) -> Vec<Curve> {
    let sizes = KIB.map(|kib| format!(" {kib} KiB |")).concat();
    let unit = if in_bytes { "bytes" } else { "packets" };
    println!("\n| Overcount in {unit} |{sizes}\n|---|{}", "--:|".repeat(KIB.len()));
    let curve = |(name, config): (String, Config)| {
        let errors =
            KIB.map(|kib| measure(truth, Config { memory_bytes: kib as u64 * 1024, ..config }));
        let cells = errors.map(|errors| {
            format!(" {} ({}%) |", rounded(errors.typical), rounded(errors.of_heavy * 100.0))
        });
        println!("| {name} |{}", cells.concat());
        (name, errors)
    };
    contenders(in_bytes).into_iter().map(curve).collect()
}

const FONT: &str = "sans-serif";
/// The curves that are drawn, from the highest to the lowest: name, label, colour and width.
const LINES: [(&str, &str, RGBColor, u32); 3] = [
    (PLAIN, "The usual sketch, with 32-bit counters", RGBColor(130, 130, 130), 2),
    (DEFAULT, "flowtally, by default", RGBColor(0, 114, 178), 4),
    (CONSERVATIVE, "flowtally, set for the least error", RGBColor(0, 158, 115), 2),
];

/// Draws one chart for each stream, side by side under a title and a legend.
fn plot(panels: &[(String, Vec<Curve>)]) -> Result<(), Box<dyn Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/results/accuracy.svg");
    let canvas = SVGBackend::new(path, (960, 400)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let (heading, charts) = canvas.split_vertically(76);
    let title = "How far a sketch overcounts, for its memory (lower is better)";
    heading.draw(&Text::new(title, (20, 14), (FONT, 24)))?;
    for ((_, label, colour, width), x) in LINES.into_iter().zip([20, 360, 590]) {
        heading.draw(&PathElement::new([(x, 56), (x + 28, 56)], colour.stroke_width(width)))?;
        heading.draw(&Text::new(label, (x + 36, 50), (FONT, 18).into_font().color(&colour)))?;
    }

    for (area, (title, curves)) in charts.split_evenly((1, panels.len())).iter().zip(panels) {
        let sizes = (13.0..640.0).log_scale().with_key_points(KIB.map(|kib| kib as f64).into());
        let overcounts = (0.2..3000.0).log_scale().with_key_points(vec![1.0, 10.0, 100.0, 1000.0]);
        let mut chart = ChartBuilder::on(area)
            .caption(title, (FONT, 18))
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(58)
            .build_cartesian_2d(sizes, overcounts)?;
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 16))
            .x_desc("Memory, KiB")
            .y_desc("Typical overcount")
            .x_label_formatter(&|kib| format!("{kib:.0}"))
            .y_label_formatter(&|overcount| format!("{overcount:.0}"))
            .draw()?;
        for (name, _, colour, width) in LINES {
            let (_, errors) = curves.iter().find(|curve| curve.0 == name).ok_or("no such curve")?;
            let points = KIB.iter().zip(errors).map(|(&kib, errors)| (kib as f64, errors.typical));
            chart.draw_series(LineSeries::new(points, colour.stroke_width(width)))?;
        }
    }
    Ok(canvas.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let zipf = [0.6, 1.0, 1.4]
        .map(|skew| (format!("Zipf {skew:.1}"), zipf_stream(5_000_000, 500_000, skew, 1)));
    let real =
        KEY_STREAMS.into_iter().filter_map(|name| Some((name.to_owned(), key_stream(name)?)));
    println!("{INTRODUCTION}");
    let mut panels = Vec::new();
    for (name, stream) in zipf.into_iter().chain(real) {
        let is_real = KEY_STREAMS.contains(&&*name);
        let items = if is_real { "real cache requests" } else { "synthetic packets" };
        let title = format!("{:.1} million {items}", stream.len() as f64 / 1e6);
        println!("\n## {name}: {title}");
        if wanted("packets") {
            let curves = compare(&Truth::new(&stream, || 1), false);
            if is_real || name == "Zipf 1.0" {
                panels.push((title, curves));
            }
        }
        if wanted("bytes") {
            let mut rng = Rng::with_seed(1);
            compare(&Truth::new(&stream, || packet_size(&mut rng)), true);
        }
    }
    if wanted("packets") { plot(&panels) } else { Ok(()) }
}
