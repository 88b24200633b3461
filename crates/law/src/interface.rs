//! What the schemes need to know of a law.

use slackwater_formula::Expr;

/// A variable in which initial and boundary data may be given.
#[derive(Debug, Clone, PartialEq)]
pub struct Input {
    pub name: String,
    /// The least value that is physical.
    pub least: f64,
}

impl Input {
    pub(crate) fn new(name: &str, least: f64) -> Self {
        Self { name: name.into(), least }
    }
}

/// What is known of the state beyond a boundary.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Condition<'a> {
    Outflow,
    Wall,
    /// Rising indices into [`Law::inputs`], and their values.
    Given(&'a [usize], &'a [f64]),
}

/// Where a boundary lies.
#[derive(Debug, Clone, Copy, Default)]
pub struct Edge {
    /// 1 on the left, −1 on the right.
    pub inwards: f64,
    /// The shape that the inside state stands on, and the shape on the boundary.
    pub shape: [f64; 2],
}

/// The shape (a bed or an area) around a face: under the left state, on the face, and under the right state.
pub type Site = [f64; 3];

/// The characteristic fields of a state. Row i of `right` and of `left` belongs to speed i, and left_i · right_i = 1.
#[derive(Debug, Clone, Default)]
pub struct Waves {
    pub speeds: Vec<f64>,
    pub right: Vec<f64>,
    pub left: Vec<f64>,
}

impl Waves {
    pub(crate) fn set<const M: usize>(
        &mut self,
        speeds: [f64; M],
        right: [[f64; M]; M],
        left: [[f64; M]; M],
    ) {
        for (own, given) in [
            (&mut self.speeds, &speeds[..]),
            (&mut self.right, right.as_flattened()),
            (&mut self.left, left.as_flattened()),
        ] {
            own.clear();
            own.extend_from_slice(given);
        }
    }

    /// Each field's speed, right vector and left vector.
    #[inline(always)]
    pub fn fields(&self) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        let m = self.speeds.len();
        self.speeds
            .iter()
            .zip(self.right.chunks(m).zip(self.left.chunks(m)))
            .map(|(&speed, (right, left))| (speed, right, left))
    }
}

/// A conservation law with its numerical flux. The provided methods suit a scalar law.
///
/// Most methods work on an array of states, so that one dynamic call serves a whole mesh. With m
/// variables a state is m numbers in a row, and a Jacobian is m × m numbers, row by row.
pub trait Law {
    /// f(u).
    fn flux(&self, states: &[f64], fluxes: &mut [f64]);

    /// f′(u).
    fn jacobian(&self, states: &[f64], jacobians: &mut [f64]);

    /// F(left, right).
    fn numerical_flux(&self, left: &[f64], right: &[f64], fluxes: &mut [f64]);

    /// ∂F/∂left and ∂F/∂right.
    fn numerical_jacobians(&self, left: &[f64], right: &[f64], by_left: &mut [f64], by_right: &mut [f64]);

    /// The speed of the fastest wave among these states. It is NaN if one of them is not finite.
    fn max_speed(&self, states: &[&[f64]]) -> f64;

    /// False if the waves' speeds do not depend on the state, so that none can break.
    fn has_shocks(&self) -> bool {
        true
    }

    /// Whether it has a wave that keeps its shape.
    fn has_contacts(&self) -> bool {
        !self.has_shocks()
    }

    /// The velocity that falls across a shock: that of the matter, or f′(u) of a scalar. Fills `gradients`, unless it is
    /// empty, with its derivatives by the state.
    fn velocity(&self, states: &[f64], velocities: &mut [f64], gradients: &mut [f64]);

    /// Whether finite states always have a finite flux, so that a step need not look.
    fn is_always_finite(&self) -> bool {
        false
    }

    /// The law itself, if several threads may use it at once.
    fn shared(&self) -> Option<&(dyn Law + Sync)> {
        None
    }

    /// The names of the conserved variables.
    fn variables(&self) -> Vec<String> {
        vec!["u".into()]
    }

    /// The other variables that a goal may use, as formulas in the conserved ones.
    fn derived(&self, _conserved: &[Expr]) -> Vec<(String, Expr)> {
        vec![]
    }

    fn inputs(&self) -> Vec<Input> {
        self.variables().iter().map(|name| Input::new(name, f64::MIN)).collect()
    }

    /// Refuses inputs that fix no state on this side. As many inputs as variables make a full state.
    fn check(&self, _condition: Condition, _inwards: f64) -> Result<(), String> {
        Ok(())
    }

    /// The state on a boundary, and its Jacobian by the inside state. What the condition leaves open comes from the
    /// waves that leave. Returns false where there is no such state, and nothing passes.
    fn outside(
        &self,
        condition: Condition,
        _edge: Edge,
        inside: &[f64],
        state: &mut [f64],
        jacobian: &mut [f64],
    ) -> bool {
        (state[0], jacobian[0]) =
            if let Condition::Given(_, values) = condition { (values[0], 0.0) } else { (inside[0], 1.0) };
        condition != Condition::Wall
    }

    fn waves(&self, state: &[f64], waves: &mut Waves) {
        let mut speed = [0.0];
        self.jacobian(state, &mut speed);
        waves.set(speed, [[1.0]], [[1.0]]);
    }

    /// Mends what rounding has made unphysical. Returns the first state that is beyond that, and what is wrong with it.
    fn admit(&self, _states: &mut [f64]) -> Option<(usize, &'static str)> {
        None
    }

    /// A law that agrees with this scalar one over the range, and is harmless beyond it. None if this one is.
    fn confined(&self, _range: [f64; 2]) -> Option<Box<dyn Law>> {
        None
    }

    /// Whether f′ is monotone and has no jump over this range of a scalar.
    fn is_convex(&self, _range: [f64; 2]) -> bool {
        true
    }

    /// For degree 1: the slopes of cells of [means, slopes], shrunk so that the states on their faces are physical.
    /// Small slopes hardly change. Fills `jacobians`, unless it is empty, with m × 2m derivatives for each cell.
    /// False for a law whose states are all physical.
    fn temper(&self, _cells: &[f64], _slopes: &mut [f64], _jacobians: &mut [f64]) -> bool {
        false
    }

    /// The greatest speed at which these states carry their matter.
    fn drift(&self, states: &[f64]) -> f64 {
        self.max_speed(&[states])
    }

    fn balance(&self) -> Option<&dyn Balance> {
        None
    }
}

/// A law over a shape that varies in x. The shape's force is part of the fluxes, so that rest stays rest, and so the
/// two cells at a face see different ones.
pub trait Balance {
    /// The factor on u and f(u) in the conservation law.
    fn capacity(&self, shape: f64) -> f64;

    /// The shape on a face where it jumps between these two values.
    fn sill(&self, shapes: [f64; 2]) -> f64;

    /// The flux that the left cell sees, and the one that the right cell sees.
    fn fluxes(&self, states: [&[f64]; 2], sites: &[Site], fluxes: [&mut [f64]; 2]);

    /// For each of those, the Jacobians by the left and by the right state.
    fn jacobians(&self, states: [&[f64]; 2], sites: &[Site], jacobians: [[&mut [f64]; 2]; 2]);

    /// The source per unit of the shape's slope, and its Jacobian unless that is empty.
    fn force(&self, states: &[f64], forces: &mut [f64], jacobians: &mut [f64]);

    /// At rest, the first variable plus this many times the shape is constant.
    fn lift(&self) -> f64 {
        0.0
    }

    /// May adjust the shape at the quadrature nodes of one cell to the initial states there.
    fn shape_under(&self, _shape: &mut [f64], _states: &[f64]) {}
}
