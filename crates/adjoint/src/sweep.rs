//! The backward sweep of a smooth scheme, at any degree: the exact transpose of its steps.

use slackwater_error::Result;
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_scheme::{GoalValue, Integrator, Method, Model, Space};

/// It holds the goal's derivative λ by the values at the nodes. The dual solution is φ = −λ / mass.
pub struct Sweep<'a> {
    pub integrator: Integrator<'a>,
    /// The step that it has gone back over last.
    pub step: Step,
    /// At the nodes: the stored states before and after that step, and what the scheme makes of the first.
    pub start: Vec<f64>,
    pub end: Vec<f64>,
    pub own_end: Vec<f64>,
    /// λ at the start and at the end of that step.
    pub dual: Vec<f64>,
    pub later_dual: Vec<f64>,
    /// The goal's part at the end time.
    pub final_goal: GoalValue,
    scratch: Vec<f64>,
}

impl<'a> Sweep<'a> {
    /// At the end time, where the stored solution is `last`.
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method, last: &[f64]) -> Self {
        let mut integrator = Integrator::new(model, mesh, method);
        let start = integrator.residual.space.nodal(last);
        let (final_goal, dual) =
            (integrator.residual.final_goal(&start), integrator.residual.final_gradient(&start));
        let [end, own_end, later_dual, scratch] = [(); 4].map(|()| start.clone());
        Self { integrator, step: Step::ANY, start, end, own_end, dual, later_dual, final_goal, scratch }
    }

    pub fn space(&self) -> &Space<'a> {
        &self.integrator.residual.space
    }

    /// Goes back over the step that starts at a stored state. A `given` φ at that time takes the place of its own.
    pub fn step_back(&mut self, step: Step, start: &[f64], given: Option<&[f64]>) -> Result<()> {
        self.step = step;
        std::mem::swap(&mut self.start, &mut self.end);
        self.integrator.residual.space.from_modes(start, &mut self.start, &mut self.scratch);
        self.integrator.take(step, &self.start, &mut self.own_end).map_err(|refusal| {
            let Space { model, mesh, .. } = self.integrator.residual.space;
            refusal
                .failure(mesh, start, &model.clock.show(step.start))
                .at("the scheme cannot repeat a step of this solution")
        })?;
        self.later_dual.copy_from_slice(&self.dual);
        // The dual at the stages of an implicit step is in no file.
        if given.is_none() || step.stepping == Stepping::Implicit {
            self.integrator.step_back(&mut self.dual);
        }
        given.into_iter().for_each(|phi| self.set_phi(phi));
        Ok(())
    }

    /// φ at the nodes.
    fn nodal_phi(&self) -> Vec<f64> {
        self.dual.iter().zip(&self.space().masses).map(|(dual, mass)| -dual / mass).collect()
    }

    /// The modes of φ in each cell.
    pub fn phi(&self) -> Vec<f64> {
        self.space().modal(&self.nodal_phi())
    }

    pub fn set_phi(&mut self, phi: &[f64]) {
        let space = &self.integrator.residual.space;
        space.from_modes(phi, &mut self.dual, &mut self.scratch);
        self.dual.iter_mut().zip(&space.masses).for_each(|(dual, mass)| *dual *= -mass);
    }

    /// The cell means of w = φ_x.
    pub fn gradient(&self) -> Vec<f64> {
        let space = self.space();
        let mut means = vec![0.0; space.row];
        space.basis.to_modes.apply_row(0, &space.slopes(&self.nodal_phi()), &mut means);
        means
    }

    /// For each cell, minus the goal's derivative by its mean, per unit of length.
    pub fn sensitivity(&self) -> Vec<f64> {
        let space = self.space();
        let of_entry = |entry: usize| self.dual[entry..].iter().step_by(space.row).sum::<f64>();
        (0..space.row)
            .map(|entry| -of_entry(entry) * space.mesh.inverse_widths()[space.cell_of(entry)])
            .collect()
    }
}
