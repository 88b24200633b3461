//! From the document to the model.

use crate::constants::constants;
use crate::document::Document;
use crate::outline::check_outline;
use crate::quantity::Quantities;
use crate::settings::{self, Settings};
use crate::table::Extent;
use slackwater_data::{Axis, Field, Profile, STATE};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::{Expr, Scope};
use slackwater_law::LAWS;
use slackwater_law::{Condition, Law};
use slackwater_scheme::{Boundary, Data, Goal, Model};
use toml::Value;

/// What the parts of a model are read with.
struct Context<'a> {
    quantities: &'a Quantities<'a>,
    law: &'a dyn Law,
    /// Of x and of t.
    extents: [Extent; 2],
    /// The name and the formula of the shape, where it has one.
    shape: Vec<(String, Expr)>,
    constants: &'a Scope,
}

pub fn build(document: &Document, quantities: &Quantities) -> Result<(Model, Settings)> {
    let toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let root = Entry::root(&toml, &constants);
    check_outline(&root)?;
    let [equation, initial, boundary, goal] =
        ["equation", "initial", "boundary", "goal"].map(|name| root.get(name));
    root.get("title").optional(Entry::text)?;
    let settings = settings::read(&root)?;
    if equation.get("kind").value.is_none() {
        // It may be misspelt. Otherwise each law checks its own keys.
        equation.keys(["kind", "flux", "source", "matrix", "gravity", "bed", "gamma", "area"])?;
    }
    let kind = equation.get("kind").choice(LAWS)?;
    let law = (kind.read)(&equation, &root.get("scheme").get("flux"))?;
    let extents = Extent::both(&root.get("domain"))?;
    let mut context =
        Context { quantities, law: law.as_ref(), extents, shape: vec![], constants: &constants };
    let shape = kind.shape.map(|key| context.shape(&equation, key)).transpose()?.flatten();
    let [left, right] = boundary.keys(["left", "right"])?;
    let boundaries = [context.boundary(&left, 1.0)?, context.boundary(&right, -1.0)?];
    if matches!(boundaries[0], Boundary::Periodic) != matches!(boundaries[1], Boundary::Periodic) {
        return Err(boundary.error("if one side is periodic, the other must be too"));
    }
    let (goal, source) = (context.goal(&goal)?, context.field(&equation.get("source"), None)?);
    let steady = initial.get("steady");
    let steady_start = steady.optional(|entry| {
        entry.value.and_then(Value::as_bool).ok_or_else(|| entry.expected("true or false"))
    })?;
    let (initial, m, steady_start) =
        (context.initial(&initial)?, law.variables().len(), steady_start.unwrap_or(false));
    let [Extent { span: domain, .. }, Extent { span: [_, end_time], clock, .. }] = context.extents;
    let mut model =
        Model { law, m, shape, domain, end_time, clock, initial, steady_start, boundaries, source, goal };
    if !model.top_speed().is_finite() {
        return Err(equation.error("the wave speed f′(u) is not finite over the range of the data"));
    }
    // A higher degree overshoots into states that the true solution never takes.
    if settings.method.degree > 0
        && model.has_maximum_principle()
        && let Some(law) = model.law.confined(model.data_range())
    {
        model.law = law;
    }
    Ok((model, settings))
}

