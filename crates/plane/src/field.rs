//! A formula in x, y, t and the state, such as a goal, a source or a boundary's value.
//!
//! As far as it is a sum of products A(u) X(x, y) T(t), X is projected on each cell and T on each step. The rest is taken at
//! the nodes and the stages themselves.

use crate::datum::Datum;
use crate::packs::{ZERO, each};
use slackwater_data::{Axis, DataError, OnStep, Profile, STATE};
use slackwater_formula::{Expr, Input, LANES, Pack, Program};
use slackwater_grid::{Step, packed};
use slackwater_law::plane::{X, Y};
use slackwater_quads::Points;
use slackwater_scheme::Further;
use std::sync::Arc;

const T: usize = Axis::T as usize;

/// A formula and its derivatives by the state.
struct Differentiated {
    expr: Expr,
    value: Program,
    slopes: Program,
}

impl Differentiated {
    fn new(expr: Expr, m: usize) -> Self {
        let slopes: Vec<Expr> = (0..m).map(|variable| expr.derivative(STATE + variable)).collect();
        Self { value: Program::new(&expr), slopes: Program::of_all(&slopes), expr }
    }
}

struct Term {
    state: Differentiated,
    plane: Datum,
    time: Profile,
}

pub struct Field {
    m: usize,
    terms: Vec<Term>,
    rest: Option<Differentiated>,
    /// What the rest does in time at a few places.
    traces: Vec<Profile>,
}

impl Field {
    /// The run takes the time `span`, and the `places` show what moves through the domain.
    pub fn new(expr: &Expr, m: usize, span: [f64; 2], places: &Points) -> Result<Self, DataError> {
        let of_plane = 1 << X | 1 << Y;
        let (products, rest) = expr.separate([!(of_plane | 1 << T), of_plane, 1 << T]);
        let term = |[state, plane, time]: [Expr; 3]| {
            let time = Profile::formula(&time, Axis::T, span)?;
            Ok(Term { state: Differentiated::new(state, m), plane: Datum::new(plane, None), time })
        };
        let at = |(&x, &y): (&f64, &f64)| {
            rest.substitute(&|own| {
                [(X, x), (Y, y)]
                    .into_iter()
                    .find(|axis| axis.0 == own)
                    .map_or(Expr::variable(own), |axis| Expr::number(axis.1))
            })
        };
        let parts = places[0].iter().zip(&places[1]).flat_map(|place| at(place).parts_in(1 << T));
        Ok(Self {
            m,
            terms: products.into_iter().map(term).collect::<Result<_, _>>()?,
            // A part may be undefined where a condition masks it.
            traces: parts.filter_map(|part| Profile::formula(&part, Axis::T, span).ok()).collect(),
            rest: (rest.as_number() != Some(0.0)).then(|| Differentiated::new(rest, m)),
        })
    }

    /// X(x, y) T(t).
    pub fn product(plane: Datum, time: Profile, m: usize) -> Self {
        let state = Differentiated::new(Expr::number(1.0), m);
        Self { m, terms: vec![Term { state, plane, time }], rest: None, traces: vec![] }
    }

    #[must_use]
    pub fn times(mut self, factor: f64) -> Self {
        for part in self.terms.iter_mut().map(|term| &mut term.state).chain(&mut self.rest) {
            *part = Differentiated::new(Expr::number(factor) * part.expr.clone(), self.m);
        }
        self
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty() && self.rest.is_none()
    }

    fn formulas(&self) -> impl Iterator<Item = &Expr> {
        self.terms.iter().map(|term| &term.state).chain(&self.rest).map(|part| &part.expr)
    }

    fn of_state(&self) -> u64 {
        ((1 << self.m) - 1) << STATE
    }

    /// Whether it does not depend on the state.
    pub fn is_given(&self) -> bool {
        self.formulas().all(|formula| formula.variables() & self.of_state() == 0)
    }

    pub fn is_linear(&self) -> bool {
        self.formulas().all(|formula| formula.is_affine_in(self.of_state()))
    }

    /// Whether a condition on the state can make it jump.
    pub fn has_threshold(&self) -> bool {
        self.formulas().any(|formula| formula.may_jump_in(self.of_state()))
    }

    /// Whether it may jump where no projection sees that.
    pub fn has_moving_jump(&self) -> bool {
        self.formulas().any(|formula| formula.may_jump_in(!self.of_state()))
    }

    /// Whether all of its dependence on x and y lies in the factors of [`Self::in_plane`].
    pub fn is_separable(&self) -> bool {
        self.rest.is_none()
    }

    pub fn in_plane(&self) -> impl Iterator<Item = &Datum> {
        self.terms.iter().map(|term| &term.plane)
    }

    pub fn in_time(&self) -> impl Iterator<Item = &Profile> {
        self.terms.iter().map(|term| &term.time).chain(&self.traces)
    }

