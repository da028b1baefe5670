//! The Counter Pools paper's comparison: error against memory for every kind of counter, in a
//! 4-row Count-Min, and Conservative Update on the default ones.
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

/// A kind of counter, and its NRMSE and ARE at each of [`KIB`].
type Curve = (String, [(f64, f64); KIB.len()]);

const CONSERVATIVE: &str = "adaptive, Conservative Update";

fn contenders(in_bytes: bool) -> Vec<(String, Config)> {
    let with = |counters| Config { counters, ..config(0) };
    let mut all = vec![
        ("adaptive".to_owned(), with(c::FLOWTALLY_COUNTERS_ADAPTIVE)),
        (CONSERVATIVE.to_owned(), Config { kind: c::FLOWTALLY_SKETCH_CONSERVATIVE, ..config(0) }),
        ("fixed 32-bit".to_owned(), with(c::FLOWTALLY_COUNTERS_FIXED32)),
    ];
    if in_bytes {
        let config = Config { unit: c::FLOWTALLY_UNIT_BYTES, ..config(0) };
        all.insert(1, ("adaptive, unit bytes".to_owned(), config));
    }
    let merge = ("merge", c::FLOWTALLY_ON_FAILURE_MERGE);
    let every = [
        merge,
        ("ignore", c::FLOWTALLY_ON_FAILURE_IGNORE),
        ("offload", c::FLOWTALLY_ON_FAILURE_OFFLOAD),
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
            all.push((format!("(64,{per_pool},{start_bits},{step_bits}) {policy}"), config));
        }
    }
    all
}

fn measure(truth: &Truth, config: Config) -> (f64, f64) {
    let mut sketch = Sketch::new(config);
    let rmse = truth.on_arrival_rmse(|key, weight| {
        sketch.add(&key.to_le_bytes(), weight);
        sketch.get(&key.to_le_bytes())
    });
    (
        rmse / truth.total() as f64,
        truth.heavy_hitter_are(HEAVY_SHARE, |key| sketch.get(&key.to_le_bytes())),
    )
}

fn compare(title: &str, truth: &Truth, in_bytes: bool) -> Vec<Curve> {
    let sizes = KIB.map(|kib| format!(" {kib} KiB |")).concat();
    println!("\n| {title}: NRMSE x 10^6 (ARE) |{sizes}\n|---|{}", "--:|".repeat(KIB.len()));
    let curve = |(name, config): (String, Config)| {
        let errors =
            KIB.map(|kib| measure(truth, Config { memory_bytes: kib as u64 * 1024, ..config }));
        let cells =
            errors.map(|(nrmse, are)| format!(" {:.2} ({:.2}%) |", nrmse * 1e6, are * 100.0));
        println!("| {name} |{}", cells.concat());
        (name, errors)
    };
    contenders(in_bytes).into_iter().map(curve).collect()
}

fn plot(panels: &[(String, Vec<Curve>)]) -> Result<(), Box<dyn Error>> {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/results/accuracy.svg");
    let canvas = SVGBackend::new(path, (320 * panels.len() as u32, 320)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let drawn = [
        ("fixed 32-bit", RGBColor(110, 110, 110)),
        ("(64,4,0,1) merge", RGBColor(230, 159, 0)),
        ("(64,5,8,4) merge", RGBColor(0, 158, 115)),
        ("adaptive", RGBColor(0, 114, 178)),
        (CONSERVATIVE, RGBColor(204, 121, 167)),
    ];
    for (index, (area, (title, curves))) in
        canvas.split_evenly((1, panels.len())).iter().zip(panels).enumerate()
    {
        let sizes = (14.0..600.0).log_scale().with_key_points(KIB.map(|kib| kib as f64).into());
        let mut chart = ChartBuilder::on(area)
            .caption(title, ("sans-serif", 16))
            .margin(10)
            .x_label_area_size(36)
            .y_label_area_size(52)
            .build_cartesian_2d(sizes, (1e-8..1e-3).log_scale())?;
        chart
            .configure_mesh()
            .light_line_style(WHITE)
            .x_desc("memory, KiB")
            .y_desc("on-arrival error / total")
            .x_label_formatter(&|kib| format!("{kib:.0}"))
            .y_label_formatter(&|error| format!("{error:.0e}"))
            .draw()?;
        for (name, colour) in drawn {
            let (_, errors) = curves.iter().find(|curve| curve.0 == name).ok_or("no such curve")?;
            let points = KIB.iter().zip(errors).map(|(&kib, error)| (kib as f64, error.0));
            let style = colour.stroke_width(2);
            let series = chart.draw_series(LineSeries::new(points, style))?;
            series.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], style));
        }
        if index == 0 {
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::LowerLeft)
                .background_style(WHITE)
                .draw()?;
        }
    }
    Ok(canvas.present()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let zipf = [0.6, 1.0, 1.4]
        .map(|skew| (format!("Zipf {skew:.1}"), zipf_stream(5_000_000, 500_000, skew, 1)));
    let real =
        KEY_STREAMS.into_iter().filter_map(|name| Some((name.to_owned(), key_stream(name)?)));
    let mut panels = Vec::new();
    for (name, stream) in zipf.into_iter().chain(real) {
        if wanted("packets") {
            let curves = compare(&name, &Truth::new(&stream, || 1), false);
            if name == "Zipf 1.0" || KEY_STREAMS.contains(&&*name) {
                panels.push((name.clone(), curves));
            }
        }
        if wanted("bytes") {
            let mut rng = Rng::with_seed(1);
            compare(
                &format!("{name}, packet-sized weights"),
                &Truth::new(&stream, || packet_size(&mut rng)),
                true,
            );
        }
    }
    if wanted("packets") { plot(&panels) } else { Ok(()) }
}
