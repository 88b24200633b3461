//! The part of the error in space, in a plane. The richer dual is solved for along the raised solution, or made from the jumps of the own one.

use crate::richer::Richer;
use crate::spatial::{Cells, Estimated, Glimpse, InSpace, Unseen, Verdict, transferred};
use slackwater_adjoint::{Memo, Moment, Sweep};
use slackwater_basis::combine;
use slackwater_error::Result;
use slackwater_formula::LANES;
use slackwater_grid::reduce::max_abs;
use slackwater_grid::{Cells as _, Step, Stepping, TimeGrid, Tree, room, threads};
use slackwater_plane::{Edges, Model, Outlook, Probes, Raise, Residual, initial_state};
use slackwater_scheme::edges::Instant;
use slackwater_scheme::{Method, Point, Semidiscrete, Setup, Shocks, Transfer, is_emptied, widths};

/// That of the richer dual's explicit steps, which are the most of its work.
const ORDER: usize = 3;
/// The share by which the jumps of the initial data are widened, for the derivative by their width.
const WIDER: f64 = 1e-5;

/// Whether the richer dual is made from the jumps of the own one. At degree 0 one that is solved for would not bear a dry front. Where
/// fronts move, their widths make nearly all of the error, and solving would double the work. But the jumps say little near a gauge or
/// where the medium jumps, and at an odd degree their sign depends on the direction of each wave.
fn jumps_suffice(sweep: &Sweep<Residual>, times: &TimeGrid) -> bool {
    let Residual { space, method, .. } = sweep.residual();
    let traits = space.model.traits;
    let has_fronts = method.has_widths() && (space.model.has_shocks() || traits.starts_with_jump);
    let move_freely = times.implicit_count() == 0 && !traits.medium_jumps;
    method.degree == 0
        || has_fronts && move_freely && method.degree.is_multiple_of(2) && sweep.gauges.is_none()
}

impl Estimated for Model {
    const MEASURED_STEPS: usize = 8;

    fn in_space<'a>(
        &'a self,
        sweep: &mut Sweep<'a, Residual<'a>>,
        times: &TimeGrid,
    ) -> Box<dyn InSpace<'a, Residual<'a>> + 'a> {
        sweep.needs_own = true;
        Box::new(InPlane::new(sweep, !jumps_suffice(sweep, times)))
    }

    fn is_resolved(&self, method: Method, mesh: &Self::Mesh, _times: &TimeGrid) -> bool {
        mesh.cells() > 1 && self.is_shown_by(mesh, method)
    }

    fn dual_gradient<'a>(_: &Sweep<'a, Residual<'a>>) -> Option<Vec<f64>> {
        None
    }

    fn sensitivity<'a>(sweep: &Sweep<'a, Residual<'a>>) -> Vec<f64> {
        let space = &sweep.residual().space;
        let [duals, masses] = [&sweep.duals[0], &space.masses].map(|field| space.cell_sums(field));
        duals.iter().zip(masses).map(|(dual, mass)| -dual / mass).collect()
    }
}

type Solved<'a> = Richer<'a, Residual<'a>, Probes<'a>>;

/// The scheme of the next degree.
enum Next<'a> {
    /// Its dual is made from the jumps of the sweep's own.
    Alone(Box<Residual<'a>>),
    WithDual(Box<Solved<'a>>),
}

impl<'a> Next<'a> {
    fn scheme(&self) -> &Residual<'a> {
        match self {
            Self::Alone(scheme) => scheme,
            Self::WithDual(solved) => solved.sweep.residual(),
        }
    }

    fn scheme_mut(&mut self) -> &mut Residual<'a> {
        match self {
            Self::Alone(scheme) => scheme,
            Self::WithDual(solved) => &mut solved.sweep.integrator.residual,
        }
    }

    fn solved(&mut self) -> Option<&mut Solved<'a>> {
        match self {
            Self::Alone(_) => None,
            Self::WithDual(solved) => Some(solved),
        }
    }
}

struct InPlane<'a> {
    cells: Vec<Cells>,
    own: Residual<'a>,
    richer: Next<'a>,
    /// Whether it could be taken back over the present step, if that was tried beside the sweep.
    is_followed: Option<bool>,
    raise: Raise,
    /// For each goal.
    edges: Vec<Edges<'a>>,
    own_point: Point,
    richer_point: Point,
    residual: Vec<f64>,
    outlook: Outlook,
    has_front: bool,
}

fn add_cells(factor: f64, values: &[f64], eta: &mut [f64]) {
    eta.iter_mut().zip(values).for_each(|(eta, value)| *eta += factor * value);
}

