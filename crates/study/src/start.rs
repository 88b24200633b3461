//! The choices that a study makes where the user has made none. docs/commands.md gives the reasons.

use crate::meshing::{Candidate, MESH, local_mesh};
use slackwater_data::Axis;
use slackwater_error::Result;
use slackwater_grid::Mesh;
use slackwater_grid::reduce::max_abs;
use slackwater_law::Waves;
use slackwater_problem::{AnyModel, CELLS_FOR_AN_OUTLOOK, Meshing, Problem};
use slackwater_scheme::{
    Boundary, Geometry, Goal, MAX_DEGREE, Method, Model, Outlook, Setup, Shocks, Stepper, choose_shocks,
};

/// These say how far to go, and not how.
const NEUTRAL: [&str; 3] = ["adapt.tolerance", "adapt.max_cells", "adapt.levels"];
/// At degree 0 and above it: beyond this many explicit steps at CFL 1, the first level takes that many implicit ones.
const LONG_RUN: [(f64, usize); 2] = [(2e5, 10_000), (200.0, 100)];
/// No wave leaves a closed domain, so the flow does not fall quiet. A smooth scheme stays explicit for this many times as long.
const OF_CLOSED: f64 = 25.0;
/// A finer first mesh is judged by one of this many cells.
const MAX_CELLS_LOOKED_AT: usize = 10_000;
/// Data that need more cells than this at the start are left to a scheme that can leave them unresolved.
const MAX_FIRST_CELLS: usize = 640;
/// The highest degree has as many nodes on these as degree 1 has on the usual first mesh, and more.
const FIRST_CELLS_AT_DEGREE_4: usize = 10;

const EXPLICIT: &str = "adapt.strategy=explicit";

/// What the choices go by.
struct Start<'a> {
    problem: &'a Problem,
    model: &'a Model,
    mesh: Mesh,
    /// At CFL 1 on the first mesh.
    explicit_steps: f64,
    /// The keys by which the user has said how to solve the problem.
    chosen: Vec<String>,
}

