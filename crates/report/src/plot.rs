//! Two kinds of SVG plot. Both thin their data out, so that a plot's size does not grow with the run.

use crate::axis::{Axis, linear};
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use std::ops::Range;

const SIZE: (u32, u32) = (560, 340);
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(60, 60, 60)];
const BINS: f64 = 450.0;
/// Odd, so that 0 lies in the middle of a shade.
const SHADES: usize = 41;
/// A log axis shows no more powers of ten than this.
const DECADES: f64 = 12.0;

type Drawn = Result<(), Box<dyn std::error::Error>>;

pub struct Series {
    pub name: String,
    /// In rising x.
    pub points: Vec<(f64, f64)>,
    pub joined: bool,
}

/// The lowest and the highest point of each narrow strip, so that no peak is lost.
fn thin(points: &[(f64, f64)], span: &Range<f64>) -> Vec<(f64, f64)> {
    let bin = |point: &(f64, f64)| (BINS * (point.0 - span.start) / (span.end - span.start)) as usize;
    let mut kept = vec![];
    for strip in points.chunk_by(|a, b| bin(a) == bin(b)) {
        let by_height = |&i: &usize, &j: &usize| strip[i].1.total_cmp(&strip[j].1);
        let [low, high] = [(0..strip.len()).min_by(by_height), (0..strip.len()).max_by(by_height)]
            .map(Option::unwrap_or_default);
        kept.extend([strip[low.min(high)], strip[low.max(high)]]);
    }
    kept.dedup();
    kept
}

fn draw(paint: impl FnOnce(DrawingArea<SVGBackend, plotters::coord::Shift>) -> Drawn) -> Option<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    area.fill(&WHITE).ok()?;
    paint(area).ok().map(|()| svg)
}

/// None if there is nothing to show.
pub fn curves([x, y]: [Axis; 2], mut all: Vec<Series>) -> Option<String> {
    for series in &mut all {
        series.points = series
            .points
            .iter()
            .map(|point| (x.place(point.0), y.place(point.1)))
            .filter(|point| (point.0 + point.1).is_finite())
            .collect();
    }
    let highest = all.iter().flat_map(|series| &series.points).map(|point| point.1).reduce(f64::max)?;
    all.iter_mut()
        .filter(|_| y.log)
        .for_each(|series| series.points.retain(|point| point.1 >= highest - DECADES));
    let points = || all.iter().flat_map(|series| &series.points);

    let (across, up) =
        (x.span(points().map(|point| point.0), 0.04), y.span(points().map(|point| point.1), 0.08));
    draw(|area| {
        let (legend, area) = area.split_vertically(26);
        let mut chart = ChartBuilder::on(&area)
            .margin_right(22)
            .margin_top(6)
            .margin_left(6)
            .margin_bottom(4)
            .x_label_area_size(40)
            .y_label_area_size(70)
            .build_cartesian_2d(x.scale(across.clone(), 7), y.scale(up.clone(), 9))?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.1)).label_style(("sans-serif", 15));
        mesh.x_desc(x.title()).y_desc(y.title()).draw()?;
        let mut left = 90;
        for (index, series) in all.iter().enumerate().filter(|(_, series)| !series.points.is_empty()) {
            let (colour, points) = (COLOURS[index % COLOURS.len()], thin(&series.points, &across));
            if series.joined {
                chart.draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?;
            }
            // Shapes tell the series apart in grey too.
            let marked = points.iter().filter(|_| !series.joined || points.len() < 30);
            if index % 2 == 0 {
                chart.draw_series(
                    marked.map(|&point| Circle::new(point, 2 + i32::from(series.joined), colour.filled())),
                )?;
                legend.draw(&Circle::new((left, 13), 4, colour.filled()))?;
            } else {
                chart.draw_series(marked.map(|&point| {
                    TriangleMarker::new(point, 3 + i32::from(series.joined), colour.filled())
                }))?;
                legend.draw(&TriangleMarker::new((left, 14), 5, colour.filled()))?;
            }
            legend.draw(&Text::new(series.name.as_str(), (left + 9, 7), ("sans-serif", 15)))?;
            left += 30 + 7 * series.name.chars().count() as i32;
        }
        Ok(())
    })
}

