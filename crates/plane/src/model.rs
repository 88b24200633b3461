//! A problem in a plane, as the numerics see it.

use crate::datum::Datum;
use crate::field::Field;
use crate::survey::Survey;
use slackwater_clock::Clock;
use slackwater_data::Profile;
use slackwater_formula::{LANES, Pack};
use slackwater_grid::reduce::{EMPTY, hull, max_abs};
use slackwater_grid::{Step, divide};
use slackwater_law::plane::{At, Border, Law, Operand};
use slackwater_law::{Condition, Drag};
use slackwater_quads::Points;
use slackwater_scheme::Gauge;
use std::sync::OnceLock;

/// Initial or boundary data.
pub struct Data<V> {
    /// Rising indices into the law's inputs, each with a value.
    pub given: Vec<usize>,
    pub values: Vec<V>,
}

/// What a boundary makes of a field.
pub enum Demand {
    Itself,
    /// A rating curve, with the name of what it is of and the span that it has of that.
    Curve {
        table: Profile,
        name: String,
        span: [f64; 2],
    },
    /// The discharge at which friction balances the fall of the bed, from the depth.
    NormalDepth,
}

/// One input of a boundary. Its field takes the state inside.
pub struct Value {
    pub field: Field,
    pub demand: Demand,
}

pub enum Boundary {
    Outflow,
    /// Its cells are joined to those of the opposite side.
    Periodic,
    Wall,
    State(Data<Value>),
}

/// The weight on one variable's flux out of one boundary.
pub struct Outflux {
    pub boundary: usize,
    pub variable: usize,
    pub weight: Field,
}

pub struct Goal {
    pub interior: Field,
    pub at_end: Field,
    pub outflux: Vec<Outflux>,
    pub gauge: Option<Gauge>,
}

/// What the data show of the flow.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traits {
    /// The fastest wave, and the scale of the differences between wave speeds.
    pub top_speed: f64,
    pub speed_scale: f64,
    /// Whether the initial data jump, whether a boundary's do, and whether a coefficient of the flux does.
    pub starts_with_jump: bool,
    pub jump_enters: bool,
    pub medium_jumps: bool,
    pub bed_jumps: bool,
    /// False for a scalar flux that bends both ways.
    pub is_convex: bool,
    /// The least and the greatest first variable at the start.
    pub first_range: [f64; 2],
}

pub struct Model {
    pub law: Box<dyn Law>,
    pub m: usize,
    pub survey: Survey,
    /// The cells of its first mesh in ξ and η, and where those should end.
    pub counts: [usize; 2],
    pub pins: [Vec<f64>; 2],
    pub end_time: f64,
    pub clock: Clock,
    pub bed: Option<Datum>,
    pub coefficients: Vec<Datum>,
    pub initial: Data<Datum>,
    pub steady_start: bool,
    /// One for each of the domain's names.
    pub boundaries: Vec<Boundary>,
    /// Each with its variable. A variable may have several.
    pub sources: Vec<(usize, Field)>,
    /// With the roughness.
    pub friction: Option<(Drag, Datum)>,
    pub goals: Vec<Goal>,
    pub traits: Traits,
    /// The half length of the shortest wave in a train of the data. Few stages need it, and it takes long to find.
    pub shortest_wave: OnceLock<f64>,
}

impl Model {
    pub fn is_water(&self) -> bool {
        self.law.gravity().is_some()
    }

    pub fn has_source(&self) -> bool {
        self.friction.is_some() || !self.sources.is_empty()
    }

    /// Whether water falls on a rough bed.
    pub fn is_rained_on(&self) -> bool {
        self.friction.is_some() && self.sources.iter().any(|(variable, _)| *variable == 0)
    }

    /// How far a wave can travel before it leaves.
    pub fn longest_path(&self) -> f64 {
        let is_closed =
            self.boundaries.iter().all(|boundary| matches!(boundary, Boundary::Wall | Boundary::Periodic));
        if is_closed { f64::INFINITY } else { self.survey.diameter() }
    }

