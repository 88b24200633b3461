//! The indicators of degree 1: the jumps of the solution, weighted with the quadratic part of φ, and what the
//! quadrature in time and the limiter leave out.

use crate::analysis::{Analysis, Sizes, View};
use slackwater_adjoint::LinearDual;
use slackwater_data::{NODES, Part};
use slackwater_error::{Error, Result};
use slackwater_grid::reduce::{dot, max_abs};
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::linear::{self, INVERSE, RADAU, RUNGE_KUTTA, Stage};
use slackwater_scheme::{GoalSum, Model, Scheme};
use slackwater_store::{Dataset, Reader, RowReader, Slab, Solution};

/// Sums over the stages of a step, for the difference of two quadrature rules.
struct Quadrature {
    /// What leaves the cells followed by the flux on the first face: plain, and times the stage's ξ.
    leaving: [Vec<f64>; 2],
    /// In each cell.
    goal: Vec<f64>,
}

pub struct Linear<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    scheme: linear::Linear<'a>,
    dual: LinearDual<'a>,
    /// The dual file's φ with the indices of its times. The first release wrote none.
    given: Option<(RowReader<'a>, Vec<usize>)>,
    quadrature: Quadrature,
    leaving: Vec<f64>,
    /// The cell means of u, ψ and φ.
    means: [Vec<f64>; 3],
    sizes: Sizes,
    stiffness: f64,
}

fn combine<const N: usize>(terms: [(f64, &[f64]); N]) -> Vec<f64> {
    let mut sum = vec![0.0; terms[0].1.len()];
    slackwater_basis::combine(terms, &mut sum, false);
    sum
}

impl<'a> Linear<'a> {
    pub fn new(solution: &'a Solution, file: Option<&'a Reader>) -> Result<Self> {
        let (model, mesh, last) = (solution.model, solution.mesh(), &solution.last()?[..]);
        let given = file
            .filter(|file| file.has(Dataset::PHI))
            .map(|file| solution.given(file, Dataset::PHI))
            .transpose()?;
        let mut scheme = linear::Linear::new(model, mesh);
        scheme.add_end(last)?;
        let quadrature = Quadrature {
            leaving: [0, 1].map(|_| vec![0.0; last.len() + model.m]),
            goal: vec![0.0; mesh.cells()],
        };
        let (dual, sizes) = (LinearDual::new(model, mesh, last), Sizes::new(last.len() / 2));
        let mut analysis = Self {
            model,
            mesh,
            scheme,
            dual,
            given,
            quadrature,
            leaving: last.into(),
            means: Default::default(),
            sizes,
            stiffness: 0.0,
        };
        analysis.take_given(solution.times.count())?;
        analysis.measure_cells(last);
        Ok(analysis)
    }

    /// Where the file has φ at this time, it takes the place of the integrated one.
    fn take_given(&mut self, time: usize) -> Result<()> {
        let Some((rows, saved)) = &mut self.given else { return Ok(()) };
        saved
            .binary_search(&time)
            .map_or(Ok(()), |row| rows.row(row).map(|phi| self.dual.phi.copy_from_slice(phi)))
    }

    fn cell_means(&self, values: &[f64]) -> Vec<f64> {
        linear::means(values, self.model.m, 1).into()
    }

    /// On each face, the value on its right less that on its left. A boundary repeats the face next to it.
    fn jumps(&self, values: &[f64], wanted: impl Fn(usize) -> f64) -> Vec<f64> {
        let (m, last) = (self.model.m, values.len() - 2 * self.model.m);
        let jump = |left: usize, right: usize, i: usize| {
            (values[right + i] - values[right + m + i]) - (values[left + i] + values[left + m + i])
        };
        let mut jumps = vec![0.0; values.len() / 2 + m];
        for (face, jumps) in jumps[m..].chunks_exact_mut(m).take(self.mesh.cells() - 1).enumerate() {
            jumps
                .iter_mut()
                .enumerate()
                .for_each(|(i, entry)| *entry = jump(2 * m * face, 2 * m * (face + 1), i));
        }
        for i in 0..m {
            let ends = if self.model.is_periodic() {
                [jump(last, 0, i) - wanted(i); 2]
            } else {
                [jumps[m + i], jumps[last / 2 + i]]
            };
            [jumps[i], jumps[last / 2 + m + i]] = ends;
        }
        jumps
    }

