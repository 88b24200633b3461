//! After each level: stop, or say what the next one is.

use crate::work::{MAX_WORK, work};
use slackwater_adapt::Costs;
use slackwater_bar::Bar;
use slackwater_data::Axis;
use slackwater_error::{Result, brief};
use slackwater_grid::TimeGrid;
use slackwater_problem::{DualMethod, Problem, Stop, Storage};
use slackwater_store::{EstimateFigures as Level, Outcome, Reader};

/// A study chooses no level that stores more than this many values of the solution, in 2 GB of files.
const MAX_STORED: f64 = 5e7;
const MAX_LEVELS: usize = 24;
/// The most that a trend lets one level refine by.
const MAX_JUMP: usize = 8;
/// The tolerance where none is given, relative to the value.
const DEFAULT_TOLERANCE: f64 = 1e-3;
/// η̄ below the tolerance means little while the terms that it cannot see are this much larger.
const MAX_BAR_PER_TOLERANCE: f64 = 10.0;
/// A part of the error below this share of the tolerance is not worth refining.
const NEGLIGIBLE: f64 = 0.02;

pub enum Decision {
    Stop(Outcome),
    /// `work` is that of the next level, and `last_work` what the last one is expected to take.
    Next {
        cells: usize,
        time_tolerance: f64,
        work: f64,
        last_work: f64,
    },
}

struct Steering<'a> {
    problem: &'a Problem,
    levels: &'a [Level],
    last: Level,
    bar: Bar,
    tolerance: Option<f64>,
}

/// `estimate` is the file of the last of the `levels`.
pub fn decide(problem: &Problem, levels: &[Level], estimate: &Reader) -> Result<Decision> {
    let (settings, last) = (&problem.settings.adapt, levels[levels.len() - 1]);
    // A value that cancels to nothing is no measure.
    let size = last.value.abs().max(DEFAULT_TOLERANCE * last.magnitude);
    let bar = slackwater_bar::of(levels);
    // Nor is one that is lost in rounding.
    let usual =
        if bar.is_rounding { bar.width.max(DEFAULT_TOLERANCE * size) } else { DEFAULT_TOLERANCE * size };
    let tolerance = settings.tolerance.or(settings.levels.is_none().then_some(usual));
    let steering = Steering { problem, levels, last, bar, tolerance };
    Ok(steering.finished().unwrap_or_else(|| steering.next(estimate)))
}

