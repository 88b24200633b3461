//! The sections `[goal]` and `[goals]`.

use crate::context::{Context, at_place};
use slackwater_data::{Axis, Panels, Profile};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::Expr;
use slackwater_scheme::{Further, Gauge, Goal, StateFormula, Statistic};

const MAX_GOALS: usize = 100;

/// The entry of each goal with its name, in their order. `[goal]` has no name.
pub fn entries<'a>(root: &Entry<'a>) -> Result<Vec<(Option<&'a str>, Entry<'a>)>> {
    let [single, several] = ["goal", "goals"].map(|name| root.get(name));
    match (single.value, several.value, several.names()) {
        (_, None, _) => Ok(vec![(None, single)]),
        (Some(_), ..) => Err(several.error("give [goal] or [goals.NAME], not both")),
        (_, _, names) if !(1..=MAX_GOALS).contains(&names.len()) => {
            Err(several.error(format!("expected from 1 to {MAX_GOALS} sections such as [goals.volume]")))
        }
        (_, _, mut names) => {
            if let Some(name) = names
                .iter()
                .find(|name| name.trim().is_empty() || name.contains(|c: char| c == '/' || c.is_control()))
            {
                return Err(several
                    .error(format!("{name:?} cannot name a goal, since that goes into the names of files")));
            }
            let order = |name: &&str| several.get(name).get("order").optional(Entry::number);
            names.iter().try_for_each(|name| order(name).map(drop))?;
            names.sort_by(|a, b| {
                let [a, b] = [a, b].map(|name| order(name).ok().flatten().unwrap_or(f64::INFINITY));
                a.total_cmp(&b)
            });
            Ok(names.into_iter().map(|name| (Some(name), several.get(name))).collect())
        }
    }
}

/// A place within the domain.
pub fn place(entry: &Entry, [left, right]: [f64; 2]) -> Result<f64> {
    let x = entry.number()?;
    // A derivative by a constant may move it a little.
    let slack = 1e-6 * left.abs().max(right.abs());
    if x < left - slack || x > right + slack {
        return Err(entry.error(format!(
            "{} lies outside the domain, which runs from {} to {}",
            brief(x),
            brief(left),
            brief(right)
        )));
    }
    Ok(x.clamp(left, right))
}

impl Context<'_> {
    /// One weight for each variable's flux.
    fn weights(&self, entry: &Entry) -> Result<Vec<Profile>> {
        let names = self.law.variables();
        let weight = |entry: &Entry| {
            Ok(entry.optional(|entry| self.quantity(entry, Axis::T))?.unwrap_or(Profile::constant(0.0)))
        };
        if names.len() == 1 && entry.get(&names[0]).value.is_none() {
            return Ok(vec![weight(entry)?]);
        }
        entry.check_keys(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        names.iter().map(|name| weight(&entry.get(name))).collect()
    }

    fn gauge(&self, entry: &Entry) -> Result<Gauge> {
        let [x, peak, integral, observed] = entry.keys(["x", "peak", "integral", "observed"])?;
        let (statistic, formula) = match (peak.value, integral.value) {
            (Some(_), None) => (Statistic::Peak, peak),
            (None, Some(_)) => (Statistic::Integral, integral),
            _ => return Err(entry.error("give one of `peak` and `integral`")),
        };
        let x = place(&x, self.extents[Axis::X as usize].span)?;
        let observed = observed.optional(|entry| self.quantity(entry, Axis::T))?;
        let others: Vec<_> = observed
            .iter()
            .map(|_| ("observed".into(), Expr::variable(Further::Own.index(self.m()))))
            .collect();
        let expr = at_place(&self.state_formula(&formula, None, &others)?, x);
        let observed = observed.unwrap_or(Profile::constant(0.0));
        // A part may be undefined where a condition masks it.
        let parts: Vec<Profile> = expr
            .parts_in(1 << Axis::T as usize)
            .iter()
            .filter_map(|part| self.in_time(&formula, part).ok())
            .collect();
        let panels = Panels::union(parts.iter().chain([&observed]).map(Profile::panels));
        Ok(Gauge { x, statistic, formula: StateFormula::new(expr, self.m()), observed, panels })
    }

    pub fn goal(&self, section: &Entry) -> Result<Goal> {
        let [interior, at_end, left_flux, right_flux, gauge, ..] =
            section.keys(["interior", "final", "left_flux", "right_flux", "gauge", "tolerance", "order"])?;
        if [&interior, &at_end, &left_flux, &right_flux, &gauge].iter().all(|part| part.value.is_none()) {
            return Err(
                section.error("is missing; give `interior`, `final`, `left_flux`, `right_flux` or `gauge`")
            );
        }
        let time = &self.extents[Axis::T as usize];
        Ok(Goal {
            interior: self.field(&interior, None)?,
            at_end: self.field(&at_end, Some(self.origin() + time.span[1]))?,
            fluxes: [self.weights(&left_flux)?, self.weights(&right_flux)?],
            gauge: gauge.optional(|entry| self.gauge(entry))?,
            clock: time.clock.clone(),
        })
    }
}