/// The richer scheme beside a sweep, with the sweep's state.
fn raised<'a>(sweep: &Sweep<'a, Residual<'a>>) -> (Raise, Residual<'a>, Vec<f64>) {
    let Residual { space, method, .. } = sweep.residual();
    let richer = Residual::new(space.model, space.mesh, *method, method.degree + 1);
    let (raise, mut state) = (Raise::new([space, &richer.space]), richer.zeros());
    raise.state(space, &sweep.start, &mut state);
    (raise, richer, state)
}

fn probes_at_gauges<'a>(Residual { space, method, .. }: &Residual<'a>) -> Option<Probes<'a>> {
    let places = space.model.gauge_places();
    (!places.is_empty()).then(|| Probes::new(space.clone(), *method, &places))
}

impl<'a> InPlane<'a> {
    fn new(sweep: &Sweep<'a, Residual<'a>>, is_solved: bool) -> Self {
        let (own, (raise, richer, raised)) = (sweep.residual().twin(), raised(sweep));
        let (model, probes) = (own.space.model, probes_at_gauges(&richer));
        Self {
            cells: Cells::of(&own),
            own_point: own.point(),
            richer_point: richer.point(),
            residual: richer.zeros(),
            richer: match is_solved {
                true => Next::WithDual(Box::new(Richer::new(sweep, richer, probes, raised, ORDER))),
                false => Next::Alone(Box::new(richer)),
            },
            is_followed: None,
            edges: model.goals.iter().map(|goal| Edges::of(model, own.method, goal)).collect(),
            own,
            raise,
            outlook: Outlook::default(),
            has_front: false,
        }
    }

    /// Gives back the room in which a large state has been compared with its raised one.
    fn release(&mut self) {
        let Point { u, rate, .. } = &mut self.richer_point;
        [u, rate, &mut self.residual, &mut self.own_point.rate].into_iter().for_each(room::release);
        if room::is_large(&self.residual) {
            self.richer.scheme_mut().release();
        }
    }

    /// Adds a dual of the sweep's degree to each richer one that is solved for.
    fn add_to_solved(&mut self, changes: &[Vec<f64>]) {
        let Some(Richer { sweep, .. }) = self.richer.solved() else { return };
        for (dual, change) in sweep.duals.iter_mut().zip(changes) {
            self.raise.add_dual([&self.own.space, &sweep.integrator.residual.space], change, dual);
        }
    }

    /// Replaces the richer dual with the sweep's own.
    fn take_own(&mut self, sweep: &Sweep<'a, Residual<'a>>) {
        let duals = self.richer.solved().into_iter().flat_map(|solved| &mut solved.sweep.duals);
        duals.for_each(|dual| dual.fill(0.0));
        self.add_to_solved(&sweep.duals);
    }

    /// Calls `weigh` with each goal's indicators and its richer dual, of which these are the sweep's own.
    fn with_richer(
        &mut self,
        moment: Moment,
        duals: &[Vec<f64>],
        weigh: impl Fn(&slackwater_plane::Space, &[f64], &mut Cells),
    ) {
        let space = &*self.richer.scheme().space.clone();
        let solved = self.richer.solved().map(|solved| solved.sweep.at(moment).duals);
        for (goal, cells) in self.cells.iter_mut().enumerate() {
            match &solved {
                Some(solved) => weigh(space, &solved[goal], cells),
                None => weigh(space, &self.raise.dual_from_jumps(&mut self.own, space, &duals[goal]), cells),
            }
        }
    }
}

impl<'a> InSpace<'a, Residual<'a>> for InPlane<'a> {
    fn cells(&mut self) -> &mut [Cells] {
        &mut self.cells
    }

