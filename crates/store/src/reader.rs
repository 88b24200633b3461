//! Reading, with a check of everything that another program could have got wrong.

use crate::layout::{self, VERSION};
use crate::{Dataset, Format, without_locks};
use hdf5::types::TypeDescriptor::{
    Compound, FixedAscii as FixedText, FixedUnicode as FixedUtf8, VarLenAscii as VarLenText,
    VarLenUnicode as VarLenUtf8,
};
use hdf5::types::{FixedAscii, FixedUnicode, VarLenAscii, VarLenUnicode};
use serde::de::DeserializeOwned;
use slackwater_error::{Error, Result, digits};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{MAX_STEPS, Mesh, Stepping, TimeGrid};
use slackwater_problem::{Document, Plain, Problem, Rows};
use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use xxhash_rust::xxh3::Xxh3;

/// Up to the rounding of 32-bit floats.
fn agree(a: &[f64], b: &[f64]) -> bool {
    let slack = 4e-7 * max_abs(b);
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= slack)
}

pub struct Reader {
    file: hdf5::File,
    path: PathBuf,
    pub(crate) format: Format,
    hash: OnceCell<String>,
    /// The short datasets that have been read. Opening one again would take far longer than its numbers do.
    known: RefCell<HashMap<String, Vec<f64>>>,
}

impl Reader {
    pub fn open(path: &Path, format: Format) -> Result<Self> {
        let refuse = |cause: String| Error::input(cause).at(path.display());
        std::fs::File::open(path).map_err(|cause| refuse(format!("cannot be read: {cause}")))?;
        let file = without_locks()
            .open(path)
            .map_err(|cause| refuse(format!("is truncated, or not an HDF5 file ({cause})")))?;
        let reader =
            Self { file, path: path.into(), format, hash: OnceCell::new(), known: RefCell::default() };
        // Every file holds a grid, and another program's file may have no attributes at all.
        if let Some(found) =
            reader.text("format").filter(|found| format != Format::Grid && found != format.name())
        {
            return Err(refuse(format!("is a {found} file, but a {} file is needed here", format.name())));
        }
        match reader.file.attr("format_version").and_then(|attribute| attribute.read_raw::<i64>()) {
            Ok(found) if !matches!(found[..], [1..=VERSION]) => Err(refuse(format!(
                "has format_version {found:?}, but this release reads only versions 1 to {VERSION}"
            ))),
            _ => Ok(reader),
        }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::input(cause).at(self.path.display())
    }

    fn text(&self, name: &str) -> Option<String> {
        let attribute = self.file.attr(name).ok()?;
        let variable = attribute.read_scalar::<VarLenUnicode>().map(|text| text.as_bytes().to_vec());
        let bytes = variable
            .or_else(|_| attribute.read_scalar::<VarLenAscii>().map(|text| text.as_bytes().to_vec()))
            .or_else(|_| attribute.read_scalar::<FixedAscii<65_536>>().map(|text| text.as_bytes().to_vec()))
            .or_else(|_| {
                attribute.read_scalar::<FixedUnicode<65_536>>().map(|text| text.as_bytes().to_vec())
            });
        bytes.ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }

    /// XXH3-128 of the file's bytes.
    pub fn hash(&self) -> Result<String> {
        if let Some(hash) = self.hash.get() {
            return Ok(hash.clone());
        }
        let mut hasher = Xxh3::new();
        let copy = |file| std::io::copy(&mut std::io::BufReader::with_capacity(1 << 18, file), &mut hasher);
        std::fs::File::open(&self.path).and_then(copy).map_err(|cause| self.error(cause))?;
        Ok(self.hash.get_or_init(|| format!("{:032x}", hasher.digest128())).clone())
    }

    /// Whether this file was computed from the bytes of `source`. None if it does not say, as another program's may not.
    pub fn is_made_from(&self, source: &Self) -> Result<Option<bool>> {
        self.text(&source.format.hash_attribute()).map(|hash| Ok(hash == source.hash()?)).transpose()
    }

    /// Refuses a file that was not computed from `source`.
    pub fn check_made_from(&self, source: &Self) -> Result<()> {
        let other_hash = self.is_made_from(source)? == Some(false);
        let origin = source.numbers(Dataset::T.name)?.first().copied().unwrap_or_default();
        let (times, other_times) = (self.steps(origin)?, source.steps(origin)?);
        let same_steps =
            times.steps().map(|step| step.stepping).eq(other_times.steps().map(|step| step.stepping));
        let mut same_mesh = true;
        for lines in [Dataset::X_FACES, Dataset::XI_FACES, Dataset::ETA_FACES]
            .into_iter()
            .filter(|&own| source.has(own))
        {
            same_mesh &= agree(self.faces(lines)?.faces(), source.faces(lines)?.faces());
        }
        if other_hash || !same_steps || !same_mesh || !agree(times.times(), other_times.times()) {
            return Err(self.error(format!(
                "does not belong to {}: it was made from a different file",
                source.path.display()
            )));
        }
        Ok(())
    }

