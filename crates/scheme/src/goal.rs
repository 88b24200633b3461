//! J(u) = ∬ g(u, x, t) + ∫ g_T(u(x, T), x) dx + ∫ c_L F_left dt + ∫ c_R F_right dt.

use crate::Fluxes;
use slackwater_data::{Axis, Field, FieldMeans, Part, Profile};
use slackwater_error::{Error, Result, brief};
use slackwater_grid::reduce::{Total, dot, dot_abs};
use slackwater_grid::{Mesh, Step};

pub struct Goal {
    /// g.
    pub interior: Field,
    /// g_T.
    pub at_end: Field,
    /// c_L and c_R, one for each variable.
    pub fluxes: [Vec<Profile>; 2],
}

impl Goal {
    pub fn weights_in_time(&self) -> impl Iterator<Item = &Profile> {
        self.interior.profiles(Axis::T).chain(self.fluxes.iter().flatten())
    }

    pub fn is_linear(&self) -> bool {
        self.interior.is_linear() && self.at_end.is_linear()
    }

    pub fn on<'a>(&'a self, mesh: &'a Mesh) -> GoalSum<'a> {
        GoalSum {
            interior: self.interior.on(mesh),
            at_end: self.at_end.on(mesh),
            total: Total::default(),
            magnitude: 0.0,
        }
    }
}

/// J_h, summed step by step in any order.
pub struct GoalSum<'a> {
    pub interior: FieldMeans<'a>,
    pub at_end: FieldMeans<'a>,
    total: Total,
    /// The same sum with nothing cancelling.
    pub magnitude: f64,
}

/// ∫ g dx and ∫ |g| dx.
fn integrals(field: &mut FieldMeans, step: Step, u: &[f64], when: impl Fn() -> String) -> Result<[f64; 2]> {
    let mesh = field.mesh();
    let means = field.means(Part::Value, step, u);
    let size = dot_abs(means, mesh.widths());
    if !size.is_finite() {
        let cell = means.iter().position(|mean| !mean.is_finite()).unwrap_or(0);
        let (x, m) = (brief(mesh.centre(cell)), u.len() / mesh.cells());
        let u = u[cell * m..][..m].iter().map(|&u| brief(u)).collect::<Vec<_>>().join(", ");
        return Err(Error::failed(format!("the goal is not finite at {}, x = {x}, where u = {u}", when())));
    }
    Ok([dot(means, mesh.widths()), size])
}

impl GoalSum<'_> {
    /// `fluxes` are those of `u` on this step.
    pub fn add_step(&mut self, step: Step, u: &[f64], fluxes: &Fluxes) -> Result<()> {
        let [value, size] = integrals(&mut self.interior, step, u, || format!("t = {}", brief(step.start)))?;
        let [left, right] = fluxes.faces.goal;
        self.total.add(step.k() * (value + left + right));
        self.magnitude += step.k() * (size + left.abs() + right.abs());
        Ok(())
    }

    pub fn add_end(&mut self, u: &[f64]) -> Result<()> {
        let [value, size] = integrals(&mut self.at_end, Step::ANY, u, || "the end time".into())?;
        self.total.add(value);
        self.magnitude += size;
        Ok(())
    }

    pub fn value(&self) -> f64 {
        self.total.value()
    }
}
