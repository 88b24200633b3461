//! The dual of a smooth scheme in a file, at the saved times.

use crate::layout::Dataset;
use crate::reader::{Reader, RowReader};
use crate::shape::Stored;
use crate::solution::Solution;
use crate::windows::{View, records};
use crate::writer::{RowWriter, Writer};
use slackwater_basis::combine;
use slackwater_error::Result;
use std::ops::Range;
use xxhash_rust::xxh3::Xxh3;

/// The hash of the rows of φ from the last to the first, which ties the indicators' sums to them.
#[derive(Default)]
pub struct PhiHash(Xxh3);

impl PhiHash {
    fn add(&mut self, row: &[f64]) {
        row.chunks(4096).for_each(|part| {
            self.0.update(part.iter().map(|value| value.to_le_bytes()).collect::<Vec<_>>().as_flattened())
        });
    }

    pub(crate) fn text(&self) -> String {
        format!("{:032x}", self.0.digest128())
    }
}

/// The window and the records of each saved time.
struct Rows {
    windows: Vec<usize>,
    records: Vec<Range<usize>>,
    /// The modes of one cell and goal.
    size: usize,
    view: View,
}

impl Rows {
    fn new(Solution { model, meshes, times, method, .. }: &Solution<impl Stored>, saved: &[usize]) -> Self {
        Self {
            windows: saved.iter().map(|&n| meshes.window_at(times.times()[n])).collect(),
            records: records(meshes, times, saved),
            size: model.modes(method.degree) * model.m(),
            view: View::new(meshes, method.degree),
        }
    }
}

/// Takes the rows from the last to the first.
pub struct PhiWriter {
    rows: Rows,
    /// φ of the first goal, and that of the others if there are any.
    shown: Vec<RowWriter>,
    records: Option<RowWriter>,
    gradients: Option<(RowWriter, View)>,
    hash: PhiHash,
}

impl PhiWriter {
    pub fn new(solution: &Solution<impl Stored>, file: &mut Writer) -> Result<Self> {
        let (Solution { model, meshes, saved, .. }, rows) = (solution, Rows::new(solution, &solution.saved));
        let gradients = (model.dimensions() == 1).then(|| file.rows(Dataset::W, saved.len())).transpose()?;
        let shown = [Dataset::PHI, Dataset::PHI_OTHERS].into_iter().take(model.goal_count());
        Ok(Self {
            shown: shown.map(|dataset| file.rows(dataset, saved.len())).collect::<Result<_>>()?,
            records: rows.records.last().map(|last| file.rows(Dataset::WINDOW_PHI, last.end)).transpose()?,
            gradients: gradients.map(|rows| (rows, View::new(meshes, 0))),
            rows,
            hash: PhiHash::default(),
        })
    }

    /// Takes φ of each goal, and on a line w of the first.
    pub fn write(&mut self, row: usize, phi: &[Vec<f64>], w: Option<&[f64]>) -> Result<()> {
        let Rows { windows, records, size, view } = &mut self.rows;
        let shown: Vec<_> = phi.iter().map(|phi| view.modes(windows[row], phi)).collect();
        shown.iter().for_each(|phi| self.hash.add(phi));
        for (rows, values) in self.shown.iter_mut().zip([&*shown[0], &shown[1..].concat()]) {
            rows.row(row)?.copy_from_slice(values);
        }
        if let Some(((rows, view), w)) = self.gradients.as_mut().zip(w) {
            rows.row(row)?.copy_from_slice(&view.modes(windows[row], w));
        }
        let Some(rows) = &mut self.records else { return Ok(()) };
        let of_cell = |cell: usize| phi.iter().map(move |phi| (phi, cell));
        let values: Vec<f64> = (0..records[row].len())
            .flat_map(of_cell)
            .flat_map(|(phi, cell)| &phi[cell * *size..][..*size])
            .copied()
            .collect();
        self.hash.add(&values);
        rows.fill(records[row].start, records[row].clone().rev(), &values)
    }

    pub fn finish(self) -> Result<PhiHash> {
        let mut all = self.shown.into_iter().chain(self.records).chain(self.gradients.map(|(rows, _)| rows));
        all.try_for_each(RowWriter::finish).map(|()| self.hash)
    }
}

/// Another program may have written only φ of the first goal, and only on the common mesh.
pub struct PhiReader<'a> {
    rows: Rows,
    first: RowReader<'a>,
    others: Option<RowReader<'a>>,
    records: Option<RowReader<'a>>,
}

impl<'a> PhiReader<'a> {
    pub fn new(solution: &Solution<impl Stored>, dual: &'a Reader) -> Result<Self> {
        let rows = Rows::new(solution, &dual.saved()?);
        let last = rows.records.last().filter(|_| dual.has(Dataset::WINDOW_PHI));
        Ok(Self {
            first: solution.rows(dual, Dataset::PHI)?,
            others: dual
                .has(Dataset::PHI_OTHERS)
                .then(|| solution.rows(dual, Dataset::PHI_OTHERS))
                .transpose()?,
            records: last
                .map(|last| dual.records(Dataset::WINDOW_PHI, solution.problem, last.end))
                .transpose()?,
            rows,
        })
    }

    /// Each goal's φ on the common mesh, and the records.
    fn stored(&mut self, row: usize) -> Result<(Vec<Vec<f64>>, Vec<f64>)> {
        let (first, mut records) = (self.first.row(row)?, vec![]);
        let others = self.others.as_mut().map_or(Ok(&[][..]), |others| others.row(row))?;
        self.records
            .iter_mut()
            .try_for_each(|rows| rows.gather(self.rows.records[row].clone(), &mut records))?;
        Ok((
            [first].into_iter().chain(others.chunks_exact(first.len())).map(<[f64]>::to_vec).collect(),
            records,
        ))
    }

    pub fn hash(&mut self) -> Result<PhiHash> {
        let mut hash = PhiHash::default();
        for row in (0..self.rows.windows.len()).rev() {
            let (shown, records) = self.stored(row)?;
            shown.iter().chain([&records]).for_each(|values| hash.add(values));
        }
        Ok(hash)
    }

    /// For each goal that the file has, on the mesh of that time. The common mesh has the last word on all that it can show.
    pub fn row(&mut self, row: usize) -> Result<Vec<Vec<f64>>> {
        let ((shown, records), size) = (self.stored(row)?, self.rows.size);
        let Some(transfer) = self.rows.view.transfer(self.rows.windows[row]) else { return Ok(shown) };
        let cells = self.rows.records[row].len();
        let of_goal = |(goal, mut shown): (usize, Vec<f64>)| {
            if records.is_empty() {
                return transfer.back(&shown);
            }
            let of_cells = records.chunks_exact(records.len() / cells);
            let mut phi: Vec<f64> = of_cells.flat_map(|cell| &cell[goal * size..][..size]).copied().collect();
            combine([(-1.0, &transfer.forth(&phi)[..])], &mut shown, true);
            combine([(1.0, &transfer.back(&shown)[..])], &mut phi, true);
            phi
        };
        Ok(shown.into_iter().enumerate().map(of_goal).collect())
    }
}