    pub fn figures<T: DeserializeOwned>(&self) -> Result<T> {
        self.json("figures")
    }

    pub(crate) fn json<T: DeserializeOwned>(&self, attribute: &str) -> Result<T> {
        let text =
            self.text(attribute).ok_or_else(|| self.error(format!("has no `{attribute}` attribute")))?;
        serde_json::from_str(&text).map_err(|cause| self.error(format!("attribute `{attribute}`: {cause}")))
    }

    pub fn has(&self, dataset: Dataset) -> bool {
        self.file.link_exists(dataset.name)
    }

    fn dataset(&self, name: &str) -> Result<hdf5::Dataset> {
        let dataset = self
            .file
            .dataset(name)
            .map_err(|cause| self.error(format!("/{name} is missing or damaged ({cause})")))?;
        match dataset.dtype().and_then(|kind| kind.to_descriptor()) {
            Ok(kind @ (FixedText(_) | VarLenText | FixedUtf8(_) | VarLenUtf8 | Compound(_))) => {
                Err(self.error(format!("/{name} must hold numbers, and not {kind}")))
            }
            _ => crate::sources::absence(&dataset, &self.path)
                .map_or(Ok(dataset), |cause| Err(self.error(format!("/{name} {cause}")))),
        }
    }

    pub(crate) fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        const SHORT: usize = 1 << 14;
        if let Some(values) = self.known.borrow().get(name) {
            return Ok(values.clone());
        }
        let values = self.read_numbers(name)?;
        self.known.borrow_mut().extend((values.len() <= SHORT).then(|| (name.into(), values.clone())));
        Ok(values)
    }

    fn read_numbers(&self, name: &str) -> Result<Vec<f64>> {
        let dataset = self.dataset(name)?;
        if dataset.size() > MAX_STEPS + 1 {
            return Err(self.error(format!("/{name} has more than the limit of {MAX_STEPS} values")));
        }
        // HDF5 would clear a megabyte for each conversion of its own.
        let values = match dataset.dtype() {
            Ok(kind) if kind.is::<i8>() => {
                dataset.read_raw::<i8>().map(|all| all.into_iter().map(f64::from).collect())
            }
            Ok(kind) if kind.is::<i64>() => {
                dataset.read_raw::<i64>().map(|all| all.into_iter().map(|own| own as f64).collect())
            }
            _ => dataset.read_raw::<f64>(),
        };
        let values = values.map_err(|cause| self.error(format!("/{name}: {cause}")))?;
        if values.iter().all(|value| value.is_finite()) {
            Ok(values)
        } else {
            Err(self.error(format!("/{name} holds a value that is not finite")))
        }
    }

    /// A dataset of whole numbers.
    pub(crate) fn counts(&self, Dataset { name, .. }: Dataset) -> Result<Vec<usize>> {
        let count =
            |value: f64| ((0.0..1e12).contains(&value) && value.fract() == 0.0).then_some(value as usize);
        let counts = self.numbers(name)?.into_iter().map(count).collect::<Option<_>>();
        counts.ok_or_else(|| self.error(format!("/{name} must hold whole numbers, none negative")))
    }

    pub(crate) fn has_faces(&self, mesh: &Mesh) -> Result<bool> {
        Ok(agree(&self.numbers(Dataset::X_FACES.name)?, mesh.faces()))
    }

    /// A dataset with one value for each step.
    pub fn series(&self, dataset: Dataset, times: &TimeGrid) -> Result<Vec<f64>> {
        self.magnitudes(dataset, times.count(), "step")
    }

    pub(crate) fn magnitudes(&self, dataset: Dataset, count: usize, each: &str) -> Result<Vec<f64>> {
        let fits = |values: &Vec<f64>| values.len() == count && values.iter().all(|&value| value >= 0.0);
        let values = Some(self.numbers(dataset.name)?).filter(fits);
        values.ok_or_else(|| {
            self.error(format!("/{} needs one value for each {each}, none negative", dataset.name))
        })
    }

    /// An estimate's `/cell_error`, or else the sums of its |η_h| over the steps.
    pub fn cell_errors(&self, problem: &Problem, cells: usize, times: &TimeGrid) -> Result<Vec<f64>> {
        if self.has(Dataset::CELL_ERROR) {
            return self.magnitudes(Dataset::CELL_ERROR, cells, "cell");
        }
        let (mut rows, mut sums) = (self.rows(Dataset::ETA_H, problem, cells, times)?, vec![0.0; cells]);
        for n in 0..times.count() {
            sums.iter_mut().zip(rows.row(n)?).for_each(|(sum, eta)| *sum += eta.abs());
        }
        Ok(sums)
    }

    /// The indices of the times whose states the file holds: all, unless `/t_saved` names some.
    pub fn saved(&self) -> Result<Vec<usize>> {
        let times = self.numbers(Dataset::T.name)?;
        let saved =
            if self.has(Dataset::T_SAVED) { self.numbers(Dataset::T_SAVED.name)? } else { times.clone() };
        if saved.len() == times.len() {
            return Ok((0..times.len()).collect());
        }
        let indices = saved
            .iter()
            .map(|saved| times.binary_search_by(|t| t.total_cmp(saved)).ok())
            .collect::<Option<Vec<_>>>();
        let whole = |indices: &Vec<usize>| {
            indices.first() == Some(&0)
                && indices.last() == Some(&(times.len() - 1))
                && indices.is_sorted_by(|a, b| a < b)
        };
        indices
            .filter(whole)
            .ok_or_else(|| self.error("/t_saved must be rising times of /t, with its first and its last"))
    }

    /// The ends of the steps, counted from `origin`. `/t_elapsed` counts only while it agrees with `/t`.
    fn elapsed(&self, origin: f64) -> Result<Vec<f64>> {
        let times = self.numbers(Dataset::T.name)?;
        let exact =
            self.has(Dataset::T_ELAPSED).then(|| self.numbers(Dataset::T_ELAPSED.name)).transpose()?;
        let exact =
            exact.filter(|exact| exact.iter().map(|elapsed| origin + elapsed).eq(times.iter().copied()));
        Ok(exact.unwrap_or_else(|| times.iter().map(|t| t - origin).collect()))
    }

    fn steps(&self, origin: f64) -> Result<TimeGrid> {
        let stepping = |theta: f64| match theta {
            0.0 => Ok(Stepping::Explicit),
            1.0 => Ok(Stepping::Implicit),
            _ => Err(self.error(format!("/theta must be 0 or 1, not {theta}"))),
        };
        let steppings =
            self.numbers(Dataset::THETA.name)?.into_iter().map(stepping).collect::<Result<_>>()?;
        TimeGrid::new(self.elapsed(origin)?, steppings).map_err(|cause| self.error(format!("/t: {cause}")))
    }

    fn faces(&self, Dataset { name, .. }: Dataset) -> Result<Mesh> {
        Mesh::new(self.numbers(name)?).map_err(|cause| self.error(format!("/{name}: {cause}")))
    }

    /// Points that must run from a to b. Ends that miss by rounding are made exact.
    fn fit(&self, name: &str, points: &[f64], [a, b]: [f64; 2], origin: f64) -> Result<Vec<f64>> {
        let (mut points, last) = (points.to_vec(), points.len() - 1);
        if !agree(&[points[0], points[last]], &[a, b]) {
            let [from, to, a, b] = [points[0], points[last], a, b].map(|end| digits(origin + end, 12));
            return Err(
                self.error(format!("/{name} runs from {from} to {to}, but the problem from {a} to {b}"))
            );
        }
        // A sum of steps can leave a sliver at the end, whose start may already lie beyond it.
        (points[0], points[last]) = (a, if points[last - 1] < b { b } else { points[last] });
        Ok(points)
    }

    /// The faces of a dataset, which must have this span.
    pub(crate) fn lines(&self, dataset: Dataset, span: [f64; 2]) -> Result<Mesh> {
        Mesh::new(self.fit(dataset.name, self.faces(dataset)?.faces(), span, 0.0)?)
    }

    /// The steps, which must span the problem's run.
    pub fn times_for(&self, problem: &Problem) -> Result<TimeGrid> {
        let origin = problem.model.clock().origin;
        let times = self.steps(origin)?;
        let steppings = times.steps().map(|step| step.stepping).collect();
        TimeGrid::new(self.fit("t", times.times(), [0.0, problem.model.end_time()], origin)?, steppings)
    }

    fn document(&self) -> Result<Option<Document>> {
        let Some(text) = self.text("problem") else { return Ok(None) };
        let names = self.file.group("tables").and_then(|group| group.member_names()).unwrap_or_default();
        let table = |name: String| {
            let rows: Rows = self.numbers(&format!("tables/{name}"))?.as_chunks::<2>().0.into();
            if Plain::is_sorted(&rows) {
                Ok((name, rows))
            } else {
                Err(self.error(format!("/tables/{name} is not sorted")))
            }
        };
        let tables = names.into_iter().map(table).collect::<Result<_>>()?;
        let file = |name: String| {
            let bytes =
                self.file.dataset(&format!("files/{name}")).and_then(|dataset| dataset.read_raw::<u8>());
            let bytes = bytes.map_err(|cause| self.error(format!("/files/{name} is damaged ({cause})")))?;
            Ok((name, String::from_utf8_lossy(&bytes).into()))
        };
        let mut document = Document::parse(&text, tables)
            .map_err(|cause| self.error(format!("attribute `problem`: {cause}")))?;
        let files = self.file.group("files").and_then(|group| group.member_names()).unwrap_or_default();
        document.files = files.into_iter().map(file).collect::<Result<_>>()?;
        Ok(Some(document))
    }

    /// The first part of `problem`, apart from the `free` sections, with which this file was not computed.
    pub fn difference(&self, problem: &Problem, free: &[&str]) -> Result<Option<String>> {
        Ok(self.document()?.and_then(|mut stored| {
            stored.fill_defaults();
            stored.difference(&problem.document, free)
        }))
    }

    pub fn has_problem(&self) -> bool {
        self.text("problem").is_some()
    }

    /// The problem from `file`, or else the stored one, with `changes`. Only the `free` sections may
    /// differ from what this file was computed with.
    pub fn problem(&self, file: Option<&Path>, changes: &[String], free: &[&str]) -> Result<Problem> {
        let problem = match file {
            Some(file) => Problem::load(file, changes)?,
            None => {
                let mut stored = self
                    .document()?
                    .ok_or_else(|| self.error("holds no problem; name one with --problem"))?;
                stored.fill_defaults();
                Problem::new(stored, changes, Path::new("")).map_err(|cause| self.error(cause))?
            }
        };
        match self.difference(&problem, free)? {
            Some(part) => {
                Err(self
                    .error(format!("was computed with a different `{part}`; rerun the stage that wrote it")))
            }
            None => Ok(problem),
        }
    }

    pub fn rows(
        &self,
        layout: Dataset,
        problem: &Problem,
        cells: usize,
        times: &TimeGrid,
    ) -> Result<RowReader<'_>> {
        let rows = if layout.axes[0] == Dataset::T_SAVED.name { self.saved()?.len() } else { times.count() };
        self.shaped(layout, layout.shape(rows, cells, problem))
    }

    /// A dataset of so many records.
    pub(crate) fn records(&self, layout: Dataset, problem: &Problem, count: usize) -> Result<RowReader<'_>> {
        self.shaped(layout, layout.shape(count, 0, problem))
    }

    fn shaped(&self, layout: Dataset, shape: Vec<usize>) -> Result<RowReader<'_>> {
        let dataset = self.dataset(layout.name)?;
        let found = dataset.shape();
        // Trailing axes of length 1 may be left out.
        if !shape.starts_with(&found)
            || shape[found.len()..].iter().any(|&length| length != 1)
            || found.is_empty()
        {
            return Err(
                self.error(format!("/{} has shape {found:?}, but the grid needs {shape:?}", layout.name))
            );
        }
        let row_length = shape[1..].iter().product();
        Ok(RowReader { reader: self, dataset, rows: shape[0], row_length, chunk: usize::MAX, buffer: vec![] })
    }
}

pub struct RowReader<'a> {
    reader: &'a Reader,
    dataset: hdf5::Dataset,
    rows: usize,
    row_length: usize,
    chunk: usize,
    buffer: Vec<f64>,
}

impl RowReader<'_> {
    pub fn row(&mut self, index: usize) -> Result<&[f64]> {
        let size = layout::rows_per_chunk(self.row_length);
        if index / size != self.chunk {
            self.chunk = index / size;
            let selection =
                layout::rows(self.chunk * size..self.rows.min((self.chunk + 1) * size), self.dataset.ndim());
            let refuse = |cause: String| self.reader.error(format!("{} {cause}", self.dataset.name()));
            let block = self.dataset.read_slice::<f64, _, ndarray::IxDyn>(selection);
            self.buffer = block
                .map_err(|cause| refuse(format!("is damaged, or compressed in an unknown way ({cause})")))?
                .into_raw_vec_and_offset()
                .0;
            if !max_abs(&self.buffer).is_finite() {
                return Err(refuse("holds a value that is not finite".into()));
            }
        }
        Ok(&self.buffer[index % size * self.row_length..][..self.row_length])
    }
}
