//! J(u) = ∬ g(u, x, t) + ∫ g_T(u(x, T), x) dx + ∫ c_L F_left dt + ∫ c_R F_right dt, and what a gauge reads.

use crate::named::{Named, StateFormula};
use slackwater_clock::Clock;
use slackwater_data::{Axis, Field, FieldMeans, Panels, Part, Profile};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::reduce::Total;
use slackwater_grid::{Mesh, Step};
use slackwater_law::Sections;

/// A part of the goal, and the same with nothing cancelling.
#[derive(Debug, Clone, Copy, Default)]
pub struct GoalValue {
    pub value: f64,
    pub size: f64,
}

impl GoalValue {
    pub fn add(&mut self, factor: f64, other: Self) {
        self.value += factor * other.value;
        self.size += factor.abs() * other.size;
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Statistic {
    /// Over time.
    Integral,
    Peak,
}

/// A goal at one place.
pub struct Gauge {
    /// x and y. On a line y is 0.
    pub place: [f64; 2],
    pub statistic: Statistic,
    /// In t and the state. Its one further variable is the value of `observed`.
    pub formula: StateFormula,
    pub observed: Profile,
    /// Those of the formula's parts in t, and of `observed`.
    pub panels: Panels,
    /// The times at which those jump.
    pub edges: Vec<f64>,
}

impl Gauge {
    /// Its variables for a state at the time `t`. A channel's `sections` are bound to its place.
    pub fn named(&self, (sections, bed): (Option<&dyn Sections>, f64), t: f64, state: &[f64]) -> Named {
        Named::new(sections, [self.place[0], t, bed], state, &[self.observed.at(t)])
    }

    pub fn is_linear(&self) -> bool {
        self.statistic == Statistic::Integral && self.formula.is_linear()
    }
}

pub struct Goal {
    /// g.
    pub interior: Field,
    /// g_T.
    pub at_end: Field,
    /// c_L and c_R, one for each variable.
    pub fluxes: [Vec<Profile>; 2],
    pub gauge: Option<Gauge>,
    /// For the time in a message.
    pub clock: Clock,
}

impl Goal {
    pub fn weights_in_time(&self) -> impl Iterator<Item = &Profile> {
        self.interior.profiles(Axis::T).chain(self.fluxes.iter().flatten())
    }

    pub fn is_linear(&self) -> bool {
        self.interior.is_linear()
            && self.at_end.is_linear()
            && self.gauge.as_ref().is_none_or(Gauge::is_linear)
    }

    pub fn on<'a>(&'a self, mesh: &'a Mesh, degree: usize) -> GoalSum<'a> {
        let [interior, at_end] = [&self.interior, &self.at_end]
            .map(|field| if degree == 0 { field.on(mesh, 0) } else { field.on_nodes(mesh) });
        GoalSum { interior, at_end, total: GoalTotal::new(&self.clock) }
    }
}

/// J_h, summed step by step in any order.
pub struct GoalTotal {
    clock: Clock,
    total: Total,
    /// The same sum with nothing cancelling.
    pub magnitude: f64,
}

/// That sum for a scheme that takes the means of the goal's fields.
pub struct GoalSum<'a> {
    pub interior: FieldMeans<'a>,
    pub at_end: FieldMeans<'a>,
    pub total: GoalTotal,
}

/// ∫ g dx and ∫ |g| dx.
fn integrals(field: &mut FieldMeans, step: Step, u: &[f64], when: impl Fn() -> String) -> Result<[f64; 2]> {
    let (integrals, mesh) = (field.integrals(step, u), field.mesh());
    if integrals[1].is_finite() {
        return Ok(integrals);
    }
    let means = field.means(Part::Value, step, u);
    let (point, m) = (means.iter().position(|mean| !mean.is_finite()).unwrap_or(0), u.len() / means.len());
    let x = brief(mesh.centre(point * mesh.cells() / means.len()));
    let u = u[point * m..][..m].iter().map(|&u| brief(u)).collect::<Vec<_>>().join(", ");
    Err(Error::failed(format!("the goal is not finite at {}, x = {x}, where u = {u}", when())))
}

impl GoalSum<'_> {
    /// Adds one stage of a step, with its weight, the lean of its time, its states, and c · F on the two sides.
    pub fn add(
        &mut self,
        step: Step,
        (weight, lean): (f64, f64),
        u: &[f64],
        [left, right]: [f64; 2],
    ) -> Result<()> {
        self.interior.lean = lean;
        let [value, size] = integrals(&mut self.interior, step, u, || self.total.clock.show(step.start))?;
        let (value, size) = (value + left + right, size + left.abs() + right.abs());
        self.total.add(GoalValue { value: weight * step.k() * value, size: weight * step.k() * size });
        Ok(())
    }

    pub fn add_end(&mut self, u: &[f64]) -> Result<()> {
        let [value, size] = integrals(&mut self.at_end, Step::ANY, u, || "the end time".into())?;
        self.total.add(GoalValue { value, size });
        Ok(())
    }
}

impl GoalTotal {
    pub fn new(clock: &Clock) -> Self {
        Self { clock: clock.clone(), total: Total::default(), magnitude: 0.0 }
    }

    fn add(&mut self, GoalValue { value, size }: GoalValue) {
        self.total.add(value);
        self.magnitude += size;
    }

    /// Adds a part that a scheme has integrated itself, from this time on.
    pub fn add_value(&mut self, part: GoalValue, t: f64) -> Result<()> {
        if !part.size.is_finite() {
            return Err(Error::failed(format!("the goal is not finite at {}", self.clock.show(t))));
        }
        self.add(part);
        Ok(())
    }

    /// What [`Self::restore`] needs to go on from here.
    pub fn parts(&self) -> [f64; 3] {
        [self.total.sum, self.total.lost, self.magnitude]
    }

    pub fn restore(&mut self, [sum, lost, magnitude]: [f64; 3]) {
        (self.total, self.magnitude) = (Total { sum, lost }, magnitude);
    }

    pub fn value(&self) -> f64 {
        self.total.value()
    }
}
