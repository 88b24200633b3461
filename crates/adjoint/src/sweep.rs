//! The backward sweep of a smooth scheme, at any degree and in any dimension: the exact transpose of its steps, for all goals at once.

use crate::gauges::Gauges;
use crate::memo::Memo;
use slackwater_basis::combine;
use slackwater_error::{Error, Result};
use slackwater_grid::{Step, Stepping};
use slackwater_scheme::{Attempt, GoalValue, Ground, Integrator, Probing, Residual, Semidiscrete, Transfer};
use std::borrow::Cow;

/// It holds each goal's derivative λ by the values at the nodes. The dual solution is φ = −λ / mass.
/// One that names the type of its probes can be handed to another thread.
pub struct Sweep<'a, R: Semidiscrete, P: ?Sized = dyn Probing + 'a> {
    pub integrator: Integrator<R>,
    pub gauges: Option<Gauges<'a, P>>,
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
    /// Whether it finds its own dual even where φ is given.
    pub needs_own: bool,
    /// For each goal whose φ was given at the start of that step, how far λ then lay from its own.
    pub corrections: Vec<Vec<f64>>,
    scratch: Vec<f64>,
}

/// A time within the step that a sweep has gone back over.
#[derive(Debug, Clone, Copy)]
pub enum Moment {
    /// With this step's share of the time that it stands for. The step before has the rest.
    Start(f64),
    End,
    Stage(usize),
}

/// The state and the duals at such a time.
pub struct Sample<'s> {
    pub u: &'s [f64],
    pub share: f64,
    pub duals: Cow<'s, [Vec<f64>]>,
}

fn add_to_means(
    gauges: &mut Option<Gauges<impl Probing + ?Sized>>,
    integrator: &Integrator<impl Semidiscrete>,
    step: Step,
    first: bool,
) {
    if let Some(gauges) = gauges.as_mut().filter(|_| step.stepping == Stepping::Explicit) {
        gauges.add_to_means(&integrator.stages(), step.k(), first);
    }
}

impl<'a, R: Semidiscrete, P: Probing + ?Sized> Sweep<'a, R, P> {
    /// At the end time, where the solution at the nodes is `start`.
    pub fn new(mut integrator: Integrator<R>, start: Vec<f64>, mut gauges: Option<Gauges<'a, P>>) -> Self {
        integrator.may_step_back = true;
        let residual = &mut integrator.residual;
        let (final_goals, mut duals): (Vec<_>, Vec<_>) = (0..residual.setup().goal_count())
            .map(|goal| (residual.final_goal(goal, &start), residual.final_gradient(goal, &start)))
            .unzip();
        let [end, own_end, mut scratch] = [(); 3].map(|()| residual.zeros());
        gauges.iter_mut().for_each(|gauges| gauges.add_impulses(&start, &mut duals, &mut scratch));
        let mut sweep = Self {
            integrator,
            needs_own: false,
            gauges,
            step: Step::ANY,
            start,
            end,
            own_end,
            later_duals: duals.clone(),
            duals,
            final_goals,
            corrections: vec![],
            scratch,
        };
        if sweep.gauges.is_some() {
            sweep.keep_stages();
        }
        sweep
    }

    /// From now on it holds the dual at each stage of a step, which no file has.
    pub fn keep_stages(&mut self) {
        (self.needs_own, self.integrator.keeps_stages) = (true, true);
    }

    pub fn residual(&self) -> &R {
        &self.integrator.residual
    }

    /// Goes back over a change of the mesh, to the scheme and the gauges' probes on the earlier one. The state at its nodes is
    /// `start`. Returns the sweep as it was.
    pub fn cross(
        &mut self,
        transfer: &Transfer,
        (residual, probes): (R, Option<Box<P>>),
        start: Vec<f64>,
    ) -> Self {
        let grounds = [&residual, self.residual()].map(Ground::of);
        let back = |dual: &Vec<f64>| {
            transfer.transposed([(&residual, &grounds[0]), (self.residual(), &grounds[1])], dual)
        };
        let (duals, [end, own_end, scratch]): (Vec<_>, _) =
            (self.duals.iter().map(back).collect(), [(); 3].map(|()| residual.zeros()));
        let earlier = Self {
            integrator: self.integrator.on(residual),
            gauges: self.gauges.take().zip(probes).map(|(gauges, probes)| gauges.with_probes(probes)),
            step: self.step,
            start,
            end,
            own_end,
            later_duals: duals.clone(),
            duals,
            final_goals: self.final_goals.clone(),
            needs_own: self.needs_own,
            corrections: vec![],
            scratch,
        };
        std::mem::replace(self, earlier)
    }

    /// Saves or restores what the next step needs of the last one.
    pub fn remember(&mut self, memo: &mut Memo) {
        memo.pass(&mut self.start).pass(&mut self.duals);
        if let Some(gauges) = &mut self.gauges {
            memo.pass(&mut gauges.now);
        }
    }

