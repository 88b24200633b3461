//! The nodes of a mesh at one degree, with the shape of the cells and of the bed there.
//!
//! A state holds its blocks one after the other, a block its nodes row by row, and a node one pack for each variable. The
//! lanes beyond the last cell repeat it, but have no mass and never change.

use crate::faces::{Faces, Meeting, Node};
use crate::field::Sites;
use crate::lines::{Lines, in_both_directions};
use crate::model::{Boundary, Model};
use crate::mortar::Mortar;
use crate::packs::{ZERO, each, for_blocks, of_blocks, packs, packs_mut, plus_product, product, times};
use crate::quadrature::Quadrature;
use rayon::prelude::*;
use slackwater_basis::{Basis, Matrix};
use slackwater_formula::{LANES, Pack};
use slackwater_grid::{Cells, packed, threads};
use slackwater_law::plane::{At, Border, FACE, METRIC};
use slackwater_quads::{Frame, Quads, Sampler, Side};
use std::sync::OnceLock;

/// A point of a boundary.
#[derive(Debug, Clone)]
pub struct Edge {
    pub node: Node,
    pub is_real: bool,
    pub place: [f64; 2],
    pub normal: [f64; 2],
    /// Under the inside state, and on the boundary.
    pub beds: [f64; 2],
    pub coefficients: Vec<f64>,
}

pub struct Space<'a> {
    pub model: &'a Model,
    pub mesh: &'a Quads,
    pub basis: Basis,
    pub(crate) lines: Lines,
    pub blocks: usize,
    /// The nodes of a cell, and the packs of a state in one block.
    pub nodes: usize,
    pub per_block: usize,
    /// At each node the metric and the coefficients, x and y, and the bed unless there is none.
    given: Vec<Pack>,
    places: Vec<Pack>,
    pub beds: Vec<Pack>,
    /// The area that each node stands for, and the inverse of its cell's area there.
    pub areas: Vec<Pack>,
    pub(crate) inverse_areas: Vec<Pack>,
    /// The share of its cell that each node stands for.
    pub(crate) weights: Vec<f64>,
    pub masses: Vec<f64>,
    /// At each node the bed's force per unit of depth, and then what the quadrature would leave of the forces on water at rest.
    /// That is taken away, so that rest stays rest. It is empty without a bed, and at degree 0.
    pub(crate) forces: Vec<[Pack; 4]>,
    pub(crate) faces: Faces,
    pub(crate) face_values: Vec<Pack>,
    /// The points of all boundaries, in the order of their packs.
    pub(crate) edges: Vec<Edge>,
    /// For each of their packs, what the nearest nodes are given, and their inverse areas.
    pub(crate) at_edges: (Vec<Pack>, Vec<Pack>),
    /// The fastest wave of a linear law, whose speeds do not depend on the state.
    pub(crate) known_speed: OnceLock<f64>,
}

/// The frames of one block's cells, at the nodes and around them.
struct Frames {
    n: usize,
    of_lanes: Vec<Vec<Frame>>,
}

impl Frames {
    fn at_node(&self, lane: usize, node: usize) -> &Frame {
        &self.of_lanes[lane][(node / self.n + 1) * (self.n + 2) + node % self.n + 1]
    }

    fn on_side(&self, lane: usize, side: usize, place: usize) -> &Frame {
        &self.of_lanes[lane][crate::lines::node_on(self.n + 2, side / 2, place + 1, side % 2 * (self.n + 1))]
    }
}

/// What a block has at its nodes, and on its sides: the place, and the outward normal times the length.
pub(crate) struct Shape {
    pub(crate) given: Vec<Pack>,
    places: Vec<Pack>,
    pub(crate) areas: Vec<Pack>,
    sides: Vec<[Pack; 4]>,
}

