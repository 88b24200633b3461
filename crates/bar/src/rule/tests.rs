use super::*;

/// The bar and the error of the last of so many levels, whose values miss 1 by `error(h)`, with η̄_h = 10 h.
fn bar(count: i32, error: impl Fn(f64) -> f64, eta_bar_k: f64) -> (Bar, f64) {
    let level = |doublings: i32| {
        let h = 0.05 * 0.5f64.powi(doublings);
        let (eta_bar_h, eta_bar) = (10.0 * h, 10.0 * h + eta_bar_k);
        let (value, error_bar) = (1.0 + error(h), OF_ONE_LEVEL * eta_bar);
        Level {
            value,
            eta_bar_k,
            eta_bar_h,
            eta_bar,
            error_bar,
            resolved: true,
            degree: 2,
            ..Level::default()
        }
    };
    let levels: Vec<Level> = (0..count).map(level).collect();
    (of(&levels), (levels[levels.len() - 1].value - 1.0).abs())
}

/// A level whose η is all that of the shocks' width.
fn with_width((value, eta_bar): (f64, f64)) -> Level {
    let level = Level { value, eta_bar, eta_bar_h: eta_bar, resolved: true, degree: 2, ..Level::default() };
    Level { eta_h: eta_bar, eta_width: Some(eta_bar), error_bar: OF_ONE_LEVEL * eta_bar, ..level }
}

#[test]
fn an_error_of_any_regular_order_is_covered_and_one_of_second_order_sharply() {
    for order in [0.75, 1.0, 1.3, 1.7, 2.0, 3.0] {
        let (bar, error) = bar(4, |h| 0.2 * (20.0 * h).powf(order), 0.0);
        assert!(bar.confirmed && bar.regular && bar.width >= error, "{order}");
        assert!(order != 2.0 || bar.width < 5.0 * error);
    }
}

#[test]
fn two_values_that_agree_by_chance_do_not_shrink_the_bar() {
    for crossing in 1..400 {
        let (bar, error) = bar(4, |h| 40.0 * h * h * (1.0 - f64::from(crossing) * h), 0.0);
        assert!(bar.width >= error, "{crossing}");
    }
}

#[test]
fn values_that_turn_round_at_their_greatest_error_keep_a_wide_bar() {
    // From a shock tube, with the exact value at 0.
    let levels = [(0.149, 28.0), (-0.849, 16.0), (-0.744, 8.1)].map(with_width);
    assert!(of(&levels).width >= 0.744);
    // From a contact that stays at the edge of the goal's window.
    let levels = [(3.38, 60.1), (5.10, 34.6), (4.51, 18.0)].map(with_width);
    assert!(of(&levels).width >= 4.51);
}

#[test]
fn a_value_of_smooth_flow_that_is_right_by_chance_does_not_shrink_the_next_bar() {
    // From a wave that steepens, with the exact value at 0.
    let level = |figures| Level { degree: 4, eta_width: Some(0.0), ..with_width(figures) };
    let levels = [(202_200.0, 20_860.0), (117.8, 1029.0), (5.943, 2.63)].map(level);
    assert!(of(&levels).width >= 5.943);
}

#[test]
fn three_values_show_no_order_where_the_error_terms_cancel() {
    // From a shock tube and from a contact in traffic, with the exact values at 0.
    let cases = [
        ([(1.77, 97.4), (1.13, 47.7), (0.933, 19.4)], 8.65),
        ([(15.5, 23.0), (5.62, 5.99), (3.43, 2.56)], 1.58),
    ];
    for (figures, eta_h) in cases {
        let mut levels = figures.map(with_width);
        (levels[2].eta_h, levels[2].eta_width) = (eta_h, Some(eta_h));
        assert!(of(&levels).width >= levels[2].value);
    }
}

#[test]
fn three_values_show_no_order_where_they_converge_more_slowly_than_eta_bar() {
    // From a shock with a source, with the exact value at 0.
    let levels = [(2.52, 5.01), (1.52, 1.98), (1.0, 0.723)].map(with_width);
    assert!(of(&levels).width >= 1.0);
}

#[test]
fn three_values_whose_eta_bar_hardly_falls_keep_a_wide_bar() {
    // From a gauge in a shock tube, with the exact value at 0.
    let levels = [(2.86, 18.4), (-1.39, 9.11), (-2.45, 6.07)].map(with_width);
    assert!(of(&levels).width >= 2.45);
}

#[test]
fn a_flow_whose_goal_has_felt_a_width_is_not_taken_for_smooth() {
    // The mass flow through the throat of a nozzle with a shock, with the exact value at 0.
    let figures =
        [(-1.94, 2.7, -2.56), (1.45e-3, 5.7e-4, 0.0), (7.27e-7, 3.9e-7, 0.0), (4.57e-8, 1.9e-9, 0.0)];
    let levels = figures.map(|(value, eta_bar, width)| {
        let level =
            Level { value, eta_bar, eta_bar_h: eta_bar, resolved: true, degree: 2, ..Level::default() };
        Level { eta_width: Some(width), error_bar: OF_ONE_LEVEL * eta_bar, ..level }
    });
    assert!(of(&levels).width >= 4.57e-8);
}

#[test]
fn values_that_converge_fast_confirm_a_bar_although_eta_bar_is_too_small() {
    // The depth upstream of a free overfall, with the exact value at 0.
    let levels = [(1.16e-4, 1.6e-5), (2.18e-5, 3.1e-6), (2.05e-6, 2.9e-7)].map(|(value, eta_bar)| Level {
        value,
        eta_bar,
        eta_bar_h: eta_bar,
        error_bar: OF_ONE_LEVEL * eta_bar,
        resolved: true,
        degree: 2,
        ..Level::default()
    });
    assert!(!of(&levels[..2]).confirmed && of(&levels).confirmed && of(&levels).width >= 2.05e-6);
}

