//! The choices that a study makes for a problem in a plane. docs/two-dimensions.md gives the reasons.

use crate::meshing::{Candidate, local_mesh};
use slackwater_error::Result;
use slackwater_grid::Cells;
use slackwater_plane::{Model, choose_shocks};
use slackwater_problem::Problem;
use slackwater_quads::Quads;
use slackwater_scheme::{Flow, Method, Setup, Shocks, is_emptied};
use slackwater_store::EstimateFigures;
use std::f64::consts::SQRT_2;

/// The first mesh has about so many nodes, unless its data need more.
const FIRST_NODES: usize = 600;
/// From so many times as many on, it pays to start on a mesh that does not show the data, and to split its cells where they are.
const NARROW: usize = 12;
const MAX_FIRST_CELLS: usize = 20_000;
/// A run is long from so many crossings of the domain on. Its first level then takes so many implicit steps.
const LONG_RUN: f64 = 30.0;
const FIRST_STEPS: usize = 30;
/// A steady flow takes a single step.
const ONE_STEP: [&str; 3] = ["scheme.stepping=implicit", "scheme.steps=1", "adapt.strategy=implicit"];

/// How the steps of a flow are taken.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    Steady,
    Short,
    Long,
}

fn pace(model: &Model) -> Pace {
    // No wave leaves a closed domain, so the flow does not fall quiet unless something damps it.
    let may_rest = model.longest_path().is_finite() || model.has_source();
    match model.end_time * model.least_speed() / model.diameter() {
        _ if model.is_steady() => Pace::Steady,
        crossings if crossings > LONG_RUN && may_rest => Pace::Long,
        _ => Pace::Short,
    }
}

/// The least mesh from the usual one on that `suffices`.
fn first_mesh(model: &Model, method: Method, suffices: impl Fn(&Quads) -> bool) -> Result<Quads> {
    let mut mesh = model.mesh(FIRST_NODES / model.modes(method.degree))?;
    // A single row of cells has no neighbours to differ from, and would stay coarse for many levels.
    let mut cells = mesh.cells();
    while !mesh.domain.is_from_file() && mesh.lines.iter().any(|lines| lines.cells() < 2)
        || 4 * mesh.cells() <= MAX_FIRST_CELLS && !suffices(&mesh)
    {
        cells *= 2;
        mesh = model.mesh(cells)?;
    }
    Ok(mesh)
}

/// The changes to the first cells: on uniform meshes, which must show the data, and on local ones, which need only split a few cells
/// for that.
fn first_cells(model: &Model, method: Method, is_local: bool) -> Result<[String; 2]> {
    let uniform = first_mesh(model, method, |mesh| model.is_shown_by(mesh, method))?.cells();
    let local = match is_local && uniform * model.modes(method.degree) >= NARROW * FIRST_NODES {
        true => first_mesh(model, method, |mesh| model.splits_to_show(mesh, method).is_some())?.cells(),
        false => uniform,
    };
    Ok([uniform, local].map(|cells| format!("domain.cells={:?}", model.counts_for(cells))))
}

fn with(problem: &Problem, model: &Model, method: Method, pace: Pace, free: bool) -> Result<Candidate> {
    let shocks = if method.shocks == Shocks::None { "none" } else { "viscosity" };
    let mut changes = vec![format!("scheme.degree={}", method.degree), format!("scheme.shocks={shocks}")];
    changes.extend((method.degree > 0).then(|| format!("scheme.time_order={}", method.time_order)));
    let local = local_mesh(problem, method).filter(|_| free && pace != Pace::Long);
    let is_local = local.is_some();
    changes.extend(local);
    changes.extend(match pace {
        Pace::Steady => ONE_STEP.map(String::from).into(),
        Pace::Long => vec!["scheme.stepping=implicit".into(), format!("scheme.steps={FIRST_STEPS}")],
        Pace::Short => vec!["adapt.strategy=explicit".into()],
    });
    let has_cells = problem.given.keys("domain").iter().any(|key| key == "domain.cells")
        || problem.settings.adapt.levels.is_some();
    let (uniform, first) =
        (!has_cells).then(|| first_cells(model, method, is_local)).transpose()?.map(<(_, _)>::from).unzip();
    changes.extend(first);
    Candidate::new(problem, problem.changed(&changes)?, uniform)
}

/// Whether twice the cells will do for the next level, in place of four times as many. Smooth flow at a high degree gains
/// so much by that that the difference still measures the error of the level before.
pub fn may_refine_gently(model: &Model, method: Method, last: &EstimateFigures, tolerance: f64) -> bool {
    let ([now, next], gain) = (
        [1, 2].map(|factor| model.counts_for(factor * last.forward.grid.cells)),
        SQRT_2.powi(method.degree as i32),
    );
    let is_finer = (0..2).all(|direction| 3 * next[direction] >= 4 * now[direction]);
    is_finer
        && method.degree >= 2
        && method.shocks == Shocks::None
        && last.resolved
        && last.error_bar < gain * tolerance
}

/// The problem with each method that suits it, the most promising first. `chosen` has the keys by which the user has said how
/// to solve it. Unless it is `free`, its meshes are ones that any program can read.
pub fn candidates(problem: &Problem, model: &Model, chosen: &[String], free: bool) -> Result<Vec<Candidate>> {
    let (pace, has) = (pace(model), |key: &str| chosen.iter().any(|own| own == key));
    if !chosen.is_empty() {
        let is_free =
            !["scheme.stepping", "scheme.cfl", "scheme.steps", "adapt.strategy"].into_iter().any(has);
        let changes = ONE_STEP.map(String::from);
        let changed = problem.changed(if is_free && pace == Pace::Steady { &changes } else { &[] })?;
        return Ok(vec![Candidate::new(problem, changed, None)?]);
    }
    let is_dry = model.is_water()
        && !model.steady_start
        && !model.is_rained_on()
        && is_emptied(&model.traits.first_range);
    // A high degree keeps a contact narrow. Shocks leave the value at second order, so it would only shorten their steps.
    let has_only_contacts = pace == Pace::Short && !model.law.has_shocks();
    let viscous =
        Method { time_order: 3, ..Method::new(if has_only_contacts { 4 } else { 2 }, Shocks::Viscosity) };
    let lowest = Method::new(0, Shocks::None);
    let smooth = match pace {
        Pace::Short => Method { time_order: 5, ..Method::new(4, Shocks::None) },
        _ => Method { time_order: 3, ..Method::new(2, Shocks::None) },
    };
    // A linear problem converges fast despite its jumps, and a width would only add an error.
    let is_smooth = || {
        model.is_linear() && !model.has_jumps()
            || model.has_smooth_dual()
            || choose_shocks(model) == Shocks::None
    };
    let suits = |method: Method| !is_dry && model.obstacle(method).is_none();
    let mut methods: Vec<Method> = (suits(smooth) && is_smooth()).then_some(smooth).into_iter().collect();
    methods.extend(suits(viscous).then_some(viscous).into_iter().chain([lowest]));
    // Newton's method cannot move a front.
    methods
        .into_iter()
        .map(|method| with(problem, model, method, if is_dry { Pace::Short } else { pace }, free))
        .collect()
}
