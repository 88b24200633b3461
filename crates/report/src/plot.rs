//! Two kinds of SVG plot. Both thin their data out, so that a plot's size does not grow with the run.

use crate::axis::{Axis, linear};
use crate::shades::{COLOURS, Drawn, KEY_WIDTH, Shades, crisp};
use plotters::prelude::*;
use std::ops::Range;

const SIZE: (u32, u32) = (560, 340);
const BINS: f64 = 450.0;
/// A log axis shows no more powers of ten than this.
const DECADES: f64 = 12.0;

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

pub fn draw(
    size: (u32, u32),
    paint: impl FnOnce(DrawingArea<SVGBackend, plotters::coord::Shift>) -> Drawn,
) -> Option<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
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
            .filter(|point| {
                (point.0 + point.1).is_finite()
                    && x.range.is_none_or(|[from, to]| (from..=to).contains(&point.0))
            })
            .collect();
    }
    let highest = all.iter().flat_map(|series| &series.points).map(|point| point.1).reduce(f64::max)?;
    all.iter_mut()
        .filter(|_| y.log)
        .for_each(|series| series.points.retain(|point| point.1 >= highest - DECADES));
    let points = || all.iter().flat_map(|series| &series.points);

    let (across, up) =
        (x.span(points().map(|point| point.0), 0.04), y.span(points().map(|point| point.1), 0.08));
    draw(SIZE, |area| {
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

/// `rows` hold values at equal distances in x, each row for an equal share of the axis `up`.
pub fn heat_map(
    name: &str,
    [left, right]: [f64; 2],
    up: Axis,
    rows: &[Vec<f64>],
    signed: bool,
) -> Option<String> {
    let [bottom, top] = up.range?;
    let shades = Shades::of(rows.iter().step_by(2).flatten().copied().collect(), signed)?;
    let mut frame = [[0; 2]; 2];
    let svg = draw(SIZE, |area| {
        let (area, key) = area.split_horizontally(SIZE.0 - KEY_WIDTH);
        let mut chart = ChartBuilder::on(&area)
            .margin_top(32)
            .margin_right(12)
            .margin_left(6)
            .margin_bottom(4)
            .x_label_area_size(40)
            .y_label_area_size(70)
            .build_cartesian_2d(linear("x").scale(left..right, 6), up.scale(bottom..top, 10))?;
        chart
            .configure_mesh()
            .disable_mesh()
            .label_style(("sans-serif", 15))
            .x_desc("x")
            .y_desc(up.title())
            .draw()?;
        let (across, down) = chart.plotting_area().get_pixel_range();
        frame = [[across.start, down.start], [across.end - across.start, down.end - down.start]]
            .map(|pair| pair.map(|own| own as u32));
        shades.draw_key(&key, name)
    })?;
    let image =
        shades.image(&rows.iter().rev().flatten().copied().collect::<Vec<_>>(), rows[0].len(), frame)?;
    Some(crisp(svg).replace("</svg>", &format!("{image}</svg>")))
}
