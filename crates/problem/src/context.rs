//! What the parts of a model are read with: the law, the axes, and the names that formulas may use.

use crate::quantity::Quantities;
use crate::table::Extent;
use slackwater_data::{Axis, Field, Profile, STATE};
use slackwater_entry::Entry;
use slackwater_error::Result;
use slackwater_formula::{Expr, Scope};
use slackwater_law::Law;
use slackwater_scheme::Further;

pub struct Context<'a> {
    pub quantities: &'a Quantities<'a>,
    pub law: &'a dyn Law,
    /// Of x and of t.
    pub extents: [Extent; 2],
    pub shape: Option<Profile>,
    /// The name and the formula of the shape, where it has one.
    pub shape_formula: Vec<(String, Expr)>,
    pub constants: &'a Scope,
}

impl Context<'_> {
    pub fn m(&self) -> usize {
        self.law.variables().len()
    }

    pub fn origin(&self) -> f64 {
        self.extents[Axis::T as usize].clock.origin
    }

    pub fn quantity(&self, entry: &Entry, axis: Axis) -> Result<Profile> {
        self.quantities.read(entry, &self.extents[axis as usize])
    }

    /// The names of the state's variables, which no constant may have, and those that yield to a constant.
    pub fn state_names(&self) -> [Vec<(String, Expr)>; 2] {
        let (names, further) = (self.law.variables(), |which: Further| Expr::variable(which.index(self.m())));
        let conserved: Vec<Expr> = (0..names.len()).map(|i| Expr::variable(STATE + i)).collect();
        let mut own =
            [names.into_iter().zip(conserved.iter().cloned()).collect(), self.law.derived(&conserved)]
                .concat();
        if !self.law.balance().is_some_and(|law| law.lift() > 0.0) {
            return [own, self.shape_formula.clone()];
        }
        let is_channel = self.law.sections().is_some();
        let depth = if is_channel { further(Further::Depth) } else { conserved[0].clone() };
        own.extend(is_channel.then(|| ("h".into(), depth.clone())));
        let bed = match (&self.shape, self.shape_formula.first()) {
            (Some(_), Some((_, formula))) if !is_channel => formula.clone(),
            (Some(_), _) => further(Further::Bed),
            (None, _) => Expr::number(0.0),
        };
        [own, vec![("surface".into(), depth + bed.clone()), ("bed".into(), bed)]]
    }

    /// A formula in x, the elapsed time, the state and some `others`. A given `t` fixes the time.
    pub fn state_formula(&self, entry: &Entry, t: Option<f64>, others: &Scope) -> Result<Expr> {
        let [variables, yielding] = self.state_names();
        let is_taken =
            |(name, _): &&(String, Expr)| self.constants.iter().any(|constant| constant.0 == *name);
        if let Some((name, _)) = variables.iter().find(is_taken) {
            return Err(
                entry.error(format!("`{name}` is a variable of this law, so no constant may have that name"))
            );
        }
        let time = [("t".into(), t.map_or(Expr::variable(Axis::T as usize), Expr::number))];
        let scope = [&variables[..], &time, others, self.constants, &yielding].concat();
        let formula =
            entry.with(&scope).optional(|entry| entry.formula(&["x"]))?.unwrap_or(Expr::number(0.0));
        Ok(formula.shifted(Axis::T as usize, self.origin()))
    }

    pub fn field_of(&self, entry: &Entry, formula: &Expr) -> Result<Field> {
        let is_plain =
            [Further::Depth, Further::Bed].iter().all(|further| !formula.uses(further.index(self.m())));
        let variables = if is_plain { self.m() } else { Further::Own.index(self.m()) - STATE };
        let spans = self.extents.each_ref().map(|extent| extent.span);
        Field::new(formula, variables, spans).map_err(|cause| entry.error(cause.seen_from(self.origin())))
    }

    pub fn field(&self, entry: &Entry, t: Option<f64>) -> Result<Field> {
        self.field_of(entry, &self.state_formula(entry, t, &[])?)
    }

    /// The profile of a formula in the elapsed time alone.
    pub fn in_time(&self, entry: &Entry, formula: &Expr) -> Result<Profile> {
        let span = self.extents[Axis::T as usize].span;
        Profile::formula(formula, Axis::T, span).map_err(|cause| entry.error(cause.seen_from(self.origin())))
    }
}

/// The formula at one place.
pub fn at_place(formula: &Expr, x: f64) -> Expr {
    formula.substitute(&|variable| {
        if variable == Axis::X as usize { Expr::number(x) } else { Expr::variable(variable) }
    })
}
