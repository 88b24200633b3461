//! The sections `[goal]` and `[goals]`.

use crate::context::Context;
use slackwater_data::{Axis, Profile};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_scheme::{Goal, Place};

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

/// A place on a line.
pub fn place(entry: &Entry, [left, right]: [f64; 2]) -> Result<Place> {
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
    Ok([x.clamp(left, right), 0.0])
}

/// The entries of a goal's parts, of which it must have one.
pub fn parts<'e>(section: &Entry<'e>) -> Result<[Entry<'e>; 6]> {
    let [parts @ .., _, _] = section.keys([
        "interior",
        "final",
        "left_flux",
        "right_flux",
        "outflux",
        "gauge",
        "tolerance",
        "order",
    ])?;
    if parts.iter().all(|part| part.value.is_none()) {
        return Err(section
            .error("is missing; give `interior`, `final`, `left_flux`, `right_flux`, `outflux` or `gauge`"));
    }
    let outflux = section.get("outflux");
    if outflux.value.is_some() && outflux.names().is_empty() {
        return Err(outflux.expected("boundaries with their weights, as { right = { h = 1 } }"));
    }
    Ok(parts)
}

impl Context<'_> {
    /// One weight for each variable's flux towards the right, from that itself or from the flux out of the side.
    fn weights(&self, side: usize, own: &Entry, outflux: &Entry) -> Result<Vec<Profile>> {
        let (entry, is_negated) = match (own.value, outflux.value) {
            (Some(_), Some(_)) => return Err(outflux.error("the goal already has a weight on this flux")),
            (_, given) => (if given.is_some() { outflux } else { own }, given.is_some() && side == 0),
        };
        let weight = |entry: &Entry| {
            let weight =
                entry.optional(|entry| self.quantity(entry, Axis::T))?.unwrap_or(Profile::constant(0.0));
            Ok(if is_negated { weight.negated(self.words.time.span) } else { weight })
        };
        self.words.by_variable(entry)?.iter().map(weight).collect()
    }

    pub fn goal(&self, section: &Entry) -> Result<Goal> {
        let [interior, at_end, left_flux, right_flux, outflux, gauge] = parts(section)?;
        let ([left, right], [domain, time]) = (outflux.keys(["left", "right"])?, self.extents);
        Ok(Goal {
            interior: self.field(&interior, None)?,
            at_end: self.field(&at_end, Some(self.words.origin() + time.span[1]))?,
            fluxes: [self.weights(0, &left_flux, &left)?, self.weights(1, &right_flux, &right)?],
            gauge: gauge
                .optional(|entry| self.words.gauge(entry, |entry| place(&entry.get("x"), domain.span)))?,
            clock: time.clock.clone(),
        })
    }
}
