//! From the document to the model.

use crate::constants::constants;
use crate::context::Context;
use crate::dimension::AnyModel;
use crate::document::Document;
use crate::outline::check_outline;
use crate::quantity::Quantities;
use crate::settings::{self, Settings};
use crate::table::Extent;
use crate::vocabulary::{Names, Vocabulary};
use slackwater_data::{Axis, Field, Interpolation, Profile, Table};
use slackwater_entry::Entry;
use slackwater_error::{Result, brief};
use slackwater_formula::Scope;
use slackwater_grid::MAX_CELLS;
use slackwater_law::{Friction, Kind, LAWS, Reading};
use slackwater_scheme::{Boundary, Model};
use toml::Value;

/// Also returns the other names of the state, as formulas.
pub fn build(document: &Document, quantities: &Quantities) -> Result<(AnyModel, Settings, Names)> {
    let toml = Value::Table(document.toml.clone());
    let constants = constants(&toml)?;
    let root = Entry::root(&toml, &constants);
    check_outline(&root)?;
    let equation = root.get("equation");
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
    let kind = equation.get("kind").choice(LAWS)?;
    if crate::plane::is_plane(root.get("domain").value) {
        let (model, names) = crate::plane::build(&root, kind, quantities, &constants)?;
        let cells = model.survey.mesh.domain.patches().saturating_mul(model.counts[0] * model.counts[1]);
        let settings =
            settings::read(&root, &model, cells, &|entry| crate::plane::place(entry, &model.survey))?;
        return Ok((AnyModel::Plane(Box::new(model)), settings, names));
    }
    let (mut model, names) = on_line(&root, kind, quantities, &constants)?;
    let cells = root.get("domain").get("cells").count(MAX_CELLS)?;
    let settings = settings::read(&root, &model, cells, &|entry| crate::goals::place(entry, model.domain))?;
    suit_law(&mut model, &settings);
    Ok((AnyModel::Line(Box::new(model)), settings, names))
}

fn on_line(root: &Entry, kind: Kind, quantities: &Quantities, constants: &Scope) -> Result<(Model, Names)> {
    let [equation, initial, boundary] = ["equation", "initial", "boundary"].map(|name| root.get(name));
    let extents = Extent::both(&root.get("domain"))?;
    let reading = Reading {
        equation: equation.clone(),
        flux: root.get("scheme").get("flux"),
        domain: extents[Axis::X as usize].span,
        quantity: &|entry| quantities.read(entry, &extents[Axis::X as usize]),
    };
    let (law, friction) = ((kind.read)(&reading)?, Friction::read(&reading)?);
    let time = &extents[Axis::T as usize];
    let words = Vocabulary {
        quantities,
        time,
        constants,
        dimensions: 1,
        variables: law.variables(),
        names: Default::default(),
    };
    let mut context =
        Context { words, law: law.as_ref(), extents: &extents, shape: None, shape_formula: vec![] };
    kind.shape.map_or(Ok(()), |key| context.read_shape(&equation, key))?;
    context.words.names = context.state_names();
    context.words.check_definitions(&root.get("definitions"))?;
    let [left, right] = boundary.keys(["left", "right"])?;
    let boundaries =
        [context.boundary(&left, 0, friction.is_some())?, context.boundary(&right, 1, friction.is_some())?];
    if matches!(boundaries[0], Boundary::Periodic) != matches!(boundaries[1], Boundary::Periodic) {
        return Err(boundary.error("if one side is periodic, the other must be too"));
    }
    let goals =
        crate::goals::entries(root)?.iter().map(|(_, goal)| context.goal(goal)).collect::<Result<_>>()?;
    let (sources, steady_start) = (context.sources(&equation, kind)?, initial.get("steady").flag()?);
    let (initial, m, names) = (context.initial(&initial)?, context.m(), context.words.names.concat());
    let shape = context.shape;
    let [Extent { span: domain, .. }, Extent { span: [_, end_time], clock, .. }] = extents;
    let model = Model {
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
        known_speed_scale: Default::default(),
    };
    if !model.top_speed().is_finite() {
        return Err(equation.error("the wave speed f′(u) is not finite over the range of the data"));
    }
    Ok((model, names))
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
        (model.law, model.known_speed_scale) = (law, Default::default());
    }
}

impl Context<'_> {
    fn read_shape(&mut self, equation: &Entry, key: &str) -> Result<()> {
        let entry = self.words.quantities.located(equation.get(key));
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

    /// One for each variable. Rain or a lateral inflow joins the first.
    fn sources(&self, equation: &Entry, kind: Kind) -> Result<Vec<Field>> {
        let entries = self.words.by_variable(&equation.get("source"))?;
        let mut sources = entries.iter().map(|entry| self.field(entry, None)).collect::<Result<Vec<_>>>()?;
        match kind.inflow.map(|key| equation.get(key)).filter(|inflow| inflow.value.is_some()) {
            Some(table) if table.value.is_some_and(Value::is_table) => {
                let axis = crate::table::axis_of_inflow(&table)?;
                sources[0].add(self.quantity(&table, axis)?, axis);
            }
            Some(inflow) => {
                let sum = self.words.state_formula(&entries[0], None, &[])?
                    + self.words.state_formula(&inflow, None, &[])?;
                sources[0] = self.field_of(&inflow, &sum)?;
            }
            None => {}
        }
        Ok(sources)
    }
}
