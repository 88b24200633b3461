//! A problem as the numerics see it.

use crate::goal::{Gauge, Goal};
use crate::method::{Method, Shocks};
use crate::relation::Relation;
use slackwater_clock::Clock;
use slackwater_data::{Axis, Field, Places, Profile};
use slackwater_grid::reduce::{EMPTY, hull};
use slackwater_grid::{Mesh, Step};
use slackwater_law::{Balance, Friction, Law, Local};
use std::cell::OnceCell;

/// Initial or boundary data.
#[derive(Default)]
pub struct Data {
    /// Rising indices into the law's inputs, each with a profile. Any further profiles are the parts of the relations in t.
    pub given: Vec<usize>,
    pub profiles: Vec<Profile>,
    /// The inputs that depend on the state, by their place in `given`. Their own profiles are zero.
    pub relations: Vec<(usize, Relation)>,
}

impl Data {
    pub fn is_normal_depth(&self) -> bool {
        matches!(self.relations[..], [(_, Relation::NormalDepth { .. })])
    }
}

pub enum Boundary {
    /// The outside state equals the inside one.
    Outflow,
    Periodic,
    Wall,
    /// The outside state, or a part of it. It acts through the numerical flux, so only on waves that enter.
    State(Data),
}

pub struct Model {
    pub law: Box<dyn Law>,
    /// The number of conserved variables.
    pub m: usize,
    /// The bed or the area.
    pub shape: Option<Profile>,
    pub domain: [f64; 2],
    /// The elapsed time at the end. All times here count from 0, and `clock` relates them to the user's.
    pub end_time: f64,
    pub clock: Clock,
    pub initial: Data,
    /// Whether the run starts from the steady state that the initial data lead to.
    pub steady_start: bool,
    /// Left, then right.
    pub boundaries: [Boundary; 2],
    /// S(u, x, t) for each variable.
    pub sources: Vec<Field>,
    pub friction: Option<Friction>,
    /// At least one.
    pub goals: Vec<Goal>,
    /// [`Self::speed_scale`], once it has been found.
    pub known_speed_scale: OnceCell<f64>,
}

impl Model {
    /// The first goal, which is the only one that degree 0 and the limiter take.
    pub fn goal(&self) -> &Goal {
        &self.goals[0]
    }

    /// The source of the first variable. Degree 0 and the limiter take only that of a scalar.
    pub fn source(&self) -> &Field {
        &self.sources[0]
    }

    /// The gauges of the goals, each with the index of its goal.
    pub fn gauges(&self) -> impl Iterator<Item = (usize, &Gauge)> {
        self.goals.iter().enumerate().filter_map(|(index, goal)| Some((index, goal.gauge.as_ref()?)))
    }

    pub fn has_source(&self) -> bool {
        self.friction.is_some() || self.sources.iter().any(|source| !source.is_zero())
    }

