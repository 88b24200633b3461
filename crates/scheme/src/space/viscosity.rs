//! Gives each shock a width ℓ = κ h / (p + 1), by a viscosity that is a smooth function of the state.
//!
//! With the compression s = −ℓ v_x / c, the flux gains −ε u_x with ε = ℓ c G(s − s₀), where G(z) = z³ / (z² + s₀²) for
//! z > 0. That is von Neumann and Richtmyer's viscosity with a smooth onset. The gradients are the lifted ones of Bassi
//! and Rebay, with central values on the faces. Only the few cells in which ε is not zero are worked on.

use super::layout::Space;
use super::widths::{self, ONSET};
use crate::model::Model;
use slackwater_basis::MAX_NODES;
use slackwater_grid::{Mesh, vectorised};

type AtNodes = [f64; MAX_NODES];

/// A cell in which the viscosity acts.
#[derive(Debug, Clone, Copy)]
struct Cell {
    index: usize,
    /// ε times the capacity, its derivative by v_x, and ℓ times its derivative by ℓ.
    epsilon: AtNodes,
    by_slope: AtNodes,
    by_width: AtNodes,
}

/// The viscosity in one state.
#[derive(Debug, Clone, Default)]
pub struct Viscous {
    cells: Vec<Cell>,
    /// u_x, for each of those cells and each variable.
    gradients: Vec<AtNodes>,
}

impl Viscous {
    pub fn cells(&self) -> impl Iterator<Item = usize> {
        self.cells.iter().map(|cell| cell.index)
    }

    fn with_gradients(&self, m: usize) -> impl Iterator<Item = (&Cell, &[AtNodes])> {
        self.cells.iter().zip(self.gradients.chunks_exact(m))
    }
}

/// The lifted gradient in a cell, of a quantity that is given by its node and cell.
#[inline(always)]
fn gradient(space: &Space, cell: usize, value: impl Fn(usize, usize) -> f64) -> AtNodes {
    let (basis, count) = (&space.basis, space.basis.nodes());
    let on_face = |cell: usize, face: usize| {
        basis
            .to_faces
            .row(face)
            .iter()
            .enumerate()
            .map(|(node, weight)| weight * value(node, cell))
            .sum::<f64>()
    };
    let mut extended = [0.0; MAX_NODES + 2];
    (0..count).for_each(|node| extended[node] = value(node, cell));
    for (face, neighbour) in space.neighbours(cell).into_iter().enumerate() {
        let own = on_face(cell, face);
        extended[count + face] = neighbour.map_or(own, |other| 0.5 * (own + on_face(other, 1 - face)));
    }
    let mut gradient = [0.0; MAX_NODES];
    for (node, slope) in gradient.iter_mut().enumerate().take(count) {
        let sum: f64 =
            basis.derivative.row(node).iter().zip(extended).map(|(entry, value)| entry * value).sum();
        *slope = sum * space.mesh.inverse_widths()[cell];
    }
    gradient
}

/// The transpose of [`gradient`]. It calls `add` with a node, a cell and an amount.
#[inline(always)]
fn gradient_transposed(
    space: &Space,
    cell: usize,
    weights: &AtNodes,
    mut add: impl FnMut(usize, usize, f64),
) {
    let (basis, count) = (&space.basis, space.basis.nodes());
    let mut extended = [0.0; MAX_NODES + 2];
    for (node, weight) in weights.iter().enumerate().take(count) {
        let weight = weight * space.mesh.inverse_widths()[cell];
        extended.iter_mut().zip(basis.derivative.row(node)).for_each(|(sum, entry)| *sum += weight * entry);
    }
    (0..count).for_each(|node| add(node, cell, extended[node]));
    for (face, neighbour) in space.neighbours(cell).into_iter().enumerate() {
        let amount = extended[count + face] * if neighbour.is_some() { 0.5 } else { 1.0 };
        for (cell, face) in [(cell, face)].into_iter().chain(neighbour.map(|other| (other, 1 - face))) {
            basis
                .to_faces
                .row(face)
                .iter()
                .enumerate()
                .for_each(|(node, weight)| add(node, cell, amount * weight));
        }
    }
}

/// Calls `visit` with each entry of the extended fluxes that a viscous flux at a cell's nodes enters, that node, and
/// the factor. None passes a boundary.
#[inline(always)]
fn for_flux_entries(space: &Space, cell: usize, variable: usize, mut visit: impl FnMut(usize, usize, f64)) {
    let count = space.basis.nodes();
    let entry = |row: usize, cell: usize| row * space.row + cell * space.model.m + variable;
    (0..count).for_each(|node| visit(entry(node, cell), node, 1.0));
    for (face, neighbour) in space.neighbours(cell).into_iter().enumerate() {
        let Some(other) = neighbour else { continue };
        for (node, weight) in space.basis.to_faces.row(face).iter().enumerate() {
            visit(entry(count + face, cell), node, 0.5 * weight);
            visit(entry(count + 1 - face, other), node, 0.5 * weight);
        }
    }
}

