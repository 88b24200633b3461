//! One goal across the levels: its bar, and how far it is from its tolerance.

use indexmap::IndexMap;
use slackwater_bar::Bar;
use slackwater_error::{Error, Result, brief};
use slackwater_problem::{Problem, Stop};
use slackwater_store::{Answer, EstimateFigures as Level, GoalAnswer, LevelFigures};

/// The tolerance where none is given, relative to the value.
const DEFAULT_TOLERANCE: f64 = 1e-3;
/// η̄ below the tolerance means little while the terms that it cannot see are this much larger.
const MAX_BAR_PER_TOLERANCE: f64 = 10.0;

pub struct Track<'a> {
    problem: &'a Problem,
    pub name: Option<&'a str>,
    pub levels: Vec<Level>,
    pub last: Level,
    pub bar: Bar,
    pub tolerance: Option<f64>,
    gradient: IndexMap<String, Answer>,
    /// The first constant whose derivative is not yet accurate enough.
    open_constant: Option<&'a str>,
}

impl<'a> Track<'a> {
    pub fn new(problem: &'a Problem, levels: &[LevelFigures], goal: usize) -> Result<Self> {
        let (settings, own) =
            (&problem.settings, levels.iter().map(|level| level.goal(goal)).collect::<Option<Vec<_>>>());
        let own = own.ok_or_else(|| Error::input("an estimate lacks the figures of a goal"))?;
        let levels: Vec<Level> = own.iter().map(|figures| figures.estimate).collect();
        let (last, bar) = (levels[levels.len() - 1], slackwater_bar::of(&levels));
        // A value that cancels to nothing is no measure, and nor is one that is lost in rounding.
        let size = last.value.abs().max(DEFAULT_TOLERANCE * last.magnitude);
        let usual = (DEFAULT_TOLERANCE * size).max(if bar.is_rounding { bar.width } else { 0.0 });
        let tolerance = settings.goals[goal].tolerance.or(settings.adapt.levels.is_none().then_some(usual));
        let (mut gradient, mut open_constant) = (IndexMap::new(), None);
        for (name, value) in &settings.gradient.constants {
            let answer = slackwater_bar::of_derivative(&own, name);
            let answer = answer
                .ok_or_else(|| Error::input(format!("an estimate lacks the derivative by `{name}`")))?;
            // A derivative near zero is good enough once the constant's whole effect is as sure as the goal.
            let is_negligible = *value != 0.0
                && (answer.error_bar + answer.value.abs()) * value.abs() <= tolerance.unwrap_or(0.0);
            let scale =
                answer.value.abs().max(DEFAULT_TOLERANCE * own[own.len() - 1].gradient[name].magnitude);
            if answer.error_bar > settings.gradient.tolerance * scale && !is_negligible && !bar.is_rounding {
                open_constant.get_or_insert(name.as_str());
            }
            gradient.insert(name.clone(), answer);
        }
        Ok(Self {
            problem,
            name: settings.goals[goal].name.as_deref(),
            levels,
            last,
            bar,
            tolerance,
            gradient,
            open_constant,
        })
    }

    pub fn are_levels_done(&self) -> bool {
        self.problem.settings.adapt.levels.as_ref().is_some_and(|listed| listed.len() <= self.levels.len())
    }

    /// Whether the error is as small as it should be, if the last level is to be believed.
    pub fn looks_accurate(&self) -> bool {
        let (Self { last, bar, .. }, Some(tolerance)) = (self, self.tolerance) else {
            return self.are_levels_done();
        };
        match self.problem.settings.adapt.stop {
            Stop::EtaBar => last.eta_bar <= tolerance && last.error_bar <= MAX_BAR_PER_TOLERANCE * tolerance,
            Stop::ErrorBar => bar.width <= tolerance,
        }
    }

    pub fn is_met(&self) -> bool {
        // Whoever lists a single level asks for that level's own bar.
        let is_trusted = self.bar.confirmed
            || self.problem.settings.adapt.stop == Stop::EtaBar
            || self.are_levels_done() && self.levels.len() == 1;
        self.looks_accurate()
            && self.last.resolved
            && (self.tolerance.is_none() || is_trusted && self.open_constant.is_none())
    }

    /// The share of the last level's error in space that would meet the tolerance. The first difference must test
    /// nearly all cells, since nothing has confirmed their indicators yet. And a derivative has no indicators of its own.
    pub fn share_to_keep(&self) -> f64 {
        const UNGUIDED: f64 = 1e-3;
        let share = self.tolerance.map_or(UNGUIDED, |tolerance| tolerance / self.last.parts()[1]).min(1.0);
        let is_confirmed = self.levels.iter().rev().take_while(|level| level.resolved).count() > 1;
        if self.gradient.is_empty() && is_confirmed && self.last.forward.grid.windows.is_some() {
            share
        } else {
            UNGUIDED * share
        }
    }

    /// What has been met.
    pub fn success(&self) -> String {
        let measure =
            if self.problem.settings.adapt.stop == Stop::EtaBar { "eta_bar" } else { "the error bar" };
        self.tolerance.map_or("the listed levels are done".into(), |tolerance| {
            format!("{measure} is below the tolerance of {}", brief(tolerance))
        })
    }

    /// What a reader should know of an answer that has not met its tolerance.
    pub fn caveat(&self) -> String {
        let of_goal = self.name.map_or(String::new(), |name| format!(" of `{name}`"));
        match self.open_constant {
            _ if !self.last.resolved && self.last.front => {
                format!(
                    "; the error bar{of_goal} may be too small, since the goal hangs on thin water or the tip of a dry front"
                )
            }
            _ if !self.last.resolved => {
                format!("; the grid does not resolve the data, so the error bar{of_goal} may be too small")
            }
            _ if !self.bar.confirmed => {
                format!("; the levels do not confirm the error bar{of_goal}, so it may be too small")
            }
            Some(constant) if self.looks_accurate() => {
                format!("; the derivative{of_goal} by `{constant}` misses gradient.tolerance")
            }
            _ if self.name.is_some() => format!("; the error bar{of_goal} misses its tolerance"),
            _ => String::new(),
        }
    }

    pub fn answer(&self) -> GoalAnswer {
        GoalAnswer { value: self.last.value, error_bar: self.bar.width, gradient: self.gradient.clone() }
    }
}
