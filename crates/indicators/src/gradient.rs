//! The derivatives of the goals by constants: dJ/dp = ∂J/∂p + λ · ∂rate/∂p, with the initial data included.
//!
//! The partial derivatives are difference quotients between the model and one with a slightly changed constant, both in
//! the stored state. So a constant may stand anywhere in a problem, and no run is repeated for it.

use crate::spatial::transferred;
use crate::sums::Derivative;
use slackwater_adjoint::{Memo, Sweep};
use slackwater_grid::reduce::dot;
use slackwater_grid::{Meshes, Step};
use slackwater_scheme::{Flow, Point, Probing, Reach, Semidiscrete, Stage, Transfer};

/// The problem with one constant changed a little.
pub struct Variation<F: Flow> {
    pub model: F,
    /// Their faces have moved with the domain, the gauges and the jumps of the medium.
    pub meshes: Meshes<F::Mesh>,
    pub change: f64,
    pub reach: Reach,
}

/// Weights some phases of a model's rate with the duals.
struct Pairing<R> {
    residual: R,
    point: Point,
    reach: Reach,
    /// The model's run is this many times as long as the solution's.
    stretch: f64,
    /// For each goal, what the stages of the loaded step add to it.
    sums: Vec<f64>,
}

impl<R: Semidiscrete> Pairing<R> {
    fn new(residual: R, reach: Reach, stretch: f64) -> Self {
        Self {
            point: residual.point(),
            reach,
            stretch,
            sums: vec![0.0; residual.setup().goal_count()],
            residual,
        }
    }

    fn load(&mut self, step: Step) {
        self.sums.fill(0.0);
        self.residual.load(Step { start: self.stretch * step.start, end: self.stretch * step.end, ..step });
    }

    fn add_stage(&mut self, k: f64, stage: &Stage) {
        let reach =
            if stage.has_rate { self.reach } else { Reach { source: self.reach.source, ..Reach::default() } };
        self.residual.evaluate_within(reach, stage.point, &mut self.point);
        let Point { rate, source, goal_rates, .. } = &self.point;
        for (goal, sum) in self.sums.iter_mut().enumerate() {
            if reach.fluxes || reach.ends || reach.goals {
                let of_goal = k * stage.weight * goal_rates[goal].value;
                *sum += self.stretch * (stage.factor * dot(&stage.duals[goal], rate) + of_goal);
            }
            if reach.source && !source.is_empty() {
                *sum += self.stretch * stage.factor * dot(&stage.source_duals[goal], source);
            }
        }
    }
}

struct Varied<'a, R> {
    change: f64,
    pairing: Pairing<R>,
    /// The index of the unchanged model's pairing of the same reach.
    base: usize,
    /// Its states at the gauges, at each time.
    probes: Option<Box<dyn Probing + 'a>>,
    states: Vec<f64>,
    /// For each goal.
    sums: Vec<Derivative>,
}

impl<R: Semidiscrete> Varied<'_, R> {
    fn add(&mut self, goal: usize, difference: f64) {
        self.sums[goal].add(difference / self.change);
    }

    /// Takes its own view of the sweep's present state at the gauges.
    fn add_gauges(&mut self, sweep: &Sweep<R>) {
        let (Some(probes), Some(gauges)) = (&mut self.probes, &sweep.gauges) else { return };
        let is_felt = (0..gauges.all.len()).any(|probe| gauges.weights(probe).is_some());
        if is_felt && (self.pairing.reach.fluxes || self.pairing.reach.ends) {
            probes.take(&sweep.start, self.pairing.stretch * gauges.times[gauges.now]);
            let states: Vec<f64> = (0..gauges.all.len()).flat_map(|probe| probes.state(probe)).collect();
            self.states[gauges.now * states.len()..][..states.len()].copy_from_slice(&states);
        }
    }
}

pub struct Gradient<'a, R> {
    bases: Vec<Pairing<R>>,
    varied: Vec<Varied<'a, R>>,
}

