//! The solution on the polynomials of the next degree.

use slackwater_basis::Matrix;
use slackwater_scheme::Space;

pub struct Raise {
    pub matrix: Matrix,
    /// What the richer bed takes from the raised depth, so that the surface stays. It is empty without a bed, and at
    /// degree 0, where a film would not have so much.
    bed_change: Vec<f64>,
    /// In a channel, the widths of the last state's surface at its own nodes and at the richer ones.
    widths: [Vec<f64>; 2],
    scratch: Vec<f64>,
}

impl Raise {
    pub fn new([own, richer]: [&Space; 2]) -> Self {
        let (matrix, mut bed_change) = (own.basis.to(&richer.basis), vec![]);
        if own.lift() != 0.0 && own.basis.degree > 0 {
            bed_change = richer.zeros();
            let changes =
                matrix.times(&own.shapes).into_iter().zip(&richer.shapes).map(|(own, richer)| own - richer);
            bed_change
                .iter_mut()
                .step_by(own.model.m)
                .zip(changes)
                .for_each(|(entry, change)| *entry = own.lift() * change);
        }
        Self { matrix, bed_change, widths: Default::default(), scratch: own.zeros() }
    }

    /// In a channel it is the depth that is raised.
    pub fn state(&mut self, [own, richer]: [&Space; 2], u: &[f64], raised: &mut [f64]) {
        self.scratch.copy_from_slice(u);
        self.widths[0] = own.to_depths(&mut self.scratch);
        self.matrix.apply(&self.scratch, raised);
        raised.iter_mut().zip(&self.bed_change).for_each(|(u, change)| *u += change);
        self.widths[1] = richer.to_areas(raised);
    }

    /// What a small change of the last state makes of its raised one.
    pub fn change(&mut self, space: &Space, change: &[f64], raised: &mut [f64]) {
        self.scratch.copy_from_slice(change);
        space.scale_by_widths(&mut self.scratch, &self.widths[0], -1);
        self.matrix.apply(&self.scratch, raised);
        space.scale_by_widths(raised, &self.widths[1], 1);
    }
}
