//! From level to level, until the result is published.

use crate::make::Make;
use crate::steer::{Decision, decide};
use slackwater_error::{Error, Result, plus_minus};
use slackwater_folder::{Held, REPORT, RESULT};
use slackwater_problem::Problem;
use slackwater_store::{Format, Outcome, replace_if_changed};
use std::io::Write;

/// A limit on the work of a level, beyond which a method gives way to another.
#[derive(Clone, Copy)]
pub enum Budget {
    Unlimited,
    EachLevel(f64),
    /// On the level that is expected to meet the tolerance.
    LastLevel(f64),
}

pub enum End {
    Published(Box<Outcome>),
    /// With the work that exceeds the budget.
    TooDear(f64),
}

impl End {
    pub fn outcome(self) -> Result<Outcome> {
        match self {
            Self::Published(outcome) => Ok(*outcome),
            Self::TooDear(_) => Err(Error::failed("the next level exceeds the study's budget")),
        }
    }
}

pub struct Chain<'a> {
    pub held: &'a Held,
    pub problem: &'a Problem,
}

impl Chain<'_> {
    /// Makes whatever is missing or out of date, unless a level would exceed the budget.
    pub fn run(&self, make: &Make, mut budget: Budget) -> Result<End> {
        self.held.keep_inputs(self.problem)?;
        self.held.stamp(self.problem)?;
        let mut number = 0;
        loop {
            self.complete(number, make)?;
            let (decision, line) = self.steer(number)?;
            if make.is_verbose() {
                writeln!(std::io::stdout(), "{line}").ok();
            }
            let too_dear = match (decision, budget) {
                (Decision::Stop(outcome), _) => return Ok(End::Published(outcome)),
                (Decision::Next { work, .. }, Budget::EachLevel(most)) if work > most => Some(work),
                (Decision::Next { last_work, .. }, Budget::LastLevel(most)) if last_work > most => {
                    Some(last_work)
                }
                _ => None,
            };
            number += 1;
            match too_dear {
                // An earlier run has decided to go on.
                Some(_) if self.held.folder.level(number).path.exists() => budget = Budget::Unlimited,
                Some(work) => return Ok(End::TooDear(work)),
                None => {}
            }
        }
    }

    /// Removes what no longer follows from its sources, and says whether there was any.
    fn discard_stale(&self, number: usize) -> Result<bool> {
        let level = self.held.folder.level(number);
        let Some(first) = level.first_stale(self.problem)? else { return Ok(false) };
        self.held.withdraw()?;
        level.discard_from(first).map(|()| true)
    }

    fn complete(&self, number: usize, make: &Make) -> Result<()> {
        let level = self.held.folder.level(number);
        let is_new = !level.path.exists();
        self.discard_stale(number)?;
        if !level.file(Format::Estimate).exists() {
            self.held.withdraw()?;
        }
        make.level(number)?;
        // make goes by the times of files, so it may have remade one and left another that depends on it.
        if !is_new && self.discard_stale(number)? {
            make.level(number)?;
        }
        Ok(())
    }

    /// Writes down what follows a level. After the last one it publishes the result. Also returns a line that sums the level up.
    pub fn steer(&self, number: usize) -> Result<(Decision, String)> {
        let Self { held, problem } = self;
        let open = |number: usize| held.folder.level(number).open(Format::Estimate);
        let levels = (0..=number).map(|number| open(number)?.figures()).collect::<Result<Vec<_>>>()?;
        let (decision, answer) = decide(problem, &levels, &open(number)?)?;
        match &decision {
            Decision::Next { aims, .. } => {
                held.set_next(number, &format!("{aims}\n"))?;
            }
            Decision::Stop(outcome) => {
                held.set_next(number, "")?;
                held.discard_levels(number + 1)?;
                self.publish(outcome)?;
            }
        }
        let last = levels[number].first.estimate;
        let warning = if last.resolved { "" } else { ", not yet resolved" };
        Ok((
            decision,
            format!(
                "level {number}: {} on {}{warning}",
                plus_minus(answer.value, answer.error_bar),
                last.forward.grid
            ),
        ))
    }

    fn publish(&self, outcome: &Outcome) -> Result<()> {
        let Self { held, problem } = self;
        let text = serde_json::to_string_pretty(outcome).map_err(Error::system)? + "\n";
        let [result, report] = [RESULT, REPORT].map(|name| held.folder.join(name));
        if report.exists() && std::fs::read(&result).is_ok_and(|old| old == text.as_bytes()) {
            return Ok(());
        }
        held.withdraw()?;
        let gauges = slackwater_report::Gauges::of_last_level(&held.folder, outcome, problem)?;
        gauges.as_ref().map_or(Ok(()), |gauges| held.write_gauges(gauges.csv()?))?;
        replace_if_changed(&result, &text)?;
        slackwater_report::of_study(&held.folder, outcome, problem, gauges.as_ref(), &report).map(drop)
    }
}