/// What the weights on the extended fluxes make of a viscous flux ε u_x at each node of a cell.
fn weights_on_flux(space: &Space, cell: usize, variable: usize, on_fluxes: &[f64]) -> AtNodes {
    let mut weights = [0.0; MAX_NODES];
    for_flux_entries(space, cell, variable, |entry, node, factor| weights[node] -= factor * on_fluxes[entry]);
    weights
}

/// ℓ at a place within a cell. It is continuous, and that of the scheme's own degree.
pub fn width_at(model: &Model, mesh: &Mesh, degree: usize, cell: usize, xi: f64) -> f64 {
    let (widths, cells) = (mesh.widths(), mesh.cells());
    let beyond = |wrapped: usize, is_end: bool| {
        widths[if is_end && !model.is_periodic() { cell } else { wrapped % cells }]
    };
    let [left, right] = [beyond(cell + cells - 1, cell == 0), beyond(cell + 1, cell + 1 == cells)]
        .map(|other| 0.5 * (other + widths[cell]));
    widths::of_shock(degree, 0.5) * (left * (1.0 - xi) + right * (1.0 + xi))
}

pub struct Viscosity {
    /// c.
    speed: f64,
    /// ℓ at each node.
    widths: Vec<f64>,
    /// v at the nodes and on the faces, v_x at the nodes times the cell's width, and the derivatives of v by the state.
    velocities: Vec<f64>,
    slopes: Vec<f64>,
    by_state: Vec<f64>,
    /// The factor that makes s of those slopes, and the greatest s in each cell.
    factors: Vec<f64>,
    compressions: Vec<f64>,
    /// The entries among the faces that keep a cell's own v, since the medium jumps there. Each has its side of the cell.
    at_junctions: Vec<(usize, usize)>,
}

impl Viscosity {
    /// `degree` is that of the scheme, which may be lower than that of the space.
    pub fn new(space: &Space, degree: usize) -> Self {
        let (Space { model, mesh, basis, .. }, cells) = (space, space.mesh.cells());
        let on_cells = |&xi: &f64| (0..cells).map(move |cell| width_at(model, mesh, degree, cell, xi));
        let (widths, speed): (Vec<f64>, _) =
            (basis.rule.nodes.iter().flat_map(on_cells).collect(), model.speed_scale());
        Self {
            speed,
            factors: widths
                .iter()
                .zip(mesh.inverse_widths().iter().cycle())
                .map(|(width, inverse)| -width * inverse / speed)
                .collect(),
            velocities: vec![0.0; widths.len() + 2 * cells],
            slopes: vec![0.0; widths.len()],
            by_state: space.zeros(),
            compressions: vec![0.0; cells],
            at_junctions: (0..2 * cells)
                .map(|entry| (entry, entry / cells))
                .filter(|&(entry, side)| space.is_junction(entry % cells + side))
                .collect(),
            widths,
        }
    }

    /// Finds the compression in a state, and returns its greatest value in each cell.
    pub fn sense(&mut self, space: &Space, u: &[f64]) -> &[f64] {
        let cells = space.mesh.cells();
        let (at_nodes, on_faces) = self.velocities.split_at_mut(self.widths.len());
        space.law.velocity(u, at_nodes, &mut []);
        space.basis.to_faces.apply(at_nodes, on_faces);
        let (on_left, on_right) = on_faces.split_at_mut(cells);
        let across_ends = 0.5 * (on_left[0] + on_right[cells - 1]);
        vectorised!(for (left, right) in on_left[1..].iter_mut().zip(&mut *on_right) {
            *left = 0.5 * (*left + *right);
            *right = *left;
        });
        if space.model.is_periodic() {
            (on_left[0], on_right[cells - 1]) = (across_ends, across_ends);
        }
        for &(entry, face) in &self.at_junctions {
            let (cell, (at_nodes, on_faces)) =
                (entry % cells, self.velocities.split_at_mut(self.widths.len()));
            let weights = space.basis.to_faces.row(face).iter();
            on_faces[entry] =
                weights.zip(at_nodes[cell..].iter().step_by(cells)).map(|(weight, v)| weight * v).sum();
        }
        space.basis.derivative.apply(&self.velocities, &mut self.slopes);
        self.compressions.fill(0.0);
        vectorised!(for (slopes, factors) in
            self.slopes.chunks_exact(cells).zip(self.factors.chunks_exact(cells))
        {
            for (most, (slope, factor)) in self.compressions.iter_mut().zip(slopes.iter().zip(factors)) {
                *most = if slope * factor > *most { slope * factor } else { *most };
            }
        });
        &self.compressions
    }

