//! The state at t = 0: the initial data, or the steady state that they lead to.

use crate::model::Model;
use crate::packs::{ZERO, packs_mut};
use crate::residual::Residual;
use slackwater_basis::legendre;
use slackwater_error::{Error, Result};
use slackwater_formula::LANES;
use slackwater_grid::{Cells, Mesh};
use slackwater_quads::Quads;
use slackwater_scheme::{Flow, Method, Scheme, Semidiscrete, Shocks, flood, settle};

/// Up to this many cells, the steady state is sought without the help of a coarser mesh.
const COARSEST: usize = 200;
/// Where there may be shocks, explicit steps first bring them near their places. They take so many crossings of the domain,
/// and after a coarser mesh so many of a cell.
const MARCH: [f64; 2] = [2.0, 4.0];

pub fn state(model: &Model, mesh: &Quads, method: Method, scheme: &mut dyn Scheme) -> Result<Vec<f64>> {
    let given = scheme.initial();
    let means = given.chunks(given.len() / mesh.cells()).map(|modes| &modes[..model.m]);
    for (cell, mean) in means.enumerate() {
        let mut state: Vec<_> = mean.iter().map(|&value| [value; LANES]).collect();
        let is_finite = mean.iter().all(|value| value.is_finite());
        if let Some(cause) = model
            .law
            .admit(&mut state)
            .map(|found| found.1)
            .or((!is_finite).then_some("the data are not finite"))
        {
            return Err(Error::input(format!("{cause} at {}", mesh.place(cell))).at("initial"));
        }
    }
    if model.steady_start { steady(model, mesh, method, scheme, given) } else { Ok(given) }
}

/// A mesh with its split cells merged once, or else with every other line. None if it has too few, or a pin would be lost.
fn coarser(model: &Model, mesh: &Quads) -> Option<Quads> {
    if let Some(tree) = mesh.tree.as_ref().filter(|tree| tree.depth() > 0) {
        return mesh.split(&tree.splits().merged().tree()).ok().filter(|_| mesh.cells() > COARSEST);
    }
    let halved = |direction: usize| {
        let lines = &mesh.lines[direction];
        let count = Some(lines.cells().div_ceil(2))
            .filter(|&count| lines.cells() > 1 && count > model.pins[direction].len())?;
        Mesh::pinned([0.0, 1.0], count, &model.pins[direction]).ok()
    };
    Quads::new(mesh.domain.clone(), [halved(0)?, halved(1)?]).ok().filter(|_| mesh.cells() > COARSEST)
}

/// `given`, changed by as much as settling changes it on a coarser mesh, or else at degree 0 if a dry bed is to be flooded. Also says which it was.
fn guess(fine: &Residual, given: &[f64]) -> Option<(Vec<f64>, bool)> {
    let (space, method, m) = (&*fine.space, fine.method, fine.space.model.m);
    let (model, mesh) = (space.model, space.mesh);
    let (coarse, lower) = match coarser(model, mesh) {
        Some(coarse) => (coarse, method),
        None => (
            mesh.clone(),
            Some(Method::new(0, Shocks::None))
                .filter(|_| method.degree > 0 && model.has_front(mesh, given))?,
        ),
    };
    let mut scheme = model.scheme(&coarse, lower);
    let before = scheme.initial();
    let after = steady(model, &coarse, lower, scheme.as_mut(), before.clone()).ok()?;
    let (n, per_cell) = (lower.degree + 1, before.len() / coarse.cells());
    // At a shock the higher modes may be too steep to hand down.
    let with_modes = |count: usize| {
        let mut state = fine.nodal(given);
        for (cell, node) in (0..mesh.cells()).flat_map(|cell| (0..space.nodes).map(move |node| (cell, node)))
        {
            let (spans, nodes) = (mesh.spans(cell), &space.basis.rule.nodes);
            let point = [0, 1].map(|direction| {
                let [from, to] = spans[direction];
                from + 0.5 * (1.0 + nodes[[node % nodes.len(), node / nodes.len()][direction]]) * (to - from)
            });
            let parent = coarse.cell_at(mesh.position(cell).0, point);
            let (first, of_parent) = (parent * per_cell, coarse.spans(parent));
            let [along, up] = [0, 1].map(|direction| {
                let [from, to] = of_parent[direction];
                legendre((2.0 * point[direction] - from - to) / (to - from)).take(count).collect::<Vec<_>>()
            });
            for (mode, variable) in
                (0..count * count).flat_map(|mode| (0..m).map(move |variable| (mode, variable)))
            {
                let entry = first + (mode / count * n + mode % count) * m + variable;
                packs_mut(&mut state)[(cell / LANES * space.nodes + node) * m + variable][cell % LANES] +=
                    along[mode % count] * up[mode / count] * (after[entry] - before[entry]);
            }
        }
        let mut traces = vec![];
        space.find_traces(packs_mut(&mut state), &mut traces).fill(ZERO);
        let is_physical = model
            .law
            .admit(packs_mut(&mut state))
            .or(model.law.admit(&mut traces[..space.faces.traces * m]))
            .is_none();
        is_physical.then(|| (fine.modal(&state), lower == method))
    };
    with_modes(n).or_else(|| with_modes(1))
}

fn steady(
    model: &Model,
    mesh: &Quads,
    method: Method,
    scheme: &mut dyn Scheme,
    given: Vec<f64>,
) -> Result<Vec<f64>> {
    let residual = model.residual(mesh, method);
    let (mut u, is_close) = guess(&residual, &given).unwrap_or((given, false));
    let across = (model.survey.diameter() / mesh.min_width()) as usize + 1;
    if method.has_widths() && model.law.has_shocks() {
        let k = 0.8 / scheme.rate(&u, 0.0, false);
        let duration =
            if is_close { MARCH[1] * mesh.min_width() } else { MARCH[0] * model.survey.diameter() }
                / model.traits.top_speed;
        let mut next = u.clone();
        flood(scheme, ((duration / k) as usize).min(100 * across), k, [&mut u, &mut next]);
    }
    settle((model, mesh, across), scheme, u, |_| model.traits.top_speed)
}
