//! Takes a step of either kind, and goes back over it.

use super::explicit::Explicit;
use super::implicit::{Guess, Implicit};
use super::tableau::Tableau;
use crate::goal::GoalValue;
use crate::interface::{Attempt, MAX_NEWTON_ITERATIONS, Refusal};
use crate::method::Method;
use crate::semidiscrete::{Semidiscrete, Solver};
use crate::space::Point;
use serde::{Deserialize, Serialize};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Step, Stepping, room};

/// A stage of a step that has been gone back over.
pub struct Stage<'p> {
    pub point: &'p Point,
    /// The result of a split step has only a source.
    pub has_rate: bool,
    /// Its weight in the mean over the step.
    pub weight: f64,
    /// For each goal, `factor` times these are its derivatives by the stage's rate and by its source. In an implicit step
    /// they are the dual at the stage's time.
    pub duals: &'p [Vec<f64>],
    pub source_duals: &'p [Vec<f64>],
    pub factor: f64,
}

pub struct Integrator<R: Semidiscrete> {
    pub residual: R,
    jacobians: Option<R::Jacobians>,
    /// Of the explicit steps.
    order: usize,
    /// The explicit method of the last step. With a source, one of these two is split.
    explicit: Explicit,
    other: Option<Explicit>,
    /// Unless it is None, this decides whether explicit steps are split.
    pub splits: Option<bool>,
    /// Whether implicit steps need only show how far they lie from their guess.
    pub is_rough: bool,
    /// Whether [`Self::step_back`] may follow a step, which then has to keep the states of its stages.
    pub may_step_back: bool,
    /// Whether [`Self::stages`] will be asked for those of explicit steps.
    pub keeps_stages: bool,
    /// The dual of an implicit step may be this many times less accurate than usual.
    pub slack: f64,
    /// Made at the first implicit step, for the order that it needs.
    implicit: Option<Implicit<R>>,
    iterations: usize,
    /// The last step, the limits at its start if it was explicit, and what it has added to each goal.
    step: Step,
    limits: Limits,
    pub goals: Vec<GoalValue>,
}

/// What limits the length of an explicit step.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Limits {
    /// The speed of the fastest wave.
    pub speed: f64,
    /// The speed of a wave that would limit the step as the viscosity does.
    pub viscous_speed: f64,
    /// The fastest rate of the source.
    pub stiffness: f64,
    /// The least number of stable steps per unit of time, and the same for steps that are not split.
    pub rate: f64,
    pub plain_rate: f64,
}

/// The limits of steps of this order at an evaluated point.
fn limits_at(residual: &mut impl Semidiscrete, order: usize, point: &Point) -> Limits {
    let (speed, (of_viscosity, stiffness)) = (residual.speed(point), residual.stiffness(point));
    let (method, width) =
        (Method { degree: residual.degree(), ..residual.method() }, residual.mesh().min_width());
    let per_speed = |tableau: &Tableau| method.wave_radius() / (width * tableau.wave_limit);
    let rate = |tableau: &Tableau, of_source: f64| {
        speed * per_speed(tableau) + (of_viscosity + of_source) / tableau.decay_limit
    };
    let [plain, split] = [Tableau::explicit, Tableau::split].map(|tableau| tableau(order));
    let (plain_rate, split_rate) = (rate(plain, stiffness.any), rate(split, 2.0 * stiffness.lasting));
    Limits {
        speed,
        viscous_speed: of_viscosity / (plain.decay_limit * per_speed(plain)),
        stiffness: stiffness.any,
        rate: if residual.has_source() && split_rate < plain_rate { split_rate } else { plain_rate },
        plain_rate,
    }
}

impl<R: Semidiscrete> Integrator<R> {
    pub fn new(residual: R) -> Self {
        let order = residual.method().time_order;
        Self::of_order(residual, order)
    }

    /// With explicit steps of another order than its method has.
    pub fn of_order(residual: R, order: usize) -> Self {
        Self {
            jacobians: None,
            order,
            may_step_back: false,
            keeps_stages: false,
            slack: 1.0,
            explicit: Explicit::new(&residual, Tableau::explicit(order)),
            other: residual.has_source().then(|| Explicit::new(&residual, Tableau::split(order))),
            // At a dry front friction has no bound, and at degree 0 a split step costs no more.
            splits: (order == 1).then_some(true),
            is_rough: false,
            implicit: None,
            iterations: 0,
            step: Step::ANY,
            limits: Limits::default(),
            goals: vec![],
            residual,
        }
    }

    /// Another with the same settings, for another mesh.
    #[must_use]
    pub fn on(&self, residual: R) -> Self {
        let Self { may_step_back, keeps_stages, slack, .. } = *self;
        Self { may_step_back, keeps_stages, slack, ..Self::of_order(residual, self.order) }
    }

    pub fn newton_iterations(&self) -> usize {
        self.iterations
    }

