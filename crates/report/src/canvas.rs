//! Pictures of a plane in its true shape. A field is an embedded PNG, so that a picture's size does not grow with the mesh.

use crate::axis::linear;
use crate::plot::draw;
use crate::shades::{KEY_WIDTH, Shades, crisp};
use plotters::prelude::*;
use slackwater_basis::{MAX_NODES, legendre};
use slackwater_grid::{Cells, Joint, divide, threads};
use slackwater_quads::{Frame, Quads, Sampler, Side};

/// The most pixels that the domain takes in x and in y, and the least. A narrower one is stretched.
const MOST: [f64; 2] = [370.0, 330.0];
const LEAST: f64 = 70.0;
/// The pixels of the PNG for each of those.
const SHARPNESS: f64 = 1.5;
/// Of the margins on the left, above, on the right and below.
const MARGINS: [u32; 4] = [72, 32, 8, 44];
/// More cells than this are not outlined.
const MAX_OUTLINED: usize = 5000;

pub struct Canvas<'a> {
    mesh: &'a Quads,
    size: [u32; 2],
    /// Of the PNG, and for each of its pixels from the top left on the cell with the coordinates there.
    counts: [usize; 2],
    pixels: Vec<Option<(usize, [f64; 2])>>,
}

/// The intervals in ξ and η whose points leave out no pixel of a cell with these frames. A step in each direction may together
/// advance by one pixel in x and in y.
fn points_to_cover(frames: &[Frame], per_length: [f64; 2]) -> [usize; 2] {
    const MARGIN: f64 = 1.1;
    let spans = [0, 1].map(|direction| {
        let longest = |axis: usize| {
            frames.iter().map(|frame| frame.tangents[direction][axis].abs()).fold(0.0, f64::max)
        };
        [0, 1].map(|axis| per_length[axis] * longest(axis))
    });
    let lengths = spans.map(|[x, y]| x.max(y));
    let together = |axis: usize| spans[0][axis] / lengths[0] + spans[1][axis] / lengths[1];
    lengths.map(|length| (MARGIN * together(0).max(together(1)) * length) as usize + 2)
}

impl<'a> Canvas<'a> {
    pub fn new(mesh: &'a Quads) -> Self {
        let lengths = mesh.bounds.map(|[from, to]| to - from);
        let scale = (MOST[0] / lengths[0]).min(MOST[1] / lengths[1]);
        let size = lengths.map(|length| (scale * length).max(LEAST) as u32);
        let counts = size.map(|own| (SHARPNESS * f64::from(own)) as usize);
        let (per_length, mut pixels) =
            ([0, 1].map(|axis| counts[axis] as f64 / lengths[axis]), vec![None; counts[0] * counts[1]]);
        let sampler = Sampler::new(0, &[-1.0, 0.0, 1.0]);
        for cell in 0..mesh.cells() {
            let [along, up] = points_to_cover(&mesh.frames(&sampler, cell), per_length)
                .map(|count| divide(-1.0, 1.0, count).collect::<Vec<_>>());
            let within =
                [along.repeat(up.len()), up.iter().flat_map(|&own| vec![own; along.len()]).collect()];
            let places = mesh.places(cell, &within);
            for point in 0..within[0].len() {
                let [column, row] = [0, 1].map(|axis| {
                    (((places[axis][point] - mesh.bounds[axis][0]) * per_length[axis]) as usize)
                        .min(counts[axis] - 1)
                });
                pixels[(counts[1] - 1 - row) * counts[0] + column] =
                    Some((cell, [within[0][point], within[1][point]]));
            }
        }
        Self { mesh, size, counts, pixels }
    }

    /// One of `m` variables at each pixel, from their stored modes. It is NaN outside the domain.
    pub fn sample(&self, modes: &[f64], m: usize, variable: usize) -> Vec<f64> {
        let (per_cell, mut values) = (modes.len() / self.mesh.cells(), vec![f64::NAN; self.pixels.len()]);
        let n = (per_cell / m).isqrt();
        threads::in_pieces(&mut values, |first, values| {
            // The modes in ξ on a line of one cell, which the next pixel often lies on too.
            let (mut line, mut on_line) = (None, [0.0; MAX_NODES]);
            for (value, pixel) in values.iter_mut().zip(&self.pixels[first..]) {
                let Some((cell, [xi, eta])) = *pixel else { continue };
                if line.replace((cell, eta)) != Some((cell, eta)) {
                    on_line.fill(0.0);
                    let rows = modes[cell * per_cell..][..per_cell].chunks_exact(n * m);
                    for (row, up) in rows.zip(legendre(eta)) {
                        let of_variable = row[variable..].iter().step_by(m);
                        on_line.iter_mut().zip(of_variable).for_each(|(sum, mode)| *sum += mode * up);
                    }
                }
                *value = on_line.iter().zip(legendre(xi)).map(|(mode, along)| mode * along).sum();
            }
        });
        values
    }

