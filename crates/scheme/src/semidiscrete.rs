//! A scheme in space, U_t = R(U), as the steps in time and the backward sweep see it in any dimension.

use crate::goal::GoalValue;
use crate::interface::{Attempt, Refusal};
use crate::method::Method;
use crate::setup::Setup;
use crate::space::Point;
use crate::time::Radau;
use slackwater_grid::{Cells, Step};

/// The phases of the rate that a change to the model can reach.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Reach {
    pub fluxes: bool,
    pub ends: bool,
    pub source: bool,
    pub goals: bool,
}

/// The fastest rates at which a source changes a disturbance.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stiffness {
    pub any: f64,
    /// That of growth and of oscillation, which no step may pass over.
    pub lasting: f64,
    /// That of growth alone.
    pub growth: f64,
}

impl Stiffness {
    /// Of S_u, which is given row by row. The rates follow from its traces and those of its square, which do not depend on the units.
    #[inline(always)]
    pub fn of(m: usize, jacobian: &[f64]) -> Self {
        let diagonal = || jacobian.iter().step_by(m + 1);
        let square: f64 = (0..m * m).map(|entry| jacobian[entry] * jacobian[entry % m * m + entry / m]).sum();
        let growth = diagonal().fold(0.0, |most: f64, &rate| most.max(rate));
        let any = diagonal().fold(square.abs().sqrt(), |most, rate| most.max(rate.abs()));
        Self { any, lasting: growth.max((-0.5 * square).max(0.0).sqrt()), growth }
    }

    /// The faster of each.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            any: self.any.max(other.any),
            lasting: self.lasting.max(other.lasting),
            growth: self.growth.max(other.growth),
        }
    }
}

/// Weights on a rate, and on that of one goal.
pub type Weights<'w> = (&'w [f64], Option<(usize, f64)>);

/// A state holds the values at the nodes, in an order of the scheme's own. A stored state holds the modes of each cell,
/// one after the other, and a mode holds all variables.
pub trait Semidiscrete: Sized {
    /// What [`Self::linearise`] finds at a point.
    type Jacobians;
    type Solver: Solver<Self>;

    fn method(&self) -> Method;

    /// That of its polynomials, which an estimate raises beyond that of the method.
    fn degree(&self) -> usize;

    fn setup(&self) -> &dyn Setup;

    fn mesh(&self) -> &dyn Cells;

    /// Another of the same scheme, with all goals.
    #[must_use]
    fn twin(&self) -> Self;

    /// Leaves out the goals from this one on.
    fn keep_goals(&mut self, count: usize);

    /// For each entry of a state. One that only fills a gap has none.
    fn masses(&self) -> &[f64];

    /// For each entry, the share of its cell's square or interval that it stands for.
    fn shares(&self) -> Vec<f64>;
    /// The state that makes water at rest level when it is added to it. None without a bed.
    fn beds(&self) -> Option<Vec<f64>>;
    fn has_source(&self) -> bool;

    fn point(&self) -> Point;

    fn jacobians(&self) -> Self::Jacobians;

    /// The projection of the initial data.
    fn initial(&self) -> Vec<f64>;

    /// From a stored state to one at the nodes. `scratch` has the size of the latter.
    fn to_nodes(&self, stored: &[f64], state: &mut [f64], scratch: &mut [f64]);

    fn to_modes(&self, state: &[f64], stored: &mut [f64], scratch: &mut [f64]);

    /// Sets the greatest magnitude of each variable in a field.
    fn greatest(&self, field: &[f64], of_variables: &mut [f64]);

    /// Projects the data on a step.
    fn load(&mut self, step: Step);

    /// Sets the point's rates from its state, but for the source.
    fn evaluate_transport(&mut self, point: &mut Point);

    fn add_source(&mut self, point: &mut Point);

    /// Evaluates only some phases in the state of an `evaluated` point. The rate leaves out the source, and whatever is
    /// beyond the reach may be zero.
    fn evaluate_within(&mut self, reach: Reach, evaluated: &Point, point: &mut Point);

    /// Saves the work on its source that `other` has done in the state that comes next.
    fn adopt_source(&mut self, _other: &Self) {}

    /// Replaces the point's state u with the solution of y = u + k S(y), and sets its source. False if there is none.
    fn relax(&mut self, k: f64, point: &mut Point) -> bool;

    /// Whether any goal grows during the loaded step.
    fn is_goal_on(&self) -> bool;

    fn final_goal(&mut self, goal: usize, u: &[f64]) -> GoalValue;

    /// The derivative of [`Self::final_goal`] by the state.
    fn final_gradient(&mut self, goal: usize, u: &[f64]) -> Vec<f64>;

    /// Takes the Jacobians at an evaluated point, with or without those of the source.
    fn linearise(&mut self, point: &Point, jacobians: &mut Self::Jacobians, with_source: bool);

