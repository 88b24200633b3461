//! The peak of a series that levels off behind a front.
//!
//! The dual of one instant is as narrow as the front, so its error terms do not fall with the cells. Any mean over the plateau is as
//! high as its peak, and has a smooth dual.

use slackwater_grid::reduce::range;
use std::f64::consts::FRAC_PI_2;

/// The share of a front's height that stays in the error bar of one instant, on any mesh.
const OF_FRONT: f64 = 5e-4;

pub struct Plateau {
    /// The indices of the values that its mean takes, with their weights.
    pub weights: Vec<(usize, f64)>,
    pub mean: f64,
    /// How far the true peak may lie above the true mean.
    pub doubt: f64,
}

/// The weights of a smooth mean over the times within `reach` of the `centre`.
fn window(times: &[f64], centre: f64, reach: f64) -> Vec<(usize, f64)> {
    let inside = times.partition_point(|&t| t <= centre - reach).max(1)
        ..times.partition_point(|&t| t < centre + reach).min(times.len() - 1);
    let weight = |index: usize| {
        (FRAC_PI_2 * (times[index] - centre) / reach).cos().powi(4) * (times[index + 1] - times[index - 1])
    };
    let total: f64 = inside.clone().map(weight).sum();
    inside.map(|index| (index, weight(index) / total)).collect()
}

/// The highest mean of this `reach` that lies within the run.
fn highest(times: &[f64], values: &[f64], reach: f64, peak: f64) -> Option<Plateau> {
    let [first, last] = [times[0] + reach, times[times.len() - 1] - reach];
    let centres =
        (0..).map(|index| last - 0.125 * reach * f64::from(index)).take_while(|&centre| centre >= first);
    let about = |centre: f64| {
        let weights = window(times, centre, reach);
        let mean: f64 = weights.iter().map(|&(index, weight)| weight * values[index]).sum();
        // The peak itself has been smoothed, though by less than the mean has.
        (!weights.is_empty()).then(|| Plateau { weights, mean, doubt: 2.0 * (peak - mean).abs() })
    };
    centres.filter_map(about).max_by(|a, b| a.mean.total_cmp(&b.mean))
}

/// The mean that leaves the narrowest bar, unless the `peak` itself does. The `values` have been smoothed over the time `width`.
pub fn find(times: &[f64], values: &[f64], width: f64, peak: f64) -> Option<Plateau> {
    let rise_from = |first: usize| {
        let [low, high] = range(&values[first..times.partition_point(|&t| t <= times[first] + 8.0 * width)]);
        high - low
    };
    let of_instant = OF_FRONT * (0..times.len()).map(rise_from).fold(0.0, f64::max);
    let (mut best, mut least) = (None, of_instant);
    // A window that reaches three times as far as a Gaussian's width is about as sharp.
    for wider in (1..).map(|doublings| 2f64.powi(doublings)).take_while(|_| of_instant > 0.0) {
        let plateau = highest(times, values, 3.0 * wider * width, peak);
        let Some(plateau) = plateau.filter(|plateau| plateau.doubt < least) else { break };
        if plateau.doubt + of_instant / wider < least {
            (least, best) = (plateau.doubt + of_instant / wider, Some(plateau));
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a series from 0 to 1 that has been smoothed over 0.002.
    fn plateau_of(series: impl Fn(f64) -> f64) -> Option<Plateau> {
        let times: Vec<f64> = slackwater_grid::divide(0.0, 1.0, 2000).collect();
        let values: Vec<f64> = times.iter().map(|&t| series(t)).collect();
        find(&times, &values, 0.002, range(&values)[1])
    }

    fn front(t: f64) -> f64 {
        0.5 + 0.5 * ((t - 0.3) / 0.002).tanh()
    }

    #[test]
    fn the_mean_over_a_plateau_leaves_out_its_ripples_and_counts_them_as_doubt() {
        let plateau = plateau_of(|t| front(t) * (1.0 + 1e-5 * (400.0 * t).sin())).unwrap();
        assert!((plateau.mean - 1.0).abs() < 1e-7 && plateau.weights.len() > 500);
        assert!((1e-5..3e-5).contains(&plateau.doubt));
    }

    #[test]
    fn a_crest_a_saw_tooth_and_a_spike_on_a_plateau_keep_their_instant() {
        assert!(plateau_of(|t| (3.0 * t).sin()).is_none());
        assert!(plateau_of(|t| front(t) * (1.3 - t)).is_none());
        assert!(plateau_of(|t| front(t) + 0.01 * (-((t - 0.6) / 0.01).powi(2)).exp()).is_none());
    }
}