impl Steering<'_> {
    fn stop(&self, converged: bool, mut reason: String) -> Decision {
        if !self.last.resolved {
            reason += "; the grid does not resolve the data, so the error bar may be too small";
        } else if !converged && !self.bar.confirmed {
            reason += "; the levels do not confirm the error bar, so it may be too small";
        }
        let (value, error_bar, levels) = (self.last.value, self.bar.width, self.levels.to_vec());
        let problem_hash = Some(self.problem.document.hash());
        Decision::Stop(Outcome { value, error_bar, converged, reason, levels, problem_hash })
    }

    fn finished(&self) -> Option<Decision> {
        let (settings, Self { last, bar, .. }) = (&self.problem.settings.adapt, self);
        let listed_done = settings.levels.as_ref().is_some_and(|listed| listed.len() <= self.levels.len());
        let Some(tolerance) = self.tolerance else {
            return listed_done.then(|| self.stop(last.resolved, "the listed levels are done".into()));
        };
        let (measure, met) = match settings.stop {
            Stop::EtaBar => {
                ("eta_bar", last.eta_bar <= tolerance && last.error_bar <= MAX_BAR_PER_TOLERANCE * tolerance)
            }
            // Whoever lists a single level asks for that level's own bar.
            Stop::ErrorBar => (
                "the error bar",
                bar.width <= tolerance && (bar.confirmed || listed_done && self.levels.len() == 1),
            ),
        };
        if met && last.resolved {
            return Some(
                self.stop(true, format!("{measure} is below the tolerance of {}", brief(tolerance))),
            );
        }
        let reason = if listed_done {
            "the listed levels are done"
        } else if self.levels.iter().rev().take_while(|level| level.beyond_reach).count() >= 2 {
            "this scheme cannot vouch for such a flow; use degree 0 or the limiter"
        } else if bar.is_rounding {
            "what is left of the error is rounding, which no finer level reduces"
        } else if self.levels.len() >= MAX_LEVELS {
            "the error does not fall from level to level"
        } else {
            return None;
        };
        Some(self.stop(false, reason.into()))
    }

    /// By how much the next level should refine: a power of two.
    fn refinement(&self) -> usize {
        let Problem { model, settings, .. } = self.problem;
        let (Some(tolerance), Stop::ErrorBar) = (self.tolerance, settings.adapt.stop) else { return 2 };
        // No level counts until the mesh shows the data.
        let cells = self.last.forward.grid.cells;
        if settings.method.is_smooth() {
            let needed =
                slackwater_indicators::cells_needed(model, settings.method, cells, settings.adapt.max_cells);
            return needed.filter(|_| !settings.adapt.graded).map_or(2, |needed| (needed / cells).max(2));
        }
        let needed = model
            .data(Axis::X)
            .into_iter()
            .filter_map(|data| data.intervals_needed(model.domain, cells, settings.adapt.max_cells));
        // A graded mesh goes to them by itself.
        let to_resolve = if settings.adapt.graded { 1 } else { needed.max().unwrap_or(cells) / cells };
        // Even at the best order the tolerance is this far off. Stop one doubling short: the last one sharpens the bar.
        let to_converge = if self.bar.regular {
            (self.bar.width / tolerance).powf([0.5, 0.25][settings.method.degree.min(1)]) / 2.0
        } else {
            1.0
        };
        to_resolve.max(1 << (to_converge as usize).clamp(2, MAX_JUMP).ilog2())
    }

    /// The cells and the time tolerance of a level that is `refinement` times as fine.
    fn level(&self, refinement: usize) -> (usize, f64) {
        let (settings, first, last) = (&self.problem.settings.adapt, self.levels[0], self.last);
        let ([in_time, in_space], old_cells) = (last.parts(), last.forward.grid.cells);
        let negligible = NEGLIGIBLE * self.tolerance.unwrap_or(f64::INFINITY);
        let by_paper = settings.stop == Stop::EtaBar || settings.time_tolerance_factor.is_some();
        let keep_mesh = !by_paper && self.bar.confirmed && in_space < negligible.min(NEGLIGIBLE * in_time);
        let cells = match &settings.levels {
            Some(listed) => listed[self.levels.len()],
            None => old_cells * if keep_mesh { 1 } else { refinement },
        };
        let factor = (cells as f64 / old_cells as f64).max(refinement as f64);
        // The time error should fall as the space error is about to.
        let earlier = self.levels[self.levels.len().saturating_sub(2)];
        let observed = (earlier.parts()[1] / in_space).ln()
            / (old_cells as f64 / earlier.forward.grid.cells as f64).ln();
        let highest = self.problem.settings.method.time_order as f64;
        let order = if last.degree == 0 {
            1.0
        } else if in_space < NEGLIGIBLE * in_time {
            highest
        } else if observed.is_finite() {
            observed.clamp(1.0, highest)
        } else {
            2.0
        };
        let fall = factor.powf(order);
        let time_tolerance = if by_paper {
            settings.time_tolerance(first.eta_bar_k, first.forward.grid.cells, cells, last.degree)
        } else if last.eta_width.is_some() && last.forward.grid.implicit_steps == 0 {
            // Stable explicit steps of a smooth scheme are nearly always short enough.
            (in_time / fall).max(negligible.min(in_space / fall)).max(last.rounding)
        } else if !keep_mesh
            && in_time > 4.0 * in_space
            && 2 * last.forward.grid.implicit_steps > last.forward.grid.steps
        {
            // Long implicit steps lag behind the mesh. Explicit ones are tied to it anyway.
            in_space.max(in_time / 4.0) / fall
        } else {
            (in_time / fall).max(negligible.min(NEGLIGIBLE * last.eta_h.abs() / fall))
        };
        // Steady flow has no time error at all, but a tolerance must be positive.
        (cells, time_tolerance.max(1e-12 * first.error_bar).max(1e-13 * last.magnitude).max(1e-100))
    }

    fn is_affordable(&self, cells: usize, times: &TimeGrid) -> bool {
        let Problem { model, settings, .. } = self.problem;
        let stored = matches!(settings.dual, DualMethod::Refined(_) | DualMethod::HigherOrder)
            || settings.storage == Storage::Full;
        let values = cells as f64 * (times.count() * model.m * (settings.method.degree + 1)) as f64;
        settings.adapt.levels.is_some()
            || self.work(cells, times) <= MAX_WORK && !(stored && values > MAX_STORED)
    }

    fn work(&self, cells: usize, times: &TimeGrid) -> f64 {
        let Problem { model, settings, .. } = self.problem;
        work(self.problem, cells, Costs::of_method(settings.method, model.m).of(times))
    }

    /// How many times the next level's work the last one will take, if the bar goes on to fall at second order.
    fn still_to_grow(&self) -> f64 {
        let far_off =
            self.tolerance.filter(|_| self.bar.regular).map_or(1.0, |tolerance| self.bar.width / tolerance);
        4f64.powf((far_off.log(4.0).ceil() - 1.0).max(0.0))
    }

    /// The finest level up to the wanted one that stays within the limits.
    fn next(&self, estimate: &Reader) -> Decision {
        let settings = &self.problem.settings;
        let mut refinement = if settings.adapt.levels.is_some() { 2 } else { self.refinement() };
        loop {
            let (cells, time_tolerance) = self.level(refinement);
            let obstacle = if cells > settings.adapt.max_cells {
                format!("would have more than adapt.max_cells = {} cells", settings.adapt.max_cells)
            } else {
                match slackwater_adapt::plan(estimate, self.problem, Some(cells), Some(time_tolerance)) {
                    Ok((_, times)) if self.is_affordable(cells, &times) => {
                        let work = self.work(cells, &times);
                        return Decision::Next {
                            cells,
                            time_tolerance,
                            work,
                            last_work: work * self.still_to_grow(),
                        };
                    }
                    Ok((_, times)) => format!(
                        "would have {cells} cells × {} steps, which is more work than a study chooses",
                        times.count()
                    ),
                    Err(cause) => format!("cannot be planned: {cause}"),
                }
            };
            refinement /= 2;
            if refinement < 2 {
                return self.stop(false, format!("the next level {obstacle}"));
            }
        }
    }
}