    /// Sets `out` to the change of the rate that a small change of the linearised state makes.
    fn tangent(&mut self, point: &Point, jacobians: &mut Self::Jacobians, change: &[f64], out: &mut [f64]);

    /// Sets `out` to the derivative of the weighted rates by the linearised state.
    fn transposed(
        &mut self,
        point: &Point,
        jacobians: &mut Self::Jacobians,
        weights: Weights,
        out: &mut [f64],
    );

    /// Replaces each vector v with (I − k S_u)⁻ᵀ v at a point.
    fn relax_transposed(&mut self, point: &Point, k: f64, vectors: &mut [Vec<f64>]);

    /// The fastest wave at an evaluated point. Over the mesh's least width, it is the rate at which cells are crossed.
    fn speed(&mut self, point: &Point) -> f64;

    /// The fastest rates at which the viscosity and the source change a disturbance of an evaluated point.
    fn stiffness(&mut self, point: &Point) -> (f64, Stiffness);

    /// For each cell, the greatest ε / h that a state would get on cells this many times as wide. It is empty where that is not known.
    fn viscosities(&mut self, _u: &[f64], _widening: f64) -> Vec<f64> {
        vec![]
    }

    /// The size of each variable at an evaluated point, which sets its rounding. A momentum of zero has that of its flux.
    fn sizes(&mut self, point: &Point) -> Vec<f64>;

    /// Raises the sizes of variables that are about to follow the others.
    fn foresee_sizes(&self, _sizes: &mut [f64]) {}

    /// Whether the linearised source grows so fast that an implicit step of this length would turn that into decay.
    fn outgrows(&mut self, point: &Point, jacobians: &Self::Jacobians, k: f64) -> bool;

    /// Whether polynomials have taken water below its bed. The formulas go on there, and may have roots that no flow has.
    fn has_sunk(&self, point: &Point) -> bool;

    /// Why an evaluated point has a rate or a speed that is not finite.
    fn refusal(&self, point: &Point) -> Refusal;

    /// Mends what rounding has made unphysical in the result of an explicit step. Returns its fastest wave, where a source
    /// or a slope may have made that much faster than the step's start foretold.
    fn admit(&mut self, next: &mut [f64]) -> Result<Option<f64>, Refusal>;

    /// Makes a point fit for [`Self::speed`] and [`Self::stiffness`], where its rates are not needed.
    fn sense(&mut self, point: &mut Point) {
        self.evaluate_transport(point);
    }

    /// Gives back the room that its evaluations have taken.
    fn release(&mut self) {}

    /// Makes a point fit for [`Self::linearise`], where its rates are not needed.
    fn prepare(&mut self, point: &mut Point) {
        self.evaluate(point);
    }

    /// Sets the point's rates from its state.
    fn evaluate(&mut self, point: &mut Point) {
        self.evaluate_transport(point);
        self.add_source(point);
    }

    fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.masses().len()]
    }

    fn nodal(&self, stored: &[f64]) -> Vec<f64> {
        let mut state = self.zeros();
        self.to_nodes(stored, &mut state, &mut self.zeros());
        state
    }

    fn modal(&self, state: &[f64]) -> Vec<f64> {
        let mut stored =
            vec![0.0; self.mesh().cells() * self.setup().modes(self.degree()) * self.setup().m()];
        self.to_modes(state, &mut stored, &mut self.zeros());
        stored
    }
}

/// The equations of an implicit step's stages, linearised at their evaluated points.
#[derive(Clone, Copy)]
pub struct Stages<'s> {
    pub radau: &'s Radau,
    pub points: &'s [Point],
    pub k: f64,
    /// The size of each variable. The unknowns are in these units, so that nothing depends on the user's.
    pub sizes: &'s [f64],
    /// A solution may be this many times less accurate than usual.
    pub slack: f64,
}

/// Solves those equations.
pub trait Solver<R: Semidiscrete> {
    /// Newton's method has converged once the error that it leaves is this share of the state.
    const ACCURACY: f64;
    /// Whether each digit of a solution costs more work. The way to a steady state then takes rough steps.
    const IS_ITERATIVE: bool = false;

    fn new(residual: &R, stages: usize) -> Self;

    /// Gets ready for the solves that follow. It leaves the `jacobians` at the last stage.
    fn factor(&mut self, residual: &mut R, jacobians: &mut R::Jacobians, stages: Stages);

    /// Replaces the vectors, one for each stage, with Newton's correction. Returns its greatest entry, relative to the sizes.
    fn solve(&mut self, residual: &mut R, stages: Stages, vectors: &mut [Vec<f64>]) -> f64;

    /// The same with the transposed matrix. The dual at the step's end may serve as a guess.
    fn solve_transposed(
        &mut self,
        residual: &mut R,
        stages: Stages,
        vectors: &mut [Vec<f64>],
        later_dual: &[f64],
    ) -> Attempt;
}