    pub fn bed_at(&self, place: [f64; 2]) -> f64 {
        self.bed.as_ref().map_or(0.0, |bed| bed.at(place))
    }

    pub fn coefficients_at(&self, place: [f64; 2]) -> Vec<f64> {
        self.coefficients.iter().map(|coefficient| coefficient.at(place)).collect()
    }

    pub fn boundary_values(&self) -> impl Iterator<Item = &Value> {
        self.boundaries
            .iter()
            .flat_map(|boundary| if let Boundary::State(data) = boundary { &data.values[..] } else { &[] })
    }

    /// The fields that drive the flow.
    pub fn driving_fields(&self) -> impl Iterator<Item = &Field> {
        self.boundary_values().map(|value| &value.field).chain(self.sources.iter().map(|(_, field)| field))
    }

    /// The integrands of the goals, and their weights on the fluxes.
    pub fn goal_fields(&self) -> impl Iterator<Item = &Field> {
        self.goals.iter().flat_map(|goal| {
            [&goal.interior, &goal.at_end].into_iter().chain(goal.outflux.iter().map(|part| &part.weight))
        })
    }

    /// The step over which the data are taken. Before t = 0 they are frozen.
    pub fn data_step(&self, step: Step) -> Step {
        if step.is_before_start() { Step { start: 0.0, end: 1e-15 * self.end_time, ..step } } else { step }
    }

    /// The conserved variables that values of the initial data stand for, one row for each of these beds.
    pub fn initial_states(&self, values: &[Vec<f64>], beds: &[f64]) -> Vec<f64> {
        let (mut states, inside, mut own) = (vec![0.0; beds.len() * self.m], vec![1.0; self.m], vec![]);
        for (point, (state, &bed)) in states.chunks_exact_mut(self.m).zip(beds).enumerate() {
            own.clear();
            own.extend(values.iter().map(|values| values[point]));
            let border = Border { normal: [1.0, 0.0], beds: [bed; 3], coefficients: [&[]; 2] };
            self.law.outside(Condition::Given(&self.initial.given, &own), border, &inside, state, &mut []);
        }
        states
    }

    pub fn beds_on(&self, places: &Points) -> Vec<f64> {
        self.bed.as_ref().map_or_else(|| vec![0.0; places[0].len()], |bed| bed.on(places))
    }

    pub fn initial_states_on(&self, places: &Points) -> Vec<f64> {
        self.initial_states(
            &self.initial.values.iter().map(|datum| datum.on(places)).collect::<Vec<_>>(),
            &self.beds_on(places),
        )
    }

    /// Whether the flow starts steady, and no data change after that.
    pub fn is_steady(&self) -> bool {
        self.steady_start
            && slackwater_scheme::Setup::data_in_time(self).iter().all(|data| data.spread() == 0.0)
    }

    /// The mean and the spread of the speeds in x, followed by those in y.
    pub fn speeds_at(&self, place: [f64; 2], state: &[f64]) -> [f64; 4] {
        let spread = |values: &[f64]| values.iter().map(|&value| [value; LANES]).collect::<Vec<Pack>>();
        let (given, mut out) =
            (spread(&[vec![1.0, 0.0, 0.0, 1.0], self.coefficients_at(place)].concat()), [[0.0; LANES]; 4]);
        self.law.speeds().apply(At { state: &spread(state), given: &given }, Operand::None, &mut out);
        out.map(|pack| pack[0])
    }

