//! The data and the goals of a problem in a plane.

use crate::vocabulary::{Vocabulary, check_range};
use slackwater_data::Profile;
use slackwater_entry::Entry;
use slackwater_error::{Result, digits, suggest};
use slackwater_formula::Expr;
use slackwater_grid::divide;
use slackwater_grid::reduce::range;
use slackwater_law::plane::Law;
use slackwater_law::{Condition, Input, Kind};
use slackwater_plane::{Boundary, Data, Datum, Demand, Field, Goal, Outflux, RASTER, Survey, Value};
use slackwater_quads::Points;
use std::sync::Arc;

pub struct Context<'a> {
    pub words: Vocabulary<'a>,
    pub law: &'a dyn Law,
    pub survey: &'a Survey,
    pub bed: Option<Datum>,
}

impl Context<'_> {
    pub fn range(&self, entry: &Entry, datum: &Datum) -> Result<[f64; 2]> {
        let refuse = |place: [f64; 2]| {
            entry.error(format!(
                "it is not finite at x = {}, y = {}",
                digits(place[0], 6),
                digits(place[1], 6)
            ))
        };
        self.survey.range(datum).map_err(refuse)
    }

    /// A number, a formula in x, y and the bed, or a raster. It comes after its range.
    pub fn datum(&self, entry: &Entry) -> Result<([f64; 2], Datum)> {
        let datum = if entry.value.is_some_and(toml::Value::is_table) {
            let [name, scale, offset] = entry.keys(["raster", "scale", "offset"])?;
            let text = self
                .words
                .quantities
                .document
                .files
                .get(name.text()?)
                .ok_or_else(|| name.expected("the name of a file"))?;
            let [scale, offset] = [
                scale.optional(Entry::number)?.unwrap_or(1.0),
                offset.optional(Entry::number)?.unwrap_or(0.0),
            ]
            .map(Expr::number);
            Datum::new(
                Expr::variable(RASTER) * scale + offset,
                Some(Arc::new(slackwater_raster::parse(text.as_bytes())?)),
            )
        } else {
            let bed = self.bed.iter().map(|bed| ("bed".to_owned(), bed.expr.clone()));
            let scope: Vec<_> = self
                .words
                .coordinates()
                .into_iter()
                .chain(self.words.constants.iter().cloned())
                .chain(bed)
                .collect();
            Datum::new(entry.with(&scope).formula(&[])?, self.bed.as_ref().and_then(|bed| bed.raster.clone()))
        };
        Ok((self.range(entry, &datum)?, datum))
    }

    /// `places` are some of those at which it is needed.
    fn field_of(&self, entry: &Entry, formula: &Expr, places: &Points) -> Result<Field> {
        Field::new(formula, self.words.m(), self.words.time.span, places)
            .map_err(|cause| entry.error(cause.seen_from(self.words.origin())))
    }

    /// A formula in x, y, t and the state, a table in t, or a raster. It is needed on one boundary, or else within the domain.
    fn field(&self, entry: &Entry, t: Option<f64>, boundary: Option<usize>) -> Result<Field> {
        let field = match entry.value.and_then(toml::Value::as_table) {
            Some(table) if table.contains_key("raster") => {
                Field::product(self.datum(entry)?.1, Profile::constant(1.0), self.words.m())
            }
            Some(_) if t.is_none() => Field::product(
                Datum::number(1.0),
                self.words.quantities.read(entry, self.words.time)?,
                self.words.m(),
            ),
            _ => self.field_of(
                entry,
                &self.words.state_formula(entry, t, &[])?,
                &self.survey.some(6, boundary),
            )?,
        };
        for factor in field.in_plane().filter(|_| boundary.is_none()) {
            self.range(entry, factor)?;
        }
        Ok(field)
    }

    pub fn initial(&self, section: &Entry) -> Result<Data<Datum>> {
        let inputs = self.law.inputs();
        let (given, entries) = self.words.given(section, &inputs, self.words.m(), &["steady"])?;
        self.law.check(Condition::Given(&given, &[]), false).map_err(|cause| section.error(cause))?;
        let read = |(&input, entry): (&usize, &Entry)| {
            let (range, datum) = self.datum(entry)?;
            check_range(entry, &inputs[input], range).map(|()| datum)
        };
        Ok(Data { values: given.iter().zip(&entries).map(read).collect::<Result<_>>()?, given })
    }

    /// Refuses values of a boundary that are not finite, or that fall below what their input allows.
    fn check_values(&self, entry: &Entry, field: &Field, input: &Input, boundary: usize) -> Result<()> {
        let ([x, y], end_time) = (self.survey.some(40, Some(boundary)), self.words.time.span[1]);
        let turns = field.in_time().flat_map(|profile| profile.corners()).map(|[t, _]| t);
        let times: Vec<f64> = divide(1e-12 * end_time, end_time, 8).chain(turns.take(2000)).collect();
        let stride = (times.len() * x.len()).div_ceil(5000);
        let mut values = vec![];
        for place in x.into_iter().zip(y).map(<[f64; 2]>::from).step_by(stride.max(1)) {
            let bed = self.bed.as_ref().map_or(0.0, |bed| bed.at(place));
            values.extend(field.history(place, bed, &times));
            if values.iter().rev().take(times.len()).any(|value| !value.is_finite()) {
                return Err(entry.error(format!(
                    "it is not finite at x = {}, y = {}",
                    digits(place[0], 6),
                    digits(place[1], 6)
                )));
            }
        }
        check_range(entry, input, range(&values))
    }

    fn value(&self, entry: &Entry, input: &Input, boundary: usize) -> Result<Value> {
        if entry.value.is_some_and(toml::Value::is_table) && crate::table::is_curve(entry) {
            let (of, name) = (entry.get("of"), entry.get("of").text()?);
            let field = Some(self.field(&of, None, Some(boundary))?).filter(|field| !field.is_given());
            let field = field.ok_or_else(|| {
                of.expected("a variable of the state such as \"surface\", or a formula in those")
            })?;
            let (table, span) = self.words.quantities.curve(entry, name)?;
            return Ok(Value { field, demand: Demand::Curve { table, name: name.into(), span } });
        }
        let field = self.field(entry, None, Some(boundary))?;
        if field.is_given() {
            self.check_values(entry, &field, input, boundary)?;
        }
        Ok(Value { field, demand: Demand::Itself })
    }

    fn normal_depth(&self, entry: &Entry, index: usize, has_friction: bool) -> Result<Data<Value>> {
        let Some(bed) = self.bed.as_ref().filter(|_| has_friction) else {
            return Err(
                entry.error("\"normal-depth\" needs water with a `bed` and friction, such as `manning`")
            );
        };
        let ([x, y], near) = (self.survey.some(9, Some(index)), 0.01 * self.survey.diameter());
        let fall = |place: [f64; 2]| {
            bed.at([0, 1].map(|axis| place[axis] - near * self.survey.normal_near(place, index)[axis]))
                - bed.at(place)
        };
        if x.into_iter().zip(y).map(|place| fall(place.into())).sum::<f64>() <= 0.0 {
            return Err(entry.error("\"normal-depth\" needs a bed that falls towards this boundary"));
        }
        let field = self.field_of(entry, &Expr::variable(slackwater_data::STATE), &Points::default())?;
        Ok(Data {
            given: vec![self.law.inputs().len() - 1],
            values: vec![Value { field, demand: Demand::NormalDepth }],
        })
    }

    fn boundary(&self, entry: &Entry, index: usize, has_friction: bool) -> Result<Boundary> {
        let inputs = self.law.inputs();
        if entry.value.is_some_and(toml::Value::is_table) {
            let (given, entries) = self.words.given(entry, &inputs, 1, &[])?;
            self.law.check(Condition::Given(&given, &[]), true).map_err(|cause| entry.error(cause))?;
            let values =
                given.iter().zip(&entries).map(|(&input, entry)| self.value(entry, &inputs[input], index));
            return Ok(Boundary::State(Data { values: values.collect::<Result<_>>()?, given }));
        }
        let example =
            format!("\"outflow\", \"periodic\", \"wall\" or a state such as {{ {} = 1 }}", inputs[0].name);
        entry.text().map_err(|_| entry.expected(&example))?;
        match entry.choice(&["outflow", "periodic", "wall", "normal-depth"].map(|word| (word, word)))? {
            "outflow" => Ok(Boundary::Outflow),
            "wall" => self
                .law
                .check(Condition::Wall, true)
                .map(|()| Boundary::Wall)
                .map_err(|cause| entry.error(cause)),
            "periodic" if self.survey.mesh.domain.is_from_file() => {
                Err(entry.error("a mesh file cannot have periodic sides; use domain.map"))
            }
            "periodic" => Ok(Boundary::Periodic),
            _ => self.normal_depth(entry, index, has_friction).map(Boundary::State),
        }
    }

    /// One for each of the domain's names.
    pub fn boundaries(&self, section: &Entry, has_friction: bool) -> Result<Vec<Boundary>> {
        let names = &self.survey.mesh.domain.names;
        section.check_keys(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        names
            .iter()
            .enumerate()
            .map(|(index, name)| self.boundary(&section.get(name), index, has_friction))
            .collect()
    }

    /// Rain joins the first variable's.
    pub fn sources(&self, equation: &Entry, kind: Kind) -> Result<Vec<(usize, Field)>> {
        let entries = self.words.by_variable(&equation.get("source"))?.into_iter().enumerate();
        let all = entries.chain(kind.inflow.map(|key| (0, equation.get(key))));
        let mut fields = all
            .map(|(variable, entry)| Ok((variable, self.field(&entry, None, None)?)))
            .collect::<Result<Vec<_>>>()?;
        fields.retain(|(_, field)| !field.is_zero());
        Ok(fields)
    }

    /// The weights on the fluxes out of one boundary, times a `sign`.
    fn outflux(
        &self,
        entry: &Entry,
        (name, sign): (&str, f64),
        boundaries: &[Boundary],
    ) -> Result<Vec<Outflux>> {
        let names = &self.survey.mesh.domain.names;
        let boundary = names.iter().position(|own| own == name);
        let boundary = boundary
            .ok_or_else(|| entry.error(format!("there is no boundary `{name}`; {}", suggest(name, names))))?;
        if matches!(boundaries[boundary], Boundary::Periodic) {
            return Err(entry.error("in two dimensions a goal cannot take the flux through a periodic side"));
        }
        let part = |(variable, entry): (usize, &Entry)| match self.field(entry, None, Some(boundary))? {
            weight if weight.is_given() => Ok(Outflux { boundary, variable, weight: weight.times(sign) }),
            _ => Err(entry.error("a weight may depend on x, y and t, but not on the state")),
        };
        self.words
            .by_variable(entry)?
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.value.is_some())
            .map(part)
            .collect()
    }

    pub fn goal(&self, section: &Entry, boundaries: &[Boundary]) -> Result<Goal> {
        let [interior, at_end, left, right, named, gauge] = crate::goals::parts(section)?;
        // These two count the flux towards the right.
        let sides = [(left, ("left", -1.0)), (right, ("right", 1.0))]
            .into_iter()
            .filter(|(entry, _)| entry.value.is_some());
        let entries = sides.chain(named.names().into_iter().map(|name| (named.get(name), (name, 1.0))));
        let outflux =
            entries.map(|(entry, of)| self.outflux(&entry, of, boundaries)).collect::<Result<Vec<_>>>()?;
        Ok(Goal {
            interior: self.field(&interior, None, None)?,
            at_end: self.field(&at_end, Some(self.words.origin() + self.words.time.span[1]), None)?,
            outflux: outflux.into_iter().flatten().collect(),
            gauge: gauge
                .optional(|entry| self.words.gauge(entry, |entry| super::place(entry, self.survey)))?,
        })
    }
}
