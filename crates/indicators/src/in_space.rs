//! The part of the error in space: η_h = J⁺(IU) − J(U) + λ⁺ · (rate⁺(IU) − I rate(U)) − ℓ dJ/dℓ.
//!
//! I raises the solution U to the next degree, and ⁺ marks that degree's goal, rate and dual. So one term holds the
//! jumps, the quadrature and the projections of all data.

use crate::localise::{add_products, sum_by_parts};
use crate::next_mode::NextMode;
use slackwater_basis::{Matrix, combine, legendre};
use slackwater_grid::Step;
use slackwater_scheme::{Initial, Linearised, Method, Point, Residual, Space};

/// The indicators of each cell.
pub struct Cells {
    /// η_h without the width's part, and that part.
    pub of_degree: Vec<f64>,
    pub of_width: Vec<f64>,
}

pub struct InSpace<'a> {
    own: Residual<'a>,
    richer: Residual<'a>,
    jacobians: Linearised,
    own_point: Point,
    richer_point: Point,
    raise: Matrix,
    /// The same with one more column, for the highest mode.
    raise_dual: Matrix,
    /// What the richer bed takes from the raised state, so that it keeps its surface. Empty without a bed.
    bed_change: Vec<f64>,
    next_mode: NextMode,
    /// The dual per unit of mass at the nodes, followed by a row for its next mode.
    density: Vec<f64>,
    richer_dual: Vec<f64>,
    residual: Vec<f64>,
    is_viscous: Vec<bool>,
}

/// Adds `factor` × ∫ integrand dx of each cell to `eta`, from the integrand at the nodes.
fn add_integrals(residual: &Residual, factor: f64, eta: &mut [f64]) {
    let rows =
        residual.goal_densities().chunks_exact(eta.len()).zip(residual.space.lengths.chunks_exact(eta.len()));
    for (values, lengths) in rows {
        eta.iter_mut()
            .zip(values.iter().zip(lengths))
            .for_each(|(eta, (value, length))| *eta += factor * value * length);
    }
}

impl<'a> InSpace<'a> {
    pub fn new(space: &Space<'a>, method: Method) -> Self {
        let [own, richer] =
            [0, 1].map(|more| Residual::new(space.model, space.mesh, method, method.degree + more));
        let (raise, nodes) = (own.space.basis.to(&richer.space.basis), space.basis.nodes());
        let next_mode =
            |node: usize| legendre(richer.space.basis.rule.nodes[node]).nth(nodes).unwrap_or_default();
        let raise_dual = Matrix::from_fn(nodes + 1, nodes + 1, |node, of| {
            raise.row(node).get(of).copied().unwrap_or_else(|| next_mode(node))
        });
        let mut bed_change = vec![];
        if space.lift() != 0.0 {
            bed_change = richer.space.zeros();
            let changes = raise
                .times(&space.shapes)
                .into_iter()
                .zip(&richer.space.shapes)
                .map(|(own, richer)| space.lift() * (own - richer));
            bed_change
                .iter_mut()
                .step_by(space.model.m)
                .zip(changes)
                .for_each(|(entry, change)| *entry = change);
        }
        Self {
            jacobians: Linearised::new(space),
            own_point: Point::new(space),
            richer_point: Point::new(&richer.space),
            raise,
            raise_dual,
            bed_change,
            next_mode: NextMode::new(space),
            density: richer.space.zeros(),
            richer_dual: richer.space.zeros(),
            residual: richer.space.zeros(),
            is_viscous: vec![false; space.mesh.cells()],
            own,
            richer,
        }
    }

    fn raise_state(&mut self, u: &[f64]) {
        self.raise.apply(u, &mut self.richer_point.u);
        self.richer_point.u.iter_mut().zip(&self.bed_change).for_each(|(u, change)| *u += change);
    }

    fn enrich_dual(&mut self, u: &[f64], dual: &[f64]) {
        let (space, (at_nodes, next_mode)) = (&self.own.space, self.density.split_at_mut(dual.len()));
        at_nodes
            .iter_mut()
            .zip(dual.iter().zip(&space.masses))
            .for_each(|(density, (dual, mass))| *density = dual / mass);
        self.next_mode.find(space, u, at_nodes, next_mode);
        self.raise_dual.apply(&self.density, &mut self.richer_dual);
        self.richer_dual.iter_mut().zip(&self.richer.space.masses).for_each(|(dual, mass)| *dual *= mass);
    }

    pub fn load(&mut self, step: Step) {
        self.own.load(step);
        self.richer.load(step);
    }

