//! The meshes of a run: one for all of it, or one for each window of time.

use crate::cells::Cells;
use crate::time::TimeGrid;
use crate::tree::{Splits, Tree};
use slackwater_error::Result;
use std::sync::Arc;

/// The common mesh of several windows has up to this many cells, or as many as twice the largest of theirs.
const COMMON_CELLS: usize = 256;

/// A stretch of time with a mesh of its own. One that is only planned has a tree, but no mesh yet.
#[derive(Clone)]
pub struct Window<M = ()> {
    /// The start of its first step.
    pub start: f64,
    pub tree: Tree,
    /// How many more splits its finest cells are given than those of its level, as they are in a graded start.
    pub lead: u32,
    pub mesh: Arc<M>,
}

impl Window {
    pub fn planned(start: f64, tree: Tree, lead: u32) -> Self {
        Self { start, tree, lead, mesh: Arc::new(()) }
    }
}

impl<M> Window<M> {
    fn with<N>(&self, mesh: Arc<N>) -> Window<N> {
        Window { start: self.start, tree: self.tree.clone(), lead: self.lead, mesh }
    }
}

/// Meshes that are made by splitting the cells of another.
#[derive(Clone)]
pub struct Local<M> {
    pub unsplit: Arc<M>,
    /// That of the common mesh.
    pub tree: Tree,
    pub windows: Vec<Window<M>>,
    /// That of the deepest cell in any window, less the window's lead.
    pub depth: u32,
}

#[derive(Clone)]
pub struct Meshes<M> {
    /// The only mesh, or else one on which all windows can be shown together.
    pub common: Arc<M>,
    pub local: Option<Local<M>>,
}

/// As fine as any of the trees, as far as that does not take too many cells.
fn common<'t>(mut trees: impl Iterator<Item = &'t Tree> + Clone) -> Option<Tree> {
    let most = trees.clone().map(|tree| 2 * tree.cells.len()).max()?.max(COMMON_CELLS);
    let mut all = trees.next()?.splits();
    trees.for_each(|tree| tree.cells.iter().for_each(|&cell| all.keep(cell)));
    (0..=all.depth())
        .rev()
        .map(|depth| all.down_to(depth))
        .find(|splits| splits.cells() <= most)
        .as_ref()
        .map(Splits::tree)
}

impl<M> Meshes<M> {
    pub fn single(mesh: M) -> Self {
        Self { common: Arc::new(mesh), local: None }
    }

    /// From the planned windows, of which there is at least one. `split` makes the mesh of a tree.
    pub fn split(
        unsplit: Arc<M>,
        windows: Vec<Window>,
        shown: Option<Tree>,
        split: impl Fn(&M, &Tree) -> Result<M>,
    ) -> Result<Self> {
        let window = |own: Window| split(&unsplit, &own.tree).map(|mesh| own.with(Arc::new(mesh)));
        let windows = windows.into_iter().map(window).collect::<Result<Vec<_>>>()?;
        let shown =
            shown.or_else(|| common(windows.iter().map(|window| &window.tree))).filter(|_| windows.len() > 1);
        let shown = shown.map(|tree| window(Window::planned(0.0, tree, 0))).transpose()?;
        let Window { tree, mesh, .. } = shown.as_ref().unwrap_or(&windows[0]);
        let (common, tree) = (mesh.clone(), tree.clone());
        let depth =
            windows.iter().map(|window| window.tree.depth().saturating_sub(window.lead)).fold(0, u32::max);
        Ok(Self { common, local: Some(Local { unsplit, tree, windows, depth }) })
    }

