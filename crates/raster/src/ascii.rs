//! ESRI's ASCII grids.

use crate::grid::Raster;
use slackwater_error::{Error, Result};
use std::collections::HashMap;

/// The code for no data, where the file names none.
const NO_DATA: f64 = -9999.0;

/// Some programs write the decimal comma of their user's country.
fn number(word: &str) -> Option<f64> {
    fast_float2::parse(word).or_else(|_| fast_float2::parse(word.replacen(',', ".", 1))).ok()
}

pub fn parse(bytes: &[u8]) -> Result<Raster> {
    let text = String::from_utf8_lossy(bytes);
    let mut words =
        text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').split_whitespace().peekable();
    let mut header = HashMap::new();
    while let Some(key) = words.next_if(|word| number(word).is_none()) {
        header.insert(key.to_lowercase(), words.next().and_then(number));
    }
    let get = |key: &str| header.get(key).copied().flatten();
    let lacks = |key: &str| {
        Error::input(format!("it is neither a GeoTIFF nor an ESRI ASCII grid, whose header has `{key}`"))
    };
    let count = |key: &str| {
        get(key).filter(|count| count.fract() == 0.0).map(|count| count as usize).ok_or_else(|| lacks(key))
    };
    let counts = [count("ncols")?, count("nrows")?];
    let along = |axis: &str| {
        let pixel = get("cellsize").or(get(&format!("d{axis}"))).ok_or_else(|| lacks("cellsize"))?;
        let of_corner = get(&format!("{axis}llcorner")).map(|corner| corner + 0.5 * pixel);
        let first =
            of_corner.or(get(&format!("{axis}llcenter"))).ok_or_else(|| lacks(&format!("{axis}llcorner")))?;
        Ok::<_, Error>([first, pixel])
    };
    let ([x, width], [y, height], code) = (along("x")?, along("y")?, get("nodata_value").unwrap_or(NO_DATA));
    // A code such as −3.4028235e38 is often written with more digits in one place than in another.
    let is_hole =
        |value: f64| !value.is_finite() || value == code || code.abs() > 1e30 && value as f32 == code as f32;
    let value = |(index, word): (usize, &str)| match number(word) {
        Some(value) => Ok(if is_hole(value) { f64::NAN } else { value }),
        None => Err(Error::input(format!("`{word}` in row {} is no number", 1 + index / counts[0].max(1)))),
    };
    Raster::from_north(
        [x, y],
        [width, height],
        counts,
        &words.enumerate().map(value).collect::<Result<Vec<_>>>()?,
    )
}

/// A text that [`parse`] reads back exactly.
pub fn to_text(
    Raster { first: [x, y], pixel: [width, height], counts: [columns, rows], values }: &Raster,
) -> String {
    let size =
        if width == height { format!("cellsize {width:?}") } else { format!("dx {width:?}\ndy {height:?}") };
    let head = format!(
        "ncols {columns}\nnrows {rows}\nxllcenter {x:?}\nyllcenter {y:?}\n{size}\nNODATA_value NaN\n"
    );
    let line =
        |row: &[f64]| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(" ") + "\n";
    head + &values.chunks(*columns).rev().map(line).collect::<String>()
}
