//! Judges whether the grid has resolved the flow, and gathers the sums of a finished sweep.

use super::Observer;
use crate::spatial::{Estimated, Verdict};
use crate::sums::{Span, Sums, Totals};
use crate::tally::Tally;
use slackwater_adjoint::Sweep;
use slackwater_grid::{Cells, Local};
use slackwater_scheme::{Method, Semidiscrete};

impl<'a, F: Estimated> Observer<'a, F> {
    /// Whether the unsplit mesh shows the data, or else that of each window does.
    fn shows_data_in_space(&self, method: Method) -> bool {
        let shows = |mesh: &F::Mesh| self.model.is_resolved(method, mesh, self.times);
        let is_split_enough = |Local { unsplit, windows, .. }: &Local<F::Mesh>| {
            let needed = self.model.splits_to_show(unsplit, method);
            needed.is_some_and(|needed| windows.iter().all(|window| needed.are_in(&window.tree)))
                || windows.iter().all(|window| shows(&window.mesh))
        };
        shows(self.meshes.unsplit()) || self.meshes.local.as_ref().is_some_and(is_split_enough)
    }

    pub fn finish(mut self, sweep: &Sweep<'a, F::Residual<'a>>) -> Sums {
        let (model, Verdict { has_front: front, is_troubled, reflections }) =
            (sweep.residual().setup(), self.in_space.verdict());
        let beyond_reach = is_troubled || model.obstacle(sweep.residual().method()).is_some();
        let shows_data =
            model.data_in_time().iter().all(|data| data.hidden_by(self.times.times()).is_empty());
        let (meshes, is_resolved) = (self.meshes, self.shows_data_in_space(sweep.residual().method()));
        let resolved = self.is_measurable && !beyond_reach && is_resolved && shows_data;
        let [min_cfl, max_cfl] = self.cfl;
        self.tallies
            .iter()
            .for_each(|tally| tally.add_to(self.tallies[0].scale() / tally.scale(), &mut self.series));
        let window_of = |span: &Span| meshes.window_at(self.times.times()[span.first_step]);
        self.series.cell_error = vec![0.0; meshes.common.cells()];
        self.series.spans.iter().for_each(|span| {
            meshes.add_to_common(window_of(span), &span.errors, &mut self.series.cell_error)
        });
        self.tallies
            .iter()
            .for_each(|tally| tally.add_fronts_to(self.tallies[0].scale() / tally.scale(), &mut self.series));
        self.spans.mark_fragile(self.tallies[0].scale(), &mut self.series.spans);
        for (goal, (Tally { totals, .. }, unseen)) in self.tallies.iter_mut().zip(&self.at_start).enumerate()
        {
            totals.overlap += unseen.error + unseen.share * totals.eta_bar_h + self.meeting.hidden(goal);
        }
        let totals = |(&Tally { totals, ref spans, .. }, reflection): (&Tally, f64)| {
            // No finer grid would help once the reflection is the larger error.
            let is_reflected = reflection > (totals.eta_bar_k + totals.eta_bar_h).max(totals.rounding);
            Totals {
                eta_bar_coarse: spans
                    .iter()
                    .map(|span| meshes.in_coarse_cells(window_of(span), &span.errors))
                    .sum(),
                min_cfl,
                max_cfl,
                front,
                overlap: totals.overlap + reflection,
                beyond_reach: beyond_reach || is_reflected,
                resolved: resolved && totals.resolved && !is_reflected,
                ..totals
            }
        };
        Sums {
            totals: self
                .tallies
                .iter()
                .zip(reflections.into_iter().chain(std::iter::repeat(0.0)))
                .map(totals)
                .collect(),
            gradients: self.gradient.finish(sweep),
            series: self.series,
        }
    }
}
