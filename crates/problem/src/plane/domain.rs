//! The section `[domain]` of a problem in a plane.

use crate::document::Document;
use slackwater_data::{Axis, Profile};
use slackwater_entry::Entry;
use slackwater_error::{Result, digits};
use slackwater_formula::Expr;
use slackwater_grid::{MAX_CELLS, divide};
use slackwater_law::plane::Y;
use slackwater_plane::{Datum, Survey};
use slackwater_quads::{Domain, MeshFile, SIDE_NAMES};
use std::sync::Arc;

/// The first mesh has about so many cells, unless the problem says otherwise.
const USUAL_CELLS: usize = 256;
/// A slope or a coefficient jumps from this share of its spread on.
const JUMP: f64 = 1e-4;

pub struct Layout {
    pub survey: Survey,
    /// The cells of each patch in ξ and in η, and the places at which some must end.
    pub counts: [usize; 2],
    pub pins: [Vec<f64>; 2],
}

/// x and y as formulas in ξ and η.
fn map(domain: &Entry) -> Result<[Expr; 2]> {
    if domain.get("map").value.is_some() {
        let [x, y] = domain.get("map").keys(["x", "y"])?;
        return Ok([x.formula(&["xi", "eta"])?, y.formula(&["xi", "eta"])?]);
    }
    let between = |[from, to]: [Expr; 2], share: Expr| from.clone() + share * (to - from);
    let (x, y) = (
        between(crate::table::span(&domain.get("x"))?.map(Expr::number), Expr::variable(0)),
        domain.get("y"),
    );
    let walls = y.list(|wall| Ok(wall.formula(&["x"])?.substitute(&|_| x.clone())))?;
    let walls: [Expr; 2] =
        walls.try_into().map_err(|_| y.expected("[bottom, top], as numbers or formulas in x"))?;
    if let Some(at) = divide(0.0, 1.0, 1000).find(|&at| walls[1].at(&[at]) < walls[0].at(&[at])) {
        return Err(y.error(format!(
            "the top lies below the bottom at x = {}, so cells would be inverted",
            digits(x.at(&[at]), 6)
        )));
    }
    Ok([x, between(walls, Expr::variable(1))])
}

/// Where a formula in ξ and η jumps along one direction, if it does so at the same place on all of these lines.
fn jumps_on(formula: &Expr, direction: usize, lines: &[f64]) -> Vec<f64> {
    let on_line = |&line: &f64| {
        let along =
            formula.substitute(&|own| if own == direction { Expr::variable(0) } else { Expr::number(line) });
        Profile::formula(&along, Axis::X, [0.0, 1.0]).map_or(vec![], |profile| profile.jumps_beyond(JUMP))
    };
    if formula.switches().is_empty() { vec![] } else { lines.iter().flat_map(on_line).collect() }
}

/// The kinks of the walls, and the lines of the map on which a coefficient jumps.
fn pins(map: &[Expr; 2], coefficients: &[Datum], direction: usize) -> Vec<f64> {
    const SAME: f64 = 1e-9;
    let mut pins: Vec<f64> =
        map.iter().flat_map(|part| jumps_on(&part.derivative(direction), direction, &[0.0, 1.0])).collect();
    for coefficient in coefficients {
        let mapped = coefficient.expr.substitute(&|own| map[usize::from(own == Y)].clone());
        let lines: Vec<f64> = divide(0.013, 0.991, 24).collect();
        let found = jumps_on(&mapped, direction, &lines);
        pins.extend(
            found.iter().filter(|&own| found.iter().filter(|&other| (own - other).abs() < SAME).count() > 1),
        );
    }
    pins.retain(|pin| (SAME..1.0 - SAME).contains(pin));
    pins.sort_by(f64::total_cmp);
    pins.dedup_by(|next, last| *next - *last < SAME);
    pins
}

