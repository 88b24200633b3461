//! Detects a wave that the grid damps away.
//!
//! The indicators are products of the forward and the dual solution. If the first dies out forwards and
//! the second backwards, they never meet, and η̄ is tiny however large the error is.

use slackwater_adjoint::Dual;
use slackwater_grid::Mesh;
use slackwater_grid::reduce::range;
use slackwater_store::Slab;

/// The share that both solutions must lose for the estimate to count as blind.
const LOST: f64 = 0.5;

pub struct Damping {
    /// w at the end of the step.
    later: Vec<f64>,
    /// How much of ∫|w| the weight has fed in, and how much the scheme has cancelled. Exact transport cancels none.
    fed: f64,
    cancelled: f64,
    final_spread: Option<f64>,
}

impl Damping {
    pub fn new(cells: usize) -> Self {
        Self { later: vec![0.0; cells], fed: 0.0, cancelled: 0.0, final_spread: None }
    }

    /// `dual` has just taken this step.
    pub fn add_step(&mut self, mesh: &Mesh, slab: &Slab, dual: &Dual) {
        let (k, a, stepping) = (slab.step.k(), slab.a, slab.step.stepping);
        self.final_spread.get_or_insert_with(|| {
            let [low, high] = range(slab.end);
            high - low
        });
        let moving = stepping.pick(&self.later, &dual.w);
        for face in 1..a.len() {
            self.fed += k * (dual.psi[face] - dual.psi[face - 1]).abs();
            let (from, to) = if a[face] > 0.0 { (face, face - 1) } else { (face - 1, face) };
            if moving[from] * self.later[to] < 0.0 && a[from] * a[to] > 0.0 {
                let arriving = k * (a[from] * moving[from]).abs();
                let staying =
                    (mesh.widths()[to] - stepping.pick(k * a[to].abs(), 0.0)) * self.later[to].abs();
                self.cancelled += 2.0 * arriving.min(staying);
            }
        }
        self.later.copy_from_slice(&dual.w);
    }

    pub fn is_blind(&self, initial_spread: f64) -> bool {
        self.cancelled > LOST * self.fed
            && self.final_spread.is_some_and(|spread| spread < LOST * initial_spread)
    }
}