    fn cell(&self, space: &Space, index: usize) -> (Cell, f64) {
        let zeros = [0.0; MAX_NODES];
        let (mut cell, mut diffusion) =
            (Cell { index, epsilon: zeros, by_slope: zeros, by_width: zeros }, 0.0f64);
        for (node, at) in (index..self.widths.len()).step_by(space.mesh.cells()).enumerate() {
            let (compression, width) = (self.slopes[at] * self.factors[at], self.widths[at]);
            let [ramp, rise] = widths::ramp(compression);
            let capacity = space.capacities.get(at * space.model.m).copied().unwrap_or(1.0);
            let effective = width * self.speed * (ramp + compression * rise);
            cell.epsilon[node] = capacity * width * self.speed * ramp;
            cell.by_slope[node] = -capacity * width * width * rise;
            cell.by_width[node] = capacity * effective;
            diffusion = diffusion.max(effective);
        }
        (cell, widths::damping(space.basis.degree, diffusion) * space.mesh.inverse_widths()[index].powi(2))
    }

    /// Adds the viscous flux of a state to the extended fluxes. Over a bed it is the depth that diffuses, since
    /// the slope of a thin sheet's surface would drain it. Water at rest has no viscosity. Returns its rate of damping.
    pub fn add(&mut self, space: &Space, u: &[f64], viscous: &mut Viscous, fluxes: &mut [f64]) -> f64 {
        let (m, cells) = (space.model.m, space.mesh.cells());
        self.sense(space, u);
        viscous.cells.clear();
        viscous.gradients.clear();
        let mut damping = 0.0f64;
        for index in (0..cells).filter(|&index| self.compressions[index] > ONSET) {
            let (cell, stiffness) = self.cell(space, index);
            for variable in 0..m {
                let slopes = gradient(space, index, |node, cell| u[node * space.row + cell * m + variable]);
                for_flux_entries(space, index, variable, |entry, node, factor| {
                    fluxes[entry] -= factor * cell.epsilon[node] * slopes[node]
                });
                viscous.gradients.push(slopes);
            }
            viscous.cells.push(cell);
            damping = damping.max(stiffness);
        }
        damping
    }

    pub fn linearise(&mut self, space: &Space, u: &[f64], viscous: &Viscous) {
        if !viscous.cells.is_empty() {
            space.law.velocity(u, &mut self.velocities[..self.widths.len()], &mut self.by_state);
        }
    }

    /// Adds what a change of the linearised state does to the extended fluxes.
    pub fn add_tangent(&self, space: &Space, viscous: &Viscous, change: &[f64], fluxes: &mut [f64]) {
        let m = space.model.m;
        let entries =
            |node: usize, cell: usize| node * space.row + cell * m..node * space.row + (cell + 1) * m;
        for (cell, gradients) in viscous.with_gradients(m) {
            let of_velocity = gradient(space, cell.index, |node, cell| {
                entries(node, cell).map(|i| self.by_state[i] * change[i]).sum()
            });
            for (variable, slopes) in gradients.iter().enumerate() {
                let of_state =
                    gradient(space, cell.index, |node, cell| change[entries(node, cell).start + variable]);
                for_flux_entries(space, cell.index, variable, |entry, node, factor| {
                    fluxes[entry] -= factor
                        * (cell.epsilon[node] * of_state[node]
                            + cell.by_slope[node] * of_velocity[node] * slopes[node]);
                });
            }
        }
    }

    /// The transpose of [`Self::add_tangent`].
    pub fn add_transposed(&self, space: &Space, viscous: &Viscous, on_fluxes: &[f64], out: &mut [f64]) {
        let m = space.model.m;
        for (cell, gradients) in viscous.with_gradients(m) {
            let mut on_velocity = [0.0; MAX_NODES];
            for (variable, slopes) in gradients.iter().enumerate() {
                let mut weights = weights_on_flux(space, cell.index, variable, on_fluxes);
                for node in 0..MAX_NODES {
                    on_velocity[node] += weights[node] * cell.by_slope[node] * slopes[node];
                    weights[node] *= cell.epsilon[node];
                }
                gradient_transposed(space, cell.index, &weights, |node, cell, amount| {
                    out[node * space.row + cell * m + variable] += amount
                });
            }
            gradient_transposed(space, cell.index, &on_velocity, |node, cell, amount| {
                let first = node * space.row + cell * m;
                (first..first + m).for_each(|i| out[i] += amount * self.by_state[i]);
            });
        }
    }

    /// For each viscous cell, ℓ times the derivative by ℓ of the weighted sum of the extended fluxes.
    pub fn by_width(space: &Space, viscous: &Viscous, on_fluxes: &[f64], mut add: impl FnMut(usize, f64)) {
        for (cell, gradients) in viscous.with_gradients(space.model.m) {
            for (variable, slopes) in gradients.iter().enumerate() {
                let weights = weights_on_flux(space, cell.index, variable, on_fluxes);
                add(
                    cell.index,
                    (0..MAX_NODES).map(|node| weights[node] * cell.by_width[node] * slopes[node]).sum(),
                );
            }
        }
    }
}