    /// The integrands of the goals, followed by the sources.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.goals.iter().flat_map(|goal| [&goal.interior, &goal.at_end]).chain(&self.sources)
    }

    /// What the paper's scheme and the limiter have no steps for, if the problem has any of it.
    pub fn beyond_classical(&self) -> Option<&'static str> {
        let has_relation =
            |side: &Boundary| matches!(side, Boundary::State(data) if !data.relations.is_empty());
        let features = [
            (!self.law.is_classical(), "a channel, a system of formulas or a flux in x"),
            (self.m > 1 && self.has_source(), "friction or another source in a system"),
            (self.boundaries.iter().any(has_relation), "a boundary that depends on the state"),
            (self.gauges().next().is_some(), "a gauge"),
            (self.fields().any(|field| field.variables() > self.m), "a formula in a bed from a table"),
        ];
        features.into_iter().find_map(|(is_there, name)| is_there.then_some(name))
    }

    /// Whether the first variable is a depth or a wetted area.
    pub fn is_water(&self) -> bool {
        self.law.balance().is_some_and(|law| law.lift() > 0.0)
    }

    /// Whether water falls on a rough bed.
    pub fn is_rained_on(&self) -> bool {
        self.friction.is_some() && !self.source().is_zero()
    }

    pub fn boundary_data(&self) -> impl Iterator<Item = &Profile> {
        let data = self
            .boundaries
            .iter()
            .filter_map(|side| if let Boundary::State(data) = side { Some(data) } else { None });
        data.flat_map(|data| &data.profiles)
    }

    /// The data along one axis that drive the flow.
    pub fn data(&self, axis: Axis) -> Vec<&Profile> {
        let own: Vec<_> = match axis {
            Axis::X => {
                let roughness = self.friction.iter().map(|friction| &friction.roughness);
                self.initial
                    .profiles
                    .iter()
                    .chain(&self.shape)
                    .chain(self.law.coefficients())
                    .chain(roughness)
                    .collect()
            }
            Axis::T => self.boundary_data().collect(),
        };
        own.into_iter().chain(self.sources.iter().flat_map(|source| source.profiles(axis))).collect()
    }

    /// None where there is no shape to balance.
    pub fn balance(&self) -> Option<&dyn Balance> {
        self.shape.as_ref().and(self.law.balance())
    }

    /// Whether the rate has the same derivative in all states and at all times.
    pub fn has_constant_jacobian(&self) -> bool {
        let is_steady = |source: &Field| source.is_linear() && !source.may_vary_in_time();
        let has_relation =
            |side: &Boundary| matches!(side, Boundary::State(data) if !data.relations.is_empty());
        !self.law.has_shocks()
            && self.sources.iter().all(is_steady)
            && !self.boundaries.iter().any(has_relation)
    }

    /// The places just before and just after one. The left end follows the right one.
    pub fn beside(&self, place: f64) -> [f64; 2] {
        let [left, right] = self.domain;
        let nudge = 1e-12 * left.abs().max(right.abs());
        [if place == left { right } else { place } - nudge, place + nudge]
    }

    /// A place that has the data of one end.
    pub fn just_inside(&self, side: usize) -> f64 {
        self.domain[side] + 1e-10 * (self.domain[1 - side] - self.domain[side])
    }

    pub fn law_at(&self, x: f64) -> Local<'_> {
        Local::new(self.law.as_ref(), Places::Points(&[x]))
    }

    /// The law at the centres of the cells.
    pub fn law_on(&self, mesh: &Mesh) -> Local<'_> {
        let centres: Vec<f64> = (0..mesh.cells()).map(|cell| mesh.centre(cell)).collect();
        Local::new(self.law.as_ref(), Places::Points(&centres))
    }

    pub fn shape_at(&self, x: f64) -> f64 {
        self.shape.as_ref().map_or(0.0, |shape| shape.at(x))
    }

    /// Where the weight of a goal's integrand jumps in space. On a ring it may do so where the ends meet.
    pub fn edges_of(&self, field: &Field) -> Vec<f64> {
        let mut edges = vec![];
        for weight in field.profiles(Axis::X) {
            let [first, last] = weight.at_ends(self.domain);
            edges.extend(weight.jumps());
            edges.extend(
                (self.is_periodic() && (first - last).abs() > 1e-6 * weight.spread())
                    .then_some(self.domain[0]),
            );
        }
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        edges
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.boundaries[0], Boundary::Periodic)
    }

    /// Whether the solution stays within the range of the data. A system, a wall or a source makes new states.
    pub fn has_maximum_principle(&self) -> bool {
        self.m == 1
            && self.beyond_classical().is_none()
            && !self.has_source()
            && !self.boundaries.iter().any(|side| matches!(side, Boundary::Wall))
    }

    /// That of a scalar.
    pub fn data_range(&self) -> [f64; 2] {
        let given = |side: &'_ Boundary| match side {
            Boundary::State(data) if data.relations.is_empty() => data.profiles[0].range(),
            _ => EMPTY,
        };
        self.boundaries.iter().map(given).fold(self.initial.profiles[0].range(), hull)
    }

    /// False for a scalar flux that bends both ways over the range of the data. Waves of second order can then
    /// settle on a solution that violates the entropy condition.
    pub fn is_convex(&self) -> bool {
        self.law.is_convex(self.data_range())
    }

    /// The step over which the source is taken. Before t = 0 it is frozen.
    pub fn source_step(&self, step: Step) -> Step {
        if step.is_before_start() { Step { start: 0.0, end: 1e-15 * self.end_time, ..step } } else { step }
    }

    pub fn initial_state_at(&self, x: f64) -> Vec<f64> {
        let values: Vec<f64> = self.initial.profiles.iter().map(|profile| profile.at(x)).collect();
        self.initial_state(&values, x, self.shape_at(x))
    }

    /// The same with the depth in place of a channel's area.
    pub fn initial_depths_at(&self, x: f64) -> Vec<f64> {
        let mut state = self.initial_state_at(x);
        if self.law.sections().is_some() {
            state[0] =
                self.law_at(x).sections().map_or(state[0], |sections| sections.wetted(0, state[0]).depth);
        }
        state
    }

    /// The scheme of degree 0 that can take this problem.
    pub fn lowest_method(&self) -> Method {
        self.beyond_classical().map_or(Method::limited(0), |_| Method::new(0, Shocks::None))
    }

    /// The places at which the initial data jump, in rising order. A jump across periodic ends is on the left one.
    pub fn initial_jumps(&self) -> Vec<f64> {
        const NOTICEABLE: f64 = 1e-3;
        let of_profile = |profile: &Profile| {
            let [first, last] = profile.at_ends(self.domain);
            let jumps_at_ends = self.is_periodic() && (last - first).abs() > NOTICEABLE * profile.spread();
            profile.jumps_beyond(NOTICEABLE).into_iter().chain(jumps_at_ends.then_some(self.domain[0]))
        };
        let mut places: Vec<f64> = self.initial.profiles.iter().flat_map(of_profile).collect();
        places.sort_by(f64::total_cmp);
        places.dedup_by(|next, last| *next - *last <= 1e-12 * (self.domain[1] - self.domain[0]));
        places
    }
}
