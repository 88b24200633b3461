use crate::burgers::Burgers;
use crate::euler::Euler;
use crate::hll::Speeds;
use crate::linear::Linear;
use crate::scalar::{Scalar, ScalarFlux};
use crate::shallow_water::ShallowWater;
use crate::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slackwater_formula::{Expr, parse};
use slackwater_grid::divide;

fn read(flux: &str) -> Expr {
    parse(flux, &[("u".into(), Expr::variable(0))]).unwrap()
}

fn face(law: &dyn Law, left: f64, right: f64) -> f64 {
    let mut flux = [0.0];
    law.numerical_flux(&[left], &[right], &mut flux);
    flux[0]
}

/// The definitions of the two fluxes, by brute force.
fn by_definition(flux: &Expr, kind: ScalarFlux, left: f64, right: f64) -> f64 {
    let path: Vec<f64> = divide(left, right, 20_000).map(|u| flux.at(&[u])).collect();
    let sign = (right - left).signum();
    match kind {
        ScalarFlux::Godunov => sign * path.iter().map(|f| sign * f).fold(f64::INFINITY, f64::min),
        ScalarFlux::EngquistOsher => {
            path[0] + path.windows(2).map(|f| sign * (sign * (f[1] - f[0])).min(0.0)).sum::<f64>()
        }
    }
}

#[test]
fn a_flux_that_is_undefined_below_zero_works_down_to_zero() {
    let law = Scalar::new(&read("u^1.5"), ScalarFlux::Godunov);
    assert_eq!([face(&law, 4.0, 0.0), face(&law, 0.0, 4.0), law.max_speed(&[&[0.0, 4.0]])], [8.0, 0.0, 3.0]);
    assert!(face(&law, 1.0, -1.0).is_nan() && face(&law, -1.0, 1.0).is_nan());
}

#[test]
fn the_fastest_wave_may_lie_between_the_states() {
    let buckley_leverett = Scalar::new(&read("u^2 / (u^2 + (1 - u)^2)"), ScalarFlux::Godunov);
    assert!((buckley_leverett.max_speed(&[&[0.0], &[1.0]]) - 2.0).abs() < 1e-12);
    assert!(buckley_leverett.max_speed(&[&[0.0, f64::NAN]]).is_nan());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 30, ..Default::default() })]

    #[test]
    fn fluxes_and_their_jacobians_match_the_definitions(pairs in prop::collection::vec((-2.0..2.0, -2.0..2.0), 3)) {
        for kind in [ScalarFlux::EngquistOsher, ScalarFlux::Godunov] {
            let mut laws: Vec<(Expr, Box<dyn Law>)> = vec![(read("u^2 / 2"), Box::new(Burgers(kind)))];
            for flux in ["-u", "u * (1 - u)", "u^3 - u", "sin(3 * u) + u / 2", "min(u, 1 - u)", "max(u, 0)"].map(read) {
                laws.push((flux.clone(), Box::new(Scalar::new(&flux, kind))));
            }
            for ((flux, law), &(l, r)) in laws.iter().flat_map(|law| pairs.iter().map(move |pair| (law, pair))) {
                let law = law.as_ref();
                prop_assert!((face(law, l, r) - by_definition(flux, kind, l, r)).abs() < 3e-4);
                let (mut by_left, mut by_right, e) = ([0.0], [0.0], 1e-7);
                law.numerical_jacobians(&[l], &[r], &mut by_left, &mut by_right);
                prop_assert!(((face(law, l + e, r) - face(law, l - e, r)) / (2.0 * e) - by_left[0]).abs() < 1e-6);
                prop_assert!(((face(law, l, r + e) - face(law, l, r - e)) / (2.0 * e) - by_right[0]).abs() < 1e-6);
            }
        }
    }
}

fn systems() -> Vec<Box<dyn Law>> {
    let mut laws: Vec<Box<dyn Law>> = vec![Box::new(Euler::<true> { gamma: 1.4, speeds: Speeds::Einfeldt })];
    for speeds in [Speeds::Einfeldt, Speeds::Rusanov] {
        laws.push(Box::new(Euler::<false> { gamma: 1.4, speeds }));
        laws.push(Box::new(ShallowWater::new(9.81, speeds)));
    }
    laws.push(Box::new(
        Linear::new(&[vec![0.5, 4.0, 0.0], vec![1.0, 0.5, 0.0], vec![1.0, 2.0, 0.0]]).unwrap(),
    ));
    laws
}

