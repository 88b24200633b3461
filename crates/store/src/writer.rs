//! Writing a stage's file.

use crate::layout::{self, Dataset, Format};
use crate::pending::{Pending, keep_inputs, replace_if_changed, unwritable};
use crate::reader::Reader;
use crate::shape::Shape;
use crate::{modes, scales, vtk, without_locks};
use hdf5::types::VarLenUnicode;
use hdf5::{Extent, H5Type, Location};
use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_grid::{Cells, Meshes, TimeGrid};
use slackwater_problem::Problem;
use std::path::{Path, PathBuf};

/// The right to write one stage's file, which replaces none of the problem's own files.
pub struct Output {
    pending: Pending,
    format: Format,
}

impl Output {
    pub fn reserve(path: &Path, format: Format, problem: &Problem) -> Result<Self> {
        keep_inputs(path, problem.files())?;
        xdmf_beside(path, format, problem).map_or(Ok(()), |xdmf| keep_inputs(&xdmf, problem.files()))?;
        Ok(Self { pending: Pending::new(path)?, format })
    }
}

/// ParaView opens the file of a plane itself.
fn xdmf_beside(path: &Path, format: Format, problem: &Problem) -> Option<PathBuf> {
    Some(path.with_extension("xdmf"))
        .filter(|xdmf| format == Format::Forward && problem.model.dimensions() == 1 && xdmf != path)
}

fn set_text(owner: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    let text: VarLenUnicode = text.parse().map_err(|cause| format!("{cause}"))?;
    owner.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
}

pub struct Writer<'a> {
    file: hdf5::File,
    pending: Pending,
    format: Format,
    pub(crate) problem: &'a Problem,
    pub(crate) meshes: Meshes<Shape<'a>>,
    /// They stay open until they have been described.
    written: Vec<(Dataset, hdf5::Dataset)>,
    /// The indices of the times whose states the file holds.
    pub saved: Vec<usize>,
}

impl<'a> Writer<'a> {
    pub fn create(output: Output, problem: &'a Problem, meshes: Meshes<Shape<'a>>) -> Result<Self> {
        let Output { pending, format } = output;
        let file =
            without_locks().with_fcpl(|creation| creation.obj_track_times(false)).create(&pending.temporary);
        let file = file.map_err(|cause| unwritable(&pending.path, cause))?;
        Ok(Self { file, pending, format, problem, meshes, written: vec![], saved: vec![] })
    }

    pub(crate) fn cells(&self) -> usize {
        self.meshes.common.mesh().cells()
    }

    fn shape(&self, dataset: Dataset, rows: usize) -> Vec<usize> {
        dataset.shape(rows, self.cells(), self.problem)
    }

    /// Starts a dataset with a time axis, which grows as rows arrive.
    pub fn rows(&mut self, dataset: Dataset, expected: usize) -> Result<RowWriter> {
        let mut shape = self.shape(dataset, 1);
        let row_length = shape.iter().product();
        let extents: Vec<Extent> =
            [Extent::resizable(0)].into_iter().chain(shape[1..].iter().map(|&n| n.into())).collect();
        shape[0] = layout::rows_per_chunk(row_length).min(expected);
        let builder =
            self.file.new_dataset::<f64>().obj_track_times(false).shape(extents).chunk(shape.clone());
        let created = builder
            .fletcher32()
            .create(dataset.name)
            .map_err(|cause| unwritable(&self.pending.path, cause))?;
        self.written.push((dataset, created.clone()));
        let buffer = vec![0.0; shape[0] * row_length];
        Ok(RowWriter {
            dataset: created,
            path: self.pending.path.clone(),
            shape,
            buffer,
            row_length,
            chunk: 0,
            filled: 0,
        })
    }

    pub fn write<T: H5Type>(&mut self, dataset: Dataset, values: &[T]) -> Result<()> {
        let shape =
            if dataset.axes.is_empty() { vec![values.len()] } else { self.shape(dataset, values.len()) };
        let created = self
            .write_plain(dataset.name, shape, values)
            .map_err(|cause| unwritable(&self.pending.path, cause))?;
        self.written.push((dataset, created));
        Ok(())
    }

    pub(crate) fn write_json(&self, attribute: &str, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string(value).map_err(Error::system)?;
        set_text(&self.file, attribute, &text).map_err(|cause| unwritable(&self.pending.path, cause))
    }

