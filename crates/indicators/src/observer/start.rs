//! The errors of the state at the start, and of the way to it if it is steady.

use super::Observer;
use crate::spatial::Estimated;
use slackwater_adjoint::Sweep;
use slackwater_error::Result;
use slackwater_grid::reduce::{dot, max_abs};
use slackwater_scheme::{Semidiscrete, Solver, longest_pseudo_step, pseudo_step};

/// The dual has left a steady flow after this many of the longest steps, if it ever does.
const MAX_STEPS_BEFORE_START: usize = 12;
/// It has settled once a step changes it by this share. Where its solves are dear, it weights no more errors below the second.
const SETTLED: f64 = 1e-8;
const FAINT: f64 = 2e-3;

impl<'a, F: Estimated> Observer<'a, F> {
    const IS_ITERATIVE: bool = <F::Residual<'a> as Semidiscrete>::Solver::IS_ITERATIVE;

    /// A steady state is the end of a run through all earlier times. So the dual goes on through them until it has left
    /// the domain. It keeps the totals of a closed one, and whatever else it still feels depends on the way.
    pub(super) fn add_start(
        &mut self,
        sweep: &mut Sweep<'a, F::Residual<'a>>,
        start: &[f64],
        speed: f64,
    ) -> Result<()> {
        let (model, kept) = (sweep.residual().setup(), sweep.duals.clone());
        let (step, slack) = (pseudo_step(longest_pseudo_step(model, speed)), sweep.integrator.slack);
        for _ in 0..if model.starts_steady() { MAX_STEPS_BEFORE_START } else { 0 } {
            let fallen = kept.iter().zip(&sweep.duals).map(|(kept, left)| max_abs(kept) / max_abs(left));
            let fallen = fallen.fold(f64::INFINITY, f64::min).max(1.0);
            if Self::IS_ITERATIVE && fallen > SETTLED.recip() {
                break;
            }
            sweep.integrator.slack = slack * fallen;
            sweep.step_back(step, start, &[])?;
            if !Self::IS_ITERATIVE || fallen < FAINT.recip() {
                self.add_in_space(sweep, None);
            }
            self.add_defects(sweep);
            self.gradient.add_step(sweep);
            let has_settled = |goal: usize| {
                let changes =
                    sweep.duals[goal].iter().zip(&sweep.later_duals[goal]).map(|(dual, later)| dual - later);
                max_abs(&changes.collect::<Vec<_>>()) <= SETTLED * max_abs(&kept[goal])
            };
            if (0..kept.len()).all(has_settled) {
                break;
            }
        }
        let projected;
        (projected, self.at_start) = self.in_space.add_start(sweep);
        self.gradient.add_start(sweep, &projected);
        let moved: Vec<f64> =
            projected.iter().zip(&sweep.start).map(|(given, steady)| (given - steady).abs()).collect();
        for (tally, dual) in self.tallies.iter_mut().zip(&sweep.duals) {
            if sweep.residual().setup().starts_steady() {
                let masses = sweep.residual().masses();
                let beyond_totals = |i: usize| {
                    (dual[i]
                        - masses[i] * dual[self.in_space.first_of_variable(i)]
                            / masses[self.in_space.first_of_variable(i)])
                    .abs()
                };
                tally.totals.path = dot(&(0..masses.len()).map(beyond_totals).collect::<Vec<_>>(), &moved);
            } else {
                tally.add_defect(dual, &projected, &sweep.start);
            }
        }
        sweep.duals = kept;
        Ok(())
    }
}
