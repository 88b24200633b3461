//! Whether a mesh and a scheme show enough of a problem for its indicators to mean anything.

use crate::datum::Datum;
use crate::field::Field;
use crate::model::{Boundary, Goal, Model};
use crate::pulses::hiding_cells;
use crate::survey::Piece;
use slackwater_data::{Axis, Profile};
use slackwater_formula::Expr;
use slackwater_grid::Splits;
use slackwater_grid::reduce::max_abs;
use slackwater_law::plane::{X, Y};
use slackwater_quads::Quads;
use slackwater_scheme::{Method, Setup, Shocks, slowest, trains};
use std::sync::Arc;

/// The initial data are searched for waves along lines in x and in y, at these shares of the domain.
const LINES: [f64; 3] = [0.21, 0.52, 0.77];

/// A pulse that more splits than this leave hidden is left to uniform meshes.
const MAX_SPLITS: u32 = 8;

impl Model {
    /// The widest cells on which no train of waves in the data dies out.
    fn width_for_waves(&self, method: Method) -> f64 {
        let half_length = *self.shortest_wave.get_or_init(|| self.find_shortest_wave());
        trains::width_for(
            method,
            half_length,
            (self.traits.top_speed * self.end_time).min(self.longest_path()),
        )
    }

    fn find_shortest_wave(&self) -> f64 {
        let is_periodic = self.boundaries.iter().all(|boundary| matches!(boundary, Boundary::Periodic));
        let shortest = |profile: &Profile| trains::shortest(profile, is_periodic, self.is_linear());
        let along = |formula: &Expr, axis: usize, share: f64| {
            let (bounds, [from, to]) = (self.survey.mesh.bounds, self.survey.mesh.bounds[1 - axis]);
            let fixed = Expr::number(from + share * (to - from));
            let on_line = formula
                .substitute(&|own| if own == [X, Y][axis] { Expr::variable(X) } else { fixed.clone() });
            Profile::formula(&on_line, Axis::X, bounds[axis])
                .map_or(f64::INFINITY, |profile| shortest(&profile))
        };
        let formulas =
            self.initial.values.iter().filter(|datum| !self.steady_start && datum.raster.is_none());
        let in_space = formulas.flat_map(|datum| {
            LINES.map(|share| along(&datum.expr, 0, share).min(along(&datum.expr, 1, share)))
        });
        // Friction damps the short waves of a river itself, so the mesh need not carry them.
        let entering = self
            .boundary_values()
            .flat_map(|value| value.field.in_time())
            .filter(|_| self.friction.is_none());
        let half_period = entering.map(shortest).fold(f64::INFINITY, f64::min);
        in_space.fold(
            if half_period.is_finite() { half_period * self.slowest_wave() } else { half_period },
            f64::min,
        )
    }

    fn slowest_wave(&self) -> f64 {
        let speeds = self.sampled_states().into_iter().flat_map(|(place, state)| {
            let [vx, cx, vy, cy] = self.speeds_at(place, &state);
            [vx.hypot(vy), vx.hypot(vy) + cx.min(cy)]
        });
        slowest(speeds.collect::<Vec<_>>(), self.traits.top_speed)
    }

    /// Whether the problem is linear and its dual has no jump. The error is then a product of the two solutions' errors, of which the
    /// dual's is small. So the initial data need neither a width nor cells that show them, if only their projection is accurate.
    pub fn has_smooth_dual(&self) -> bool {
        let ends_at_boundary = |weight: &Datum| {
            let least = self.survey.range(weight).map_or(0.0, |range| 1e-6 * max_abs(&range));
            let mut sides =
                self.boundaries.iter().enumerate().filter(|(_, own)| !matches!(own, Boundary::Periodic));
            sides.any(|(side, _)| max_abs(&weight.on(&self.survey.some(200, Some(side)))) > least)
        };
        let is_smooth = |goal: &Goal| {
            let mut weights = goal.interior.in_plane().chain(goal.at_end.in_plane());
            goal.outflux.is_empty()
                && goal.gauge.is_none()
                && goal.at_end.is_separable()
                && weights.all(|weight| self.survey.jumps(weight).next().is_none())
                && !goal.at_end.in_plane().any(ends_at_boundary)
        };
        self.is_linear() && !self.traits.medium_jumps && self.goals.iter().all(is_smooth)
    }

