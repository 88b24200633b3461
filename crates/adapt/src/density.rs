//! The paper's rule, k(t) = Tol / (T ρ) with ρ = η̄_k^n / k_n, which evens out the error density.
//!
//! It is written for the rate 1/k, the steps per unit of time, which stays finite in steady flow.

use slackwater_error::{Error, Result, brief};
use slackwater_grid::{MAX_STEPS, Step, Stepping, TimeGrid, round_up};

pub struct Target {
    pub tolerance: f64,
    /// Where the rule asks for more than `switch_rate`, explicit steps at `explicit_rate` take over.
    pub switch_rate: f64,
    pub explicit_rate: f64,
}

pub fn steps(old: &TimeGrid, densities: &[f64], target: &Target) -> Result<TimeGrid> {
    let wish = |(step, &density): (Step, &f64)| {
        let rate =
            if density == 0.0 { 0.0 } else { old.end_time() * density / (step.k() * target.tolerance) };
        let stepping = if rate > target.switch_rate { Stepping::Explicit } else { Stepping::Implicit };
        (Step { stepping, ..step }, step.k() * stepping.pick(target.explicit_rate, rate))
    };
    // Each old step, with the number of new steps that it should hold.
    let wishes: Vec<(Step, f64)> = old.steps().zip(densities).map(wish).collect();
    let total = |wishes: &[(Step, f64)]| wishes.iter().map(|wish| wish.1).sum::<f64>();
    if total(&wishes) > MAX_STEPS as f64 {
        let needed = brief(total(&wishes));
        return Err(Error::input(format!(
            "this time tolerance and mesh need {needed} steps; the limit is {MAX_STEPS}"
        )));
    }
    let mut times = TimeGrid::default();
    for stretch in wishes.chunk_by(|a, b| a.0.stepping == b.0.stepping) {
        let (whole, last) = (total(stretch), stretch[stretch.len() - 1].0);
        let count = round_up(whole);
        // A step ends wherever ∫ dt / k passes another share of the whole.
        let (mut passed, mut index) = (0.0, 0);
        for share in (1..count).map(|i| whole * i as f64 / count as f64) {
            while passed + stretch[index].1 < share {
                passed += stretch[index].1;
                index += 1;
            }
            let (step, wanted) = stretch[index];
            let end = step.start + step.k() * (share - passed) / wanted;
            if times.end_time() < end && end < last.end {
                times.push(end, last.stepping);
            }
        }
        times.push(last.end, last.stepping);
    }
    Ok(times)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn steps_are_inverse_to_the_density_and_steady_flow_takes_none() {
        let old = TimeGrid::uniform(3.0, 3, Stepping::Explicit).unwrap();
        let target = Target { tolerance: 3.0, switch_rate: f64::INFINITY, explicit_rate: 0.0 };
        assert_eq!(
            steps(&old, &[2.0, 0.0, 4.0], &target).unwrap().times(),
            [0.0, 0.5, 1.0, 2.25, 2.5, 2.75, 3.0]
        );
        assert_eq!(steps(&old, &[0.0; 3], &target).unwrap().times(), [0.0, 3.0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_mixed_grid_ends_exactly_and_keeps_explicit_steps_stable(digits in prop::collection::vec(-12.0..2.0f64, 1..40)) {
            let densities: Vec<f64> = digits.iter().map(|digits| 10f64.powf(*digits)).collect();
            let old = TimeGrid::uniform(0.7, densities.len(), Stepping::Explicit).unwrap();
            let new = steps(&old, &densities, &Target { tolerance: 0.1, switch_rate: 20.0, explicit_rate: 130.0 }).unwrap();
            prop_assert_eq!(new.end_time(), 0.7);
            prop_assert!(new.steps().all(|step| step.k() > 0.0 && step.stepping.pick(step.k() * 130.0 < 1.0 + 1e-9, true)));
        }
    }
}