impl Shape {
    pub(crate) fn new(model: &Model, mesh: &Quads, sampler: &Sampler, n: usize, block: usize) -> Self {
        let cell = |lane: usize| (block * LANES + lane).min(mesh.cells() - 1);
        let frames =
            Frames { n, of_lanes: (0..LANES).map(|lane| mesh.frames(sampler, cell(lane))).collect() };
        let mut shape = Self { given: vec![], places: vec![], areas: vec![], sides: vec![] };
        for node in 0..n * n {
            let frame = |lane: usize| frames.at_node(lane, node);
            shape.given.extend(
                (0..METRIC)
                    .map(|entry| each(|lane| frame(lane).normals(mesh.orientation)[entry / 2][entry % 2])),
            );
            shape
                .given
                .extend(model.coefficients.iter().map(|datum| each(|lane| datum.at(frame(lane).place))));
            shape.places.extend([0, 1].map(|axis| each(|lane| frame(lane).place[axis])));
            shape.areas.push(each(|lane| mesh.orientation * frame(lane).signed_area()));
        }
        for (side, place) in (0..4 * n).map(|own| (own / n, own % n)) {
            let frame = |lane: usize| frames.on_side(lane, side, place);
            let outward = |lane: usize| {
                frame(lane).normals(mesh.orientation * (2.0 * (side % 2) as f64 - 1.0))[side / 2]
            };
            shape.sides.push(
                [0, 1, 2, 3]
                    .map(|entry| each(|lane| [frame(lane).place, outward(lane)][entry / 2][entry % 2])),
            );
        }
        shape
    }
}

/// For the nodes of a basis, and the ends of their lines.
pub(crate) fn sampler(basis: &Basis) -> Sampler {
    Sampler::new(basis.degree, &[&[-1.0], &basis.rule.nodes[..], &[1.0]].concat())
}

impl<'a> Space<'a> {
    pub fn new(model: &'a Model, mesh: &'a Quads, degree: usize) -> Self {
        let (basis, blocks, m) = (Basis::new(degree), mesh.cells().div_ceil(LANES), model.m);
        let (n, sampler) = (basis.nodes(), sampler(&basis));
        let shapes = of_blocks(blocks, 50 * n * n, 0, |block, _| Shape::new(model, mesh, &sampler, n, block));
        let (faces, meetings) = Faces::new(mesh, &basis, m);
        let weights: Vec<f64> =
            (0..n * n).map(|node| basis.rule.weights[node / n] * basis.rule.weights[node % n]).collect();
        let of_nodes = |value: &dyn Fn(usize, f64) -> f64| -> Vec<Pack> {
            let of_node = |index: usize| {
                let (block, node) = (index / (n * n), index % (n * n));
                each(|lane| {
                    if block * LANES + lane < mesh.cells() {
                        value(node, shapes[block].areas[node][lane])
                    } else {
                        0.0
                    }
                })
            };
            (0..blocks * n * n).map(of_node).collect()
        };
        let areas = of_nodes(&|node, area| weights[node] * area);
        let mut space = Self {
            model,
            mesh,
            lines: Lines::new(&basis),
            blocks,
            nodes: n * n,
            per_block: n * n * m,
            given: shapes.iter().flat_map(|shape| &shape.given).copied().collect(),
            places: shapes.iter().flat_map(|shape| &shape.places).copied().collect(),
            beds: model.bed.as_ref().map_or(vec![], |bed| Quadrature::new(mesh, &basis, [bed]).of_datum(bed)),
            inverse_areas: of_nodes(&|_, area| area.recip()),
            masses: areas.iter().flat_map(|area| std::iter::repeat_n(area, m)).flatten().copied().collect(),
            areas,
            weights,
            forces: vec![],
            faces,
            face_values: vec![],
            edges: vec![],
            at_edges: Default::default(),
            known_speed: OnceLock::new(),
            basis,
        };
        space.add_faces(&shapes, &meetings);
        if !space.beds.is_empty() && degree > 0 {
            space.forces =
                of_blocks(blocks, space.per_block, 0, |block, _| space.forces_in(block, &shapes)).concat();
        }
        space
    }

    /// The weight of each node in the state from which a boundary makes the outside one. "outflow" takes the mean along the line
    /// that meets it. The state on the face would let an entering wave drift along the cell's slope for ever.
    pub(crate) fn inside_weights(&self, boundary: usize, side: usize) -> &[f64] {
        match self.model.boundaries[boundary] {
            Boundary::Outflow => &self.basis.rule.weights,
            _ => self.basis.to_faces.row(side % 2),
        }
    }

    /// The index of each node on the line that ends on a side's node, for a field of width 1.
    pub(crate) fn line_to(&self, Node { cell, side, place }: Node) -> impl Iterator<Item = usize> + use<> {
        let (n, first) = (self.basis.nodes(), cell / LANES * self.nodes);
        (0..n).map(move |own| first + crate::lines::node_on(n, side / 2, place, own))
    }