fn is_periodic(root: &Entry, map: &[Expr; 2], direction: usize) -> Result<bool> {
    let sides = [0, 1].map(|end| root.get("boundary").get(SIDE_NAMES[2 * direction + end]));
    let [first, second] = sides.each_ref().map(|side| side.choice(&[("periodic", ())]).is_ok());
    if first != second {
        return Err(sides[usize::from(first)].error("if one side is periodic, the opposite one must be too"));
    }
    let shift = |along: f64| {
        let at = |end: f64| if direction == 0 { [end, along] } else { [along, end] };
        map.each_ref().map(|part| part.at(&at(1.0)) - part.at(&at(0.0)))
    };
    let size: f64 = map
        .iter()
        .flat_map(|part| [part.at(&[0.0, 0.0]), part.at(&[0.5, 0.5]), part.at(&[1.0, 1.0])])
        .map(f64::abs)
        .sum();
    if first
        && divide(0.0, 1.0, 16)
            .any(|along| (0..2).any(|axis| (shift(along)[axis] - shift(0.0)[axis]).abs() > 1e-9 * size))
    {
        return Err(
            sides[0].error("periodic sides must have the same shape, so that a shift makes one of the other")
        );
    }
    Ok(first)
}

/// The domain with the places at which its cells must end.
pub fn shape(root: &Entry, document: &Document, coefficients: &[Datum]) -> Result<(Survey, [Vec<f64>; 2])> {
    let domain = root.get("domain");
    let given = ["mesh", "map", "x", "y"].into_iter().filter(|key| domain.get(key).value.is_some());
    if let [first @ ("mesh" | "map"), second, ..] = given.collect::<Vec<_>>()[..] {
        return Err(domain.get(second).error(format!("`{first}` gives the whole shape, so leave this out")));
    }
    let mesh = domain.get("mesh");
    if let Some(name) = mesh.optional(Entry::text)? {
        let text = document.files.get(name).ok_or_else(|| mesh.expected("the name of a Gmsh file"))?;
        let pins = Default::default();
        let survey =
            MeshFile::parse(text.as_bytes()).and_then(|file| Survey::new(Arc::new(file.domain()?), &pins));
        let file = document.origins.get(name).map_or(name, |origin| &origin.file);
        return Ok((survey.map_err(|cause| mesh.error(cause.at(file)))?, pins));
    }
    let map = map(&domain)?;
    let (pins, is_periodic) = (
        [0, 1].map(|own| pins(&map, coefficients, own)),
        [is_periodic(root, &map, 0)?, is_periodic(root, &map, 1)?],
    );
    Ok((
        Survey::new(Arc::new(Domain::mapped(&map, is_periodic)), &pins)
            .map_err(|cause| domain.error(cause))?,
        pins,
    ))
}

/// Cells that are nearly square, and about so many.
fn shared_out(survey: &Survey, cells: usize) -> [usize; 2] {
    let mesh = &survey.mesh;
    let length = |direction: usize| {
        let lengths = mesh
            .centres
            .iter()
            .map(|centre| centre.tangents[direction][0].hypot(centre.tangents[direction][1]));
        lengths.sum::<f64>() / mesh.lines[1 - direction].cells() as f64
    };
    let ratio = if mesh.domain.is_from_file() { 1.0 } else { length(0) / length(1) };
    let per_patch = cells as f64 / mesh.domain.patches() as f64;
    [ratio, ratio.recip()].map(|ratio| ((per_patch * ratio).sqrt().min(per_patch).round() as usize).max(1))
}

pub fn read(root: &Entry, document: &Document, coefficients: &[Datum]) -> Result<Layout> {
    let ((survey, pins), cells) = (shape(root, document, coefficients)?, root.get("domain").get("cells"));
    let is_from_file = survey.mesh.domain.is_from_file();
    let counts = match cells.optional(|entry| entry.one_or_list(|count| count.count(MAX_CELLS)))?.as_deref() {
        None => shared_out(&survey, if is_from_file { 1 } else { USUAL_CELLS }),
        Some(&[cells]) => shared_out(&survey, cells),
        Some(&[along, up]) if along == up || !is_from_file => [along, up],
        Some(_) if is_from_file => {
            return Err(cells.expected("the cells in all, or [n, n] to cut each cell of the file into n × n"));
        }
        Some(_) => return Err(cells.expected("[nx, ny], or the cells in all")),
    };
    Ok(Layout { counts: [0, 1].map(|own| counts[own].max(pins[own].len() + 1)), survey, pins })
}