impl Context<'_> {
    fn quantity(&self, entry: &Entry, axis: Axis) -> Result<Profile> {
        self.quantities.read(entry, &self.extents[axis as usize])
    }

    fn shape(&mut self, equation: &Entry, key: &str) -> Result<Option<Profile>> {
        let entry = self.quantities.located(equation.get(key));
        let Some(shape) = entry.optional(|entry| self.quantity(entry, Axis::X))? else {
            return Ok(None);
        };
        if self.law.balance().is_some_and(|balance| {
            balance.capacity(shape.range()[0]) <= 1e-12 * balance.capacity(shape.range()[1])
        }) {
            return Err(entry.error(format!("must be positive, but falls to {}", brief(shape.range()[0]))));
        }
        self.shape.extend(entry.formula(&["x"]).ok().map(|formula| (key.into(), formula)));
        Ok(Some(shape))
    }

    /// The law's inputs that a table gives. `others` are its remaining keys.
    fn data(&self, table: &Entry, axis: Axis, inwards: f64, others: &[&str]) -> Result<Data> {
        let inputs = self.law.inputs();
        table.check_keys(
            &inputs.iter().map(|input| input.name.as_str()).chain(others.iter().copied()).collect::<Vec<_>>(),
        )?;
        let scope = [self.constants, if axis == Axis::X { &self.shape } else { &[] }].concat();
        let mut data = Data { given: vec![], profiles: vec![] };
        for (index, input) in inputs.iter().enumerate() {
            let entry = self.quantities.located(table.get(&input.name).with(&scope));
            if entry.value.is_some() || inputs.len() == 1 {
                let profile = self.quantity(&entry, axis)?;
                // A depth that should be 0 may miss it by rounding.
                let slack = if input.least == 0.0 { 1e-14 * profile.spread() } else { 0.0 };
                if profile.range()[0] < input.least - slack {
                    let demand = if input.least > 0.0 { "must be positive" } else { "must not be negative" };
                    return Err(entry.error(format!("{demand}, but falls to {}", brief(profile.range()[0]))));
                }
                data.given.push(index);
                data.profiles.push(profile);
            }
        }
        if data.given.len() < if axis == Axis::X { self.law.variables().len() } else { 1 } {
            let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
            let wanted = if axis == Axis::X {
                format!("a full state takes {}", self.law.variables().len())
            } else {
                "give at least one".into()
            };
            return Err(table.error(format!("too few values: {wanted} of `{}`", names.join("`, `"))));
        }
        self.law.check(Condition::Given(&data.given, &[]), inwards).map_err(|cause| table.error(cause))?;
        Ok(data)
    }

    fn initial(&self, section: &Entry) -> Result<Data> {
        self.data(section, Axis::X, 1.0, &["steady"])
    }

    fn boundary(&self, entry: &Entry, inwards: f64) -> Result<Boundary> {
        match entry.value {
            Some(Value::Table(_)) => self.data(entry, Axis::T, inwards, &[]).map(Boundary::State),
            Some(Value::String(_)) => match entry.choice(&[
                ("outflow", Some(Condition::Outflow)),
                ("periodic", None),
                ("wall", Some(Condition::Wall)),
            ])? {
                None => Ok(Boundary::Periodic),
                Some(Condition::Wall) => self
                    .law
                    .check(Condition::Wall, inwards)
                    .map(|()| Boundary::Wall)
                    .map_err(|cause| entry.error(cause)),
                Some(_) => Ok(Boundary::Outflow),
            },
            _ => {
                let example = &self.law.inputs()[0].name;
                Err(entry.expected(&format!(
                    "\"outflow\", \"periodic\", \"wall\" or a state such as {{ {example} = 1 }}"
                )))
            }
        }
    }

    /// A formula in x, t and the law's variables, with `t` fixed where that is given.
    fn field(&self, entry: &Entry, t: Option<f64>) -> Result<Field> {
        let names = self.law.variables();
        let conserved: Vec<Expr> = (0..names.len()).map(|i| Expr::variable(STATE + i)).collect();
        let variables =
            [names.into_iter().zip(conserved.iter().cloned()).collect(), self.law.derived(&conserved)]
                .concat();
        if let Some((name, _)) =
            variables.iter().find(|variable| self.constants.iter().any(|constant| constant.0 == variable.0))
        {
            return Err(
                entry.error(format!("`{name}` is a variable of this law, so no constant may have that name"))
            );
        }
        let time = [("t".into(), t.map_or(Expr::variable(Axis::T as usize), Expr::number))];
        let scope = [&variables[..], &time, self.constants, &self.shape].concat();
        let formula =
            entry.with(&scope).optional(|entry| entry.formula(&["x"]))?.unwrap_or(Expr::number(0.0));
        let origin = self.extents[Axis::T as usize].clock.origin;
        let spans = self.extents.each_ref().map(|extent| extent.span);
        Field::new(&formula.shifted(Axis::T as usize, origin), conserved.len(), spans)
            .map_err(|cause| entry.error(cause.seen_from(origin)))
    }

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

    fn goal(&self, section: &Entry) -> Result<Goal> {
        let parts = section.keys(["interior", "final", "left_flux", "right_flux"])?;
        if parts.iter().all(|part| part.value.is_none()) {
            return Err(section.error("is missing; give `interior`, `final`, `left_flux` or `right_flux`"));
        }
        let [interior, at_end, left_flux, right_flux] = parts;
        let Extent { span: [_, duration], clock, .. } = &self.extents[Axis::T as usize];
        Ok(Goal {
            interior: self.field(&interior, None)?,
            at_end: self.field(&at_end, Some(clock.origin + duration))?,
            fluxes: [self.weights(&left_flux)?, self.weights(&right_flux)?],
            clock: clock.clone(),
        })
    }
}
