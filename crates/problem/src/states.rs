//! The sections `[initial]` and `[boundary]`.

use crate::context::Context;
use crate::vocabulary::check_range;
use slackwater_data::{Axis, Profile, STATE};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::Expr;
use slackwater_law::Condition;
use slackwater_scheme::{Boundary, Data, Further, MAX_VALUES, Relation, StateFormula};
use toml::Value;

#[derive(Clone, Copy)]
enum Word {
    Outflow,
    Periodic,
    Wall,
    NormalDepth,
}

impl Context<'_> {
    /// What [`crate::vocabulary::Vocabulary::given`] finds, if the law takes it on this side.
    fn given<'e>(
        &self,
        table: &Entry<'e>,
        least: usize,
        inwards: f64,
        others: &[&str],
    ) -> Result<(Vec<usize>, Vec<Entry<'e>>)> {
        let (given, entries) = self.words.given(table, &self.law.inputs(), least, others)?;
        self.law.check(Condition::Given(&given, &[]), inwards).map_err(|cause| table.error(cause))?;
        Ok((given, entries))
    }

    pub fn initial(&self, section: &Entry) -> Result<Data> {
        let (given, entries) = self.given(section, self.m(), 1.0, &["steady"])?;
        let (inputs, scope) = (self.law.inputs(), [self.words.constants, &self.shape_formula].concat());
        let read = |(&input, entry): (&usize, &Entry)| {
            let profile = self.quantity(&entry.with(&scope), Axis::X)?;
            check_range(entry, &inputs[input], profile.range()).map(|()| profile)
        };
        Ok(Data {
            profiles: given.iter().zip(&entries).map(read).collect::<Result<_>>()?,
            given,
            relations: vec![],
        })
    }

    fn curve(&self, entry: &Entry, x: f64) -> Result<Relation> {
        let of = entry.get("of");
        let formula = self.words.at_place(&self.words.state_formula(&of, None, &[])?, [x, 0.0]);
        if formula.uses(Axis::T as usize) || formula.as_number().is_some() {
            return Err(of.expected("a variable of the state such as \"surface\", or a formula in those"));
        }
        let (table, span) = self.words.quantities.curve(entry, of.text()?)?;
        Ok(Relation::Curve { of: StateFormula::new(formula, self.m()), name: of.text()?.into(), table, span })
    }

    fn state(&self, table: &Entry, side: usize) -> Result<Data> {
        let (given, entries) = self.given(table, 1, 1.0 - 2.0 * side as f64, &[])?;
        let (inputs, x, mut parts) = (self.law.inputs(), self.extents[Axis::X as usize].span[side], vec![]);
        let mut data = Data { given, ..Data::default() };
        for (place, entry) in entries.iter().enumerate() {
            let input = &inputs[data.given[place]];
            let relation = match entry.value {
                Some(Value::Table(_)) if crate::table::is_curve(entry) => Ok(self.curve(entry, x)?),
                Some(Value::String(_)) => {
                    match self.words.at_place(&self.words.state_formula(entry, None, &[])?, [x, 0.0]) {
                        formula if formula.variables() >> STATE == 0 => {
                            Err(self.words.in_time(entry, &formula)?)
                        }
                        formula => {
                            let named = formula.naming_parts(
                                1 << Axis::T as usize,
                                Further::Own.index(self.m()),
                                &mut parts,
                            );
                            Ok(Relation::Formula(StateFormula::new(named, self.m())))
                        }
                    }
                }
                _ => Err(self.quantity(entry, Axis::T)?),
            };
            data.profiles.push(match relation {
                Ok(relation) => {
                    data.relations.push((place, relation));
                    Profile::constant(0.0)
                }
                Err(profile) => check_range(entry, input, profile.range()).map(|()| profile)?,
            });
        }
        if data.given.len() + parts.len() > MAX_VALUES {
            return Err(table.error(format!(
                "has more than the limit of {MAX_VALUES} values and parts that depend on t"
            )));
        }
        data.profiles.extend(
            parts.iter().map(|part: &Expr| self.words.in_time(table, part)).collect::<Result<Vec<_>>>()?,
        );
        Ok(data)
    }

    fn normal_depth(&self, entry: &Entry, side: usize, has_friction: bool) -> Result<Data> {
        let Some(bed) = self.shape.as_ref().filter(|_| has_friction) else {
            return Err(
                entry.error("\"normal-depth\" needs water with a `bed` and friction, such as `manning`")
            );
        };
        let span = self.extents[Axis::X as usize].span;
        let at = |distance: f64| bed.at(span[side] + distance * (span[1 - side] - span[side]));
        let fall = |near: f64| (4.0 * at(near) - 3.0 * at(0.0) - at(2.0 * near)) / (2.0 * near);
        // The longest difference that a short one confirms has the least rounding.
        const NEAR: f64 = 1e-5;
        let is_confirmed =
            |long: &f64| (long - fall(NEAR)).abs() <= 8.0 * f64::EPSILON * at(0.0).abs() / NEAR;
        let slope = [0.25, 1e-2, 1e-3].map(fall).into_iter().find(is_confirmed).unwrap_or(fall(NEAR))
            / (span[1] - span[0]);
        if slope <= 1e-9 * bed.spread() / (span[1] - span[0]) {
            return Err(entry.error(format!(
                "\"normal-depth\" needs a bed that falls towards this end, but its slope is {}",
                brief(slope)
            )));
        }
        let discharge = self.law.inputs().len() - 1;
        Ok(Data {
            given: vec![discharge],
            profiles: vec![Profile::constant(0.0)],
            relations: vec![(0, Relation::NormalDepth { slope })],
        })
    }

    pub fn boundary(&self, entry: &Entry, side: usize, has_friction: bool) -> Result<Boundary> {
        let words = [
            ("outflow", Word::Outflow),
            ("periodic", Word::Periodic),
            ("wall", Word::Wall),
            ("normal-depth", Word::NormalDepth),
        ];
        match entry.value {
            Some(Value::Table(_)) => self.state(entry, side).map(Boundary::State),
            Some(Value::String(_)) => match entry.choice(&words)? {
                Word::Outflow => Ok(Boundary::Outflow),
                Word::Periodic => Ok(Boundary::Periodic),
                Word::Wall => match self.law.check(Condition::Wall, 1.0 - 2.0 * side as f64) {
                    Ok(()) => Ok(Boundary::Wall),
                    Err(cause) => Err(entry.error(cause)),
                },
                Word::NormalDepth => self.normal_depth(entry, side, has_friction).map(Boundary::State),
            },
            _ => {
                let example = &self.law.inputs()[0].name;
                Err(entry.expected(&format!(
                    "\"outflow\", \"periodic\", \"wall\" or a state such as {{ {example} = 1 }}"
                )))
            }
        }
    }
}
