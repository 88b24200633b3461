//! Reads the mesh and the rasters that a problem names into its document.
//!
//! Each is kept as a text of one plain format, so the way in which it was saved changes nothing.

use crate::document::{Document, Origin};
use slackwater_entry::Entry;
use slackwater_error::{Error, Result, brief, digits};
use slackwater_grid::{Cells, divide};
use slackwater_quads::{MeshFile, Quads};
use slackwater_raster::Raster;
use std::collections::BTreeSet;
use std::path::Path;
use toml::{Table, Value};

/// The keys that lead to each `{ raster = "file" }`.
fn rasters(keys: Vec<String>, table: &Table) -> Vec<Vec<String>> {
    if table.get("raster").is_some_and(Value::is_str) && keys.len() > 1 {
        return vec![keys];
    }
    let inner = table.iter().filter_map(|(key, value)| Some((key, value.as_table()?)));
    inner.flat_map(|(key, table)| rasters([&keys[..], std::slice::from_ref(key)].concat(), table)).collect()
}

/// A hole whose centre lies in the domain, or a place of the domain that has no pixel near it.
fn find_hole(raster: &Raster, mesh: &Quads) -> Option<[f64; 2]> {
    const MAX_POINTS: f64 = 2000.0;
    let mut near = BTreeSet::new();
    for cell in (0..mesh.cells()).filter(|_| raster.values.iter().any(|value| value.is_nan())) {
        let count = |tangent: [f64; 2]| {
            (3.0 * tangent[0].hypot(tangent[1]) / raster.pixel[0].min(raster.pixel[1])).clamp(2.0, MAX_POINTS)
                as usize
        };
        let [along, up] = mesh.centres[cell]
            .tangents
            .map(|tangent| divide(-0.999, 0.999, count(tangent)).collect::<Vec<_>>());
        let [x, y] = mesh.places(
            cell,
            &[along.repeat(up.len()), up.iter().flat_map(|&own| vec![own; along.len()]).collect()],
        );
        for place in x.into_iter().zip(y).map(<[f64; 2]>::from) {
            if raster.at(place).is_nan() {
                return Some(place);
            }
            let position = [0, 1].map(|axis| {
                (((place[axis] - raster.first[axis]) / raster.pixel[axis]).round() as usize)
                    .min(raster.counts[axis] - 1)
            });
            let pixel = position[1] * raster.counts[0] + position[0];
            let is_close = (0..2)
                .all(|axis| (raster.centre(pixel)[axis] - place[axis]).abs() < 0.3 * raster.pixel[axis]);
            near.extend((raster.values[pixel].is_nan() && is_close).then_some(pixel));
        }
    }
    let is_within = |place: &[f64; 2]| {
        mesh.locate(*place).iter().any(|(_, at)| at.iter().all(|at| at.abs() <= 1.0 + 1e-9))
    };
    near.into_iter().map(|pixel| raster.centre(pixel)).find(is_within)
}

fn raster_text(bytes: &[u8], mesh: &Quads, is_copy: bool) -> Result<(String, String)> {
    let raster = slackwater_raster::parse(bytes)?.cropped(mesh.bounds)?;
    if let Some([x, y]) =
        (!is_copy).then(|| find_hole(&raster, mesh)).flatten().map(|place| place.map(|own| digits(own, 9)))
    {
        return Err(Error::input(format!("it has a hole within the domain, at x = {x}, y = {y}; fill it")));
    }
    let values = || raster.values.iter().copied();
    let ([columns, rows], [least, most]) =
        (raster.counts, [values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max)].map(brief));
    Ok((
        slackwater_raster::to_text(&raster),
        format!(
            "{columns} × {rows} pixels of {} around the domain, values from {least} to {most}",
            brief(raster.pixel[0])
        ),
    ))
}

fn mesh_text(bytes: &[u8]) -> Result<(String, String)> {
    let file = MeshFile::parse(bytes)?;
    Ok((
        file.to_text(),
        format!(
            "{}. Its cells are taken as the exact shape, so the error bar does not count how far they miss a curved wall",
            file.describe()
        ),
    ))
}

/// Reads the file that the keys lead to from `folder`, unless it is among the `stored` ones, and renames it. `convert` makes its text and
/// what a summary says of it, and learns whether the file is a study's copy.
fn take(
    (document, stored, folder): (&mut Document, &Document, &Path),
    keys: &[String],
    name: String,
    convert: impl Fn(&[u8], bool) -> Result<(String, String)>,
) -> Result<()> {
    let table = keys[1..].iter().try_fold(&mut document.toml[&keys[0]], |value, key| value.get_mut(key));
    let Some(Value::String(own)) = table else { return Ok(()) };
    let file = std::mem::replace(own, name.clone());
    if let Some(text) = stored.files.get(&file) {
        document.files.insert(name, text.clone());
        return Ok(());
    }
    let (path, is_copy) = (folder.join(&file), file == name);
    let read = slackwater_record::read_bytes(&path).and_then(|bytes| convert(&bytes, is_copy));
    let (text, content) = read.map_err(|cause| cause.at(format!("{}: {file}", keys.join("."))))?;
    document.files.insert(name.clone(), text.into());
    document.origins.insert(name, Origin { text: format!("{file}; {content}"), file, path, is_copy });
    Ok(())
}

pub fn gather(document: &mut Document, folder: &Path) -> Result<()> {
    let stored = document.clone();
    document.files.clear();
    if document.toml.get("domain").and_then(|domain| domain.get("mesh")).is_some() {
        take(
            (document, &stored, folder),
            &["domain", "mesh"].map(String::from),
            "domain.mesh.msh".into(),
            |bytes, _| mesh_text(bytes),
        )?;
    }
    let (toml, mut survey) = (Value::Table(document.toml.clone()), None);
    for keys in rasters(vec![], &document.toml) {
        if !super::is_plane(toml.get("domain")) {
            return Err(Error::input("a raster needs a domain of two dimensions; on a line, give a table")
                .at(keys.join(".")));
        }
        let constants = crate::constants::constants(&toml)?;
        let mesh = &match survey.take() {
            Some(mesh) => mesh,
            None => super::domain::shape(&Entry::root(&toml, &constants), document, &[])?.0.mesh,
        };
        let name = format!("{}.asc", keys.join("."));
        take(
            (document, &stored, folder),
            &[keys, vec!["raster".into()]].concat(),
            name,
            |bytes, is_copy| raster_text(bytes, mesh, is_copy),
        )?;
        survey = Some(mesh.clone());
    }
    Ok(())
}
