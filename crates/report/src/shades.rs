//! The colours of a map, and their key.

use crate::axis::linear;
use base64::Engine;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::colors::colormaps::ViridisRGB;
use slackwater_grid::reduce::{max_abs, range};
use std::ops::Range;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(60, 60, 60)];
/// Odd, so that 0 lies in the middle of a shade.
const SHADES: usize = 41;
/// The key takes so many pixels on the right.
pub const KEY_WIDTH: u32 = 110;

pub type Drawn = Result<(), Box<dyn std::error::Error>>;

pub struct Shades {
    span: Range<f64>,
    is_signed: bool,
}

impl Shades {
    /// A signed quantity gets colours that are pale at 0, and that leave out its few greatest values. None without values.
    pub fn of(mut values: Vec<f64>, is_signed: bool) -> Option<Self> {
        values.retain(|value| value.is_finite());
        let (mut ends, rank) = (range(&values), (!values.is_empty()).then_some(values.len() * 99 / 100)?);
        if is_signed {
            let usual = values.select_nth_unstable_by(rank, |a, b| a.abs().total_cmp(&b.abs())).1.abs();
            let limit = if usual > 0.0 { usual } else { max_abs(&ends) };
            ends = [-limit, limit];
        }
        Some(Self { span: linear("").span(ends.into_iter(), 0.0), is_signed })
    }

    pub fn shade(&self, value: f64) -> usize {
        ((SHADES as f64 * (value - self.span.start) / (self.span.end - self.span.start)) as usize)
            .min(SHADES - 1)
    }

    pub fn colour(&self, shade: usize) -> RGBColor {
        let share = (shade as f64 + 0.5) / SHADES as f64;
        let (RGBColor(red, green, blue), strength) =
            (COLOURS[usize::from(share > 0.5)], (2.0 * share - 1.0).abs());
        let [red, green, blue] =
            [red, green, blue].map(|full| (255.0 - strength * (255.0 - f64::from(full))) as u8);
        if self.is_signed { RGBColor(red, green, blue) } else { ViridisRGB::get_color(share) }
    }

    /// An SVG element with a PNG of these values, in rows from the top left on. It fills the frame with this corner and size.
    pub fn image(
        &self,
        values: &[f64],
        columns: usize,
        [[left, top], [width, height]]: [[u32; 2]; 2],
    ) -> Option<String> {
        let mut bytes = vec![];
        let mut encoder = png::Encoder::new(&mut bytes, columns as u32, (values.len() / columns) as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_compression(png::Compression::Fast);
        let palette = (0..SHADES).map(|shade| self.colour(shade)).chain([WHITE]);
        encoder.set_palette(
            palette.flat_map(|RGBColor(red, green, blue)| [red, green, blue]).collect::<Vec<_>>(),
        );
        let indices: Vec<u8> = values
            .iter()
            .map(|&value| if value.is_finite() { self.shade(value) } else { SHADES } as u8)
            .collect();
        encoder.write_header().ok()?.write_image_data(&indices).ok()?;
        let png = base64::engine::general_purpose::STANDARD.encode(bytes);
        Some(format!(
            "<image x=\"{left}\" y=\"{top}\" width=\"{width}\" height=\"{height}\" preserveAspectRatio=\"none\" href=\"data:image/png;base64,{png}\"/>"
        ))
    }

    pub fn draw_key(&self, area: &DrawingArea<SVGBackend, Shift>, name: &str) -> Drawn {
        // The name is centred over the colours, as far as the edge allows.
        let (letters, span) = (name.chars().count() as i32, &self.span);
        area.draw(&Text::new(
            name,
            ((73 - 3 * letters).min(108 - 9 * letters).max(0), 8),
            ("sans-serif", 15),
        ))?;
        let mut key = ChartBuilder::on(area)
            .margin_top(32)
            .margin_bottom(44)
            .margin_right(30)
            .y_label_area_size(66)
            .build_cartesian_2d(
                0.0..1.0,
                linear(name).scale(span.clone(), (area.dim_in_pixel().1 as usize / 50).clamp(5, 6)),
            )?;
        key.configure_mesh()
            .disable_mesh()
            .label_style(("sans-serif", 15))
            .set_all_tick_mark_size(4)
            .draw()?;
        let level = |shade: usize| span.start + (span.end - span.start) * shade as f64 / SHADES as f64;
        let band = |shade: usize| {
            Rectangle::new([(0.0, level(shade)), (1.0, level(shade + 1))], self.colour(shade).filled())
        };
        key.draw_series((0..SHADES).map(band))?;
        Ok(())
    }
}

/// Without this, rectangles show seams.
pub fn crisp(svg: String) -> String {
    svg.replacen("<svg ", "<svg shape-rendering=\"crispEdges\" ", 1)
        .replace(" opacity=\"1\"", "")
        .replace(" stroke=\"none\"", "")
}
