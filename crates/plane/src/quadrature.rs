//! Projections of data on the polynomials of each cell and face. Where data jump within a cell, its rule is cut there.

use crate::datum::Datum;
use crate::packs::{ZERO, for_blocks};
use slackwater_basis::{Basis, Rule};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::reduce::{max_abs, range};
use slackwater_grid::{Cells, divide};
use slackwater_quads::{Points, Quads};

/// A line through a cell is searched for switches in so many pieces.
const PIECES: usize = 6;
/// A cell gets a rule of its own for each so many pixels of a raster across it, up to a limit.
const PIXELS: f64 = 3.0;
const MAX_PARTS: usize = 8;
/// A tile is halved while a switch's slope along its lines varies by more than this factor, down to this share of its cell.
const EVEN: f64 = 3.0;
const LEAST_TILE: f64 = 0.05;

/// The place where a function changes its sign, by the Illinois method.
pub fn root(function: impl Fn(f64) -> f64, [mut a, mut b]: [f64; 2]) -> f64 {
    let (mut at_a, mut at_b) = (function(a), function(b));
    for _ in 0..60 {
        let next = Some((a * at_b - b * at_a) / (at_b - at_a)).filter(|next| (next - a) * (next - b) <= 0.0);
        let next = next.unwrap_or(0.5 * (a + b));
        let value = function(next);
        if value == 0.0 || (next - b).abs() < 1e-13 {
            return next;
        }
        (a, at_a) = if (value > 0.0) == (at_b > 0.0) { (a, 0.5 * at_a) } else { (b, at_b) };
        (b, at_b) = (next, value);
    }
    b
}

/// Points within a cell. In each direction every node has a share of each point, and the first ones hold its weight too.
#[derive(Clone, Default)]
struct Nodes {
    within: Points,
    shares: [Vec<f64>; 2],
}

/// A square within a cell, by its middle in the cell's coordinates and its share of the cell's width.
#[derive(Clone, Copy)]
struct Tile {
    cell: usize,
    middle: [f64; 2],
    share: f64,
}

impl Tile {
    fn whole(cell: usize) -> Self {
        Self { cell, middle: [0.0; 2], share: 1.0 }
    }

    /// The cell's coordinate of one of its own.
    fn at(self, direction: usize, own: f64) -> f64 {
        self.middle[direction] + self.share * own
    }

    /// Cut into so many in each direction.
    fn parts(self, count: usize) -> impl Iterator<Item = Self> {
        (0..count * count).map(move |part| {
            let middle = |direction: usize, index: usize| {
                self.at(direction, (2 * index + 1) as f64 / count as f64 - 1.0)
            };
            Self {
                middle: [middle(0, part % count), middle(1, part / count)],
                share: self.share / count as f64,
                ..self
            }
        })
    }
}

pub struct Quadrature<'a> {
    mesh: &'a Quads,
    basis: &'a Basis,
    gauss: Rule,
    parts: usize,
    /// No tile is wider than this.
    pub widest: f64,
    switches: Vec<Datum>,
    plain: Nodes,
    /// The points at which a cell is searched for switches, which stay a little off its sides.
    grid: Vec<f64>,
}