    /// The same trees with other meshes.
    pub fn map<'m, N>(&'m self, mut change: impl FnMut(&'m M) -> Result<N>) -> Result<Meshes<N>> {
        let mut change = |mesh: &'m M| change(mesh).map(Arc::new);
        let Some(Local { unsplit, tree, windows, depth }) = &self.local else {
            return change(&self.common).map(|common| Meshes { common, local: None });
        };
        let window = |own: &'m Window<M>| change(&own.mesh).map(|mesh| own.with(mesh));
        let windows = windows.iter().map(window).collect::<Result<_>>()?;
        Ok(Meshes {
            common: change(&self.common)?,
            local: Some(Local { unsplit: change(unsplit)?, tree: tree.clone(), windows, depth: *depth }),
        })
    }

    /// None unless there are several windows.
    pub fn moving(&self) -> Option<&Local<M>> {
        self.local.as_ref().filter(|local| local.windows.len() > 1)
    }

    /// That of the first window. It is 0 unless the start is graded.
    pub fn first_lead(&self) -> u32 {
        self.local.as_ref().map_or(0, |local| local.windows[0].lead)
    }

    pub fn count(&self) -> usize {
        self.local.as_ref().map_or(1, |local| local.windows.len())
    }

    /// The window of the step that starts at `t`, or the last one at the end time.
    pub fn window_at(&self, t: f64) -> usize {
        self.local
            .as_ref()
            .map_or(0, |local| local.windows.partition_point(|window| window.start <= t).max(1) - 1)
    }

    pub fn of(&self, window: usize) -> &M {
        self.local.as_ref().map_or(&self.common, |local| &local.windows[window].mesh)
    }

    pub fn at(&self, t: f64) -> &M {
        self.of(self.window_at(t))
    }

    /// Whether the mesh changes at this time.
    pub fn changes_at(&self, t: f64) -> bool {
        t > 0.0 && self.moving().is_some_and(|local| local.windows[self.window_at(t)].start == t)
    }

    /// The mesh whose cells have been split, or else the only one.
    pub fn unsplit(&self) -> &Arc<M> {
        self.local.as_ref().map_or(&self.common, |local| &local.unsplit)
    }

    /// The trees of two windows.
    pub fn trees(&self, windows: [usize; 2]) -> Option<[&Tree; 2]> {
        self.local.as_ref().map(|local| windows.map(|window| &local.windows[window].tree))
    }

    /// Adds an amount in each cell of a window to the cells of the common mesh.
    pub fn add_to_common(&self, window: usize, amounts: &[f64], sums: &mut [f64]) {
        match self.moving() {
            Some(local) => local.windows[window].tree.hand_over(amounts, &local.tree, sums),
            None => sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += amount),
        }
    }

    /// For each cell of a window, how many splits it lacks to be among the finest. There are none unless the meshes are local.
    pub fn shortfalls(&self, window: usize) -> impl Iterator<Item = u32> {
        self.local.iter().flat_map(move |Local { windows, depth, .. }| {
            windows[window].tree.depths().map(move |own| depth + windows[window].lead - own)
        })
    }

    /// The sum of the amounts in those cells of a window that are not among the finest.
    pub fn in_coarse_cells(&self, window: usize, amounts: &[f64]) -> f64 {
        let coarse = self.shortfalls(window).zip(amounts).filter(|(shortfall, _)| *shortfall > 0);
        coarse.fold(0.0, |sum, (_, amount)| sum + amount)
    }
}

impl<M: Cells> Meshes<M> {
    pub fn most_cells(&self) -> usize {
        (0..self.count()).map(|window| self.of(window).cells()).max().unwrap_or_default()
    }

    /// The mean over the steps.
    pub fn mean_cells(&self, times: &TimeGrid) -> usize {
        match self.moving() {
            Some(_) => {
                times.steps().map(|step| self.at(step.start).cells()).sum::<usize>().div_ceil(times.count())
            }
            None => self.common.cells(),
        }
    }

    /// The cells that the unsplit mesh would have if all were as deep as the finest, leads aside.
    pub fn uniform_cells(&self) -> Option<usize> {
        let local = self.local.as_ref()?;
        Some(local.unsplit.cells().saturating_mul(1 << (local.depth as usize * local.tree.roots.dimensions)))
    }
}
