//! The group `/VTKHDF`, with which ParaView opens a file of a plane as a series in time.

use hdf5::types::FixedAscii;
use hdf5::{Group, H5Type};
use slackwater_basis::legendre;
use slackwater_grid::Cells;
use slackwater_quads::Quads;

/// VTK's biquadratic quadrilateral, and ξ and η of its points.
const CELL_TYPE: u8 = 28;
const POINTS: [[f64; 9]; 2] =
    [[-1.0, 1.0, 1.0, -1.0, 0.0, 1.0, 0.0, -1.0, 0.0], [-1.0, -1.0, 1.0, 1.0, -1.0, 0.0, 1.0, 0.0, 0.0]];

fn create<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> hdf5::Result<hdf5::Dataset> {
    group.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)
}

fn write<T: H5Type>(
    group: &Group,
    name: &str,
    shape: &[usize],
    values: impl IntoIterator<Item = T>,
) -> hdf5::Result<()> {
    create::<T>(group, name, shape)?.write_raw(&values.into_iter().collect::<Vec<T>>())
}

fn subgroup(group: &Group, name: &str) -> hdf5::Result<Group> {
    group.create_group_builder().obj_track_times(false).create(name)
}

fn write_mesh(group: &Group, mesh: &Quads) -> hdf5::Result<()> {
    let (cells, points) = (mesh.cells(), 9 * mesh.cells());
    group.new_attr_builder().with_data(&[2i64, 0]).create("Version")?;
    let kind = FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|cause| cause.to_string())?;
    group.new_attr::<FixedAscii<16>>().create("Type")?.write_scalar(&kind)?;
    for (name, count) in
        [("NumberOfPoints", points), ("NumberOfCells", cells), ("NumberOfConnectivityIds", points)]
    {
        write(group, name, &[1], [count as i64])?;
    }
    // VTK's cells run counterclockwise.
    let within = within(mesh).map(Vec::from);
    let of_cell = |cell: usize| {
        let [x, y] = mesh.places(cell, &within);
        x.into_iter().zip(y).flat_map(|(x, y)| [x, y, 0.0])
    };
    write(group, "Points", &[points, 3], (0..cells).flat_map(of_cell))?;
    write(group, "Types", &[cells], vec![CELL_TYPE; cells])?;
    write(group, "Connectivity", &[points], 0..points as i64)?;
    write(group, "Offsets", &[cells + 1], (0..=points as i64).step_by(9))
}

fn within(mesh: &Quads) -> [[f64; 9]; 2] {
    if mesh.orientation > 0.0 { POINTS } else { [POINTS[1], POINTS[0]] }
}

fn write_steps(group: &Group, times: &[f64]) -> hdf5::Result<Group> {
    let (steps, count) = (subgroup(group, "Steps")?, times.len());
    steps.new_attr::<i64>().create("NSteps")?.write_scalar(&(count as i64))?;
    write(&steps, "Values", &[count], times.iter().copied())?;
    write(&steps, "NumberOfParts", &[count], vec![1i64; count])?;
    // All times share one mesh.
    for (name, shape) in [
        ("PartOffsets", &[count][..]),
        ("PointOffsets", &[count]),
        ("CellOffsets", &[count, 1]),
        ("ConnectivityIdOffsets", &[count, 1]),
    ] {
        write(&steps, name, shape, vec![0i64; count])?;
    }
    Ok(steps)
}

/// `modes` gives those of the named fields at each time, as a stored state holds them. Each field gets its means in the cells, and
/// above degree 0 its values at their points.
pub fn show(
    file: &Group,
    mesh: &Quads,
    (names, times): (&[String], &[f64]),
    modes: impl Fn(usize) -> hdf5::Result<Vec<f64>>,
) -> hdf5::Result<()> {
    let (group, cells, m, first) = (subgroup(file, "VTKHDF")?, mesh.cells(), names.len(), modes(0)?);
    write_mesh(&group, mesh)?;
    let (steps, n) = (write_steps(&group, times)?, (first.len() / (cells * m)).isqrt());
    let of_point = |point: usize| {
        let [along, up] = within(mesh).map(|own| legendre(own[point]).take(n).collect::<Vec<_>>());
        (0..n * n).map(|mode| along[mode % n] * up[mode / n]).collect::<Vec<_>>()
    };
    let (factors, mut datasets): (Vec<_>, _) = ((0..9).map(of_point).collect(), vec![]);
    for (kind, count) in [("CellData", cells), ("PointData", 9 * cells)].into_iter().take(n) {
        let (data, offsets, length) =
            (subgroup(&group, kind)?, subgroup(&steps, &format!("{kind}Offsets"))?, [count * times.len()]);
        for name in names {
            write(&offsets, name, &[times.len()], (0..length[0] as i64).step_by(count))?;
            datasets.push(if count == cells {
                create::<f64>(&data, name, &length)
            } else {
                create::<f32>(&data, name, &length)
            }?);
        }
    }
    for time in 0..times.len() {
        let state = if time == 0 { first.clone() } else { modes(time)? };
        for (index, dataset) in datasets.iter().enumerate() {
            let own = state.chunks_exact(n * n * m).map(|cell| &cell[index % m..]);
            let at_points = |cell: &[f64]| {
                std::array::from_fn::<f64, 9, _>(|point| {
                    factors[point]
                        .iter()
                        .zip(cell.iter().step_by(m))
                        .map(|(factor, mode)| factor * mode)
                        .sum()
                })
            };
            let values: Vec<f64> =
                if index < m { own.map(|cell| cell[0]).collect() } else { own.flat_map(at_points).collect() };
            dataset.write_slice(&values, time * values.len()..(time + 1) * values.len())?;
        }
    }
    Ok(())
}