    /// The quantities in x and y of which a mesh must not hide a pulse.
    fn data_to_show(&self) -> Vec<&Datum> {
        let initial = if self.has_smooth_dual() { &[] } else { &self.initial.values[..] };
        let of_goals = self.goals.iter().flat_map(|goal| [&goal.interior, &goal.at_end]);
        let fields = self.sources.iter().map(|(_, field)| field).chain(of_goals);
        initial
            .iter()
            .chain(&self.bed)
            .chain(&self.coefficients)
            .chain(fields.flat_map(Field::in_plane))
            .collect()
    }

    /// Whether a mesh damps no train of waves away, and the medium jumps only on its faces. No splits of a few cells mend that.
    fn is_carried_by(&self, mesh: &Quads, method: Method) -> bool {
        let is_on_face = |piece: Piece| {
            let held = mesh.locate(piece.place);
            held.iter().any(|(_, within)| within.iter().any(|at| at.abs() > 1.0 - 1e-4))
        };
        let tangents = mesh.centres.iter().flat_map(|centre| centre.tangents);
        tangents.map(|[x, y]| x.hypot(y)).fold(0.0, f64::max) <= self.width_for_waves(method)
            && self
                .coefficients
                .iter()
                .all(|datum| self.survey.jumps(datum).step_by(17).take(20).all(is_on_face))
    }

    /// Whether a mesh carries the data, and none of its cells hides a pulse of theirs.
    pub fn is_shown_by(&self, mesh: &Quads, method: Method) -> bool {
        let shows = |datum: &Datum| hiding_cells(mesh, method.degree, datum).is_empty();
        self.is_carried_by(mesh, method) && self.data_to_show().into_iter().all(shows)
    }

    /// The fewest splits with which a mesh shows the data. None if there are no such.
    pub fn splits_to_show(&self, unsplit: &Quads, method: Method) -> Option<Splits> {
        let (data, mut splits) = (self.data_to_show(), Splits::new(&Arc::new(unsplit.roots())));
        if !self.is_carried_by(unsplit, method) {
            return None;
        }
        while splits.depth() <= MAX_SPLITS {
            let tree = splits.tree();
            let mesh = unsplit.split(&tree).ok()?;
            let hiding: Vec<usize> =
                data.iter().flat_map(|datum| hiding_cells(&mesh, method.degree, datum)).collect();
            if hiding.is_empty() {
                return Some(splits);
            }
            hiding.into_iter().for_each(|cell| splits.split(tree.cells[cell]));
        }
        None
    }

    /// Why no grid would do for a scheme, if the data show that.
    pub fn obstacle(&self, method: Method) -> Option<&'static str> {
        let (traits, is_high) = (self.traits, method.degree > 0);
        let within = || self.goal_fields().chain(self.sources.iter().map(|(_, field)| field));
        let has_jumps = traits.starts_with_jump || traits.jump_enters;
        let is_blind = self.law.has_shocks() && self.law.divergence().is_none();
        let obstacles = [
            (traits.bed_jumps, "the law does not say what force a step in the bed exerts"),
            (
                traits.medium_jumps && self.law.has_shocks(),
                "in two dimensions only a linear law may have a medium that jumps",
            ),
            (
                within().chain(self.driving_fields()).any(Field::has_threshold),
                "its dual does not see a threshold",
            ),
            (
                within().any(Field::has_moving_jump),
                "a goal or a source has a jump that moves, which the quadrature does not follow",
            ),
            (
                is_high && !traits.is_convex,
                "it may violate the entropy condition of a flux that is not convex",
            ),
            (is_high && is_blind, "the mean speed of this law's waves does not show its shocks"),
            (
                is_high && method.shocks == Shocks::None && has_jumps && !self.is_linear(),
                "a jump without a width rings, which only a linear problem forgives",
            ),
        ];
        obstacles.into_iter().find_map(|(stands, cause)| stands.then_some(cause))
    }
}