impl Start<'_> {
    /// Whether no wave speed changes from one cell to the next by more than twice the speed of sound there.
    fn is_gentle(&self) -> bool {
        let model = self.model;
        let speeds = |state: &[f64]| {
            let mut waves = Waves::default();
            model.law.waves(state, &mut waves);
            [waves.speeds[0], waves.speeds[model.m - 1]]
        };
        let cells: Vec<[f64; 2]> =
            Geometry::new(model, &self.mesh, 0).initial.chunks(model.m).map(speeds).collect();
        let gentle = |pair: &[[f64; 2]]| {
            (0..2)
                .all(|i| (0..2).all(|wave| (pair[0][wave] - pair[1][wave]).abs() <= pair[i][1] - pair[i][0]))
        };
        // Only a dry bed has so little sound.
        model.law.balance().is_none()
            || cells.windows(2).all(gentle) && cells.iter().all(|[slow, fast]| fast - slow > 1e-4)
    }

    /// Whether the limiter and the paper's scheme can take the problem.
    fn is_classical(&self) -> bool {
        self.model.beyond_classical().is_none() && self.problem.settings.gradient.constants.is_empty()
    }

    /// Whether the initial water is a sheet on a slope, or that which enters would be one. At an open end even
    /// deep water must keep its depth, if it starts parallel to the bed.
    fn is_sheet(&self) -> bool {
        let (model, mesh) = (self.model, &self.mesh);
        let is_open = |side: usize| matches!(model.boundaries[side], Boundary::Outflow);
        if !model.is_water() {
            return false;
        }
        if !model.steady_start && (0..2).any(|side| is_open(side) && model.keeps_depth(side)) {
            return true;
        }
        let initial = Geometry::new(model, mesh, 0).initial;
        let deepest = model.sampled_states().into_iter().step_by(2).fold(0.0, f64::max);
        let flooded = [deepest, 0.0].repeat(mesh.cells());
        let is_dry = initial.iter().step_by(2).all(|&depth| depth == 0.0);
        let state = if is_dry { flooded } else { initial };
        model.is_sheet(mesh, &state, |cell| state[2 * cell])
    }

    fn has_front(&self) -> bool {
        !self.model.steady_start
            && self.model.has_front(&self.mesh, &Geometry::new(self.model, &self.mesh, 0).initial)
    }

    fn is_closed(&self) -> bool {
        self.model.boundaries.iter().all(|side| matches!(side, Boundary::Wall | Boundary::Periodic))
    }

    /// Whether implicit steps pay at a degree.
    fn is_long(&self, degree: usize) -> bool {
        self.explicit_steps
            > LONG_RUN[degree.min(1)].0
                * if degree > 1 && self.is_closed() && !self.model.has_source() { OF_CLOSED } else { 1.0 }
    }

    /// A scalar flux must be convex. With a source, it must also be defined a little beyond the data.
    fn bears_overshoots(&self) -> bool {
        let (model, [low, high]) = (self.model, self.model.data_range());
        let margin = (0.1 * (high - low)).max(1e-9);
        model.m > 1
            || model.is_convex()
                && (model.has_maximum_principle()
                    || model.law.max_speed(&[&[low - margin, high + margin]]).is_finite())
    }

    /// Degree 1 gains nothing on a threshold. A gas's violent jumps cost it more than they gain. So does a shore in a
    /// long run, where its steps cannot be implicit.
    fn suits_limiter(&self) -> bool {
        let model = self.model;
        self.is_classical()
            && !self.is_sheet()
            && model.fields().all(|field| !field.may_jump())
            && self.bears_overshoots()
            && (model.m == 1 || model.is_water() && !self.is_long(1) || self.is_gentle())
    }

    /// A linear problem converges fast despite its jumps, unless they meet one of the dual, and a width would only add
    /// an error. In a long run it is rare for a jump to pass a boundary just at the end.
    fn needs_no_width(&self) -> bool {
        self.model.is_linear() && self.model.goals.iter().all(|goal| self.has_smooth_dual(goal))
    }

    fn has_smooth_dual(&self, goal: &Goal) -> bool {
        let domain = &self.model.domain;
        let on_ends = goal
            .at_end
            .profiles(Axis::X)
            .any(|weight| max_abs(&weight.at_ends(*domain)) > 1e-6 * weight.spread());
        let on_fluxes = goal.fluxes.iter().flatten().any(|weight| weight.range() != [0.0; 2]);
        let may_meet = on_fluxes || goal.gauge.is_some() || on_ends && !self.model.is_periodic();
        self.model.edges_of(&goal.at_end).is_empty() && (!may_meet || self.is_long(2))
    }

    fn is_steady(&self) -> bool {
        self.model.steady_start && self.model.data(Axis::T).iter().all(|data| data.spread() == 0.0)
    }

    /// Whether a flow is unlikely to hold a shock: at its start no wave comes near to turning round, and it is steady or
    /// friction damps whatever follows.
    fn is_mild(&self) -> bool {
        /// As a share of the fastest wave's speed.
        const SONIC: f64 = 0.05;
        let model = self.model;
        let is_one_sided = || {
            let mesh = model.mesh((2 * CELLS_FOR_AN_OUTLOOK).max(model.pins().len() + 1)).ok()?;
            let start = Stepper::new(model, &mesh, Method::new(0, Shocks::None)).ok()?;
            let (law, mut waves) = (model.law_on(&mesh), Waves::default());
            let upstream = start.state().chunks_exact(model.m).enumerate().map(|(cell, state)| {
                law.waves_at(cell, state, &mut waves);
                let is_sonic = waves.speeds.iter().any(|speed| speed.abs() <= SONIC * max_abs(&waves.speeds));
                (!is_sonic).then(|| waves.speeds.iter().filter(|&&speed| speed < 0.0).count())
            });
            let counts = upstream.collect::<Option<Vec<_>>>()?;
            Some(counts.iter().all(|&count| count == counts[0]))
        };
        model.law.has_shocks()
            && (self.is_steady() || model.friction.is_some() && self.is_long(2) && !model.has_jumps())
            && is_one_sided() == Some(true)
    }

    /// The number of cells, from `least` to twice that, with which the faces at the gauges leave them most nearly equal. A shock sheds
    /// a wave where their width changes, which is as high on any finer mesh.
    fn evenest(&self, least: usize) -> usize {
        /// Widths that differ by no more than this factor are equal enough.
        const EVEN: f64 = 1.01;
        let unevenness = |cells: &usize| {
            self.model
                .mesh(*cells)
                .map_or(f64::INFINITY, |mesh| max_abs(mesh.widths()) / mesh.min_width())
                .max(EVEN)
        };
        let counts = (least..2 * least).filter(|_| self.model.gauges().next().is_some());
        counts.min_by(|a, b| unevenness(a).total_cmp(&unevenness(b))).unwrap_or(least)
    }

    /// The changes for a smooth scheme, if short runs on coarse meshes show that one suits the flow. They also show
    /// whether it needs viscosity, unless `shocks` says.
    fn smooth(&self, shocks: Option<Shocks>) -> Option<Vec<String>> {
        let (Problem { settings, given, .. }, model, highest) =
            (self.problem, self.model, Method::new(MAX_DEGREE, Shocks::Viscosity));
        let cells_needed = |method: Method, cells: usize| {
            slackwater_indicators::cells_needed(model, method, cells, cells.max(MAX_FIRST_CELLS))
        };
        let coarse = cells_needed(highest, CELLS_FOR_AN_OUTLOOK.max(model.pins().len() + 1))
            .filter(|_| self.bears_overshoots() && !self.has_front())?;
        let shocks = shocks
            .or(self.needs_no_width().then_some(Shocks::None))
            .unwrap_or_else(|| choose_shocks(model, coarse));
        // Shocks leave the value at second order, so a higher degree or order in time would only shorten the steps.
        let breaks = shocks == Shocks::Viscosity && model.law.has_shocks();
        let method = match (breaks, self.is_long(2)) {
            (true, is_long) if !is_long || model.has_jumps() || self.is_classical() => {
                Method { time_order: 3, ..Method::new(2, shocks) }
            }
            (_, true) => Method::new(2, shocks),
            // Steps of order 3 take half the work. They blunt a front a little, which only a nonlinear goal feels.
            (_, false) if shocks == Shocks::Viscosity && model.is_linear() => {
                Method { time_order: 3, ..highest }
            }
            (_, false) => Method { shocks, ..highest },
        };
        // Newton's method follows a moving shock at less cost with the limiter.
        let (is_steady, is_classical) = (self.is_steady(), self.is_classical());
        let is_explicit = !(self.is_long(2) || is_steady || model.steady_start && breaks && is_classical);
        let is_troubled = || {
            let unknown = self.is_classical() && !self.is_closed();
            Outlook::of(model, method, 2 * coarse)
                .map_or(unknown, |outlook| outlook.is_troubled || outlook.is_too_dry)
        };
        if breaks && (if is_explicit { is_troubled() } else { !is_steady && is_classical }) {
            return None;
        }
        let shocks = if shocks == Shocks::None { "none" } else { "viscosity" };
        let mut changes = vec![format!("scheme.degree={}", method.degree), format!("scheme.shocks={shocks}")];
        changes.push(format!("scheme.time_order={}", method.time_order));
        changes.extend(is_explicit.then(|| EXPLICIT.into()));
        changes.extend(local_mesh(self.problem, method).filter(|_| is_explicit));
        // Cells that are halved keep their faces on the pins.
        changes.extend((!is_explicit && model.pins().is_empty()).then(|| "adapt.mesh=graded".into()));
        if !given.keys("domain").iter().any(|key| key == "domain.cells") {
            let usual =
                if method.degree == highest.degree { FIRST_CELLS_AT_DEGREE_4 } else { settings.cells };
            let least = usual.max(model.pins().len() + 1);
            changes.push(format!(
                "domain.cells={}",
                cells_needed(method, if breaks { self.evenest(least) } else { least })?
            ));
        }
        Some(changes)
    }

    /// The changes for water that breaks onto dry land, if its meshes may have a graded start.
    fn dam_break(&self) -> Option<Vec<String>> {
        let lowest = Method::new(0, Shocks::None);
        let local = local_mesh(self.problem, lowest);
        let is_local = local.is_some() || self.problem.settings.adapt.mesh == Meshing::Local;
        let suits = is_local && self.model.needs_graded_start(lowest) && self.has_front() && !self.is_long(1);
        suits.then(|| {
            ["scheme.degree=0", "scheme.shocks=none", EXPLICIT]
                .map(String::from)
                .into_iter()
                .chain(local)
                .collect()
        })
    }

    /// The problem with these changes, and with implicit steps where its degree and its length call for them.
    fn with(&self, mut changes: Vec<String>, degree: usize) -> Result<Candidate> {
        let (_, steps) = LONG_RUN[degree.min(1)];
        let (is_explicit, long) = (changes.iter().any(|change| change == EXPLICIT), self.is_long(degree));
        let at_rest = (degree > 0 || !self.is_classical()) && self.model.steady_start && !is_explicit;
        let has = |keys: &[&str]| self.chosen.iter().any(|key| keys.contains(&key.as_str()));
        if (at_rest || long && (degree == 0 || self.model.is_convex()))
            && !has(&["scheme.stepping", "scheme.cfl", "scheme.steps"])
        {
            changes.extend([
                "scheme.stepping=implicit".into(),
                format!("scheme.steps={}", if long { steps } else { 10 }),
            ]);
        }
        if at_rest && !has(&["adapt.strategy"]) {
            changes.push("adapt.strategy=implicit".into());
        }
        changes.retain(|change| {
            !change.starts_with(MESH) || !self.problem.given.keys("adapt").contains(&MESH.into())
        });
        Candidate::new(self.problem, self.problem.changed(&changes)?, None)
    }
}

