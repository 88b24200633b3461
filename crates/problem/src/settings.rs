//! How a problem is to be solved: `[scheme]`, `[dual]`, `[adapt]`, `[gradient]` and `[output]`.

use slackwater_entry::Entry;
use slackwater_error::{Result, suggest};
use slackwater_grid::{MAX_CELLS, MAX_STEPS, Stepping};
use slackwater_scheme::{MAX_DEGREE, Method, Place, Setup, Shocks};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum StepSize {
    Cfl(f64),
    Count(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    Explicit,
    Implicit,
    ImplicitExplicit,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Density,
    Optimal,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    EtaBar,
    ErrorBar,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DualMethod {
    Gradient,
    /// On a grid that is this many times as fine.
    Refined(usize),
    HigherOrder,
    Reconstruction,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Auto,
    Full,
    Checkpoints,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meshing {
    Uniform,
    /// The faces move.
    Graded,
    /// The cells are split and merged, for each window of time.
    Local,
}

#[derive(Debug, Clone)]
pub struct Adapt {
    pub tolerance: Option<f64>,
    pub strategy: Strategy,
    pub rule: Rule,
    pub stop: Stop,
    pub mesh: Meshing,
    pub switch_cfl: Option<f64>,
    /// The CFL number of explicit stretches.
    pub explicit_cfl: f64,
    /// The most that a step may exceed its neighbour by, under the optimal rule.
    pub max_step_ratio: f64,
    /// What a halving of the cells' widths does to the time tolerance.
    pub time_tolerance_factor: Option<f64>,
    pub levels: Option<Vec<usize>>,
    pub max_cells: usize,
    dimensions: usize,
}

impl Adapt {
    /// The time tolerance for `cells`, from η̄_k on a mesh of `known_cells`.
    pub fn time_tolerance(&self, eta_bar_k: f64, known_cells: usize, cells: usize, degree: usize) -> f64 {
        let doublings = (cells as f64 / known_cells as f64).log2() / self.dimensions as f64;
        eta_bar_k * self.time_tolerance_factor.unwrap_or(0.5f64.powi(2 * degree as i32 + 1)).powf(doublings)
    }
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub cells: usize,
    pub method: Method,
    pub storage: Storage,
    pub stepping: Stepping,
    pub step_size: StepSize,
    pub dual: DualMethod,
    pub adapt: Adapt,
    /// One for each goal.
    pub goals: Vec<GoalSettings>,
    pub gradient: Gradient,
    /// The places of the time series, with those of the goals' gauges, in rising order.
    pub gauges: Vec<Place>,
}

#[derive(Debug, Clone)]
pub struct GoalSettings {
    /// None for `[goal]`.
    pub name: Option<String>,
    /// Its own, or else `adapt.tolerance`.
    pub tolerance: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Gradient {
    /// Each with its value.
    pub constants: Vec<(String, f64)>,
    /// Of each derivative, as a share of it.
    pub tolerance: f64,
}

impl Settings {
    /// Of a study's first level.
    pub fn first_cells(&self) -> usize {
        self.adapt.levels.as_ref().map_or(self.cells, |listed| listed[0])
    }
}

/// `beyond` is what the paper's scheme and the limiter have no steps for.
fn method([degree, shocks, time_order]: [&Entry; 3], beyond: Option<&str>) -> Result<Method> {
    let known = (0..=MAX_DEGREE).find(|&known| degree.number() == Ok(known as f64));
    let degree = known.ok_or_else(|| degree.expected(&format!("a whole number from 0 to {MAX_DEGREE}")))?;
    let kinds = [("limiter", Shocks::Limiter), ("viscosity", Shocks::Viscosity), ("none", Shocks::None)];
    let method = match (degree, shocks.optional(|entry| entry.choice(&kinds))?) {
        (0, chosen) if beyond.is_some() || chosen == Some(Shocks::None) => {
            return Ok(Method::new(0, Shocks::None));
        }
        (1, Some(Shocks::Limiter)) if beyond.is_some() => {
            return Err(shocks.error(format!(
                "the limiter cannot take {}; use \"viscosity\", or degree 0",
                beyond.unwrap_or_default()
            )));
        }
        (0, _) | (1, None) if beyond.is_none() => Method::limited(degree),
        (2.., Some(Shocks::Limiter)) => {
            return Err(shocks.error("the limiter needs scheme.degree = 1; use \"viscosity\""));
        }
        (_, chosen) => Method::new(degree, chosen.unwrap_or(Shocks::Viscosity)),
    };
    let order = time_order.optional(|entry| entry.count(2 * MAX_DEGREE + 1))?;
    // Euler's explicit step is unstable above degree 0.
    Ok(order
        .filter(|_| method.is_smooth())
        .map_or(method, |order| Method { time_order: order.max(3), ..method }))
}

fn gradient(root: &Entry) -> Result<Gradient> {
    const MAX_CONSTANTS: usize = 200;
    let (section, known) = (root.get("gradient"), root.get("constants").names());
    let [listed, tolerance] = section.keys(["constants", "tolerance"])?;
    let name = |entry: &Entry| match entry.text()? {
        name if known.contains(&name) => Ok((name.to_owned(), root.get("constants").get(name).number()?)),
        name if known.is_empty() => Err(entry.error(format!("`{name}` must be a name in [constants]"))),
        name => Err(entry.error(format!("there is no constant `{name}`; {}", suggest(name, &known)))),
    };
    let constants = section.optional(|_| listed.one_or_list(name))?.unwrap_or_default();
    if constants.len() > MAX_CONSTANTS
        || (1..constants.len()).any(|index| constants[..index].contains(&constants[index]))
    {
        return Err(listed.error(format!("expected up to {MAX_CONSTANTS} names, each of them once")));
    }
    Ok(Gradient { constants, tolerance: tolerance.optional(Entry::positive)?.unwrap_or(1e-2) })
}

/// The first mesh has so many `cells`, and `place` reads a place within the domain.
pub(crate) fn read(
    root: &Entry,
    model: &dyn Setup,
    cells: usize,
    place: &dyn Fn(&Entry) -> Result<Place>,
) -> Result<Settings> {
    let gradient = gradient(root)?;
    let beyond = model.beyond_classical().or((!gradient.constants.is_empty()).then_some("a gradient"));
    let [degree, shocks, time_order, _, stepping, cfl, steps] =
        root.get("scheme").keys(["degree", "shocks", "time_order", "flux", "stepping", "cfl", "steps"])?;
    let method = method([&degree, &shocks, &time_order], beyond)?;
    let capped = |cfl: f64| cfl.min(method.safe_cfl());
    let stepping = stepping.choice(&[("explicit", Stepping::Explicit), ("implicit", Stepping::Implicit)])?;
    let step_size = match (cfl.optional(Entry::positive)?, steps.value) {
        (Some(_), Some(_)) => return Err(steps.error("give `cfl` or `steps`, not both")),
        (Some(value), None) if value > 1.0 && stepping == Stepping::Explicit => {
            return Err(
                cfl.error("explicit steps are unstable above 1; lower it, or set stepping = \"implicit\"")
            );
        }
        (Some(value), None) => StepSize::Cfl(stepping.pick(capped(value), value)),
        (None, _) => StepSize::Count(steps.count(MAX_STEPS)?),
    };
    let explicit_cfl =
        if let (Stepping::Explicit, StepSize::Cfl(cfl)) = (stepping, step_size) { cfl } else { capped(0.8) };

    let storages = [("auto", Storage::Auto), ("full", Storage::Full), ("checkpoints", Storage::Checkpoints)];
    let [storage, gauges] = root.get("output").keys(["storage", "gauges"])?;
    let storage = storage.optional(|entry| entry.choice(&storages))?.unwrap_or(Storage::Auto);
    let mut gauges = gauges.optional(|entry| entry.one_or_list(place))?.unwrap_or_default();
    gauges.extend(model.gauge_places());
    gauges.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    gauges.dedup();
    let adapt = adapt(&root.get("adapt"), explicit_cfl, model.dimensions())?;
    let of_goal = |(name, entry): (Option<&str>, Entry)| {
        let tolerance = entry.get("tolerance").optional(Entry::positive)?.or(adapt.tolerance);
        Ok(GoalSettings { name: name.map(String::from), tolerance })
    };
    let goals = crate::goals::entries(root)?.into_iter().map(of_goal).collect::<Result<_>>()?;
    Ok(Settings {
        cells,
        stepping,
        step_size,
        method,
        storage,
        dual: dual(
            &root.get("dual"),
            method.degree,
            beyond.or((method.degree == 0 && method.is_smooth()).then_some("scheme.shocks = \"none\"")),
        )?,
        adapt,
        goals,
        gradient,
        gauges,
    })
}

fn dual(section: &Entry, degree: usize, beyond: Option<&str>) -> Result<DualMethod> {
    let [method, refinement] = section.keys(["method", "refinement"])?;
    let parts = refinement.optional(|entry| entry.count(64))?.unwrap_or(2);
    let methods = [
        ("gradient", DualMethod::Gradient),
        ("refined", DualMethod::Refined(parts)),
        ("higher-order", DualMethod::HigherOrder),
        ("reconstruction", DualMethod::Reconstruction),
    ];
    match method.choice(&methods)? {
        DualMethod::Gradient => Ok(DualMethod::Gradient),
        _ if beyond.is_some() => {
            Err(method.expected(&format!("\"gradient\", the only method for {}", beyond.unwrap_or_default())))
        }
        chosen if degree == 0 => Ok(chosen),
        _ => Err(method
            .expected("\"gradient\", the only method above degree 0; the others need scheme.degree = 0")),
    }
}

fn adapt(section: &Entry, explicit_cfl: f64, dimensions: usize) -> Result<Adapt> {
    let keys = [
        "tolerance",
        "strategy",
        "rule",
        "switch_cfl",
        "mesh",
        "stop",
        "levels",
        "max_cells",
        "time_tolerance_factor",
        "max_step_ratio",
    ];
    let [tolerance, strategy, rule, switch_cfl, mesh, stop, listed, max_cells, factor, ratio] =
        section.keys(keys)?;
    let max_step_ratio = ratio.optional(Entry::number)?.unwrap_or(2.0);
    if max_step_ratio < 2.0 {
        return Err(ratio.expected("2 or more"));
    }
    let kinds = [("uniform", Meshing::Uniform), ("graded", Meshing::Graded), ("local", Meshing::Local)];
    let meshing = mesh.optional(|entry| entry.choice(&kinds))?.unwrap_or(Meshing::Uniform);
    if meshing == Meshing::Graded && dimensions > 1 {
        return Err(mesh.expected("\"uniform\" or \"local\" in two dimensions"));
    }
    let levels = listed.optional(|entry| entry.list(|cells| cells.count(MAX_CELLS)))?;
    if levels.as_ref().is_some_and(Vec::is_empty) {
        return Err(listed.expected("at least one number of cells"));
    }
    let strategies = [
        ("explicit", Strategy::Explicit),
        ("implicit", Strategy::Implicit),
        ("implicit-explicit", Strategy::ImplicitExplicit),
    ];
    Ok(Adapt {
        tolerance: tolerance.optional(Entry::positive)?,
        strategy: strategy.choice(&strategies)?,
        rule: rule.choice(&[("density", Rule::Density), ("optimal", Rule::Optimal)])?,
        stop: stop.choice(&[("eta-bar", Stop::EtaBar), ("error-bar", Stop::ErrorBar)])?,
        switch_cfl: switch_cfl.optional(Entry::positive)?,
        max_step_ratio,
        mesh: meshing,
        dimensions,
        explicit_cfl,
        time_tolerance_factor: factor.optional(Entry::positive)?,
        levels,
        max_cells: max_cells.optional(|entry| entry.count(MAX_CELLS))?.unwrap_or(100_000),
    })
}