    /// Adds the error of a state after a share of the loaded step, as if it lasted for `duration`. False if the state
    /// is not physical at the richer nodes.
    pub fn add(&mut self, (u, share): (&[f64], f64), dual: &[f64], duration: f64, cells: &mut Cells) -> bool {
        self.own_point.u.copy_from_slice(u);
        self.raise_state(u);
        (self.own_point.share, self.richer_point.share) = (share, share);
        self.evaluate_own(dual, duration, &mut cells.of_width);
        self.richer.evaluate(&mut self.richer_point);
        if !(slackwater_grid::reduce::max_abs(&self.richer_point.rate) + self.richer_point.goal_rate.size)
            .is_finite()
        {
            return false;
        }
        add_integrals(&self.own, -duration, &mut cells.of_degree);
        add_integrals(&self.richer, duration, &mut cells.of_degree);
        self.own.by_width(&self.own_point, &self.jacobians, dual, |cell, slope| {
            cells.of_width[cell] -= duration * slope
        });

        let rates = self.own_point.rate.chunks_exact(self.own.space.row);
        for (node, (residual, richer)) in self
            .residual
            .chunks_exact_mut(self.own.space.row)
            .zip(self.richer_point.rate.chunks_exact(self.own.space.row))
            .enumerate()
        {
            combine(
                self.raise.row(node).iter().map(|weight| -weight).zip(rates.clone()).chain([(1.0, richer)]),
                residual,
                false,
            );
        }
        self.enrich_dual(u, dual);
        add_products(&self.richer.space, duration, &self.richer_dual, &self.residual, &mut cells.of_degree);
        for run in self.viscous_runs() {
            sum_by_parts(
                &self.richer.space,
                duration,
                &self.richer_dual,
                &self.residual,
                &run,
                &mut cells.of_degree,
            );
        }
        true
    }

    /// Also adds −ℓ dJ/dℓ of the jumps that are entering, by a difference quotient.
    fn evaluate_own(&mut self, dual: &[f64], duration: f64, of_width: &mut [f64]) {
        const WIDER: f64 = 1e-6;
        let point = &mut self.own_point;
        let widened =
            self.own.evaluate_widened(point, WIDER).then(|| (point.rate.clone(), point.goal_rate.value));
        self.own.evaluate(point);
        if let Some((mut rate, goal_rate)) = widened {
            combine([(-1.0, &point.rate[..])], &mut rate, true);
            add_products(&self.own.space, -duration / WIDER, dual, &rate, of_width);
            // The goal's change is that of a flux, so it belongs to the end that has changed most.
            let end =
                if of_width[0].abs() > of_width[of_width.len() - 1].abs() { 0 } else { of_width.len() - 1 };
            of_width[end] -= duration / WIDER * (goal_rate - point.goal_rate.value);
        }
    }

    /// The runs of cells between which the two degrees have different fluxes.
    fn viscous_runs(&mut self) -> Vec<Vec<usize>> {
        let (count, is_periodic) = (self.is_viscous.len(), self.own.space.model.is_periodic());
        self.is_viscous.fill(false);
        for cell in self.own_point.viscous_cells().chain(self.richer_point.viscous_cells()) {
            let around = self.own.space.neighbours(cell).into_iter().flatten();
            around.chain([cell]).for_each(|cell| self.is_viscous[cell] = true);
        }
        let first = self.is_viscous.iter().position(|is_viscous| is_periodic && !is_viscous).unwrap_or(0);
        let viscous: Vec<usize> =
            (first..first + count).filter(|cell| self.is_viscous[cell % count]).collect();
        viscous
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run.iter().map(|cell| cell % count).collect())
            .collect()
    }

    /// Adds the error of the goal's part at the end time.
    pub fn add_end(&mut self, u: &[f64], cells: &mut Cells) {
        self.raise_state(u);
        self.own.final_goal(u);
        self.richer.final_goal(&self.richer_point.u);
        add_integrals(&self.own, -1.0, &mut cells.of_degree);
        add_integrals(&self.richer, 1.0, &mut cells.of_degree);
    }

    /// Adds the error of the projected initial data. Returns them, and the error that their weak waves may hide.
    pub fn add_start(&mut self, dual: &[f64], cells: &mut Cells) -> (Vec<f64>, f64) {
        let [own, richer] =
            [&self.own, &self.richer].map(|residual| Initial::new(&residual.space, residual.method));
        self.raise_state(&own.state);
        self.enrich_dual(&own.state, dual);
        combine([(1.0, &richer.state[..]), (-1.0, &self.richer_point.u[..])], &mut self.residual, false);
        add_products(&self.richer.space, 1.0, &self.richer_dual, &self.residual, &mut cells.of_degree);
        // Widening a jump moves mass between cells, but makes none.
        let all: Vec<usize> = (0..self.is_viscous.len()).collect();
        add_products(&self.richer.space, -1.0, &self.richer_dual, &richer.by_width, &mut cells.of_width);
        sum_by_parts(
            &self.richer.space,
            -1.0,
            &self.richer_dual,
            &richer.by_width,
            &all,
            &mut cells.of_width,
        );
        let hidden = crate::weak_waves::hidden(&self.richer, &self.richer_dual, &richer.by_width);
        (own.state, hidden)
    }

    /// The residual and the point of the last state that was added.
    pub fn own(&mut self) -> (&mut Residual<'a>, &Point) {
        (&mut self.own, &self.own_point)
    }
}