impl<'a> Quadrature<'a> {
    /// For a function of these data.
    pub fn new<'d>(
        mesh: &'a Quads,
        basis: &'a Basis,
        data: impl IntoIterator<Item = &'d Datum> + Clone,
    ) -> Self {
        let widest = mesh.centres.iter().map(|centre| centre.signed_area().abs()).fold(0.0, f64::max).sqrt();
        let pixels = data
            .clone()
            .into_iter()
            .flat_map(|datum| &datum.raster)
            .map(|raster| widest / raster.pixel[0].min(raster.pixel[1]));
        let mut own = Self {
            mesh,
            basis,
            gauss: Rule::gauss(basis.nodes() + 2),
            parts: ((pixels.fold(0.0, f64::max) / PIXELS).ceil() as usize).clamp(1, MAX_PARTS),
            widest: f64::INFINITY,
            switches: data.into_iter().flat_map(Datum::switches).collect(),
            plain: Nodes::default(),
            grid: divide(-1.0 + 1e-10, 1.0 - 1e-10, PIECES).collect(),
        };
        own.plain = own.uncut(Tile::whole(0));
        own
    }

    /// The points and weights for the mean along a line, in so many parts that are cut further at the `breaks`.
    fn rule(&self, parts: usize, mut breaks: Vec<f64>) -> Vec<(f64, f64)> {
        breaks.extend(divide(-1.0, 1.0, parts));
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|next, last| *next - *last < 1e-12);
        breaks
            .windows(2)
            .flat_map(|piece| self.gauss.on([piece[0], piece[1]]))
            .map(|(at, weight)| (at, 0.5 * weight))
            .collect()
    }

    /// From lines in one direction, each with its place and weight in the other.
    fn nodes(
        &self,
        tile: Tile,
        direction: usize,
        lines: impl Iterator<Item = ((f64, f64), Vec<(f64, f64)>)>,
    ) -> Nodes {
        let (mut nodes, mut last, mut along) = (Nodes::default(), vec![], vec![]);
        for ((outer, of_line), line) in lines {
            let (outer, of_line) = (tile.at(1 - direction, outer), tile.share.powi(2) * of_line);
            let across: Vec<f64> = self.basis.projector(outer).map(|share| of_line * share).collect();
            // Lines that nothing cuts have the same points.
            if line != last {
                let shares = |&(inner, weight): &(f64, f64)| {
                    self.basis.projector(tile.at(direction, inner)).map(move |share| weight * share)
                };
                (along, last) = (line.iter().flat_map(shares).collect(), line);
            }
            nodes.shares[direction].extend(&along);
            for (inner, _) in &last {
                nodes.within[direction].push(tile.at(direction, *inner));
                nodes.within[1 - direction].push(outer);
                nodes.shares[1 - direction].extend(&across);
            }
        }
        nodes
    }

    fn uncut(&self, tile: Tile) -> Nodes {
        let line = self.rule(self.parts, vec![]);
        self.nodes(tile, 0, line.iter().map(|&outer| (outer, line.clone())))
    }

    fn places(&self, tile: Tile, mut within: Points) -> Points {
        for (direction, within) in within.iter_mut().enumerate() {
            within.iter_mut().for_each(|own| *own = tile.at(direction, *own));
        }
        self.mesh.places(tile.cell, &within)
    }

    /// Where the switches vanish on the line in one direction that has this place in the other.
    fn roots(&self, switches: &[&Datum], tile: Tile, direction: usize, outer: f64) -> Vec<f64> {
        let places = |along: &[f64]| {
            let mut within = [along.into(), vec![outer; along.len()]];
            within.rotate_left(direction);
            self.places(tile, within)
        };
        let (sampled, mut roots) = (places(&self.grid), vec![]);
        for switch in switches {
            let values = switch.on(&sampled);
            let crossed = (0..PIECES).filter(|&piece| (values[piece] > 0.0) != (values[piece + 1] > 0.0));
            let function = |along: f64| switch.at(places(&[along]).map(|values| values[0]));
            roots.extend(crossed.map(|piece| root(function, [self.grid[piece], self.grid[piece + 1]])));
        }
        roots
    }

    /// Calls `visit` with the rules that make up that of a tile. Where switches cut it, the lines run across the first one. If they
    /// would graze one, its quarters are taken instead (Saye, SIAM J. Sci. Comput. 37, 2015).
    fn rules(&self, tile: Tile, visit: &mut dyn FnMut(&Nodes)) {
        let places =
            self.switches.first().map(|_| self.places(tile, [0, 1].map(|axis| self.grid_along(axis))));
        let sampled = self
            .switches
            .iter()
            .zip(places.iter().cycle())
            .map(|(switch, places)| (switch, switch.on(places)));
        let is_cut = |(_, values): &(_, Vec<f64>)| {
            values.iter().any(|&value| value > 0.0) && values.iter().any(|&value| value < 0.0)
        };
        let (switches, values): (Vec<&Datum>, Vec<_>) = sampled.filter(is_cut).unzip();
        let Some(first) = values.first() else {
            return if tile.share < 1.0 { visit(&self.uncut(tile)) } else { visit(&self.plain) };
        };
        let (steps, middle) = ([1, PIECES + 1], first.len() / 2);
        let [along, up] = steps.map(|step| (first[middle + step] - first[middle - step]).abs());
        let (direction, step) = (usize::from(up > along), steps[usize::from(up > along)]);
        let is_grazed = |values: &Vec<f64>| {
            let starts = (0..values.len()).filter(|point| point / step % (PIECES + 1) < PIECES);
            let [least, most] =
                range(&starts.map(|point| values[point + step] - values[point]).collect::<Vec<_>>());
            most > EVEN * least && least < EVEN * most && most - least > 1e-9 * max_abs(values)
        };
        if tile.share > 2.0 * LEAST_TILE && values.iter().any(is_grazed) {
            return tile.parts(2).for_each(|part| self.rules(part, visit));
        }
        let on_sides = [0, PIECES]
            .into_iter()
            .flat_map(|end| self.roots(&switches, tile, 1 - direction, self.grid[end]));
        let outer = self.rule(self.parts.max(switches.len().min(4)), on_sides.collect());
        let line = |outer: (f64, f64)| {
            (outer, self.rule(self.parts, self.roots(&switches, tile, direction, outer.0)))
        };
        visit(&self.nodes(tile, direction, outer.into_iter().map(line)));
    }

    fn grid_along(&self, axis: usize) -> Vec<f64> {
        let count = self.grid.len();
        (0..count * count).map(|point| self.grid[[point % count, point / count][axis]]).collect()
    }

    /// The projection at the nodes, of a function that has a row of `width` values at each place of a cell. The lanes beyond
    /// the last cell repeat it.
    pub fn project(&self, width: usize, function: impl Fn(usize, &Points) -> Vec<f64> + Sync) -> Vec<Pack> {
        let (n, cells) = (self.basis.nodes(), self.mesh.cells());
        let mut field = vec![ZERO; cells.div_ceil(LANES) * n * n * width];
        for_blocks(&mut field, n * n * width, 0, |block, field, _| {
            for lane in 0..LANES {
                let (cell, mut sums) = ((block * LANES + lane).min(cells - 1), vec![0.0; field.len()]);
                let mut base = vec![];
                let mut add = |Nodes { within, shares }: &Nodes| {
                    let values = function(cell, &self.mesh.places(cell, within));
                    // The changes from one value are projected, so that a constant stays exactly that.
                    if base.is_empty() {
                        base = values[within[0].len() / 2 * width..][..width].to_vec();
                    }
                    for ((values, along), up) in values
                        .chunks_exact(width)
                        .zip(shares[0].chunks_exact(n))
                        .zip(shares[1].chunks_exact(n))
                    {
                        for (variable, (value, base)) in
                            values.iter().zip(&base).enumerate().filter(|(_, (value, base))| value != base)
                        {
                            for (sums, up) in sums[variable * n * n..].chunks_exact_mut(n).zip(up) {
                                sums.iter_mut()
                                    .zip(along)
                                    .for_each(|(sum, along)| *sum += along * up * (value - base));
                            }
                        }
                    }
                };
                let tiles = (self.mesh.areas[cell].sqrt() / self.widest).ceil().max(1.0);
                Tile::whole(cell).parts(tiles as usize).for_each(|tile| self.rules(tile, &mut add));
                for (index, pack) in field.iter_mut().enumerate() {
                    pack[lane] = base[index % width] + sums[index % width * n * n + index / width];
                }
            }
        });
        field
    }

    /// The projection of one of its data.
    pub fn of_datum(&self, datum: &Datum) -> Vec<Pack> {
        match datum.expr.as_number() {
            Some(value) => {
                vec![[value; LANES]; self.mesh.cells().div_ceil(LANES) * self.basis.nodes().pow(2)]
            }
            None => self.project(1, |_, places| datum.on(places)),
        }
    }

    /// The same at the nodes of one side of a cell.
    pub fn on_side(&self, datum: &Datum, cell: usize, side: usize) -> Vec<f64> {
        let (direction, outer) = (1 - side / 2, 2.0 * (side % 2) as f64 - 1.0);
        let rule = self.rule(
            self.parts,
            self.roots(&self.switches.iter().collect::<Vec<_>>(), Tile::whole(cell), direction, outer),
        );
        let mut within = [rule.iter().map(|(at, _)| *at).collect(), vec![outer; rule.len()]];
        within.rotate_left(direction);
        let values = datum.on(&self.mesh.places(cell, &within));
        let mut sums = vec![0.0; self.basis.nodes()];
        for (&(at, weight), value) in rule.iter().zip(&values) {
            sums.iter_mut()
                .zip(self.basis.projector(at))
                .for_each(|(sum, share)| *sum += weight * share * (value - values[0]));
        }
        sums.into_iter().map(|sum| values[0] + sum).collect()
    }
}
