//! Gives each shock a width ℓ = κ h / (p + 1), by a viscosity that is a smooth function of the state.
//!
//! With the compression s = −ℓ v_x / c, the flux gains −ε u_x with ε = ℓ c G(s − s₀), where G(z) = z³ / (z² + s₀²) for
//! z > 0. That is von Neumann and Richtmyer's viscosity with a smooth onset. The gradients are the lifted ones of Bassi
//! and Rebay, with central values on the faces. Only the few cells in which ε is not zero are worked on.

use super::in_cell::{AtNodes, Operators, products};
use super::layout::Space;
use super::widths::{self, ONSET};
use crate::model::Model;
use slackwater_basis::MAX_NODES;
use slackwater_grid::{Mesh, vectorised, with_size};
use std::array::from_fn;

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
    operators: Operators,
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
            operators: Operators::new(basis),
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

    #[inline(always)]
    fn cell(&self, space: &Space, count: usize, index: usize) -> (Cell, f64) {
        let zeros = [0.0; MAX_NODES];
        let (mut cell, mut diffusion) =
            (Cell { index, epsilon: zeros, by_slope: zeros, by_width: zeros }, 0.0f64);
        for node in 0..count {
            let at = node * space.mesh.cells() + index;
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
        with_size!(space.basis.nodes(), |count| for index in 0..cells {
            if self.compressions[index] > ONSET {
                let ((cell, stiffness), within) = (self.cell(space, count, index), self.operators.in_cell(space, count, index));
                for variable in 0..m {
                    let slopes = within.gradient(#[inline(always)] |node, cell| u[within.entry(node, cell, variable)]);
                    within.subtract(variable, &products(&cell.epsilon, &slopes), fluxes);
                    viscous.gradients.push(slopes);
                }
                viscous.cells.push(cell);
                damping = damping.max(stiffness);
            }
        }, 3 4);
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
        for (cell, gradients) in viscous.with_gradients(m) {
            let within = self.operators.in_cell(space, space.basis.nodes(), cell.index);
            let of_velocity = within.gradient(|node, cell| {
                (within.entry(node, cell, 0)..).take(m).map(|i| self.by_state[i] * change[i]).sum()
            });
            for (variable, slopes) in gradients.iter().enumerate() {
                let of_state = within.gradient(|node, cell| change[within.entry(node, cell, variable)]);
                let of_node = |node: usize| {
                    cell.epsilon[node] * of_state[node]
                        + cell.by_slope[node] * of_velocity[node] * slopes[node]
                };
                within.subtract(variable, &from_fn(of_node), fluxes);
            }
        }
    }

    /// The transpose of [`Self::add_tangent`].
    pub fn add_transposed(&self, space: &Space, viscous: &Viscous, on_fluxes: &[f64], out: &mut [f64]) {
        let m = space.model.m;
        with_size!(
            space.basis.nodes(),
            |count| for (cell, gradients) in viscous.with_gradients(m) {
                let (within, mut on_velocity) =
                    (self.operators.in_cell(space, count, cell.index), [0.0; MAX_NODES]);
                for (variable, slopes) in gradients.iter().enumerate() {
                    let weights = within.weights_on_flux(variable, on_fluxes);
                    for node in 0..count {
                        on_velocity[node] += weights[node] * cell.by_slope[node] * slopes[node];
                    }
                    within.gradient_transposed(
                        &products(&weights, &cell.epsilon),
                        #[inline(always)]
                        |node, cell, amount| {
                            out[within.entry(node, cell, variable)] += amount;
                        },
                    );
                }
                within.gradient_transposed(
                    &on_velocity,
                    #[inline(always)]
                    |node, cell, amount| {
                        let first = within.entry(node, cell, 0);
                        for (out, slope) in out[first..first + m].iter_mut().zip(&self.by_state[first..]) {
                            *out += amount * slope;
                        }
                    },
                );
            },
            3
        );
    }

    /// For each viscous cell, ℓ times the derivative by ℓ of the weighted sum of the extended fluxes.
    pub fn by_width(
        &self,
        space: &Space,
        viscous: &Viscous,
        on_fluxes: &[f64],
        mut add: impl FnMut(usize, f64),
    ) {
        for (cell, gradients) in viscous.with_gradients(space.model.m) {
            let within = self.operators.in_cell(space, space.basis.nodes(), cell.index);
            for (variable, slopes) in gradients.iter().enumerate() {
                let weights = products(&within.weights_on_flux(variable, on_fluxes), &cell.by_width);
                add(cell.index, products(&weights, slopes).iter().sum());
            }
        }
    }
}
