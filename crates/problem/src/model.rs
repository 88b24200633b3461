//! From the document to the model.

use crate::constants::constants;
use crate::context::Context;
use crate::document::Document;
use crate::outline::check_outline;
use crate::quantity::Quantities;
use crate::settings::{self, Settings};
use crate::table::Extent;
use slackwater_data::{Axis, Field, Interpolation, Profile, Table};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::{Expr, is_reserved};
use slackwater_law::{Friction, Kind, LAWS, Reading};
use slackwater_scheme::{Boundary, Model};
use toml::Value;

/// The names that formulas may use for the state, each with its formula.
type Names = Vec<(String, Expr)>;

/// Also returns the other names of the state, as formulas.
pub fn build(document: &Document, quantities: &Quantities) -> Result<(Model, Settings, Names)> {
    let toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let root = Entry::root(&toml, &constants);
    check_outline(&root)?;
    let [equation, initial, boundary] = ["equation", "initial", "boundary"].map(|name| root.get(name));
    root.get("title").optional(Entry::text)?;
    // Without a kind, that key may be misspelt.
    let kinds = equation
        .get("kind")
        .optional(|kind| kind.choice(LAWS))?
        .map_or_else(|| LAWS.iter().map(|law| law.1).collect(), |kind| vec![kind]);
    equation.check_keys(
        &["kind"]
            .into_iter()
            .chain(kinds.iter().flat_map(|kind| kind.keys).copied())
            .chain(["source"])
            .collect::<Vec<_>>(),
    )?;
    let (kind, extents) = (equation.get("kind").choice(LAWS)?, Extent::both(&root.get("domain"))?);
    let reading = Reading {
        equation: equation.clone(),
        flux: root.get("scheme").get("flux"),
        domain: extents[Axis::X as usize].span,
        quantity: &|entry| quantities.read(entry, &extents[Axis::X as usize]),
    };
    let (law, friction) = ((kind.read)(&reading)?, Friction::read(&reading)?);
    let mut context = Context {
        quantities,
        law: law.as_ref(),
        extents,
        shape: None,
        shape_formula: vec![],
        constants: &constants,
    };
    kind.shape.map_or(Ok(()), |key| context.read_shape(&equation, key))?;
    context.check_definitions(&root.get("definitions"))?;
    let [left, right] = boundary.keys(["left", "right"])?;
    let boundaries =
        [context.boundary(&left, 0, friction.is_some())?, context.boundary(&right, 1, friction.is_some())?];
    if matches!(boundaries[0], Boundary::Periodic) != matches!(boundaries[1], Boundary::Periodic) {
        return Err(boundary.error("if one side is periodic, the other must be too"));
    }
    let goals =
        crate::goals::entries(&root)?.iter().map(|(_, goal)| context.goal(goal)).collect::<Result<_>>()?;
    let (sources, steady_start) = (context.sources(&equation, kind)?, initial.get("steady").flag()?);
    let (initial, m, names) = (context.initial(&initial)?, context.m(), context.state_names().concat());
    let Context {
        shape,
        extents: [Extent { span: domain, .. }, Extent { span: [_, end_time], clock, .. }],
        ..
    } = context;
    let mut model = Model {
        law,
        m,
        shape,
        domain,
        end_time,
        clock,
        initial,
        steady_start,
        boundaries,
        sources,
        friction,
        goals,
    };
    if !model.top_speed().is_finite() {
        return Err(equation.error("the wave speed f′(u) is not finite over the range of the data"));
    }
    let settings = settings::read(&root, &model)?;
    suit_law(&mut model, &settings);
    Ok((model, settings, names))
}

/// Fits the law to the states that the flow will take.
fn suit_law(model: &mut Model, settings: &Settings) {
    let suited = match model.law.is_classical() {
        false => model.law.suited_to(&model.sampled_states()),
        // A higher degree overshoots into states that the true solution never takes.
        true if settings.method.degree > 0 && model.has_maximum_principle() => {
            model.law.confined(model.data_range())
        }
        // So does a step of any degree where a sink empties the domain.
        true => model.invariant_floor().and_then(|floor| model.law.floored(floor)),
    };
    if let Some(law) = suited {
        model.law = law;
    }
}

impl Context<'_> {
    fn read_shape(&mut self, equation: &Entry, key: &str) -> Result<()> {
        let entry = self.quantities.located(equation.get(key));
        let of_sections = |stations: Vec<[f64; 2]>| match stations.is_empty() {
            true => Profile::constant(0.0),
            false => Profile::table(
                Table::new(stations, Interpolation::Linear),
                self.extents[Axis::X as usize].span,
            ),
        };
        let given = entry.optional(|entry| self.quantity(entry, Axis::X))?;
        self.shape = given.or_else(|| self.law.sections().map(|sections| of_sections(sections.stations())));
        if let (Some([low, high]), Some(balance)) =
            (self.shape.as_ref().map(Profile::range), self.law.balance())
            && balance.capacity(low) <= 1e-12 * balance.capacity(high)
        {
            return Err(entry.error(format!("must be positive, but falls to {}", brief(low))));
        }
        self.shape_formula.extend(entry.formula(&["x"]).ok().map(|formula| (key.into(), formula)));
        Ok(())
    }

    /// A definition is read where it is used. This finds the faults of those that nothing uses, too.
    fn check_definitions(&self, section: &Entry) -> Result<()> {
        const MAX_DEFINITIONS: usize = 200;
        if section.value.is_some_and(|value| !value.is_table()) || section.names().len() > MAX_DEFINITIONS {
            return Err(section.error(format!("expected a section with up to {MAX_DEFINITIONS} formulas")));
        }
        let known = [&self.state_names().concat(), self.constants].concat();
        for name in section.names() {
            if is_reserved(name) || ["x", "t"].contains(&name) || known.iter().any(|(other, _)| other == name)
            {
                return Err(section.get(name).error("this name already has a meaning in formulas"));
            }
            self.state_formula(&section.get(name), None, &[])?;
        }
        Ok(())
    }

    /// One for each variable. Rain or a lateral inflow joins the first.
    fn sources(&self, equation: &Entry, kind: Kind) -> Result<Vec<Field>> {
        let (source, names) = (equation.get("source"), self.law.variables());
        let entries: Vec<Entry> = if names.len() == 1 && source.get(&names[0]).value.is_none() {
            vec![source]
        } else {
            source.check_keys(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
            names.iter().map(|name| source.get(name)).collect()
        };
        let mut sources = entries.iter().map(|entry| self.field(entry, None)).collect::<Result<Vec<_>>>()?;
        match kind.inflow.map(|key| equation.get(key)).filter(|inflow| inflow.value.is_some()) {
            Some(table) if table.value.is_some_and(Value::is_table) => {
                let axis = crate::table::axis_of_inflow(&table)?;
                sources[0].add(self.quantity(&table, axis)?, axis);
            }
            Some(inflow) => {
                let sum =
                    self.state_formula(&entries[0], None, &[])? + self.state_formula(&inflow, None, &[])?;
                sources[0] = self.field_of(&inflow, &sum)?;
            }
            None => {}
        }
        Ok(sources)
    }
}
