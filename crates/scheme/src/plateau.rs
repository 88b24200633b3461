//! The peak of a series that levels off behind a front.
//!
//! The dual of one instant is as narrow as the front, so its error terms do not fall with the cells. Any mean over the plateau is as
//! high as its peak, and has a smooth dual.

use slackwater_grid::reduce::range;
use std::f64::consts::FRAC_PI_2;

/// The share of a front's height that stays in the error bar of one instant, on any mesh.
const OF_FRONT: f64 = 5e-4;
/// The ripples of a front are lower than this share of its height.
const RIPPLE: f64 = 0.01;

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

/// The highest mean of this `reach` that lies within the run, with its weights.
fn highest(times: &[f64], values: &[f64], reach: f64) -> Option<(f64, Vec<(usize, f64)>)> {
    let [first, last] = [times[0] + reach, times[times.len() - 1] - reach];
    let centres =
        (0..).map(|index| last - 0.125 * reach * f64::from(index)).take_while(|&centre| centre >= first);
    let windows = centres.map(|centre| window(times, centre, reach)).filter(|weights| !weights.is_empty());
    let mean =
        |weights: &[(usize, f64)]| weights.iter().map(|&(index, weight)| weight * values[index]).sum::<f64>();
    windows.map(|weights| (mean(&weights), weights)).max_by(|a, b| a.0.total_cmp(&b.0))
}

/// The mean that leaves the narrowest bar, unless the `peak` itself does. The `values` have been smoothed over the time `width`.
pub fn find(times: &[f64], values: &[f64], width: f64, peak: f64) -> Option<Plateau> {
    let rise_from = |first: usize| {
        let [low, high] = range(&values[first..times.partition_point(|&t| t <= times[first] + 8.0 * width)]);
        high - low
    };
    let front = (0..times.len()).map(rise_from).fold(0.0, f64::max);
    // A window that reaches three times as far as a Gaussian's width is about as sharp.
    let factors = (1..).map(|doublings| 2f64.powi(doublings)).take_while(|_| width * front > 0.0);
    let mut means: Vec<_> =
        factors.map_while(|wider| Some((wider, highest(times, values, 3.0 * wider * width)?))).collect();
    // What a jump or a shock sheds is as narrow as the cells, and as high on every mesh. The narrowest mean takes off more of that than
    // the next one, which it does at no crest. It leaves half the height of a true spike, so the doubt still holds that.
    let (crest, most) = match means[..] {
        [(_, (first, _)), (_, (second, _)), ..]
            if peak - first <= RIPPLE * front && first - second < 0.5 * (peak - first) =>
        {
            means.remove(0);
            (first, f64::INFINITY)
        }
        _ => (peak, OF_FRONT * front),
    };
    let with_bar = |(wider, (mean, weights)): (f64, (f64, _))| {
        // The crest itself has been smoothed, though by less than the mean has.
        let doubt = 2.0 * (crest - mean).abs();
        (doubt + OF_FRONT * front / wider, Plateau { weights, mean, doubt })
    };
    let (bar, plateau) = means.into_iter().map(with_bar).min_by(|a, b| a.0.total_cmp(&b.0))?;
    (bar < most).then_some(plateau)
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
        let plateau = plateau_of(|t| front(t) * (1.0 + 1e-5 * (100.0 * t).sin())).unwrap();
        assert!((plateau.mean - 1.0).abs() < 1e-7 && plateau.weights.len() > 500);
        assert!((1e-5..3e-5).contains(&plateau.doubt));
    }

    #[test]
    fn ringing_on_the_scale_of_the_cells_is_no_peak() {
        let ringing = |t: f64| 2e-3 * (1000.0 * t).sin() * (-((t - 0.4) / 0.03).powi(2)).exp();
        let plateau = plateau_of(|t| front(t) + ringing(t)).unwrap();
        assert!((plateau.mean - 1.0).abs() < 1e-6 && plateau.doubt < 1e-4);
    }

    #[test]
    fn a_crest_a_saw_tooth_and_a_spike_on_a_plateau_keep_their_instant() {
        assert!(plateau_of(|t| (3.0 * t).sin()).is_none());
        assert!(plateau_of(|t| front(t) * (1.3 - t)).is_none());
        assert!(plateau_of(|t| front(t) + 0.01 * (-((t - 0.6) / 0.01).powi(2)).exp()).is_none());
    }
}
