//! The scheme on a line, as the steps in time see it.

use super::direct::Direct;
use super::functional::Integrand;
use super::initial::Initial;
use super::layout::{Space, repeated};
use super::linearised::Linearised;
use super::point::Point;
use super::residual::Residual;
use super::widths;
use crate::goal::GoalValue;
use crate::interface::Refusal;
use crate::method::Method;
use crate::semidiscrete::{Reach, Semidiscrete, Stiffness, Weights};
use crate::setup::Setup;
use slackwater_basis::combine;
use slackwater_grid::reduce::{max_abs, max_abs_of_each};
use slackwater_grid::{Cells, Step};

impl Semidiscrete for Residual<'_> {
    type Jacobians = Linearised;
    type Solver = Direct;

    fn method(&self) -> Method {
        self.method
    }

    fn degree(&self) -> usize {
        self.space.basis.degree
    }

    fn setup(&self) -> &dyn Setup {
        self.space.model
    }

    fn mesh(&self) -> &dyn Cells {
        self.space.mesh
    }

    fn twin(&self) -> Self {
        Self::new(self.space.model, self.space.mesh, self.method, self.degree())
    }

    fn keep_goals(&mut self, count: usize) {
        self.goals.truncate(count);
    }

    fn masses(&self) -> &[f64] {
        &self.space.masses
    }

    fn shares(&self) -> Vec<f64> {
        repeated(self.space.basis.rule.weights.iter().copied(), self.space.row)
    }

    fn beds(&self) -> Option<Vec<f64>> {
        let (space, mut state) = (&self.space, (self.space.lift() != 0.0).then(|| self.zeros())?);
        state
            .iter_mut()
            .step_by(space.model.m)
            .zip(&space.shapes)
            .for_each(|(first, bed)| *first = space.lift() * bed);
        Some(state)
    }

    fn has_source(&self) -> bool {
        self.source.is_some()
    }

    fn point(&self) -> Point {
        Point::new(&self.space)
    }

    fn jacobians(&self) -> Linearised {
        Linearised::new(&self.space)
    }

    fn initial(&self) -> Vec<f64> {
        Initial::new(&self.space, self.method).state
    }

    fn to_nodes(&self, stored: &[f64], state: &mut [f64], scratch: &mut [f64]) {
        self.space.from_modes(stored, state, scratch);
    }

    fn to_modes(&self, state: &[f64], stored: &mut [f64], scratch: &mut [f64]) {
        self.space.to_modes(state, stored, scratch);
    }

    fn greatest(&self, field: &[f64], of_variables: &mut [f64]) {
        max_abs_of_each(field, of_variables);
    }

    fn load(&mut self, step: Step) {
        let (model, degree) = (self.space.model, self.method.time_order / 2);
        self.ends.iter_mut().for_each(|end| end.load(model, step, degree));
        self.source.iter_mut().for_each(|source| source.load(model.source_step(step), degree));
        self.goals.iter_mut().for_each(|goal| goal.load(step, degree));
    }

    fn evaluate_transport(&mut self, point: &mut Point) {
        self.transport(point);
    }

    fn add_source(&mut self, point: &mut Point) {
        if let Some(source) = &mut self.source {
            source.evaluate(&self.space, &point.u, point.share, &mut point.source);
            combine([(1.0, &point.source[..])], &mut point.rate, true);
        }
    }

    fn evaluate_within(&mut self, reach: Reach, evaluated: &Point, point: &mut Point) {
        self.evaluate_phases(reach, evaluated, point);
    }

    /// Both have the same cross-sections, so the friction need not be found anew.
    fn adopt_source(&mut self, other: &Self) {
        self.source.iter_mut().zip(&other.source).for_each(|(own, other)| own.adopt_resistances(other));
    }

    fn relax(&mut self, k: f64, point: &mut Point) -> bool {
        self.source.as_mut().is_none_or(|source| source.relax(&self.space, k, point))
    }

    fn is_goal_on(&self) -> bool {
        self.goals.iter().any(|goal| goal.is_on())
    }

    fn final_goal(&mut self, goal: usize, u: &[f64]) -> GoalValue {
        self.goals[goal].integral(Integrand::Final, &self.space, u, 0.0)
    }

    fn final_gradient(&mut self, goal: usize, u: &[f64]) -> Vec<f64> {
        let mut gradient = self.space.zeros();
        self.goals[goal].add_gradient(Integrand::Final, &self.space, (u, 0.0), 1.0, &mut gradient);
        gradient
    }

    fn linearise(&mut self, point: &Point, jacobians: &mut Linearised, with_source: bool) {
        self.take_jacobians(point, jacobians, with_source);
    }

    fn tangent(&mut self, point: &Point, jacobians: &mut Linearised, change: &[f64], out: &mut [f64]) {
        self.apply(point, jacobians, change, out);
    }

    fn transposed(&mut self, point: &Point, jacobians: &mut Linearised, weights: Weights, out: &mut [f64]) {
        self.apply_transposed(point, jacobians, weights, out);
    }

    fn relax_transposed(&mut self, point: &Point, k: f64, vectors: &mut [Vec<f64>]) {
        if let Some(source) = &mut self.source {
            source.linearise(&self.space, &point.u, point.share);
            vectors
                .iter_mut()
                .for_each(|vector| source.solve_linearised(self.space.model.m, k, vector, true));
        }
    }

    fn speed(&mut self, point: &Point) -> f64 {
        self.fastest_wave(point)
    }

    fn viscosities(&mut self, u: &[f64], widening: f64) -> Vec<f64> {
        let Some(viscosity) = &mut self.viscosity else { return vec![] };
        let scale = widths::of_shock(self.method.degree, self.space.model.speed_scale());
        viscosity.sense(&self.space, u).iter().map(|own| scale * widths::ramp(widening * own)[0]).collect()
    }

    fn stiffness(&mut self, point: &Point) -> (f64, Stiffness) {
        let of_source = self.source.as_mut().map(|source| source.stiffness(&self.space, point));
        (point.damping, of_source.unwrap_or_default())
    }

    fn sizes(&mut self, point: &Point) -> Vec<f64> {
        let (m, speed) = (self.space.model.m, self.speed(point));
        let [mut sizes, mut others] = [vec![0.0; m], vec![0.0; m]];
        max_abs_of_each(&point.u, &mut sizes);
        self.space.law.flux(&point.u, &mut self.scratch);
        for (values, factor) in
            [(&self.scratch, speed.recip()), (&point.on_faces[0], 1.0), (&point.on_faces[1], 1.0)]
        {
            max_abs_of_each(values, &mut others);
            for (size, other) in sizes.iter_mut().zip(&others).filter(|_| factor.is_finite()) {
                *size = size.max(factor * other);
            }
        }
        sizes
    }

    /// Rain on a dry bed moves nothing at first, but the discharge will soon have the size that goes with its depth.
    fn foresee_sizes(&self, sizes: &mut [f64]) {
        if self.space.model.is_water() {
            let celerity = self.space.law.max_speed(&[&[sizes[0], 0.0]]);
            sizes[1] = sizes[1].max(0.5 * celerity * sizes[0]);
        }
    }

    fn outgrows(&mut self, point: &Point, jacobians: &Linearised, k: f64) -> bool {
        let model = self.space.model;
        let growth = jacobians.growth(model.m);
        growth.is_some_and(|growth| crate::newton::grows_too_fast(model, k, growth, self.speed(point)))
    }

    fn has_sunk(&self, point: &Point) -> bool {
        self.is_below_bed(point)
    }

    fn refusal(&self, point: &Point) -> Refusal {
        let (Space { model, mesh, law, face_law, .. }, cells) = (&self.space, self.space.mesh.cells());
        let on_faces = |states: &Vec<f64>| {
            face_law.admit(&mut states.clone()).map(|(face, cause)| (face.min(cells - 1), cause))
        };
        let is_undefined =
            |&side: &usize| !max_abs(&point.on_faces[side][side * self.space.row..][..model.m]).is_finite();
        let at_end = || (0..2).find(is_undefined).filter(|_| max_abs(&point.u).is_finite());
        let found = law.admit(&mut point.u.clone()).or_else(|| point.on_faces.iter().find_map(on_faces));
        match found.or_else(|| at_end().map(|side| (side * (cells - 1), "the boundary has no finite state")))
        {
            Some((index, cause)) => Refusal::Unphysical(index % mesh.cells(), cause),
            None => Refusal::NotFinite(
                self.space.cell_of(point.rate.iter().position(|rate| !rate.is_finite()).unwrap_or(0)),
            ),
        }
    }

    fn admit(&mut self, next: &mut [f64]) -> Result<Option<f64>, Refusal> {
        let Self { space, method, source, .. } = self;
        let is_lowest = method.degree == 0;
        if let Some((cell, cause)) =
            (is_lowest && space.law.balance().is_some()).then(|| space.law.admit(next)).flatten()
        {
            return Err(Refusal::Unphysical(cell, cause));
        }
        let may_speed_up = is_lowest || space.model.m > 1 && (source.is_some() || space.lift() != 0.0);
        Ok(may_speed_up.then(|| space.law.max_speed(&[next])))
    }
}
