//! The names that formulas may use, and the parts of a model that are read alike in every dimension.

use crate::quantity::Quantities;
use crate::table::Extent;
use slackwater_data::{Axis, Panels, Profile};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::{Expr, Scope, is_reserved};
use slackwater_law::Input;
use slackwater_law::plane::{X, Y};
use slackwater_scheme::{Further, Gauge, Place, StateFormula, Statistic};

/// Each name with its formula.
pub type Names = Vec<(String, Expr)>;

pub struct Vocabulary<'a> {
    pub quantities: &'a Quantities<'a>,
    pub time: &'a Extent,
    pub constants: &'a Scope,
    pub dimensions: usize,
    /// The names of the conserved variables.
    pub variables: Vec<String>,
    /// The names of the state that no constant may have, and those that yield to a constant.
    pub names: [Names; 2],
}

/// Refuses values that fall below what an input allows.
pub fn check_range(entry: &Entry, input: &Input, [least, most]: [f64; 2]) -> Result<()> {
    // A depth that should be 0 may miss it by rounding.
    let slack = if input.least == 0.0 { 1e-14 * (most - least) } else { 0.0 };
    if least < input.least - slack {
        let demand = if input.least > 0.0 { "must be positive" } else { "must not be negative" };
        return Err(entry.error(format!("{demand}, but falls to {}", brief(least))));
    }
    Ok(())
}

impl Vocabulary<'_> {
    pub fn m(&self) -> usize {
        self.variables.len()
    }

    pub fn origin(&self) -> f64 {
        self.time.clock.origin
    }

    pub fn coordinates(&self) -> Names {
        [("x", X), ("y", Y)]
            .into_iter()
            .take(self.dimensions)
            .map(|(name, own)| (name.into(), Expr::variable(own)))
            .collect()
    }

    /// A formula in the coordinates, the elapsed time, the state and some `others`. A given `t` fixes the time.
    pub fn state_formula(&self, entry: &Entry, t: Option<f64>, others: &Scope) -> Result<Expr> {
        let [variables, yielding] = &self.names;
        let is_taken =
            |(name, _): &&(String, Expr)| self.constants.iter().any(|constant| constant.0 == *name);
        if let Some((name, _)) = variables.iter().find(is_taken) {
            return Err(
                entry.error(format!("`{name}` is a variable of this law, so no constant may have that name"))
            );
        }
        let time = [("t".into(), t.map_or(Expr::variable(Axis::T as usize), Expr::number))];
        let scope = [&self.coordinates(), &variables[..], &time, others, self.constants, yielding].concat();
        let formula = entry.with(&scope).optional(|entry| entry.formula(&[]))?.unwrap_or(Expr::number(0.0));
        Ok(formula.shifted(Axis::T as usize, self.origin()))
    }

    /// The profile of a formula in the elapsed time alone.
    pub fn in_time(&self, entry: &Entry, formula: &Expr) -> Result<Profile> {
        Profile::formula(formula, Axis::T, self.time.span)
            .map_err(|cause| entry.error(cause.seen_from(self.origin())))
    }

    /// A definition is read where it is used. This finds the faults of those that nothing uses, too.
    pub fn check_definitions(&self, section: &Entry) -> Result<()> {
        const MAX_DEFINITIONS: usize = 200;
        if section.value.is_some_and(|value| !value.is_table()) || section.names().len() > MAX_DEFINITIONS {
            return Err(section.error(format!("expected a section with up to {MAX_DEFINITIONS} formulas")));
        }
        let known = [&self.names.concat(), self.constants, &self.coordinates()].concat();
        for name in section.names() {
            if is_reserved(name) || name == "t" || known.iter().any(|(other, _)| other == name) {
                return Err(section.get(name).error("this name already has a meaning in formulas"));
            }
            self.state_formula(&section.get(name), None, &[])?;
        }
        Ok(())
    }

    /// The indices of the `inputs` that a table gives, each with its entry. It must give the `least` number of them, and
    /// `others` are its remaining keys.
    pub fn given<'e>(
        &self,
        table: &Entry<'e>,
        inputs: &[Input],
        least: usize,
        others: &[&str],
    ) -> Result<(Vec<usize>, Vec<Entry<'e>>)> {
        let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
        table.check_keys(&[&names[..], others].concat())?;
        let entries = names.iter().map(|name| self.quantities.located(table.get(name))).enumerate();
        let (given, entries): (Vec<usize>, _) =
            entries.filter(|(_, entry)| entry.value.is_some() || names.len() == 1).unzip();
        if given.len() < least {
            let wanted =
                if least > 1 { format!("a full state takes {least}") } else { "give at least one".into() };
            return Err(table.error(format!("too few values: {wanted} of `{}`", names.join("`, `"))));
        }
        Ok((given, entries))
    }

    /// The entry of each variable in a table of them. That of a scalar may stand for the table itself.
    pub fn by_variable<'e>(&self, entry: &Entry<'e>) -> Result<Vec<Entry<'e>>> {
        if self.m() == 1 && entry.get(&self.variables[0]).value.is_none() {
            return Ok(vec![entry.clone()]);
        }
        entry.check_keys(&self.variables.iter().map(String::as_str).collect::<Vec<_>>())?;
        Ok(self.variables.iter().map(|name| entry.get(name)).collect())
    }

    /// `place` reads its coordinates.
    pub fn gauge(&self, entry: &Entry, place: impl Fn(&Entry) -> Result<Place>) -> Result<Gauge> {
        entry.check_keys(&[&["x", "y"][..self.dimensions], &["peak", "integral", "observed"]].concat())?;
        let [peak, integral, observed] = ["peak", "integral", "observed"].map(|key| entry.get(key));
        let (statistic, formula) = match (peak.value, integral.value) {
            (Some(_), None) => (Statistic::Peak, peak),
            (None, Some(_)) => (Statistic::Integral, integral),
            _ => return Err(entry.error("give one of `peak` and `integral`")),
        };
        let (place, observed) =
            (place(entry)?, observed.optional(|entry| self.quantities.read(entry, self.time))?);
        let others: Vec<_> = observed
            .iter()
            .map(|_| ("observed".into(), Expr::variable(Further::Own.index(self.m()))))
            .collect();
        let expr = self.at_place(&self.state_formula(&formula, None, &others)?, place);
        let observed = observed.unwrap_or(Profile::constant(0.0));
        // A part may be undefined where a condition masks it.
        let parts: Vec<Profile> = expr
            .parts_in(1 << Axis::T as usize)
            .iter()
            .filter_map(|part| self.in_time(&formula, part).ok())
            .collect();
        let panels = Panels::union(parts.iter().chain([&observed]).map(Profile::panels));
        let edges = parts.iter().chain([&observed]).flat_map(Profile::jumps).collect();
        Ok(Gauge { place, statistic, formula: StateFormula::new(expr, self.m()), observed, panels, edges })
    }

    /// The formula at one place.
    pub fn at_place(&self, formula: &Expr, place: Place) -> Expr {
        let fixed = |variable: usize| {
            [X, Y][..self.dimensions].iter().position(|&own| own == variable).map(|axis| place[axis])
        };
        formula.substitute(&|variable| fixed(variable).map_or(Expr::variable(variable), Expr::number))
    }
}