    /// Places with states that the flow takes there: those at the start, and those that the boundaries set at many times.
    pub fn sampled_states(&self) -> Vec<([f64; 2], Vec<f64>)> {
        let with_states = |places: Points| {
            let states = self.initial_states_on(&places);
            states
                .chunks(self.m)
                .enumerate()
                .map(|(point, state)| ([places[0][point], places[1][point]], state.to_vec()))
                .collect::<Vec<_>>()
        };
        let mut all = with_states(self.survey.some(600, None));
        for (index, boundary) in self.boundaries.iter().enumerate() {
            let Boundary::State(Data { given, values }) = boundary else { continue };
            if !values.iter().all(|value| value.field.is_given() && matches!(value.demand, Demand::Itself)) {
                continue;
            }
            let crests = values.iter().flat_map(|value| value.field.in_time()).flat_map(|profile| {
                let corners = profile.corners();
                let by_height = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
                [corners.iter().min_by(by_height), corners.iter().max_by(by_height)]
                    .into_iter()
                    .flatten()
                    .map(|[t, _]| *t)
                    .collect::<Vec<_>>()
            });
            let times: Vec<f64> = divide(1e-9 * self.end_time, self.end_time, 2).chain(crests).collect();
            for (place, inside) in with_states(self.survey.some(8, Some(index))) {
                let (bed, coefficients, normal) =
                    (self.bed_at(place), self.coefficients_at(place), self.survey.normal_near(place, index));
                for &t in &times {
                    let (own, mut state): (Vec<f64>, _) = (
                        values.iter().map(|value| value.field.at(place, t, bed, &inside)).collect(),
                        inside.clone(),
                    );
                    let border = Border { normal, beds: [bed; 3], coefficients: [&coefficients; 2] };
                    self.law.outside(Condition::Given(given, &own), border, &inside, &mut state, &mut []);
                    all.push((place, state));
                }
            }
        }
        all.retain(|(_, state)| max_abs(state).is_finite());
        all
    }

    /// Looks at the data. The speeds are not finite if the law is not hyperbolic there.
    pub fn find_traits(&self) -> Traits {
        let mut states = self.sampled_states();
        let first_range = states.iter().take(600).fold(EMPTY, |all, (_, state)| hull(all, [state[0]; 2]));
        let (is_scalar, mut is_convex, mut of_scalar) = (self.m == 1, true, 0.0f64);
        let [low, high] = states.iter().fold(EMPTY, |all, (_, state)| hull(all, [state[0]; 2]));
        for (place, _) in states.clone().into_iter().step_by(37).filter(|_| is_scalar) {
            let speeds: Vec<[f64; 4]> = divide(low, high, 16).map(|u| self.speeds_at(place, &[u])).collect();
            let slack = 1e-12 * max_abs(speeds.as_flattened());
            let is_monotone = |axis: usize, sign: f64| {
                speeds.windows(2).all(|pair| sign * (pair[1][axis] - pair[0][axis]) >= -slack)
            };
            is_convex &= [0, 2].into_iter().all(|axis| is_monotone(axis, 1.0) || is_monotone(axis, -1.0));
            of_scalar = speeds
                .iter()
                .map(|own| (own[0] - speeds[0][0]).hypot(own[2] - speeds[0][2]))
                .fold(of_scalar, f64::max);
            states.extend([low, high].map(|u| (place, vec![u])));
        }
        let speeds: Vec<[f64; 4]> =
            states.iter().map(|(place, state)| self.speeds_at(*place, state)).collect();
        let greatest = |of: fn(&[f64; 4]) -> f64| max_abs(&speeds.iter().map(of).collect::<Vec<_>>());
        let top_speed = greatest(|[vx, cx, vy, cy]| vx.hypot(*vy) + 0.5 * (cx + cy + (cx - cy).abs()));
        let scale = if is_scalar { of_scalar } else { greatest(|[_, cx, _, cy]| cx.max(*cy)) };
        let crossing = self.survey.diameter() / self.end_time;
        let jumps = |datum: &Datum| self.survey.jumps(datum).next().is_some();
        let enters = |value: &Value| {
            value.field.has_moving_jump()
                || value.field.in_plane().any(jumps)
                || value.field.in_time().any(|profile| !profile.jumps().is_empty())
        };
        Traits {
            top_speed,
            speed_scale: if scale > 1e-6 * crossing { scale } else { top_speed.max(crossing) },
            starts_with_jump: self.initial.values.iter().any(jumps),
            jump_enters: self.boundary_values().any(enters),
            medium_jumps: self.coefficients.iter().any(jumps),
            bed_jumps: self.bed.iter().any(jumps),
            is_convex,
            first_range,
        }
    }
}