    fn write_plain<T: H5Type>(
        &self,
        name: &str,
        shape: Vec<usize>,
        values: &[T],
    ) -> hdf5::Result<hdf5::Dataset> {
        let dataset = self.file.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)?;
        dataset.write_raw(values).map(|()| dataset)
    }

    /// Adds the grid and the attributes, and gives the file its name.
    pub fn finish(mut self, times: &TimeGrid, inputs: &[&Reader], figures: &impl Serialize) -> Result<()> {
        self.write_mesh()?;
        self.meshes.local.clone().map_or(Ok(()), |local| self.write_local(&local, times))?;
        let origin = self.problem.model.clock().origin;
        self.write(Dataset::T, &times.times().iter().map(|t| origin + t).collect::<Vec<_>>())?;
        if origin != 0.0 {
            self.write(Dataset::T_ELAPSED, times.times())?;
        }
        self.write(
            Dataset::T_STEP,
            &times.steps().map(|step| origin + 0.5 * (step.start + step.end)).collect::<Vec<_>>(),
        )?;
        self.write(
            Dataset::THETA,
            &times.steps().map(|step| step.stepping.pick(0i8, 1)).collect::<Vec<_>>(),
        )?;
        for scale in [
            Dataset::T_SAVED,
            Dataset::VARIABLE,
            Dataset::BY_VARIABLE,
            Dataset::MODE,
            Dataset::HIGHER_MODE,
            Dataset::GOAL,
            Dataset::EACH_GOAL,
            Dataset::GAUGE,
        ] {
            let first = i32::from([Dataset::GOAL.name, Dataset::HIGHER_MODE.name].contains(&scale.name));
            let indices: Vec<i32> = (first..).take(layout::length(scale.name, 0, 0, self.problem)).collect();
            match self.written.iter().any(|(dataset, _)| dataset.axes.contains(&scale.name)) {
                true if scale.name == Dataset::T_SAVED.name => self.write(
                    scale,
                    &self.saved.iter().map(|&n| origin + times.times()[n]).collect::<Vec<_>>(),
                )?,
                true => self.write(scale, &indices)?,
                false => {}
            }
        }
        let hashes =
            inputs.iter().map(|input| Ok((input.format, input.hash()?))).collect::<Result<Vec<_>>>()?;
        let figures = serde_json::to_string(figures).map_err(Error::system)?;
        let (path, described) =
            (&self.pending.path.clone(), self.describe(&hashes, &figures).and_then(|()| self.show(times)));
        described
            .and_then(|()| self.file.flush())
            .and_then(|()| self.file.close())
            .map_err(|cause| unwritable(path, cause))?;
        self.pending.finish()?;
        let Some(xdmf) = xdmf_beside(path, self.format, self.problem) else { return Ok(()) };
        let (name, variables) =
            (path.file_name().unwrap_or_default().to_string_lossy(), self.problem.model.variables());
        replace_if_changed(
            &xdmf,
            &crate::xdmf::describe(&name, &variables, self.saved.len(), self.meshes.common.mesh().cells()),
        )
    }

    fn write_mesh(&mut self) -> Result<()> {
        match *self.meshes.common {
            Shape::Line(mesh) => {
                self.write(Dataset::X_FACES, mesh.faces())?;
                self.write(Dataset::X, &(0..mesh.cells()).map(|j| mesh.centre(j)).collect::<Vec<_>>())
            }
            Shape::Plane(mesh) => {
                self.write(Dataset::XI_FACES, mesh.lines[0].faces())?;
                self.write(Dataset::ETA_FACES, mesh.lines[1].faces())?;
                self.write(Dataset::CELL, &(0..mesh.cells() as i32).collect::<Vec<_>>())?;
                for (axis, dataset) in [Dataset::CENTRE_X, Dataset::CENTRE_Y].into_iter().enumerate() {
                    self.write(
                        dataset,
                        &mesh.centres.iter().map(|centre| centre.place[axis]).collect::<Vec<_>>(),
                    )?;
                }
                self.write(Dataset::AREA, &mesh.areas)
            }
        }
    }

    /// Adds what ParaView shows of a plane: the solution, the first goal's dual, or the error in each cell.
    fn show(&self, times: &TimeGrid) -> hdf5::Result<()> {
        let (Shape::Plane(mesh), model) = (*self.meshes.common, &self.problem.model) else { return Ok(()) };
        let (names, datasets) = match self.format {
            Format::Forward => (model.variables(), modes::datasets(2, self.problem.settings.method.degree)),
            Format::Dual => {
                (model.variables().iter().map(|name| format!("phi_{name}")).collect(), &[Dataset::PHI][..])
            }
            Format::Estimate => (vec![Dataset::CELL_ERROR.name.into()], &[Dataset::CELL_ERROR][..]),
            Format::Grid => return Ok(()),
        };
        let state = |row: usize| {
            let read = |layout: &Dataset| match self.file.dataset(layout.name)? {
                dataset if dataset.ndim() == 1 => dataset.read_raw::<f64>(),
                dataset => Ok(dataset
                    .read_slice::<f64, _, ndarray::IxDyn>(layout::rows(row..row + 1, dataset.ndim()))?
                    .into_raw_vec_and_offset()
                    .0),
            };
            let rows = datasets.iter().map(read).collect::<hdf5::Result<Vec<_>>>()?;
            let mut state = vec![0.0; rows.iter().map(Vec::len).sum()];
            rows.iter().fold(0, |first, row| modes::merge(row, first, mesh.cells(), &mut state));
            Ok(state)
        };
        let saved = if self.saved.is_empty() { &[0][..] } else { &self.saved };
        vtk::show(
            &self.file,
            mesh,
            (&names, &saved.iter().map(|&n| model.clock().origin + times.times()[n]).collect::<Vec<_>>()),
            state,
        )
    }

    fn describe(&mut self, hashes: &[(Format, String)], figures: &str) -> hdf5::Result<()> {
        let dimensions = self.problem.model.dimensions();
        let units = self.problem.model.clock().date.as_ref().map(|start| start.as_units());
        let all: Vec<Dataset> = self.written.iter().map(|(layout, _)| *layout).collect();
        for (layout, dataset) in std::mem::take(&mut self.written) {
            set_text(&dataset, "description", layout.description)?;
            if let Some(units) = units.as_ref().filter(|_| layout.holds_times()) {
                set_text(&dataset, "units", units)?;
            }
            if dimensions > 1 && layout.axes.len() > 1 && layout.axes.contains(&Dataset::X.name) {
                set_text(&dataset, "coordinates", "x y")?;
            }
            match layout.axes {
                [] => scales::mark(&self.file, (layout.name, &dataset), &all, dimensions)?,
                _ => scales::attach(&self.file, &dataset, &layout.scales(dimensions))?,
            }
        }
        for (name, rows) in &self.problem.document.tables {
            let table =
                self.write_plain(&format!("tables/{name}"), vec![rows.len(), 2], rows.as_flattened())?;
            set_text(&table, "description", "a table of the problem: x or t, then the value")?;
        }
        for (name, text) in &self.problem.document.files {
            let file = self.write_plain(&format!("files/{name}"), vec![text.len()], text.as_bytes())?;
            set_text(&file, "description", "a mesh or a raster of the problem, as the bytes of a text file")?;
        }
        set_text(&self.file, "format", self.format.name())?;
        let version = if self.problem.document.needs_version_2()
            || self.meshes.local.is_some()
            || self.problem.settings.method.is_smooth()
        {
            2
        } else {
            1
        };
        self.file.new_attr::<i64>().create("format_version")?.write_scalar(&version)?;
        set_text(&self.file, "problem", &self.problem.document.to_toml())?;
        set_text(&self.file, "variables", &self.problem.model.variables().join(" "))?;
        set_text(&self.file, "figures", figures)?;
        hashes.iter().try_for_each(|(format, hash)| set_text(&self.file, &format.hash_attribute(), hash))
    }
}