    /// The values of one that is given, at one place and many times.
    pub fn history(&self, place: [f64; 2], bed: f64, times: &[f64]) -> Vec<f64> {
        let mut inputs = [Input::Same(0.0); Y + 1];
        (inputs[X], inputs[Y], inputs[T]) =
            (Input::Same(place[0]), Input::Same(place[1]), Input::Each(times));
        inputs[Further::Bed.index(self.m)] = Input::Same(bed);
        let (mut sums, mut values) = (vec![0.0; times.len()], vec![0.0; times.len()]);
        self.rest.iter().for_each(|rest| rest.value.evaluate(&inputs, &mut sums));
        for Term { state, plane, time } in &self.terms {
            state.value.evaluate(&inputs, &mut values);
            let in_plane = plane.at(place);
            for ((sum, value), in_time) in sums.iter_mut().zip(&values).zip(time.at_all(times)) {
                *sum += if in_plane * in_time == 0.0 { 0.0 } else { in_plane * in_time * value };
            }
        }
        sums
    }

    /// Its value at one place and time.
    pub fn at(&self, place: [f64; 2], t: f64, bed: f64, state: &[f64]) -> f64 {
        let mut values = [0.0; Y + 1];
        values[STATE..][..state.len()].copy_from_slice(state);
        (values[X], values[Y], values[T], values[Further::Bed.index(self.m)]) = (place[0], place[1], t, bed);
        let of_term = |term: &Term| match term.plane.at(place) * term.time.at(t) {
            0.0 => 0.0,
            factor => factor * term.state.expr.at(&values),
        };
        self.terms.iter().map(of_term).chain(self.rest.iter().map(|rest| rest.expr.at(&values))).sum()
    }
}

/// Some packs of points, from the one with the index `first` on.
#[derive(Clone, Copy)]
pub struct Sites<'s> {
    pub first: usize,
    /// x and y of each.
    pub places: &'s [Pack],
    /// It is empty without a bed.
    pub beds: &'s [Pack],
    pub state: &'s [Pack],
}

/// A field on the nodes of a mesh, or on those of a boundary.
#[derive(Clone)]
pub struct Placed<'a> {
    pub field: &'a Field,
    /// For each product, X at the points. It is empty where X is 1.
    factors: Arc<[Vec<Pack>]>,
    in_time: Vec<OnStep>,
    step: Step,
}

impl<'a> Placed<'a> {
    pub fn new(field: &'a Field, project: impl Fn(&Datum) -> Vec<Pack>) -> Self {
        let factor =
            |datum: &Datum| if datum.expr.as_number() == Some(1.0) { vec![] } else { project(datum) };
        Self { field, factors: field.in_plane().map(factor).collect(), in_time: vec![], step: Step::ANY }
    }

    /// Projects T on the polynomials of this degree.
    pub fn load(&mut self, step: Step, degree: usize) {
        self.step = step;
        self.in_time.clear();
        self.in_time.extend(self.field.terms.iter().map(|term| OnStep::new(&term.time, step, degree)));
    }

    /// Whether it is zero throughout the loaded step.
    pub fn is_off(&self) -> bool {
        self.field.rest.is_none() && self.in_time.iter().all(OnStep::is_zero)
    }

    /// Sets one pack for each of the points, after this share of the step. `room` has as many.
    pub fn values(&self, sites: Sites, share: f64, out: &mut [Pack], room: &mut [Pack]) {
        self.evaluate(sites, share, 1, |part| &part.value, out, room);
    }

    /// The same with a row of derivatives by the state. An infinite one, as of √u at 0, counts as none.
    pub fn slopes(&self, sites: Sites, share: f64, out: &mut [Pack], room: &mut [Pack]) {
        self.evaluate(sites, share, self.field.m, |part| &part.slopes, out, room);
        packed!(for slope in out.as_flattened_mut() {
            *slope = if slope.is_finite() { *slope } else { 0.0 };
        });
    }

    fn evaluate(
        &self,
        sites: Sites,
        share: f64,
        width: usize,
        program: fn(&Differentiated) -> &Program,
        out: &mut [Pack],
        room: &mut [Pack],
    ) {
        let (m, mut inputs, room) = (self.field.m, [Input::Same(0.0); Y + 1], &mut room[..out.len()]);
        inputs[T] = Input::Same(self.step.start + share * self.step.k());
        (inputs[X], inputs[Y]) = (Input::Packs(sites.places, 2), Input::Packs(&sites.places[1..], 2));
        for variable in 0..m.min(sites.state.len()) {
            inputs[STATE + variable] = Input::Packs(&sites.state[variable..], m);
        }
        if !sites.beds.is_empty() {
            inputs[Further::Bed.index(m)] = Input::Packs(sites.beds, 1);
        }
        match &self.field.rest {
            Some(rest) => program(rest).evaluate_packs(&inputs, out),
            None => out.fill(ZERO),
        }
        for ((term, factors), in_time) in self.field.terms.iter().zip(&*self.factors).zip(&self.in_time) {
            let in_time = in_time.at(share);
            let factor = |point: usize| factors.get(sites.first + point).copied().unwrap_or([1.0; LANES]);
            if in_time == 0.0 || (0..out.len() / width).all(|point| factor(point) == ZERO) {
                continue;
            }
            program(&term.state).evaluate_packs(&inputs, room);
            packed!(for (point, (out, values)) in
                out.chunks_exact_mut(width).zip(room.chunks_exact(width)).enumerate()
            {
                let factor = factor(point);
                for (out, value) in out.iter_mut().zip(values) {
                    // Outside its window a formula need not be defined for the state.
                    *out = each(|lane| {
                        out[lane]
                            + if factor[lane] == 0.0 { 0.0 } else { value[lane] * factor[lane] * in_time }
                    });
                }
            });
        }
    }
}
