//! Problems to start from. The files are links into data/, so that the installed program holds them.

use slackwater_error::{Error, Result, suggest};
use std::io::Write;
use std::path::{Path, PathBuf};

macro_rules! files {
    ($end:literal: $($name:literal)*) => {
        &[$(($name, include_str!(concat!("../starters/", $name, $end)))),*]
    };
}

const STARTERS: &[(&str, &str)] = files!(".toml":
    "river" "water-hammer" "hillside" "aw-rascle" "two-media" "moving-shock" "traffic-jam" "buckley-leverett"
    "advection" "acoustics" "sod" "dam-break" "nozzle" "nozzle-pulses" "river-flood"
    "vortex" "wedge" "transonic-bump" "bend");
const TABLES: &[(&str, &str)] =
    files!("": "river-sections.csv" "river-flow.csv" "river-rating.csv" "bend.msh");

/// Writes `NAME.toml`, or `output` if that ends in `.toml`, or else `problem.toml` in it, and beside that file the
/// tables and meshes that it names. Returns the file's path.
pub fn write_example(name: &str, output: Option<&Path>) -> Result<PathBuf> {
    let Some((name, text)) = STARTERS.iter().find(|starter| starter.0.eq_ignore_ascii_case(name)) else {
        let names: Vec<&str> = STARTERS.iter().map(|starter| starter.0).collect();
        return Err(Error::input(format!("there is no example `{name}`; {}", suggest(name, &names))));
    };
    let path = match output {
        None => format!("{name}.toml").into(),
        Some(file) if file.extension().is_some_and(|end| end == "toml") => file.into(),
        Some(folder) => folder.join("problem.toml"),
    };
    let tables = TABLES.iter().filter(|(table, _)| text.contains(table));
    let mut files: Vec<(PathBuf, &str)> =
        tables.map(|(table, rows)| (path.with_file_name(table), *rows)).collect();
    files.retain(|(table, rows)| std::fs::read_to_string(table).ok().as_deref() != Some(rows));
    files.insert(0, (path.clone(), text));
    if let Some((taken, _)) = files.iter().find(|(file, _)| file.exists()) {
        return Err(Error::input("exists already; name another place with -o").at(taken.display()));
    }
    for (file, text) in &files {
        std::fs::create_dir_all(file.parent().unwrap_or(Path::new("")))
            .and_then(|()| std::fs::File::create_new(file)?.write_all(text.as_bytes()))
            .map_err(|cause| Error::system(format!("cannot be written: {cause}")).at(file.display()))?;
    }
    Ok(path)
}
