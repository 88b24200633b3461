//! What a run must not do, although its steps could go on.

use crate::flow::Probing;
use crate::method::Method;
use crate::model::{Boundary, Model};
use crate::named::Named;
use crate::relation::{Relation, left_curve};
use crate::space::Probes;
use slackwater_error::{Error, Result, brief};
use slackwater_grid::Mesh;

/// Waves that take long to find are looked at after this many steps.
const STRIDE: usize = 32;

pub struct Watcher<'a> {
    /// At the two ends.
    probes: Probes<'a>,
}

impl<'a> Watcher<'a> {
    /// None if there is nothing to watch.
    pub fn new(model: &'a Model, mesh: &'a Mesh, method: Method) -> Option<Self> {
        let is_needed = model.law.has_hidden_waves() || model.has_rating_curve();
        is_needed.then(|| Self { probes: Probes::new(model, mesh, method, model.domain.into()) })
    }

    /// Fails if the stored state `u`, after so many steps, has left a rating curve, or is no longer hyperbolic.
    pub fn check(&mut self, u: &[f64], t: f64, steps: usize) -> Result<()> {
        let (model, mesh) = (self.probes.space().model, self.probes.space().mesh);
        let mut nodal = self.probes.space().nodal(u);
        self.probes.take(&nodal, t);
        for (side, key) in ["boundary.left", "boundary.right"].into_iter().enumerate() {
            for relation in curves(model, side) {
                let Relation::Curve { of, name, span, .. } = relation else { continue };
                let x = model.just_inside(side);
                let value = of.at(&Named::new(
                    model.law_at(x).sections(),
                    [x, t, model.shape_at(x)],
                    &self.probes.state(side),
                    &[],
                ));
                left_curve(name, *span, value, &model.clock.show(t))
                    .map_or(Ok(()), |error| Err(error.at(key)))?;
            }
        }
        let is_due = model.law.has_hidden_waves() && (steps.is_multiple_of(STRIDE) || t >= model.end_time);
        match is_due.then(|| self.probes.space().law.admit(&mut nodal)).flatten() {
            Some((node, cause)) => Err(Error::failed(format!(
                "{cause} at {}, x = {}",
                model.clock.show(t),
                brief(mesh.centre(node % mesh.cells()))
            ))),
            None => Ok(()),
        }
    }
}

impl Model {
    pub fn has_rating_curve(&self) -> bool {
        (0..2).any(|side| curves(self, side).next().is_some())
    }
}

fn curves(model: &Model, side: usize) -> impl Iterator<Item = &Relation> {
    let relations =
        if let Boundary::State(data) = &model.boundaries[side] { &data.relations[..] } else { &[] };
    relations
        .iter()
        .map(|(_, relation)| relation)
        .filter(|relation| matches!(relation, Relation::Curve { .. }))
}
