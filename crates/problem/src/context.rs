//! What the parts of a model on a line are read with: the law, the axes and the shape.

use crate::table::Extent;
use crate::vocabulary::{Names, Vocabulary};
use slackwater_data::{Axis, Field, Profile, STATE};
use slackwater_entry::Entry;
use slackwater_error::Result;
use slackwater_formula::Expr;
use slackwater_law::Law;
use slackwater_scheme::Further;

pub struct Context<'a> {
    pub words: Vocabulary<'a>,
    pub law: &'a dyn Law,
    /// Of x and of t.
    pub extents: &'a [Extent; 2],
    pub shape: Option<Profile>,
    /// The name and the formula of the shape, where it has one.
    pub shape_formula: Names,
}

impl Context<'_> {
    pub fn m(&self) -> usize {
        self.words.m()
    }

    pub fn quantity(&self, entry: &Entry, axis: Axis) -> Result<Profile> {
        self.words.quantities.read(entry, &self.extents[axis as usize])
    }

    /// The names of the state's variables, which no constant may have, and those that yield to a constant.
    pub fn state_names(&self) -> [Names; 2] {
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

    pub fn field_of(&self, entry: &Entry, formula: &Expr) -> Result<Field> {
        let is_plain =
            [Further::Depth, Further::Bed].iter().all(|further| !formula.uses(further.index(self.m())));
        let variables = if is_plain { self.m() } else { Further::Own.index(self.m()) - STATE };
        let spans = self.extents.each_ref().map(|extent| extent.span);
        Field::new(formula, variables, spans)
            .map_err(|cause| entry.error(cause.seen_from(self.words.origin())))
    }

    pub fn field(&self, entry: &Entry, t: Option<f64>) -> Result<Field> {
        self.field_of(entry, &self.words.state_formula(entry, t, &[])?)
    }
}