impl<'a, R: Semidiscrete> Gradient<'a, R> {
    /// The sweep is at the end time.
    pub fn new<F: Flow<Residual<'a> = R>>(sweep: &Sweep<'a, R>, variations: &'a [Variation<F>]) -> Self {
        let (own, mut bases) = (sweep.residual(), Vec::<Pairing<R>>::new());
        let vary = |Variation { model, meshes, change, reach }: &'a Variation<F>| {
            let mesh = meshes.of(meshes.count() - 1);
            let base = bases.iter().position(|base| base.reach == *reach).unwrap_or(bases.len());
            if base == bases.len() {
                bases.push(Pairing::new(own.twin(), *reach, 1.0));
            }
            let mut varied = Varied {
                change: *change,
                pairing: Pairing::new(
                    model.residual(mesh, own.method()),
                    *reach,
                    model.end_time() / own.setup().end_time(),
                ),
                base,
                probes: model.probes_of_goals(mesh, own.method()),
                states: sweep.gauges.as_ref().map_or(vec![], |gauges| gauges.states.clone()),
                sums: vec![Derivative::default(); model.goal_count()],
            };
            for (goal, own) in sweep.final_goals.iter().enumerate() {
                let changed = varied.pairing.residual.final_goal(goal, &sweep.start);
                varied.add(goal, changed.value - own.value);
            }
            varied.add_gauges(sweep);
            varied
        };
        let varied = variations.iter().map(vary).collect();
        Self { bases, varied }
    }

    pub fn remember(&mut self, memo: &mut Memo) {
        for varied in &mut self.varied {
            memo.pass(&mut varied.states).pass(&mut varied.sums);
        }
    }

    /// Adds the step that the sweep has just gone back over.
    pub fn add_step(&mut self, sweep: &Sweep<R>) {
        if self.varied.is_empty() {
            return;
        }
        let all = self.bases.iter_mut().chain(self.varied.iter_mut().map(|varied| &mut varied.pairing));
        all.filter(|pairing| pairing.reach != Reach::default()).for_each(|pairing| pairing.load(sweep.step));
        for stage in sweep.integrator.stages() {
            self.bases.iter_mut().for_each(|base| base.add_stage(sweep.step.k(), &stage));
            for Varied { pairing, base, .. } in &mut self.varied {
                if pairing.reach.source && !pairing.reach.fluxes {
                    pairing.residual.adopt_source(&self.bases[*base].residual);
                }
                pairing.add_stage(sweep.step.k(), &stage);
            }
        }
        for varied in &mut self.varied {
            for (goal, own) in self.bases[varied.base].sums.iter().enumerate() {
                varied.add(goal, varied.pairing.sums[goal] - own);
            }
            varied.add_gauges(sweep);
        }
    }

    /// Goes back to an earlier window with the sweep, which is given as it is now and as it was. The transfer depends on the bed
    /// and on the shape of the cells.
    pub fn cross<F: Flow<Residual<'a> = R>>(
        &mut self,
        [earlier, later]: [&Sweep<R>; 2],
        transfer: &Transfer,
        variations: &'a [Variation<F>],
        window: usize,
    ) {
        self.bases
            .iter_mut()
            .for_each(|base| *base = Pairing::new(earlier.residual().twin(), base.reach, 1.0));
        for (varied, Variation { model, meshes, reach, .. }) in self.varied.iter_mut().zip(variations) {
            let (mesh, method) = (meshes.of(window), earlier.residual().method());
            let pairing = Pairing::new(model.residual(mesh, method), *reach, varied.pairing.stretch);
            if reach.fluxes {
                let mut change =
                    transferred(transfer, [&pairing.residual, &varied.pairing.residual], &earlier.start);
                let own = transferred(transfer, [earlier.residual(), later.residual()], &earlier.start);
                change.iter_mut().zip(own).for_each(|(changed, own)| *changed -= own);
                later.duals.iter().enumerate().for_each(|(goal, dual)| varied.add(goal, dot(dual, &change)));
            }
            (varied.pairing, varied.probes) = (pairing, model.probes_of_goals(mesh, method));
        }
    }

    /// Adds the change of the `projected` initial data.
    pub fn add_start(&mut self, sweep: &Sweep<R>, projected: &[f64]) {
        for varied in &mut self.varied {
            let change: Vec<f64> = varied
                .pairing
                .residual
                .initial()
                .iter()
                .zip(projected)
                .map(|(changed, own)| changed - own)
                .collect();
            sweep.duals.iter().enumerate().for_each(|(goal, dual)| varied.add(goal, dot(dual, &change)));
        }
    }

    /// For each goal, its derivative by each constant.
    pub fn finish(mut self, sweep: &Sweep<R>) -> Vec<Vec<Derivative>> {
        for varied in &mut self.varied {
            let (Some(probes), Some(gauges)) = (varied.probes.take(), &sweep.gauges) else { continue };
            let times: Vec<f64> = gauges.times.iter().map(|t| varied.pairing.stretch * t).collect();
            for (probe, (goal, gauge)) in
                varied.pairing.residual.setup().goal_gauges().into_iter().enumerate()
            {
                let changed = probes.read(probe, gauge, &times, &varied.states);
                varied.sums[goal]
                    .add((changed.goal.value - gauges.all[probe].reading.goal.value) / varied.change);
            }
        }
        (0..sweep.duals.len())
            .map(|goal| self.varied.iter().map(|varied| varied.sums[goal]).collect())
            .collect()
    }
}
