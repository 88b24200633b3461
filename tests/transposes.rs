//! The linearisations of the smooth schemes, against each other and against finite differences.

use slackwater_adjoint::Sweep;
use slackwater_grid::reduce::{dot, dot_abs, max_abs};
use slackwater_grid::{Mesh, Step, Stepping};
use slackwater_problem::Problem;
use slackwater_scheme::{Initial, Integrator, Linearised, Method, Point, Residual, Shocks};
use std::path::Path;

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

fn for_each_scheme(check: impl Fn(&Problem, &Mesh, Method, &str)) {
    for (name, changes) in PROBLEMS {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../data/{name}/problem.toml"));
        let problem =
            Problem::load(&path, &changes.split(';').map(String::from).collect::<Vec<_>>()).unwrap();
        let [left, right] = problem.model.domain;
        let uneven = |face: u8| left + (right - left) * (f64::from(face) / 13.0).powf(1.1);
        let mesh = Mesh::new((0..=13).map(uneven).collect()).unwrap();
        for degree in 0..=4 {
            check(
                &problem,
                &mesh,
                Method::new(degree, Shocks::Viscosity),
                &format!("{name} at degree {degree}"),
            );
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

#[test]
fn the_tangent_is_the_derivative_of_the_rate_and_the_transpose_is_its_transpose() {
    for_each_scheme(|problem, mesh, method, name| {
        let mut residual = Residual::new(&problem.model, mesh, method, method.degree);
        let (mut point, mut jacobians) = (Point::new(&residual.space), Linearised::new(&residual.space));
        let (u, size) = (Initial::new(&residual.space, method).state, residual.space.size());
        let (change, weights, mut forwards, mut backwards) =
            (scattered(size, 1.0), scattered(size, 2.0), u.clone(), u.clone());
        residual.load(Step { start: 0.1, end: 0.2, ..Step::ANY });
        let [ahead, behind, _] = [1e-7, -1e-7, 0.0].map(|distance| {
            point.u = moved(&u, distance, &change);
            residual.evaluate(&mut point);
            point.rate.clone()
        });
        residual.linearise(&point, &mut jacobians);
        residual.tangent(&point, &mut jacobians, &change, &mut forwards);
        residual.transposed(&point, &mut jacobians, (&weights, None), &mut backwards);
        assert!(
            (dot(&forwards, &weights) - dot(&change, &backwards)).abs()
                <= 1e-14 * dot_abs(&forwards, &weights),
            "{name}"
        );
        let misfit = moved(&forwards, -0.5e7, &moved(&ahead, -1.0, &behind));
        assert!(
            max_abs(&misfit) <= 1e-6 * max_abs(&forwards),
            "{name}: {}",
            max_abs(&misfit) / max_abs(&forwards)
        );
    });
}

#[test]
fn the_dual_is_the_goals_derivative_by_the_initial_state() {
    for_each_scheme(|problem, mesh, method, name| {
        let mut integrator = Integrator::new(&problem.model, mesh, method);
        let start = Initial::new(&integrator.residual.space, method).state;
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
            goal += integrator.residual.final_goal(0, &states[steps.len()]).value;
            (goal, states.iter().map(|state| integrator.residual.space.modal(state)).collect::<Vec<_>>())
        };
        let direction = scattered(start.len(), 3.0);
        let [(ahead, _), (behind, _), (_, states)] =
            [1e-6, -1e-6, 0.0].map(|distance| run(moved(&start, distance, &direction)));
        let mut sweep = Sweep::new(&problem.model, mesh, method, &states[steps.len()], None);
        steps
            .into_iter()
            .zip(&states)
            .rev()
            .for_each(|(step, start)| sweep.step_back(step, start, &[]).unwrap());
        let misfit = (dot(&sweep.duals[0], &direction) - (ahead - behind) / 2e-6)
            / dot_abs(&sweep.duals[0], &direction);
        assert!(misfit.abs() <= 1e-6, "{name}: {misfit}");
    });
}
