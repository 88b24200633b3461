//! Meshes, time grids, and sums over them.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod cells;
pub mod dense;
mod mesh;
mod meshes;
pub mod reduce;
pub mod room;
pub mod threads;
mod time;
mod tree;
pub mod vector;

pub use cells::Cells;
pub use mesh::Mesh;
pub use meshes::{Local, Meshes, Window};
pub use time::{Step, Stepping, TimeGrid};
pub use tree::{Beyond, Hanging, Joint, MAX_DEPTH, Part, Roots, Splits, Tree};

use slackwater_error::{Error, Result, brief};

pub const MAX_CELLS: usize = 10_000_000;
pub const MAX_STEPS: usize = 50_000_000;
/// Of one run, with every state stored and without. The first take 32 GB, the second hours.
const MAX_SPACE_TIME_CELLS: [f64; 2] = [2e9, 1e12];

/// Hears how much of a long computation is done, from 0 to 1.
pub type Progress<'a> = &'a dyn Fn(f64);

/// `count` equal intervals from `start` to `end`. Both ends are exact.
pub fn divide(start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..=count).map(move |i| if i == count { end } else { start + (end - start) * i as f64 / count as f64 })
}

/// The whole number of steps that covers `steps`. Rounding noise does not add one.
pub fn round_up(steps: f64) -> usize {
    ((steps * (1.0 - 1e-12)).ceil() as usize).max(1)
}

/// The cause, if a run of this size is beyond the limits.
pub fn check_size(cells: usize, steps: usize, stored: bool) -> std::result::Result<(), String> {
    let limit = MAX_SPACE_TIME_CELLS[usize::from(!stored)];
    if cells as f64 * steps as f64 > limit {
        return Err(format!("{cells} cells × {steps} steps are more than the limit of {limit:e}"));
    }
    if steps > MAX_STEPS {
        Err(format!("{steps} steps are more than the limit of {MAX_STEPS}"))
    } else {
        Ok(())
    }
}

fn check_increasing(points: &[f64], name: &str) -> Result<()> {
    if points.len() < 2 {
        return Err(Error::input(format!("{name} need at least two values")));
    }
    if let Some(index) = points.iter().position(|point| !point.is_finite()) {
        return Err(Error::input(format!("{name} hold {} at index {index}", points[index])));
    }
    match points.windows(2).position(|pair| pair[0] >= pair[1]) {
        Some(i) => {
            let (before, after) = (brief(points[i]), brief(points[i + 1]));
            Err(Error::input(format!(
                "{name} must increase, but {after} follows {before} at index {}",
                i + 1
            )))
        }
        None => Ok(()),
    }
}