    /// The method of the last step, if that was implicit.
    fn last_implicit(&self) -> Option<&Implicit<R>> {
        self.implicit.as_ref().filter(|_| self.step.stepping == Stepping::Implicit)
    }

    /// The order of the last step.
    pub fn order(&self) -> usize {
        self.last_implicit().map_or(self.explicit.tableau.order, |implicit| implicit.radau.order())
    }

    pub fn is_split(&self) -> bool {
        self.explicit.is_split()
    }

    /// The last step's first stage if it was explicit, and its last if it was implicit.
    pub fn point(&self) -> &Point {
        self.last_implicit()
            .map_or(&self.explicit.points[0], |implicit| &implicit.points[implicit.points.len() - 1])
    }

    /// The limits at [`Self::point`].
    pub fn limits(&mut self) -> Limits {
        match (&self.implicit, self.step.stepping) {
            (Some(implicit), Stepping::Implicit) => {
                limits_at(&mut self.residual, self.order, &implicit.points[implicit.points.len() - 1])
            }
            _ => self.limits,
        }
    }

    /// Evaluates the first stage of an explicit step, from which its stable length follows. The step is split only if
    /// its source would make it unstable otherwise.
    pub fn begin(&mut self, step: Step, u: &[f64]) {
        self.step = Step { stepping: Stepping::Explicit, ..step };
        self.residual.load(step);
        let first = &mut self.explicit.points[0];
        first.u.copy_from_slice(u);
        self.residual.evaluate_transport(first);
        self.limits = limits_at(&mut self.residual, self.order, first);
        let Limits { rate, plain_rate, .. } = self.limits;
        self.choose(self.splits.unwrap_or(step.k() * plain_rate > 1.0 && rate < plain_rate));
    }

    /// The limits of an explicit step from `u`, which does not begin.
    pub fn foresee(&mut self, step: Step, u: &[f64]) -> Limits {
        self.residual.load(step);
        let first = &mut self.explicit.points[0];
        first.u.copy_from_slice(u);
        self.residual.sense(first);
        limits_at(&mut self.residual, self.order, first)
    }

    /// Takes the method that is split or the plain one. The first stage stays.
    fn choose(&mut self, splits: bool) {
        if let Some(other) = self.other.as_mut().filter(|other| other.is_split() == splits) {
            std::mem::swap(&mut self.explicit.points[0], &mut other.points[0]);
            std::mem::swap(&mut self.explicit, other);
        }
    }

    /// The limits at another evaluated point.
    pub fn limits_at(&mut self, point: &Point) -> Limits {
        limits_at(&mut self.residual, self.order, point)
    }

    /// Takes the step that has begun, however long it is.
    pub fn finish(&mut self, next: &mut [f64]) -> Attempt {
        let is_solved = self.explicit.finish(&mut self.residual, self.step.k(), next, self.may_step_back);
        add_up(self.step, self.explicit.tableau.weights, &self.explicit.points, &mut self.goals);
        if is_solved && max_abs(next).is_finite() {
            return Ok(());
        }
        // The states of the stages show what has gone wrong.
        if !self.may_step_back && !self.is_split() {
            self.residual.evaluate_transport(&mut self.explicit.points[0]);
            self.explicit.finish(&mut self.residual, self.step.k(), next, true);
        }
        let broken = self.explicit.points.iter().position(|point| !max_abs(&point.rate).is_finite());
        Err(match (broken, self.residual.refusal(&self.explicit.points[broken.unwrap_or(0)])) {
            // A later stage may have left the domain of a formula only because the step is long.
            (Some(1..) | None, Refusal::NotFinite(_)) => Refusal::Diverges,
            (_, refusal) => refusal,
        })
    }

    /// Refuses the result of an explicit step that has run dry, or in which a source or a slope has made much faster waves than
    /// its start foretold. It mends what rounding has made unphysical.
    pub fn check_result(&mut self, next: &mut [f64]) -> Attempt {
        /// A brief excess does no harm.
        const EXCESS: f64 = 1.25;
        let Some(speed) = self.residual.admit(next)? else { return Ok(()) };
        let cfl = self.step.k() * speed / self.residual.mesh().min_width();
        if cfl > EXCESS * self.residual.method().max_cfl() { Err(Refusal::Diverges) } else { Ok(()) }
    }

    /// Loads an implicit step. The way to a steady state needs no accuracy, so a step before the start has one stage.
    fn load_implicit(&mut self, step: Step) -> (&mut Implicit<R>, &mut R, &mut R::Jacobians) {
        let order = if step.is_before_start() { 1 } else { self.residual.method().time_order };
        self.implicit.take_if(|implicit| implicit.points.len() != order / 2 + 1);
        self.step = step;
        self.residual.load(step);
        let implicit = self.implicit.get_or_insert_with(|| Implicit::new(&self.residual, order));
        let jacobians = self.jacobians.get_or_insert_with(|| self.residual.jacobians());
        (implicit, &mut self.residual, jacobians)
    }

