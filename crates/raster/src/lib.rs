//! Rasters as people save them: ESRI ASCII grids and GeoTIFF.
//!
//! Internal to Slackwater: any release may change this crate's items.
#![doc(hidden)]

mod ascii;
mod geotiff;
mod grid;

pub use grid::Raster;

use slackwater_error::Result;

/// The format is known by the first bytes, whatever the file's name.
pub fn parse(bytes: &[u8]) -> Result<Raster> {
    if bytes.starts_with(b"II") || bytes.starts_with(b"MM") {
        geotiff::parse(bytes)
    } else {
        ascii::parse(bytes)
    }
}

pub use ascii::to_text;

#[cfg(test)]
mod tests;
