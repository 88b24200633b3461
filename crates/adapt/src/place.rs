//! From the wanted step k(t) to a time grid.

use slackwater_data::Profile;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::{MAX_STEPS, Step, Stepping, TimeGrid, round_up};

/// A span of time with the rate 1/k of the steps that it should hold. The rate stays finite in steady flow.
#[derive(Debug, Clone, Copy)]
pub struct Wish {
    pub span: Step,
    pub rate: f64,
}

pub fn count(wishes: &[Wish]) -> f64 {
    wishes.iter().map(|wish| wish.span.k() * wish.rate).sum()
}

pub fn check_count(wishes: &[Wish]) -> Result<()> {
    if count(wishes) <= MAX_STEPS as f64 {
        return Ok(());
    }
    let needed = brief(count(wishes));
    Err(Error::input(format!("this time tolerance and mesh need {needed} steps; the limit is {MAX_STEPS}")))
}

/// Each explicit or implicit stretch ends on a step, and so does each span that ends on one of the sorted `stops`.
pub fn steps(wishes: &[Wish], stops: &[f64]) -> Result<TimeGrid> {
    check_count(wishes)?;
    let is_stop = |t: f64| stops.binary_search_by(|stop| stop.total_cmp(&t)).is_ok();
    let mut times = TimeGrid::default();
    for stretch in wishes.chunk_by(|a, b| a.span.stepping == b.span.stepping && !is_stop(a.span.end)) {
        let (whole, last) = (count(stretch), stretch[stretch.len() - 1].span);
        let steps = round_up(whole);
        // A step ends wherever ∫ dt / k passes another share of the whole.
        let (mut passed, mut index) = (0.0, 0);
        for share in (1..steps).map(|i| whole * i as f64 / steps as f64) {
            while passed + count(&stretch[index..=index]) < share {
                passed += count(&stretch[index..=index]);
                index += 1;
            }
            let end = stretch[index].span.start + (share - passed) / stretch[index].rate;
            if times.end_time() < end && end < last.end {
                times.push(end, last.stepping);
            }
        }
        times.push(last.end, last.stepping);
    }
    Ok(times)
}

/// Halves the steps that `chosen` names, in rising order, until it names none.
pub fn halve(mut times: TimeGrid, chosen: impl Fn(&TimeGrid) -> Vec<usize>) -> TimeGrid {
    loop {
        let (mut chosen, mut halved) = (chosen(&times).into_iter().peekable(), TimeGrid::default());
        for (n, step) in times.steps().enumerate() {
            if chosen.next_if_eq(&n).is_some() && step.k() > 1e-12 * times.end_time() {
                halved.push(0.5 * (step.start + step.end), step.stepping);
            }
            halved.push(step.end, step.stepping);
        }
        if halved.count() == times.count() || halved.count() > MAX_STEPS {
            return times;
        }
        times = halved;
    }
}

/// The steps that are more than `ratio` times as long as a neighbour.
pub fn too_long(times: &TimeGrid, ratio: f64) -> Vec<usize> {
    let k = |n: usize| times.step(n.min(times.count() - 1)).k();
    (0..times.count())
        .filter(|&n| k(n) > (1.0 + 1e-9) * ratio * k(n.saturating_sub(1)).min(k(n + 1)))
        .collect()
}

/// The implicit steps over which these data are far from a straight line, beyond their noise.
pub fn bent(times: &TimeGrid, data: &Profile) -> Vec<usize> {
    /// As a share of the data's spread.
    const STRAIGHT: f64 = 4e-4;
    const SHORTEST: f64 = 1e-4;
    let most = (STRAIGHT * data.spread()).max(2.0 * data.noise());
    let is_bent = |step: Step| {
        step.stepping == Stepping::Implicit
            && step.k() > SHORTEST * times.end_time()
            && data.summary(step.start, step.end, 1).oscillation > most
    };
    (0..times.count()).filter(|&n| is_bent(times.step(n))).collect()
}

/// Lowers k(t) until its slope is at most `growth`, and cuts the spans at the sorted `stops`.
pub fn graded(wishes: &[Wish], growth: f64, stops: &[f64]) -> Vec<Wish> {
    let sweep = |k: &mut f64, wish: &Wish| {
        let entering = k.min(wish.rate.recip());
        *k = (entering + growth * wish.span.k()).min(wish.rate.recip());
        Some(entering)
    };
    let at_starts = wishes.iter().scan(f64::INFINITY, sweep);
    let at_ends: Vec<f64> = wishes.iter().rev().scan(f64::INFINITY, sweep).collect();
    let (mut pieces, mut stops) = (vec![], stops.iter().copied().peekable());
    for ((&Wish { span, rate }, at_start), at_end) in
        wishes.iter().zip(at_starts).zip(at_ends.into_iter().rev())
    {
        let k = |t: f64| {
            (at_start + growth * (t - span.start)).min(at_end + growth * (span.end - t)).min(rate.recip())
        };
        let level = k(span.start).min(k(span.end)) >= rate.recip();
        let mut start = span.start;
        while start < span.end {
            let reach =
                if level { span.end } else { (start + 0.5 * k(start)).max(start.next_up()).min(span.end) };
            let end = stops.next_if(|&stop| stop <= reach).unwrap_or(reach);
            pieces.push(Wish { span: Step { start, end, ..span }, rate: k(0.5 * (start + end)).recip() });
            start = end;
        }
    }
    pieces
}