/// `rows` hold values at equal distances in x, each row for an equal share of the axis `up`, which starts at 0.
/// A `signed` quantity gets colours that are pale at 0, and that leave out its few greatest values.
pub fn heat_map(
    name: &str,
    [left, right]: [f64; 2],
    up: Axis,
    rows: &[Vec<f64>],
    signed: bool,
) -> Option<String> {
    let [_, top] = up.range?;
    let mut values = rows.concat();
    values.sort_by(|a, b| if signed { a.abs().total_cmp(&b.abs()) } else { a.total_cmp(b) });
    let (most, usual) = (values.last()?.abs(), values[values.len() * 99 / 100].abs());
    let limit = if usual > 0.0 { usual } else { most };
    let span = linear(name)
        .span(if signed { [-limit, limit] } else { [values[0], *values.last()?] }.into_iter(), 0.0);
    let shade = |value: &f64| {
        ((SHADES as f64 * (value - span.start) / (span.end - span.start)) as usize).min(SHADES - 1)
    };
    let colour = |shade: usize| {
        let share = (shade as f64 + 0.5) / SHADES as f64;
        let (RGBColor(red, green, blue), strength) =
            (COLOURS[usize::from(share > 0.5)], (2.0 * share - 1.0).abs());
        let [red, green, blue] =
            [red, green, blue].map(|full| (255.0 - strength * (255.0 - f64::from(full))) as u8);
        if signed { RGBColor(red, green, blue) } else { ViridisRGB::get_color(share) }.filled()
    };
    let svg = draw(|area| {
        let (area, key) = area.split_horizontally(SIZE.0 - 110);
        let mut chart = ChartBuilder::on(&area)
            .margin_top(32)
            .margin_right(12)
            .margin_left(6)
            .margin_bottom(4)
            .x_label_area_size(40)
            .y_label_area_size(70)
            .build_cartesian_2d(linear("x").scale(left..right, 6), up.scale(0.0..top, 10))?;
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style(("sans-serif", 15))
            .x_desc("x")
            .y_desc(up.title())
            .draw()?;
        for (index, row) in rows.iter().enumerate() {
            let corner = |column: usize, index: usize| {
                (
                    left + (right - left) * column as f64 / row.len() as f64,
                    top * index as f64 / rows.len() as f64,
                )
            };
            let runs = row.chunk_by(|a, b| shade(a) == shade(b)).scan(0, |column, run| {
                *column += run.len();
                Some(Rectangle::new(
                    [corner(*column - run.len(), index), corner(*column, index + 1)],
                    colour(shade(&run[0])),
                ))
            });
            chart.draw_series(runs)?;
        }
        // The name is centred over the colours, as far as the edge allows.
        let letters = name.chars().count() as i32;
        key.draw(&Text::new(
            name,
            ((73 - 3 * letters).min(108 - 10 * letters).max(0), 8),
            ("sans-serif", 15),
        ))?;
        let mut key = ChartBuilder::on(&key)
            .margin_top(32)
            .margin_bottom(44)
            .margin_right(30)
            .y_label_area_size(66)
            .build_cartesian_2d(0.0..1.0, linear(name).scale(span.clone(), 6))?;
        key.configure_mesh()
            .disable_mesh()
            .label_style(("sans-serif", 15))
            .set_all_tick_mark_size(4)
            .draw()?;
        let level = |shade: usize| span.start + (span.end - span.start) * shade as f64 / SHADES as f64;
        key.draw_series(
            (0..SHADES)
                .map(|shade| Rectangle::new([(0.0, level(shade)), (1.0, level(shade + 1))], colour(shade))),
        )?;
        Ok(())
    });
    // Without this, the rectangles show seams.
    svg.map(|svg| {
        svg.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1)
            .replace(" opacity=\"1\"", "")
            .replace(" stroke=\"none\"", "")
    })
}
