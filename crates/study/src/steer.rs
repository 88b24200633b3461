//! After each level: stop, or say what the next one is.

use crate::plane::may_refine_gently;
use crate::track::Track;
use crate::work::{max_work, work};
use slackwater_adapt::{Aims, Costs, OF_COARSE, Planned};
use slackwater_data::Axis;
use slackwater_error::Result;
use slackwater_grid::TimeGrid;
use slackwater_problem::{AnyModel, DualMethod, Meshing, Problem, Stop, Storage};
use slackwater_store::{GoalAnswer, LevelFigures, Outcome, Reader};

/// A study chooses no level that stores more than this many values of the solution, in 2 GB of files.
const MAX_STORED: f64 = 5e7;
const MAX_LEVELS: usize = 24;
/// The most that a trend lets one level refine by.
const MAX_JUMP: usize = 8;
/// A part of the error below this share of the tolerance is not worth refining.
const NEGLIGIBLE: f64 = 0.02;

pub enum Decision {
    Stop(Box<Outcome>),
    /// `work` is that of the next level, and `last_work` what the last one is expected to take.
    Next {
        aims: Aims,
        work: f64,
        last_work: f64,
    },
}

/// `estimate` is the file of the last of the `levels`. Also returns what they say of the first goal.
pub fn decide(
    problem: &Problem,
    levels: &[LevelFigures],
    estimate: &Reader,
) -> Result<(Decision, GoalAnswer)> {
    let tracks = (0..problem.model.goal_count())
        .map(|goal| Track::new(problem, levels, goal))
        .collect::<Result<Vec<_>>>()?;
    let open: Vec<Steering> =
        tracks.iter().filter(|track| !track.is_met()).map(|track| Steering { problem, track }).collect();
    let reason = match (&open[..], &tracks[..]) {
        ([], [only]) => only.success(),
        ([], _) => "each goal has met its tolerance".into(),
        ([first, ..], _) => {
            let hopeless = open.iter().map(Steering::hopeless).collect::<Option<Vec<_>>>();
            match hopeless
                .map_or_else(|| next(&open, &tracks, estimate), |mut reasons| Err(reasons.swap_remove(0)))
            {
                Ok(next) => return Ok((next, tracks[0].answer())),
                Err(reason) => reason + &first.track.caveat(),
            }
        }
    };
    let GoalAnswer { value, error_bar, gradient } = tracks[0].answer();
    let goals = tracks.iter().filter_map(|track| Some((track.name?.into(), track.answer()))).collect();
    let (converged, problem_hash) = (open.is_empty(), Some(problem.document.hash()));
    let outcome =
        Outcome { value, error_bar, converged, reason, goals, gradient, levels: levels.into(), problem_hash };
    Ok((Decision::Stop(Box::new(outcome)), tracks[0].answer()))
}

/// What one goal asks of the next level.
struct Steering<'a> {
    problem: &'a Problem,
    track: &'a Track<'a>,
}

