//! Error against memory, as SVG.

use anyhow::Result;
use plotters::prelude::*;

use super::choice::Outcome;
use crate::size::Size;

/// Told apart with any kind of colour vision (Okabe and Ito's palette).
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const FONT: &str = "sans-serif";

/// Both axes are logarithmic. An error of 0 has no logarithm, so it is drawn below all the others.
pub fn draw(outcomes: &[Outcome], max_error: f64, title: &str) -> Result<String> {
    let octave = |outcome: &Outcome| (outcome.measured.memory as f64).log2();
    let (left, right) = span(outcomes.iter().map(octave));
    let errors =
        outcomes.iter().map(|outcome| outcome.measured.mean_error).chain([max_error, 0.01]);
    let (lowest, top) = span(errors.filter(|&error| error > 0.0).map(f64::log10));
    let exact = lowest - 1.0;
    let decade = |error: f64| error.log10().max(exact);

    let mut svg = String::new();
    let canvas = SVGBackend::with_string(&mut svg, (900, 560)).into_drawing_area();
    canvas.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&canvas)
        .caption(title, (FONT, 22))
        .margin(20)
        .margin_right(30)
        .x_label_area_size(50)
        .y_label_area_size(90)
        .build_cartesian_2d(left..right.max(left + 1.0), exact - 0.4..top + 0.4)?;
    chart
        .configure_mesh()
        .x_desc("Memory")
        .y_desc("Mean relative error of a flow")
        .x_labels((right - left) as usize + 1)
        .y_labels((top - exact) as usize + 1)
        .x_label_formatter(&|octave| Size(octave.exp2() as u64).to_string())
        .y_label_formatter(&|&decade| percent_label(decade, exact))
        .label_style((FONT, 15))
        .max_light_lines(0)
        .draw()?;

    let (limit, grey) = (decade(max_error), BLACK.mix(0.5));
    chart
        .draw_series(DashedLineSeries::new([(left, limit), (right, limit)], 6, 5, grey.into()))?
        .label("--max-error")
        .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], grey));
    let structures = outcomes.chunk_by(|a, b| a.choice.name() == b.choice.name());
    for (series, colour) in structures.zip(COLOURS) {
        let points =
            series.iter().map(|outcome| (octave(outcome), decade(outcome.measured.mean_error)));
        chart
            .draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(4))?
            .label(series[0].choice.name())
            .legend(move |(x, y)| Circle::new((x + 10, y), 5, colour.filled()));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.85))
        .border_style(grey)
        .draw()?;
    canvas.present()?;
    drop(chart);
    drop(canvas);
    Ok(svg)
}

/// The whole numbers that enclose `values`.
fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), widen);
    (low.floor(), high.ceil())
}

fn percent_label(decade: f64, exact: f64) -> String {
    let decimals = (-2.0 - decade).max(0.0) as usize;
    if decade <= exact {
        "exact".into()
    } else {
        format!("{:.decimals$}%", 10_f64.powf(decade + 2.0))
    }
}
