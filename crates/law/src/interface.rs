//! What the schemes need to know of a law.

use crate::section::Wetted;
use crate::waves::Waves;
use slackwater_data::{Places, Profile};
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

/// A law at some places. One that is the same everywhere serves as it is.
pub enum Local<'a> {
    Everywhere(&'a dyn Law),
    Bound(Box<dyn Law>),
}

impl<'a> Local<'a> {
    pub fn new(law: &'a dyn Law, places: Places) -> Self {
        law.bound_to(places).map_or(Self::Everywhere(law), Self::Bound)
    }
}

impl<'a> std::ops::Deref for Local<'a> {
    type Target = dyn Law + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Everywhere(law) => *law,
            Self::Bound(law) => law.as_ref(),
        }
    }
}

/// A conservation law with its numerical flux. The provided methods suit a scalar law.
///
/// Most methods work on an array of states, so that one dynamic call serves a whole mesh. With m
/// variables a state is m numbers in a row, and a Jacobian is m × m numbers, row by row.
///
/// A law that varies in x is first [bound](Law::bound_to) to places, and state i of an array then lies at place i. One
/// that is bound to a single place takes any number of states there. Unbound, it is the law in the middle of the domain.
pub trait Law {
    /// None if the law is the same at all places.
    fn bound_to(&self, _places: Places) -> Option<Box<dyn Law>> {
        None
    }

    /// What the flux depends on in x.
    fn coefficients(&self) -> Vec<&Profile> {
        vec![]
    }

    /// Whether degree 0 and the limiter have steps of their own for it.
    fn is_classical(&self) -> bool {
        true
    }

    /// A law that suits a flow through these states better. None if this one does.
    fn suited_to(&self, _states: &[f64]) -> Option<Box<dyn Law>> {
        None
    }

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

    /// Whether the viscosity acts on a contact whose states lie on a curve, so that it sheds other waves.
    fn smears_contacts(&self) -> bool {
        false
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

    /// The waves of a state at one of the places that the law is bound to.
    fn waves_at(&self, _place: usize, state: &[f64], waves: &mut Waves) {
        self.waves(state, waves);
    }

    /// Whether its waves take long to find, and a state may turn unphysical although its speed is finite.
    fn has_hidden_waves(&self) -> bool {
        false
    }

    /// Mends what rounding has made unphysical. Returns the first state that is beyond that, and what is wrong with it.
    fn admit(&self, _states: &mut [f64]) -> Option<(usize, &'static str)> {
        None
    }

    /// A law that agrees with this scalar one over the range, and is harmless beyond it. None if this one is.
    fn confined(&self, _range: [f64; 2]) -> Option<Box<dyn Law>> {
        None
    }

    /// A law that goes on by its tangent below a scalar's least state. None unless this one is undefined there.
    fn floored(&self, _floor: f64) -> Option<Box<dyn Law>> {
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

    /// That of shallow water in a strip of unit width.
    fn gravity(&self) -> Option<f64> {
        None
    }

    fn transposes(&self) -> Option<&dyn Transposes> {
        None
    }

    fn balance(&self) -> Option<&dyn Balance> {
        None
    }

    fn sections(&self) -> Option<&dyn Sections> {
        None
    }
}

/// A law that applies its transposed Jacobians in less time than it takes to store them.
pub trait Transposes {
    /// Adds f′(u)ᵀ × `weights` to `out`.
    fn add_of_flux(&self, states: &[f64], weights: &[f64], out: &mut [f64]);

    /// Sets `out` to the derivatives of `weights` · F(left, right) by the left and by the right states.
    fn of_faces(&self, states: [&[f64]; 2], weights: &[f64], out: [&mut [f64]; 2]);
}

/// A law whose first variable is the wetted area of a cross-section.
///
/// Within a cell, the pressure and the bed act together as the force per unit of slope times the slope of the surface.
/// So the fluxes that the cells see on their faces lack their own pressure.
pub trait Sections {
    fn wetted(&self, place: usize, area: f64) -> Wetted;

    /// The area at a depth, and the width of the surface there.
    fn area(&self, place: usize, depth: f64) -> [f64; 2];

    /// The flux without the pressure, and its Jacobian. Either may be empty.
    fn carried(&self, states: &[f64], fluxes: &mut [f64], jacobians: &mut [f64]);

    /// The places of the surveyed sections, with the lowest point of each.
    fn stations(&self) -> Vec<[f64; 2]>;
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