    /// The path along the boundaries, or along all sides of the cells.
    fn outline(&self, with_cells: bool) -> String {
        let (mesh, mut path) = (self.mesh, String::new());
        for (cell, side) in (0..mesh.cells()).flat_map(|cell| (0..4).map(move |side| (cell, side))) {
            let is_drawn = match mesh.beyond(cell, side) {
                Side::Joined(Joint { cell: other, .. }) => {
                    with_cells
                        && (other > cell
                            || side % 2 == 0 && other >= cell
                            || mesh.position(cell).1[side / 2]
                                == side % 2 * (mesh.lines[side / 2].cells() - 1))
                }
                Side::Hanging(face) => with_cells && face.coarse == cell,
                Side::Boundary(_) => true,
            };
            if is_drawn {
                let along: Vec<f64> = divide(-1.0, 1.0, (40 / mesh.cells().isqrt()).max(1)).collect();
                let mut within = [vec![2.0 * (side % 2) as f64 - 1.0; along.len()], along];
                within.rotate_left(side / 2);
                let [xs, ys] = mesh.places(cell, &within);
                for (point, place) in xs.into_iter().zip(ys).map(<[f64; 2]>::from).enumerate() {
                    let [x, y] = [0, 1].map(|axis| {
                        (place[axis] - mesh.bounds[axis][0]) / (mesh.bounds[axis][1] - mesh.bounds[axis][0])
                            * f64::from(self.size[axis])
                    });
                    path += &format!(
                        "{}{:.1} {:.1}",
                        if point == 0 { 'M' } else { 'L' },
                        f64::from(MARGINS[0]) + x,
                        f64::from(MARGINS[1] + self.size[1]) - y
                    );
                }
            }
        }
        format!(
            "<path d=\"{path}\" fill=\"none\" stroke=\"#333\" stroke-width=\"{}\" shape-rendering=\"auto\"/>",
            if with_cells { 0.4 } else { 0.8 }
        )
    }

    fn framed(&self, key: Option<(&Shades, &str)>, content: &str) -> Option<String> {
        let ([width, height], [left, top, right, bottom], [x, y]) = (self.size, MARGINS, self.mesh.bounds);
        let svg = draw((MOST[0] as u32 + left + right + KEY_WIDTH, height + top + bottom), |area| {
            let (area, beside) = area.split_horizontally(left + width + right);
            let mut chart = ChartBuilder::on(&area)
                .margin_top(top)
                .margin_right(right)
                .x_label_area_size(bottom)
                .y_label_area_size(left)
                .build_cartesian_2d(
                    linear("x").scale(x[0]..x[1], (width as usize / 80).max(2)),
                    linear("y").scale(y[0]..y[1], (height as usize / 40).max(3)),
                )?;
            chart
                .configure_mesh()
                .disable_mesh()
                .label_style(("sans-serif", 15))
                .x_desc("x")
                .y_desc("y")
                .draw()?;
            key.map_or(Ok(()), |(shades, name)| {
                shades.draw_key(&beside.split_horizontally(KEY_WIDTH).0, name)
            })
        })?;
        Some(crisp(svg).replace("</svg>", &format!("{content}</svg>")))
    }

    /// Of a value at each pixel.
    pub fn field(&self, name: &str, values: &[f64], is_signed: bool) -> Option<String> {
        let shades = Shades::of(values.iter().step_by(3).copied().collect(), is_signed)?;
        let image = shades.image(values, self.counts[0], [[MARGINS[0], MARGINS[1]], self.size])?;
        self.framed(Some((&shades, name)), &(image + &self.outline(false)))
    }

    /// None for a mesh that is too fine to be seen.
    pub fn mesh(&self) -> Option<String> {
        self.framed(None, &(self.mesh.cells() <= MAX_OUTLINED).then(|| self.outline(true))?)
    }
}
