//! A stored result, and the check that it answers the problem that is in its folder now.

use crate::layout::{ASIDE, ASIDE_SOURCE, Folder, PROBLEM, RESULT};
use slackwater_error::{Error, Result};
use slackwater_problem::Problem;
use slackwater_store::{EstimateFigures, Format, Outcome};

impl Folder {
    /// The problem that a result with this hash answers: the folder's own, or one that was changed from it for a run.
    fn problem_for(&self, hash: Option<&str>) -> Result<Option<Problem>> {
        let own = Problem::load(&self.join(PROBLEM), &[]);
        let own_hash = own.as_ref().map(|own| own.document.hash()).unwrap_or_default();
        if hash.is_none_or(|hash| hash == own_hash) {
            return own.map(Some);
        }
        let aside = self.join(ASIDE);
        let is_from_own =
            std::fs::read_to_string(aside.join(ASIDE_SOURCE)).is_ok_and(|source| source == own_hash);
        let changed = is_from_own.then(|| Problem::load(&aside.join(PROBLEM), &[]).ok()).flatten();
        match changed.filter(|changed| Some(&changed.document.hash()[..]) == hash) {
            None => own.map(|_| None),
            changed => Ok(changed),
        }
    }

    /// The result with its problem. None if there is no result, and an error if it is out of date.
    pub fn result(&self) -> Result<Option<(Outcome, Problem)>> {
        let text = std::fs::read_to_string(self.join(RESULT)).unwrap_or_default();
        let Ok(outcome) = serde_json::from_str::<Outcome>(&text) else { return Ok(None) };
        let stale = |what: &str| {
            Error::input(format!("its result is out of date, since {what} changed; run make in it"))
        };
        let problem = self
            .problem_for(outcome.problem_hash.as_deref())?
            .ok_or_else(|| stale("the problem or a table has"))?;
        // A user may have removed the levels to save room, which leaves the result as good as it was.
        for (number, stored) in outcome.levels.iter().enumerate() {
            let found =
                self.level(number).open(Format::Estimate).and_then(|file| file.figures::<EstimateFigures>());
            if found.is_ok_and(|found| {
                (found.value, found.error_bar)
                    != (stored.first.estimate.value, stored.first.estimate.error_bar)
            }) {
                return Err(stale(&format!("level {number} has")));
            }
        }
        if self.level(outcome.levels.len().saturating_sub(1)).first_stale(&problem)?.is_some() {
            return Err(stale("the problem or the files of its last level have"));
        }
        Ok(Some((outcome, problem)))
    }
}