impl Steering<'_> {
    /// Why no further level would meet the tolerance.
    fn hopeless(&self) -> Option<String> {
        let (Problem { model, settings, .. }, Track { levels, bar, .. }) = (self.problem, self.track);
        // The lowest degree is the last resort, so it goes on until its value has settled.
        let is_last_resort = settings.method.degree == 0 && !self.track.looks_accurate();
        if self.track.are_levels_done() {
            Some("the listed levels are done".into())
        } else if levels.iter().rev().take_while(|level| level.beyond_reach).count() >= 2 && !is_last_resort {
            let cause = model.obstacle(settings.method).unwrap_or(
                match settings.method.degree {
                    0 => "a wave of the system turns round where the medium jumps",
                    1 if !settings.method.is_smooth() => {
                        "it is a thin sheet on a slope; scheme.degree = 0 with scheme.shocks = \"none\" takes that"
                    }
                    _ => "it has a dry front, an unwanted jump, or a shock at an open end; degree 0 may do",
                },
            );
            Some(format!("this scheme cannot vouch for such a flow: {cause}"))
        } else if bar.is_rounding {
            Some("what is left of the error is rounding, which no finer level reduces".into())
        } else {
            (levels.len() >= MAX_LEVELS).then(|| "the error does not fall from level to level".into())
        }
    }

    /// By how much the next level should refine: a power of two.
    fn refinement(&self) -> usize {
        let Problem { model, settings, .. } = self.problem;
        let (Some(tolerance), Stop::ErrorBar) = (self.track.tolerance, settings.adapt.stop) else { return 2 };
        // No level counts until the mesh shows the data.
        let cells = self.track.last.forward.grid.resolution();
        let Some(model) = model.line().filter(|_| self.track.last.forward.grid.windows.is_none()) else {
            return 2;
        };
        if settings.method.is_smooth() {
            let needed =
                slackwater_indicators::cells_needed(model, settings.method, cells, settings.adapt.max_cells);
            return needed
                .filter(|_| settings.adapt.mesh != Meshing::Graded)
                .map_or(2, |needed| (needed / cells).max(2));
        }
        let needed = model
            .data(Axis::X)
            .into_iter()
            .filter_map(|data| data.intervals_needed(model.domain, cells, settings.adapt.max_cells));
        // A graded mesh goes to them by itself.
        let to_resolve =
            if settings.adapt.mesh == Meshing::Graded { 1 } else { needed.max().unwrap_or(cells) / cells };
        // Even at the best order the tolerance is this far off. Stop one doubling short: the last one sharpens the bar.
        let to_converge = if self.track.bar.regular {
            (self.track.bar.width / tolerance).powf([0.5, 0.25][settings.method.degree.min(1)]) / 2.0
        } else {
            1.0
        };
        to_resolve.max(1 << (to_converge as usize).clamp(2, MAX_JUMP).ilog2())
    }

    /// The cells and the time tolerance of a level that is `refinement` times as fine.
    fn level(&self, refinement: usize) -> (usize, f64) {
        let (settings, first, last) = (&self.problem.settings.adapt, self.track.levels[0], self.track.last);
        let ([in_time, in_space], old_cells) = (last.parts(), last.forward.grid.resolution());
        let dimensions = self.problem.model.dimensions();
        let negligible = NEGLIGIBLE * self.track.tolerance.unwrap_or(f64::INFINITY);
        let by_paper = settings.stop == Stop::EtaBar || settings.time_tolerance_factor.is_some();
        let keep_mesh =
            !by_paper && self.track.bar.confirmed && in_space < negligible.min(NEGLIGIBLE * in_time);
        let is_gentle = match (&self.problem.model, self.track.tolerance) {
            (AnyModel::Plane(model), Some(tolerance)) if !by_paper && last.forward.grid.windows.is_none() => {
                may_refine_gently(model, self.problem.settings.method, &last, tolerance)
            }
            _ => false,
        };
        let cells = match &settings.levels {
            Some(listed) => listed[self.track.levels.len()],
            None if is_gentle && !keep_mesh => 2 * old_cells,
            None => old_cells * if keep_mesh { 1 } else { refinement.pow(dimensions as u32) },
        };
        let factor =
            (cells as f64 / old_cells as f64).powf((dimensions as f64).recip()).max(refinement as f64);
        // The time error should fall as the space error is about to.
        let earlier = self.track.levels[self.track.levels.len().saturating_sub(2)];
        let observed = dimensions as f64 * (earlier.parts()[1] / in_space).ln()
            / (old_cells as f64 / earlier.forward.grid.resolution() as f64).ln();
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
            settings.time_tolerance(first.eta_bar_k, first.forward.grid.resolution(), cells, last.degree)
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
        let values = cells as f64 * (times.count() * model.m() * model.modes(settings.method.degree)) as f64;
        settings.adapt.levels.is_some()
            || self.work(cells, times) <= max_work(self.problem) && !(stored && values > MAX_STORED)
    }

    fn work(&self, cells: usize, times: &TimeGrid) -> f64 {
        let Problem { model, settings, .. } = self.problem;
        work(self.problem, cells, Costs::of_method(settings.method, &**model).of(times))
    }

    /// How many times the next level's work the last one will take, if the bar goes on to fall at second order.
    fn still_to_grow(&self) -> f64 {
        let far_off = self
            .track
            .tolerance
            .filter(|_| self.track.bar.regular)
            .map_or(1.0, |tolerance| self.track.bar.width / tolerance);
        // A local mesh doubles its steps, but hardly its cells.
        let growth: f64 = if self.problem.settings.adapt.mesh == Meshing::Local { 2.0 } else { 4.0 };
        growth.powf((far_off.log(4.0).ceil() - 1.0).max(0.0))
    }
}