    fn add_end(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> Vec<f64> {
        self.add_to_solved(&sweep.corrections);
        self.raise.state(&self.own.space, &sweep.start, &mut self.richer_point.u);
        let richer = self.richer.scheme_mut();
        for (goal, Cells { of_degree, .. }) in self.cells.iter_mut().enumerate() {
            self.own.final_goal(goal, &sweep.start);
            richer.final_goal(goal, &self.richer_point.u);
            add_cells(-1.0, self.own.goal_cells(goal), of_degree);
            add_cells(1.0, richer.goal_cells(goal), of_degree);
        }
        if let Some(solved) = self.richer.solved() {
            solved.find_limits(self.own.setup().end_time(), &mut self.richer_point);
        }
        self.release();
        vec![0.0; self.cells.len()]
    }

    fn add_instant(&mut self, instant: Instant) -> Vec<f64> {
        let of_goal =
            |(edges, cells): (&Edges<'a>, &mut Cells)| edges.at(&self.own, instant, &mut cells.hidden);
        self.edges.iter().zip(&mut self.cells).map(of_goal).collect()
    }

    /// The richer dual of an explicit step needs nothing of the sweep. Two large steps at once would take too much memory.
    fn accompany(
        &mut self,
        step: Step,
        start: &[f64],
        step_back: &mut dyn FnMut() -> Result<()>,
    ) -> Result<()> {
        let may_share = step.stepping == Stepping::Explicit && !room::is_large(&self.residual);
        let Some(solved) = self.richer.solved().filter(|_| may_share) else { return step_back() };
        threads::side_by_side(step_back, || {
            let u = self.own.nodal(start);
            self.is_followed =
                Some(solved.go_back(step, &|_, raised| self.raise.state(&self.own.space, &u, raised)));
        })
    }

    fn follow(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> bool {
        self.own.load(sweep.step);
        let raise = |u: &[f64], raised: &mut [f64]| self.raise.state(&self.own.space, u, raised);
        let is_followed = self
            .richer
            .solved()
            .is_none_or(|solved| self.is_followed.take().unwrap_or_else(|| solved.follow(sweep, &raise)));
        // A φ from a file moves the richer dual as far as the sweep's own.
        self.add_to_solved(&sweep.corrections);
        // The level is then not resolved, but its figures stay finite.
        if !is_followed {
            self.take_own(sweep);
        }
        self.richer.scheme_mut().load(sweep.step);
        is_followed
    }

    fn add(&mut self, sweep: &Sweep<'a, Residual<'a>>, moment: Moment, duration: f64) -> bool {
        let (sample, richer) = (sweep.at(moment), self.richer.scheme_mut());
        self.own_point.u.copy_from_slice(sample.u);
        (self.own_point.share, self.richer_point.share) = (sample.share, sample.share);
        let space = self.own.space.clone();
        let of_richer = || {
            self.raise.state(&space, sample.u, &mut self.richer_point.u);
            richer.evaluate(&mut self.richer_point);
        };
        threads::side_by_side(of_richer, || self.own.evaluate(&mut self.own_point));
        let of_goals: f64 = self.richer_point.goal_rates.iter().map(|rate| rate.size).sum();
        if !(max_abs(&self.richer_point.rate) + of_goals).is_finite() {
            return false;
        }
        if let Some(solved) = self.richer.solved().filter(|_| !matches!(moment, Moment::End)) {
            solved.note_limits(&self.richer_point);
        }
        let richer = self.richer.scheme();
        // In smooth flow at a higher degree, η̄ falls fast enough as it is.
        let outflows = (self.own.method.has_widths() || self.own.method.degree == 0)
            .then(|| [self.own.outflows(), richer.outflows()]);
        let mut residual = std::mem::take(&mut self.residual);
        self.raise.change(&self.own.space, &self.own_point.rate, &mut residual);
        combine([(-1.0, &self.richer_point.rate[..])], &mut residual, true);
        for (goal, Cells { of_degree, of_width, .. }) in self.cells.iter_mut().enumerate() {
            add_cells(-duration, self.own.goal_cells(goal), of_degree);
            add_cells(duration, richer.goal_cells(goal), of_degree);
            add_cells(-duration, self.own.by_width(&sample.duals[goal]).as_flattened(), of_width);
        }
        let is_finite = std::cell::Cell::new(true);
        self.with_richer(moment, &sample.duals, |space, dual, cells| {
            let mut products = space.cell_products(dual, &residual);
            if let Some([own, richer]) = &outflows {
                add_cells(1.0, &space.handed_on(dual, [own, richer]), &mut products);
            }
            is_finite.set(is_finite.get() && max_abs(&products).is_finite());
            add_cells(-duration, if is_finite.get() { &products } else { &[] }, &mut cells.of_degree);
        });
        self.residual = residual;
        self.release();
        is_finite.get()
    }

    fn add_start(&mut self, sweep: &Sweep<'a, Residual<'a>>) -> (Vec<f64>, Vec<Unseen>) {
        // Of the dual before a steady start only constants are left, and the richer one has not followed it so far.
        if self.own.setup().starts_steady() {
            self.take_own(sweep);
        }
        let (method, richer, own) = (self.own.method, self.richer.scheme(), self.own.initial());
        let (projected, mut residual) = (richer.initial(), richer.zeros());
        self.raise.state(&self.own.space, &own, &mut residual);
        combine([(-1.0, &projected[..])], &mut residual, true);
        let is_widened = method.has_widths() && self.own.space.model.traits.starts_with_jump;
        let by_width = is_widened.then(|| {
            let mut widened = initial_state(&richer.space, method, 1.0 + WIDER);
            combine([(-1.0, &projected[..])], &mut widened, true);
            widened
        });
        self.with_richer(Moment::Start(0.0), &sweep.duals, |space, dual, cells| {
            add_cells(-1.0, &space.cell_products(dual, &residual), &mut cells.of_degree);
            if let Some(by_width) = &by_width {
                add_cells(
                    -WIDER.recip(),
                    &space.spread_out(space.cell_products(dual, by_width)),
                    &mut cells.of_width,
                );
            }
        });
        (own, vec![Unseen::default(); self.cells.len()])
    }

    fn cross(&mut self, [earlier, later]: [&Sweep<'a, Residual<'a>>; 2], trees: [&Tree; 2]) {
        let ((raise, richer, raised), own) = (raised(earlier), earlier.residual().twin());
        let (transfer, mut cells) = (Transfer::new(trees, richer.degree()), Cells::of(&own));
        let mut error = transferred(&transfer, [&richer, self.richer.scheme()], &raised);
        self.raise.state(&self.own.space, &later.start, &mut self.residual);
        combine([(-1.0, &self.residual[..])], &mut error, true);
        self.with_richer(Moment::Start(0.0), &later.duals, |space, dual, cells| {
            add_cells(1.0, &space.cell_products(dual, &error), &mut cells.of_degree);
        });
        self.cells
            .iter()
            .zip(&mut cells)
            .for_each(|(later, own)| trees[1].hand_over(&later.of_degree, trees[0], &mut own.of_degree));
        (self.own_point, self.richer_point, self.residual) = (own.point(), richer.point(), richer.zeros());
        (self.own, self.raise, self.cells) = (own, raise, cells);
        self.edges.iter_mut().for_each(Edges::change_mesh);
        match &mut self.richer {
            Next::Alone(scheme) => **scheme = richer,
            Next::WithDual(solved) => {
                let probes = probes_at_gauges(&richer).map(Box::new);
                solved.sweep.cross(&transfer, (richer, probes), raised);
                solved.find_limits(later.step.start, &mut self.richer_point);
            }
        }
        self.release();
    }

    fn localise(&self, factor: f64, dual: &[f64], error: &[f64], eta: &mut [f64]) {
        add_cells(factor, &self.own.space.cell_products(dual, error), eta);
    }

    fn look(&mut self, sweep: &Sweep<'a, Residual<'a>>, until: f64) -> Vec<Glimpse> {
        let (model, u) = (self.own.space.model, &self.own_point.u);
        if self.own.method.degree > 0 && self.own.method.shocks == Shocks::None {
            self.outlook.observe(&self.own, u);
        }
        let has_front = model.law.is_fluid() && is_emptied(&self.own.range_of_first(u));
        self.has_front |= has_front;
        let has_tip = has_front && model.is_water() && self.own.method.degree == 0;
        let feels_tip = |dual: &Vec<f64>| has_tip && self.own.space.feels_dry_land(u, dual);
        let (now, duration) =
            ((&sweep.start[..], 0.5 * (sweep.step.start + until)), until - sweep.step.start);
        let glimpse = |((dual, edges), cells): ((&Vec<f64>, &mut Edges<'a>), &mut Cells)| Glimpse {
            feels_tip: feels_tip(dual),
            hidden: edges.during(&self.own, now, duration, &mut cells.hidden),
        };
        sweep.later_duals.iter().zip(&mut self.edges).zip(&mut self.cells).map(glimpse).collect()
    }

    fn rounded_sizes(&mut self, _least: f64) -> Vec<f64> {
        let mut sizes = self.own.sizes(&self.own_point);
        sizes[0] += max_abs(self.own.space.beds.as_flattened());
        sizes.into_iter().flat_map(|size| [size; LANES]).collect()
    }

    fn first_of_variable(&self, entry: usize) -> usize {
        entry / LANES % self.own.space.model.m * LANES
    }

    fn remember(&mut self, memo: &mut Memo) {
        memo.pass(&mut self.cells).pass(&mut self.outlook).pass(&mut self.has_front);
        self.richer.solved().into_iter().for_each(|solved| solved.remember(memo));
    }

    fn verdict(&self) -> Verdict {
        let space = &*self.own.space;
        let is_too_dry = self.has_front && !space.model.is_rained_on();
        Verdict {
            reflections: vec![],
            has_front: self.has_front,
            is_troubled: self.own.method.degree > 0
                && (is_too_dry || self.outlook.steepness() > widths::BROKEN),
        }
    }
}