    fn bed_along(&self, node: Node, weights: &[f64]) -> f64 {
        let beds = self.line_to(node).filter_map(|index| self.beds.get(index));
        beds.zip(weights).map(|(bed, weight)| weight * bed[node.lane()]).sum()
    }

    /// A point of a face, and what the law's kernel is given there.
    fn meet(
        &self,
        shapes: &[Shape],
        Meeting { first, second, mortar, is_real }: Meeting,
        boundary: Option<usize>,
    ) -> (Edge, Vec<f64>) {
        let (model, n) = (self.model, self.basis.nodes());
        let of = |node: Node| {
            shapes[node.cell / LANES].sides[node.side * n + node.place].map(|pack| pack[node.lane()])
        };
        let [x, y, nx, ny] = of(first);
        let length = nx.hypot(ny);
        // Rounding would give each face of a rectangle a normal of its own.
        let normal = if length > 0.0 {
            [nx, ny].map(|part| if part.abs() < 1e-13 * length { 0.0 } else { part / length })
        } else {
            [1.0, 0.0]
        };
        let just_inside = |node: Node| {
            let ([x, y, ..], centre) = (of(node), self.mesh.centres[node.cell].place);
            model.coefficients_at([x + 1e-8 * (centre[0] - x), y + 1e-8 * (centre[1] - y)])
        };
        let mut coefficients = [first, second.unwrap_or(first)].map(just_inside);
        let trace = |node: Node| self.bed_along(node, self.basis.to_faces.row(node.side % 2));
        let mut beyond = second.map(trace);
        if let Some((coarse, mortar)) = second.zip(mortar) {
            beyond = Some(
                (0..n)
                    .map(|place| mortar.interpolation(&self.basis, place) * trace(Node { place, ..coarse }))
                    .sum(),
            );
            if !model.coefficients.is_empty() {
                let mut within =
                    [(1.0 - 1e-8) * (2.0 * (coarse.side % 2) as f64 - 1.0), mortar.along].map(|at| vec![at]);
                within.rotate_left(coarse.side / 2);
                coefficients[1] =
                    model.coefficients_at(self.mesh.places(coarse.cell, &within).map(|place| place[0]));
            }
        }
        let is_wall = boundary.is_some_and(|own| matches!(model.boundaries[own], Boundary::Wall));
        let beds = match beyond {
            Some(beyond) => [trace(first), 0.5 * (trace(first) + beyond), beyond],
            // Beyond a wall lies the cell's mirror image. Over any other bed, water that follows it would leak.
            None if is_wall => [trace(first); 3],
            None => [trace(first), model.bed_at([x, y]), model.bed_at([x, y])],
        };
        // Nothing passes the wall of a scalar.
        let is_closed = is_wall && model.m == 1;
        let mut values = vec![normal[0], normal[1], if is_real && !is_closed { length } else { 0.0 }];
        debug_assert_eq!(values.len(), FACE);
        model.law.add_face_values(
            Border { normal, beds, coefficients: coefficients.each_ref().map(Vec::as_slice) },
            &mut values,
        );
        let own = boundary.map_or(0.0, |own| self.bed_along(first, self.inside_weights(own, first.side)));
        let [coefficients, _] = coefficients;
        (Edge { node: first, is_real, place: [x, y], normal, beds: [own, beds[1]], coefficients }, values)
    }

