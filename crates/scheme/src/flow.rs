//! A problem of one dimension or another, and the schemes that it has on a mesh.

use crate::gauge::Reading;
use crate::goal::Gauge;
use crate::interface::Scheme;
use crate::method::Method;
use crate::semidiscrete::Semidiscrete;
use crate::setup::Setup;
use slackwater_error::Result;
use slackwater_grid::{Cells, Roots, Splits, Tree};

/// x and y. On a line y is 0.
pub type Place = [f64; 2];

/// Looks at a stored state at a time, after so many steps. It fails if the run must not go on, although its steps could.
pub type Watch<'a> = Box<dyn FnMut(&[f64], f64, usize) -> Result<()> + 'a>;

pub trait Flow: Setup + Sized {
    type Mesh: Cells + Clone + Send + Sync + 'static;
    type Residual<'a>: Semidiscrete
    where
        Self: 'a;

    /// As near to so many cells as the domain allows.
    fn mesh(&self, cells: usize) -> Result<Self::Mesh>;

    /// How the cells of a mesh meet.
    fn roots(&self, mesh: &Self::Mesh) -> Roots;
    /// That mesh with its cells split as the roots of a tree are.
    fn split(mesh: &Self::Mesh, tree: &Tree) -> Result<Self::Mesh>;
    /// The cells that must be as fine as any, and so the same in every window: a goal or the data depend on their widths.
    /// At the start, so must those that give the initial jumps their widths, whose tails reach into other cells.
    fn finest_cells(&self, mesh: &Self::Mesh, method: Method, is_start: bool) -> Vec<usize>;

    /// The splits that every local mesh needs to show the data. None where only uniform meshes are refined until they do.
    fn splits_to_show(&self, _unsplit: &Self::Mesh, _method: Method) -> Option<Splits> {
        None
    }

    /// The speed that limits the explicit steps on a mesh, if it is the same in every state but not on every mesh.
    fn speed_on(&self, _mesh: &Self::Mesh) -> Option<f64> {
        None
    }

    /// The smooth scheme of `method` in space.
    fn residual<'a>(&'a self, mesh: &'a Self::Mesh, method: Method) -> Self::Residual<'a>;

    fn scheme<'a>(&'a self, mesh: &'a Self::Mesh, method: Method) -> Box<dyn Scheme + 'a>;

    fn probes<'a>(&'a self, mesh: &'a Self::Mesh, method: Method, places: &[Place]) -> Box<dyn Probing + 'a>;

    /// The stored state at t = 0: the initial data, or the steady state that they lead to.
    fn start(&self, mesh: &Self::Mesh, method: Method, scheme: &mut dyn Scheme) -> Result<Vec<f64>>;

    /// Whether a stored state borders on a dry bed or a vacuum.
    fn has_front(&self, mesh: &Self::Mesh, u: &[f64]) -> bool;

    /// None if there is nothing to watch.
    fn watch<'a>(&'a self, mesh: &'a Self::Mesh, method: Method) -> Option<Watch<'a>>;

    /// One probe for each goal that has a gauge. None if there is none.
    fn probes_of_goals<'a>(&'a self, mesh: &'a Self::Mesh, method: Method) -> Option<Box<dyn Probing + 'a>> {
        let places = self.gauge_places();
        (!places.is_empty()).then(|| self.probes(mesh, method, &places))
    }
}

/// The state at single places, and its derivative by the state at the nodes.
pub trait Probing {
    /// Takes the state at the nodes at the time `t`.
    fn take(&mut self, u: &[f64], t: f64);

    /// The state at one of the places.
    fn state(&self, probe: usize) -> Vec<f64>;

    /// The state at each place, one after the other, from a stored state at the time `t`.
    fn states(&mut self, stored: &[f64], t: f64) -> Vec<f64>;

    /// What a gauge at one of the places reads, from those states at each of the times.
    fn read(&self, probe: usize, gauge: &Gauge, times: &[f64], states: &[f64]) -> Reading;

    /// Sets `out` to the derivative of weights · the state at one place.
    fn transposed(&self, probe: usize, weights: &[f64], out: &mut [f64]);

    /// The cell that holds one of the places.
    fn cell(&self, probe: usize) -> usize;

    /// A formula in the state at one of the places.
    fn value(&self, probe: usize, formula: &slackwater_formula::Expr, state: &[f64]) -> f64;
}