/// The aims that serve all these goals. An estimate sums their errors, each on a scale of its own. So that sum must fall by the
/// greatest share that one of them asks for.
fn aims_for_all(open: &[Steering], tracks: &[Track], estimate: &Reader, refinement: usize) -> Result<Aims> {
    let (problem, wishes) = (
        open[0].problem,
        open.iter().map(|steering| (steering.level(refinement), steering.track.last.parts()[0])),
    );
    let (cells, share) = wishes.fold((0, f64::INFINITY), |all, ((cells, tolerance), now)| {
        (all.0.max(cells), all.1.min(tolerance / now))
    });
    let time_tolerance = match problem.model.goal_count() {
        1 => open[0].level(refinement).1,
        _ => (share.min(1e6) * slackwater_adapt::time_error(estimate, problem)?).max(1e-100),
    };
    let space_tolerance = (problem.settings.adapt.mesh == Meshing::Local).then(|| {
        let share = tracks.iter().map(Track::share_to_keep).fold(1.0, f64::min);
        slackwater_adapt::space_error(estimate, problem).map(|error| (OF_COARSE * share * error).max(1e-100))
    });
    Ok(Aims {
        cells: Some(cells),
        time_tolerance: Some(time_tolerance),
        space_tolerance: space_tolerance.transpose()?,
    })
}

/// The finest level up to the wanted one that stays within the limits, or why there is none.
fn next(open: &[Steering], tracks: &[Track], estimate: &Reader) -> std::result::Result<Decision, String> {
    let (problem, settings) = (open[0].problem, &open[0].problem.settings.adapt);
    let mut refinement =
        open.iter().filter(|_| settings.levels.is_none()).map(Steering::refinement).fold(2, usize::max);
    let too_many = format!("would have more than adapt.max_cells = {} cells", settings.max_cells);
    loop {
        let aims = aims_for_all(open, tracks, estimate, refinement).map_err(|cause| cause.to_string())?;
        let is_too_many =
            aims.cells > Some(settings.max_cells) && open[0].track.last.forward.grid.windows.is_none();
        let obstacle = match (!is_too_many).then(|| slackwater_adapt::plan(estimate, problem, aims, None)) {
            None => too_many.clone(),
            Some(Ok(Planned { most_cells, .. })) if most_cells > settings.max_cells => too_many.clone(),
            Some(Ok(Planned { most_cells, times, .. }))
                if slackwater_forward::check_limits(problem, most_cells, Some(&times)).is_err() =>
            {
                format!("would have {most_cells} cells, which need too much memory")
            }
            Some(Ok(Planned { figures, times, .. })) if open[0].is_affordable(figures.cells, &times) => {
                let work = open[0].work(figures.cells, &times);
                let last_work = work * open.iter().map(Steering::still_to_grow).fold(1.0, f64::max);
                return Ok(Decision::Next { aims, work, last_work });
            }
            Some(Ok(Planned { figures, .. })) => {
                format!(
                    "would have {} cells × {} steps, which is more work than a study chooses",
                    figures.cells, figures.steps
                )
            }
            Some(Err(cause)) => format!("cannot be planned: {cause}"),
        };
        refinement /= 2;
        if refinement < 2 {
            return Err(format!("the next level {obstacle}"));
        }
    }
}
