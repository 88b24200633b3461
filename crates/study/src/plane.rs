//! The choices that a study makes for a problem in a plane. docs/two-dimensions.md gives the reasons.

use crate::meshing::local_mesh;
use slackwater_error::Result;
use slackwater_grid::Cells;
use slackwater_plane::{Model, choose_shocks};
use slackwater_problem::Problem;
use slackwater_scheme::{Flow, Method, Setup, Shocks, is_emptied};
use slackwater_store::EstimateFigures;
use std::f64::consts::SQRT_2;

/// The first mesh has about so many nodes, unless its data need more.
const FIRST_NODES: usize = 600;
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

/// The least cells from the usual ones on that show the data.
fn first_cells(model: &Model, method: Method) -> Result<usize> {
    let mut mesh = model.mesh(FIRST_NODES / model.modes(method.degree))?;
    // A single row of cells has no neighbours to differ from, and would stay coarse for many levels.
    let mut cells = mesh.cells();
    while !mesh.domain.is_from_file() && mesh.lines.iter().any(|lines| lines.cells() < 2)
        || 4 * mesh.cells() <= MAX_FIRST_CELLS && !model.is_shown_by(&mesh, method)
    {
        cells *= 2;
        mesh = model.mesh(cells)?;
    }
    Ok(mesh.cells())
}

fn with(problem: &Problem, model: &Model, method: Method, pace: Pace, free: bool) -> Result<Problem> {
    let shocks = if method.shocks == Shocks::None { "none" } else { "viscosity" };
    let mut changes = vec![format!("scheme.degree={}", method.degree), format!("scheme.shocks={shocks}")];
    changes.extend((method.degree > 0).then(|| format!("scheme.time_order={}", method.time_order)));
    changes.extend(local_mesh(problem, method).filter(|_| free && pace != Pace::Long));
    changes.extend(match pace {
        Pace::Steady => ONE_STEP.map(String::from).into(),
        Pace::Long => vec!["scheme.stepping=implicit".into(), format!("scheme.steps={FIRST_STEPS}")],
        Pace::Short => vec!["adapt.strategy=explicit".into()],
    });
    if !problem.given.keys("domain").iter().any(|key| key == "domain.cells")
        && problem.settings.adapt.levels.is_none()
    {
        let [along, up] = model.counts_for(first_cells(model, method)?);
        changes.push(format!("domain.cells=[{along}, {up}]"));
    }
    problem.changed(&changes)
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
pub fn candidates(problem: &Problem, model: &Model, chosen: &[String], free: bool) -> Result<Vec<Problem>> {
    let (pace, has) = (pace(model), |key: &str| chosen.iter().any(|own| own == key));
    if !chosen.is_empty() {
        let is_free =
            !["scheme.stepping", "scheme.cfl", "scheme.steps", "adapt.strategy"].into_iter().any(has);
        let changes = ONE_STEP.map(String::from);
        return Ok(vec![problem.changed(if is_free && pace == Pace::Steady { &changes } else { &[] })?]);
    }
    let is_dry = model.is_water()
        && !model.steady_start
        && !model.is_rained_on()
        && is_emptied(&model.traits.first_range);
    let (viscous, lowest) =
        (Method { time_order: 3, ..Method::new(2, Shocks::Viscosity) }, Method::new(0, Shocks::None));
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