    /// Gets ready to go back over a step along states that are `given` for each share of it. They need not satisfy the scheme.
    pub fn follow(&mut self, step: Step, splits: bool, given: Guess) {
        if step.stepping == Stepping::Implicit {
            let (implicit, residual, _) = self.load_implicit(step);
            return implicit.follow(residual, step.k(), given);
        }
        self.step = step;
        self.residual.load(step);
        self.choose(splits);
        for point in &mut self.explicit.points {
            given(point.share, &mut point.u);
            self.residual.prepare(point);
        }
    }

    pub fn implicit(
        &mut self,
        step: Step,
        u: &[f64],
        guess: Option<Guess>,
        next: &mut [f64],
        most_iterations: usize,
    ) -> Attempt {
        let (is_rough, mut goals) = (
            if guess.is_some() { self.is_rough } else { step.is_before_start() && R::Solver::IS_ITERATIVE },
            std::mem::take(&mut self.goals),
        );
        let (implicit, residual, jacobians) = self.load_implicit(step);
        implicit.is_rough = is_rough;
        let result = implicit.step(residual, jacobians, (step.k(), u), guess, most_iterations);
        add_up(step, &implicit.radau.weights, &implicit.points, &mut goals);
        next.copy_from_slice(&implicit.points[implicit.points.len() - 1].u);
        self.iterations += std::mem::take(&mut implicit.iterations);
        self.goals = goals;
        result
    }

    /// Takes a step as it is given, without asking whether it is stable. A `guess` may save Newton's method some work.
    pub fn take(&mut self, step: Step, u: &[f64], guess: Option<Guess>, next: &mut [f64]) -> Attempt {
        if step.stepping == Stepping::Explicit {
            self.begin(step, u);
            return self.finish(next);
        }
        match self.implicit(step, u, guess, next, MAX_NEWTON_ITERATIONS) {
            Err(_) if guess.is_some() => self.implicit(step, u, None, next, MAX_NEWTON_ITERATIONS),
            result => result,
        }
    }

    /// The state after a share of the last step, which was implicit and started at `u`.
    pub fn interpolate(&self, u: &[f64], share: f64, out: &mut [f64]) {
        self.implicit.iter().for_each(|implicit| implicit.interpolate(u, share, out));
    }

    /// Turns each goal's derivative by the state after the last step into that by the state before it.
    pub fn step_back(&mut self, duals: &mut [Vec<f64>]) -> Attempt {
        let jacobians = self.jacobians.get_or_insert_with(|| self.residual.jacobians());
        match (&mut self.implicit, self.step.stepping) {
            (Some(implicit), Stepping::Implicit) => {
                implicit.slack = self.slack;
                implicit.transposed(&mut self.residual, jacobians, self.step.k(), duals)
            }
            _ => {
                self.explicit.transposed(
                    (&mut self.residual, jacobians),
                    self.step.k(),
                    duals,
                    self.keeps_stages,
                );
                Ok(())
            }
        }
    }

    /// Gives back the room of a large explicit step, unless its stages will be asked for.
    pub fn release(&mut self) {
        if room::is_large(self.residual.masses())
            && !self.keeps_stages
            && self.step.stepping == Stepping::Explicit
        {
            self.explicit.release();
            self.residual.release();
            self.jacobians = None;
        }
    }

    /// The stages of the step that it has gone back over last.
    pub fn stages(&self) -> Vec<Stage<'_>> {
        let Some(Implicit { points, duals, radau, .. }) = self.last_implicit() else {
            let Explicit { points, by_rates, by_sources, tableau, .. } = &self.explicit;
            let by_sources = if self.is_split() { by_sources } else { by_rates };
            let stage = |(index, point): (usize, _)| Stage {
                point,
                has_rate: !self.is_split() || index + 1 < points.len(),
                weight: tableau.weights[index],
                duals: &by_rates[index],
                source_duals: &by_sources[index],
                factor: 1.0,
            };
            return points.iter().enumerate().map(stage).collect();
        };
        let all = points.iter().zip(duals).zip(&radau.weights);
        all.map(|((point, duals), &weight)| Stage {
            point,
            has_rate: true,
            weight,
            duals,
            source_duals: duals,
            factor: self.step.k() * weight,
        })
        .collect()
    }
}

/// Sets what a step adds to each goal.
fn add_up(step: Step, weights: &[f64], points: &[Point], goals: &mut Vec<GoalValue>) {
    goals.clear();
    goals.resize(points[0].goal_rates.len(), GoalValue::default());
    for (weight, point) in weights.iter().zip(points) {
        for (goal, rate) in goals.iter_mut().zip(&point.goal_rates) {
            goal.value += step.k() * weight * rate.value;
            goal.size += step.k() * weight * rate.size;
        }
    }
}
