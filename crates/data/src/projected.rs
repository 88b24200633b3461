//! Profiles and fields as a scheme of any degree sees them: projected on the polynomials of each cell and step.

use crate::profile::Profile;
use crate::{Axis, Field, Part, Places, STATE};
use slackwater_basis::{Basis, Rule, legendre};
use slackwater_formula::{Input, Program};
use slackwater_grid::{Mesh, Step, vectorised, with_size};

/// The highest degree of a projection in time. What it leaves out changes the goal only at the eighth order.
const MAX_DEGREE_IN_TIME: usize = 3;

/// A profile's projection on one step, as the factors of Legendre's polynomials.
#[derive(Debug, Clone, Copy, Default)]
pub struct OnStep([f64; MAX_DEGREE_IN_TIME + 1]);

impl OnStep {
    pub fn constant(value: f64) -> Self {
        Self([value, 0.0, 0.0, 0.0])
    }

    pub fn new(profile: &Profile, step: Step, degree: usize) -> Self {
        if profile.spread() == 0.0 {
            return Self::constant(profile.range()[0]);
        }
        let mut modes = Self::default();
        profile.project([step.start, step.end], &mut modes.0[..=degree.min(MAX_DEGREE_IN_TIME)]);
        modes
    }

    /// Takes away the projection, up to a degree, of a jump from 0 after this share of the step.
    pub fn remove_jump(&mut self, share: f64, rise: f64, degree: usize) {
        // With P₋₁ = 1, the jump's mode n is (Pₙ₋₁ − Pₙ₊₁) / 2 at its place.
        let xi = (2.0 * share - 1.0).clamp(-1.0, 1.0);
        let halves = [1.0].into_iter().chain(legendre(xi)).zip(legendre(xi).skip(1));
        self.0
            .iter_mut()
            .take(degree + 1)
            .zip(halves)
            .for_each(|(mode, (below, above))| *mode -= 0.5 * rise * (below - above));
    }

    pub fn is_zero(&self) -> bool {
        self.0 == Self::default().0
    }

    /// The value after this share of the step.
    pub fn at(&self, share: f64) -> f64 {
        if self.0[1..] == [0.0; MAX_DEGREE_IN_TIME] {
            return self.0[0];
        }
        self.0.iter().zip(legendre(2.0 * share - 1.0)).map(|(mode, polynomial)| mode * polynomial).sum()
    }
}

/// A rule for the projection on a basis, which is accurate on the panels of a profile.
pub fn projection_rule(basis: &Basis) -> Rule {
    Rule::gauss(basis.nodes() + 3)
}

impl Profile {
    /// The projection's values at the nodes: one row of cells for each node.
    pub fn at_nodes(&self, mesh: &Mesh, basis: &Basis) -> Vec<f64> {
        let (cells, rule) = (mesh.cells(), projection_rule(basis));
        let mut values = vec![self.range()[0]; basis.nodes() * cells];
        if self.spread() == 0.0 {
            return values;
        }
        let of_cell = |(cell, ends): (usize, &[f64])| {
            self.panels().pieces(ends[0], ends[1]).map(move |piece| (cell, piece))
        };
        let pieces: Vec<(usize, [f64; 2])> = mesh.faces().windows(2).enumerate().flat_map(of_cell).collect();
        let places: Vec<f64> = pieces.iter().flat_map(|&(_, piece)| rule.on(piece).map(|(x, _)| x)).collect();
        // The changes from one value are projected, so that a constant stays exactly that.
        let bases = self.at_all(&(0..cells).map(|cell| mesh.centre(cell)).collect::<Vec<_>>());
        values.chunks_exact_mut(cells).for_each(|row| row.copy_from_slice(&bases));
        let shares_on = |part: [f64; 2]| {
            let shares = rule
                .on(part)
                .flat_map(|(xi, weight)| basis.projector(xi).map(move |share| 0.5 * weight * share));
            shares.collect::<Vec<_>>()
        };
        let of_whole = shares_on([-1.0, 1.0]);
        for (&(cell, piece), samples) in
            pieces.iter().zip(self.at_all(&places).chunks_exact(rule.nodes.len()))
        {
            let [left, right] = [mesh.faces()[cell], mesh.faces()[cell + 1]];
            let of_part = (piece != [left, right])
                .then(|| shares_on(piece.map(|x| (2.0 * x - left - right) / (right - left))));
            for (sample, shares) in
                samples.iter().zip(of_part.as_ref().unwrap_or(&of_whole).chunks_exact(basis.nodes()))
            {
                for (node, share) in shares.iter().enumerate() {
                    values[node * cells + cell] += share * (sample - bases[cell]);
                }
            }
        }
        values
    }
}

