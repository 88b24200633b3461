//! η_h on a line.

use super::edges::Edges;
use super::entering::Entering;
use super::fragile;
use super::localise::{add_products, sum_by_parts};
use super::next_mode::NextMode;
use super::raise::{Raise, Widths};
use super::reflection::Reflections;
use crate::richer::Richer;
use crate::spatial::{Cells, Glimpse, InSpace, Unseen, Verdict, transferred};
use slackwater_adjoint::{Memo, Moment, Sample, Sweep};
use slackwater_basis::{Matrix, combine, legendre};
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Step, Tree};
use slackwater_scheme::edges::Instant;
use slackwater_scheme::{
    Initial, Linearised, Outlook, Point, Probes, Residual, Semidiscrete, Setup, Shocks, Space, Statistic,
    Transfer, widths,
};

pub struct OnLine<'a> {
    /// For each goal.
    cells: Vec<Cells>,
    edges: Vec<Edges<'a>>,
    own: Residual<'a>,
    richer: Residual<'a>,
    /// Without it, the richer dual is reconstructed from the sweep's own.
    solved: Option<Richer<'a, Residual<'a>, Probes<'a>>>,
    jacobians: Linearised,
    own_point: Point,
    richer_point: Point,
    raise: Raise,
    /// Those of the state that was raised last.
    widths: Widths,
    /// Raises the dual, with one more column for its highest mode.
    raise_dual: Matrix,
    next_mode: NextMode,
    /// Whether a source damps the waves within a few cells.
    is_stiff: bool,
    /// The dual per unit of mass at the nodes, followed by a row for its next mode.
    density: Vec<f64>,
    richer_dual: Vec<f64>,
    residual: Vec<f64>,
    is_viscous: Vec<bool>,
    all_cells: Vec<usize>,
    entering: Entering,
    reflections: Reflections,
    outlook: Outlook,
    has_front: bool,
}

/// Adds `factor` × ∫ integrand dx of each cell to `eta`, from a goal's last integrand at the nodes.
fn add_integrals(residual: &Residual, goal: usize, factor: f64, eta: &mut [f64]) {
    let rows = residual.goals[goal]
        .densities()
        .chunks_exact(eta.len())
        .zip(residual.space.lengths.chunks_exact(eta.len()));
    for (values, lengths) in rows {
        eta.iter_mut()
            .zip(values.iter().zip(lengths))
            .for_each(|(eta, (value, length))| *eta += factor * value * length);
    }
}

impl<'a> OnLine<'a> {
    pub fn new(&Residual { ref space, method, .. }: &Residual<'a>, is_stiff: bool) -> Self {
        let [own, richer] =
            [0, 1].map(|more| Residual::new(space.model, space.mesh, method, method.degree + more));
        let (raise, nodes) = (Raise::new([&own.space, &richer.space]), space.basis.nodes());
        let next_mode =
            |node: usize| legendre(richer.space.basis.rule.nodes[node]).nth(nodes).unwrap_or_default();
        let raise_dual = Matrix::from_fn(nodes + 1, nodes + 1, |node, of| {
            raise.matrix.row(node).get(of).copied().unwrap_or_else(|| next_mode(node))
        });
        Self {
            cells: Cells::of(&own),
            edges: space.model.goals.iter().map(|goal| Edges::of(space.model, goal)).collect(),
            solved: None,
            jacobians: Linearised::new(space),
            own_point: Point::new(space),
            richer_point: Point::new(&richer.space),
            raise,
            widths: Widths::default(),
            raise_dual,
            next_mode: NextMode::new(space),
            is_stiff,
            density: richer.space.zeros(),
            richer_dual: richer.space.zeros(),
            residual: richer.space.zeros(),
            is_viscous: vec![false; space.mesh.cells()],
            all_cells: (0..space.mesh.cells()).collect(),
            entering: Entering::default(),
            reflections: Reflections::new(space),
            outlook: Outlook::default(),
            has_front: false,
            own,
            richer,
        }
    }

