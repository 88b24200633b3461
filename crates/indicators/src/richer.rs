//! The richer dual, solved for at the next degree along the raised solution.

use slackwater_adjoint::{Gauges, Memo, Sweep};
use slackwater_grid::Step;
use slackwater_grid::reduce::max_abs;
use slackwater_scheme::{Integrator, Limits, Point, Probing, Semidiscrete, wave_surplus};

/// The richer dual need only be right to a per cent. So its explicit steps take this share of their stable length, and its implicit ones
/// are solved so many times less accurately.
const OF_STABLE: f64 = 0.97;
const SLACK: f64 = 1e4;
/// A step in more parts than this would mean that the raised state has lost its meaning.
const MAX_PARTS: f64 = 200.0;

pub struct Richer<'a, R: Semidiscrete, P> {
    pub sweep: Sweep<'a, R, P>,
    /// Of its steps, in the state that it was shown last.
    limits: Limits,
    order: usize,
}

impl<'a, R: Semidiscrete, P: Probing> Richer<'a, R, P> {
    /// Beside the `own` sweep at the end time, whose state it gets `raised`. Its explicit steps have this `order`.
    pub fn new(own: &Sweep<'a, R>, residual: R, probes: Option<P>, raised: Vec<f64>, order: usize) -> Self {
        let gauges = own.gauges.as_ref().zip(probes);
        let gauges = gauges.map(|(gauges, probes)| {
            Gauges::new(residual.setup(), Box::new(probes), gauges.times, gauges.states.clone())
        });
        Self {
            sweep: Sweep::new(Integrator::of_order(residual, order), raised, gauges),
            limits: Limits::default(),
            order,
        }
    }

    /// Takes the limits of its steps from an evaluated point.
    pub fn note_limits(&mut self, point: &Point) {
        self.limits = self.sweep.integrator.limits_at(point);
    }

    /// The same from the state of its sweep, just before the time `t`. The `point` serves as room.
    pub fn find_limits(&mut self, t: f64, point: &mut Point) {
        let Sweep { integrator, start, .. } = &mut self.sweep;
        point.u.copy_from_slice(start);
        integrator.residual.load(Step { start: (1.0 - 1e-9) * t, end: t, ..Step::ANY });
        integrator.residual.evaluate(point);
        self.note_limits(point);
    }

    /// Goes back over the last step of the `own` sweep, whose states it can `raise`. False if it cannot.
    pub fn follow(&mut self, own: &Sweep<'a, R>, raise: &dyn Fn(&[f64], &mut [f64])) -> bool {
        let given = |share: f64, raised: &mut [f64]| match share {
            0.0 => raise(&own.start, raised),
            _ => {
                let mut u = own.residual().zeros();
                own.integrator.interpolate(&own.start, share, &mut u);
                raise(&u, raised);
            }
        };
        self.sweep.integrator.slack = own.integrator.slack.max(SLACK);
        self.go_back(own.step, &given)
    }

    /// The same along raised states that are `given` for each share of a step. An explicit one asks only for that at its start.
    pub fn go_back(&mut self, step: Step, given: &dyn Fn(f64, &mut [f64])) -> bool {
        let Limits { rate, plain_rate, viscous_speed, stiffness, .. } = self.limits;
        let has_only_waves = viscous_speed == 0.0 && stiffness == 0.0;
        let of_degree =
            if has_only_waves { wave_surplus(self.order, self.sweep.residual().degree()) } else { 1.0 };
        let longest = OF_STABLE * of_degree;
        let parts =
            step.stepping.pick((step.k() * rate / longest).ceil().clamp(1.0, MAX_PARTS) as usize, 1).max(1);
        self.sweep.follow_back(step, (parts, rate < plain_rate), given).is_ok()
            && self.sweep.duals.iter().all(|dual| max_abs(dual).is_finite())
    }

    pub fn remember(&mut self, memo: &mut Memo) {
        memo.pass(&mut self.limits);
        self.sweep.remember(memo);
    }
}
