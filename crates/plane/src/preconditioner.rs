//! The factorisation for the implicit steps. It serves for many, until their iterations show that the flow has left it behind.
//!
//! It is incomplete, unless that takes more iterations than the exact factors would cost, as in slow flow under long steps.

use crate::factors::Blocks;
use crate::packs::packs;
use crate::pattern::Pattern;
use crate::residual::{Prepared, Residual};
use slackwater_formula::LANES;
use slackwater_scheme::Point;

/// Work is counted in products of a block with a vector, which wait for the memory. A column of a product of two blocks does not.
const OF_COLUMN: f64 = 0.2;
/// The work of a tangent in one cell.
const OF_TANGENT: f64 = 2.0;
/// Exact factors serve about so many solves, each of so many iterations.
const SOLVES: f64 = 4.0;
const ITERATIONS: f64 = 6.0;
/// They take no more memory than this.
const MAX_EXACT_BYTES: usize = 500_000_000;
/// More blocks than this take too long to put in order.
const MAX_EXACT_BLOCKS: usize = 500_000;

pub struct Preconditioner {
    is_transposed: bool,
    size: usize,
    jacobian: Blocks,
    pub factors: Blocks,
    /// The pattern of J, and that of the exact factors unless they are too large.
    sparse: Pattern,
    complete: Option<Pattern>,
    /// The factors are exact below this σ.
    exact_below: f64,
    /// The cells of each colour. One tangent gives a column for each of them.
    colours: Vec<Vec<usize>>,
    /// The sizes of the variables in the blocks, and σ in their factors.
    pub sizes: Vec<f64>,
    shift: f64,
    /// The least iterations for a tenfold fall since the blocks were found, and how many more than that the solves have taken.
    best: f64,
    excess: f64,
}

/// No two cells of one colour share a neighbour. The viscosity reaches further, but keeping that apart saves no iterations.
fn colours(pattern: &Pattern) -> Vec<Vec<usize>> {
    let (mut of_cells, mut colours) = (vec![usize::MAX; pattern.order.len()], Vec::<Vec<usize>>::new());
    let around = |cell: &usize| &pattern.cells[pattern.row(*cell)];
    for cell in &pattern.order {
        let is_free =
            |colour: &usize| around(cell).iter().flat_map(around).all(|&other| of_cells[other] != *colour);
        let colour = (0..).find(is_free).unwrap_or_default();
        of_cells[*cell] = colour;
        colours.resize(colours.len().max(colour + 1), vec![]);
        colours[colour].push(*cell);
    }
    colours
}

fn is_alike(own: f64, other: f64, factor: f64) -> bool {
    own <= factor * other && other <= factor * own
}

impl Preconditioner {
    pub fn new(residual: &Residual, is_transposed: bool) -> Self {
        let (mesh, size) = (residual.space.mesh, residual.space.per_block);
        let sparse = Pattern::of(mesh);
        Self {
            is_transposed,
            size,
            jacobian: Blocks::new(size, sparse.cells.len()),
            factors: Blocks::new(size, 0),
            complete: Pattern::complete(mesh, (MAX_EXACT_BYTES / Blocks::bytes(size)).min(MAX_EXACT_BLOCKS)),
            exact_below: 0.0,
            colours: colours(&sparse),
            sparse,
            sizes: vec![],
            shift: f64::NAN,
            best: f64::INFINITY,
            excess: 0.0,
        }
    }

    /// That of the factors.
    pub fn pattern(&self) -> &Pattern {
        self.complete.as_ref().filter(|_| self.shift < self.exact_below).unwrap_or(&self.sparse)
    }

    /// The work of a factorisation, and that of an iteration.
    fn work(&self, pattern: &Pattern) -> [f64; 2] {
        let of_factors = (pattern.products() * self.size) as f64 * OF_COLUMN;
        [of_factors, pattern.cells.len() as f64 + (1.0 + OF_TANGENT) * pattern.order.len() as f64]
    }

