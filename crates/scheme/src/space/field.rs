//! A goal's integrand or a source at the nodes, with the depth and the bed for a formula that names them.

use super::layout::Space;
use crate::named::Further;
use slackwater_data::{AtNodes, Field, Part};
use slackwater_grid::Step;

pub struct NodeField<'a> {
    at_nodes: AtNodes<'a>,
    m: usize,
    /// The derivative of the depth by the first variable at each node. It is empty unless the formula may name the depth.
    depth_slopes: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> NodeField<'a> {
    pub fn new(field: &'a Field, space: &Space) -> Self {
        let (m, mut at_nodes) = (space.model.m, AtNodes::new(field, space.mesh, &space.basis));
        if let Some(beds) = at_nodes.further_columns(m).nth(Further::Bed as usize) {
            beds.iter_mut().zip(&space.shapes).for_each(|(bed, own)| *bed = *own);
        }
        let depth_slopes = vec![1.0; if field.variables() > m { space.lengths.len() } else { 0 }];
        Self { at_nodes, m, scratch: depth_slopes.clone(), depth_slopes }
    }

    pub fn load(&mut self, step: Step, degree: usize) {
        self.at_nodes.load(step, degree);
    }

    /// Whether the field is zero throughout the loaded step.
    pub fn is_off(&self) -> bool {
        self.at_nodes.is_off()
    }

    /// Takes the states for the evaluations that follow.
    pub fn set_states(&mut self, space: &Space, u: &[f64]) {
        self.at_nodes.set_states(u);
        let (Some(depths), sections) = (self.at_nodes.further_columns(self.m).next(), space.law.sections())
        else {
            return;
        };
        for (node, (depth, &first)) in depths.iter_mut().zip(u.iter().step_by(self.m)).enumerate() {
            let wetted = sections.map(|sections| sections.wetted(node, first));
            (*depth, self.depth_slopes[node]) =
                wetted.map_or((first, 1.0), |wetted| (wetted.depth, wetted.width.recip()));
        }
    }

    pub fn values(&mut self, share: f64, out: &mut [f64]) {
        self.at_nodes.evaluate(Part::Value, share, out);
    }

    /// The derivative by one variable. False if it is zero.
    pub fn slopes(&mut self, variable: usize, share: f64, out: &mut [f64]) -> bool {
        let is_direct = self.at_nodes.evaluate(Part::Slope(variable), share, out);
        let by_depth = Part::Slope(self.m + Further::Depth as usize);
        let is_through_depth = variable == 0
            && !self.scratch.is_empty()
            && self.at_nodes.evaluate(by_depth, share, &mut self.scratch);
        if is_through_depth {
            super::point::add_products(out, &self.scratch, &self.depth_slopes);
        }
        is_direct || is_through_depth
    }
}
