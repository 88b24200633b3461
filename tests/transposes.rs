//! The linearisations of the smooth schemes, against each other and against finite differences.

use slackwater_adjoint::Sweep;
use slackwater_grid::reduce::{dot, dot_abs, max_abs, sum};
use slackwater_grid::{Mesh, Part, Splits, Step, Stepping, Tree};
use slackwater_problem::{AnyModel, Problem, with_model};
use slackwater_scheme::{Flow, Ground, Integrator, Method, Semidiscrete, Shocks, Transfer};
use std::path::Path;
use std::sync::Arc;

/// Between them they have every law, boundary and kind of goal, sources, friction, a bed, a duct, a shock and a jump in
/// the medium.
const PROBLEMS: [(&str, &str); 13] = [
    ("breaking-wave", "initial.u=0.3 + tanh(9 * cos(2 * pi * x));goal.left_flux=1 + t"),
    (
        "logistic",
        "initial.u=0.5 + 0.2 * sin(7 * x);equation.flux=u^3;boundary.left=wall;boundary.right=outflow;goal.interior=u^2 * sin(x - t)",
    ),
    ("acoustics", "initial.u1=cos(3 * x);goal.right_flux={ u2 = 't' }"),
    ("sod", "initial.v=0.3 - x;goal.interior=p * v * x;boundary.left=wall"),
    ("dam-break", "initial.v=2 - x / 3;goal.right_flux={ q = 1 };goal.final=v^2"),
    (
        "nozzle",
        "initial.steady=false;initial.v=0.5 - 0.2 * tanh(6 * x - 9);initial.p=0.8;goal.left_flux={ energy = 1 }",
    ),
    ("river-bump", "initial.steady=false;initial.surface=0.6 + x / 500;initial.q=0.2 - 0.1 * tanh(x - 11)"),
    (
        "backwater",
        "initial.steady=false;initial.h=1.5 + 0.3 * sin(x / 70);initial.q=2 - tanh(x / 50 - 9);equation.rain=1e-3 * h",
    ),
    (
        "side-inflow",
        "initial.steady=false;initial.h=1.5 + 0.2 * cos(x / 50);initial.discharge=15 + 5 * cos(x / 30);goal.interior=surface * v;boundary.right={ discharge = '9 * h^1.5' }",
    ),
    (
        "flood-plain",
        "initial.steady=false;initial.h=2.2 + 0.5 * sin(x / 200);goal.gauge={ x = 0, integral = '0' };goal.final=h^2",
    ),
    (
        "aw-rascle",
        "initial.rho=0.4 + 0.1 * tanh(x / 90 - 11);initial.y=9 + sin(x / 200);boundary.left={ rho = 0.3 }",
    ),
    (
        "two-media",
        "definitions.density=if(x < -6 + 10 * (7 / 13)^1.1, 1, 4 + x / 4);initial.strain=sin(x);boundary.left=wall",
    ),
    ("relaxation", "initial.u2=cos(6 * x);equation.source={ u2 = '-1000 * (u2 - u1^2 / 4)' }"),
];

/// In a plane: curved walls, a mesh file, shocks, a bed with friction and rain, each kind of boundary, and laws from formulas.
/// Their meshes have hanging nodes.
const IN_PLANE: [(&str, &str); 7] = [
    ("vortex", "domain.x=[-2, 2];domain.y=[-2, 1];goal.interior=p * vx * y"),
    ("supersonic-vortex", "initial.steady=false;boundary.right={ p = 3 }"),
    (
        "gaussian-bump",
        "initial.steady=false;initial.vx=0.5 - 0.3 * tanh(4 * x + y);initial.vy=0.1 * x;goal.final=rho^2",
    ),
    (
        "oblique-jump",
        "initial.steady=false;initial.vx=7 - tanh(x / 9 - 2);initial.h=1 + y / 90 + sin(y / 4 + x / 7) / 20;equation.chezy=40;equation.rain=1e-3",
    ),
    (
        "bend",
        "initial.steady=false;initial.h=1.3 + x / 700 - y / 900;initial.vx=0.5 + y / 300;initial.vy=0.2 + x / 400;goal.gauge={ x = 9, y = 1, integral = '0' };goal.outflux={ outflow = { h = 1 }, pier = { qx = 't' } }",
    ),
    (
        "rotation",
        "equation.flux=['u^2 / 2 + y * u', 'sin(u) + 2 * u'];equation.source=-u^3;initial.u=0.3 + tanh(3 * cos(2 * x + y))",
    ),
    ("plane-wave", "goal.interior=u1^2 * x"),
];

