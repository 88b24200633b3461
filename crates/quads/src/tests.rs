use crate::{MeshFile, Quads, Side};
use slackwater_grid::{Cells, Mesh};
use std::sync::Arc;

/// A quadrilateral, and beside it a triangle that runs the other way round. Their outline is one physical curve.
const HOUSE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 \"wall\"\n$EndPhysicalNames\n\
    $Nodes\n5\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n5 1 2 0\n$EndNodes\n$Elements\n7\n1 1 2 1 1 1 2\n2 1 2 1 1 2 3\n\
    3 1 2 1 1 3 5\n4 1 2 1 1 5 4\n5 1 2 1 1 4 1\n6 3 2 0 1 1 2 3 4\n7 2 2 0 1 3 4 5\n$EndElements\n";

fn cut(text: &str, parts: usize) -> slackwater_error::Result<Quads> {
    let lines = Mesh::pinned([0.0, 1.0], parts, &[])?;
    Quads::new(Arc::new(MeshFile::parse(text.as_bytes())?.domain()?), [lines.clone(), lines])
}

#[test]
fn cells_of_any_kind_and_direction_fill_their_domain_and_know_each_other() {
    for parts in 1..=3 {
        let mesh = cut(HOUSE, parts).unwrap();
        let area: f64 = mesh.centres.iter().map(|centre| centre.signed_area().abs()).sum();
        assert!((area - 3.0).abs() < 1e-13, "{area}");
        for cell in 0..mesh.cells() {
            assert!(mesh.neighbours(cell).all(|other| mesh.neighbours(other).any(|back| back == cell)));
            let [x, y] = mesh.places(cell, &[vec![0.3], vec![-0.6]]);
            let found = mesh.locate([x[0], y[0]]);
            assert!(
                matches!(found[..], [(own, [xi, eta])] if own == cell && (xi - 0.3).hypot(eta + 0.6) < 1e-9)
            );
        }
        assert!(matches!(mesh.beyond(0, 2), Side::Boundary(0)));
    }
}

#[test]
fn the_stored_text_is_the_same_mesh() {
    let text = MeshFile::parse(HOUSE.replace('\n', "\r\n").as_bytes()).unwrap().to_text();
    assert_eq!(MeshFile::parse(text.as_bytes()).unwrap().to_text(), text);
    assert_eq!(cut(&text, 2).unwrap().cells(), cut(HOUSE, 2).unwrap().cells());
}

#[test]
fn a_faulty_file_is_refused_with_its_cause() {
    for (from, to, cause) in [
        ("4 1 2 1 1 5 4", "4 1 2 0 1 5 4", "physical curve"),
        ("2 2 0 0", "2 0.5 0.8 0", "inverted"),
        ("3 4 5\n", "3 4 9\n", "node 9"),
        ("2.2", "3.0", "format 3"),
    ] {
        let refusal =
            cut(&HOUSE.replace(from, to), 1).err().map(|refusal| refusal.to_string()).unwrap_or_default();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
    }
    for end in 0..HOUSE.len() - 16 {
        assert!(cut(&HOUSE[..end], 1).is_err(), "{end}");
    }
}