/// Takes every row of a dataset once, first to last or last to first.
pub struct RowWriter {
    dataset: hdf5::Dataset,
    path: PathBuf,
    /// Of one chunk.
    shape: Vec<usize>,
    buffer: Vec<f64>,
    row_length: usize,
    chunk: usize,
    filled: usize,
}

impl RowWriter {
    /// The place for row `index`, to be filled whole.
    pub fn row(&mut self, index: usize) -> Result<&mut [f64]> {
        let (chunk, offset) = (index / self.shape[0], index % self.shape[0]);
        if chunk != self.chunk {
            self.flush()?;
            self.chunk = chunk;
        }
        self.filled = self.filled.max(offset + 1);
        Ok(&mut self.buffer[offset * self.row_length..][..self.row_length])
    }

    fn flush(&mut self) -> Result<()> {
        let (start, count) = (self.chunk * self.shape[0], std::mem::take(&mut self.filled));
        let with_rows = |rows: usize| [&[rows], &self.shape[1..]].concat();
        let write = || -> hdf5::Result<()> {
            if self.dataset.shape()[0] < start + count {
                self.dataset.resize(with_rows(start + count))?;
            }
            let block =
                ndarray::ArrayViewD::from_shape(with_rows(count), &self.buffer[..count * self.row_length])?;
            self.dataset.write_slice(block, layout::rows(start..start + count, self.shape.len()))
        };
        if count == 0 { Ok(()) } else { write().map_err(|cause| unwritable(&self.path, cause)) }
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }
}