    /// Solves for the richer dual from the end time on, at which the sweep is, for as long as the mesh stays.
    pub fn solve_beside(&mut self, sweep: &Sweep<'a, Residual<'a>>) {
        /// Steps of order 3 would damp the highest mode, which is the one that counts.
        const ORDER: usize = 5;
        let places: Vec<f64> = self.own.space.model.gauges().map(|(_, gauge)| gauge.place[0]).collect();
        let probes = (!places.is_empty()).then(|| Probes::with(self.richer.twin(), places));
        self.raise_state(&sweep.start);
        let mut solved = Richer::new(sweep, self.richer.twin(), probes, self.richer_point.u.clone(), ORDER);
        solved.find_limits(self.own.space.model.end_time, &mut self.richer_point);
        self.solved = Some(solved);
    }

    /// Moves a solved dual as far as a φ from a file has moved the sweep's own.
    fn correct(&mut self, sweep: &Sweep<'a, Residual<'a>>) {
        let Some(mut solved) = self.solved.take() else { return };
        for (dual, correction) in solved.sweep.duals.iter_mut().zip(&sweep.corrections) {
            self.enrich_dual(correction);
            combine([(1.0, &self.richer_dual[..])], dual, true);
        }
        self.solved = Some(solved);
    }

    /// Sets the richer dual of a goal at a moment, at which the sweep's own is `dual`.
    fn find_richer_dual(&mut self, goal: usize, moment: Moment, dual: &[f64]) {
        match &self.solved {
            Some(solved) => self.richer_dual.copy_from_slice(&solved.sweep.at(moment).duals[goal]),
            None => self.enrich_dual(dual),
        }
    }

    fn raise_state(&mut self, u: &[f64]) {
        self.widths = self.raise.state([&self.own.space, &self.richer.space], u, &mut self.richer_point.u);
        self.next_mode.follow(&self.own.space, u);
    }

    fn enrich_dual(&mut self, dual: &[f64]) {
        let (space, (at_nodes, next_mode)) = (&self.own.space, self.density.split_at_mut(dual.len()));
        at_nodes
            .iter_mut()
            .zip(dual.iter().zip(&space.masses))
            .for_each(|(density, (dual, mass))| *density = dual / mass);
        self.next_mode.find(space, at_nodes, next_mode, self.is_stiff);
        self.raise_dual.apply(&self.density, &mut self.richer_dual);
        self.richer_dual.iter_mut().zip(&self.richer.space.masses).for_each(|(dual, mass)| *dual *= mass);
    }

    /// The runs of cells between which the two degrees have different fluxes.
    fn viscous_runs(&mut self) -> Vec<Vec<usize>> {
        let (count, is_periodic) = (self.is_viscous.len(), self.own.space.model.is_periodic());
        self.is_viscous.fill(false);
        for cell in self.own_point.viscous_cells().chain(self.richer_point.viscous_cells()) {
            let around = self.own.space.neighbours(cell).into_iter().flatten();
            around.chain([cell]).for_each(|cell| self.is_viscous[cell] = true);
        }
        let first = self.is_viscous.iter().position(|is_viscous| is_periodic && !is_viscous).unwrap_or(0);
        let viscous: Vec<usize> =
            (first..first + count).filter(|cell| self.is_viscous[cell % count]).collect();
        viscous
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run.iter().map(|cell| cell % count).collect())
            .collect()
    }
}

impl<'a> InSpace<'a, Residual<'a>> for OnLine<'a> {
    fn cells(&mut self) -> &mut [Cells] {
        &mut self.cells
    }

