use crate::bench::{Bench, assert_near, number};

#[test]
fn mass_is_conserved_on_an_uneven_mesh_with_mixed_steps() {
    let bench = Bench::new();
    let faces: Vec<f64> = (0..=30).map(|j| (f64::from(j) / 30.0).powf(1.5)).collect();
    let (times, theta) = ([0.0, 0.1, 0.4, 0.41, 40.0, 48.0], [0.0, 1.0, 0.0, 1.0, 1.0]);
    bench.write_datasets(
        "grid.h5",
        &[("x_faces", &[31], &faces), ("t", &[6], &times), ("theta", &[5], &theta)],
    );
    for law in [
        "scheme.flux=godunov",
        "scheme.flux=engquist-osher",
        "equation.kind=scalar;equation.flux=u*(1-u)*(2-u)",
    ] {
        for side in ["periodic", "wall"] {
            let changes =
                format!("{law};boundary.left={side};boundary.right={side};initial.u=0.3+0.3*sin(2*pi*x)");
            bench.json("forward problem.toml --grid grid.h5 -o forward.h5", &changes);
            for state in bench.read("forward.h5", "u").chunks(30) {
                assert_near(
                    state.iter().zip(faces.windows(2)).map(|(u, x)| u * (x[1] - x[0])).sum(),
                    0.3,
                    1e-12,
                );
            }
            // The unstable explicit steps were split, and the file says how.
            let used = bench.read("forward.h5", "t");
            assert!(used.len() > 6 && times.iter().all(|t| used.contains(t)));
        }
    }
}

#[test]
fn a_short_late_pulse_enters_still_water_whole() {
    for stepping in ["explicit", "implicit"] {
        let bench = Bench::new();
        let data = "initial.u=0;boundary.left.u=if(abs(t - 47.51) < 0.005, 1, 0);boundary.right=outflow";
        bench.forward(&format!("{data};scheme.stepping={stepping};scheme.steps=3"));
        assert_near(bench.read("forward.h5", "u").iter().rev().take(20).sum::<f64>() / 20.0, 0.005, 1e-12);
    }
}

#[test]
fn a_late_inflow_sets_the_step_from_the_start() {
    assert_eq!(
        Bench::new().forward("initial.u=0;boundary.left.u=t > 40;boundary.right=outflow")["steps"],
        1200
    );
}

#[test]
fn steady_flow_needs_no_newton_iteration() {
    let figures = Bench::new().forward(
        "boundary.left.u=1;scheme.flux=godunov;scheme.stepping=implicit;scheme.steps=7;goal.interior=u*x",
    );
    assert_eq!([&figures["implicit_steps"], &figures["newton_iterations"]], [7, 0]);
    assert_near(number(&figures, "goal"), -12.0, 1e-12);
}

#[test]
fn a_solution_that_stops_being_finite_fails_with_the_time_and_place() {
    Bench::new().fails(
        "forward problem.toml -o forward.h5",
        "initial.u=if(x > 0.5, 1e200, 0)",
        1,
        "at t = 0, x = 0.525",
    );
}

#[test]
fn a_sonic_point_opens_into_a_fan_under_either_flux() {
    for flux in ["godunov", "engquist-osher"] {
        for stepping in ["explicit", "implicit"] {
            // At t = 0.7 the traffic's fan is u = (1 − (x − 0.7) / t) / 2.
            let bench = Bench::with("traffic");
            bench.forward(&format!("scheme.flux={flux};scheme.stepping={stepping};domain.cells=200"));
            let u = bench.read("forward.h5", "u");
            for (j, u) in u[u.len() - 200..].iter().enumerate().skip(60) {
                assert_near(*u, 0.5 - ((j as f64 + 0.5) / 200.0 - 0.7) / 1.4, 0.02);
            }
        }
    }
}

#[test]
fn a_dry_state_takes_no_root_of_a_negative() {
    // Rain on a dry slope, with Chézy's law. By t = 4 the outflow equals the rain.
    let rain = "equation.flux=u^1.5;equation.source=if(x > 0.5, 2, 0);initial.u=0;boundary.left.u=0";
    for steps in ["scheme.cfl=0.8", "scheme.stepping=implicit;scheme.steps=40"] {
        let figures = Bench::with("traffic")
            .forward(&format!("{rain};{steps};domain.end_time=5;goal.right_flux=t > 4"));
        assert_near(number(&figures, "goal"), 1.0, 1e-6);
    }
}

#[test]
fn a_source_that_blows_up_or_is_undefined_fails_with_the_time_and_place() {
    let still = "initial.u=1;boundary.left=periodic;boundary.right=periodic;domain.end_time=2";
    for stepping in ["explicit", "implicit"] {
        for (source, cause) in [("u^2", "steps become too small"), ("max(log(u - t), -5) - 3", "at t = ")] {
            let changes = format!("{still};equation.source={source};scheme.stepping={stepping}");
            Bench::new().fails("forward problem.toml -o forward.h5", &changes, 1, cause);
        }
    }
}

#[test]
fn implicit_steps_converge_on_a_state_that_is_all_but_zero() {
    // The pulse leaves, so what has flowed out is f(0) T plus what it added to the inflow.
    let pulse = "initial.u=0;boundary.left.u=exp(-(t - 9)^2);domain.end_time=2000;scheme.stepping=implicit;scheme.steps=1000";
    for (flux, at_zero) in [("u", 0.0), ("u + 1", 1.0)] {
        for degree in [0, 1] {
            let figures = Bench::with("traffic")
                .forward(&format!("{pulse};equation.flux={flux};scheme.degree={degree}"));
            assert_eq!(figures["steps"], 1000);
            assert_near(number(&figures, "goal"), 2000.0 * at_zero + std::f64::consts::PI.sqrt(), 1e-8);
        }
    }
}
