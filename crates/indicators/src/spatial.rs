//! What the observer needs of each dimension: the part of the error in space, and what it shows of the flow.

use serde::{Deserialize, Serialize};
use slackwater_adjoint::{Memo, Moment, Sweep};
use slackwater_error::Result;
use slackwater_grid::{Step, TimeGrid, Tree};
use slackwater_scheme::edges::Instant;
use slackwater_scheme::{Flow, Ground, Method, Semidiscrete, Transfer};

/// One goal's indicators in each cell.
#[derive(Clone, Serialize, Deserialize)]
pub struct Cells {
    /// η_h without the width's part, and that part.
    pub of_degree: Vec<f64>,
    pub of_width: Vec<f64>,
    /// What the places of thresholds within their cells leave open.
    pub doubt: f64,
    /// Errors without a sign that are counted elsewhere, but that a finer cell there would reduce.
    pub hidden: Vec<f64>,
}

impl Cells {
    /// For each goal of a scheme.
    pub fn of(residual: &impl Semidiscrete) -> Vec<Self> {
        let zeros = vec![0.0; residual.mesh().cells()];
        vec![
            Self { of_degree: zeros.clone(), of_width: zeros.clone(), hidden: zeros, doubt: 0.0 };
            residual.setup().goal_count()
        ]
    }
}

/// A state at the nodes of the first scheme, taken to those of the second.
pub fn transferred<R: Semidiscrete>(transfer: &Transfer, residuals: [&R; 2], state: &[f64]) -> Vec<f64> {
    residuals[1].nodal(&transfer.state(residuals.map(Ground::of).each_ref(), &residuals[0].modal(state)))
}

/// An error in a goal that no indicator shows: this much, and this share of η̄_h besides.
#[derive(Clone, Default)]
pub struct Unseen {
    pub error: f64,
    pub share: f64,
}

/// What one state shows of a goal.
pub struct Glimpse {
    /// Whether it feels dry land that the water could reach.
    pub feels_tip: bool,
    /// What fronts at the edges of its window may hide of it.
    pub hidden: f64,
}

/// What a run has shown of its flow.
pub struct Verdict {
    /// For each goal, what shocks that leave through open ends may do to it. It is empty where that is not known.
    pub reflections: Vec<f64>,
    pub has_front: bool,
    /// Whether no grid would make it resolved with this scheme.
    pub is_troubled: bool,
}

/// η_h = J⁺(IU) − J(U) + λ⁺ · (rate⁺(IU) − I rate(U)) − ℓ dJ/dℓ.
///
/// I raises the solution U to the next degree, and ⁺ marks that degree's goal, rate and dual. So one term holds the
/// jumps, the quadrature, the shape of the cells and the projections of all data.
pub trait InSpace<'a, R: Semidiscrete> {
    /// For each goal.
    fn cells(&mut self) -> &mut [Cells];

    /// Adds the error of the goals' parts at the end time. Returns what fronts that meet there may hide of each.
    fn add_end(&mut self, sweep: &Sweep<'a, R>) -> Vec<f64>;

    /// Returns what fronts at the edges of each goal's window may hide, at a time at which a weight may jump.
    fn add_instant(&mut self, instant: Instant) -> Vec<f64>;

    /// Lets the sweep `step_back` over a step from the stored state `start`. It may get ready to follow meanwhile.
    fn accompany(
        &mut self,
        _step: Step,
        _start: &[f64],
        step_back: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        step_back()
    }

    /// Follows the sweep over its last step. False if it cannot.
    fn follow(&mut self, sweep: &Sweep<'a, R>) -> bool;

    /// Adds the error at a moment of that step, as if it lasted for `duration`. False if the state is not physical at the richer nodes.
    fn add(&mut self, sweep: &Sweep<'a, R>, moment: Moment, duration: f64) -> bool;

    /// Adds the error of the projected initial data. Returns them, and the error that their weak waves may hide of each goal.
    fn add_start(&mut self, sweep: &Sweep<'a, R>) -> (Vec<f64>, Vec<Unseen>);

    /// Goes back over a change of the mesh with the sweep, which is given as it is now and as it was. The error of the transfer is
    /// that which the next degree shows, and the earlier cells get it.
    fn cross(&mut self, sweeps: [&Sweep<'a, R>; 2], trees: [&Tree; 2]);
    /// Adds `factor` × dual · error to the indicators of the cells.
    fn localise(&self, factor: f64, dual: &[f64], error: &[f64], eta: &mut [f64]);

    /// Takes note of the state that was added last. The sweep's step stands for the time from its start `until` that of the one noted before.
    fn look(&mut self, sweep: &Sweep<'a, R>, until: f64) -> Vec<Glimpse>;

    /// The cells that must stay among the finest whatever their errors, at the start of the step that was added last, where the sweep
    /// and the stored state are given. `finest` gives the width of the finest cells as a share of each cell's own.
    fn fragile_cells(&self, _start: (&Sweep<'a, R>, &[f64]), _finest: &dyn Fn(usize) -> f64) -> Vec<usize> {
        vec![]
    }

    /// The size by which each entry of that state is rounded, in a pattern that repeats. A wide cell's is less by its
    /// share of the narrowest one's width, but by no more than `least`.
    fn rounded_sizes(&mut self, least: f64) -> Vec<f64>;

    /// The first entry of a state that has the same variable as this one.
    fn first_of_variable(&self, entry: usize) -> usize;

    fn remember(&mut self, memo: &mut Memo);

    fn verdict(&self) -> Verdict;
}

pub trait Estimated: Flow {
    /// An explicit step is far more accurate than it need be, and its error changes slowly. So in a long run only about this
    /// many are measured.
    const MEASURED_STEPS: usize;

    /// The sweep is at the end time.
    fn in_space<'a>(
        &'a self,
        sweep: &mut Sweep<'a, Self::Residual<'a>>,
        times: &TimeGrid,
    ) -> Box<dyn InSpace<'a, Self::Residual<'a>> + 'a>;

    /// Whether a mesh shows the data, so that its indicators mean something.
    fn is_resolved(&self, method: Method, mesh: &Self::Mesh, times: &TimeGrid) -> bool;
    /// The cell means of w = φ_x for the first goal, where the dual's file has them.
    fn dual_gradient<'a>(sweep: &Sweep<'a, Self::Residual<'a>>) -> Option<Vec<f64>>;

    /// For each cell, minus the first goal's derivative by its mean, per unit of length or area.
    fn sensitivity<'a>(sweep: &Sweep<'a, Self::Residual<'a>>) -> Vec<f64>;
}
