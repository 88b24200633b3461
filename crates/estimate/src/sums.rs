//! The sums over the steps.

use crate::analysis::{Analysis, View};
use crate::unseen::Unseen;
use slackwater_error::Result;
use slackwater_grid::reduce::{
    EMPTY, Total, dot, dot_abs, hull, max_abs, max_abs_of_each, sum, sum_and_sum_abs,
};
use slackwater_grid::{Mesh, TimeGrid, vectorised};
use slackwater_scheme::{Model, longest_pseudo_step, pseudo_step};
use slackwater_store::{Dataset, Slab};

/// The datasets with one value for each step.
pub const SERIES: [Dataset; 6] = [
    Dataset::DENSITY_K,
    Dataset::DENSITY_H,
    Dataset::DENSITY_UNSEEN,
    Dataset::DENSITY_BLURRED,
    Dataset::SPEED,
    Dataset::STIFFNESS,
];
const LOOK_EVERY: usize = 32;
const MAX_PSEUDO_STEPS: usize = 12;

pub struct Sums<'a> {
    model: &'a Model,
    mesh: &'a Mesh,
    top_speed: f64,
    /// Of all cells and variables.
    volume: f64,
    pub analysis: Box<dyn Analysis<'a> + 'a>,
    pub unseen: Unseen<'a>,
    /// η_k and η_h of the last step.
    pub indicators: [Vec<f64>; 2],
    /// Of η_k, η_h and defect × φ.
    pub signed: [Total; 3],
    /// Of their magnitudes, and of the unseen terms in time.
    pub absolute: [Total; 4],
    /// Of |η_h| in each cell.
    pub in_cells: Vec<f64>,
    pub series: [Vec<f64>; 6],
    pub cfl: [f64; 2],
    pub front: bool,
    pub feels_tip: bool,
    pub is_sheet: bool,
    steps: usize,
    /// What rounding may have added to the goal.
    pub rounding: f64,
}

/// What Σ |η_k| would be if long steps had spread the changes of u and φ over the domain.
fn blurred(m: usize, volume: f64, View { sizes, geometry, .. }: &View) -> f64 {
    let total = |values: &[f64], variable: usize| match m {
        1 => dot(values, &geometry.volumes),
        _ => values
            .chunks_exact(m)
            .zip(geometry.volumes.chunks_exact(m))
            .map(|(values, volumes)| values[variable] * volumes[0])
            .sum(),
    };
    (0..m).map(|i| total(&sizes.u_in_time, i) * total(&sizes.phi_in_time, i)).sum::<f64>() * m as f64 / volume
}

/// A step rounds each variable by a share of its size, which for a momentum of zero is that of its flux. φ weights that.
fn rounding_of_one_step(model: &Model, View { u, phi, faces, geometry, .. }: &View, speed: f64) -> f64 {
    let [mut of_states, mut of_fluxes] = [vec![0.0; model.m], vec![0.0; model.m]];
    max_abs_of_each(u, &mut of_states);
    max_abs_of_each(faces.around_cells()[0], &mut of_fluxes);
    let of_bed = model
        .balance()
        .zip(model.shape.as_ref())
        .map_or(0.0, |(law, bed)| law.lift() * max_abs(&bed.range()));
    of_states[0] += of_bed;
    let sizes = of_states
        .iter()
        .zip(&of_fluxes)
        .map(|(state, flux)| state.max(if speed > 0.0 { flux / speed } else { 0.0 }));
    f64::EPSILON
        * phi
            .iter()
            .zip(&geometry.volumes)
            .zip(sizes.cycle())
            .map(|((phi, volume), size)| phi.abs() * volume * size)
            .sum::<f64>()
}

