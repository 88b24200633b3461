//! Meshes of split cells in a file, and the states on those that move.
//!
//! Every dataset with an axis of cells lies on the common mesh. With several windows that is only a view, and the states
//! themselves are records, one for each cell of each saved time.

use crate::layout::Dataset;
use crate::reader::{Reader, RowReader};
use crate::shape::{Shape, Stored};
use crate::writer::{RowWriter, Writer};
use slackwater_error::Result;
use slackwater_grid::{Local, MAX_DEPTH, Meshes, TimeGrid, Tree, Window};
use slackwater_scheme::{Method, Setup, Transfer};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

impl Reader {
    /// The meshes of a file with these steps.
    pub fn meshes<F: Stored>(&self, model: &F, times: &TimeGrid) -> Result<Meshes<F::Mesh>> {
        if !self.has(Dataset::DEPTH) && !self.has(Dataset::WINDOW_STEP) {
            return model.read_mesh(self).map(Meshes::single);
        }
        let unsplit = model.read_unsplit(self)?;
        let roots = Arc::new(model.roots(&unsplit));
        let tree = |dataset: Dataset, depths: &[usize]| {
            let depths: Vec<u32> = depths.iter().map(|&depth| depth.try_into().unwrap_or(u32::MAX)).collect();
            Tree::of_depths(&roots, &depths)
                .map_err(|cause| self.error(format!("/{}: {cause}", dataset.name)))
        };
        let shown = self
            .has(Dataset::DEPTH)
            .then(|| tree(Dataset::DEPTH, &self.counts(Dataset::DEPTH)?))
            .transpose()?;
        let mut windows: Vec<_> = shown.iter().map(|tree| Window::planned(0.0, tree.clone(), 0)).collect();
        if self.has(Dataset::WINDOW_STEP) {
            let (firsts, depths) =
                (self.first_steps(Dataset::WINDOW_STEP, times)?, self.counts(Dataset::WINDOW_DEPTH)?);
            let cells = self.counts(Dataset::WINDOW_CELLS)?;
            if cells.len() != firsts.len() || cells.iter().sum::<usize>() != depths.len() {
                return Err(self.error("/window_cells needs one number for each window, and their sum is the length of /window_depth"));
            }
            let leads = if self.has(Dataset::WINDOW_LEAD) {
                self.counts(Dataset::WINDOW_LEAD)?
            } else {
                vec![0; firsts.len()]
            };
            if leads.len() != firsts.len() || leads.iter().any(|&lead| lead > MAX_DEPTH as usize) {
                return Err(
                    self.error(format!("/window_lead needs one number up to {MAX_DEPTH} for each window"))
                );
            }
            let window = |((first, own), lead): ((usize, Range<usize>), usize)| {
                Ok(Window::planned(
                    times.times()[first],
                    tree(Dataset::WINDOW_DEPTH, &depths[own])?,
                    lead as u32,
                ))
            };
            windows =
                firsts.into_iter().zip(in_a_row(cells)).zip(leads).map(window).collect::<Result<_>>()?;
        }
        let meshes =
            Meshes::split(Arc::new(unsplit), windows, shown, F::split).map_err(|cause| self.error(cause))?;
        match F::shape(&meshes.common) {
            Shape::Line(mesh) if self.has(Dataset::X_FACES) && !self.has_faces(mesh)? => Err(self.error(
                "/x_faces are not those that /depth makes of /unsplit_faces; remove the one or the other",
            )),
            _ => Ok(meshes),
        }
    }

    /// The indices of the steps with which some stretches of the run begin.
    pub(crate) fn first_steps(&self, dataset: Dataset, times: &TimeGrid) -> Result<Vec<usize>> {
        let fits = |firsts: &Vec<usize>| {
            firsts.first() == Some(&0)
                && firsts.is_sorted_by(|a, b| a < b)
                && firsts.last() < Some(&times.count())
        };
        let firsts = Some(self.counts(dataset)?).filter(fits);
        firsts.ok_or_else(|| {
            self.error(format!("/{} must be rising indices of steps, from 0 on", dataset.name))
        })
    }
}

/// Refuses several windows for a run that must keep its mesh.
pub fn check_windows<M>(
    model: &dyn Setup,
    meshes: &Meshes<M>,
    method: Method,
) -> std::result::Result<(), String> {
    let cause = model.fixes_mesh(method).filter(|_| meshes.count() > 1);
    cause.map_or(Ok(()), |cause| {
        Err(format!("has {} windows, but with {cause} the mesh cannot change in time", meshes.count()))
    })
}

/// Ranges of these lengths, one after the other.
pub(crate) fn in_a_row(lengths: impl IntoIterator<Item = usize>) -> impl Iterator<Item = Range<usize>> {
    lengths.into_iter().scan(0, |end, length| {
        *end += length;
        Some(*end - length..*end)
    })
}