/// The problem with each method that suits it, the most promising first. There is just one if the user has chosen a
/// method, or if the study is not `free` to.
pub fn candidates(problem: &Problem, free: bool) -> Result<Vec<Candidate>> {
    let Problem { model, settings, given, .. } = problem;
    let cells = settings.first_cells();
    slackwater_forward::check_limits(problem, cells, None)?;
    let mut chosen = ["scheme", "dual", "adapt"].map(|section| given.keys(section)).concat();
    chosen.retain(|key| {
        !NEUTRAL.contains(&key.as_str()) && (key != MESH || settings.adapt.mesh == Meshing::Graded)
    });
    let model = match model {
        AnyModel::Line(model) => model,
        AnyModel::Plane(model) => return crate::plane::candidates(problem, model, &chosen, free),
    };
    let mesh = Mesh::uniform(model.domain, cells.min(MAX_CELLS_LOOKED_AT))?;
    let explicit_steps = model.end_time * model.initial_rate(&mesh) * (cells as f64 / mesh.cells() as f64);
    let start = Start { problem, model, mesh, explicit_steps, chosen };
    let mut all = vec![];
    if free && start.chosen.is_empty() {
        let mild = start.is_mild().then_some(Some(Shocks::None));
        let smooth = mild.into_iter().chain([None]).filter_map(|shocks| start.smooth(shocks));
        all.extend(smooth.map(|changes| start.with(changes, 2)));
        all.extend(start.dam_break().map(|changes| start.with(changes, 0)));
        let mut limited = vec!["scheme.degree=1".into(), "adapt.mesh=graded".into()];
        // Newton's method cannot move a front.
        limited.extend((start.has_front() && !start.is_long(1)).then(|| EXPLICIT.into()));
        all.extend(start.suits_limiter().then(|| start.with(limited, 1)));
        if start.is_sheet() {
            all.push(start.with(vec!["scheme.degree=0".into(), "scheme.shocks=none".into()], 0));
            return all.into_iter().collect();
        }
    }
    all.into_iter().chain([start.with(vec![], settings.method.degree)]).collect()
}