    /// A jump on one face alone is no change within the cell, so the geometric mean of the two counts. On dry land a state
    /// has slopes that nothing sees.
    fn measure_cells(&mut self, u: &[f64]) {
        let seen = if self.model.has_front(self.mesh, u) { self.scheme.operator.seen(u) } else { u };
        let (m, jumps) = (self.model.m, self.jumps(seen, |_| 0.0));
        self.sizes
            .u_in_cell
            .iter_mut()
            .zip(jumps.iter().zip(&jumps[m..]))
            .for_each(|(size, (left, right))| *size = (left * right).abs().sqrt());
        let psi =
            self.dual.psi.chunks(2 * m).flat_map(|nodes| (0..m).map(|i| 0.5 * (nodes[i] + nodes[m + i])));
        self.means = [self.cell_means(u), psi.collect(), self.cell_means(&self.dual.phi)];
    }

    /// Evaluates a state. False if it is not physical.
    fn evaluate(&mut self, u: &[f64], lean: f64) -> bool {
        self.scheme.operator.evaluate(u, lean, &mut self.leaving);
        max_abs(&self.leaving).is_finite()
    }

    /// Adds the evaluated state to the quadrature.
    fn add_stage(&mut self, step: Step, (weight, lean): Stage) {
        let operator = &self.scheme.operator;
        for (sums, factor) in self.quadrature.leaving.iter_mut().zip([weight, weight * lean / 3.0]) {
            let (cells, first_face) = sums.split_at_mut(self.leaving.len());
            cells
                .iter_mut()
                .zip(&self.leaving)
                .for_each(|(sum, leaving)| *sum += step.k() * factor * leaving);
            first_face
                .iter_mut()
                .zip(operator.faces.around_cells()[0])
                .for_each(|(sum, flux)| *sum += step.k() * factor * flux);
        }
        self.quadrature.add_goal(
            &mut self.scheme.goal,
            step,
            (weight, lean),
            (&operator.nodes, operator.faces.goal),
        );
    }

    /// Adds the jumps in space of the evaluated state, for `duration`. Only the fields that enter a cell through a face
    /// jump there, and φ's jump on the other face is twice their quadratic part.
    fn add_jumps(&mut self, duration: f64, phi: &[f64], eta_h: &mut [f64]) {
        let (operator, m) = (&self.scheme.operator, self.model.m);
        let jumps = self.jumps(phi, |i| operator.faces.sides.iter().map(|side| side.goal_weight(i)).sum());
        let mut own = vec![0.0; phi.len() / 2];
        for (side, seen) in operator.faces.around_cells().into_iter().enumerate() {
            operator.faces.without_jump(side, &operator.traces[side], &mut own);
            let terms =
                seen.chunks_exact(m).zip(own.chunks_exact(m)).zip(jumps[(1 - side) * m..].chunks_exact(m));
            for (eta, ((seen, own), jumps)) in eta_h.iter_mut().zip(terms) {
                *eta -= 0.5 * duration * (0..m).map(|i| (seen[i] - own[i]) * jumps[i]).sum::<f64>();
            }
        }
        eta_h.iter_mut().enumerate().for_each(|(j, eta)| *eta -= duration * operator.decay_against(j, phi));
        self.sizes
            .phi_in_cell
            .iter_mut()
            .zip(jumps.iter().zip(&jumps[m..]))
            .for_each(|(size, (left, right))| *size = 0.25 * (left.abs() + right.abs()));
    }

    /// Adds residual · φ to the cells. The residual of the means is a difference of fluxes, which cancels between
    /// cells. So it is summed by parts, and meets the differences of φ.
    fn localise(&self, residual: &[f64], phi: &[f64], eta: &mut [f64]) {
        let (m, last) = (self.model.m, eta.len() - 1);
        for i in 0..m {
            let mut flux = residual[phi.len() + i];
            eta[if self.model.is_periodic() { last } else { 0 }] -= flux * phi[i];
            for (j, eta) in eta.iter_mut().enumerate() {
                let entry = 2 * m * j + i;
                flux += residual[entry];
                *eta += flux * (phi[entry] - phi.get(entry + 2 * m).unwrap_or(&0.0))
                    + residual[entry + m] * phi[entry + m];
            }
        }
    }