    fn add_end(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> Vec<f64> {
        let u = &sweep.start;
        self.raise_state(u);
        self.correct(sweep);
        for (goal, cells) in self.cells.iter_mut().enumerate() {
            self.own.final_goal(goal, u);
            self.richer.final_goal(goal, &self.richer_point.u);
            add_integrals(&self.own, goal, -1.0, &mut cells.of_degree);
            add_integrals(&self.richer, goal, 1.0, &mut cells.of_degree);
            cells.doubt += self.own.doubt(goal, u, None);
        }
        let overlap = |(goal, Cells { hidden, .. }): (usize, &mut Cells)| {
            super::overlap::at_end(&mut self.own, goal, u, hidden);
            hidden.iter().sum::<f64>() + super::tip::hidden(&self.own.space, u, &sweep.duals[goal])
        };
        self.cells.iter_mut().enumerate().map(overlap).collect()
    }

    fn add_instant(&mut self, instant: Instant) -> Vec<f64> {
        let of_goal = |(edges, cells): (&Edges, &mut Cells)| edges.at(&self.own, instant, &mut cells.hidden);
        self.edges.iter().zip(&mut self.cells).map(of_goal).collect()
    }

    fn follow(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> bool {
        self.own.load(sweep.step);
        self.richer.load(sweep.step);
        let raise = |u: &[f64], raised: &mut [f64]| {
            drop(self.raise.state([&self.own.space, &self.richer.space], u, raised))
        };
        self.solved.take_if(|solved| !solved.follow(sweep, &raise));
        self.correct(sweep);
        true
    }

    fn add(&mut self, sweep: &Sweep<'a, Residual<'a>>, moment: Moment, duration: f64) -> bool {
        let Sample { u, share, duals } = sweep.at(moment);
        self.own_point.u.copy_from_slice(u);
        self.raise_state(u);
        (self.own_point.share, self.richer_point.share) = (share, share);
        self.entering.evaluate((&mut self.own, &mut self.own_point), &duals, duration, &mut self.cells);
        self.richer.evaluate(&mut self.richer_point);
        let of_goals: f64 = self.richer_point.goal_rates.iter().map(|rate| rate.size).sum();
        if !(max_abs(&self.richer_point.rate) + of_goals).is_finite() {
            return false;
        }
        self.raise.change((&self.own.space, &self.widths), &self.own_point.rate, &mut self.density);
        combine([(-1.0, &self.density[..]), (1.0, &self.richer_point.rate[..])], &mut self.residual, false);
        self.solved.iter_mut().for_each(|solved| solved.note_limits(&self.richer_point));
        self.reflections.add(&self.own.space, &duals, duration);
        self.reflections.look(&self.own, &self.own_point);
        let runs = self.viscous_runs();
        for (goal, dual) in duals.iter().enumerate() {
            self.find_richer_dual(goal, moment, dual);
            let (Cells { of_degree, of_width, doubt, .. }, richer) =
                (&mut self.cells[goal], &self.richer.space);
            add_integrals(&self.own, goal, -duration, of_degree);
            add_integrals(&self.richer, goal, duration, of_degree);
            self.own.by_width(&self.own_point, &self.jacobians, dual, |cell, slope| {
                of_width[cell] -= duration * slope
            });
            add_products(richer, duration, &self.richer_dual, &self.residual, of_degree);
            runs.iter().for_each(|run| {
                sum_by_parts(richer, duration, &self.richer_dual, &self.residual, run, of_degree)
            });
            *doubt += duration * self.own.doubt(goal, u, Some(share));
        }
        true
    }

    fn add_start(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> (Vec<f64>, Vec<Unseen>) {
        self.entering.pay_out(&mut self.cells);
        let [own, richer] =
            [&self.own, &self.richer].map(|residual| Initial::new(&residual.space, residual.method));
        self.raise_state(&own.state);
        combine([(1.0, &richer.state[..]), (-1.0, &self.richer_point.u[..])], &mut self.residual, false);
        let mut hidden = vec![];
        for (goal, dual) in sweep.duals.iter().enumerate() {
            self.find_richer_dual(goal, Moment::Start(0.0), dual);
            let (Cells { of_degree, of_width, .. }, space) = (&mut self.cells[goal], &self.richer.space);
            add_products(space, 1.0, &self.richer_dual, &self.residual, of_degree);
            // Widening a jump moves mass between cells, but makes none.
            add_products(space, -1.0, &self.richer_dual, &richer.by_width, of_width);
            sum_by_parts(space, -1.0, &self.richer_dual, &richer.by_width, &self.all_cells, of_width);
            hidden.push(super::weak_waves::hidden(&self.richer, &self.richer_dual, &richer.by_width));
        }
        (own.state, hidden)
    }

    fn cross(&mut self, [earlier, later]: [&Sweep<'a, Residual<'a>>; 2], trees: [&Tree; 2]) {
        let mut next = Self {
            entering: std::mem::take(&mut self.entering),
            reflections: std::mem::take(&mut self.reflections),
            outlook: self.outlook,
            has_front: self.has_front,
            ..Self::new(earlier.residual(), self.is_stiff)
        };
        next.raise_state(&earlier.start);
        let wanted = transferred(
            &Transfer::new(trees, self.richer.degree()),
            [&next.richer, &self.richer],
            &next.richer_point.u,
        );
        self.raise_state(&later.start);
        combine([(1.0, &wanted[..]), (-1.0, &self.richer_point.u[..])], &mut self.residual, false);
        for (dual, cells) in later.duals.iter().zip(&mut next.cells) {
            let mut errors = vec![0.0; self.all_cells.len()];
            self.enrich_dual(dual);
            add_products(&self.richer.space, 1.0, &self.richer_dual, &self.residual, &mut errors);
            trees[1].hand_over(&errors, trees[0], &mut cells.of_degree);
        }
        *self = next;
    }

    fn localise(&self, factor: f64, dual: &[f64], error: &[f64], eta: &mut [f64]) {
        add_products(&self.own.space, factor, dual, error, eta);
        sum_by_parts(&self.own.space, factor, dual, error, &self.all_cells, eta);
    }

    fn look(&mut self, sweep: &Sweep<'a, Residual<'a>>, until: f64) -> Vec<Glimpse> {
        self.has_front |= self.own.has_front(&self.own_point);
        self.outlook.observe(&self.own, &self.own_point);
        // Only degree 0 takes a front.
        let Space { model, mesh, basis, .. } = &self.own.space;
        let feels_tip =
            |dual: &Vec<f64>| basis.degree == 0 && model.feels_tip(mesh, &sweep.end, dual, sweep.step.end);
        let lasting = (&sweep.start[..], Step { end: until, ..sweep.step });
        let glimpse = |((dual, edges), cells): ((&Vec<f64>, &Edges), &mut Cells)| Glimpse {
            feels_tip: feels_tip(dual),
            hidden: edges.during(&self.own, lasting, &mut cells.hidden),
        };
        sweep.later_duals.iter().zip(&self.edges).zip(&mut self.cells).map(glimpse).collect()
    }

    fn fragile_cells(
        &self,
        (sweep, start): (&Sweep<'a, Residual<'a>>, &[f64]),
        finest: &dyn Fn(usize) -> f64,
    ) -> Vec<usize> {
        let Residual { space, method, .. } = &self.own;
        if space.model.needs_graded_start(*method) {
            fragile::in_felt_waves(space, &sweep.start, &sweep.duals)
        } else if method.has_widths()
            && space.model.gauges().any(|(_, gauge)| gauge.statistic == Statistic::Peak)
        {
            fragile::at_fronts(space, start, finest)
        } else if method.has_widths() && space.model.law.has_shocks() && space.model.law.has_contacts() {
            fragile::at_contacts(space, start, &self.is_viscous, finest)
        } else {
            vec![]
        }
    }

    fn rounded_sizes(&mut self, least: f64) -> Vec<f64> {
        let (mut sizes, space) = (self.own.sizes(&self.own_point), &self.own.space);
        let widest = max_abs(&space.to_depths(&mut self.own_point.u.clone())).max(1.0);
        sizes[0] += space.lift().abs() * max_abs(&space.shapes) * widest;
        let share = |width: &f64| (space.mesh.min_width() / width).max(least);
        space.mesh.widths().iter().flat_map(|width| sizes.iter().map(|size| size * share(width))).collect()
    }

    fn first_of_variable(&self, entry: usize) -> usize {
        entry % self.own.space.model.m
    }

    fn remember(&mut self, memo: &mut Memo) {
        memo.pass(&mut self.cells).pass(&mut self.entering).pass(&mut self.outlook).pass(&mut self.has_front);
        memo.pass(&mut self.reflections);
        self.next_mode.remember(&self.own.space, memo);
        let mut is_solved = self.solved.is_some();
        memo.pass(&mut is_solved);
        self.solved.take_if(|_| !is_solved);
        self.solved.iter_mut().for_each(|solved| solved.remember(memo));
    }

    fn verdict(&self) -> Verdict {
        let method = self.own.method;
        let rings = method.shocks == Shocks::None && self.outlook.steepness() > widths::BROKEN;
        Verdict {
            reflections: self.reflections.errors(),
            has_front: self.has_front,
            is_troubled: method.degree > 0 && (rings || self.outlook.is_too_dry) || self.outlook.is_troubled,
        }
    }
}
