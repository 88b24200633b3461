//! Takes a step of either kind, and goes back over it.

use super::explicit::Explicit;
use super::implicit::Implicit;
use crate::interface::{Attempt, MAX_NEWTON_ITERATIONS, Refusal};
use crate::method::Method;
use crate::model::Model;
use crate::space::{GoalValue, Linearised, Point, Residual};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Mesh, Step, Stepping};

/// A time within a step at which both the solution and the dual are known.
pub struct Stage<'p> {
    pub point: &'p Point,
    /// The goal's derivative by the state.
    pub dual: &'p [f64],
    /// Its weight in the mean over the step.
    pub weight: f64,
}

pub struct Integrator<'a> {
    pub residual: Residual<'a>,
    jacobians: Option<Linearised>,
    explicit: Explicit,
    /// Made at the first implicit step, for the order that it needs.
    implicit: Option<Implicit>,
    iterations: usize,
    /// The last step, and what it has added to the goal.
    step: Step,
    pub goal: GoalValue,
}

/// What limits the length of an explicit step.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The speed of the fastest wave.
    pub speed: f64,
    /// The speed of a wave that would limit the step as the viscosity does.
    pub viscous_speed: f64,
    /// max |S_u|.
    pub stiffness: f64,
    /// The least number of stable steps per unit of time.
    pub rate: f64,
}

impl<'a> Integrator<'a> {
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method) -> Self {
        let residual = Residual::new(model, mesh, method, method.degree);
        let explicit = Explicit::new(&residual.space, method.time_order);
        Self {
            residual,
            jacobians: None,
            explicit,
            implicit: None,
            iterations: 0,
            step: Step::ANY,
            goal: GoalValue::default(),
        }
    }

    pub fn newton_iterations(&self) -> usize {
        self.iterations
    }

    /// The order of the last step.
    pub fn order(&self) -> usize {
        self.step.stepping.pick(
            self.explicit.tableau.order,
            self.implicit.as_ref().map_or(1, |implicit| implicit.radau.order()),
        )
    }

    /// The last step's first stage if it was explicit, and its last if it was implicit.
    pub fn point(&self) -> &Point {
        match (&self.implicit, self.step.stepping) {
            (Some(implicit), Stepping::Implicit) => &implicit.points[implicit.points.len() - 1],
            _ => &self.explicit.points[0],
        }
    }

    /// The limits at [`Self::point`].
    pub fn limits(&mut self) -> Limits {
        let point = match (&self.implicit, self.step.stepping) {
            (Some(implicit), Stepping::Implicit) => &implicit.points[implicit.points.len() - 1],
            _ => &self.explicit.points[0],
        };
        let (speed, [of_viscosity, stiffness]) = (self.residual.speed(point), self.residual.stiffness(point));
        let (tableau, width) = (self.explicit.tableau, self.residual.space.mesh.min_width());
        let per_speed = self.residual.method.wave_radius() / (width * tableau.wave_limit);
        let viscous_speed = of_viscosity / (tableau.decay_limit * per_speed);
        Limits {
            speed,
            viscous_speed,
            stiffness,
            rate: (speed + viscous_speed) * per_speed + stiffness / tableau.decay_limit,
        }
    }

    /// Evaluates the first stage of an explicit step.
    pub fn begin(&mut self, step: Step, u: &[f64]) {
        self.step = Step { stepping: Stepping::Explicit, ..step };
        self.residual.load(step);
        self.explicit.begin(&mut self.residual, u);
    }

    /// Takes the step that has begun, however long it is.
    pub fn finish(&mut self, next: &mut [f64]) -> Attempt {
        self.explicit.finish(&mut self.residual, self.step.k(), next);
        self.goal = goal_over(self.step, self.explicit.tableau.weights, &self.explicit.points);
        if max_abs(next).is_finite() {
            return Ok(());
        }
        let broken = self.explicit.points.iter().position(|point| !max_abs(&point.rate).is_finite());
        Err(match (broken, self.residual.refusal(&self.explicit.points[broken.unwrap_or(0)])) {
            // A later stage may have left the domain of a formula only because the step is long.
            (Some(1..), Refusal::NotFinite(_)) => Refusal::Diverges,
            (_, refusal) => refusal,
        })
    }

    /// The way to a steady state needs no accuracy, so a step before the start has one stage.
    pub fn implicit(&mut self, step: Step, u: &[f64], next: &mut [f64], most_iterations: usize) -> Attempt {
        let (space, order) =
            (&self.residual.space, if step.is_before_start() { 1 } else { self.residual.method.time_order });
        self.implicit.take_if(|implicit| implicit.points.len() != order / 2 + 1);
        let implicit = self.implicit.get_or_insert_with(|| Implicit::new(space, order));
        let jacobians = self.jacobians.get_or_insert_with(|| Linearised::new(space));
        self.step = step;
        self.residual.load(step);
        let result = implicit.step(&mut self.residual, jacobians, (step.k(), u), most_iterations);
        self.iterations += std::mem::take(&mut implicit.iterations);
        self.goal = goal_over(step, &implicit.radau.weights, &implicit.points);
        next.copy_from_slice(&implicit.points[implicit.points.len() - 1].u);
        result
    }

    /// Takes a step as it is given, without asking whether it is stable.
    pub fn take(&mut self, step: Step, u: &[f64], next: &mut [f64]) -> Attempt {
        if step.stepping == Stepping::Implicit {
            return self.implicit(step, u, next, MAX_NEWTON_ITERATIONS);
        }
        self.begin(step, u);
        self.finish(next)
    }

    /// Turns the goal's derivative by the state after the last step into that by the state before it.
    pub fn step_back(&mut self, dual: &mut [f64]) {
        let jacobians = self.jacobians.get_or_insert_with(|| Linearised::new(&self.residual.space));
        match (&mut self.implicit, self.step.stepping) {
            (Some(implicit), Stepping::Implicit) => {
                implicit.transposed(&mut self.residual, jacobians, self.step.k(), dual)
            }
            _ => self.explicit.transposed(&mut self.residual, jacobians, self.step.k(), dual),
        }
    }

    /// The stages of an implicit step that has been gone back over.
    pub fn stages(&self) -> impl Iterator<Item = Stage<'_>> {
        let all = self
            .implicit
            .iter()
            .flat_map(|implicit| implicit.points.iter().zip(&implicit.vectors).zip(&implicit.radau.weights));
        all.map(|((point, dual), &weight)| Stage { point, dual, weight })
    }
}

fn goal_over(step: Step, weights: &[f64], points: &[Point]) -> GoalValue {
    let mut goal = GoalValue::default();
    weights.iter().zip(points).for_each(|(weight, point)| goal.add(step.k() * weight, point.goal_rate));
    goal
}