#[test]
fn a_smooth_value_is_not_trusted_to_converge_faster_than_the_solution() {
    // From a wave that is about to break, with a quadratic goal whose exact value is 0.
    let level =
        |(value, eta_bar): (f64, f64)| Level { degree: 4, eta_width: None, ..with_width((value, eta_bar)) };
    let levels = [(-39_606.0, 14_253.0), (-38.26, 83.9), (-1.016, 0.285)].map(level);
    assert!(of(&levels).confirmed && of(&levels).width >= 1.016);
}

#[test]
fn an_estimate_that_passes_through_zero_does_not_outrun_the_differences() {
    // From a fan and a contact in traffic, with the exact value at 0.
    let levels = [(8.42, 15.0), (3.46, 4.5), (1.51, 0.98), (0.693, 0.21)].map(with_width);
    assert!(of(&levels).width >= 0.693);
}

#[test]
fn a_width_whose_error_falls_below_first_order_leaves_a_part_in_the_value() {
    // From a shock tube whose goal sees the contact, with the exact value at 0.
    let levels = [(9.61, 180.0), (4.03, 97.2), (2.287, 53.3), (1.666, 29.4)].map(with_width);
    assert!(of(&levels).width >= 1.666);
}

#[test]
fn values_that_wander_far_below_eta_bar_keep_a_narrow_bar() {
    // From a shock tube, with the exact value at 0.
    let levels = [(0.0234, 70.0), (-0.0149, 37.0), (-0.0187, 19.0), (-0.0119, 10.0)].map(with_width);
    assert!((0.0119..0.2).contains(&of(&levels).width));
}

#[test]
fn values_of_degree_0_whose_differences_fall_faster_than_their_errors_are_covered() {
    // From a dam break on dry land with a graded start, with the exact value at 0.
    let levels = [(0.28, 2.8), (0.13, 1.7), (0.11, 1.0)].map(|(value, eta_bar)| Level {
        degree: 0,
        eta_width: Some(0.0),
        ..with_width((value, eta_bar))
    });
    assert!(of(&levels).width >= 0.11);
}

#[test]
fn a_slow_error_beneath_a_fast_one_is_covered_on_every_level() {
    for (count, size) in (5..10).flat_map(|count| (-40..40).map(move |size| (count, f64::from(size) / 400.0)))
    {
        let level = |doublings: i32| {
            let share = 0.56f64.powi(doublings);
            with_width((share * share + size * share, 3.0 * share))
        };
        let levels: Vec<Level> = (0..count).map(level).collect();
        assert!(of(&levels).width >= levels[levels.len() - 1].value.abs(), "{count} {size}");
    }
}

#[test]
fn a_part_that_was_not_refined_counts_in_full() {
    let (bar, error) = bar(4, |h| 5e-3 + h * h, 5e-3);
    assert!(bar.confirmed && bar.width >= error);
}

#[test]
fn one_level_or_a_value_that_leaves_its_bar_confirms_nothing() {
    assert!(!bar(1, |h| h, 0.0).0.confirmed);
    assert!(!bar(3, |h| 0.1 / h, 0.0).0.confirmed);
}

#[test]
fn five_levels_that_show_their_order_give_a_bar_of_under_three_errors() {
    for share in [0.25, 0.3, 0.35] {
        let level = |doublings: i32| with_width((f64::powi(share, doublings), 0.5f64.powi(doublings)));
        let levels: Vec<Level> = (0..5).map(level).collect();
        assert!((1.5..3.0).contains(&(of(&levels).width / levels[4].value)), "{share}");
    }
}

#[test]
fn differences_that_hardly_fall_widen_a_bar_whose_estimate_passes_through_zero() {
    // From a shock tube under gravity, with the exact value at 0.
    let levels = [(13.6, 27.0), (8.18, 10.6), (5.38, 3.89), (3.6, 1.21)].map(with_width);
    assert!(of(&levels).width >= 3.6);
}

#[test]
fn an_error_of_the_steps_that_falls_slowly_counts_as_often_as_their_order() {
    // From square waves at degree 4 with steps of order 3 and a quadratic goal, whose exact value is 0.
    let figures = [(99.6, 757.0, 8.74), (18.6, 451.0, 5.42), (12.1, 240.0, 3.98), (8.88, 127.0, 2.94)];
    let levels = figures.map(|(value, eta_bar, eta_k)| Level {
        eta_k,
        eta_bar_k: eta_k,
        time_order: 3,
        ..with_width((value, eta_bar))
    });
    assert!(of(&levels).width >= 8.88);
}

#[test]
fn a_difference_shows_no_trend_while_the_fronts_are_still_parting() {
    // From square waves with a quadratic goal and from a dam break, with the exact values at 0.
    let cases = [
        [(0.874, 2.87, 2.33), (0.28, 1.84, 0.573), (0.2455, 0.884, 0.036)],
        [(13.73, 636.0, 29.4), (7.17, 298.0, 0.69), (6.46, 145.0, 0.04)],
    ];
    for figures in cases {
        let levels = figures.map(|(value, eta_bar, unseen_h)| Level {
            unseen_h,
            error_bar: OF_ONE_LEVEL * eta_bar + unseen_h,
            ..with_width((value, eta_bar))
        });
        assert!(of(&levels).width >= levels[2].value);
    }
}