    fn implicit(&mut self, Slab { step, start, .. }: Slab, [eta_k, eta_h]: [&mut [f64]; 2]) -> Result<f64> {
        let ([first, second], phis, mut defect) =
            (self.dual.states.clone(), self.dual.at_stages.clone(), 0.0);
        let changes = [&first, &second].map(|state| combine([(1.0, state), (-1.0, start)]));
        let at = |xi: f64| {
            combine([(1.0, start), (0.75 * (1.0 - xi), &changes[0]), (0.25 + 0.75 * xi, &changes[1])])
        };
        // Radau's rule is exact to degree 2, and Gauss's to degree 3.
        let moving = changes.iter().any(|change| max_abs(change) > 0.0);
        let checked = moving
            && NODES.into_iter().all(|xi| {
                let physical = self.evaluate(&at(xi), 3.0 * xi);
                self.add_stage(step, (0.5, 3.0 * xi));
                physical
            });
        for (stage, (u, (weight, lean))) in [&first, &second].into_iter().zip(RADAU).enumerate() {
            self.evaluate(u, lean);
            self.add_stage(step, (-weight, lean));
            self.add_jumps(weight * step.k(), &phis[stage], eta_h);
            let mut change = combine([(INVERSE[stage][0], &changes[0]), (INVERSE[stage][1], &changes[1])]);
            self.scheme.operator.times_mass(&mut change);
            defect += weight * dot(&combine([(1.0, &change), (step.k(), &self.leaving)]), &phis[stage]);
            if step.end > 0.0 {
                self.scheme.goal.add(
                    step,
                    (weight, lean),
                    &self.scheme.operator.nodes,
                    self.scheme.operator.faces.goal,
                )?;
            }
        }
        if checked && max_abs(&self.quadrature.goal).is_finite() {
            eta_k.copy_from_slice(&self.quadrature.goal);
            self.localise(&self.quadrature.leaving[0], &combine([(0.75, &phis[0]), (0.25, &phis[1])]), eta_k);
            self.localise(
                &self.quadrature.leaving[1],
                &combine([(-0.75, &phis[0]), (0.75, &phis[1])]),
                eta_k,
            );
        }
        let (mut jump, quadratic) = (
            combine([(1.5, &changes[0]), (-0.5, &changes[1])]),
            combine([(0.5, &self.dual.later), (-0.5, &phis[1])]),
        );
        self.measure_time(&jump, &quadratic);
        self.scheme.operator.times_mass(&mut jump);
        let width = 2 * self.model.m;
        for (eta, (jump, phi)) in
            eta_k.iter_mut().zip(jump.chunks_exact(width).zip(quadratic.chunks_exact(width)))
        {
            *eta += jump.iter().zip(phi).map(|(jump, phi)| jump * phi).sum::<f64>();
        }
        self.measure_cells(&second);
        Ok(defect)
    }

    fn measure_time(&mut self, u: &[f64], phi: &[f64]) {
        [self.sizes.u_in_time, self.sizes.phi_in_time] =
            [u, phi].map(|values| self.cell_means(values).into_iter().map(f64::abs).collect());
    }