/// A physical state, from three numbers of which the first and the last are positive.
fn state(law: &dyn Law, (a, v, p): (f64, f64, f64)) -> Vec<f64> {
    [a, a * v, p + 0.5 * a * v * v][..law.variables().len()].into()
}

#[test]
fn a_jump_breaks_up_into_the_waves_of_its_riemann_problem() {
    let law = Euler::<false> { gamma: 1.4, speeds: Speeds::Einfeldt };
    let conserved = |[rho, v, p]: [f64; 3]| [rho, rho * v, p / 0.4 + 0.5 * rho * v * v];
    // The exact spreads of Sod's tube, and of a weak shock beside a strong one. Jumps so large leave an error of third order.
    for (left, right, exact) in [
        ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], [1.1129, 0.0, -1.1333]),
        ([2.056, 98.04, 25280.0], [0.9668, -10.85, 58970.0], [-113.57, 0.0, -18.52]),
    ] {
        let (left, right) = (conserved(left), conserved(right));
        let waves = break_up(&law, [&left, &right]);
        for (wave, exact) in waves.iter().zip(exact) {
            assert!((wave.spread - exact).abs() <= 0.15 * f64::abs(exact) + 1e-6, "{waves:?}");
        }
        for variable in 0..3 {
            let rise: f64 = waves.iter().map(|wave| wave.rise[variable]).sum();
            assert!((left[variable] + rise - right[variable]).abs() < 1e-9);
        }
    }
}

#[test]
fn matrices_of_any_scale_split_into_waves_and_others_are_refused() {
    for (rows, speed) in [
        ([[0.0, 2.2e9], [1e-3, 0.0]], 2.2e6f64.sqrt()),
        ([[2.0, 0.0], [0.0, 2.0]], 2.0),
        ([[0.0, 1.0], [1.0, 0.0]], 1.0),
        ([[0.0; 2]; 2], 0.0),
    ] {
        assert!((Linear::new(&rows.map(Vec::from)).unwrap().max_speed(&[]) - speed).abs() <= 1e-12 * speed);
    }
    for (rows, cause) in [
        ([[0.0, 1.0], [-1.0, 0.0]], "complex"),
        ([[1.0, 1.0], [0.0, 1.0]], "too few"),
        ([[3.0, 1.0], [-1.0, 1.0]], "too few"),
    ] {
        assert!(Linear::new(&rows.map(Vec::from)).err().unwrap().contains(cause));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 60, ..Default::default() })]

    #[test]
    fn a_system_is_consistent_and_its_jacobians_and_waves_are_exact(pair in prop::array::uniform2((0.1..3.0, -4.0..4.0, 0.1..3.0))) {
        for law in systems() {
            let [left, right] = pair.map(|numbers| state(law.as_ref(), numbers));
            let m = left.len();
            let face = |left: &[f64], right: &[f64]| {
                let mut flux = vec![0.0; m];
                law.numerical_flux(left, right, &mut flux);
                flux
            };
            let (mut flux, mut waves) = (vec![0.0; m], Waves::default());
            let [mut jacobian, mut by_left, mut by_right] = [(); 3].map(|()| vec![0.0; m * m]);
            law.flux(&left, &mut flux);
            law.jacobian(&left, &mut jacobian);
            law.waves(&left, &mut waves);
            law.numerical_jacobians(&left, &right, &mut by_left, &mut by_right);
            for (entry, (row, column)) in (0..m * m).map(|entry| (entry, (entry / m, entry % m))) {
                prop_assert!((face(&left, &left)[row] - flux[row]).abs() < 1e-12);
                let rebuilt: f64 = waves.fields().map(|(speed, right, left)| speed * right[row] * left[column]).sum();
                prop_assert!((rebuilt - jacobian[entry]).abs() < 1e-9);
                let moved = |state: &[f64], by: f64| (0..m).map(|i| state[i] + if i == column { by } else { 0.0 }).collect::<Vec<_>>();
                let quotient = |at: &dyn Fn(f64) -> Vec<f64>| (at(1e-7)[row] - at(-1e-7)[row]) / 2e-7;
                prop_assert!((quotient(&|by| face(&moved(&left, by), &right)) - by_left[entry]).abs() < 1e-5);
                prop_assert!((quotient(&|by| face(&left, &moved(&right, by))) - by_right[entry]).abs() < 1e-5);
            }
        }
    }
}