    /// Goes back over the step that starts at a stored state. The φ that is `given` for the first goals at that time
    /// takes the place of their own.
    pub fn step_back(&mut self, step: Step, start: &[f64], given: &[Vec<f64>]) -> Result<()> {
        // Before a steady start, all steps are the same.
        let is_taken = std::mem::replace(&mut self.step, step) == step && step.is_before_start();
        std::mem::swap(&mut self.start, &mut self.end);
        self.integrator.residual.to_nodes(start, &mut self.start, &mut self.scratch);
        let between = |share: f64, out: &mut [f64]| {
            combine([(1.0 - share, &self.start[..]), (share, &self.end[..])], out, false)
        };
        let when = |residual: &R| residual.setup().clock().show(step.start);
        if !is_taken {
            self.integrator.take(step, &self.start, Some(&between), &mut self.own_end).map_err(
                |refusal| {
                    let failure = refusal.failure(self.residual().mesh(), start, &when(self.residual()));
                    failure.at("the scheme cannot repeat a step of this solution")
                },
            )?;
        }
        self.later_duals.clone_from(&self.duals);
        // The dual at the stages is in no file.
        if given.len() < self.duals.len() || step.stepping == Stepping::Implicit || self.needs_own {
            self.integrator.step_back(&mut self.duals).map_err(|_| {
                Error::failed(format!(
                    "the iteration for the dual does not converge at {}",
                    when(self.residual())
                ))
            })?;
            add_to_means(&mut self.gauges, &self.integrator, step, true);
        }
        self.integrator.release();
        self.add_impulses();
        self.set_phi(given);
        Ok(())
    }

    /// Goes back over a step in so many `parts`, along states at the nodes that need not satisfy the scheme. Those are `given`
    /// at the start of an explicit step, and after each share of an implicit one.
    pub fn follow_back(
        &mut self,
        step: Step,
        (parts, splits): (usize, bool),
        given: &dyn Fn(f64, &mut [f64]),
    ) -> Attempt {
        self.step = step;
        std::mem::swap(&mut self.start, &mut self.end);
        given(0.0, &mut self.start);
        self.later_duals.clone_from(&self.duals);
        let all: Vec<Step> = step.split(parts).collect();
        let result = all.into_iter().enumerate().rev().try_for_each(|(index, part)| {
            let between = |share: f64, out: &mut [f64]| {
                let share = (index as f64 + share) / parts as f64;
                combine([(1.0 - share, &self.start[..]), (share, &self.end[..])], out, false);
            };
            self.integrator.follow(
                part,
                splits,
                step.stepping.pick::<&dyn Fn(f64, &mut [f64])>(&between, given),
            );
            self.integrator.step_back(&mut self.duals)?;
            add_to_means(&mut self.gauges, &self.integrator, step, index + 1 == parts);
            Ok(())
        });
        self.integrator.release();
        self.add_impulses();
        result
    }

    fn add_impulses(&mut self) {
        if let Some(gauges) = self.gauges.as_mut().filter(|_| !self.step.is_before_start()) {
            gauges.add_impulses(&self.start, &mut self.duals, &mut self.scratch);
        }
    }

    pub fn at(&self, moment: Moment) -> Sample<'_> {
        match moment {
            Moment::End => Sample { u: &self.end, share: 1.0, duals: Cow::from(&self.later_duals) },
            Moment::Stage(index) => {
                let stage = self.integrator.stages().swap_remove(index);
                Sample { u: &stage.point.u, share: stage.point.share, duals: stage.duals.into() }
            }
            // A gauge's impulse fades within a step, which the trapezoidal rule cannot follow. So the step's share of the dual is
            // that which gives its true mean.
            Moment::Start(own) => {
                let mut duals = Cow::from(&self.duals);
                let gauges = self.gauges.iter().flat_map(|gauges| &gauges.all);
                for gauge in gauges.filter(|_| own > 0.0) {
                    let ([start, end], mean) = (
                        [&self.duals, &self.later_duals].map(|all| &all[gauge.goal][..]),
                        &gauge.mean_dual[..],
                    );
                    combine(
                        [(1.0 - own, start), (2.0 * own, mean), (-own, end)],
                        &mut duals.to_mut()[gauge.goal],
                        false,
                    );
                }
                Sample { u: &self.start, share: 0.0, duals }
            }
        }
    }

    /// φ at the nodes.
    fn nodal_phi(&self, goal: usize) -> Vec<f64> {
        let of_entry = |(dual, &mass): (&f64, &f64)| if mass > 0.0 { -dual / mass } else { 0.0 };
        self.duals[goal].iter().zip(self.residual().masses()).map(of_entry).collect()
    }

    /// For each goal, the modes of φ in each cell.
    pub fn phi(&self) -> Vec<Vec<f64>> {
        (0..self.duals.len()).map(|goal| self.residual().modal(&self.nodal_phi(goal))).collect()
    }

    pub fn set_phi(&mut self, given: &[Vec<f64>]) {
        let residual = &self.integrator.residual;
        self.corrections.clear();
        for (dual, phi) in self.duals.iter_mut().zip(given) {
            let mut correction = if self.needs_own { dual.clone() } else { vec![] };
            residual.to_nodes(phi, dual, &mut self.scratch);
            dual.iter_mut().zip(residual.masses()).for_each(|(dual, mass)| *dual *= -mass);
            correction.iter_mut().zip(&*dual).for_each(|(own, given)| *own = given - *own);
            self.corrections.push(correction);
        }
    }
}

impl Sweep<'_, Residual<'_>> {
    /// The cell means of w = φ_x, for the first goal. At degree 0 it is the slope between the neighbours.
    pub fn gradient(&self) -> Vec<f64> {
        let space = &self.residual().space;
        if space.basis.degree == 0 {
            let (phi, m) = (self.nodal_phi(0), space.model.m);
            let slope = |entry: usize| {
                let ([before, after], distance) = space.between(entry / m, space.neighbours(entry / m));
                if distance > 0.0 {
                    (phi[after * m + entry % m] - phi[before * m + entry % m]) / distance
                } else {
                    0.0
                }
            };
            return (0..space.row).map(slope).collect();
        }
        let mut means = vec![0.0; space.row];
        space.basis.to_modes.apply_row(0, &space.slopes(&self.nodal_phi(0)), &mut means);
        means
    }
}