    fn add_faces(&mut self, shapes: &[Shape], meetings: &[Meeting]) {
        let of_pack = |(pack, meetings): (usize, &[Meeting])| {
            let boundary = self.faces.boundaries.iter().position(|packs| packs.contains(&pack));
            let (mut edges, values): (Vec<_>, Vec<_>) =
                meetings.iter().map(|&meeting| self.meet(shapes, meeting, boundary)).unzip();
            edges = if boundary.is_some() { edges } else { vec![] };
            ((0..values[0].len()).map(|entry| each(|lane| values[lane][entry])).collect::<Vec<Pack>>(), edges)
        };
        let (values, edges): (Vec<_>, Vec<_>) = meetings
            .par_chunks(LANES)
            .enumerate()
            .with_min_len(threads::least_tasks(256))
            .map(of_pack)
            .unzip();
        (self.face_values, self.edges) = (values.concat(), edges.concat());
        let (width, mut at_edges) = (self.given.len() / self.areas.len(), (vec![], vec![]));
        for edges in self.edges.chunks(LANES) {
            let of = |field: &[Pack], width: usize, entry: usize| {
                each(|lane| {
                    let node = edges[lane].node;
                    let nearest =
                        self.line_to(node).nth(node.side % 2 * self.basis.degree).unwrap_or_default();
                    field[nearest * width + entry][node.lane()]
                })
            };
            at_edges.0.extend((0..width).map(|entry| of(&self.given, width, entry)));
            at_edges.1.push(of(&self.inverse_areas, 1, 0));
        }
        self.at_edges = at_edges;
    }

    /// The slope of the bed is the weak one, which meets the pressure's term by term. What is then left does not depend on the
    /// level of the surface (Xing and Shu, 2006), so each cell takes one at its own bed, which keeps the rounding small.
    fn forces_in(&self, block: usize, shapes: &[Shape]) -> Vec<[Pack; 4]> {
        let shape = &shapes[block];
        let (gravity, beds) =
            (self.model.law.gravity().unwrap_or_default(), self.of_block(&self.beds, block));
        let depths: Vec<Pack> = beds.iter().map(|bed| each(|lane| beds[0][lane] - bed[lane])).collect();
        let mut traces = vec![ZERO; shape.sides.len()];
        self.lines.traces(1, &depths, &mut traces);
        let gradient = |of: &dyn Fn(Pack) -> Pack| {
            let metrics = shape.given.chunks(shape.given.len() / self.nodes);
            let fluxes = depths.iter().zip(metrics).flat_map(|(&depth, metric)| {
                metric[..METRIC].iter().map(move |&entry| product(of(depth), entry))
            });
            let outward = traces
                .iter()
                .zip(&shape.sides)
                .flat_map(|(&depth, &[.., nx, ny])| [nx, ny].map(|part| product(of(depth), part)));
            let (mut outward, mut out) = (outward.collect::<Vec<_>>(), vec![ZERO; 2 * self.nodes]);
            self.on_coarse_sides((block, shapes), &traces, &|depth| of([depth; LANES])[0], &mut outward);
            self.lines.divergence(2, &fluxes.collect::<Vec<_>>(), &outward, &mut out);
            out
        };
        let [of_bed, of_pressure] = [
            gradient(&|depth| times(gravity, depth)),
            gradient(&|depth| times(-0.5 * gravity, product(depth, depth))),
        ];
        let of_node = |(node, &inverse): (usize, &Pack)| {
            let [x, y] = [0, 1].map(|axis| product(inverse, of_bed[2 * node + axis]));
            let at_rest = |axis: usize, force: Pack| {
                plus_product(product(inverse, of_pressure[2 * node + axis]), depths[node], force)
            };
            [x, y, at_rest(0, x), at_rest(1, y)]
        };
        self.of_block(&self.inverse_areas, block).iter().enumerate().map(of_node).collect()
    }

    /// Sets the `outward` parts in x and y of a pressure, where a cell of a block meets two. It is taken at the points of those,
    /// as the fluxes are, from the traces of the depth.
    fn on_coarse_sides(
        &self,
        (block, shapes): (usize, &[Shape]),
        depths: &[Pack],
        pressure: &dyn Fn(f64) -> f64,
        outward: &mut [Pack],
    ) {
        let (basis, n) = (&self.basis, self.basis.nodes());
        let cells = (block * LANES..self.mesh.cells()).take(LANES);
        for (cell, side) in cells.flat_map(|cell| (0..4).map(move |side| (cell, side))) {
            let Side::Hanging(face) = self.mesh.beyond(cell, side) else { continue };
            if face.coarse != cell {
                continue;
            }
            let (lane, own) = (cell % LANES, &mut outward[2 * side * n..][..2 * n]);
            own.iter_mut().for_each(|pack| pack[lane] = 0.0);
            for mortar in Mortar::all(face, basis) {
                let depth = (0..n)
                    .map(|node| mortar.interpolation(basis, node) * depths[side * n + node][lane])
                    .sum();
                let [.., nx, ny] = shapes[mortar.fine / LANES].sides[face.fine_side * n + mortar.place];
                for (entry, pack) in own.iter_mut().enumerate() {
                    pack[lane] -= mortar.projection(basis, entry / 2)
                        * pressure(depth)
                        * [nx, ny][entry % 2][mortar.fine % LANES];
                }
            }
        }
    }

