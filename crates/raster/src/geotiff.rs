//! GeoTIFF files of one band.

use crate::grid::Raster;
use slackwater_error::{Error, Result};
use std::io::Cursor;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

/// The key that says what a raster's coordinates mean, and its value if they are those of the pixels' centres.
const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
/// The tag in which GDAL keeps a band's scale and offset.
const METADATA: Tag = Tag::Unknown(42112);

fn numbers(image: DecodingResult) -> Vec<f64> {
    macro_rules! widened {
        ($($kind:ident)*) => {
            match image {
                $(DecodingResult::$kind(values) => values.into_iter().map(f64::from).collect(),)*
                DecodingResult::I64(values) => values.into_iter().map(|value| value as f64).collect(),
                DecodingResult::U64(values) => values.into_iter().map(|value| value as f64).collect(),
            }
        };
    }
    widened!(U8 U16 U32 I8 I16 I32 F16 F32 F64)
}

/// The place of the first pixel's corner, and the steps to the next column and row.
fn placement(decoder: &mut Decoder<Cursor<&[u8]>>) -> Result<[[f64; 2]; 2]> {
    let [scale, tie, matrix] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
        .map(|tag| decoder.get_tag_f64_vec(tag).unwrap_or_default());
    match (&scale[..], &tie[..], &matrix[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
            Ok([[x - column * width, y + row * height], [width, -height]])
        }
        (.., &[width, 0.0, _, x, 0.0, height, _, y, ..]) => Ok([[x, y], [width, height]]),
        (.., []) => Err(Error::input("it is a TIFF without coordinates; save it as a GeoTIFF")),
        _ => Err(Error::input("it is rotated; resample it with north at the top")),
    }
}

pub fn parse(bytes: &[u8]) -> Result<Raster> {
    let unreadable = |cause| Error::input(format!("it is a TIFF that cannot be read: {cause}"));
    let mut limits = Limits::default();
    limits.decoding_buffer_size = 2 << 30;
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(unreadable)?.with_limits(limits);
    let (columns, rows) = decoder.dimensions().map_err(unreadable)?;
    if let Ok(bands @ 2..) = decoder.get_tag_u32(Tag::SamplesPerPixel) {
        return Err(Error::input(format!("it has {bands} bands; save just the one with the values")));
    }
    let [corner, steps] = placement(&mut decoder)?;
    let keys = decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let is_point = keys
        .as_chunks()
        .0
        .iter()
        .any(|&[key, .., value]: &[u16; 4]| (key, value) == (RASTER_TYPE, PIXEL_IS_POINT));
    let [code, metadata] =
        [Tag::GdalNodata, METADATA].map(|tag| decoder.get_tag_ascii_string(tag).unwrap_or_default());
    let item = |role: &str| {
        metadata.split(&format!("role=\"{role}\">")).nth(1)?.split('<').next()?.parse::<f64>().ok()
    };
    let (code, scale, offset) =
        (code.trim().parse::<f64>().ok(), item("scale").unwrap_or(1.0), item("offset").unwrap_or(0.0));
    let mut values = numbers(decoder.read_image().map_err(unreadable)?);
    for value in &mut values {
        let is_hole = !value.is_finite() || code.is_some_and(|code| *value as f32 == code as f32);
        *value = if is_hole { f64::NAN } else { scale * *value + offset };
    }
    let (counts, mut first) = ([columns, rows].map(|count| count as usize), corner);
    (0..2).filter(|_| !is_point).for_each(|axis| first[axis] += 0.5 * steps[axis]);
    if steps[1] < 0.0 {
        first[1] += (counts[1] as f64 - 1.0) * steps[1];
    } else {
        values = values.chunks(counts[0].max(1)).rev().flatten().copied().collect();
    }
    Raster::from_north(first, [steps[0], steps[1].abs()], counts, &values)
}