/// A field at the nodes of a mesh. The factors of a product are projected, and a part that does not separate is
/// taken at the nodes and the stages themselves.
pub struct AtNodes<'a> {
    field: &'a Field,
    places: Vec<f64>,
    /// For each product, its factors in x and in t.
    factors: Vec<(Vec<f64>, OnStep)>,
    step: Step,
    /// One variable after the other.
    columns: Vec<f64>,
    values: Vec<f64>,
}

impl<'a> AtNodes<'a> {
    pub fn new(field: &'a Field, mesh: &Mesh, basis: &Basis) -> Self {
        let places = Places::Nodes(mesh, basis).positions();
        let factors = field
            .profiles(Axis::X)
            .map(|profile| (profile.at_nodes(mesh, basis), OnStep::default()))
            .collect();
        let (columns, values) = (vec![0.0; places.len() * field.variables], vec![0.0; places.len()]);
        Self { field, places, factors, step: Step::ANY, columns, values }
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.step = step;
        for ((_, in_time), profile) in self.factors.iter_mut().zip(self.field.profiles(Axis::T)) {
            *in_time = OnStep::new(profile, step, degree);
        }
    }

    /// Whether the field is zero throughout the loaded step.
    pub fn is_off(&self) -> bool {
        self.field.coupled.is_none() && self.factors.iter().all(|(_, in_time)| in_time.is_zero())
    }

    /// The columns that follow those of so many conserved variables.
    pub fn further_columns(&mut self, m: usize) -> impl Iterator<Item = &mut [f64]> {
        self.columns.chunks_exact_mut(self.places.len()).skip(m)
    }

    /// Takes the states for the evaluations that follow.
    pub fn set_states(&mut self, states: &[f64]) {
        let m = states.len() / self.places.len();
        let count = self.places.len();
        with_size!(m, |m| {
            let mut columns = self.columns.chunks_exact_mut(count);
            for variable in 0..m {
                for (value, state) in
                    columns.next().unwrap_or_default().iter_mut().zip(states.chunks_exact(m))
                {
                    *value = state[variable];
                }
            }
        });
    }

    /// Sets `out` to the field or its slope at each node, after this share of the step. False if that is zero.
    pub fn evaluate(&mut self, part: Part, share: f64, out: &mut [f64]) -> bool {
        let Self { field, places, factors, step, columns, values } = self;
        let mut inputs = [Input::Same(step.start + share * step.k()); STATE + crate::MAX_VARIABLES];
        inputs[Axis::X as usize] = Input::Each(places);
        inputs[STATE..]
            .iter_mut()
            .zip(columns.chunks_exact(places.len()))
            .for_each(|(input, column)| *input = Input::Each(column));
        let is_zero = |(constant, _): &&(Option<f64>, Program)| *constant == Some(0.0);
        let coupled =
            field.coupled.as_ref().map(|coupled| coupled.parts.get(part)).filter(|part| !is_zero(part));
        match coupled {
            Some((_, program)) => program.evaluate(&inputs, out),
            None => out.fill(0.0),
        }
        let mut any = coupled.is_some();
        for (term, (in_x, in_time)) in field.terms.iter().zip(factors) {
            let (of_state, in_time) = (term.state.get(part), in_time.at(share));
            if is_zero(&of_state) || in_time == 0.0 {
                continue;
            }
            any = true;
            of_state.1.evaluate(&inputs, values);
            // Outside its window a formula need not be defined for the state.
            vectorised!(for ((out, value), in_x) in out.iter_mut().zip(&*values).zip(&*in_x) {
                *out += if *in_x == 0.0 { 0.0 } else { value * in_x * in_time };
            });
        }
        any
    }
}
