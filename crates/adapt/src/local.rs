//! Which cells to split or to merge, and when the mesh should change.
//!
//! The finest cells are split wherever the goal feels them, so that the difference between two levels shows their error. The
//! others are as coarse as a budget for the sum of their errors allows.

use crate::Costs;
use slackwater_grid::{MAX_DEPTH, Roots, Splits, Stepping, TimeGrid, Tree, Window};
use slackwater_indicators::Span;
use slackwater_scheme::Method;
use std::sync::Arc;

/// No cell is merged more often than this from one level to the next, since its error foretells no more.
const MOST_MERGED: f64 = 2.0;
/// A step takes about as long without any cells as with this many more.
const IDLE_CELLS: f64 = 30.0;
/// A change of the mesh takes about as long as this many explicit steps, and one implicit step if it is between two.
const CHANGE: f64 = 30.0;

/// A span of the last level.
pub struct Stretch<'a> {
    pub span: Span,
    pub tree: &'a Tree,
    /// The cells that are to be as fine as any.
    pub finest: &'a [usize],
    /// The work for one cell. That of the explicit steps is for a mesh without splits, and doubles with each.
    explicit: f64,
    implicit: f64,
    /// The depth of its deepest cell.
    depth: u32,
    /// The time at which it starts, and the lead that its finest cells are to have.
    start: f64,
    pub lead: u32,
}

impl<'a> Stretch<'a> {
    /// The span ends before the step `end`.
    pub fn new(
        (span, end): (Span, usize),
        (tree, finest): (&'a Tree, &'a [usize]),
        times: &TimeGrid,
        costs: Costs,
    ) -> Self {
        let implicit =
            (span.first_step..end).filter(|&n| times.step(n).stepping == Stepping::Implicit).count();
        let (explicit, depth) = ((end - span.first_step - implicit) as f64, tree.depth());
        Self {
            tree,
            finest,
            explicit: explicit / f64::from(1 << depth),
            implicit: costs.implicit * implicit as f64,
            depth,
            start: times.times()[span.first_step],
            lead: 0,
            span,
        }
    }

    fn work(&self, depth: u32) -> f64 {
        self.explicit * f64::from(1 << depth) + self.implicit
    }
}

/// Waves that leave a jump are as narrow as they are young, so equal cells make an error of first order at the start. Cells whose
/// width grows like √t do not, and take only half as many steps more. So the finest get one more split before T / 4, two before T / 16,
/// and so on. At the start they get one more than the `old_lead`, but no more than the level's own `depth`.
pub fn grade_start(stretches: &mut [Stretch], depth: u32, old_lead: u32, end_time: f64) {
    // The last stretch must be able to do without.
    let most = (old_lead + 1).min(depth).min(MAX_DEPTH - depth).min(stretches.len() as u32 - 1);
    let mut least = most;
    for stretch in stretches {
        stretch.lead = ((end_time / stretch.start).log(4.0) as u32).clamp(least, most);
        // No change merges a cell twice.
        least = stretch.lead.saturating_sub(1);
    }
}

pub struct Bounds {
    /// That of the finest cells.
    pub depth: u32,
    /// The splits that show the data.
    pub least: Option<Splits>,
}

pub struct Splitting<'a> {
    pub roots: &'a Arc<Roots>,
    pub stretches: &'a [Stretch<'a>],
    pub method: Method,
    pub costs: Costs,
    pub bounds: Bounds,
}