    /// New blocks and their factors cost as much as this many iterations of so many stages.
    fn renewal(&self, stages: usize) -> f64 {
        let [of_factors, of_iteration] = self.work(self.pattern());
        let of_blocks = (self.colours.len() * self.size * self.sparse.order.len()) as f64 * OF_TANGENT;
        (of_blocks + of_factors) / (of_iteration * stages as f64)
    }

    /// Whether new blocks would pay, for steps with so many stages whose variables have these sizes.
    pub fn is_stale(&self, sizes: &[f64], stages: usize) -> bool {
        let has_units = self.sizes.iter().zip(sizes).all(|(&own, &other)| is_alike(own, other, 10.0));
        self.sizes.is_empty() || !has_units || self.excess > self.renewal(stages)
    }

    /// The iterations after which a solve for so many decades had better start again with new blocks.
    pub fn patience(&self, decades: f64, stages: usize) -> usize {
        (2.0 * self.best * decades + self.renewal(stages)) as usize
    }

    /// The iterations after which it had better start again with exact factors. None if it has them, or cannot.
    pub fn patience_for_exact(&self) -> Option<usize> {
        let [of_factors, of_iteration] =
            self.work(self.complete.as_ref().filter(|_| !self.pattern().is_complete)?);
        Some(((of_factors / SOLVES + ITERATIONS * of_iteration) / self.work(&self.sparse)[1]) as usize)
    }

    /// For steps that are a little shorter too.
    pub fn make_exact(&mut self) {
        (self.exact_below, self.shift, self.best) = (2.0 * self.shift, f64::NAN, f64::INFINITY);
    }

    pub fn note(&mut self, iterations: usize, decades: f64) {
        if decades >= 1.0 {
            self.best = self.best.min(iterations as f64 / decades);
            self.excess += (iterations as f64 - 1.3 * self.best * decades).max(0.0);
        }
    }

    pub fn shift_to(&mut self, shift: f64) {
        if is_alike(shift, self.shift, 1.5) {
            return;
        }
        let (was_exact, longer) = (self.pattern().is_complete, self.shift / shift);
        self.shift = shift;
        let pattern = self.complete.as_ref().filter(|_| shift < self.exact_below).unwrap_or(&self.sparse);
        self.factors.factor(pattern, shift, (&self.sparse, &self.jacobian));
        // Longer steps take more iterations, whatever the blocks.
        let is_same = longer.is_finite() && was_exact == pattern.is_complete;
        self.best = if is_same { self.best * longer.powf(0.3) } else { f64::INFINITY };
    }

    /// Finds the blocks of J or of its transpose in a prepared state, column by column.
    pub fn find_blocks(&mut self, residual: &mut Residual, state: (&Point, &Prepared), sizes: &[f64]) {
        let (space, pattern) = (residual.space.clone(), &self.sparse);
        let (mut change, mut response, per_block) = (space.zeros(), space.zeros(), space.per_block);
        let unit = |row: usize| sizes[row % sizes.len()].powi(if self.is_transposed { -1 } else { 1 });
        let inverse_units: Vec<f64> = (0..per_block).map(|row| unit(row).recip()).collect();
        for (cells, column) in
            self.colours.iter().flat_map(|cells| std::iter::repeat(cells).zip(0..per_block))
        {
            let entry = |cell: usize| (cell / LANES * per_block + column) * LANES + cell % LANES;
            cells.iter().for_each(|&cell| change[entry(cell)] = unit(column));
            residual.apply_either(self.is_transposed, state, &change, &mut response);
            for &cell in cells {
                change[entry(cell)] = 0.0;
                for &other in &pattern.cells[pattern.row(cell)] {
                    let block = pattern.find([other, cell]).unwrap_or_default();
                    let found = space.of_block(packs(&response), other / LANES).iter().zip(&inverse_units);
                    for (entry, (pack, inverse)) in self.jacobian.column(block, column).iter_mut().zip(found)
                    {
                        *entry = (pack[other % LANES] * inverse) as f32;
                    }
                }
            }
        }
        (self.sizes, self.shift, self.best, self.excess) = (sizes.into(), f64::NAN, f64::INFINITY, 0.0);
    }
}
