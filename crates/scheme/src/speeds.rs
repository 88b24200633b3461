//! The speeds that a problem's data foretell.

use crate::geometry::Geometry;
use crate::model::{Boundary, Model};
use slackwater_data::Part;
use slackwater_grid::reduce::{EMPTY, hull, max_abs, range};
use slackwater_grid::{Mesh, Step, divide};
use slackwater_law::{Local, Waves};

/// The places at which a medium or the initial data are looked at.
const SAMPLES: usize = 64;

/// The least of these speeds, leaving out waves that are slower than a tenth of the `fastest`.
pub fn slowest(speeds: impl IntoIterator<Item = f64>, fastest: f64) -> f64 {
    speeds.into_iter().map(f64::abs).filter(|&speed| speed > 0.1 * fastest).fold(fastest, f64::min)
}

impl Model {
    fn samples(&self) -> impl Iterator<Item = f64> {
        divide(self.domain[0], self.domain[1], SAMPLES)
    }

    /// Those, or a single one if the law is the same everywhere.
    fn media(&self) -> impl Iterator<Item = Local<'_>> {
        let count = if self.law.coefficients().is_empty() { 1 } else { usize::MAX };
        self.samples().take(count).map(|x| self.law_at(x))
    }

    /// The speeds of the waves in the initial state.
    pub fn speeds_at(&self, x: f64) -> Vec<f64> {
        let mut waves = Waves::default();
        self.law_at(x).waves(&self.initial_state_at(x), &mut waves);
        waves.speeds
    }

    /// The initial states at many places, followed by those that the boundaries set at many times.
    pub fn sampled_states(&self) -> Vec<f64> {
        let entering = divide(0.0, self.end_time, SAMPLES)
            .flat_map(|t| [0, 1].map(|side| self.at_corner(side, t)[1].clone()));
        let states = self.samples().map(|x| self.initial_state_at(x)).chain(entering);
        states.filter(|state| max_abs(state).is_finite()).flatten().collect()
    }

    /// The least value of a scalar's data, or 0 if that is less, provided that its source leads nowhere below.
    pub fn invariant_floor(&self) -> Option<f64> {
        let floor = (self.m == 1 && self.has_source()).then(|| self.data_range()[0].min(0.0))?;
        let mesh = Mesh::uniform(self.domain, SAMPLES).ok()?;
        let mut source = self.source().on(&mesh, 0);
        let mut steps = Step { end: self.end_time, ..Step::ANY }.split(SAMPLES);
        steps
            .all(|step| source.means(Part::Value, step, &[floor; SAMPLES]).iter().all(|&rate| rate >= 0.0))
            .then_some(floor)
    }

    /// max |f′| over the range of all data, so that a late inflow counts from the start. It is 0 for a system, whose
    /// speeds are not known beforehand.
    pub fn top_speed(&self) -> f64 {
        let speeds = self.media().filter(|_| self.m == 1).map(|law| law.max_speed(&[&self.data_range()]));
        speeds.fold([0.0; 2], |all, speed| hull(all, [speed; 2]))[1]
    }

    /// A speed that the run will see, even if nothing moves at first. A source may wet a dry bed at any time.
    pub fn least_speed(&self) -> f64 {
        let crossing = (self.domain[1] - self.domain[0]) / self.end_time;
        self.top_speed().max(if self.m > 1 && self.has_source() { crossing } else { 0.0 })
    }

    /// The scale of the differences between wave speeds: the speed of sound, or for a scalar the spread of f′ over the data.
    pub fn speed_scale(&self) -> f64 {
        *self.known_speed_scale.get_or_init(|| self.find_speed_scale())
    }

    fn find_speed_scale(&self) -> f64 {
        let half_spread = |speeds: &[f64]| 0.5 * (speeds[self.m - 1] - speeds[0]);
        let mut waves = Waves::default();
        let mut scale = if self.m == 1 {
            let [low, high] = self.data_range();
            let spread = |law: Local| {
                let mut speeds = vec![0.0; 17];
                law.jacobian(&divide(low, high, 16).collect::<Vec<_>>(), &mut speeds);
                range(&speeds)
            };
            let [slow, fast] = self.media().map(spread).fold(EMPTY, hull);
            fast - slow
        } else {
            self.samples().map(|x| half_spread(&self.speeds_at(x))).fold(0.0, f64::max)
        };
        if self.m > 1 && self.beyond_classical().is_some() {
            for (side, t) in (0..2).flat_map(|side| divide(0.0, self.end_time, 16).map(move |t| (side, t))) {
                self.law_at(self.just_inside(side)).waves(&self.at_corner(side, t)[1], &mut waves);
                scale = scale.max(half_spread(&waves.speeds));
            }
            scale = if scale < 1e-3 * self.least_speed() { self.least_speed() } else { scale };
        }
        if scale > 0.0 {
            scale
        } else {
            self.top_speed().max((self.domain[1] - self.domain[0]) / self.end_time)
        }
    }

    /// About how far a jump may travel that neither steepens nor spreads.
    pub fn contact_path(&self) -> f64 {
        let speed = match (self.law.has_shocks(), self.law.has_contacts()) {
            (false, _) => self.media().map(|law| law.max_speed(&[&vec![0.0; self.m]])).fold(0.0, f64::max),
            // The matter is slower than sound.
            (true, true) => 0.5 * self.speed_scale(),
            (true, false) => 0.0,
        };
        let is_open = self.boundaries.iter().any(|side| matches!(side, Boundary::Outflow));
        (speed * self.end_time).min(if is_open { self.domain[1] - self.domain[0] } else { f64::INFINITY })
    }

    /// The explicit steps per unit of time that the waves of the data ask for, at CFL 1.
    pub fn wave_rate(&self, mesh: &Mesh) -> f64 {
        self.least_speed().max(self.law_on(mesh).max_speed(&[&Geometry::new(self, mesh, 0).initial]))
            / mesh.min_width()
    }

    /// The same with those that the source of a scalar asks for.
    pub fn initial_rate(&self, mesh: &Mesh) -> f64 {
        let stiffness = || {
            let (run, initial) =
                (Step { end: self.end_time, ..Step::ANY }, Geometry::new(self, mesh, 0).initial);
            max_abs(self.source().on(mesh, 0).means(Part::Slope(0), run, &initial)).max(0.0)
        };
        self.wave_rate(mesh) + if self.m == 1 { stiffness() } else { 0.0 }
    }
}