    /// One block's part of a field. It is empty if the field is.
    #[inline(always)]
    pub fn of_block<'f, T>(&self, field: &'f [T], block: usize) -> &'f [T] {
        let length = field.len() / self.blocks;
        &field[block * length..][..length]
    }

    /// The inputs of the law's kernels at the nodes of a block.
    pub(crate) fn at<'s>(&'s self, u: &'s [Pack], block: usize) -> At<'s> {
        At { state: self.of_block(u, block), given: self.of_block(&self.given, block) }
    }

    #[inline(always)]
    pub(crate) fn metric(&self, block: usize, node: usize) -> &[Pack; METRIC] {
        &self.given[(block * self.nodes + node) * (METRIC + self.model.coefficients.len())..].as_chunks().0[0]
    }

    /// Sets a block's dual per unit of mass.
    pub fn per_mass(&self, block: usize, dual: &[Pack], phi: &mut [Pack]) {
        let nodes = phi.chunks_exact_mut(self.model.m).zip(dual.chunks_exact(self.model.m));
        packed!(for (((phi, dual), inverse), weight) in
            nodes.zip(self.of_block(&self.inverse_areas, block)).zip(&self.weights)
        {
            let factor = times(weight.recip(), *inverse);
            for (phi, dual) in phi.iter_mut().zip(dual) {
                *phi = product(factor, *dual);
            }
        });
    }

    /// The same as [`Self::at`] for a field, with the block's own `state`.
    pub(crate) fn sites<'s>(&'s self, state: &'s [Pack], block: usize) -> Sites<'s> {
        Sites {
            first: block * self.nodes,
            places: self.of_block(&self.places, block),
            beds: self.of_block(&self.beds, block),
            state,
        }
    }

    /// 1 in the lanes of a block that have a cell, and else 0.
    pub(crate) fn presence(&self, block: usize) -> Pack {
        each(|lane| f64::from(block * LANES + lane < self.mesh.cells()))
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.masses.len()]
    }

    /// The cell of an entry of a state.
    pub fn cell_of(&self, entry: usize) -> usize {
        (entry / (self.per_block * LANES) * LANES + entry % LANES).min(self.mesh.cells() - 1)
    }

    /// From a stored state, in which each cell has its modes one after the other, first along ξ.
    pub fn to_nodes(&self, stored: &[f64], state: &mut [f64]) {
        for_blocks(packs_mut(state), self.per_block, self.per_block, |block, state, modes| {
            for lane in 0..LANES {
                let cell = (block * LANES + lane).min(self.mesh.cells() - 1);
                modes
                    .iter_mut()
                    .zip(&stored[cell * self.per_block..])
                    .for_each(|(mode, value)| mode[lane] = *value);
            }
            in_both_directions(&self.basis.to_nodes, self.model.m, modes, state);
        });
    }

    pub fn to_modes(&self, state: &[f64], stored: &mut [f64]) {
        let blocks = stored
            .par_chunks_mut(LANES * self.per_block)
            .enumerate()
            .with_min_len(threads::least_tasks(LANES * self.per_block));
        blocks.for_each_init(
            || vec![ZERO; self.per_block],
            |modes, (block, cells)| {
                in_both_directions(
                    &self.basis.to_modes,
                    self.model.m,
                    self.of_block(packs(state), block),
                    modes,
                );
                for (lane, cell) in cells.chunks_exact_mut(self.per_block).enumerate() {
                    cell.iter_mut().zip(&*modes).for_each(|(value, mode)| *value = mode[lane]);
                }
            },
        );
    }

    /// Applies a matrix in both directions to each block of a field. It may lead to another degree.
    pub fn transform(&self, matrix: &Matrix, field: &[Pack], out: &mut [Pack]) {
        for_blocks(out, out.len() / self.blocks, 0, |block, out, _| {
            in_both_directions(
                matrix,
                field.len() / (self.blocks * self.nodes),
                self.of_block(field, block),
                out,
            );
        });
    }
}
