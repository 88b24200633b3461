//! The backward sweep of a smooth scheme, at any degree: the exact transpose of its steps, for all goals at once.

use crate::gauges::Gauges;
use slackwater_basis::combine;
use slackwater_error::Result;
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::{GoalValue, Integrator, Method, Model, Space};

/// It holds each goal's derivative λ by the values at the nodes. The dual solution is φ = −λ / mass.
pub struct Sweep<'a> {
    pub integrator: Integrator<'a>,
    pub gauges: Option<Gauges<'a>>,
    /// The step that it has gone back over last.
    pub step: Step,
    /// At the nodes: the stored states before and after that step, and what the scheme makes of the first.
    pub start: Vec<f64>,
    pub end: Vec<f64>,
    pub own_end: Vec<f64>,
    /// For each goal, λ at the start and at the end of that step.
    pub duals: Vec<Vec<f64>>,
    pub later_duals: Vec<Vec<f64>>,
    /// Each goal's part at the end time.
    pub final_goals: Vec<GoalValue>,
    /// Whether it finds the dual at the stages of explicit steps even where φ is given.
    pub needs_stages: bool,
    scratch: Vec<f64>,
}

impl<'a> Sweep<'a> {
    /// At the end time, where the stored solution is `last`.
    pub fn new(
        model: &'a Model,
        mesh: &'a Mesh,
        method: Method,
        last: &[f64],
        mut gauges: Option<Gauges<'a>>,
    ) -> Self {
        let mut integrator = Integrator::new(model, mesh, method);
        let (residual, goals) = (&mut integrator.residual, 0..model.goals.len());
        let start = residual.space.nodal(last);
        let (final_goals, mut duals): (Vec<_>, Vec<_>) = goals
            .map(|goal| (residual.final_goal(goal, &start), residual.final_gradient(goal, &start)))
            .unzip();
        gauges.iter_mut().for_each(|gauges| gauges.add_impulses(&start, &mut duals));
        let [end, own_end, scratch] = [(); 3].map(|()| start.clone());
        let later_duals = duals.clone();
        Self {
            integrator,
            gauges,
            step: Step::ANY,
            start,
            end,
            own_end,
            duals,
            later_duals,
            final_goals,
            needs_stages: false,
            scratch,
        }
    }

    pub fn space(&self) -> &Space<'a> {
        &self.integrator.residual.space
    }

    /// Goes back over the step that starts at a stored state. The φ that is `given` for the first goals at that time
    /// takes the place of their own.
    pub fn step_back(&mut self, step: Step, start: &[f64], given: &[Vec<f64>]) -> Result<()> {
        self.step = step;
        std::mem::swap(&mut self.start, &mut self.end);
        self.integrator.residual.space.from_modes(start, &mut self.start, &mut self.scratch);
        let between = |share: f64, out: &mut [f64]| {
            combine([(1.0 - share, &self.start[..]), (share, &self.end[..])], out, false)
        };
        self.integrator.take(step, &self.start, Some(&between), &mut self.own_end).map_err(|refusal| {
            let Space { model, mesh, .. } = self.integrator.residual.space;
            refusal
                .failure(mesh, start, &model.clock.show(step.start))
                .at("the scheme cannot repeat a step of this solution")
        })?;
        self.later_duals.clone_from(&self.duals);
        // The dual at the stages is in no file.
        if given.len() < self.duals.len() || step.stepping == Stepping::Implicit || self.needs_stages {
            self.integrator.step_back(&mut self.duals);
        }
        if let Some(gauges) = self.gauges.as_mut().filter(|_| !step.is_before_start()) {
            gauges.add_impulses(&self.start, &mut self.duals);
        }
        self.set_phi(given);
        Ok(())
    }

    /// φ at the nodes.
    fn nodal_phi(&self, goal: usize) -> Vec<f64> {
        self.duals[goal].iter().zip(&self.space().masses).map(|(dual, mass)| -dual / mass).collect()
    }

    /// For each goal, the modes of φ in each cell.
    pub fn phi(&self) -> Vec<Vec<f64>> {
        (0..self.duals.len()).map(|goal| self.space().modal(&self.nodal_phi(goal))).collect()
    }

    pub fn set_phi(&mut self, given: &[Vec<f64>]) {
        let space = &self.integrator.residual.space;
        for (dual, phi) in self.duals.iter_mut().zip(given) {
            space.from_modes(phi, dual, &mut self.scratch);
            dual.iter_mut().zip(&space.masses).for_each(|(dual, mass)| *dual *= -mass);
        }
    }

    /// The cell means of w = φ_x, for the first goal.
    pub fn gradient(&self) -> Vec<f64> {
        let space = self.space();
        let mut means = vec![0.0; space.row];
        space.basis.to_modes.apply_row(0, &space.slopes(&self.nodal_phi(0)), &mut means);
        means
    }

    /// For each cell, minus the first goal's derivative by its mean, per unit of length.
    pub fn sensitivity(&self) -> Vec<f64> {
        let space = self.space();
        let of_entry = |entry: usize| self.duals[0][entry..].iter().step_by(space.row).sum::<f64>();
        (0..space.row)
            .map(|entry| -of_entry(entry) * space.mesh.inverse_widths()[space.cell_of(entry)])
            .collect()
    }
}
