use crate::target::{Record, Target};
use crate::*;
use proptest::prelude::*;
use slackwater_grid::Step;
use slackwater_grid::Stepping;

const EXPLICIT_RATE: f64 = 130.0;

fn records(end_time: f64, rhos: &[f64]) -> Vec<Record> {
    let old = TimeGrid::uniform(end_time, rhos.len(), Stepping::Explicit).unwrap();
    old.steps()
        .zip(rhos)
        .map(|(step, &rho)| Record { step, rho, blurred: 0.0, explicit_rate: EXPLICIT_RATE })
        .collect()
}

fn target(tolerance: f64, switch: f64) -> Target {
    Target {
        tolerance,
        switch,
        may_switch: switch > 0.0,
        growth: 0.3,
        steady: false,
        costs: Costs { order: 1.0, implicit: 16.0 },
    }
}

#[test]
fn steps_are_inverse_to_the_density_and_steady_flow_takes_none() {
    let steps = |rhos: [f64; 3]| density::steps(&records(3.0, &rhos), &target(3.0, 0.0), &[]).unwrap();
    assert_eq!(steps([2.0, 0.0, 4.0]).times(), [0.0, 0.5, 1.0, 2.25, 2.5, 2.75, 3.0]);
    assert_eq!(steps([0.0; 3]).times(), [0.0, 3.0]);
}

#[test]
fn optimal_steps_are_inverse_to_the_root_of_the_density() {
    // k = Tol / (√ρ ∫√ρ dt), with ∫√ρ dt = 4.
    let times = optimal::steps(&records(2.0, &[1.0, 9.0]), &target(4e-3, 0.0), &[], &[]).unwrap();
    for (n, k) in [(0, 1e-3), (times.count() - 1, 1e-3 / 3.0)] {
        assert!((times.step(n).k() / k - 1.0).abs() < 1e-3);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_mixed_grid_ends_exactly_and_keeps_explicit_steps_stable(
        digits in prop::collection::vec(-12.0..2.0f64, 1..40),
        jump in 0.01..0.69,
    ) {
        let records = records(0.7, &digits.iter().map(|digits| 10f64.powf(*digits)).collect::<Vec<_>>());
        let optimal = optimal::steps(&records, &target(1e-2, 6.5), &[jump], &[]).unwrap();
        let optimal = place::halve(optimal, |times| place::too_long(times, 2.0));
        prop_assert!(optimal.times().contains(&jump) && place::too_long(&optimal, 2.0).is_empty());
        let overlap = |a: Step, b: Step| (a.end.min(b.end) - a.start.max(b.start)).max(0.0);
        let error = |new: Step| records.iter().map(|old| overlap(old.step, new) * old.rho * new.k()).sum::<f64>();
        prop_assert!(optimal.steps().map(error).sum::<f64>() < 1.2e-2);
        for new in [optimal, density::steps(&records, &target(0.1, 6.5), &[]).unwrap()] {
            prop_assert_eq!(new.end_time(), 0.7);
            prop_assert!(new.steps().all(|step| step.k() > 0.0 && step.stepping.pick(step.k() * EXPLICIT_RATE < 1.0 + 1e-9, true)));
        }
    }
}