/// One check, for every dimension.
trait Check {
    fn run<R: Semidiscrete>(residual: impl Fn() -> R, name: &str);
}

fn load(name: &str, changes: &str) -> Problem {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../data/{name}/problem.toml"));
    Problem::load(&path, &changes.split(';').map(String::from).collect::<Vec<_>>()).unwrap()
}

/// Some cells are split once, and one of them twice.
fn scattered_tree<F: Flow>(model: &F, mesh: &F::Mesh, first: u32) -> Tree {
    let mut splits = Splits::new(&Arc::new(model.roots(mesh)));
    splits.split(Part { root: first, depth: 1, at: [0; 2] });
    splits.split(Part { root: first + 6, depth: 0, at: [0; 2] });
    splits.tree()
}

fn for_each_scheme<C: Check>() {
    for (name, changes) in PROBLEMS.into_iter().chain(IN_PLANE) {
        let problem = load(name, changes);
        for degree in 0..=4 {
            let (method, name) =
                (Method::new(degree, Shocks::Viscosity), format!("{name} at degree {degree}"));
            match &problem.model {
                AnyModel::Line(model) => {
                    let [left, right] = model.domain;
                    let uneven = |face: u8| left + (right - left) * (f64::from(face) / 13.0).powf(1.1);
                    let mesh = Mesh::new((0..=13).map(uneven).collect()).unwrap();
                    C::run(|| model.residual(&mesh, method), &name);
                }
                AnyModel::Plane(model) => {
                    let mesh = model.mesh(21).unwrap();
                    let mesh = mesh.split(&scattered_tree(&**model, &mesh, 0)).unwrap();
                    C::run(|| model.residual(&mesh, method), &name);
                }
            }
        }
    }
}

/// Numbers between −1 and 1 without a pattern.
fn scattered(count: usize, seed: f64) -> Vec<f64> {
    (0..count).map(|index| ((index * index) as f64 * 0.7 + seed).sin()).collect()
}

fn moved(u: &[f64], distance: f64, direction: &[f64]) -> Vec<f64> {
    u.iter().zip(direction).map(|(u, change)| u + distance * change).collect()
}

/// The same at the nodes of a scheme. An entry that only fills a gap is zero.
fn direction(residual: &impl Semidiscrete, seed: f64) -> Vec<f64> {
    let masses = residual.masses();
    scattered(masses.len(), seed)
        .iter()
        .zip(masses)
        .map(|(value, &mass)| value * f64::from(mass > 0.0))
        .collect()
}

struct Tangent;

impl Check for Tangent {
    fn run<R: Semidiscrete>(residual: impl Fn() -> R, name: &str) {
        let mut residual = residual();
        let (mut point, mut jacobians, u) = (residual.point(), residual.jacobians(), residual.initial());
        let (change, weights, mut forwards, mut backwards) =
            (direction(&residual, 1.0), direction(&residual, 2.0), u.clone(), u.clone());
        residual.load(Step { start: 0.1, end: 0.2, ..Step::ANY });
        let [ahead, behind, _] = [1e-7, -1e-7, 0.0].map(|distance| {
            point.u = moved(&u, distance, &change);
            residual.evaluate(&mut point);
            point.rate.clone()
        });
        residual.linearise(&point, &mut jacobians, true);
        // A tangent stores the Jacobians, which the transpose then uses too.
        for _ in 0..2 {
            residual.transposed(&point, &mut jacobians, (&weights, None), &mut backwards);
            residual.tangent(&point, &mut jacobians, &change, &mut forwards);
            let gap = (dot(&forwards, &weights) - dot(&change, &backwards)) / dot_abs(&forwards, &weights);
            assert!(gap.abs() <= 1e-14, "{name}: {gap}");
        }
        let misfit = max_abs(&moved(&forwards, -0.5e7, &moved(&ahead, -1.0, &behind))) / max_abs(&forwards);
        assert!(misfit <= 1e-6, "{name}: {misfit}");
    }
}

#[test]
fn the_tangent_is_the_derivative_of_the_rate_and_the_transpose_is_its_transpose() {
    for_each_scheme::<Tangent>();
}

struct Dual;