impl Writer<'_> {
    /// Writes how the cells are split.
    pub(crate) fn write_local(
        &mut self,
        Local { unsplit, tree, windows, .. }: &Local<Shape>,
        times: &TimeGrid,
    ) -> Result<()> {
        let depths = |tree: &Tree| tree.depths().map(|depth| depth as i8).collect::<Vec<_>>();
        if let Shape::Line(mesh) = **unsplit {
            self.write(Dataset::UNSPLIT_FACES, mesh.faces())?;
        }
        self.write(Dataset::DEPTH, &depths(tree))?;
        if windows.len() == 1 {
            return Ok(());
        }
        let firsts = windows.iter().map(|window| times.times().partition_point(|&t| t < window.start) as i64);
        self.write(Dataset::WINDOW_STEP, &firsts.collect::<Vec<_>>())?;
        self.write(
            Dataset::WINDOW_CELLS,
            &windows.iter().map(|window| window.tree.cells.len() as i64).collect::<Vec<_>>(),
        )?;
        self.write(
            Dataset::WINDOW_DEPTH,
            &windows.iter().flat_map(|window| depths(&window.tree)).collect::<Vec<_>>(),
        )?;
        if windows.iter().any(|window| window.lead > 0) {
            self.write(
                Dataset::WINDOW_LEAD,
                &windows.iter().map(|window| window.lead as i8).collect::<Vec<_>>(),
            )?;
        }
        let meshes = windows.iter().map(|window| window.mesh.mesh());
        let extents: Vec<[f64; 3]> =
            meshes.flat_map(|mesh| (0..mesh.cells()).map(|cell| mesh.extent(cell))).collect();
        self.write(Dataset::WINDOW_CELL, &(0..extents.len() as i32).collect::<Vec<_>>())?;
        for (entry, dataset) in
            [Dataset::WINDOW_X, Dataset::WINDOW_Y, Dataset::WINDOW_SIZE].into_iter().enumerate()
        {
            if entry != 1 || tree.roots.dimensions > 1 {
                self.write(dataset, &extents.iter().map(|extent| extent[entry]).collect::<Vec<_>>())?;
            }
        }
        if self.saved.is_empty() {
            return Ok(());
        }
        let records = records(&self.meshes, times, &self.saved);
        self.write(Dataset::RECORD, &(0..records[records.len() - 1].end as i32).collect::<Vec<_>>())?;
        self.write(Dataset::FIRST_RECORD, &records.iter().map(|own| own.start as i64).collect::<Vec<_>>())
    }
}

/// The records of each saved time. There are none unless the mesh moves.
pub(crate) fn records<M>(meshes: &Meshes<M>, times: &TimeGrid, saved: &[usize]) -> Vec<Range<usize>> {
    let cells =
        |local: &Local<M>, n: usize| local.windows[meshes.window_at(times.times()[n])].tree.cells.len();
    in_a_row(meshes.moving().into_iter().flat_map(|local| saved.iter().map(move |&n| cells(local, n))))
        .collect()
}

impl RowWriter {
    /// Fills some rows in the given order, from their values one after the other.
    pub(crate) fn fill(
        &mut self,
        first: usize,
        order: impl ExactSizeIterator<Item = usize>,
        values: &[f64],
    ) -> Result<()> {
        let length = values.len() / order.len();
        order.into_iter().try_for_each(|index| {
            self.row(index).map(|row| row.copy_from_slice(&values[(index - first) * length..][..length]))
        })
    }
}

impl RowReader<'_> {
    /// Replaces `values` with those of some rows.
    pub(crate) fn gather(&mut self, rows: Range<usize>, values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        rows.into_iter().try_for_each(|index| self.row(index).map(|row| values.extend_from_slice(row)))
    }
}

/// Shows the fields of each window on the common mesh.
pub struct View {
    /// The trees of the windows, followed by the common one. There are none unless the mesh moves.
    trees: Vec<Tree>,
    degree: usize,
    /// That of the window which was shown last.
    transfer: Option<(usize, Transfer)>,
}

impl View {
    pub fn new<M>(meshes: &Meshes<M>, degree: usize) -> Self {
        let trees = meshes
            .moving()
            .into_iter()
            .flat_map(|local| local.windows.iter().map(|window| &window.tree).chain([&local.tree]));
        Self { trees: trees.cloned().collect(), degree, transfer: None }
    }

    /// From a window to the common mesh. None if they are the same.
    pub(crate) fn transfer(&mut self, window: usize) -> Option<&Transfer> {
        let common = self.trees.last()?;
        self.transfer.take_if(|(known, _)| *known != window);
        Some(
            &self
                .transfer
                .get_or_insert_with(|| (window, Transfer::new([&self.trees[window], common], self.degree)))
                .1,
        )
    }

    pub fn modes<'m>(&mut self, window: usize, modes: &'m [f64]) -> Cow<'m, [f64]> {
        self.transfer(window).map_or(modes.into(), |transfer| transfer.forth(modes).into())
    }
}
