use crate::{parse, to_text};

/// The plane x + 10 y, in pixels of 2.
const SLOPE: &str =
    "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 2\nNODATA_value -9999\n31 33 35\n11 13 15\n";

#[test]
fn a_plane_is_met_up_to_the_edge() {
    let raster = parse(SLOPE.as_bytes()).unwrap();
    for [x, y] in [[0.0, 0.0], [2.7, 1.9], [6.0, 4.0], [5.0, 0.2]] {
        assert!((raster.at([x, y]) - x - 10.0 * y).abs() < 1e-13);
    }
}

#[test]
fn the_ways_to_save_a_grid_give_the_same_raster() {
    let raster = parse(SLOPE.as_bytes()).unwrap();
    for text in [
        format!("\u{feff}{}", SLOPE.to_uppercase().replace('\n', "\r\n")),
        SLOPE.replace("llcorner 0", "llcenter\t1,0"),
        SLOPE.replace("cellsize 2", "dx 2\ndy 2").replace("35\n", "35 "),
        to_text(&raster),
    ] {
        assert_eq!(parse(text.as_bytes()).unwrap(), raster, "{text}");
    }
}

#[test]
fn a_hole_has_no_value_and_leaves_its_neighbours_theirs() {
    let raster = parse(SLOPE.replace("35", "-9999").as_bytes()).unwrap();
    assert!(raster.at([5.0, 3.0]).is_nan());
    assert_eq!(raster.at([4.0, 3.0]), 33.0);
}

#[test]
fn a_faulty_grid_is_refused_with_its_cause() {
    for (from, to, cause) in
        [("13 ", "", "5 values"), ("13", "x", "`x` in row 2"), ("size 2", "size -2", "positive")]
    {
        assert!(
            parse(SLOPE.replace(from, to).as_bytes()).unwrap_err().to_string().contains(cause),
            "{cause}"
        );
    }
}