    /// The residual on the cubic through the step's two states and their rates, by Simpson's rule.
    fn explicit(
        &mut self,
        Slab { step, start, end, .. }: Slab,
        [eta_k, eta_h]: [&mut [f64]; 2],
    ) -> Result<f64> {
        let mut own = start.to_vec();
        self.scheme
            .explicit(step, start, &mut own, false)
            .map_err(|_| Error::input("an explicit step of the solution is too long for degree 1"))?;
        self.scheme.add_goal(step, start, end)?;
        for ((weight, lean), kept) in RUNGE_KUTTA.into_iter().zip(&self.scheme.evaluated) {
            self.quadrature.add_goal(&mut self.scheme.goal, step, (-weight, lean), (&kept.nodes, kept.goal));
            let first_face = &mut self.quadrature.leaving[0][start.len()..];
            first_face
                .iter_mut()
                .zip(&kept.first_flux)
                .for_each(|(sum, flux)| *sum -= step.k() * weight * flux);
        }
        let mut bend = vec![0.0; start.len()];
        for (u, stage, sign) in [(&own[..], RUNGE_KUTTA[1], 1.0), (start, RUNGE_KUTTA[0], -1.0)] {
            self.scheme.operator.flatten(u);
            self.evaluate(u, stage.1);
            self.add_stage(step, stage);
            bend.iter_mut()
                .zip(&self.leaving)
                .for_each(|(bend, leaving)| *bend += sign * step.k() / 8.0 * leaving);
        }
        self.scheme.operator.over_mass(&mut bend);
        let mut middle = combine([(0.5, start), (0.5, &own), (1.0, &bend)]);
        self.scheme.operator.flatten(&middle);
        if !self.evaluate(&middle, 0.0) {
            middle = combine([(0.5, start), (0.5, &own)]);
            self.scheme.operator.flatten(&middle);
            self.evaluate(&middle, 0.0);
        }
        self.add_stage(step, RUNGE_KUTTA[2]);

        let phi = combine([(0.5, &self.dual.phi), (0.5, &self.dual.later)]);
        let [mut change, mut defect] =
            [(&own[..], start), (end, &own)].map(|(to, from)| combine([(1.0, to), (-1.0, from)]));
        self.scheme.operator.times_mass(&mut change);
        self.scheme.operator.times_mass(&mut defect);
        self.quadrature.leaving[0].iter_mut().zip(change).for_each(|(residual, change)| *residual += change);
        if max_abs(&self.quadrature.goal).is_finite() {
            eta_k.copy_from_slice(&self.quadrature.goal);
        }
        self.localise(&self.quadrature.leaving[0], &phi, eta_k);
        // What the limiter does is no error of the step, and only smaller cells reduce it.
        for cell in self
            .scheme
            .limiter
            .changed
            .iter()
            .flat_map(|&cell| cell.saturating_sub(1)..eta_h.len().min(cell + 2))
            .collect::<Vec<_>>()
        {
            eta_h[cell] += std::mem::take(&mut eta_k[cell]);
        }
        self.add_jumps(step.k(), &phi, eta_h);
        self.measure_time(&bend, &combine([(1.0, &self.dual.at_stages[1]), (-1.0, &phi)]));
        self.measure_cells(start);
        Ok(dot(&defect, &self.dual.later))
    }
}

impl Quadrature {
    /// From the states at the nodes, and c · F on the two sides.
    fn add_goal(
        &mut self,
        goal: &mut GoalSum,
        step: Step,
        (weight, lean): Stage,
        (nodes, fluxes): (&[f64], [f64; 2]),
    ) {
        if step.end <= 0.0 {
            return;
        }
        goal.interior.lean = lean;
        let (factor, widths, last) = (weight * step.k(), goal.interior.mesh().widths(), self.goal.len() - 1);
        for ((sum, values), h) in self
            .goal
            .iter_mut()
            .zip(goal.interior.means(Part::Value, step, nodes).chunks_exact(2))
            .zip(widths)
        {
            *sum += 0.5 * factor * h * (values[0] + values[1]);
        }
        self.goal[0] += factor * fluxes[0];
        self.goal[last] += factor * fluxes[1];
    }
}

impl<'a> Analysis<'a> for Linear<'a> {
    fn step(&mut self, n: Option<usize>, slab: &Slab, mut indicators: [&mut [f64]; 2]) -> Result<f64> {
        self.dual.step_back(slab.step, slab.start, slab.end);
        n.map_or(Ok(()), |n| self.take_given(n))?;
        self.quadrature.leaving.iter_mut().chain([&mut self.quadrature.goal]).for_each(|sums| sums.fill(0.0));
        indicators.iter_mut().for_each(|eta| eta.fill(0.0));
        let defect = match slab.step.stepping {
            Stepping::Explicit => self.explicit(*slab, indicators),
            Stepping::Implicit => {
                self.scheme.operator.load(slab.step, slab.start);
                self.implicit(*slab, indicators)
            }
        };
        self.stiffness = self.scheme.operator.stiffness();
        defect
    }

    fn view(&mut self) -> View<'_, 'a> {
        let ([u, psi, phi], operator) = (&self.means, &self.scheme.operator);
        View {
            u,
            psi,
            phi,
            sizes: &self.sizes,
            faces: &operator.faces,
            geometry: &operator.geometry,
            goal: &self.scheme.goal,
            stiffness: self.stiffness,
        }
    }

    fn initial_defect(&mut self, initial: &[f64]) -> f64 {
        let mut defect = combine([(1.0, initial), (-1.0, &self.scheme.operator.geometry.initial)]);
        self.scheme.operator.times_mass(&mut defect);
        dot(&defect, &self.dual.phi)
    }
}