impl<'a> Sums<'a> {
    pub fn new(
        model: &'a Model,
        (mesh, times, degree): (&'a Mesh, &TimeGrid, usize),
        mut analysis: Box<dyn Analysis<'a> + 'a>,
    ) -> Self {
        let (unseen, zeros) =
            (Unseen::new(model, mesh, times, degree, &analysis.view()), || vec![0.0; mesh.cells()]);
        let (signed, absolute, series) =
            (Default::default(), Default::default(), SERIES.map(|_| vec![0.0; times.count()]));
        Self {
            model,
            mesh,
            top_speed: model.top_speed(),
            volume: sum(&analysis.view().geometry.volumes),
            analysis,
            unseen,
            indicators: [zeros(), zeros()],
            signed,
            absolute,
            in_cells: zeros(),
            series,
            cfl: EMPTY,
            front: false,
            feels_tip: false,
            is_sheet: false,
            steps: times.count(),
            rounding: 0.0,
        }
    }

    pub fn add_defect(&mut self, defect: f64) {
        self.signed[2].add(defect);
        self.absolute[2].add(defect.abs());
    }

    pub fn add_step(&mut self, n: usize, slab: &Slab) -> Result<()> {
        let ([in_time, in_space], k) = (&mut self.indicators, slab.step.k());
        let defect = self.analysis.step(Some(n), slab, [in_time, in_space])?;
        let view = self.analysis.view();
        let (hidden, speed) = (self.unseen.add_step(slab.step, &view), view.faces.max_speed(view.u));
        let others = [hidden / k, blurred(self.model.m, self.volume, &view) / k, speed, view.stiffness];
        self.series[2..].iter_mut().zip(others).for_each(|(series, value)| series[n] = value);
        self.absolute[3].add(hidden);
        // A front lasts and rounding is steady, so a look now and then finds them.
        if n.is_multiple_of(LOOK_EVERY) || n + 1 == self.steps {
            let (model, mesh, View { u, phi, .. }) = (self.model, self.mesh, &view);
            let felt =
                |cell: usize| dot_abs(&u[2 * cell..][..2], &phi[2 * cell..][..2]) * mesh.widths()[cell];
            self.front |= model.has_front(mesh, u);
            self.feels_tip = self.feels_tip || model.feels_tip(mesh, u, phi, slab.step.end);
            self.is_sheet = self.is_sheet || model.is_sheet(mesh, u, felt);
        }
        if n.is_multiple_of(LOOK_EVERY) {
            let roundings = LOOK_EVERY as f64 * (k * speed / self.mesh.min_width()).max(1.0);
            self.rounding += roundings * rounding_of_one_step(self.model, &view, speed);
        }
        self.add_defect(defect);
        if n == 0 && self.model.steady_start {
            self.add_steady_start(slab.start, speed)?;
        }
        for (part, indicators) in self.indicators.iter().enumerate() {
            let [signed, size] = sum_and_sum_abs(indicators);
            self.signed[part].add(signed);
            self.absolute[part].add(size);
            self.series[part][n] = size / k;
        }
        vectorised!(
            self.in_cells.iter_mut().zip(&self.indicators[1]).for_each(|(sum, eta)| *sum += eta.abs())
        );
        self.cfl = hull(self.cfl, [k * speed.max(self.top_speed) / self.mesh.min_width(); 2]);
        Ok(())
    }

    /// A steady state is the end of a run through all earlier times. So the dual goes on through them until it has left
    /// the domain, and their η_h joins that of the first step.
    fn add_steady_start(&mut self, u: &[f64], speed: f64) -> Result<()> {
        let slab = Slab {
            step: pseudo_step(longest_pseudo_step(self.model, speed)),
            start: u,
            end: u,
            a: None,
            recomputed: false,
        };
        let (size, [mut in_time, mut in_space]) =
            (max_abs(self.analysis.view().phi), self.indicators.clone());
        for _ in 0..MAX_PSEUDO_STEPS {
            let defect = self.analysis.step(None, &slab, [&mut in_time, &mut in_space])?;
            self.add_defect(defect);
            self.indicators[1].iter_mut().zip(&in_space).for_each(|(eta, more)| *eta += more);
            let view = self.analysis.view();
            self.unseen.add_step(slab.step, &view);
            if max_abs(&view.sizes.phi_in_time) <= 1e-8 * size {
                break;
            }
        }
        Ok(())
    }
}