impl Check for Dual {
    fn run<R: Semidiscrete>(residual: impl Fn() -> R, name: &str) {
        let mut integrator = Integrator::new(residual());
        let (start, direction) = (integrator.residual.initial(), direction(&integrator.residual, 3.0));
        integrator.begin(Step::ANY, &start);
        let k = 0.5 / integrator.limits().rate;
        let ends = [0.0, k, 4.0 * k, 4.5 * k, 5.5 * k];
        let steps = [0, 1, 2, 3].map(|n| Step {
            start: ends[n],
            end: ends[n + 1],
            stepping: [Stepping::Explicit, Stepping::Implicit][n % 2],
        });
        let mut run = |u: Vec<f64>| {
            let (mut states, mut goal) = (vec![u], 0.0);
            for (n, step) in steps.into_iter().enumerate() {
                let mut next = start.clone();
                integrator
                    .take(step, &states[n], None, &mut next)
                    .unwrap_or_else(|refusal| panic!("{name}: {refusal:?}"));
                goal += integrator.goals[0].value;
                states.push(next);
            }
            (goal + integrator.residual.final_goal(0, &states[steps.len()]).value, states)
        };
        let [(ahead, _), (behind, _), (_, states)] =
            [1e-6, -1e-6, 0.0].map(|distance| run(moved(&start, distance, &direction)));
        let mut sweep: Sweep<_> = Sweep::new(Integrator::new(residual()), states[steps.len()].clone(), None);
        for (step, start) in steps.into_iter().zip(&states).rev() {
            sweep.step_back(step, &integrator.residual.modal(start), &[]).unwrap();
        }
        let misfit = (dot(&sweep.duals[0], &direction) - (ahead - behind) / 2e-6)
            / dot_abs(&sweep.duals[0], &direction);
        assert!(misfit.abs() <= 1e-6, "{name}: {misfit}");
    }
}

#[test]
fn the_dual_is_the_goals_derivative_by_the_initial_state() {
    for_each_scheme::<Dual>();
}

fn check_transfer<F: Flow>(model: &F, method: Method, name: &str) {
    let unsplit = model.mesh(21).unwrap();
    let trees = [0, 3].map(|first| scattered_tree(model, &unsplit, first));
    let meshes = trees.each_ref().map(|tree| F::split(&unsplit, tree).unwrap());
    let ([old, new], transfer) = (
        meshes.each_ref().map(|mesh| model.residual(mesh, method)),
        Transfer::new(trees.each_ref(), method.degree),
    );
    let grounds = [&old, &new].map(Ground::of);
    let taken = |state: &[f64]| new.nodal(&transfer.state(grounds.each_ref(), &old.modal(state)));
    let (change, weights, offset) = (direction(&old, 1.0), direction(&new, 2.0), taken(&old.zeros()));
    let forwards = moved(&taken(&change), -1.0, &offset);
    let backwards = transfer.transposed([(&old, &grounds[0]), (&new, &grounds[1])], &weights);
    let gap = (dot(&forwards, &weights) - dot(&change, &backwards)) / dot_abs(&forwards, &weights);
    assert!(gap.abs() <= 1e-13, "{name}: {gap}");
    // The polynomials of two meshes give a curved wall areas that differ a little.
    let ([before, after], size) =
        ([dot(old.masses(), &change), dot(new.masses(), &forwards)], dot_abs(old.masses(), &change));
    let of_areas = (sum(old.masses()) - sum(new.masses())).abs();
    assert!(
        (before - after).abs() <= 1e-13 * size + 10.0 * of_areas && of_areas <= 1e-3 * size,
        "{name}: {before}, {after}"
    );
    let [before, after] = [&old, &new]
        .map(|own| moved(&vec![2.0; own.masses().len()], -1.0, &own.beds().unwrap_or(own.zeros())));
    assert!(max_abs(&moved(&taken(&before), -1.0, &after)) <= 1e-13 * max_abs(&after), "{name}");
}

#[test]
fn the_transfer_between_meshes_conserves_keeps_a_level_surface_and_has_its_transpose() {
    for (name, changes) in PROBLEMS.into_iter().chain(IN_PLANE) {
        let problem = load(name, changes);
        let methods = (0..=4).map(|degree| Method::new(degree, Shocks::Viscosity));
        for method in methods.filter(|&method| problem.model.fixes_mesh(method).is_none()) {
            with_model!(problem, |model| check_transfer(
                model,
                method,
                &format!("{name} at degree {}", method.degree)
            ));
        }
    }
}