impl Splitting<'_> {
    /// The order at which a cell's error is taken to fall when it is split, and to rise when it is merged. Both are cautious.
    fn orders(&self, is_finest: bool) -> [f64; 2] {
        let degree = self.method.degree as f64;
        [
            if is_finest && self.method.shocks != slackwater_scheme::Shocks::None {
                1.0
            } else {
                degree + 1.0
            },
            2.0 * degree + 1.0,
        ]
    }

    /// For each cell, its new depth and the error that it is left with unless it is among the finest. `most` is the logarithm of the
    /// greatest error for a unit of work.
    fn choices(&self, stretch: &Stretch, logarithms: &[f32], most: f64) -> impl Iterator<Item = (u32, f64)> {
        let (dimensions, old_depth) = (self.roots.dimensions as f64, stretch.depth);
        let finest = self.bounds.depth + stretch.lead;
        let cells = stretch.tree.depths().zip(&stretch.span.errors).zip(logarithms);
        cells.map(move |((depth, error), &logarithm)| {
            let excess = f64::from(logarithm) - most;
            let order = self.orders(depth == old_depth)[usize::from(excess < 0.0)];
            let change = (excess / (order + dimensions)).ceil().max(-MOST_MERGED);
            let new = ((f64::from(depth) + change) as u32).min(finest);
            let gain = (order as i32) * (depth as i32 - new as i32);
            (new, if new == finest { 0.0 } else { error * 2f64.powi(gain) })
        })
    }

    /// What each stretch needs, if the cells that are not among the finest may have this much error.
    fn needs(&self, budget: f64) -> impl Iterator<Item = Splits> {
        let per_work = |stretch: &Stretch| {
            let work = stretch.work(stretch.depth);
            stretch
                .span
                .errors
                .iter()
                .map(|error| (error / work).max(f64::MIN_POSITIVE).log2() as f32)
                .collect()
        };
        let logarithms: Vec<Vec<f32>> = self.stretches.iter().map(per_work).collect();
        let left = |most: f64| -> f64 {
            let all = self.stretches.iter().zip(&logarithms);
            all.flat_map(|(stretch, logarithms)| self.choices(stretch, logarithms, most))
                .map(|(_, error)| error)
                .sum()
        };
        let work: f64 = self
            .stretches
            .iter()
            .map(|stretch| stretch.work(stretch.depth) * stretch.tree.cells.len() as f64)
            .sum();
        let even = (budget / work).log2();
        let narrow = |[low, high]: [f64; 2], _| {
            let middle = 0.5 * (low + high);
            if left(middle) <= budget { [middle, high] } else { [low, middle] }
        };
        let [most, _] = (0..7).fold([even - 8.0, even + 16.0], narrow);
        self.stretches.iter().zip(logarithms).map(move |(stretch, logarithms)| {
            let mut splits = self.bounds.least.clone().unwrap_or_else(|| Splits::new(self.roots));
            let cells = &stretch.tree.cells;
            splits.reserve(2 * cells.len());
            cells
                .iter()
                .zip(self.choices(stretch, &logarithms, most))
                .for_each(|(&cell, (depth, _))| splits.fill(cell, depth));
            stretch
                .finest
                .iter()
                .for_each(|&cell| splits.fill(cells[cell], self.bounds.depth + stretch.lead));
            splits
        })
    }

    /// A window ends with its lead, or once the cells that only a part
    /// of it needs have cost as much as a change of the mesh. A change merges no cell twice, which a shock would not bear.
    pub fn windows(&self, budget: f64, may_move: bool) -> Vec<Window> {
        let (mut windows, mut first, mut open) = (vec![], &self.stretches[0], Splits::new(self.roots));
        // For the open window: the work of one cell in explicit and in implicit steps, and that of all cells that are needed.
        let [mut explicit, mut implicit, mut needed] = [0.0; 3];
        for (stretch, own) in self.stretches.iter().zip(self.needs(budget)) {
            let (cells, depth) = (open.cells_with(&own) as f64 + IDLE_CELLS, open.depth().max(own.depth()));
            let of_own = (own.cells() as f64 + IDLE_CELLS) * stretch.work(own.depth());
            let taken = cells * (explicit * f64::from(1 << depth) + implicit + stretch.work(depth));
            let change = CHANGE + if stretch.implicit > 0.0 { self.costs.implicit } else { 0.0 };
            if stretch.lead < first.lead
                || may_move && needed > 0.0 && taken - (needed + of_own) > change * cells
            {
                windows.push(Window::planned(first.start, open.tree(), first.lead));
                first = stretch;
                (open, [explicit, implicit, needed]) = (open.merged(), [0.0; 3]);
            }
            open.add(&own);
            (explicit, implicit, needed) =
                (explicit + stretch.explicit, implicit + stretch.implicit, needed + of_own);
        }
        windows.push(Window::planned(first.start, open.tree(), first.lead));
        windows.dedup_by(|later, earlier| later.tree == earlier.tree && later.lead == earlier.lead);
        windows
    }
}
