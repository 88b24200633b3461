//! From the document to a model in a plane.

mod data;
mod domain;
mod files;

pub use files::gather;

use crate::quantity::Quantities;
use crate::table::Extent;
use crate::vocabulary::{Names, Vocabulary};
use data::Context;
use slackwater_entry::Entry;
use slackwater_error::{Result, digits};
use slackwater_formula::{Expr, Scope};
use slackwater_law::plane::LAWS;
use slackwater_law::{Drag, Kind};
use slackwater_plane::{Model, Traits};
use slackwater_scheme::{Further, Place};

/// Whether `[domain]` describes a plane.
pub fn is_plane(domain: Option<&toml::Value>) -> bool {
    domain.is_some_and(|domain| ["y", "map", "mesh"].iter().any(|key| domain.get(key).is_some()))
}

/// A place within the domain, as `{ x = 1, y = 2 }` or as `[1, 2]`.
pub fn place(entry: &Entry, survey: &slackwater_plane::Survey) -> Result<Place> {
    let place = match entry.value {
        Some(toml::Value::Table(_)) => [entry.get("x").number()?, entry.get("y").number()?],
        _ => entry
            .list(Entry::number)
            .ok()
            .and_then(|both| both.try_into().ok())
            .ok_or_else(|| entry.expected("a place as [x, y]"))?,
    };
    let [x, y] = place.map(|own| digits(own, 9));
    if survey.mesh.locate(place).is_empty() {
        Err(entry.error(format!("x = {x}, y = {y} lies outside the domain")))
    } else {
        Ok(place)
    }
}

/// Also returns the names of the state.
pub fn build(root: &Entry, kind: Kind, quantities: &Quantities, constants: &Scope) -> Result<(Model, Names)> {
    let [equation, initial, domain] = ["equation", "initial", "domain"].map(|name| root.get(name));
    if constants.iter().any(|(name, _)| name == "y") {
        return Err(root.get("constants").get("y").error("`y` is a coordinate in two dimensions"));
    }
    let Some((_, read)) = LAWS.iter().find(|(name, _)| *name == kind.name) else {
        return Err(equation
            .get("kind")
            .error(format!("a `{}` has one dimension; take \"shallow-water\" for two", kind.name)));
    };
    let (law, [_, time]) = (read(&equation, &root.get("scheme").get("flux"))?, Extent::both(&domain)?);
    let coefficients: Vec<_> =
        law.coefficients().iter().map(|part| slackwater_plane::Datum::new(part.clone(), None)).collect();
    let domain::Layout { survey, counts, pins } = domain::read(root, quantities.document, &coefficients)?;
    let variables = law.variables();
    let (m, conserved): (_, Vec<Expr>) = (
        variables.len(),
        (0..variables.len()).map(|own| Expr::variable(slackwater_data::STATE + own)).collect(),
    );
    let bed = if equation.get("bed").value.is_some() {
        Expr::variable(Further::Bed.index(m))
    } else {
        Expr::number(0.0)
    };
    let of_water = law
        .gravity()
        .map(|_| vec![("surface".into(), conserved[0].clone() + bed.clone()), ("bed".into(), bed)]);
    let own =
        variables.iter().cloned().zip(conserved.iter().cloned()).chain(law.derived(&conserved)).collect();
    let words = Vocabulary {
        quantities,
        time: &time,
        constants,
        dimensions: 2,
        variables,
        names: [own, of_water.unwrap_or_default()],
    };
    let mut context = Context { words, law: &*law, survey: &survey, bed: None };
    context.bed = equation.get("bed").optional(|entry| context.datum(entry).map(|(_, bed)| bed))?;
    context.words.check_definitions(&root.get("definitions"))?;
    for coefficient in &coefficients {
        context.range(&equation, coefficient)?;
    }
    let friction = Drag::read(&equation, |entry| context.datum(entry))?;
    let boundaries = context.boundaries(&root.get("boundary"), friction.is_some())?;
    let goals = crate::goals::entries(root)?
        .iter()
        .map(|(_, goal)| context.goal(goal, &boundaries))
        .collect::<Result<_>>()?;
    let (sources, steady_start, initial) =
        (context.sources(&equation, kind)?, initial.get("steady").flag()?, context.initial(&initial)?);
    let Context { words: Vocabulary { names, .. }, bed, .. } = context;
    let (end_time, clock, traits) = (time.span[1], time.clock, Traits::default());
    let mut model = Model {
        law,
        m,
        survey,
        counts,
        pins,
        end_time,
        clock,
        bed,
        coefficients,
        initial,
        steady_start,
        boundaries,
        sources,
        friction,
        goals,
        traits,
        shortest_wave: Default::default(),
    };
    model.traits = model.find_traits();
    if !model.traits.top_speed.is_finite() {
        return Err(equation.error("its wave speeds are not real and finite in the states of the data, so it is not hyperbolic there"));
    }
    Ok((model, names.concat()))
}
