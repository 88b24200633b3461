//! Writing. A file grows under a temporary name and is renamed when complete.

use crate::layout::{self, VERSION};
use crate::{Dataset, Format, Reader, scales, without_locks};
use hdf5::types::VarLenUnicode;
use hdf5::{Extent, H5Type, Location};
use serde::Serialize;
use slackwater_error::{Error, Result};
use slackwater_grid::{Mesh, TimeGrid};
use slackwater_problem::Problem;
use std::fmt::Display;
use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use tempfile::TempPath;

fn unwritable(path: &Path, cause: impl Display) -> Error {
    // HDF5 buries the system's message, such as "No space left on device", among addresses and offsets.
    let cause = cause.to_string();
    let cause =
        cause.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next()).unwrap_or(&cause);
    Error::failed(format!("cannot be written: {cause}")).at(path.display())
}

/// The file is locked while it is open. A later run takes over what a killed one has left under that name.
fn temporary_beside(path: &Path) -> Result<(TempPath, File)> {
    if path.exists() && !path.is_file() {
        return Err(Error::input("the output exists and is not a regular file").at(path.display()));
    }
    let mut name = std::path::absolute(path).map_err(|cause| unwritable(path, cause))?.into_os_string();
    name.push(".partial");
    let folder = std::fs::create_dir_all(Path::new(&name).parent().unwrap_or(Path::new(".")));
    let file = folder
        .and_then(|()| File::options().append(true).create(true).open(&name))
        .map_err(|cause| unwritable(path, cause))?;
    // Some network file systems have no locks, which is no reason to stop.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(unwritable(path, "another run is writing it"));
    }
    Ok((TempPath::try_from_path(name).map_err(|cause| unwritable(path, cause))?, file))
}

/// Writes a text file in one move. An equal file keeps its age, so that make redoes nothing.
pub fn replace_if_changed(path: &Path, text: &str) -> Result<()> {
    if std::fs::read(path).is_ok_and(|old| old == text.as_bytes()) {
        return Ok(());
    }
    let (temporary, _lock) = temporary_beside(path)?;
    std::fs::write(&temporary, text)
        .and_then(|()| Ok(temporary.persist(path)?))
        .map_err(|cause| unwritable(path, cause))
}

fn set_text(owner: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    let text: VarLenUnicode = text.parse().map_err(|cause| format!("{cause}"))?;
    owner.new_attr::<VarLenUnicode>().create(name)?.write_scalar(&text)
}

pub struct Writer<'a> {
    file: hdf5::File,
    temporary: TempPath,
    _lock: File,
    path: &'a Path,
    format: Format,
    problem: &'a Problem,
    mesh: &'a Mesh,
    written: Vec<Dataset>,
    /// The indices of the times whose states the file holds.
    pub saved: Vec<usize>,
}

impl<'a> Writer<'a> {
    pub fn create(path: &'a Path, format: Format, problem: &'a Problem, mesh: &'a Mesh) -> Result<Self> {
        let (temporary, _lock) = temporary_beside(path)?;
        let file = without_locks().with_fcpl(|creation| creation.obj_track_times(false)).create(&temporary);
        let file = file.map_err(|cause| unwritable(path, cause))?;
        Ok(Self { file, temporary, _lock, path, format, problem, mesh, written: vec![], saved: vec![] })
    }

    fn shape(&self, dataset: Dataset, rows: usize) -> Vec<usize> {
        dataset.shape(rows, self.mesh.cells(), self.problem.model.m)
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
        let created =
            builder.fletcher32().create(dataset.name).map_err(|cause| unwritable(self.path, cause))?;
        self.written.push(dataset);
        let buffer = vec![0.0; shape[0] * row_length];
        Ok(RowWriter {
            dataset: created,
            path: self.path.into(),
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
        self.written.push(dataset);
        self.write_plain(dataset.name, shape, values).map(drop).map_err(|cause| unwritable(self.path, cause))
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
        self.write(Dataset::X_FACES, self.mesh.faces())?;
        self.write(Dataset::X, &(0..self.mesh.cells()).map(|j| self.mesh.centre(j)).collect::<Vec<_>>())?;
        self.write(Dataset::T, times.times())?;
        self.write(
            Dataset::T_STEP,
            &times.steps().map(|step| 0.5 * (step.start + step.end)).collect::<Vec<_>>(),
        )?;
        self.write(
            Dataset::THETA,
            &times.steps().map(|step| step.stepping.pick(0i8, 1)).collect::<Vec<_>>(),
        )?;
        let indices: Vec<i32> = (0..).take(self.problem.model.m).collect();
        for scale in [Dataset::T_SAVED, Dataset::VARIABLE, Dataset::BY_VARIABLE] {
            match self.written.iter().any(|dataset| dataset.axes.contains(&scale.name)) {
                true if scale.name == Dataset::T_SAVED.name => {
                    self.write(scale, &self.saved.iter().map(|&n| times.times()[n]).collect::<Vec<_>>())?
                }
                true => self.write(scale, &indices)?,
                false => {}
            }
        }
        let hashes =
            inputs.iter().map(|input| Ok((input.format, input.hash()?))).collect::<Result<Vec<_>>>()?;
        let figures = serde_json::to_string(figures).map_err(Error::failed)?;
        let (path, described) = (self.path, self.describe(&hashes, &figures));
        described
            .and_then(|()| self.file.flush())
            .and_then(|()| self.file.close())
            .map_err(|cause| unwritable(path, cause))?;
        self.temporary.persist(path).map_err(|cause| unwritable(path, cause))?;
        if self.format != Format::Forward || path.extension().is_some_and(|end| end == "xdmf") {
            return Ok(());
        }
        let (name, variables) =
            (path.file_name().unwrap_or_default().to_string_lossy(), self.problem.model.law.variables());
        replace_if_changed(
            &path.with_extension("xdmf"),
            &crate::xdmf::describe(&name, &variables, self.saved.len(), self.mesh.cells()),
        )
    }

    fn describe(&self, hashes: &[(Format, String)], figures: &str) -> hdf5::Result<()> {
        for layout in &self.written {
            let dataset = self.file.dataset(layout.name)?;
            set_text(&dataset, "description", layout.description)?;
            match layout.axes {
                [] => scales::mark(&dataset, layout.name)?,
                axes => scales::attach(&self.file, &dataset, axes)?,
            }
        }
        for (name, rows) in &self.problem.document.tables {
            let table =
                self.write_plain(&format!("tables/{name}"), vec![rows.len(), 2], rows.as_flattened())?;
            set_text(&table, "description", "a table of the problem: x or t, then the value")?;
        }
        set_text(&self.file, "format", self.format.name())?;
        self.file.new_attr::<i64>().create("format_version")?.write_scalar(&VERSION)?;
        set_text(&self.file, "problem", &self.problem.document.to_toml())?;
        set_text(&self.file, "variables", &self.problem.model.law.variables().join(" "))?;
        set_text(&self.file, "figures", figures)?;
        hashes.iter().try_for_each(|(format, hash)| set_text(&self.file, &hash_attribute(*format), hash))
    }
}

/// `forward_hash`, `dual_hash` and so on.
pub(crate) fn hash_attribute(format: Format) -> String {
    format!("{}_hash", format.name().trim_start_matches("slackwater-"))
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
