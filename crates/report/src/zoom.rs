//! The times at which something happens in a run that is mostly quiet.

/// The flow is busy where it changes at more than this share of its fastest rate.
const BUSY: f64 = 0.02;
/// Busy times that are less than this share of the run apart belong together.
const GAP: f64 = 0.02;
/// A zoom is worth a plot if it shows less than this share of the run.
const NARROW: f64 = 0.4;
const MOST: usize = 2;

/// The spans with the greatest changes, in the order of time. `changes` holds that from each of the `times` to the next.
fn busy(times: &[f64], changes: &[f64]) -> Vec<[f64; 2]> {
    let (end, rate) =
        (times[times.len() - 1], |index: usize| changes[index] / (times[index + 1] - times[index]));
    let fastest = (0..changes.len()).map(rate).fold(0.0, f64::max);
    let mut spans: Vec<([f64; 2], f64)> = vec![];
    for index in (0..changes.len()).filter(|&index| rate(index) > BUSY * fastest) {
        match spans.last_mut().filter(|([_, until], _)| times[index] - until < GAP * end) {
            Some(([_, until], change)) => (*until, *change) = (times[index + 1], *change + changes[index]),
            None => spans.push(([times[index], times[index + 1]], changes[index])),
        }
    }
    let whole: f64 = changes.iter().sum();
    spans.sort_by(|a, b| b.1.total_cmp(&a.1));
    let widened = |([from, to], _): &([f64; 2], f64)| {
        [(from - 0.2 * (to - from)).max(0.0), (to + 0.4 * (to - from)).min(end)]
    };
    let mut shown: Vec<_> =
        spans.iter().take(MOST).filter(|(_, change)| *change > 0.1 * whole).map(widened).collect();
    shown.retain(|[from, to]| to - from < NARROW * end);
    shown.sort_by(|a, b| a[0].total_cmp(&b[0]));
    shown
}

/// The same from the values of some quantities at each time. Changes within rounding are none.
pub fn of_rows(times: &[f64], rows: &[Vec<f64>]) -> Vec<[f64; 2]> {
    let change = |pair: &[Vec<f64>]| {
        pair[0]
            .iter()
            .zip(&pair[1])
            .map(|(before, after)| ((after - before).abs() - 1e-9 * after.abs()).max(0.0))
            .sum()
    };
    busy(times, &rows.windows(2).map(change).collect::<Vec<f64>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn zooms(flow: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
        let times: Vec<f64> = (0..=1000).map(f64::from).collect();
        of_rows(&times, &times.iter().map(|&t| vec![flow(t)]).collect::<Vec<_>>())
    }

    #[test]
    fn each_pulse_of_a_quiet_run_gets_a_zoom_and_a_busy_or_a_steady_run_gets_none() {
        let pulse = |t: f64, peak: f64| (-(t - peak).powi(2) / 25.0).exp();
        let [first, second] = zooms(|t| pulse(t, 200.0) + 2.0 * pulse(t, 700.0))[..] else { panic!() };
        assert!((150.0..190.0).contains(&first[0]) && (710.0..750.0).contains(&second[1]));
        assert!(zooms(|t| (t / 30.0).sin()).is_empty() && zooms(|t| 1.0 + 1e-14 * pulse(t, 9.0)).is_empty());
    }
}
