//! Problems to start from. The files are links into data/, so that the installed program holds them.

use slackwater_error::{Error, Result, suggest};
use std::io::Write;
use std::path::{Path, PathBuf};

macro_rules! starters {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../starters/", $name, ".toml")))),*]
    };
}

const STARTERS: &[(&str, &str)] = starters!("moving-shock" "traffic-jam" "buckley-leverett" "advection" "acoustics" "sod" "dam-break" "nozzle" "nozzle-pulses" "river-flood");

/// Writes `NAME.toml`, or `output` if that ends in `.toml`, or else `problem.toml` in it. Returns the file's path.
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
    if path.exists() {
        return Err(Error::input("exists already; name another place with -o").at(path.display()));
    }
    let file = std::fs::create_dir_all(path.parent().unwrap_or(Path::new("")))
        .and_then(|()| std::fs::File::create_new(&path));
    let written = file.and_then(|mut file| file.write_all(text.as_bytes()));
    written
        .map_err(|cause| Error::system(format!("cannot be written: {cause}")).at(path.display()))
        .map(|()| path)
}
